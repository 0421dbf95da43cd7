"""Whether a robot's driver would obey its commands, by the topic's name and subscribers alone."""

from __future__ import annotations

from robustcoord_ros.errors import some
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.command_topic import Subscribers
from robustcoord_ros.nodes.robot.command_types import PACKAGES, WORLD_ONLY, command_class

_GIVEN = {None: None, False: "Twist", True: "TwistStamped"}  # by `robot.stamped`
_TURTLEBOT3 = "/turtlebot3_node"  # the end of the name of a driver that has no command timeout
_MAVROS = "/setpoint_velocity/cmd_vel"
# The ends of the names of topics whose twist is no velocity: what it is, and the topic that is one.
_NO_VELOCITY = {
    "/cmd_vel_legacy": ("roll, pitch and thrust", "/cmd_velocity_world"),
    "/setpoint_attitude/cmd_vel": ("rates of roll, pitch and yaw", _MAVROS),
}


def chosen_type(robot: Robot, subscribers: Subscribers) -> str | None:
    """The type to publish, or None while nothing says which."""
    return _GIVEN[robot.stamped] or subscribers.driver_type


def refusal(topic: str, robot: Robot, kind: str | None) -> str | None:
    """Why nothing at all may be sent on `topic` as the type `kind`, not even zero."""
    for end, (meaning, right) in _NO_VELOCITY.items():
        if topic.endswith(end):
            return (
                f"the driver reads a twist on {topic} as {meaning}, so nothing is sent; set "
                f"robot.cmd_vel to {topic.removesuffix(end)}{right}"
            )
    if kind == WORLD_ONLY and not robot.flies:
        return (
            f"the subscriber of {topic} takes {kind}, which is for drones, so nothing is sent; "
            "give `drive: holonomic` and x, y, z, heading, or check robot.cmd_vel"
        )
    if kind and not command_class(kind):
        return (
            f"the subscriber of {topic} takes {kind}, and {PACKAGES[kind]} with that message is "
            "not installed, so nothing is sent; source the workspace that has it, and run again"
        )
    return None


def driver_trouble(
    topic: str, robot: Robot, subscribers: Subscribers, kind: str | None, connected: bool = True
) -> str | None:
    """Why the robot must be held. `connected` is whether a publisher of `kind` has a match."""
    if refused := refusal(topic, robot, kind):
        return refused
    ours = kind or "Twist"
    if not subscribers.drivers:
        listeners = sorted({each.node for each in subscribers.listeners} - {""})
        besides = f" that is a driver (only {some(listeners)})" if listeners else ""
        return (
            f"{topic} has no subscriber{besides}, so the robot is held; check its driver and "
            "robot.cmd_vel"
        )
    drivers = [each for each in subscribers.drivers if each.type == ours]
    if not drivers:
        types = sorted({each.type for each in subscribers.drivers})
        remedy = "check robot.cmd_vel" if robot.stamped is None else "leave out robot.stamped"
        return (
            f"the subscriber of {topic} takes {some(types)}, not {ours}, so the robot is "
            f"held; {remedy}"
        )
    if not connected or all(each.latched for each in drivers):
        return (
            f"the subscriber of {topic} has not connected, so the robot is held; if that "
            "lasts, check that its durability is volatile"
        )
    if subscribers.watchdogs and all(each.type != ours for each in subscribers.watchdogs):
        remedy = "end it" if ours == WORLD_ONLY else f"start it again with --type {ours}"
        return (
            f"the watchdog of {topic} does not send {ours}, and could not stop the robot, so "
            f"the robot is held; {remedy}"
        )
    return None


def caution(topic: str, robot: Robot, subscribers: Subscribers) -> str | None:
    """What the user should know of this driver, though the robot may move."""
    if subscribers.driver_type == WORLD_ONLY:
        return (
            f"the Crazyflie on {topic} cuts its motors 2 s after its last command, so it falls "
            "when the run ends unless another node takes over; see docs/guide/drivers.md"
        )
    if _MAVROS in topic and robot.holonomic and robot.frame == "body":
        return (
            f"MAVROS takes velocities on {topic} along fixed axes, unless its `mav_frame` is "
            "BODY_NED; if it is not, set robot.frame to world"
        )
    return missing_watchdog(topic, subscribers)


def missing_watchdog(topic: str, subscribers: Subscribers) -> str | None:
    """A warning, if the driver is known to keep its last command for ever."""
    turtlebot3 = any(each.node.endswith(_TURTLEBOT3) for each in subscribers.drivers)
    if subscribers.watchdogs or not turtlebot3:
        return None
    return (
        f"the TurtleBot3 on {topic} has no watchdog, and drives on if the network drops; see "
        "docs/guide/drivers.md"
    )

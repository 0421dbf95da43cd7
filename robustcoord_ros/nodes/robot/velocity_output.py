"""A robot's cmd_vel, in the message type that its driver takes."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from robustcoord_ros.errors import some
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.cmd_vel_watchdog import TYPES
from robustcoord_ros.nodes.robot.command_topic import CommandTopic, Subscribers
from robustcoord_ros.nodes.robot.other_publishers import OtherPublishers
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.timing import Timing

_GIVEN = {None: None, False: "Twist", True: "TwistStamped"}  # by `robot.stamped`
_SURVEY_EVERY = 10  # reviews, while all is well and the topic has as many endpoints as before
_TURTLEBOT3 = "/turtlebot3_node"  # the end of the name of a driver that has no command timeout
_WATCHDOG_FOUND_BY = 50  # reviews


class VelocityOutput:
    """`trouble` says why the driver would not obey our twists. It is as of the last `review`."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._node = node
        self._given = _GIVEN[robot.stamped]
        names = (robot.cmd_vel, robot.pose_topic, "measurement")
        self._topic = CommandTopic(node, *map(node.resolve_topic_name, names))
        self._others = OtherPublishers(node, self._topic.name)
        self._publisher: Any = None
        self._type = self._given
        self._reviews = 0
        self._warned = False
        self._counts = (0, 0)
        self._driver_trouble: str | None = None
        self.trouble: str | None = None
        self.review(discovering=True)

    def review(self, discovering: bool) -> None:
        """While `discovering`, guess no type. After that a guess serves the bridges that
        subscribe only to a topic with a publisher."""
        name = self._topic.name
        counts = (self._node.count_subscribers(name), self._node.count_publishers(name))
        if self.trouble or counts != self._counts or self._reviews % _SURVEY_EVERY == 0:
            self._survey(discovering)
        self._counts = counts
        self._reviews += 1
        self.trouble = self._driver_trouble or self._others.trouble

    def _survey(self, discovering: bool) -> None:
        subscribers = self._topic.subscribers()
        guess = None if discovering else "Twist"
        wanted = self._given or subscribers.driver_type or self._type or guess
        if self._publisher and wanted != self._type:
            self.send((), 0.0)  # whoever took the old type keeps its last command
            self._others.close()
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        elif wanted and not self._publisher:
            # A topic has one type in a process, and the executor lets go of the old one in its
            # own time. Until then this fails, and the next review tries again.
            with contextlib.suppress(RuntimeError):
                self._publisher = self._node.create_publisher(TYPES[wanted], self._topic.name, 1)
        self._type = wanted
        if wanted and self._publisher:
            self._others.review(self._topic.publishers(), wanted)
        self._driver_trouble = self._judge(subscribers)
        if self._reviews >= _WATCHDOG_FOUND_BY and not (self._warned or subscribers.watchdogs):
            self._warn_of_no_timeout(subscribers)

    def _warn_of_no_timeout(self, subscribers: Subscribers) -> None:
        if any(each.node.endswith(_TURTLEBOT3) for each in subscribers.drivers):
            self._warned = True
            self._node.get_logger().warning(
                f"the TurtleBot3 on {self._topic.name} has no watchdog, and drives on if the "
                "network drops; see docs/guide/drivers.md"
            )

    def _judge(self, subscribers: Subscribers) -> str | None:
        topic = self._topic.name
        ours = self._type or "Twist"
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
            remedy = "leave out robot.stamped" if self._given else "check robot.cmd_vel"
            return (
                f"the subscriber of {topic} takes {some(types)}, not {ours}, so the robot is "
                f"held; {remedy}"
            )
        matched = self._publisher and self._publisher.get_subscription_count()
        if not matched or all(each.latched for each in drivers):
            return (
                f"the subscriber of {topic} has not connected, so the robot is held; if that "
                "lasts, check that its durability is volatile"
            )
        if subscribers.watchdogs and all(each.type != ours for each in subscribers.watchdogs):
            return (
                f"the watchdog of {topic} does not send {ours}, and could not stop the robot, so "
                f"the robot is held; start it again with --type {ours}"
            )
        return None

    def observe(self, reading: Reading, timing: Timing) -> None:
        """Call it with each reading, which is in the driver's own frame and clock."""

    def send(self, linear: Sequence[float], turn: float) -> None:
        """`linear` has up to three entries, in the robot's own frame."""
        if not self._publisher:
            return
        twist = message = Twist()
        twist.linear.x, twist.linear.y, twist.linear.z = (*linear, 0.0, 0.0, 0.0)[:3]
        twist.angular.z = turn
        if self._type == "TwistStamped":
            message = TwistStamped(twist=twist)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._others.note(message)
        self._publisher.publish(message)

"""Where a robot is when its adapter starts, and whether that can be believed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.odometry import Reading, anchored, tie

_SAME = (0.03, 0.05)  # metres and radians within which a robot has not moved
_NEAR = 0.2  # metres within which a robot that was placed by hand is at a `pose`
_ASKEW = 0.35  # radians within which it has that pose's heading
_MATCH = 0.05  # metres within which other axes must fit `pose`, to be blamed
_OUTSIDE = 1.0  # metres outside the arena
_FAR = 20.0  # metres from `pose`, if there is no arena
_COASTING = 1.5  # seconds for which a robot that was moving may have gone on
_UNITS = {"millimetres": 1e3, "centimetres": 1e2}

PUT_BACK = "`--start-from pose` (start_from:=pose)"
GO_ON = "`--start-from here` (start_from:=here)"


class LastSeen(NamedTuple):
    """What a run knew of a robot. The poses are in the fleet's frame."""

    publisher: str  # the identity of the driver's publisher, which is new at each start of it
    anchor: list[float]
    declared: tuple[float, ...]  # that run's `pose`
    pose: tuple[float, ...]
    moving: bool
    lost: bool = False  # its odometry has jumped, and the user has not vouched for `pose`


class Doubt(Exception):
    """Why the robot's place is not known."""


@dataclass(frozen=True, eq=False)
class Start:
    """What is known of the start, apart from the robot's own entry."""

    start_from: str = ""  # what the user has said: one of `START_FROM`, or nothing
    others: dict[int, tuple[float, ...]] = field(default_factory=dict)  # their centres at `pose`
    arena: Box | None = None
    error: float = 0.0  # bounds that of a position


def show(pose: tuple[float, ...]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in pose[:-1])})"


def same_pose(a: tuple[float, ...], b: tuple[float, ...], heading_error: float = 0.0) -> bool:
    turn = abs(math.remainder(a[-1] - b[-1], math.tau)) - 2 * heading_error
    return math.dist(a[:-1], b[:-1]) <= _SAME[0] and turn <= _SAME[1]


def within_reach(robot: Robot, last: LastSeen, pose: tuple[float, ...]) -> bool:
    """Whether the robot can have come to rest at `pose`."""
    coasting = last.moving * robot.max_speed * (_COASTING + robot.timeout)
    return math.dist(pose[:-1], last.pose[:-1]) <= _NEAR + coasting


def was_reset(robot: Robot, last: LastSeen, reading: Reading) -> bool:
    """Whether the odometry is at zero, and was not."""
    at_zero = same_pose(reading.pose, (0.0, 0.0, 0.0))
    pose = anchored(last.anchor, reading, len(last.pose))
    return at_zero and not same_pose(pose, last.pose, robot.heading_error)


def same_odometry(robot: Robot, last: LastSeen, reading: Reading, publisher: str) -> bool:
    """Whether this is the driver of the last run. A bridge may have restarted in between."""
    if publisher == last.publisher:
        return True
    pose = anchored(last.anchor, reading, len(robot.pose))
    begins_anew = was_reset(robot, last, reading) or same_pose(pose, last.declared)
    return within_reach(robot, last, pose) and not begins_anew


def first_anchor(
    robot: Robot, start: Start, last: LastSeen | None, reading: Reading, publisher: str
) -> list[float]:
    """The frame of a robot's odometry in a new run. Raises Doubt."""
    if start.start_from == "here":
        return _going_on(robot, last, reading, publisher)
    if last and not start.start_from and same_odometry(robot, last, reading, publisher):
        poses = (last.pose, anchored(last.anchor, reading, len(robot.pose)))
        # It stands at its `pose`, or it has never left the one that the user has now changed.
        home = any(all(same_pose(p, at) for p in poses) for at in (robot.pose, last.declared))
        if last.lost or not home:
            raise Doubt(
                f"the last run left the robot at {show(last.pose)}, and odometry cannot show "
                f"whether it was put back at its `pose` {show(robot.pose)}, so it is held; run "
                f"again with {PUT_BACK} if it was, or with {GO_ON} to go on from where it stands"
            )
    return tie(robot.pose, reading)


def _going_on(robot: Robot, last: LastSeen | None, reading: Reading, publisher: str) -> list[float]:
    if last and last.lost:
        raise _unknown_place(robot, "its odometry jumped in the last run")
    if last and was_reset(robot, last, reading) and not last.moving:
        return tie(last.pose, reading)
    if last and not was_reset(robot, last, reading):
        unmoved = same_pose(anchored(last.anchor, reading, len(robot.pose)), last.pose)
        if unmoved or same_odometry(robot, last, reading, publisher):
            return last.anchor
    why = "its odometry has restarted" if last else "this computer remembers no run of it"
    raise _unknown_place(robot, why)


def _unknown_place(robot: Robot, why: str) -> Doubt:
    return Doubt(
        f"where the robot stands is not known, since {why}, so it is held; put it at its `pose` "
        f"{show(robot.pose)}, and run again with {PUT_BACK}"
    )


def check_captured_start(
    robot: Robot, start: Start, last: LastSeen | None, reading: Reading, topic: str
) -> None:
    """Raises Doubt if a first pose from motion capture seems wrong, and not just elsewhere."""
    size = len(robot.pose) - 1
    x, y, _ = reading.pose
    z = reading.z
    centre = np.array([x, y, z][:size])
    declared = np.array(robot.pose[:-1])
    miss = math.dist(centre, declared)
    found = f"the pose on {topic} is {show((*centre, 0))}"
    vouched = start.start_from == "here" or (last and within_reach(robot, last, (*centre, 0)))
    if box := start.arena:
        astray = np.maximum(box.low - centre, centre - box.high).max() > _OUTSIDE
    else:
        astray = miss > _FAR and not vouched
    if astray:
        unit = min(_UNITS, key=lambda name: math.dist(centre / _UNITS[name], declared))
        cause = f"it may be in {unit}, and must be in metres" if miss > _FAR else "check its origin"
        where = "outside the arena" if box else f"from its `pose` {show(robot.pose)}"
        raise Doubt(f"{found}, far {where}, so the robot is held; {cause}")
    if robot.localiser and start.start_from != "here":
        turn = abs(math.remainder(reading.pose[2] - robot.pose[-1], math.tau))
        if miss > _NEAR + start.error or turn > _ASKEW + robot.heading_error:
            raise Doubt(
                f"{found}, {miss:.2f} m and {math.degrees(turn):.0f}° from the robot's `pose`, so "
                "it is held; a localiser does not see that a robot was carried, so give it the "
                f"robot's pose, or if it is right, run again with {GO_ON}"
            )
    if vouched or robot.localiser:
        return
    # A ground robot's marker has a height, which must not pass for the y of its `pose`.
    if miss > 2 * _MATCH and abs(z) > 2 * _MATCH:
        up = "z" if robot.up == "y" else "y"
        for axes in ((x, z, -y),) if robot.up == "y" else ((x, -z, y), (z, x, y)):
            if math.dist(axes[:size], declared) < _MATCH:
                axes_note = ", which takes (x, y, z) as (x, -z, y)" if up == "y" else ""
                raise Doubt(
                    f"the pose on {topic} is {show((x, y, z, 0))}, which is the robot's `pose` "
                    f"with {up} as the up axis, so it is held; set `robot.up: {up}`{axes_note}"
                )
    for other, place in start.others.items():
        if math.dist(centre, place) < min(_NEAR, miss / 3):
            raise Doubt(
                f"{found}, which is the `pose` of agent {other}, so the robot is held; their "
                f"names in the motion capture may be swapped; if it really stands there, run "
                f"again with {GO_ON}"
            )

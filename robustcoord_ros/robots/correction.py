"""A localiser's correction of a robot's odometry, and whether it keeps to its declared bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.odometry import NOISE, Reading, anchored, beyond, tie

_SLACK = 1e-3  # metres and radians
_STEP = (0.1, 1.0)  # the least and the most seconds of motion that one step may show


class Correction:
    """Each correction is followed. One that is too large also raises `doubt`, until `resume`.

    `error` bounds that of each entry of the position. Two estimates that are both within a bound
    differ by at most twice that, so a larger correction shows the declaration to be false.
    """

    def __init__(self, robot: Robot, error: Sequence[float], topic: str) -> None:
        self._robot = robot
        self._error = error
        self._topic = topic
        self._anchor: list[float] | None = None
        self.odometry: Reading | None = None  # the newest
        self.doubt: str | None = None

    @property
    def reading(self) -> Reading | None:
        """The newest odometry in the fleet's frame, once there is a correction."""
        if not (self._anchor and self.odometry):
            return None
        x, y, height, heading = anchored(self._anchor, self.odometry, 4)
        return self.odometry._replace(pose=(x, y, heading), height=height, z=height)

    def move(self, odometry: Reading) -> bool:
        """Say whether the odometry was reset. The pose then stays until the next correction."""
        last = self.reading
        reset = bool(self.odometry and self._is_reset(self.odometry, odometry))
        self.odometry = odometry
        if reset and last:
            self._anchor = _tied(last, odometry)
            self.doubt = (
                f"the odometry under the localiser on {self._topic} has jumped, as at a reset, so "
                "the robot is held; the localiser takes that for motion, so give it the robot's "
                "pose again, and then run `robustcoord resume`"
            )
        return reset

    def correct(self, estimate: Reading, odometry: Reading) -> None:
        """Both are of the same instant, which may be past."""
        before = self.reading
        self._anchor = _tied(estimate, odometry)
        after = self.reading
        if before and after and not self.doubt:
            self.doubt = self._excess(before, after)

    def resume(self) -> None:
        """The user says that the newest correction is right."""
        self.doubt = None

    def _excess(self, before: Reading, after: Reading) -> str | None:
        shift, turn = _change(before, after)
        bounds = zip(shift, self._error, strict=False)
        exceeded = []
        if any(size > 2 * bound + _SLACK for size, bound in bounds):
            exceeded.append("`sensor.noise`")
        if turn > 2 * self._robot.heading_error + _SLACK:
            exceeded.append("`robot.heading_error`")
        if not exceeded:
            return None
        return (
            f"the localiser on {self._topic} corrected the pose by {math.hypot(*shift):.3f} m and "
            f"{math.degrees(turn):.1f}°, which is over twice {' and '.join(exceeded)}, so the "
            "robot is held; declare its true error, and if the new pose is right, run "
            "`robustcoord resume`"
        )

    def _is_reset(self, before: Reading, after: Reading) -> bool:
        shift, turn = _change(before, after)
        seconds = min(max(after.stamp - before.stamp, _STEP[0]), _STEP[1])
        if max(map(abs, after.pose)) <= _SLACK:  # no motion ends exactly at zero
            seconds = 0.0
        limits = self._robot.max_speed, self._robot.max_turn_rate
        return beyond((math.hypot(*shift), turn), limits, seconds, NOISE)


def _tied(estimate: Reading, odometry: Reading) -> list[float]:
    x, y, heading = estimate.pose
    return tie((x, y, estimate.height, heading), odometry)


def _change(a: Reading, b: Reading) -> tuple[list[float], float]:
    """The distance along each axis, and the angle."""
    shift = [abs(b.pose[0] - a.pose[0]), abs(b.pose[1] - a.pose[1]), abs(b.height - a.height)]
    return shift, abs(math.remainder(b.pose[2] - a.pose[2], math.tau))

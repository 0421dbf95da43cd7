"""A localiser's poses, which come seldom and late, matched to the odometry. It needs no ROS."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.correction import Correction
from robustcoord_ros.robots.odometry import Reading

Spread = tuple[float, float]  # standard deviations of the position and of the heading
_HISTORY = 5.0  # seconds by which an estimate may be late
_GAP = 0.5  # the most seconds between two readings of odometry that are interpolated
_UNAIDED = 1.0  # metres without an estimate; AMCL sends one every 0.25, and slam_toolbox every 0.5
_STRIDE = 0.05  # metres in which the way is measured, so that noise adds nothing
_UNSURE = 3.0  # times a declared bound; a particle filter's spread is well above its error


class Localiser:
    """Feeds `correction`, and knows the further reasons to doubt it."""

    def __init__(self, robot: Robot, error: Sequence[float], topic: str) -> None:
        self.correction = Correction(robot, error, topic)
        self._bounds = max(error), robot.heading_error
        self._topic = topic
        self._history: deque[Reading] = deque()
        self._early: deque[tuple[Reading, Spread]] = deque(maxlen=100)  # ahead of the odometry
        self._matched: float | None = None  # the stamp of the estimate in use
        self._unmatched = False
        self._way = 0.0  # since that estimate came
        self._stride_from = (0.0, 0.0)
        self._spread = 0.0  # of that estimate, as a multiple of the bounds
        self._tolerated = _UNSURE
        self._unsure: str | None = None

    @property
    def overdue(self) -> bool:
        """Whether the robot must wait for a new estimate."""
        return self._matched is None or self._way > _UNAIDED

    @property
    def doubt(self) -> str | None:
        """Why the robot is held."""
        return self.correction.doubt or (self._lack() if self.overdue else self._unsure)

    def move(self, odometry: Reading) -> None:
        history = self._history
        if self.correction.move(odometry) or (history and odometry.stamp < history[-1].stamp):
            history.clear()
            self._early.clear()
            self._matched = None
        history.append(odometry)
        while odometry.stamp - history[0].stamp > _HISTORY or len(history) > _HISTORY * 1000:
            history.popleft()
        if (stride := math.dist(odometry.pose[:2], self._stride_from)) >= _STRIDE:
            self._way += stride
            self._stride_from = odometry.pose[:2]
        while self._early and self._early[0][0].stamp <= odometry.stamp:
            self._match(*self._early.popleft())

    def take(self, estimate: Reading, spread: Spread) -> None:
        newest = self._history[-1].stamp if self._history else estimate.stamp - _GAP
        if newest < estimate.stamp <= newest + _HISTORY:
            self._early.append((estimate, spread))
        else:
            self._match(estimate, spread)

    def resume(self) -> None:
        """The user says that the pose is right."""
        self.correction.resume()
        if self._way > _UNAIDED:
            self._way = 0.0
        if self._unsure:
            self._unsure = None
            self._tolerated = 2 * self._spread

    def _match(self, estimate: Reading, spread: Spread) -> None:
        if self._matched is not None and estimate.stamp <= self._matched:
            return
        odometry = self._odometry_at(estimate.stamp)
        self._unmatched = not odometry
        if not odometry:
            return
        self.correction.correct(estimate, odometry)
        self._matched = estimate.stamp
        self._way = 0.0
        self._stride_from = self._history[-1].pose[:2]
        self._spread = max(size / bound for size, bound in zip(spread, self._bounds, strict=True))
        if self._spread <= self._tolerated:
            self._unsure = None
        elif not self._unsure:
            self._unsure = (
                f"the localiser on {self._topic} gives standard deviations of {spread[0]:.2f} m "
                f"and {math.degrees(spread[1]):.0f}°, far above `sensor.noise` or "
                "`robot.heading_error`, so the robot is held; give it the robot's pose, or if its "
                "estimate is right, run `robustcoord resume`"
            )

    def _odometry_at(self, stamp: float) -> Reading | None:
        history = self._history
        if not (stamp and history and history[0].stamp <= stamp <= history[-1].stamp):
            return None
        index = bisect_left(history, stamp, key=lambda reading: reading.stamp)
        after = history[index]
        if after.stamp == stamp:
            return after
        before = history[index - 1]
        if after.stamp - before.stamp > _GAP:
            return None
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        (x, y, heading), to = before.pose, after.pose
        turn = math.remainder(to[2] - heading, math.tau)
        pose = x + share * (to[0] - x), y + share * (to[1] - y), heading + share * turn
        return after._replace(pose=pose)

    def _lack(self) -> str:
        if self._unmatched:
            return (
                f"the pose on {self._topic} has a stamp at which no odometry was heard, so the "
                "robot is held; it may be a latched one from before the start, or in another "
                "clock; give the localiser the robot's pose again"
            )
        if self._matched is None:
            return (
                f"no new pose on {self._topic}, so the robot is held; check robot.localiser, and "
                "give the localiser the robot's pose"
            )
        return (
            f"no pose on {self._topic} in the last {_UNAIDED:g} m, so the robot is held; check the "
            "localiser and its scans, or run `robustcoord resume` to go as far again by odometry"
        )

"""The newest point of a leader outside the fleet, and why it cannot be followed."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.robot.pose_messages import ESTIMATE, ODOMETRY, POSE, frame_of
from robustcoord_ros.safety.neighbour import usable

_POINTS = (POSE, ESTIMATE, ODOMETRY, "geometry_msgs/msg/PointStamped")
_NUMBER = "std_msgs/msg/Float64"
_STALE = 1.0  # seconds
_STALE_PERIODS = 5
# The usual names of a frame that rides on a robot, and of one that spans the globe.
_FOREIGN = re.compile(r"(.*/)?(base|.*_link|.*_footprint|.*_optical_frame|earth|utm|wgs84)")


def leader_types(p: int) -> tuple[str, ...]:
    return (*_POINTS, _NUMBER) if p == 1 else _POINTS


def stale_after(period: float) -> float:
    return max(_STALE, _STALE_PERIODS * period)


class LeaderPoint:
    """Ages are on this node's own clock, since the leader's stamps may be on any other."""

    def __init__(self, p: int) -> None:
        self._p = p
        self._point: Array | None = None
        self._fault: str | None = None  # of the newest message
        self._heard_at = self._fresh_at = -math.inf
        self._frame = ""
        self._content: object = None

    def take(self, message: Any, now: float, timeout: float) -> None:
        self._heard_at = now
        try:
            self._read(message, now, timeout)
            self._fault = None
        except ValueError as error:
            self._fault = str(error)

    def at(self, now: float, timeout: float) -> Array | None:
        """It is a new object for each new message."""
        return None if self._fault or now - self._fresh_at > timeout else self._point

    def trouble(self, now: float, timeout: float) -> str:
        """Why `at` gives None, as a clause about the topic."""
        if now - self._heard_at > timeout:
            return f"has sent nothing in the last {timeout:g} s"
        return self._fault or "repeats one pose with one stamp"

    def _read(self, message: Any, now: float, timeout: float) -> None:
        if hasattr(message, "data"):
            values, stamp, frame = [message.data], (0, 0), ""
        else:
            pose = getattr(message, "pose", None)
            place = message.point if pose is None else getattr(pose, "pose", pose).position
            values = [place.x, place.y, place.z][: self._p]
            stamp = message.header.stamp.sec, message.header.stamp.nanosec
            frame = frame_of(message)
        if len(values) < self._p:
            raise ValueError(f"gives three numbers, and each agent has {self._p} outputs")
        if not usable(values, self._p):
            raise ValueError("holds a number that is not finite")
        if _FOREIGN.fullmatch(frame):
            raise ValueError(f"is in the frame {frame:.40}, which is not the fleet's")
        if frame != self._frame and now - self._fresh_at <= timeout:
            raise ValueError(f"mixes the frames '{self._frame:.40}' and '{frame:.40}'")
        # A driver that has lost its robot may go on sending its last message.
        if not any(stamp) or (values, stamp) != self._content:
            self._point = np.array(values)
            self._fresh_at = now
            self._frame = frame
            self._content = values, stamp

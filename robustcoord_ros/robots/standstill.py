"""Whether a robot is seen to stand. A zero that was sent is no proof: it may never have arrived."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robustcoord_ros.model.arrays import Array

WINDOW = 0.3  # seconds
_DRIFT = 0.005  # metres in that time, beyond the scatter of the readings
_TURN = 0.02  # radians
_HISTORY = 30  # poses from which their scatter is estimated
_SPREAD = 3.0  # the range of white noise, in medians of its second differences


class Standstill:
    """`error` and `heading_error` bound those of a reading. They excuse only the scatter that the
    readings show, since a bound on a slow drift would let a rolling robot pass.

    A robot that an earlier adapter may have left moving begins as `driven`.
    """

    def __init__(self, error: float, heading_error: float, driven: bool) -> None:
        self._errors = np.array([error, heading_error])
        self._history: deque[tuple[float, ...]] = deque(maxlen=_HISTORY)
        self._poses: deque[tuple[float, tuple[float, ...]]] = deque()
        self._zero_since = math.inf
        self.confirmed = not driven

    def note_command(self, moving: bool, now: float) -> None:
        """`moving` is false for a zero that has gone to the driver."""
        if moving:
            self.confirmed = False
            self._zero_since = math.inf
            self._poses.clear()
        else:
            self._zero_since = min(self._zero_since, now)

    def note_pose(self, pose: tuple[float, ...], taken_at: float) -> None:
        """A pose is the position and then the heading, in any fixed frame."""
        self._history.append(pose)
        poses = self._poses
        if self.confirmed or taken_at < self._zero_since:
            return
        poses.append((taken_at, pose))
        while len(poses) > 1 and taken_at - poses[1][0] >= WINDOW:
            poses.popleft()
        if taken_at - poses[0][0] >= WINDOW:
            moved = _sizes(np.array([earlier for _, earlier in poses]) - pose).max(axis=0)
            self.confirmed = bool((moved - self._scatter() <= (_DRIFT, _TURN)).all())

    def _scatter(self) -> Array:
        if len(self._history) < 3:
            return np.zeros(2)
        bends = _sizes(np.diff(np.array(self._history), 2, axis=0))
        return np.minimum(_SPREAD * np.median(bends, axis=0), 2 * self._errors)


def _sizes(differences: Array) -> Array:
    """The distance and the angle of each difference of poses."""
    angles = abs((differences[:, -1] + math.pi) % math.tau - math.pi)
    return np.column_stack([np.linalg.norm(differences[:, :-1], axis=1), angles])

"""Whether a robot is seen to stand. A zero that was sent is no proof: it may never have arrived."""

from __future__ import annotations

import math
from collections import deque

WINDOW = 0.3  # seconds
_DRIFT = 0.005  # metres in that time, beyond the error of two readings
_TURN = 0.02  # radians


class Standstill:
    """`error` bounds a reading's distance from the true position. A robot that an earlier adapter
    may have left moving begins as `driven`."""

    def __init__(self, error: float, driven: bool) -> None:
        self._drift = _DRIFT + 2 * error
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
        poses = self._poses
        if self.confirmed or taken_at < self._zero_since:
            return
        poses.append((taken_at, pose))
        while len(poses) > 1 and taken_at - poses[1][0] >= WINDOW:
            poses.popleft()
        if taken_at - poses[0][0] >= WINDOW:
            self.confirmed = all(self._is_near(pose, earlier) for _, earlier in poses)

    def _is_near(self, a: tuple[float, ...], b: tuple[float, ...]) -> bool:
        turned = abs(math.remainder(a[-1] - b[-1], math.tau))
        return math.dist(a[:-1], b[:-1]) <= self._drift and turned <= _TURN

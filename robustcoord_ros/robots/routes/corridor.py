"""The octagon round a straight part of a route, inside which a robot must be able to stop."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.stopping import Stopping

_ANGLES = np.arange(8) * math.pi / 4


class Corridor:
    """No point of it is farther from the segment than `precision.CORNER` times the width."""

    def __init__(self, start: Array, end: Array, width: float, channels: int) -> None:
        angles = _ANGLES + math.atan2(end[1] - start[1], end[0] - start[0])
        level = np.c_[np.cos(angles), np.sin(angles)]
        self._normals = np.c_[level, np.zeros((len(angles), channels - 2))]
        self._offsets = np.maximum(level @ start, level @ end) + width

    def holds(
        self,
        stopping: Stopping,
        pose: tuple[float, ...],
        spare: float,
        command: Array | None = None,
    ) -> bool:
        """Whether the centre stays inside with this much to spare, if the command is the last."""
        free = self._offsets - self._normals @ pose[:-1] - spare
        if free.min() < 0:
            return False
        return bool((stopping.advance(self._normals, pose[-1], command) <= free).all())


class LooseCorridor(Corridor):
    """For a route with no proof, on which it is enough that the centre is inside."""

    def holds(
        self,
        stopping: Stopping,
        pose: tuple[float, ...],
        spare: float,
        command: Array | None = None,
    ) -> bool:
        return command is not None or bool((self._normals @ pose[:-1] <= self._offsets).all())

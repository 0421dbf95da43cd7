"""How far the commands on a robot's other channels may move it along each channel."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import SINK_MEMORY, Kinematics

# Of the command on each channel: this much may appear on the others without being declared, as when
# unequal wheels turn a robot that is to go straight.
_SHARE = 0.1


class Coupling:
    """For rows of like robots, which are taken to start from rest."""

    def __init__(self, base: Kinematics, period: float, rows: int) -> None:
        self._base = base
        # A holonomic robot's travel is split into channels by its measured heading.
        self._share = _SHARE + base.holonomic * math.sin(base.heading_error)
        self._horizontal = np.zeros((rows, math.ceil(SINK_MEMORY / period) + 1, 2))

    def restart(self) -> None:
        """The robots may have been held since the last sample."""
        self._horizontal[:, -1] = 0

    def observe(self, inputs: Array) -> Array:
        """A speed for each period between these (rows, samples, channels)."""
        sizes = np.maximum(abs(inputs[:, 1:]), abs(inputs[:, :-1]))
        coupled: Array = self._share * (sizes.sum(axis=-1, keepdims=True) - sizes)
        if self._base.sink_rate:
            recent = np.concatenate([self._horizontal, inputs[:, 1:, :2]], axis=1)
            self._horizontal = recent[:, -self._horizontal.shape[1] :]
            amplitude = np.linalg.norm(np.ptp(recent, axis=1), axis=1, keepdims=True) / 2
            coupled[..., 2] += self._base.sinking(amplitude)
        return coupled

"""An obstacle with straight sides."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.geometry import ring_edges


@dataclass(frozen=True, eq=False)
class Polygon:
    """`corners` (K, 2) go anticlockwise. `number` is its place among all obstacles, from 1."""

    corners: Array
    number: int

    @classmethod
    def box(cls, low: Array, high: Array, number: int) -> Polygon:
        (left, bottom), (right, top) = low, high
        return cls(frozen([[left, bottom], [right, bottom], [right, top], [left, top]]), number)

    @cached_property
    def edges(self) -> Array:
        return ring_edges(self.corners)

    def may_meet(self, lows: Array, highs: Array) -> bool:
        """Whether the box round it meets any of these boxes (K, 2)."""
        meets = (lows <= self.corners.max(axis=0)) & (highs >= self.corners.min(axis=0))
        return bool(meets.all(axis=1).any())

    def to_dict(self) -> dict[str, Any]:
        low, high = self.corners.min(axis=0), self.corners.max(axis=0)
        if np.array_equal(self.corners, self.box(low, high, self.number).corners):
            return {"low": low.tolist(), "high": high.tolist()}
        return {"polygon": self.corners.tolist()}

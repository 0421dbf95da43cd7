"""The path of a step with a `speed`, on which all agents make the same progress.

The formation's centroid moves on a straight line. The formation turns about it, and changes its
shape in the turning frame. So a shape that is the same at both ends is kept all the way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import rotated

_RIGID = 0.9  # the correlation of two shapes, above which the second is the first one turned
_HALF_TURN = 0.01  # radians: a turn this near to half a circle goes to the left
_LEAST_TURN = 1e-3
_SHARES = np.linspace(0, 1, 65)


@dataclass(frozen=True, eq=False)
class FormationPath:
    """What all agents share of a path: the centroid at both ends, and the angle between them."""

    first: Array
    last: Array
    turn: float = 0.0

    @staticmethod
    def terms(start: Array, goal: Array) -> Array:
        """One agent's part of the sums that `fit` takes."""
        a, b = (complex(*point[:2]) for point in (start, goal))
        product = a.conjugate() * b
        return np.r_[product.real, product.imag, abs(a) ** 2, abs(b) ** 2, start, goal]

    @classmethod
    def fit(cls, sums: Array, count: int, turn: float, robots: bool) -> FormationPath:
        """With no `turn` given, robots take the one that fits their two shapes, if any does."""
        means = sums / count
        first, last = np.split(means[4:], 2)
        if robots and not turn:
            a, b = (complex(*point[:2]) for point in (first, last))
            product = complex(*means[:2]) - a.conjugate() * b
            sizes = (means[2] - abs(a) ** 2) * (means[3] - abs(b) ** 2)
            if sizes > 0 and abs(product) > _RIGID * math.sqrt(sizes):
                turn = math.atan2(product.imag, product.real)
                turn += math.tau * (turn < _HALF_TURN - math.pi)
        return cls(first, last, turn if abs(turn) > _LEAST_TURN else 0.0)

    def at(self, starts: Array, goals: Array, shares: Array) -> Array:
        """Where the agents are at each share of the way. That is the first axis of the result."""
        share = shares.reshape(-1, *[1] * starts.ndim)
        if not self.turn:
            return np.asarray(starts + share * (goals - starts))
        before = starts - self.first
        after = rotated(goals - self.last, -self.turn)
        shape = rotated(before + share * (after - before), share[..., 0] * self.turn)
        return np.asarray(self.first + share * (self.last - self.first) + shape)

    def length(self, starts: Array, goals: Array) -> float:
        """The highest speed of any of these agents, if the whole way took one second."""
        moves = np.diff(self.at(starts, goals, _SHARES), axis=0)
        return float(np.linalg.norm(moves, axis=-1).max() / _SHARES[1])


def progress(seconds: Any, duration: float, ramp: float) -> Array:
    """The share of the way that is done this long after the departure.

    Its rate is at most 1/`duration`, and changes smoothly over `ramp` seconds at each end. So it
    is 1 from `duration` + `ramp` on.
    """

    def covered(time: Any) -> Any:
        rising = np.minimum(np.maximum(time / ramp, 0), 1)
        return ramp * rising**3 * (1 - rising / 2) + np.maximum(time - ramp, 0)

    return np.asarray((covered(seconds) - covered(seconds - duration)) / duration)

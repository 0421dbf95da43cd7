"""A trajectory: a smooth curve through given points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen

# Takes the value, the slope and the curvature at both ends of [0, 1] to a quintic's coefficients.
HERMITE = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)


@dataclass(frozen=True, eq=False)
class Curve:
    """`times` rise, and `values` has a row for each. The speed and acceleration are continuous.

    An entry rests before the first time, after the last, and between two equal values. From one
    rest to the next it is a cubic spline, but for the two pieces that join it to those rests.
    """

    times: Array
    values: Array

    @property
    def spec(self) -> dict[str, Any]:
        return {"times": self.times.tolist(), "values": self.values.tolist()}

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def final(self) -> Array:
        return frozen(self.values[-1])

    def delayed(self, seconds: float) -> Curve:
        return Curve(frozen(self.times + seconds), self.values)

    def at(self, times: Any) -> Array:
        """A row for each of the times."""
        times = np.minimum(np.maximum(times, self.times[0]), self.end)
        piece = np.searchsorted(self.times, times, side="right") - 1
        lengths, coefficients = self._pieces
        share = (times - self.times[piece]) / lengths[piece]
        powers = np.power.outer(share, np.arange(6))
        found: Array = np.einsum("...k,...kp->...p", powers, coefficients[piece])
        return found

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """A last piece, which is constant, begins at the last time."""
        slopes, curvatures = np.stack([self._derivatives(column) for column in self.values.T], -1)
        lengths = np.diff(self.times)[:, None]
        ends = [
            0 * self.values[1:], lengths * slopes[:-1], lengths**2 * curvatures[:-1],
            np.diff(self.values, axis=0), lengths * slopes[1:], lengths**2 * curvatures[1:],
        ]  # fmt: skip
        coefficients = np.zeros((len(self.times), 6, self.values.shape[1]))
        coefficients[:-1] = np.einsum("ke,enp->nkp", HERMITE, ends)
        coefficients[:, 0] = self.values
        return np.append(lengths, 1.0), coefficients

    def _derivatives(self, values: Array) -> Array:
        """The slopes and the curvatures at the points.

        This solves the spline's tridiagonal equations itself, since a controller that is sent a
        trajectory would miss its deadlines while it imported SciPy.
        """
        lengths = np.diff(self.times)
        secants = np.diff(values) / lengths
        free = np.flatnonzero((secants[:-1] != 0) & (secants[1:] != 0)) + 1
        ratios, slopes, curvatures = np.zeros((3, len(values)))
        for i in free.tolist():
            before, after = lengths[i - 1 : i + 1]
            pivot = 2 * (before + after) - after * ratios[i - 1]
            ratios[i] = before / pivot
            pull = 3 * (after * secants[i - 1] + before * secants[i])
            slopes[i] = (pull - after * slopes[i - 1]) / pivot
        for i in reversed(free.tolist()):
            slopes[i] -= ratios[i] * slopes[i + 1]
        curvatures[free] = 6 * secants[free] - 4 * slopes[free] - 2 * slopes[free + 1]
        curvatures[free] /= lengths[free]
        return np.array([slopes, curvatures])

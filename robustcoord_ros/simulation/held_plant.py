"""The plant over one period, with the input held."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array, batches
from robustcoord_ros.model.plant import Plant

GAUSS = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))


class HeldPlant:
    """x⁺ = e^{Ah} x + ∫ e^{A(h−s)} B0 φ(u, t + s) ds, for one agent or many.

    The period is cut in three pieces, whose lengths are Gauss–Legendre weights, and φ is held on
    each at its value at the Gauss point. Each piece is integrated exactly. So the simulated
    actuator is itself inside the sector, and a time-invariant one is simulated without error.
    """

    def __init__(self, plant: Plant, period: float, actuators: Sequence[Actuator]) -> None:
        left = period * (1 - np.cumsum([0, *(weight for _, weight in GAUSS)]))
        Ad, Bd = zip(*(plant.discretise(max(seconds, 0)) for seconds in left), strict=True)
        self._drift = np.ascontiguousarray(Ad[0].T)
        self._pieces = [
            (period * point, weight, np.ascontiguousarray((Bd[i] - Bd[i + 1]).T))
            for i, (point, weight) in enumerate(GAUSS)
        ]
        if all(actuator.time_invariant for actuator in actuators):
            self._pieces = [(0.0, 1.0, np.ascontiguousarray(Bd[0].T))]
        self._batches = batches(actuators)

    def step(self, x: Array, u: Array, t: float) -> tuple[Array, Array]:
        """The states one period after t, and the mean inputs that were really applied."""
        x, applied = x.dot(self._drift), np.zeros(u.shape)
        output = np.empty(u.shape)
        for offset, weight, gain in self._pieces:
            for rows, batch in self._batches:
                output[rows] = batch.apply(u[rows], t + offset)
            x += output.dot(gain)
            applied += weight * output
        return x, applied

"""A linear plant about its operating point, under a load, its own weight and dry friction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache

import numpy as np

from robustcoord_ros.model.arrays import Array, apply_matrix
from robustcoord_ros.model.effects import Gravity
from robustcoord_ros.model.plant import Plant, discretise
from robustcoord_ros.simulation.dry_friction import DryFriction


class ForcedFlow:
    """Rows are agents, whose plants are alike in size and in the effects that they have.

    The linear part of a step is exact. The weight is taken at the middle of the step, with the
    whole of its `error` added to its amplitude.
    """

    def __init__(self, plants: Sequence[Plant], origins: Array, x0: Array, period: float) -> None:
        first = plants[0]
        self._plants = plants
        self._origins = np.pad(origins, ((0, 0), (0, x0.shape[1] - first.n)))
        self._C = first.with_lag_states().C
        self._loads = np.array([np.zeros(p.m) if p.load is None else p.load for p in plants])
        self._weights = _stacked([plant.gravity for plant in plants if plant.gravity])
        self._friction = DryFriction(plants, origins, x0, period) if first.friction else None
        self._force = self._loads  # that of the last step
        self._matrices = lru_cache(maxsize=8)(self._discretise)
        self._seconds = 0.0

    def _discretise(self, seconds: float) -> list[Array]:
        distinct = {plant: _step_matrices(plant, seconds) for plant in set(self._plants)}
        return list(map(np.array, zip(*map(distinct.get, self._plants), strict=True)))

    def step(self, x: Array, drive: Array, t: float, seconds: float) -> Array:
        """The states after one short step, for which the lag's input is held at `drive`."""
        drift, by_drive, by_force = self._matrices(seconds)
        if self._friction and seconds != self._seconds:
            self._friction.set_step(seconds, by_force[..., 0])
        self._seconds = seconds
        end = self._origins + apply_matrix(drift, x - self._origins) + apply_matrix(by_drive, drive)
        force = self._loads
        if self._weights:
            middle = (x + end + apply_matrix(by_force, self._force)) @ self._C.T / 2
            force = force - self._weights.at(middle)
        end += apply_matrix(by_force, force)
        if self._friction:
            friction = self._friction.force(x, end)[:, None]
            end += by_force[..., 0] * friction
            force = force + friction
        self._force = force
        return np.asarray(end)


def _stacked(weights: list[Gravity]) -> Gravity | None:
    """One whose fields are columns."""
    fields = np.array([astuple(each.at_its_heaviest) for each in weights])
    return Gravity(*fields.T[..., None]) if weights else None


def _step_matrices(plant: Plant, seconds: float) -> tuple[Array, Array, Array]:
    """The next state's parts from this one, from the lag's input, and from a force behind it."""
    whole, n = plant.with_lag_states(), plant.n
    direct = np.vstack([plant.B0, np.zeros((whole.n - n, plant.m))])
    drift, inputs = discretise(whole.A, np.hstack([whole.B0, direct]), seconds)
    by_drive, by_force = inputs[:, : plant.m], inputs[:, plant.m :]
    if plant.friction and plant.lag:
        # The lag's output is held at its mean, so that a held friction can cancel it exactly.
        kept = -math.expm1(-seconds / plant.lag) * plant.lag / seconds
        drift[:n, n:] = kept * by_force[:n]
        by_drive[:n] = (1 - kept) * by_force[:n]
    return drift, by_drive, by_force

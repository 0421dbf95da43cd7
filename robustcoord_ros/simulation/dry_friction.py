"""Dry friction with stiction, as an input that is held over one short step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import Plant

_TINY = 1e-300


class _Motion(NamedTuple):
    """What friction opposes: `row`·(x − `still`), or with no `inertia` the change of that."""

    row: Array
    still: Array
    inertia: bool
    damping: float = 0.0  # the rate at which it dies away by itself


def _motion(plant: Plant, origin: Array, period: float) -> _Motion:
    """The output's rate, but for a plant of first order whose output is itself a speed."""
    A, b, c = plant.A, plant.B0[:, 0], plant.C[0]
    if plant.n == 1 and A.any() and not (plant.backlash or plant.gravity):
        return _Motion(c, 0 * origin, True, -A[0, 0])
    if _acts_at_once(c, b):
        return _Motion(c, origin, False)
    # An input cannot hold a rate that is behind further poles, such as a winding's. It can hold
    # the rate as it would be without the fastest of them.
    row = c @ A
    for pole in sorted(abs(np.linalg.eigvals(A)), reverse=True):
        if _acts_at_once(row, b):
            return _Motion(row, origin, True, -(row @ A @ b) / (row @ b))
        row = row + row @ A / (pole or 1 / period)
    return _Motion(0 * c, origin, False)  # the input does not reach the output


def _acts_at_once(row: Array, b: Array) -> bool:
    return bool(abs(row @ b) > 1e-9 * abs(row) @ abs(b))


class DryFriction:
    """Rows are agents. One that slides feels `coulomb`, and one at rest breaks away at `static`.

    The force is the mean over the step, in which an agent may slide, stop, and stick or turn back.
    """

    def __init__(self, plants: Sequence[Plant], origins: Array, x0: Array, period: float) -> None:
        motions = [_motion(*pair, period) for pair in zip(plants, origins, strict=True)]
        self._rows, self._still, self._inertia, damping = map(np.array, zip(*motions, strict=True))
        self._damping = np.maximum(damping, 0)
        self._coulomb, self._static = np.array(
            [(plant.friction.coulomb, plant.friction.static) for plant in plants if plant.friction]
        ).T
        self._n = plants[0].n
        gains = self._along(np.array([plant.B0[:, 0] for plant in plants]))
        # The sign of the input that would drive each agent the way it slides; 0 if it is stuck.
        self._direction = self._inertia * np.sign(gains * self._speed(x0))

    def _along(self, x: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", self._rows, x[:, : self._n]))

    def _speed(self, x: Array) -> Array:
        return self._along(x[:, : self._n] - self._still)

    def set_step(self, seconds: float, response: Array) -> None:
        """`response` is what a unit of force adds to the state in a step of this length."""
        gains = self._along(response)
        self._per_gain = 1 / np.where(gains == 0, np.inf, gains)
        self._carried = self._inertia * np.exp(-seconds * self._damping) * self._per_gain

    def force(self, x: Array, free: Array) -> Array:
        """For the step from x that would end at `free` without friction."""
        direction, coulomb = self._direction, self._coulomb
        before = self._speed(x)
        # Motions are counted by the force that would make them in one step.
        total = (self._speed(free) - before * ~self._inertia) * self._per_gain
        left = total * direction - coulomb
        slides = left > 0
        if slides.all():
            return np.asarray(-coulomb * direction)
        momentum = before * self._carried
        push = total - momentum
        sticks = ~slides & (abs(push) <= self._static)
        self._direction = np.where(slides, direction, np.sign(push) * ~sticks)
        if sticks.all():
            return np.asarray(-total)
        spent = abs(momentum * direction)
        until_rest = spent / (spent + abs(left) + _TINY)
        mean_direction = self._direction + until_rest * (direction - self._direction)
        return np.where(sticks, -total, -coulomb * mean_direction)

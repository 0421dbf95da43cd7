"""A plant's state from its last few samples, for a sensor that reads only part of it."""

from __future__ import annotations

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.window import Window, signals


class Estimator:
    """Gives T x from the last `length` samples, if it is `usable`."""

    def __init__(self, machine: Machine, period: float, latency: float, T: Array) -> None:
        self._window = window = Window(machine, period, 1, latency)
        self._origin = T @ machine.plant.origin
        self.usable = window.usable
        self.length = window.length + 1
        if self.usable:
            self._bound = window.estimator(T)

    def estimate(self, readings: Array, inputs: Array, error: Array) -> tuple[Array, Array]:
        """The centre and the radius, from (rows, length, entries) and the readings' `error`."""
        history = signals(self._window.view, readings, 0.0, inputs)
        terms = self._window.terms(self._bound, history, error)
        return self._origin + terms.forced - terms.measured, terms.spread + terms.rest

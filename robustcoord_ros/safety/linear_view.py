"""A machine as a linear plant with a known force, a bounded force and a bounded sensor error."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine


class LinearView:
    """All that the guards and the analysis know of a plant's effects. With ξ = x − `plant.origin`,

        dξ/dt = A ξ + B0 (φs(u) + known(readings) ± disturbance)
        readings = S ξ + origin ± error

    where φs(u) has the plant's lag and dead time. `error` is the sensor's and the `play`.
    `disturbance` is the sum of `friction`, the actuator's additive term, and `load`, which is all
    that is not known of the constant forces and the weight.
    """

    def __init__(self, machine: Machine) -> None:
        plant = machine.plant
        self._machine = machine
        self.held = (plant.alpha + plant.beta) / 2 * plant.input_origin  # about φs(u0)
        self.origin = machine.sensor.matrix @ plant.origin
        by_output = abs(machine.sensor.matrix @ np.linalg.pinv(plant.C)).sum(axis=1)
        self.play = plant.backlash * by_output
        self.error = machine.sensor.error + self.play
        self.output_error = abs(machine.output_map) @ machine.sensor.error + plant.backlash
        self.friction = plant.friction.static if plant.friction else 0.0
        radius = (plant.beta - plant.alpha) / 2
        self.load = radius * abs(plant.input_origin)
        if plant.load is not None:
            self.load += abs(plant.load)
        self._gravity = plant.gravity if machine.measures_output else None
        if gravity := plant.gravity:
            unknown = gravity.slope * self.output_error if self._gravity else gravity.amplitude
            self.load += gravity.error + unknown
        self.disturbance = self.friction + machine.actuator.additive + self.load
        self.has_known_force = bool(self._gravity or self.held.any())

    def known(self, readings: Array) -> Array:
        """(..., m) for (..., readings): what the operating point and gravity add to the input."""
        force = np.zeros((*readings.shape[:-1], len(self.held))) - self.held
        if self._gravity:
            force -= self._gravity.at(readings @ self._machine.output_map.T)
        return force

    def dead_periods(self, period: float) -> tuple[int, float]:
        """The whole periods that are surely dead, and the most seconds that may be beyond them."""
        shortest, longest = self._machine.plant.dead_time
        whole = math.floor(shortest / period + 1e-9)
        return whole, max(longest - (whole + 1e-9) * period, 0.0)

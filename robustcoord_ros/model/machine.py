"""All that is known of one agent's hardware: plant, sensor, actuator and limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.entry import written
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.model.robot import Kinematics


@dataclass(frozen=True, eq=False)
class Box:
    """low ≤ value ≤ high, entry by entry. An end that is absent is infinite."""

    low: Array
    high: Array

    @classmethod
    def symmetric(cls, radius: Array) -> Box:
        return cls(frozen(-radius), frozen(radius))

    @classmethod
    def unbounded(cls, size: int) -> Box:
        return cls.symmetric(np.full(size, np.inf))

    @cached_property
    def bounded(self) -> bool:
        """Whether any end is finite."""
        return bool(np.isfinite([self.low, self.high]).any())

    @property
    def radius(self) -> Array:
        """The largest |value| that is inside whatever its sign."""
        return np.minimum(-self.low, self.high)

    @property
    def peak(self) -> Array:
        """The largest |value| that is inside with either sign."""
        return np.maximum(-self.low, self.high)

    def clip(self, value: Any) -> Array:
        return np.minimum(np.maximum(value, self.low), self.high)

    def to_dict(self) -> dict[str, Any]:
        ends = {"low": self.low, "high": self.high}
        return {key: end.tolist() for key, end in ends.items() if np.isfinite(end).all()}


@dataclass(frozen=True, eq=False)
class Sensor:
    """Reads `matrix`·x, off by at most `noise`, and rounded to a multiple of `step` if not 0."""

    matrix: Array
    noise: Array
    step: Array

    @property
    def error(self) -> Array:
        """The bound on each reading's whole error."""
        return self.noise + self.step / 2

    def quantise(self, values: Array) -> Array:
        if not self.step.any():
            return values
        step = np.where(self.step > 0, self.step, 1.0)
        return np.where(self.step > 0, np.round(values / step) * step, values)

    def to_dict(self) -> dict[str, Any]:
        return written(self)


@dataclass(frozen=True, eq=False)
class Machine:
    """Agents whose entries say the same of their hardware share one instance."""

    plant: Plant
    sensor: Sensor
    actuator: Actuator
    input_limits: Box  # which hold zero, the input of a stopped fleet
    output_range: Box
    base: Kinematics | None = None  # for a robot whose adapter keeps its limits, and keeps it clear

    @property
    def readings(self) -> int:
        """How many numbers a measurement has."""
        return len(self.sensor.matrix)

    @cached_property
    def reads_output_exactly(self) -> bool:
        """Whether a measurement is the true output y itself."""
        return np.array_equal(self.sensor.matrix, self.plant.C) and not self.sensor.error.any()

    @cached_property
    def output_map(self) -> Array:
        """T, such that T·reading is the part of the output that the sensor sees."""
        return output_map(self.plant.C, self.sensor.matrix)

    @cached_property
    def measures_output(self) -> bool:
        """Whether the output is a function of what the sensor measures, up to rounding."""
        unseen = self.plant.C - self.output_map @ self.sensor.matrix
        return bool(abs(unseen).max() <= 1e-12 * abs(self.plant.C).max())

    @cached_property
    def output_error(self) -> float:
        """How far the true output can be from the measured one, in what the sensor sees of it."""
        error = np.linalg.norm(abs(self.output_map) @ self.sensor.error) + self.plant.backlash
        return float(error + (self.base.look_ahead * self.base.heading_error if self.base else 0))

    def to_dict(self) -> dict[str, Any]:
        """The keys of an agent's entry, but for `plant` and those left at their defaults."""
        limits = self.input_limits
        entry = dict[str, Any](actuator=self.actuator.spec)
        if limits.bounded:
            symmetric = np.array_equal(-limits.low, limits.high)
            entry["input_limit"] = limits.high.tolist() if symmetric else limits.to_dict()
        if not self.reads_output_exactly:
            entry["sensor"] = self.sensor.to_dict()
        if self.output_range.bounded:
            entry["range"] = self.output_range.to_dict()
        return entry


def output_map(C: Array, sensor_matrix: Array) -> Array:
    """The T that brings T·`sensor_matrix` nearest to C."""
    T = C @ np.linalg.pinv(sensor_matrix)
    whole = T.round()  # usually the output is some of the readings, and then this is exact
    return frozen(whole if np.array_equal(whole @ sensor_matrix, C) else T)

"""What a tracker's proof assumes of its machine."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box, Machine

_SAME_POINT = 1e-12  # two computers may differ by this share in the state at the operating point


@dataclass(frozen=True, eq=False)
class Assumptions:
    """A `Machine` with its actuator reduced to the facts that the proof uses.

    Every state, input and output of a tracker and its proof is measured from the operating point,
    and so are the limits and the range here.
    """

    A: Array
    B0: Array
    C: Array
    sector: tuple[float, float]
    lag: float
    error_A: Array
    error_B0: Array
    sensor_matrix: Array
    noise: Array
    step: Array
    additive: float
    time_invariant: bool  # apart from the additive term
    input_limits: Box  # inside the actuator's own saturation too
    output_range: Box
    origin: Array
    input_origin: Array
    load: Array
    dead_time: tuple[float, float]
    friction: float  # the most that it can be
    backlash: float
    gravity: float  # the most that it can be

    @classmethod
    def of(cls, machine: Machine) -> Assumptions:
        plant, sensor, actuator = machine.plant, machine.sensor, machine.actuator
        ends = (machine.input_limits.low, machine.input_limits.high)
        limits = np.clip(ends, -actuator.limit, actuator.limit) - plant.input_origin
        span = np.array([machine.output_range.low, machine.output_range.high])
        return cls(
            plant.A, plant.B0, plant.C, plant.sector, plant.lag, *plant.error_bounds,
            sensor.matrix, sensor.noise, sensor.step, actuator.additive,
            actuator.core.time_invariant,
            Box(*limits), Box(*(span - plant.C @ plant.origin)), plant.origin, plant.input_origin,
            np.zeros(plant.m) if plant.load is None else plant.load, plant.dead_time,
            plant.friction.static if plant.friction else 0.0, plant.backlash,
            plant.gravity.amplitude + plant.gravity.error if plant.gravity else 0.0,
        )  # fmt: skip

    @property
    def slope(self) -> float:
        """c, the centre of the sector."""
        return (self.sector[0] + self.sector[1]) / 2

    @property
    def spread(self) -> float:
        """The sector's half width."""
        return (self.sector[1] - self.sector[0]) / 2

    @cached_property
    def B(self) -> Array:
        """The nominal input matrix, c·B0."""
        return self.slope * self.B0

    @cached_property
    def key(self) -> bytes:
        """Equal for machines that can share a tracker."""
        arrays = [np.array(value, float) for value in astuple(self)]
        return b"".join(repr(array.shape).encode() + array.tobytes() for array in arrays)

    @cached_property
    def output_origin(self) -> Array:
        return self.C @ self.origin

    @cached_property
    def reading_error(self) -> Array:
        """How far each reading can be from S·x."""
        return self.noise + self.step / 2 + self.backlash

    @cached_property
    def reads_output(self) -> bool:
        return np.array_equal(self.sensor_matrix, self.C)

    def refusal(self, other: Assumptions, *, actuator: bool) -> str | None:
        """Why another machine is not covered. A controller does not know its `actuator`."""
        for name in ("A", "B0", "C", "sensor_matrix"):
            if not np.array_equal(getattr(other, name), own := getattr(self, name)):
                return f"the certificate is for another plant: its {name} is {own.tolist()}"
        if not self.sector[0] <= other.sector[0] <= other.sector[1] <= self.sector[1]:
            return f"the sector {list(other.sector)} is outside the certified {list(self.sector)}"
        own, point = (np.r_[each.origin, each.input_origin] for each in (self, other))
        if not np.allclose(own, point, rtol=_SAME_POINT, atol=0):
            return "the certificate is for another plant.operating_point"
        if not self.dead_time[0] <= other.dead_time[0] <= other.dead_time[1] <= self.dead_time[1]:
            return f"plant.dead_time is outside the certified {list(self.dead_time)}"
        sizes: dict[str, tuple[Any, Any]] = {
            "plant.load": (other.load, self.load),
            "plant.friction": (other.friction, self.friction),
            "plant.backlash": (other.backlash, self.backlash),
            "plant.gravity": (other.gravity, self.gravity),
            "plant.lag": (other.lag, self.lag),
            "plant.error.A": (other.error_A, self.error_A),
            "plant.error.B0": (other.error_B0, self.error_B0),
            "the sensor's error": (other.noise + other.step / 2, self.noise + self.step / 2),
            "the actuator's additive term": (actuator * other.additive, self.additive),
        }
        for name, (size, most) in sizes.items():
            if not np.all(size <= most):
                return f"{name} is above the certified {np.asarray(most).tolist()}"
        if actuator and self.time_invariant and not other.time_invariant:
            return "the certificate is for a time-invariant actuator, and this may vary in time"
        limits, covered = other.input_limits, self.input_limits
        if (limits.low > covered.low).any() or (limits.high < covered.high).any():
            return (
                f"the input limit is tighter than the certified one ({covered.to_dict() or None})"
            )
        allowed, certified = other.output_range, self.output_range
        if (allowed.low > certified.low).any() or (allowed.high < certified.high).any():
            return f"`range` is tighter than the certified one ({certified.to_dict() or None})"
        return None

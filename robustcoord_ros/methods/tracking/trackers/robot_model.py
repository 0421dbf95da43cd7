"""What the proofs of docs/theory/robots.md assume of a robot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Kinematics
from robustcoord_ros.robots.routes.precision import Precision, actuator_refusal

LOOK_AHEAD_REMEDY = "use its look-ahead point, with no `goal`, `heading` or `robot.output`"


@dataclass(frozen=True)
class RobotModel:
    """What the proof assumes. `noise` bounds the norm of the error in the measured centre."""

    base: Kinematics
    channels: int
    sector: tuple[float, float]
    lag: float
    additive: float
    noise: float
    centred: bool = False  # a differential drive's output is its centre, not its look-ahead point

    @classmethod
    def of(cls, machine: Machine, centred: bool = False) -> RobotModel:
        assert machine.base
        plant = machine.plant
        noise = float(np.linalg.norm(machine.sensor.error))
        additive = machine.actuator.additive
        centred = centred and not machine.base.holonomic
        return cls(machine.base, plant.p, plant.sector, plant.lag, additive, noise, centred)

    def precision(self, period: float, delay: float) -> Precision:
        known = (self.base, self.channels, self.sector, self.lag, self.additive, self.noise)
        return Precision(*known, period, delay)

    @property
    def ringing(self) -> float:
        """The total variation of the step response."""
        return (1 + self.base.overshoot) / (1 - self.base.overshoot)

    @property
    def point_error(self) -> float:
        """The bound on the error of the measured point, which a wrong heading moves too."""
        return self.noise + self.base.look_ahead * self.base.heading_error

    def free_speed(self, gain: float) -> float:
        """The largest command that the limit on turning does not shorten, whatever the noise."""
        sideways = self.base.look_ahead * self.base.max_turn_rate or math.inf
        top = self.base.max_speed
        return top if sideways >= top else sideways - gain * self.point_error

    def range_refusal(self) -> str | None:
        """Why the proofs, of arrival and of no collision, do not apply to these numbers."""
        if not (0 < self.sector[0] <= self.sector[1] and self.base.overshoot < 1):
            return "its sector is not a positive interval, or its overshoot is out of range"
        if self.base.sink_rate < 0:
            return "its sink rate is negative"
        if self.base.radius and self.base.overshoot and not self.base.holonomic:
            return "with a radius, only a holonomic robot may overshoot"
        if self.base.sink_rate and not (self.base.holonomic and self.channels == 3):
            return "only a drone sinks"
        if self.base.holonomic == (self.base.look_ahead > 0):
            return "its look-ahead distance does not suit its drive"
        if self.base.holonomic and not self.base.reverse:
            return "a holonomic robot must be able to reverse"
        if not 0 <= self.base.heading_error < math.pi / 4:
            return "its heading error is not below 45°"
        if self.centred and (self.base.holonomic or not self.base.radius):
            return "only a differential drive with a radius brings its centre to a place by a route"
        return None

    def output_refusal(self, centred: bool) -> str | None:
        """A holonomic robot has only one point."""
        if self.base.holonomic or centred == self.centred:
            return None
        if self.centred:
            return "the certificate is for the robot's centre, not its look-ahead point"
        return "the certificate is for the robot's look-ahead point, not its centre"

    def machine_refusal(self, machine: Machine, *, actuator: bool) -> str | None:
        if machine.base and machine.base.reverse != self.base.reverse:
            return f"the certificate is for `robot.reverse: {str(self.base.reverse).lower()}`"
        if machine.base and machine.base.heading_error != self.base.heading_error:
            return f"the certificate is for a robot.heading_error of {self.base.heading_error:g}"
        if machine.base != self.base or machine.plant.p != self.channels:
            return "the certificate is for a robot with another drive, radius or limits"
        if actuator and self.base.radius and machine.actuator.drifts:
            return (
                "the actuator moves the robot at a zero command, so it cannot be kept clear; "
                "describe the drive's error as a dead_zone or as quantized"
            )
        if actuator and self.centred and (reason := actuator_refusal(machine.actuator)):
            return f"{reason}; describe the drive's error as a dead_zone, or {LOOK_AHEAD_REMEDY}"
        other = RobotModel.of(machine)
        if not self.sector[0] <= other.sector[0] <= other.sector[1] <= self.sector[1]:
            return f"the sector {list(other.sector)} is outside the certified {list(self.sector)}"
        for name, size, most in (
            ("plant.lag", other.lag, self.lag),
            ("the sensor's error", other.noise, self.noise),
            ("the actuator's additive term", actuator * other.additive, self.additive),
        ):
            if size > most:
                return f"{name} is above the certified {most:g}"
        return None

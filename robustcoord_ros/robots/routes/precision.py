"""How precisely a robot can creep to a point, and how much room that takes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Kinematics
from robustcoord_ros.robots.steering import PREVIEW_TIME
from robustcoord_ros.robots.stopping import AT_REST, POSE_AGE

LEVELS = 5  # of width; the narrower its corridor, the slower a robot must go
CORNER = 1 / math.cos(math.pi / 8)  # how far an octagon's corner is, over its half-width
_SLACK = 1e-3  # metres, for what a standing robot may still travel, and for rounding
_LEAST_SPEED = 0.02  # m/s
_LEAST_TURN_RATE = 0.05  # rad/s
_OVER_DEAD_ZONE = 1.5
_LEAST_WIDTH = 0.02  # metres
# The widest corridor, over the stopping distance at top speed.
_DIFFERENTIAL_SHARE = 0.4
_HOLONOMIC_SHARE = 0.55  # its axes may stop one after the other
_OVERSHOOT_SHARE = 0.12  # that distance is far above the true one
_ROUNDS = 200


@dataclass(frozen=True)
class Precision:
    """The constants of docs/theory/routes.md. `noise` bounds the error of the measured centre."""

    base: Kinematics
    channels: int
    sector: tuple[float, float]
    lag: float
    additive: float
    noise: float
    period: float
    delay: float

    @classmethod
    def of(cls, machine: Machine, period: float, delay: float) -> Precision:
        assert machine.base
        plant = machine.plant
        noise = float(np.linalg.norm(machine.sensor.error))
        additive = machine.actuator.additive
        return cls(machine.base, plant.p, plant.sector, plant.lag, additive, noise, period, delay)

    @cached_property
    def creep_speed(self) -> float:
        least = min(_LEAST_SPEED, self.base.max_speed / 2)
        return max(_OVER_DEAD_ZONE * self.additive / self.sector[0], least)

    @cached_property
    def creep_turn(self) -> float:
        """On a differential drive's second channel."""
        least = min(_LEAST_TURN_RATE, self.base.max_turn_rate / 2) * self.base.look_ahead
        return max(_OVER_DEAD_ZONE * self.additive / self.sector[0], least)

    @cached_property
    def _stopping_terms(self) -> tuple[float, list[float]]:
        """A command m stops within m times the first, plus m² times its channel's second."""
        reaction = max(2 * self.period, self.base.timeout) + (1 + POSE_AGE) * self.delay
        swings = 2 if self.base.overshoot else 1
        gain = swings * self.sector[1]
        braking = gain / (2 * self.base.accelerations(self.channels))
        return gain * (swings * self.lag + reaction), braking.tolist()

    def stopping_distance(self, command: float, channel: int = 0) -> float:
        """D of the collision theorem's Lemma 1, if no command has been larger for a long time."""
        level = command + self.additive / self.sector[1]
        linear, squares = self._stopping_terms
        return level * (linear + level * squares[channel])

    def command_for(self, distance: float, channel: int = 0) -> float:
        """The largest command within the channel's limit that stops in this distance, or zero."""
        linear, squares = self._stopping_terms
        distance = max(distance, 0.0)
        level = 2 * distance / (linear + math.sqrt(linear**2 + 4 * squares[channel] * distance))
        return min(max(level - self.additive / self.sector[1], 0.0), self._limit(channel))

    def _limit(self, channel: int) -> float:
        base = self.base
        turns = channel == 1 and not base.holonomic
        return min(base.max_speed, base.look_ahead * base.max_turn_rate if turns else math.inf)

    @cached_property
    def creep_distance(self) -> float:
        return self.stopping_distance(self.creep_speed) + _SLACK

    @cached_property
    def creep_angle(self) -> float:
        """The angle that a differential drive may still turn after its slowest turn."""
        if self.base.holonomic:
            return 0.0
        return (self.stopping_distance(self.creep_turn, 1) + 2 * AT_REST) / self.base.look_ahead

    @cached_property
    def heading_tolerance(self) -> float:
        """How near its heading a turn on the spot leaves a differential drive."""
        if self.base.holonomic:
            return 0.0
        return self.creep_angle / 2 + self.base.heading_error + 4 * AT_REST / self.base.look_ahead

    def miss(self, distance: float) -> float:
        """How near a point a creep ends, if it begins within this distance of it."""
        if math.isinf(distance):
            return distance
        along = self.creep_distance / 2
        noise = self.noise
        if self.base.holonomic:
            misread = noise + self.base.heading_error * (distance + noise)
            return math.sqrt(self.channels) * (along + misread) + _SLACK
        if self.heading_tolerance >= math.pi / 4:
            return math.inf
        aside = noise + (distance + 2 * noise + along) * math.tan(self.heading_tolerance)
        return math.hypot(along + noise, aside) + _SLACK

    @cached_property
    def stride(self) -> float:
        """How far along its route the next point of a creep is."""
        return self.creep_distance

    @cached_property
    def widths(self) -> tuple[float, ...]:
        """The half-widths of the corridors that a plan may take, the widest first."""
        share = _HOLONOMIC_SHARE if self.base.holonomic else _DIFFERENTIAL_SHARE
        share = _OVERSHOOT_SHARE if self.base.overshoot else share
        widest = max(share * self.stopping_distance(self.base.max_speed), _LEAST_WIDTH)
        return tuple((np.geomspace(widest, _LEAST_WIDTH, LEVELS) + 2 * self.noise).tolist())

    @cached_property
    def strays(self) -> tuple[float, ...]:
        """How far from its route a robot can get, for each width; infinite if not bounded."""
        return tuple(self._farthest(max(CORNER * width, self.tolerance)) for width in self.widths)

    def _farthest(self, distance: float) -> float:
        """From the route, for a robot that begins to creep within this distance of it."""
        if math.isinf(distance):
            return distance
        first = distance + 2 * self.noise + _SLACK
        bound = first
        for _ in range(_ROUNDS):
            begins = max(first, self.miss(bound) + self.stride)
            reached = math.hypot(begins, self.miss(bound)) if self.base.holonomic else begins
            if reached <= bound:
                return bound
            bound = reached + 1e-5
        return math.inf

    @cached_property
    def tolerance(self) -> float:
        """How near its point any creep ends, such as the last; infinite if that is not bounded."""
        distance = CORNER * self.widths[0]
        for _ in range(_ROUNDS):
            if (missed := self.miss(self._farthest(distance))) <= distance:
                return missed
            distance = missed + _SLACK
        return math.inf

    @cached_property
    def creep_reach(self) -> float:
        """The most that a creeping robot can advance in any direction."""
        if self.base.holonomic:
            return math.sqrt(self.channels) * self.creep_distance
        return self.creep_distance + self.stopping_distance(0.0)

    @property
    def turn_refusal(self) -> str | None:
        if self.creep_turn > self._limit(1):
            return "its actuator's dead zone is too wide for its limits on speed and turn rate"
        return None

    @cached_property
    def refusal(self) -> str | None:
        """Why the lemmas on creeping do not hold for this robot."""
        base = self.base
        if self.channels > 2:
            return "the proof is for robots on the floor, and not for drones"
        if base.overshoot:
            return "the proof is for a speed that does not overshoot"
        speed = self.creep_speed * (math.sqrt(2) if base.holonomic else 1)
        if speed > base.max_speed:
            return "its actuator's dead zone is too wide for its limit on speed"
        if not base.holonomic and self.turn_refusal:
            return self.turn_refusal
        preview = self.stopping_distance(base.max_speed) + PREVIEW_TIME * base.max_speed / 2
        if preview < self.creep_reach + 2 * self.noise + _SLACK:
            return "its sensor's error is too large for its top speed"
        if not math.isfinite(self.tolerance):
            return "its heading is too uncertain for it to creep to a point"
        return None


def actuator_refusal(actuator: Actuator) -> str | None:
    """The lemmas need an actuator that leaves a zero as it is, and never reverses a command."""
    if actuator.drifts or actuator.core.additive:
        return "its actuator may move it against a small command"
    return None

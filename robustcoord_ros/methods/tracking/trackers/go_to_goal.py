"""A robot's tracker, which heads straight for the plan, and its proof: docs/theory/robots.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robustcoord_ros.methods.tracking.trackers import overshoot
from robustcoord_ros.methods.tracking.trackers.pursuit import Pursuit
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import SINK_MEMORY

_ITERATIONS = 400  # each gives a true bound, and a smaller one than the last
_TARGET_PERIOD = 0.1  # seconds for which a sample of a moving target may be held


@dataclass(frozen=True, eq=False)
class GoToGoal:
    """The command is `gain` times the distance to the plan, shortened to the robot's top speed.

    The bound holds for a robot whose commands end up below `capture`. At top speed, all do.
    """

    model: RobotModel
    period: float
    delay: float
    gain: float
    capture: float

    may_clip: ClassVar[bool] = True
    tube: ClassVar[None] = None  # the robot is ahead of no reference
    keeps_range: ClassVar[None] = None

    @property
    def _sector(self) -> tuple[float, float]:
        """A differential drive that overshoots is taken to have the sector's middle as its gain."""
        base = self.model.base
        middle = sum(self.model.sector) / 2
        return (middle, middle) if base.overshoot and not base.holonomic else self.model.sector

    def excess(self, command: Any) -> dict[str, Any]:
        """By cause, how far the velocity can be from a gain times commands of this size."""
        known, base, h, k = self.model, self.model.base, self.period, self.gain
        beta = self._sector[1]
        misread = k * known.point_error
        misturned = base.heading_error * (command + misread)
        varying = (known.sector[1] - beta) * (command + misread)
        additive = known.additive + varying
        ringing = known.ringing
        spread = ringing * math.sqrt(known.channels)
        noise = beta * k * known.point_error
        slowest = base.accelerations(known.channels).min()
        ramp = spread * (2 * (command + misread) / slowest + h) if slowest < math.inf else 0
        ages = {"lag": known.lag + ramp, "delay": self.delay, "sampling": 2 * h}
        age = sum(ages.values())
        given = beta * command + noise + additive
        turning = 0.0 if base.holonomic else command * ringing * given / base.look_ahead
        rest = spread * (noise + additive + beta * misturned) + beta * age * turning
        slack = np.maximum(1 - beta * age * k, 1e-100)

        def speed_with(sinking: Any) -> Any:
            """At most `given` on each channel, and at most β·command plus the excess."""
            solved = (beta * command + rest + ringing * sinking) / slack
            return np.minimum(spread * (given + sinking), solved)

        def sinking_for(amplitude: Any) -> Any:
            """Under a limit on acceleration, each horizontal axis may follow another command."""
            return base.sinking(amplitude + misread) * (2 if slowest < math.inf else 1)

        # A drone that is slow has commands that change little, so it hardly tilts.
        change = k * speed_with(sinking_for(command)) * (age - known.lag + SINK_MEMORY)
        sinking = sinking_for(np.minimum(command, change / 2 + misturned))
        speed = speed_with(sinking)
        found = {cause: beta * time * (k * speed + turning) for cause, time in ages.items()}
        if base.sink_rate:
            found["sinking"] = ringing * sinking
        if beta < known.sector[1]:
            found["sector"] = spread * varying
        if base.heading_error:
            found["heading_error"] = spread * beta * (misread - k * known.noise + misturned)
        sensor = beta * k * known.noise
        return found | {"additive": spread * known.additive, "sensor_noise": spread * sensor}

    def next_bound(self, command: Any) -> Any:
        """If commands end up below this, they also end up below the result."""
        return sum(self.excess(command).values()) / self._sector[0]

    @cached_property
    def budget(self) -> dict[str, float]:
        """What each cause adds to ε."""
        command = self.capture if self.model.additive or self.model.point_error else 0.0
        for _ in range(_ITERATIONS * bool(command)):
            command = min(command, float(self.next_bound(command)))
        scale = self._sector[0] * self.gain
        found = {cause: float(size) / scale for cause, size in self.excess(command).items()}
        if (more := self.varying_bound - sum(found.values())) > 0:
            found["sector"] = more
        return found

    @property
    def varying_bound(self) -> float:
        """The bound on the steady error under a gain that varies, or 0 if `excess` covers that."""
        known = self.model
        if known.base.holonomic and known.base.overshoot and known.sector[0] < known.sector[1]:
            return overshoot.steady_error(known, self.period, self.delay, self.gain, self.capture)
        return 0.0

    @property
    def arrives_within(self) -> float:
        """The distance from its goal within which the robot must stay for ε to hold."""
        return math.inf if self.capture >= self.model.base.max_speed else self.capture / self.gain

    @property
    def rate(self) -> float:
        return self.model.sector[0] * self.model.base.max_speed

    @property
    def lead(self) -> tuple[float, float]:
        """t₁ and t₂ of the target r + t₁ṙ + t₂r̈, for a reference r that is known ahead."""
        return 2 / (sum(self.model.sector) * self.gain), 0.0

    def moving_error(self, speed: float, acceleration: float, start: float = 0.0) -> float:
        """The distance from a reference within these bounds, with feed-forward; NaN if unproved.

        It holds in the limit, for a robot that is at first up to `start` from the reference.
        """
        bound = self._pursuit(speed, start).with_feed_forward(acceleration)
        return bound if self.model.base.reverse and bound < math.inf else math.nan

    def lag_behind(self, speed: float) -> float:
        """The distance from any target that moves no faster, with none; NaN if unproved."""
        stair = _TARGET_PERIOD * speed
        bound = self._pursuit(speed).with_offset(stair) + stair
        return bound if self.model.base.reverse and bound < math.inf else math.nan

    def _pursuit(self, speed: float, start: float = 0.0) -> Pursuit:
        return Pursuit(self.model, self.period, self.delay, self.gain, speed, start)

    @property
    def decay_rate(self) -> float:
        """An estimate, in 1/s."""
        return self.model.sector[0] * self.gain

    @property
    def numbers(self) -> list[Array]:
        return [np.array([self.gain, self.model.base.max_speed])]

    @property
    def refusal_note(self) -> str:
        """Ends a refusal, since the first release with robots proved less for an overshoot."""
        note = ", for a robot that overshoots and whose gain may vary; certify it again"
        return note if self.model.base.overshoot else ""

    def proof_refusal(self) -> str | None:
        if reason := self.model.range_refusal():
            return reason
        if not self.model.base.reverse:
            return "its proof is for a robot that reverses"
        if not self.gain > 0:
            return "its gain is out of range"
        if not 0 < self.capture <= self.model.free_speed(self.gain):
            return "its proof is for commands that the robot's limits would shorten"
        contracts = self.next_bound(self.capture) < self.capture * (1 - 1e-6)
        if not (contracts and math.isfinite(self.varying_bound)):
            return "its loop gain is not below 1" + self.refusal_note
        return None

    def budgets(self, goals: Array, radius: float) -> list[dict[str, float]]:
        """A robot needs no input to stand anywhere, so the goal does not matter."""
        return [self.budget] * goals.shape[1]

    def machine_refusal(self, machine: Machine, *, actuator: bool) -> str | None:
        return self.model.machine_refusal(machine, actuator=actuator)

    def reading_refusal(self, reading: Array) -> None:
        """Any start will do."""

    def start_refusal(self, starts: Array) -> None:
        """Any start will do."""


class GoToGoalRows:
    """Any number of robots with one `GoToGoal`. A law uses it as it does `TrackerRows`."""

    clipped = False  # full speed is no fault

    def __init__(self, go_to_goal: GoToGoal, rows: int) -> None:
        self._gain = go_to_goal.gain
        self._speed = go_to_goal.model.base.max_speed
        self.readings = go_to_goal.model.channels
        self.estimate, self.reference, self.inputs = np.zeros((3, rows, self.readings))

    def start(self, readings: Array, rows: Any = slice(None)) -> None:
        self.estimate[rows] = self.reference[rows] = readings
        self.inputs[rows] = 0

    def step(self, readings: Array, targets: Array) -> None:
        self.estimate[:] = readings
        self.reference[:] = targets
        gap = self.reference - self.estimate
        distance = np.sqrt((gap * gap).sum(axis=1, keepdims=True))
        self.inputs = gap * (self._speed / np.maximum(distance, self._speed / self._gain))

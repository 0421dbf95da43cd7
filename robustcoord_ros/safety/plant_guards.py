"""The guards that watch a plant: for one agent in its node, and for many in the simulator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.guards import Guards
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.linear_view import LinearView
from robustcoord_ros.safety.model_guard import CELL, ModelGuard
from robustcoord_ros.safety.oscillation import OscillationGuard
from robustcoord_ros.safety.output_range import RangeGuard
from robustcoord_ros.safety.readings import SensorAllowance, watched_outputs
from robustcoord_ros.safety.saturation import Limits, SaturationGuard, saturation_levels
from robustcoord_ros.safety.trip import Trip

# Oscillation and saturation are slow matters, judged at every third sample. The number is odd so
# that a signal which alternates from one sample to the next still does.
_STRIDE = 3


class PlantGuards:
    """Watches `rows` agents that have the same machine and are sampled together.

    Parameters
    ----------
    travel
        The farthest that an output has to go, or 0 if that is not known. It grows when an
        output follows its reference farther.
    bound
        The certified bound on the error, given the seconds since the plant was first driven.
    latency
        The seconds by which a command may act, or a reading come, later than the samples say.
    """

    def __init__(
        self,
        settings: Guards,
        machine: Machine,
        period: float,
        travel: float,
        bound: Callable[[float], float],
        *,
        rows: int = 1,
        latency: float = 0.0,
    ) -> None:
        if machine.base:  # its channels are watched, and those go back and forth as it steers
            settings = replace(settings, oscillation=0.0, saturation=0.0)
        count = machine.readings
        m = machine.plant.m
        self.sensor = sensor = SensorAllowance(machine, travel, rows)
        self._outputs = T = watched_outputs(machine).T
        self._levels = saturation_levels(machine.actuator, m)
        self._limits = Limits(machine)
        self._model = self._oscillation = self._saturation = self._range = None
        if settings.model:
            self._model = ModelGuard(machine, period, latency, settings.model, sensor, rows)
        self._travel = travel
        self._measures_output = machine.measures_output
        self._in_place = machine.measures_output and not machine.base  # a robot reads channels
        self._start: Array | None = None  # of the watched outputs
        self._origin: Array | None = None  # of the reference
        if settings.oscillation:
            self._oscillation = OscillationGuard(
                settings.oscillation,
                self._output_travel(),
                LinearView(machine).error @ abs(T),
                lambda: bound(self._driven * period),
                lambda: bound(math.inf),
                machine.measures_output,
            )
        if settings.saturation and self._limits.ends.bounded:
            spacing = _STRIDE * period
            self._saturation = SaturationGuard(machine, self._limits, settings.saturation, spacing)
        if settings.range and machine.output_range.bounded:
            self._range = RangeGuard(machine, period, latency, travel)
        self._reference: Array | None = None
        # A cell of samples, after the two before it.
        self._readings, self._guessed = np.zeros((2, rows, CELL + 2, count))
        self._inputs = np.zeros((rows, CELL + 2, m))
        self._driven = self._taken = 0  # samples in all, and since the last restart

    def rearm(self) -> None:
        """The user has resumed the fleet: judge it afresh."""
        self.restart()
        for guard in (self._model, self._range):
            if guard:
                guard.rearm()

    def restart(self) -> None:
        """The next sample does not continue those before."""
        self._taken = 0
        for guard in (self._model, self._oscillation, self._saturation, self._range):
            if guard:
                guard.restart()

    def retarget(self) -> None:
        """The optimum has moved, so a new swing says nothing of the loop's stability."""
        if self._oscillation:
            self._oscillation.restart()

    def follow(self, reference: Array) -> None:
        """Where a mission wants the outputs now, as (rows, outputs). It holds until the next."""
        self._reference = reference
        if self._origin is None:
            self._origin = reference

    def observe_idle(self, readings: Array) -> Trip | None:
        """Take a sample of a plant that is not driven, which someone may be moving by hand."""
        if self._taken:
            self.restart()
        return self._range.observe(readings, 0 * self._inputs[:, 0]) if self._range else None

    def observe(self, readings: Array, inputs: Array, periods: int = 1) -> Trip | None:
        """Take the readings, and the commands in force, `periods` after the last sample."""
        if periods > 1 and self._taken:
            if self._range:
                self._range.restart()
            if trip := self._fill(readings, inputs, periods):
                return trip
        trip = self._take(readings, inputs, 0.0)
        if self._range:
            trip = trip or self._range.observe(readings, inputs)
        if self._driven % _STRIDE == 0:
            trip = trip or self._judge_motion(readings @ self._outputs, inputs)
        return trip

    def _fill(self, readings: Array, inputs: Array, periods: int) -> Trip | None:
        """Interpolate the missed samples. The command in the gap is either end's, so they take
        turns, which the model guard reads as not knowing which."""
        slot = (self._taken - 1) % CELL + 2
        last = self._readings[:, slot].copy()
        ends = (self._inputs[:, slot].copy(), inputs)
        bend = abs(readings - last - periods * (last - self._readings[:, slot - 1])) / 2
        for index in range(1, periods):
            between = last + (readings - last) * (index / periods)
            if trip := self._take(between, ends[index % 2], bend):
                return trip
        return None

    def _take(self, readings: Array, inputs: Array, guessed: Array | float) -> Trip | None:
        slot = self._taken % CELL + 2
        if not self._taken:
            self._readings[:] = readings[:, None]
            self._inputs[:] = inputs[:, None]
            self._guessed[:] = 0
        elif slot == 2:
            for kept in (self._readings, self._inputs, self._guessed):
                kept[:, :2] = kept[:, -2:]
        self._readings[:, slot] = readings
        self._inputs[:, slot] = inputs
        self._guessed[:, slot] = guessed
        self._taken += 1
        self._driven += 1
        if slot <= CELL:
            return None
        real = (self._guessed[:, 2:] == 0) & (self._guessed[:, 1:-1] == 0)
        self.sensor.learn((self._readings[:, 2:] - self._readings[:, 1:-1]) * real)
        if not self._model:
            return None
        given = np.minimum(np.maximum(self._inputs, -self._levels), self._levels)
        return self._model.observe(self._readings, given, self._guessed[:, 2:])

    def _judge_motion(self, y: Array, inputs: Array) -> Trip | None:
        side = self._limits.side(inputs) if self._limits.ends.bounded else None
        if self._start is None:
            self._start = y
        if (reference := self._reference) is not None:
            origin = self._start if self._in_place else self._origin
            # Neither a wild reference nor a runaway may widen the allowances by itself.
            self._widen(min(abs(reference - origin).max(), abs(y - self._start).max()))
        if self._oscillation:
            saturated = None if side is None else np.asarray(side.any(axis=1))
            if trip := self._oscillation.observe(y, saturated, self._output_step, reference):
                return trip
        if self._saturation and side is not None:
            return self._saturation.observe(y, side, reference)
        return None

    def _widen(self, travel: float) -> None:
        if travel > self._travel:
            self._travel = travel
            self.sensor.set_travel(travel)
            if self._oscillation:
                self._oscillation.set_travel(self._output_travel())

    def _output_travel(self) -> Array:
        count = self._outputs.shape[1]
        return np.full(count, self._travel) if self._measures_output else self.sensor.travel

    def _output_step(self) -> Array:
        return self.sensor.flicker @ abs(self._outputs)


def whole_samples(elapsed: float, period: float, carried: float) -> tuple[int, float]:
    """The periods since the last sample, and the fraction to carry so that no time is lost."""
    periods = elapsed / period + carried
    whole = math.floor(periods + 0.5)
    return whole, periods - whole

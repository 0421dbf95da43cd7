"""The guards `model` and `sign`: does the measurement follow the input?"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.coupling import Coupling
from robustcoord_ros.safety.readings import SensorAllowance
from robustcoord_ros.safety.stuck_sensor import StuckSensor, runs_away
from robustcoord_ros.safety.trip import Trip
from robustcoord_ros.safety.window import Bound, Window, signals

# Each window's cell has this many of the one before, and the first has one period. A short window
# sees a fast runaway in time, and a long one sees a drift that noise hides from the others. The
# shortest is too easily misled by a small delay to judge anything but the sign.
CELL = 4
_WINDOWS = 5
_STRIKES = 2  # checks in a row that must fail
_SIGN_SAMPLES = 256  # after a start, for which the shortest window is used at most
_BLIND_STRIKES = 25  # the same, while nothing is known of a sensor's step
# Of the largest command so far: this much may be lost to friction or a load that is not declared.
_LOST = 0.1

_FROZEN = (
    "the measurement does not follow the input: {} has stopped changing; check the sensor and the "
    "actuator's power, and free the machine; if it only sticks, declare or raise plant.friction"
)
_MISMATCH = (
    "the measurement does not follow the input as the model says; check the sensor, the wiring and "
    "the power, then A, B0, the sector and plant.operating_point, and declare any plant.lag, "
    "plant.dead_time, plant.load, plant.friction or plant.gravity"
)
_REVERSED = (
    "the measurement moves against the input, so a sign is wrong; swap the actuator's leads or the "
    "sensor's, or correct the sign of B0"
)


@lru_cache(maxsize=64)
def _relations(
    machine: Machine, period: float, cell: int, latency: float, tolerance: float
) -> tuple[Window, Bound | None]:
    window = Window(machine, period, cell, latency)
    plant = machine.plant
    slopes = plant.alpha / tolerance, plant.beta * tolerance
    return window, window.parity(slopes) if window.usable else None


def _drifting_span(machine: Machine) -> Array:
    """An operating point drifts, as with a room's temperature, however small the commands are.
    So for such a machine the input's limit counts as the largest command."""
    limit = machine.input_limits.peak
    return np.where(np.isfinite(limit) & bool(machine.plant.operating_point), limit, 0.0)


class _Level:
    """One window's history. Its cells also make up those of the next."""

    def __init__(self, window: Window, bound: Bound | None, rows: int, width: int) -> None:
        self.window = window
        self.bound = bound
        self.history = np.zeros((rows, window.length if bound else CELL, width))
        self.filled = 0
        self.strikes = np.zeros(rows, dtype=int)
        # For each row and relation: whether the data has ever ruled out a reversed sign.
        self.sign_confirmed = np.zeros((rows, len(bound.constant) if bound else 0), dtype=bool)

    def push(self, cells: Array) -> bool:
        """Return whether the history is full."""
        count = cells.shape[1]
        self.history[:, :-count] = self.history[:, count:]
        self.history[:, -count:] = cells
        self.filled += count
        return bool(self.sign_confirmed.size) and self.filled >= self.window.length


class ModelGuard:
    """Tests parity relations over windows of several lengths, for rows of like agents.

    The sector is widened by the factor `tolerance` each way, so that a model that is merely
    inexact is left to the sector monitor and the verdict.
    """

    def __init__(
        self,
        machine: Machine,
        period: float,
        latency: float,
        tolerance: float,
        sensor: SensorAllowance,
        rows: int,
    ) -> None:
        self._sensor = sensor
        self._count = machine.readings
        m = machine.plant.m
        self._coupling = Coupling(machine.base, period, rows) if machine.base else None
        relations = [
            _relations(machine, period, CELL**power, latency, tolerance)
            for power in range(_WINDOWS)
        ]
        self._view = relations[0][0].view
        friction = machine.plant.friction
        self._sinking = np.maximum(self._view.load - (friction.coulomb if friction else 0.0), 0.0)
        self._signals = relations[0][0].width
        # After the signals come a robot's coupling, and how much each reading moved.
        width = self._signals + (m if machine.base else 0) + self._count
        self._shortest, *self._levels = (_Level(*each, rows, width) for each in relations)
        self._tolerance = tolerance
        self._is_arm = bool(machine.plant.gravity)
        self._lost = _LOST * machine.plant.alpha / tolerance
        self._peak = np.zeros((rows, m))
        self._drift = self._lost * _drifting_span(machine)
        self._stuck = StuckSensor(rows, self._count) if runs_away(machine.plant, period) else None

    def rearm(self) -> None:
        for level in (self._shortest, *self._levels):
            level.sign_confirmed[:] = False

    def restart(self) -> None:
        """The next samples do not continue those before."""
        for level in (self._shortest, *self._levels):
            level.filled = level.strikes[:] = 0
        for part in (self._stuck, self._coupling):
            if part:
                part.restart()

    def observe(self, readings: Array, inputs: Array, guessed: Array) -> Trip | None:
        """Take `CELL` samples, as (rows, samples, entries), with the two before them.

        `guessed` is the further error of readings that were interpolated.
        """
        changes = readings[:, 1:] - readings[:, :-1]
        if self._stuck and len(rows := self._stuck.observe(changes, self._sensor.flicker)):
            return Trip("model", _FROZEN.format("the reading"), int(rows[0]))
        # Second differences are far larger than the noise that is left in a window's mean.
        roughness = abs(changes[:, 1:] - changes[:, :-1]) + guessed
        taken = signals(self._view, readings[:, 1:], roughness, inputs[:, 1:])
        coupled = [self._coupling.observe(inputs[:, 1:])] if self._coupling else []
        cells = np.concatenate([taken, *coupled, abs(changes[:, 1:])], axis=-1)
        np.maximum(self._peak, abs(inputs[:, -1]), out=self._peak)
        undecided = (
            not self._shortest.sign_confirmed.all() and self._shortest.filled < _SIGN_SAMPLES
        )
        if undecided and self._shortest.push(cells) and (trip := self._check(self._shortest)):
            return trip
        for level in self._levels:
            full = level.push(cells.sum(axis=1, keepdims=True) / CELL)
            if full and (trip := self._check(level)):
                return trip
            if level.filled % CELL:
                break
            cells = level.history[:, -CELL:]
        return None

    def _check(self, level: _Level) -> Trip | None:
        bound = level.bound
        count = self._count
        assert bound
        history = level.history[..., : self._signals]
        moved = level.history[..., -count:]
        measured, forced, spread, noise, rest = level.window.terms(
            bound, history, self._sensor.error
        )
        lost = self._lost * self._peak @ bound.by_input
        # Where the readings have not changed at all and show no input, no gain explains them, so
        # the tolerance does not apply. Nor may a lost input hide a drift as long as the travel.
        # An arm's readings always show its weight, which would hide a frozen sensor.
        unmoved = moved.sum(axis=1) @ bound.by_reading == 0
        idle = unmoved & (abs(measured) <= noise)
        still = unmoved if self._is_arm else idle
        # A machine without power may follow its load, so only more than that can show a sign.
        powered = abs(measured) >= self._sinking @ bound.by_input
        if still.any():
            most = self._sensor.travel / 2 @ bound.by_reading
            lost = np.where(idle & (most > 0), np.minimum(lost, most), lost)
            measured, rest = np.where(still, 1 / self._tolerance, 1.0) * (measured, rest)
        allowed = spread + rest + np.maximum(lost, self._drift @ bound.by_input)
        if self._coupling:
            coupled = level.history[..., self._signals : -count].max(axis=1)
            allowed += np.where(still, 0.0, coupled @ bound.by_input)
        failed = abs(forced - measured) > allowed
        level.sign_confirmed |= abs(forced + measured) > allowed
        if level is self._shortest:
            failed &= ~level.sign_confirmed
        level.strikes = (level.strikes + 1) * failed.any(axis=1)
        if level.strikes.max() < _STRIKES:
            return None
        needed = np.where(self._sensor.unknown, _BLIND_STRIKES, _STRIKES)
        for row in np.flatnonzero(level.strikes >= needed)[:1].tolist():
            involved = bound.by_reading[:, failed[row]].any(axis=1)
            stuck = (moved[row, -level.window.cells // 2 :].sum(axis=0) == 0) & involved
            sign_confirmed = level.sign_confirmed[row] | self._sign_is_confirmed(row)
            froze = stuck[involved].all() or (stuck & self._sensor.has_changed[row]).any()
            if (failed[row] & powered[row] & ~sign_confirmed).any() and not froze:
                return Trip("sign", _REVERSED, row)
            if level is self._shortest:
                return None
            if stuck.any():
                name = f"reading {stuck.argmax() + 1}" if count > 1 else "the reading"
                return Trip("model", _FROZEN.format(name), row)
            return Trip("model", _MISMATCH, row)
        return None

    def _sign_is_confirmed(self, row: int) -> bool:
        """Whether some window has ruled out a reversed sign for every relation."""
        return any(
            level.sign_confirmed.size and level.sign_confirmed[row].all() for level in self._levels
        )

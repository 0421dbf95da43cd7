"""Plants that have more than a linear model and a lag, for every simulator and emulated board."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from robustcoord_ros.model.actuators import Actuator, ConstantGain
from robustcoord_ros.model.arrays import Array, batches
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.simulation.forced_flow import ForcedFlow
from robustcoord_ros.simulation.function_flow import FunctionFlow
from robustcoord_ros.simulation.held_plant import GAUSS

_FEWEST_STEPS, _MOST_STEPS = 4, 20  # in a period, unless one is exact
_STEP = 0.02  # as a share of the shortest time constant
_STEP_OF_LAG = 0.2
_DIGITS = 8  # of a time in periods, so that rounding makes no new length of step


def has_effects(truth: Plant) -> bool:
    return bool(truth.effects or truth.function)


def likeness(truth: Plant, period: float) -> Hashable:
    """Plants for which this is equal can be the rows of one `EffectPlant`."""
    parts = (truth.lag, truth.friction, truth.gravity, truth.backlash, truth.function)
    sizes = truth.B0.shape, truth.C.tobytes()
    return sizes, tuple(map(bool, parts)), truth.dead_time[1], _steps(truth, period)


def _steps(truth: Plant, period: float) -> int:
    """Into how many steps a period is cut. A function's integrator cuts those further."""
    if not (truth.friction or truth.gravity or truth.backlash):
        return 1
    if truth.function:
        return _FEWEST_STEPS
    spring = truth.gravity.slope * truth.B0 @ truth.C if truth.gravity else 0
    steps = period * abs(np.linalg.eigvals([truth.A, truth.A - spring])).max() / _STEP
    if truth.lag and truth.friction:
        steps = max(steps, period / truth.lag / _STEP_OF_LAG)
    return math.ceil(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS))


class EffectPlant:
    """Rows are agents. A command passes the longest dead time, the actuator and the lag.

    A state has the model's entries, and then the lag's. The first is `start`, before which the
    input was zero. The true output is C x + `play`: it stays where it is until C x has moved half
    the backlash away from it.
    """

    def __init__(
        self,
        period: float,
        numbers: Sequence[int],
        models: Sequence[Plant],
        truths: Sequence[Plant],
        actuators: Sequence[Actuator],
        x0: Array,
    ) -> None:
        first = truths[0]
        self._period = period
        self._dead_time = first.dead_time[1]
        self._waiting: deque[tuple[float, Array]] = deque()  # commands, and when they will act
        self._acting = np.zeros((len(truths), first.m))
        self._actuators = batches(actuators)
        # An unknown actuator is simulated as a constant gain, though it may be declared to vary.
        self._steady = all(a.time_invariant or isinstance(a, ConstantGain) for a in actuators)
        self._steps = max(_steps(first, period), 1 if self._steady else _FEWEST_STEPS)
        self._held = np.array(list(map(_held, truths, actuators)))
        self.start = np.hstack([x0, -self._held]) if first.lag else np.array(x0)
        self._C = first.with_lag_states().C
        self._half_play = np.array([[truth.backlash / 2] for truth in truths])
        self.play = np.zeros((len(truths), first.p))
        self._flow: FunctionFlow | ForcedFlow
        if first.function:
            self._flow = FunctionFlow(truths, numbers, self.start, period)
        else:
            origins = np.array(list(map(Plant.origin_of, models, truths)))
            self._flow = ForcedFlow(truths, origins, self.start, period)

    def step(self, x: Array, u: Array, t: float) -> tuple[Array, Array]:
        """The states one period after t, and the mean of φ(u), with no dead time and no lag."""
        applied = np.zeros(u.shape)
        for point, weight in ((0.0, 1.0),) if self._steady else GAUSS:
            applied += weight * _apply(self._actuators, u, t + point * self._period)
        return self.advance(x, u, t, self._period), applied

    def advance(self, x: Array, u: Array, t: float, seconds: float) -> Array:
        """The states at t + `seconds`, if u is commanded from t on."""
        self._waiting.append((t + self._dead_time, np.array(u)))
        has_play = self._half_play.any()
        for drive, start, length in self._held_drives(t, seconds):
            before, x = x, self._flow.step(x, drive, start, length)
            if has_play:
                behind = self.play - (x - before) @ self._C.T
                self.play = np.minimum(np.maximum(behind, -self._half_play), self._half_play)
        return x

    def _held_drives(self, t: float, seconds: float) -> Iterator[tuple[Array, float, float]]:
        """For each step: the lag's input, the step's start, and its length."""
        done, whole = 0.0, round(seconds / self._period, _DIGITS)
        while done < whole:
            due = (
                round((self._waiting[0][0] - t) / self._period, _DIGITS) if self._waiting else whole
            )
            if due <= done:
                self._acting = self._waiting.popleft()[1]
                continue
            until = min(due, whole)
            steps = math.ceil((until - done) * self._steps * (1 - 1e-9))
            length = (until - done) * self._period / steps
            for step in range(steps):
                start = t + done * self._period + step * length
                if step == 0 or not self._steady:
                    drive = _apply(self._actuators, self._acting, start + length / 2)
                    drive -= self._held
                yield drive, start, length
            done = until


def _apply(actuators: list[tuple[Array | slice, Actuator]], u: Array, t: float) -> Array:
    output = np.zeros(u.shape)
    for rows, batch in actuators:
        output[rows] = batch.apply(u[rows], t)
    return output


def _held(truth: Plant, actuator: Actuator) -> Array:
    """The force that holds the operating point. It is constant, even if the gain is not."""
    if actuator.core.time_invariant and truth.input_origin.any():
        return actuator.core.apply(truth.input_origin, 0.0)
    return (truth.alpha + truth.beta) / 2 * truth.input_origin

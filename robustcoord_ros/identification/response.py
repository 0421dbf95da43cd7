"""The models that are fitted, and their response to a recorded input."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import lfilter

from robustcoord_ros.identification.readings import STILL, standing
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import discretise
from robustcoord_ros.model.record import Record

_CELLS = 4  # steps of the simulation in a sampling period
_GRIP = 4.0  # times the sliding friction: the most that may hold a machine seen to stand still


class Model(NamedTuple):
    """ẏ = −a0 z + gain v for order 1, and ÿ = −a0 z − a1 ẏ + gain v for order 2.

    z is y − `rest`. v is the input after the delay, the dead zone and the lag, plus the load, less
    the weight and dry friction. All of those are in the input's units.
    """

    order: int
    gain: float = 1.0
    reverse: float = 0.0  # the share by which negative inputs are stronger
    a0: float = 0.0
    a1: float = 0.0
    rest: float = 0.0
    dead_zone: float = 0.0
    friction: float = 0.0
    load: float = 0.0
    weight: float = 0.0  # takes weight · sin(2π (y − lowest) / turn) from the input
    lowest: float = 0.0
    turn: float = 2 * math.pi
    delay: float = 0.0
    lag: float = 0.0

    @property
    def slowest(self) -> float:
        """The longest time constant, which is infinite unless the output settles."""
        rate = self.a0 if self.order == 1 else -np.roots([1, self.a1, self.a0]).real.max()
        return 1 / rate if rate > 0 else math.inf

    def matrices(self) -> tuple[Array, Array]:
        """(A, B0), with the output and its rate as the state."""
        if self.order == 1:
            return np.array([[-self.a0]]), np.array([[self.gain]])
        return np.array([[0, 1], [-self.a0, -self.a1]]), np.array([[0], [self.gain]])

    def free_responses(self, time: Array) -> list[Array]:
        """A basis of the outputs that an initial state can cause."""
        if self.order == 1:
            return [np.exp(-self.a0 * time)]
        half = self.a1 / 2
        square = half**2 - self.a0
        split = max(math.sqrt(abs(square)), 1e-6 / time.max())  # a double pole has the same limit
        if square < 0:
            decay = np.exp(-half * time)
            return [decay * np.cos(split * time), decay * np.sin(split * time)]
        slow = np.exp((split - half) * time)
        return [slow, slow * np.expm1(-2 * split * time)]

    def linear_response(self, v: Array, step: float) -> Array:
        """The output from rest, at the start of each step over which v is held."""
        Ad, Bd = discretise(*self._replace(gain=1.0).matrices(), step)
        if self.order == 1:
            return self.gain * lfilter([0, Bd[0, 0]], [1, -Ad[0, 0]], v)
        numerator = [0, Bd[0, 0], Ad[0, 1] * Bd[1, 0] - Ad[1, 1] * Bd[0, 0]]
        return self.gain * lfilter(numerator, [1, -np.trace(Ad), math.exp(-self.a1 * step)], v)


class Simulator:
    """Simulates on an even grid, and reads the result at `time`, which need not be even.

    The first input is taken to have acted for long, unless the record starts `from_rest`.
    """

    def __init__(self, record: Record, time: Array, from_rest: bool) -> None:
        self.step = (time[-1] - time[0]) / (_CELLS * (len(time) - 1))
        self.grid = time[0] + self.step * np.arange(-1, _CELLS * (len(time) - 1) + 5)
        self.middles = self.grid[1:] - self.step / 2
        self.measured = PchipInterpolator(record.time, record.y)(
            np.clip(self.middles, *time[[0, -1]])
        )
        still = standing(np.interp(time, record.time, record.y))
        self.standing = still[np.maximum(np.searchsorted(time, self.middles) - 1, 0)]
        # In the last readings of a standstill, the machine may have begun to move unseen.
        cells = np.arange(len(self.middles))
        self._last_standing = np.maximum.accumulate(cells * self.standing)
        self._leaving = cells - self._last_standing <= (STILL - 2) * _CELLS
        changes = np.flatnonzero(np.diff(record.u, prepend=np.nan))
        self._levels = np.r_[0 if from_rest else record.u[0], record.u[changes]]
        self.two_sided = bool(record.u.min() < 0 < record.u.max())
        span = time[-1] - time[0]
        first = min(time[0], record.u_time[0])
        self._edges = np.r_[first - span, first, record.u_time[changes[1:]], record.time[-1] + span]
        place = (time - time[0]) / self.step + 1
        self._near = place.astype(int) + np.arange(-1, 3)[:, None]
        s = place - self._near[1]
        self._weights = np.array(  # of the cubic through the four nearest points
            [
                -s * (s - 1) * (s - 2) / 6,
                (s + 1) * (s - 1) * (s - 2) / 2,
                -(s + 1) * s * (s - 2) / 2,
                (s + 1) * s * (s - 1) / 6,
            ]
        )

    def drive(self, model: Model) -> Array:
        """The mean over each step of the input after the delay, the dead zone and the lag."""
        levels = self._levels - np.clip(self._levels, -model.dead_zone, model.dead_zone)
        if self.two_sided:
            levels = levels + model.reverse * np.minimum(levels, 0)
        integral = np.r_[0, np.cumsum(levels * np.diff(self._edges))]
        v = np.diff(np.interp(self.grid - model.delay, self._edges, integral)) / self.step
        if model.lag <= 0:
            return v
        kept = math.exp(-self.step / model.lag)
        start = v[0] + lfilter([0, 1 - kept], [1, -kept], v - v[0])
        return v + (start - v) * (1 - kept) * model.lag / self.step

    def push(self, model: Model) -> Array:
        """All that acts on the linear part but friction. The weight is taken where it was read."""
        v = self.drive(model) + model.load
        if model.weight:
            v -= model.weight * np.sin(2 * math.pi / model.turn * (self.measured - model.lowest))
        return v

    def spring(self, model: Model) -> Array:
        """The input that would hold the output where it was read."""
        return model.a0 / model.gain * (self.measured - model.rest)

    def friction(self, model: Model, push: Array) -> Array:
        """What friction takes from `push`.

        When a machine breaks away is too fine a matter to predict, so the readings decide it.
        """
        if not model.friction:
            return np.zeros_like(push)
        force = push - self.spring(model)
        held = np.where(self.standing, np.inf, self._leaving * abs(force[self._last_standing]))
        most = np.clip(held, model.friction, _GRIP * model.friction)
        return force - _less_friction(force, most, math.exp(-model.a1 * self.step))

    def output(self, model: Model) -> Array:
        push = self.push(model)
        return model.rest + self.respond(model, push - self.friction(model, push))

    def respond(self, model: Model, v: Array) -> Array:
        """The response of the linear part alone to v, which has a value for each step."""
        return (model.linear_response(v, self.step)[self._near] * self._weights).sum(axis=0)


def _less_friction(force: Array, most: Array, kept: float) -> Array:
    """Friction opposes the motion, and holds a shaft that it can stop within the step."""
    rate = 0.0  # in units of what a unit input adds in one step
    rates = [rate]
    for push, friction in zip(force.tolist(), most.tolist(), strict=True):
        rate = kept * rate + push
        rate = rate - friction if rate > friction else rate + friction if rate < -friction else 0.0
        rates.append(rate)
    every = np.array(rates)
    return every[1:] - kept * every[:-1]

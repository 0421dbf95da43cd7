"""Parity relations: what a plant's readings and inputs over a window of time must satisfy.

The window is cut into cells of some periods, and only the mean of each signal over a cell is kept.
With z the readings, any weights W and any rows T give

    T x + W z = λ x(start) + ∫ g(s) φ(s) ds,

and W is chosen so that λ = 0. The integral is then bounded from the commands, for every actuator,
lag, delay and model error that the machine declares. With T = 0 this is a test that needs no state.
Otherwise it is an estimate of T x, with its error. States and readings are those of `LinearView`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.plant import discretise
from robustcoord_ros.safety.linear_view import LinearView

_SPARE_CELLS = 7  # beyond the n that the unknown first state uses up
_LAG_MEMORY = 8  # time constants, after which an input has left the actuator
_LAGS = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)  # the shares of the declared lag that are tried
_RANK = 1e-11  # a singular value this much below the largest is zero
_GROWTH = 16.0  # e-foldings of an unstable mode, beyond which rounding would hide the other modes
_SELF_GAIN = 0.7  # of the state's bound through the error in A; at 1 there is no bound
_MOST_EFFECTS = 64  # of entries of A on relations, to estimate one by one
_WEAK = 1e-2  # a way to trade inputs for readings that is this much weaker would only add noise
_MOST_DEAD = 1000  # cells of dead time; a longer history would be too costly
_SINGLE = 1.2e-7  # the relative rounding of a board's numbers


def signals(view: LinearView, readings: Array, errors: Array | float, inputs: Array) -> Array:
    """A history from (rows, samples, entries), which is one sample shorter than they are.

    `errors` bounds each reading's error. At some unknown moment of each period the command went
    from one sample's to the next's.
    """
    taken = readings[:, 1:]
    parts = [taken - view.origin, errors + _SINGLE * abs(taken), *_over_periods(inputs)]
    if view.has_known_force:
        parts += _over_periods(view.known(readings))
    return np.concatenate(parts, axis=-1)


def _over_periods(values: Array) -> tuple[Array, Array, Array]:
    """The middle of each period's two ends, its size, and how far the ends are from it."""
    middle = (values[:, 1:] + values[:, :-1]) / 2
    return middle, abs(middle), abs(values[:, 1:] - values[:, :-1]) / 2


@dataclass(frozen=True, eq=False)
class Bound:
    """T x = forced − measured ± (noise + spread) for a flat history h, each term being h·matrix.

    The known force is part of `measured`, which is thus what the actuator must explain.
    The disturbance adds `constant`, and the error in A at most |x|·`by_state`.
    `by_entry` estimates the effect of each uncertain entry of A, which is far tighter.
    """

    measured: Array
    forced: Array
    noise: Array
    spread: Array
    constant: Array
    by_state: Array
    by_reading: Array  # (readings, rows of T): the largest effect of an error of at most 1
    by_input: Array  # (m, rows of T): the largest effect of an input of at most 1
    by_entry: Bound | None = None


class Terms(NamedTuple):
    """T x = forced − measured ± (spread + rest), as (rows, rows of T)."""

    measured: Array
    forced: Array
    spread: Array  # from the sector, the lag and the timing
    noise: Array  # from the sensor
    rest: Array  # that, and all else


class Window:
    """`latency` is the seconds by which an input may act, or a reading come, later than stated."""

    def __init__(self, machine: Machine, period: float, cell: int, latency: float) -> None:
        self._machine = machine
        self._period = period
        self._cell = cell
        plant = machine.plant
        M = machine.sensor.matrix
        self.cells = plant.n + _SPARE_CELLS  # in which the readings count
        self.view = view = LinearView(machine)
        self.width = 2 * machine.readings + 3 * plant.m * (1 + view.has_known_force)  # of `signals`
        dead, further = view.dead_periods(period)
        self._dead = min(dead, _MOST_DEAD * cell)
        self._shift = 1 + math.ceil((latency + further) / period)
        memory = self._shift + _LAG_MEMORY * plant.lag / period
        self._lead = math.ceil((self._dead + memory) / cell)
        self.length = self._lead + self.cells  # of a history
        growth = np.linalg.eigvals(plant.A).real.max() * self.cells * cell * period
        remembered = memory <= 4 * self.cells * cell and dead == self._dead
        self.usable = bool(growth <= _GROWTH and remembered)
        self._states: Bound | None = None
        if not self.usable:
            return
        step, self._integral = discretise(plant.A, np.eye(plant.n), period)
        self._powers = _powers(step, cell + 1)
        self._across = _powers(self._powers[-1], self.cells + 1)
        self._sums = np.cumsum(self._powers[:-1], axis=0) / cell
        seen = (M @ self._sums[-1] @ step @ self._across[:-1]).reshape(-1, plant.n)
        # Each reading is scaled by its response to the inputs, and each state by its effect on the
        # readings, so that their units do not matter.
        kernel = self._kernel(np.eye(len(seen)), np.zeros((len(seen), self.cells, plant.n)))
        self._on_readings = kernel @ plant.B0
        response = self._on_readings.sum(axis=1)
        size = np.linalg.norm(response.reshape(self.cells, len(M), -1), axis=(0, 2))
        self._scale = 1 / np.tile(np.where(size > 0, size, 1.0), self.cells)
        self._seen = self._scale[:, None] * seen
        self._response = self._scale[:, None] * response
        if plant.error_bounds[0].any():
            self._bound_states()

    def parity(self, slopes: tuple[float, float]) -> Bound:
        """The relations that best show each input, and each reading by itself."""
        count = self._machine.readings
        every = np.arange(self.cells * count)
        unexplained = self._unexplained(every)
        weights = [np.linalg.pinv(unexplained, rcond=1e-6)]
        for reading in range(count if count > 1 else 0):
            own = every[reading::count]
            weights.append(np.zeros((1, len(every))))
            weights[-1][0, own] = np.linalg.svd(self._unexplained(own))[0][:, 0]
        W = np.vstack(weights)
        size = abs(W).sum(axis=1)
        scale = abs(self._seen).max(axis=0)
        W = W[(size > 0) & (abs(W @ self._seen) <= 1e-9 * size[:, None] * scale).all(axis=1)]
        none = np.zeros((len(W), self.cells, self._machine.plant.n))
        bound = self._bound(W * self._scale, none, slopes)
        effects = len(W) * np.count_nonzero(self._machine.plant.error_bounds[0])
        if 0 < effects <= _MOST_EFFECTS:
            return replace(bound, by_entry=self._by_entry(self._kernel(W * self._scale, none)))
        return bound

    def estimator(self, T: Array) -> Bound:
        """For T x at the end of the window. What the sensor cannot observe is taken as zero."""
        targets = np.zeros((len(T), self.cells, T.shape[1]))
        targets[:, -1] = T
        return self._estimator(targets)

    def terms(self, bound: Bound, history: Array, error: Array) -> Terms:
        """For histories (rows, length, signals), whose readings may be off by a further `error`."""
        flat = history.reshape(len(history), -1)

        def own(part: Bound) -> Terms:
            noise = flat @ part.noise + error @ part.by_reading
            signed = flat @ part.measured, flat @ part.forced
            return Terms(*signed, flat @ part.spread, noise, noise + part.constant)

        def size(part: Bound) -> Array:
            measured, forced, spread, _, rest = own(part)
            return abs(forced - measured) + spread + rest

        terms = own(bound)
        if self._states is None:
            return terms
        states = size(self._states).reshape(len(flat), self.cells, -1).max(axis=1) @ self._closure
        effect = states @ bound.by_state[self._uncertain]
        if each := bound.by_entry:
            sizes = size(each) + states @ each.by_state[self._uncertain]
            effect = np.minimum(effect, sizes.reshape(*effect.shape, -1).sum(axis=2))
        return terms._replace(rest=terms.rest + effect)

    def _by_entry(self, kernel: Array) -> Bound:
        """A constant error in Aᵢⱼ acts through ∫ kernelᵢ xⱼ, which the readings nearly give."""
        plant = self._machine.plant
        every = np.arange(len(self._seen))
        error = plant.error_bounds[0]
        i, j = np.nonzero(error)
        by_cell = kernel.reshape(len(kernel), self.cells, self._cell, -1).sum(axis=2)
        means = np.einsum("qce,en->qecn", by_cell[..., i] * error[i, j], np.eye(plant.n)[j])
        means = means.reshape(-1, self.cells, plant.n)
        flows = self._sums[-1] @ self._powers[1] @ self._across[:-1]
        weights = -np.einsum("qci,cij->qj", means, flows) @ self._inverse(every) * self._scale
        # Of all the weights that cancel the first state, take those that least need the inputs.
        free = self._free(every).T * self._scale
        needed = (self._kernel(weights, 0 * means, means) @ plant.B0).reshape(len(means), -1)
        offered = free @ self._on_readings.reshape(len(every), -1)
        weights -= needed @ np.linalg.pinv(offered, rcond=_WEAK) @ free
        return self._bound(weights, 0 * means, plant.sector, means)

    def _bound_states(self) -> None:
        """The error in A acts through states whose own estimates it disturbs."""
        plant = self._machine.plant
        self._uncertain = uncertain = np.flatnonzero(plant.error_bounds[0].any(axis=0))
        targets = np.einsum("kc,in->kicn", np.eye(self.cells), np.eye(plant.n)[uncertain])
        self._states = self._estimator(targets.reshape(-1, self.cells, plant.n))
        gain = self._states.by_state[uncertain].reshape(len(uncertain), self.cells, -1).max(axis=1)
        self.usable = bool(abs(np.linalg.eigvals(gain)).max() <= _SELF_GAIN)
        if self.usable:
            self._closure = np.linalg.inv(np.eye(len(gain)) - gain)

    def _inverse(self, rows: Array) -> Array:
        size = np.linalg.norm(self._seen[rows], axis=0)
        size[size == 0] = 1
        return np.linalg.pinv(self._seen[rows] / size, rcond=_RANK) / size[:, None]

    def _free(self, rows: Array) -> Array:
        """A basis of the patterns in these readings that no first state can produce."""
        size = np.linalg.norm(self._seen[rows], axis=0)
        left, values, _ = np.linalg.svd(self._seen[rows] / np.where(size > 0, size, 1.0))
        return left[:, (values > _RANK * values[0]).sum() :]

    def _unexplained(self, rows: Array) -> Array:
        """The part of their step response that is such a pattern."""
        free = self._free(rows)
        return free @ (free.T @ self._response[rows])

    def _estimator(self, targets: Array) -> Bound:
        from_start = np.einsum("qci,cij->qj", targets, self._across[1:])
        weights = -from_start @ self._inverse(np.arange(len(self._seen))) * self._scale
        return self._bound(weights, targets, self._machine.plant.sector)

    def _kernel(self, weights: Array, targets: Array, means: Array | float = 0.0) -> Array:
        """(rows, periods, n): the effect on T x + W z of a term added to ẋ during each period.

        `targets` weigh the state at the end of each cell, and `means` its mean over the cell.
        """
        rows, cells, n = targets.shape
        through = (
            weights.reshape(rows, cells, self._machine.readings) @ self._machine.sensor.matrix
            + means
        )
        kernel = np.empty((rows, cells, self._cell, n))
        later = np.zeros((rows, n))
        for index in reversed(range(cells)):
            back = (later + targets[:, index]) @ self._powers[:-1] + through[:, index] @ self._sums
            kernel[:, index] = back[::-1].swapaxes(0, 1)
            later = back[-1] @ self._powers[1]
        return kernel.reshape(rows, cells * self._cell, n) @ self._integral

    def _bound(
        self,
        weights: Array,
        targets: Array,
        slopes: tuple[float, float],
        means: Array | float = 0.0,
    ) -> Bound:
        machine = self._machine
        plant = self._machine.plant
        error_A, error_B = plant.error_bounds
        count = machine.readings
        kernel = self._kernel(weights, targets, means)
        gain = kernel @ plant.B0
        margin = abs(kernel) @ error_B
        low, high = self._extreme(gain - margin, -1.0), self._extreme(gain + margin, 1.0)
        largest = np.maximum(abs(low), abs(high))
        least = np.minimum(*(slope * low for slope in slopes))
        most = np.maximum(*(slope * high for slope in slopes))
        on_readings = np.zeros((len(weights), self.length, count))
        on_readings[:, self._lead :] = weights.reshape(len(weights), self.cells, count)
        zeros = dict.fromkeys(("readings", "errors"), 0 * on_readings)  # in the order of `signals`
        zeros |= dict.fromkeys(("middle", "size", "change"), 0 * largest)
        known: dict[str, Array] = {}
        doubt: dict[str, Array] = {}
        if self.view.has_known_force:
            total, by_size, by_change = self._known_gains(gain, margin)
            known = {"known": -total}
            doubt = {"known_size": by_size, "known_change": by_change}
            zeros |= dict.fromkeys(known | doubt, 0 * largest)

        def matrix(**given: Array) -> Array:
            whole = np.concatenate(list((zeros | given).values()), axis=2)
            return np.ascontiguousarray(whole.reshape(len(whole), math.prod(whole.shape[1:])).T)

        return Bound(
            measured=matrix(readings=on_readings, **known),
            forced=matrix(middle=(most + least) / 2),
            noise=matrix(errors=abs(on_readings), **doubt),
            spread=matrix(size=(most - least) / 2, change=slopes[1] * largest),
            constant=machine.actuator.additive * largest.sum(axis=(1, 2))
            + (abs(gain) + margin).sum(axis=1) @ (self.view.friction + self.view.load),
            by_state=(abs(kernel).sum(axis=1) @ error_A).T,
            by_reading=abs(on_readings).sum(axis=1).T,
            by_input=largest.sum(axis=1).T,
        )

    def _known_gains(self, gain: Array, margin: Array) -> list[Array]:
        """What a cell's mean force counts, and the doubt from its mean size and its mean change.

        It has no lag. In a cell it stays within half its variation of one value.
        """
        by_cell = (len(gain), self.cells, self._cell, gain.shape[2])
        gain, margin = gain.reshape(by_cell), margin.reshape(by_cell)
        uneven = abs(gain - gain.mean(axis=2, keepdims=True)).sum(axis=2)
        by_change = self._cell * (uneven + (abs(gain) + margin).max(axis=2))
        parts = gain.sum(axis=2), self._cell * margin.max(axis=2), by_change
        return [np.pad(part, ((0, 0), (self._lead, 0), (0, 0))) for part in parts]

    def _extreme(self, gain: Array, sign: float) -> Array:
        """The most (sign 1) or least (−1) that a cell's mean input counts, at any lag and delay."""
        lag = self._machine.plant.lag
        cell = self._cell
        ends = self._lead * cell - self._dead, self._shift + self._dead
        gain = np.pad(sign * gain, ((0, 0), ends, (0, 0)))
        most = gain
        for share in _LAGS[1:] if lag else ():
            most = np.maximum(most, _lagged(gain, math.exp(-self._period / (share * lag))))
        spans = np.lib.stride_tricks.sliding_window_view(most, cell + self._shift, axis=1)
        return sign * cell * spans[:, ::cell].max(axis=-1)


def _powers(matrix: Array, count: int) -> Array:
    powers = np.eye(len(matrix))[None]
    while len(powers) < count:
        powers = np.concatenate([powers, powers[: count - len(powers)] @ (powers[-1] @ matrix)])
    return powers


def _lagged(gain: Array, memory: float) -> Array:
    """(1 − ρ) Σⱼ ρʲ gain[k + j], with ρ = `memory`, by doubling the span of the sum."""
    total = (1 - memory) * gain
    span = 1
    while span < total.shape[1]:
        total[:, :-span] += memory**span * total[:, span:]
        span *= 2
    return total

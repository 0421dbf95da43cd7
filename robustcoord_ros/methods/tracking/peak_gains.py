"""The ℓ1 norms of the nominal closed loop: the peak of each signal for a unit of each cause."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals, integral_bounds
from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.pid import PidGains
from robustcoord_ros.methods.tracking.trackers.sampled import Realisation, SampledPlant
from robustcoord_ros.model.arrays import Array

ROUNDING = 1e-6  # added to every gain: far above the error of the sums and exponentials
MOST_STEPS = 2**21  # of an impulse response, beyond which a loop is too slow to be summed
_BLOCK = 1024  # steps summed at once
_NEGLIGIBLE = 1e-7  # the size of the remaining tail at which summing ends; it is still bounded
_OVER = 1e-12  # the same for a response that is kept, and cut off there
# An estimate takes the first steps one by one, and then so many for each doubling of the time.
_ESTIMATE_HEAD, _ESTIMATE_BLOCK, _ESTIMATE_DECAYS = 64, 16, 10
AnyGains = Gains | PidGains


@dataclass(frozen=True, eq=False)
class PeakGains:
    """Rows are (y − ρ, x − Nρ, v − Mρ, v − the v before) at the samples. No entry is negative."""

    actuator: Array  # for a signal added to φ, which may change at any instant
    model: Array  # likewise, added to ẋ
    delay: Array  # for the change of the input from one step to the next
    lag: Array
    sensor: Array
    clipping: Array  # for u − v
    reference: Array  # for the governor's step
    start: Array  # for x − Nρ and then Mρ at the start: the peak over time, not the sum


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """The state is (x, the tracker's own, the last v) less its value at rest, and ρ's step."""

    plant: SampledPlant
    gains: AnyGains

    @cached_property
    def tracker(self) -> Realisation:
        return self.gains.realisation(self.plant)

    @cached_property
    def _system(self) -> tuple[Array, Array, Array]:
        """The next state and the rows, both from (state, sensor error, u − v); and y − ŷ."""
        tracker = self.tracker
        assumptions = self.plant.assumptions
        Phi, Gamma = self.plant.matrices
        (n, m), S = assumptions.B0.shape, assumptions.sensor_matrix
        cuts = np.cumsum([n, tracker.order, m, len(assumptions.C), len(S), m])
        x, s, before, step, error, clipped = np.split(np.eye(cuts[-1]), cuts[:-1])
        seen = np.vstack([s, S @ x + error])
        v = tracker.command[:, : len(seen)] @ seen
        inputs = np.vstack([v + clipped, s[tracker.past]])
        own = tracker.update[:, : len(seen)] @ seen + tracker.clipping @ clipped
        unseen = assumptions.C @ x - tracker.estimate[:, : len(seen)] @ seen
        rows = np.vstack([assumptions.C @ x, x, v, v - before])
        update = np.vstack([Phi @ x + Gamma @ inputs, own, v, 0 * step])
        return update + self.gains.smoothing * self._moved @ step, rows, unseen

    @cached_property
    def _moved(self) -> Array:
        """What a step of ρ does to the state."""
        gains = self.gains
        return np.vstack([-gains.N, -self.tracker.rest, -gains.M, np.eye(gains.N.shape[1])])

    @cached_property
    def transition(self) -> Array:
        return self._system[0][:, : len(self._system[0])]

    @cached_property
    def spectral_radius(self) -> float:
        return float(abs(np.linalg.eigvals(self.transition)).max())

    @property
    def decay(self) -> float:
        """Of the slowest mode in one period, as a logarithm. Faster than tenfold counts as that."""
        return -math.log(max(self.spectral_radius, 0.1))

    @property
    def reference_system(self) -> tuple[Array, Array, Array]:
        """Without ρ's step in the state: its transition, what a step of ρ adds, and the rows."""
        size = len(self.transition) - self.gains.N.shape[1]
        own = self.transition[:size, :size]
        return own, self._moved[:size], self._system[1][:, :size]

    @cached_property
    def reference_moments(self) -> tuple[float, float]:
        """m₁ and m₂ of y = g + m₁hġ + m₂h²g̈ + …, for a smooth path g of the governor's point.

        With several outputs, they are the means over those.
        """
        size, p = len(self.transition), self.gains.N.shape[1]
        smoothing = self.gains.smoothing
        resolvent = np.linalg.inv(np.eye(size) - self.transition)
        summed = resolvent @ ((1 - smoothing) * self._moved)
        rows = self._system[1][:p, :size]
        # The sum of the response of y − g to a step of g, and the sum weighted by its age.
        behind = smoothing / (1 - smoothing)
        total = np.trace(rows @ summed) / p - behind
        weighted = np.trace(rows @ self.transition @ resolvent @ summed) / p - behind**2
        return float(total), float(-weighted - total / 2)

    def static_gains(self, constant_forcing: Array) -> Array:
        """|y − ρ|, |x − Nρ| and |v − Mρ| at rest, for what each column adds to x in a period.

        An integrator makes ŷ = ρ, so the first is exactly zero where the sensor sees the output.
        """
        _, rows, unseen = self._system
        size, (p, m) = len(self.transition), self.gains.M.T.shape
        forcing = np.pad(constant_forcing, ((0, size - len(constant_forcing)), (0, 0)))
        rest = np.linalg.solve(np.eye(size) - self.transition, forcing)
        signals = np.vstack([unseen if self.gains.integral else rows[:p], rows[p:-m]])
        return abs(signals[:, :size] @ rest) * (1 + ROUNDING)

    @property
    def rest_error(self) -> float:
        """How far rounding in the tracker's matrices can hold the output from a unit reference."""
        tracker, gains, (_, Gamma) = self.tracker, self.gains, self.plant.matrices
        known, (m, p), size = self.plant.assumptions, gains.M.shape, len(self.transition)
        at_rest = np.vstack([tracker.rest, known.sensor_matrix @ gains.N, np.eye(p)])
        step = np.vstack([tracker.command, tracker.update])
        residual = abs(step @ at_rest - np.vstack([gains.M, tracker.rest]))
        residual += np.finfo(float).eps * abs(step) @ abs(at_rest)
        forcing = np.eye(size, len(step), m - len(Gamma))
        forcing[: len(Gamma)] = np.pad(Gamma[:, :m], ((0, 0), (0, tracker.order)))
        moved = np.linalg.solve(np.eye(size) - self.transition, forcing)[: len(Gamma)]
        return float((abs(known.C @ moved) @ residual).max())

    def peak_gains(self, integrals: PeriodIntegrals, *, proved: bool = True) -> PeakGains | None:
        """None if the loop is not stable. Unless `proved`, they are quick estimates."""
        if not self.spectral_radius < 1:
            return None
        update, rows, _ = self._system
        gains, size, tracker = self.gains, len(update), self.tracker
        (n, p), m, q = gains.N.shape, len(gains.M), gains.T.shape[1]
        # The tracker starts as if every earlier input had been zero, and not Mρ.
        in_flight = np.tile(np.eye(m), (self.plant.in_flight, 1))
        past = np.vstack([np.zeros((n + tracker.past.start, m)), in_flight])
        sent = np.vstack([past, np.zeros((p, m)), np.eye(m), np.zeros((p, m))])
        moved = (1 - gains.smoothing) * self._moved
        columns = np.hstack([update[:, size:], moved, np.eye(size, n), sent])
        sums = _Sums(integrals, columns, q + m + p)
        if not proved:
            for responses, stride in self._sampled_responses(rows[:, :size]):
                sums.add(responses, stride)
        elif (tail := self._sum_exactly(rows[:, :size], sums)) is not None:
            sums.add_tail(tail)
        else:
            return None
        sensor, clipping, reference = np.split(sums.discrete, [q, q + m], axis=1)
        forcing, slope = sums.plain.sum(axis=1), self.plant.assumptions.slope
        found = (
            forcing[:, :m], forcing[:, m:], slope * sums.delay, slope * sums.lag,
            sensor + abs(rows[:, size : size + q]), clipping, reference, sums.peak,
        )  # fmt: skip
        return PeakGains(*(each * (1 + ROUNDING) for each in found))

    def _sum_exactly(self, rows: Array, sums: _Sums) -> Array | None:
        """Add every step up to some k, and bound Σ|rows·𝒜ʲ| over j ≥ k, entry by entry."""
        responses, leap = _powers(rows, self.transition, _BLOCK)
        total, power, one = np.zeros(rows.shape), np.eye(len(leap)), np.eye(len(leap))
        for _ in range(MOST_STEPS // _BLOCK):
            sums.add(responses, 1)
            total += abs(responses).sum(axis=0)
            responses, power = responses @ leap, power @ leap
            if abs(np.linalg.eigvals(abs(power))).max() < _NEGLIGIBLE:
                # Each later stretch of k steps is at most the one before it times |𝒜ᵏ|.
                return abs(total @ abs(power) @ np.linalg.inv(one - abs(power)))
        return None

    def _sampled_responses(self, rows: Array) -> Iterator[tuple[Array, int]]:
        head, leap = _powers(rows, self.transition, _ESTIMATE_HEAD)
        yield head, 1
        stride = _ESTIMATE_HEAD // _ESTIMATE_BLOCK
        step = np.linalg.matrix_power(self.transition, stride)
        horizon = min(_ESTIMATE_DECAYS / self.decay, 4 * MOST_STEPS)
        while stride * _ESTIMATE_BLOCK < horizon:
            yield _powers(rows @ leap, step, _ESTIMATE_BLOCK)[0], stride
            leap, step, stride = leap @ leap, step @ step, 2 * stride


def impulse_response(rows: Array, matrix: Array, columns: Array) -> Array:
    """rows·matrixᵏ·columns for each k, until all that follows is rounding."""
    block, leap = _powers(columns.T, matrix.T, _ESTIMATE_HEAD)
    found, power = [], np.eye(len(matrix))
    for count in range(1, 4 * MOST_STEPS // _ESTIMATE_HEAD):
        found.append(block @ (power @ rows.T))
        power = power @ leap
        if count & (count - 1) == 0 and abs(np.linalg.eigvals(abs(power))).max() < _OVER:
            break
    return np.concatenate(found).transpose(0, 2, 1)


def _powers(rows: Array, matrix: Array, count: int) -> tuple[Array, Array]:
    """rows·matrixᵏ for k below `count`, a power of two; and matrix to the power `count`."""
    stack = np.empty((count * len(rows), len(matrix)))
    stack[: len(rows)], filled = rows, len(rows)
    while filled < len(stack):
        stack[filled : 2 * filled] = stack[:filled] @ matrix
        matrix, filled = matrix @ matrix, 2 * filled
    return stack.reshape(count, *rows.shape), matrix


class _Sums:
    """Adds up impulse responses, given in blocks of shape (step, row, state), oldest last."""

    def __init__(self, integrals: PeriodIntegrals, columns: Array, summed: int) -> None:
        self._integrals, self._columns, self._summed = integrals, columns, summed
        intervals, self._m, self._n, _ = integrals.lagged.shape
        # How many commands' windows of delay cover each interval of a period.
        window = np.arange(integrals.earliest, integrals.latest)
        self._windows = np.bincount(window % intervals, minlength=intervals)
        self._empty = True
        self.plain = self.lag = self.discrete = self.peak = self.delay = np.zeros(())

    def add(self, responses: Array, stride: int) -> None:
        on_x = responses[..., : self._n]
        plain = integral_bounds(on_x, self._integrals.plain)
        lag = integral_bounds(on_x, self._integrals.lagged).sum(axis=(0, 2))
        self._add(plain.sum(axis=0), lag, abs(responses @ self._columns), stride)
        if self._empty:  # for the first block, a tighter bound replaces that of whole windows
            self.delay = self._either_side(plain[..., : self._m])
            self._empty = False

    def add_tail(self, tail: Array) -> None:
        def bound(gramians: Array) -> Array:
            sizes = np.sqrt(abs(np.einsum("...ii->...i", gramians)))
            return np.einsum("ri,cdi->rcd", tail[:, : self._n], sizes)

        lag = bound(self._integrals.lagged).sum(axis=1)
        self._add(bound(self._integrals.plain), lag, (tail @ abs(self._columns))[None], 1)

    def _add(self, plain: Array, lag: Array, sizes: Array, stride: int) -> None:
        self.plain = self.plain + stride * plain
        self.lag = self.lag + stride * lag
        self.discrete = self.discrete + stride * sizes[..., : self._summed].sum(axis=0)
        self.peak = np.maximum(self.peak, sizes[..., self._summed :].max(axis=0))
        in_windows = np.einsum("rcd,c->rd", plain[..., : self._m], self._windows)
        self.delay = self.delay + stride * in_windows

    def _either_side(self, pieces: Array) -> Array:
        """Σ over commands of the larger of ∫|g| before and after its nominal instant.

        A command comes early or late, never both. `pieces` is (step, row, interval, input).
        """
        _, rows, intervals, m = pieces.shape
        earliest, nominal = self._integrals.earliest, self._integrals.nominal
        latest = self._integrals.latest
        in_time = pieces[::-1].transpose(0, 2, 1, 3).reshape(-1, rows, m)
        margin = intervals * (latest // intervals + 1)
        running = np.zeros((len(in_time) + 2 * margin + 1, rows, m))
        running[margin + 1 : -margin] = in_time
        running = running.cumsum(axis=0)
        samples = np.arange(0, len(in_time) + margin, intervals)
        first, middle, last = (running[samples + at] for at in (earliest, nominal, latest))
        return np.maximum(middle - first, last - middle).sum(axis=0)

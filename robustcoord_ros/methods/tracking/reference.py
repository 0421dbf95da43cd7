"""The reference governor, which keeps the optimiser's moves within what the limits allow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.bounds import SmallGain, Sources, reach
from robustcoord_ros.methods.tracking.peak_gains import AnyGains
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box


def steady_rows(gains: AnyGains) -> Array:
    """Gives (ρ, Nρ, Mρ): the output, the state and the input at rest."""
    return np.vstack([np.eye(gains.N.shape[1]), gains.N, gains.M])


def outermost_corners(rows: Array, box: Box) -> Array:
    """For each of the rows, the corners of the box at which it is least and greatest."""
    return np.where(np.vstack([rows, -rows]) > 0, box.high, box.low)


@dataclass(frozen=True, eq=False)
class Governor:
    """The reference ρ keeps `steady_rows`·ρ in `region`, and no entry moves faster than `rate`.

    `start` bounds |x − Nρ| and then how far Mρ is from the input before the start. All are
    infinite if nothing is limited.
    """

    region: Box
    rate: float
    start: Array

    def contains(self, gains: AnyGains, references: Array, radius: float = 0.0) -> Array:
        """For each column, whether all within `radius` of it are strictly inside the region."""
        rows = steady_rows(gains)
        values = rows @ references
        spread = reach(rows, radius)
        low, high = self.region.low[:, None], self.region.high[:, None]
        above = np.isinf(low) | (values - spread > low)
        return (above & (np.isinf(high) | (values + spread < high))).all(axis=0)


class Motion(NamedTuple):
    """Bounds that hold all the way, each as columns (standing still, for each unit of rate)."""

    tube: Array  # on |y − ρ|
    command: Array  # on |v − Mρ|
    state: Array  # on |x − Nρ|


def motion(analysis: SmallGain, region: Box, start: Array) -> Motion | None:
    """For any reference that stays in the region. None if that is too wide to bound anything."""
    known, gains = analysis.loop.plant.assumptions, analysis.loop.gains
    (n, p), limits = gains.N.shape, analysis.loop.plant.limits
    sizes = region.peak
    x = np.where(known.error_A.any(axis=0) & gains.N.any(axis=1), sizes[p : p + n], 0.0)
    inputs = steady_inputs(gains, region)
    u = inputs.peak
    if not np.isfinite([*x, *u, *start]).all():
        return None
    beyond = np.maximum(np.maximum(limits.low - inputs.low, inputs.high - limits.high), 0)
    still = np.array([1.0, 0.0])
    moving = np.array([0.0, analysis.loop.plant.period])
    held = 0.0 if known.time_invariant else known.input_origin
    varying = np.maximum(-inputs.low - held, inputs.high + held)
    varying, u, x, beyond, start = (
        np.outer(each, still) for each in (varying, u, x, beyond, start)
    )
    peaks = analysis.peaks(Sources(still, still, varying, u, x, beyond, moving, start), cases=2)
    return Motion(peaks.output, peaks.command, peaks.state)


def steady_inputs(gains: AnyGains, region: Box) -> Box:
    """The range of Mρ over the region."""
    m = len(gains.M)
    used = gains.M.any(axis=1)
    return Box(np.where(used, region.low[-m:], 0.0), np.where(used, region.high[-m:], 0.0))


def at_rate(bounds: Array, rate: float) -> Array:
    return bounds[:, 0] + np.where(bounds[:, 1] > 0, rate, 0.0) * bounds[:, 1]


def headroom(inner: Box, outer: Box) -> Array:
    """How far `inner` is from the low ends of `outer`, and from its high ends: two rows."""
    ends = np.array([-outer.low, outer.high])
    return ends - np.where(np.isinf(ends), 0.0, [-inner.low, inner.high])


class Stepper:
    """Moves references straight towards their targets, as far as a governor allows."""

    def __init__(self, governor: Governor, gains: AnyGains, period: float) -> None:
        rows = steady_rows(gains)
        region = governor.region
        one = np.eye(rows.shape[1])
        # The rate is one more bound on each entry of the move.
        ends = np.r_[region.high, -region.low, np.full(2 * len(one), governor.rate * period)]
        finite = np.isfinite(ends)
        self._on_move = np.vstack([rows, -rows, one, -one])[finite].T
        self._on_reference = np.vstack([rows, -rows, 0 * one, 0 * one])[finite].T
        self._ends = ends[finite]

    @property
    def sensitivity(self) -> Array:
        """The most that each slack changes with a unit of each entry of both arguments."""
        return np.asarray(abs(self._on_move) + abs(self._on_move - self._on_reference)).T

    def slack(self, references: Array, targets: Array, one: Array) -> Array:
        """Linear in its arguments. A row's target is reached if none of its entries is negative."""
        needed = (targets - references).dot(self._on_move)
        return one * self._ends - references.dot(self._on_reference) - needed

    def __call__(self, references: Array, targets: Array) -> Array:
        """The next references, a row each. One that is outside the region goes no further out."""
        move = targets - references
        needed = move.dot(self._on_move)
        allowed = self._ends - references.dot(self._on_reference)
        if not np.count_nonzero(needed > allowed):  # far cheaper than `any` on a few numbers
            return targets
        allowed = np.maximum(allowed, 0)
        shares = np.divide(allowed, needed, out=np.ones(needed.shape), where=needed > allowed)
        return references + shares.min(axis=1, keepdims=True) * move

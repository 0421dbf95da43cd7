"""The governor for a given tracker: the fastest reference, in as wide a region as is cheap."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking import reference as governor
from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.bounds import SmallGain, reach
from robustcoord_ros.methods.tracking.peak_gains import AnyGains
from robustcoord_ros.methods.tracking.proof import start_of
from robustcoord_ros.methods.tracking.reference import Governor, headroom, steady_rows
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.effects import Gravity
from robustcoord_ros.model.machine import Box

# How much of the way from the references that are needed to the limits the region may go. It takes
# the most that leaves the rate this share of its best, so that the optimum is free to move.
_WIDENINGS, _KEPT_RATE = (0.99, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03), 0.5
_KEPT_WITH_INTEGRAL = 0.95  # the same for a tracker with integral action, whose job is the move
_SPEED_MARGIN = 2.0  # the rate over a mission's speed,
_MOST_KEPT = 0.9  # up to this share of its best
_STRICTLY = 1e-4  # the least widening: the governor must not stop just short of the optimum
_START_SHARE = 0.02  # of the states and inputs of a move, by which a real start may miss x0
_RATE_SHARE = 0.999  # leaves the recheck a margin on another machine


@dataclass(frozen=True, eq=False)
class Task:
    """What the agents that share a tracker must do. Each distinct start and goal has a column.

    Both are measured from the operating point.
    """

    assumptions: Assumptions
    starts: Array
    goals: Array  # the optimum plus each offset
    radius: float  # within which the optimum is known to be
    spare: float  # the same, with the optimum's move after the loss of an agent
    integrator: bool | None = None  # None leaves it to the design
    gravity: Gravity | None = None  # its shape, which the proof does not need
    polytope: bool = True  # whether the certificate has room for one
    passes: Array | None = None  # the outermost goals of a mission, which the region must hold too
    speed: float = 0.0  # the highest of any entry of those

    @cached_property
    def distance(self) -> float:
        """The longest way that an entry of a reference has to go, from any start to any goal."""
        y, goals = self.assumptions.C @ self.starts, self.goals
        way = np.r_[goals.max(axis=1) - y.min(axis=1), y.max(axis=1) - goals.min(axis=1)].max()
        return float(way + (self.spare if math.isfinite(self.spare) else 0.0))

    def has_integral_action(self, analysis: SmallGain) -> bool:
        """Such a tracker is judged by its time to arrive."""
        return bool(self.integrator or analysis.loop.plant.compensation)

    @cached_property
    def _loaded_starts(self) -> Array:
        """A load moves the place at which a stable plant rests before its start."""
        known = self.assumptions
        if not known.load.any() or np.linalg.eigvals(known.A).real.max() >= 0:
            return self.starts
        shift = np.linalg.solve(known.A, known.B0 @ known.load)[:, None]
        return np.hstack([self.starts + sign * shift for sign in (-1, 0, 1)])

    @cached_property
    def _needs(self) -> dict[bytes, tuple[Box, Array]]:
        """By the gains' steady state, which is the same in every trial of a search."""
        return {}

    def needed(self, gains: AnyGains) -> tuple[Box, Array]:
        """The least region, and the least `Governor.start`."""
        steady = gains.N.tobytes() + gains.M.tobytes()
        if steady not in self._needs:
            self._needs[steady] = self._needed(gains)
        return self._needs[steady]

    def _needed(self, gains: AnyGains) -> tuple[Box, Array]:
        first, unsure, start = start_of(self.assumptions, gains, self._loaded_starts)
        rows = steady_rows(gains)
        ends = [
            rows @ centres + sign * reach(rows, radius)
            for centres, radius in ((first, unsure), (self.goals, self.spare))
            for sign in (-1, 1)
        ]
        if self.passes is not None:
            ends.append(rows @ self.passes)
        return Box(np.hstack(ends).min(axis=1), np.hstack(ends).max(axis=1)), start


class Fit(NamedTuple):
    governor: Governor
    overload: float  # the most that a standing input needs, over its limit; below 1 if it fits
    kept: int = 0  # how many ends of the input limits and of the range are proved not to be reached


def narrowest(analysis: SmallGain, task: Task) -> Fit:
    needed, start = task.needed(analysis.loop.gains)
    if analysis.clipping and task.has_integral_action(analysis):
        # Clipping is covered, so a limit on the rate would only cost time.
        return Fit(
            Governor(_widened(analysis, needed, _WIDENINGS[0]), math.inf, start + math.inf), 0.0
        )
    return _fit(analysis, _widened(analysis, needed, _STRICTLY), start * (1 + _STRICTLY))


def widest(analysis: SmallGain, task: Task) -> Governor:
    """For a task that `narrowest` can do."""
    least, _, kept = narrowest(analysis, task)
    bounds = governor.motion(analysis, least.region, least.start)
    if bounds is None:
        return least
    rate = least.rate if math.isfinite(least.rate) else task.distance / analysis.loop.plant.period
    moving = np.r_[governor.at_rate(bounds.state, rate), governor.at_rate(bounds.command, rate)]
    needed = task.needed(analysis.loop.gains)[0]
    kept_rate = _KEPT_WITH_INTEGRAL if task.has_integral_action(analysis) else _KEPT_RATE
    wanted = max(kept_rate * least.rate, min(_SPEED_MARGIN * task.speed, _MOST_KEPT * least.rate))
    if task.speed > wanted:  # only the narrowest region may be fast enough
        wanted = task.speed
    for share in (_START_SHARE, _START_SHARE / 10, 0.0):
        for widening in _WIDENINGS:
            region = _widened(analysis, needed, widening)
            fit = _fit(analysis, region, least.start + share * moving)
            if fit.overload < 1 and fit.kept >= kept and fit.governor.rate >= wanted:
                return fit.governor
    return least


def _widened(analysis: SmallGain, needed: Box, share: float) -> Box:
    """Only what a limit or a model error acts on is bounded at all."""
    known, gains = analysis.loop.plant.assumptions, analysis.loop.gains
    limits = analysis.loop.plant.limits
    rows, free = steady_rows(gains), np.full(len(gains.N), math.inf)
    outer = Box(
        np.r_[known.output_range.low, -free, limits.low],
        np.r_[known.output_range.high, free, limits.high],
    )
    ends = np.array([-needed.low, needed.high])
    p, distance = rows.shape[1], headroom(needed, outer)
    size = abs(ends[:, :p]).max() or 1.0
    scale = np.maximum(abs(ends).max(axis=0), abs(rows).sum(axis=1) * size)
    # Where the start is at a limit, as a heater's is, the region goes just past it.
    to_limit = np.where(distance > 0, share * distance, max(share / 50, _STRICTLY) * scale)
    ends = ends + np.where(np.isfinite(distance), to_limit, share / (1 - share) * scale)
    ranged = np.isfinite([known.output_range.low, known.output_range.high])
    acted_on = np.r_[known.error_A.any(axis=0), np.ones(len(gains.M), bool)]
    bounded = np.hstack([ranged, [acted_on] * 2]) & rows.any(axis=1)
    bounded &= known.input_limits.bounded or known.output_range.bounded
    ends = np.where(bounded, ends, math.inf)
    return Box(-ends[0], ends[1])


def _fit(analysis: SmallGain, region: Box, start: Array) -> Fit:
    known, gains = analysis.loop.plant.assumptions, analysis.loop.gains
    limits = analysis.loop.plant.limits
    limited = limits.bounded
    # Where clipping is covered the rate need keep nothing by proof, so it is set as if unclipped.
    bounds = governor.motion(
        replace(analysis, clipping=False) if analysis.clipping else analysis, region, start
    )
    if bounds is None or not (limited or known.output_range.bounded):
        overload = math.inf if limited and not analysis.clipping else 0.0
        return Fit(Governor(region, math.inf, start + math.inf), overload)
    p = gains.N.shape[1]
    inputs = headroom(governor.steady_inputs(gains, region), limits)
    outputs = headroom(Box(region.low[:p], region.high[:p]), known.output_range)
    rate, kept = math.inf, 0
    # An end that is reached even at rest cannot be kept by going slowly, so it sets no rate.
    for available, needs in ((inputs, bounds.command), (outputs, bounds.tube)):
        left = available - needs[:, 0]
        rates = left / np.maximum(needs[:, 1], 1e-300)
        rate, kept = min(rate, rates[left > 0].min(initial=math.inf)), kept + int((left > 0).sum())
    overload = 0.0
    if limited and not analysis.clipping:
        span = limits.high - limits.low
        span = np.where(np.isfinite(span), span, bounds.command[:, 0] + 1e-300)
        overload = float((1 + (bounds.command[:, 0] - inputs) / span).max())
    return Fit(Governor(region, _RATE_SHARE * float(rate), start), overload, kept)

"""Tune a tracker for the least proved ε, with some weight on speed.

The constants here decide only how good the result is and how long it takes. Budgets count
evaluations and not seconds, so that a design can be repeated.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from robustcoord_ros.methods.tracking.bounds import SmallGain, Sources
from robustcoord_ros.methods.tracking.design import limits
from robustcoord_ros.methods.tracking.design.compensator import has_offset
from robustcoord_ros.methods.tracking.design.fitting import fitted, steady_error, suits_polytope
from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.design.lqg import first_point, lqg
from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals
from robustcoord_ros.methods.tracking.peak_gains import MOST_STEPS, ClosedLoop
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.structure import steady_state
from robustcoord_ros.methods.tracking.switched import PARTS
from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import output_map

_log = logging.getLogger(__name__)
# Scores are logarithms below the first of these. Each later one is a worse way to fail, and what is
# added to it says how badly, so that the search can descend from any start.
OVERLOADED, NO_SMALL_GAIN, UNSTABLE = 1e3, 2e3, 3e3
_SPEED_WEIGHT = 0.25  # of the log of the time to settle, beside 1 for the log of ε
_TIGHT_WEIGHT = 0.55  # the same with a polytope or a compensator, where ε leaves room for speed
_INTEGRAL_WEIGHT = 1.5  # and where an integrator must remove an offset, which is all the true error
_SWITCHING_SHARE = 0.58  # of the small-gain cost of sector, delay and lag, what a polytope leaves
_TIME_CONSTANTS = 4  # of the slowest pole, that count as the time to settle
_STEP_ERRORS = 20  # and so many times the integral of |y − ρ| after a unit step of the target
_INTEGRATOR_BONUS = 0.2  # it also removes loads that nobody declared, so it stays at some cost
_LOOP_GAIN = 0.97  # the most that the estimates may show, so that the exact sums stay below 1
_SLOWEST = 40 / MOST_STEPS  # decay in a period: the impulse responses must end within the sums
# Whatever is declared, the design allows for a load of this share of the input range. Without it
# a plant with nothing to reject would have no best tracker.
_LEAST_LOAD = 1e-4
_BANDWIDTHS = np.geomspace(0.5, 5e-5, 13)  # times the period: a factor of about 2 apart
_SHAPES = ((0.2, 4.0), (0.05, 16.0), (1.0, 2.0))  # the integrator's and the observer's corners
_FAMILY_TRIALS, _ENTRY_TRIALS = 240, 60  # the second is for each entry of the gains
_SMALL = 20  # states, inputs in flight and outputs, up to which a trial takes milliseconds
_REPORT_EVERY = 5.0  # seconds
_MOST_ENTRIES = 15  # beyond this many, a simplex search on the entries gains little
_FIRST_STEP, _ENTRY_STEP = 0.8, 0.25  # the simplex's size: a logarithm, and a share of an entry


class Search:
    """Unless `tune`, it takes the first tracker that works. `score` says how near the best came.

    With `tight` it tunes for the bound of a polytope, which it can only estimate.
    """

    def __init__(
        self, task: Task, plant: SampledPlant, *, clipping: bool, tight: bool, tune: bool
    ) -> None:
        self._task, self._plant, self._clipping = task, plant, clipping
        self._tight = tight
        self._tune = tune
        self._integrals = PeriodIntegrals.of(plant, PARTS if tight else 1)
        self._speed_weight = _SPEED_WEIGHT
        if tight or has_offset(task):
            self._speed_weight = _INTEGRAL_WEIGHT if task.integrator else _TIGHT_WEIGHT
        self.score = math.inf
        # A trial's time grows with about the square of the loop's size, so a large one gets fewer.
        size = sum(plant.matrices[1].shape) + len(plant.assumptions.C)
        self._share = min(1.0, (_SMALL / size) ** 2)
        self._trials, self._reported = 0, time.monotonic()

    def run(self) -> LinearTracker | None:
        """A tracker that has passed its recheck, or None."""
        chosen = self._task.integrator
        first = self._of_family(integrating=chosen is not False)
        if chosen is None and (first is None or (self._tune and self._has_error(first))):
            integrating = self.score
            other = self._of_family(integrating=False)
            if self.score < integrating - _INTEGRATOR_BONUS:
                first = other
            else:
                self.score = integrating
        if first is None:
            return None
        candidates = [first]
        entries = _Entries(first)
        if entries.count <= _MOST_ENTRIES:
            trials = _ENTRY_TRIALS * entries.count
            point = self._descend(entries, np.zeros(entries.count), _ENTRY_STEP, trials)
            candidates.insert(0, entries(point))
        if self.score >= OVERLOADED:
            return None
        loops = (ClosedLoop(self._plant, gains) for gains in candidates)
        trackers = (
            fitted(loop, self._task, clipping=self._clipping, tight=self._tight) for loop in loops
        )
        return next(filter(None, trackers), None)

    def proved_score(self, tracker: LinearTracker) -> float:
        assert tracker.analysis
        return self._judge(tracker.analysis)

    def _of_family(self, integrating: bool) -> Gains | None:
        """The best LQG design, with or without an integrator; None if none is even stable."""
        known = self._plant.assumptions
        steady = steady_state(known)
        assert steady
        T = output_map(known.C, known.sensor_matrix)

        def make(point: Array) -> Gains:
            gains = lqg(self._plant, steady, T, integrating, np.clip(point, -40, 40))
            # A polytope's bound on the command gains nothing from a filter on the reference.
            return replace(gains, smoothing=0.0) if self._tight else gains

        shapes = _SHAPES[: math.ceil(3 * self._share)]
        bandwidths = _BANDWIDTHS / self._plant.period
        starts = [first_point(bandwidth, *shape) for bandwidth in bandwidths for shape in shapes]
        scores = [self._score(make, start) for start in starts]
        point, self.score = starts[int(np.argmin(scores))], min(scores)
        if self._tight and not (
            self.score < UNSTABLE and suits_polytope(ClosedLoop(self._plant, make(point)))
        ):
            self.score = math.inf
            return None
        trials = max(round(self._share * _FAMILY_TRIALS), 2 * len(point))
        point = self._descend(make, point, _FIRST_STEP, trials)
        return make(point) if self.score < UNSTABLE else None

    def _has_error(self, gains: Gains) -> bool:
        """Whether these gains fail, or leave an ε above zero."""
        if self.score >= OVERLOADED:
            return True
        return steady_error(self._estimate(ClosedLoop(self._plant, gains)), self._task) > 0

    def _estimate(self, loop: ClosedLoop) -> SmallGain:
        """The analysis of a stable loop, from quick estimates of its peak gains."""
        peaks = loop.peak_gains(self._integrals, proved=False)
        assert peaks
        share = _SWITCHING_SHARE if self._tight else 1.0
        return SmallGain(loop, self._integrals, peaks, self._clipping, share=share)

    def _descend(
        self, make: Callable[[Array], Gains], point: Array, step: float, trials: int
    ) -> Array:
        if not self._tune and self.score < OVERLOADED:
            return point
        simplex = np.vstack([point, point + step * np.eye(len(point))])
        options = {"initial_simplex": simplex, "maxfev": trials, "adaptive": True}
        options |= {"xatol": 1e-2, "fatol": 1e-3}
        found = minimize(
            lambda x: self._score(make, x), point, method="Nelder-Mead", options=options
        )
        self.score = float(found.fun)
        return np.asarray(found.x)

    def _score(self, make: Callable[[Array], Gains], point: Array) -> float:
        self._trials += 1
        if time.monotonic() - self._reported > _REPORT_EVERY:
            self._reported = time.monotonic()
            _log.info("tuning the tracker: %d trials so far", self._trials)
        try:
            score = self._evaluate(ClosedLoop(self._plant, make(point)))
        except (ValueError, ArithmeticError):  # LinAlgError is a ValueError
            return 2 * UNSTABLE
        return score if math.isfinite(score) else 2 * UNSTABLE

    def _evaluate(self, loop: ClosedLoop) -> float:
        if not loop.spectral_radius < 1 - _SLOWEST:
            return UNSTABLE + math.log1p(loop.spectral_radius)
        analysis = self._estimate(loop)
        if not analysis.loop_gain < _LOOP_GAIN:
            return NO_SMALL_GAIN + math.log1p(analysis.loop_gain)
        return self._judge(analysis)

    def _judge(self, analysis: SmallGain) -> float:
        task, known = self._task, self._plant.assumptions
        fit = limits.narrowest(analysis, task)
        if not fit.overload < 1:
            return OVERLOADED + math.log1p(min(fit.overload, 1e100))
        error = steady_error(analysis, task)
        span = known.input_limits.high - known.input_limits.low
        load = _LEAST_LOAD * span if np.isfinite(span).all() else np.full(len(span), error == 0)
        error += float(np.linalg.norm(analysis.peaks(Sources(load=load[:, None])).output))
        decay = analysis.loop.decay / self._plant.period
        seconds = task.distance / fit.governor.rate + _TIME_CONSTANTS / decay
        if task.integrator:  # this also counts an overshoot
            seconds += _STEP_ERRORS * self._plant.period * analysis.gains.reference[0].sum()
        return math.log(error) + self._speed_weight * math.log(seconds)


class _Entries:
    """Gains near the given ones: a factor for each entry, the past inputs, and the filter."""

    def __init__(self, gains: Gains) -> None:
        self._gains = gains
        (n, p), m = gains.N.shape, len(gains.M)
        columns = np.r_[np.arange(n), np.full(gains.K.shape[1] - n - p, n + p), n + np.arange(p)]
        self._of_K = columns + (columns.max() + 1) * np.arange(m)[:, None]
        self._of_L = self._of_K.max() + 1 + np.arange(gains.L.size).reshape(gains.L.shape)
        self.count = int(self._of_L.max()) + 1 + (gains.smoothing > 0)

    def __call__(self, point: Array) -> Gains:
        gains, p = self._gains, self._gains.N.shape[1]
        K, L = gains.K * (1 + point[self._of_K]), gains.L * (1 + point[self._of_L])
        W = np.linalg.pinv(K[:, -p:]) @ gains.K[:, -p:] @ gains.W
        smoothing = gains.smoothing ** math.exp(2 * point[-1])
        return replace(gains, K=K, L=L, W=W, smoothing=smoothing)

"""Each agent against its proved bound while its goal moves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.grid import squared_distance
from robustcoord_ros.analysis.series.intervals import true_ranges
from robustcoord_ros.analysis.series.run import Breach, Epoch, Run
from robustcoord_ros.model.arrays import Array

_SETTLING = 3.0  # of a path's ramps, so six of the slowest tracker's time constants or more
_NOTICED = 2.0  # seconds by which a node may report a fault late
_SLIPS = 2.0  # a machine may overshoot a jump of its clock by as much again


class Overrun(NamedTuple):
    """An agent that had joined its trajectory or path was outside its bound."""

    agent: int
    time: float
    error: float
    bound: float

    def __str__(self) -> str:
        return (
            f"at {wording.seconds(self.time)}, agent {self.agent} was "
            f"{wording.number(self.error)} from its moving goal, outside its certified bound "
            f"{wording.number(self.bound)}"
        )


@dataclass(frozen=True, eq=False)
class Moving:
    """By sample and agent. The bound applies while the goals move, and until they have settled.

    `limits` are the `bounds` with what the clocks add. Both are NaN where nothing is proved.
    `errors` are the distances from the moving goals once the agent has caught up.
    """

    applies: Array  # (S,)
    bounds: Array
    limits: Array
    errors: Array
    unseen: Array  # (N,) how far a declared sensor may put an error from the true one
    overrun: Overrun | None
    settling: float  # seconds
    undisturbed: Array  # (S,) by anything but timing, and with no wait for a plan

    @property
    def excused(self) -> str | None:
        """A warning, if an agent left its bound only at times at which it is not held to that."""
        beyond = np.nan_to_num(self.errors - self.limits - self.unseen)
        sample, row = divmod(int(beyond.argmax()), beyond.shape[1])
        if self.overrun or beyond[sample, row] <= 0:
            return None
        return (
            f"Agent {row + 1} was up to {wording.number(self.errors[sample, row])} from its moving "
            f"goal, outside its bound {wording.number(self.bounds[sample, row])}, while it was "
            "catching up, was disturbed, had to keep clear of something, or followed an outside "
            "pose."
        )


def find_moving(run: Run, tolerance: float) -> Moving | None:
    """None if no goal ever moves. No bound is taken to be under the `tolerance`."""
    goals = run.goals
    if not (goals and goals.moving.any()):
        return None
    times = run.sample_times
    gaps = run.x - goals.offsets - goals.optima
    least = np.sqrt(squared_distance(gaps, run.sensor_error))
    index = run.epoch_index(times)
    settling = _SETTLING * run.mission_settings.ramp if run.mission_settings else 0.0
    applies = np.zeros(len(times), bool)
    bounds, limits, errors = np.full((3, *least.shape), np.nan)
    serious = [breach for breach in run.breaches if not breach.minor]
    undisturbed = _undisturbed(run, serious) & ~_waiting(run, settling)
    calm = undisturbed & _undisturbed(run, run.breaches) & ~_crowded(run)
    overruns: list[Overrun] = []
    for number in np.unique(index[goals.moving]).tolist():
        epoch = run.epochs[number]
        moving = np.flatnonzero((index == number) & goals.moving)
        rows = np.flatnonzero((index == number) & (times <= times[moving[-1]] + settling))
        applies[rows] = True
        bounds[rows] = _proved(run, epoch)
        allowance = _allowance(run, rows, settling)
        limits[rows] = np.maximum(bounds[rows], tolerance) + np.nan_to_num(allowance, posinf=0)
        counts = (
            _caught_up(times[moving], least[moving] <= limits[moving], settling) & epoch.present
        )
        errors[moving] = np.where(counts, np.linalg.norm(gaps[moving], axis=2), np.nan)
        # An outside leader's speed is only declared, and an estimate may be wrong itself.
        if epoch.leg and not epoch.leg.follows_topic and np.isfinite(allowance).all():
            outside = (least > limits) & ~run.estimated
            for first, after in true_ranges(calm[rows]):
                stretch = rows[first:after]
                for row, sample in _after_joining(times, least, outside, stretch, settling):
                    size = float(np.linalg.norm(gaps[sample, row]))
                    overruns.append(Overrun(row + 1, times[sample], size, bounds[sample, row]))
    first_overrun = min(overruns, key=lambda each: each.time, default=None)
    unseen = np.linalg.norm(run.sensor_error, axis=1)
    return Moving(applies, bounds, limits, errors, unseen, first_overrun, settling, undisturbed)


def _proved(run: Run, epoch: Epoch) -> Array | float:
    """The certificate was asked about the step, but not about a change or a loss during it."""
    if not (run.proof and run.scenario and epoch.leg) or epoch.altered or not epoch.present.all():
        return math.nan
    return run.proof.moving_bounds(run.scenario, epoch.leg)


def _allowance(run: Run, rows: Array, settling: float) -> Array:
    """(rows, N): a clock that is off moves a goal by its speed times that."""
    goals = run.goals
    assert goals
    doubt = goals.doubt[rows, None]
    slip = goals.slip[rows]
    if np.isinf(slip).any():
        return doubt + np.inf
    if slip.max() < 1e-6 * run.period:
        return doubt
    from scipy.ndimage import maximum_filter1d

    moves = np.linalg.norm(np.diff(goals.optima[rows] + goals.offsets[rows], axis=0), axis=2)
    ticks = np.maximum(np.diff(goals.clock[rows]), run.period)[:, None]
    speeds = np.fmax.reduce(moves / ticks, initial=0.0)
    lasting = maximum_filter1d(slip, 1 + 2 * min(math.ceil(settling / run.period), len(slip)))
    return np.asarray(doubt + _SLIPS * lasting[:, None] * speeds)


def _undisturbed(run: Run, breaches: list[Breach]) -> Array:
    """(S,) whether neither a disturbance nor one of these breaches falls on the sample."""
    times = run.sample_times
    calm = np.ones(len(times), bool)
    calm[np.minimum(np.searchsorted(times, run.disturbances), len(times) - 1)] = False
    late = _NOTICED * (run.mode not in ("simulation", "lockstep"))
    for breach in breaches:
        first, last = np.searchsorted(times, [breach.start - late, breach.end])
        calm[first : last + 1] = False
    return calm


def _crowded(run: Run) -> Array:
    """(S,) whether a robot may have to give way."""
    if not ((approach := run.bodies.approach) and np.isfinite(run.radii).any()):
        return np.zeros(len(run.sample_times), bool)
    reach = max(map(run.reach_of, np.flatnonzero(np.isfinite(run.radii)).tolist()))
    near = np.fmin(approach.between, approach.around) <= reach
    return np.asarray(np.interp(run.sample_times, approach.times, near) > 0)


def _waiting(run: Run, settling: float) -> Array:
    """(S,) whether the fleet waits for a late plan.

    The event says how long it has waited so far, and no event says when the wait is over. So it
    lasts for as long as all the machines stand still.
    """
    times = run.sample_times
    waiting = np.zeros(len(times), bool)
    for event in (event for event in run.events if event.kind == "plan_late"):
        moments = event.time + np.array([-event.fields.seconds, 0, settling / 2, settling])
        first, after, stopped, settled = np.searchsorted(times, moments).tolist()
        if run.mission_settings and settled < len(times):
            moves = np.linalg.norm(run.x[stopped:] - run.x[stopped], axis=2)
            moved = np.append((moves > 2 * run.mission_settings.within).any(axis=1), True)
            if (still := stopped + int(moved.argmax())) > settled:
                after = still
        waiting[first:after] = True
    return waiting


def _caught_up(times: Array, inside: Array, settling: float) -> Array:
    """By sample and agent: whether the error counts as the error while moving.

    For an agent that comes from afar, it does a settling time after it has come inside its bound.
    For one that is inside at first, or never, it always does.
    """
    counts = np.ones(inside.shape, bool)
    for row in np.flatnonzero(~inside[0] & inside.any(axis=0)).tolist():
        counts[:, row] = times >= min(times[inside[:, row]][0] + settling, times[-1])
    return counts


def _after_joining(
    times: Array, errors: Array, outside: Array, rows: Array, settling: float
) -> list[tuple[int, int]]:
    """For each agent that is outside after it has joined, its row and the first such sample.

    It has joined a settling time after it came inside. One that starts inside may only be waiting
    for its plan, so its first return counts if it leaves sooner than that. One that falls behind
    instead of catching up counts as having joined.
    """
    found = []
    for row in np.flatnonzero(outside[rows].any(axis=0)).tolist():
        first, after = next(iter(true_ranges(outside[rows, row])))
        joined = times[rows[0]] + settling
        if times[rows[first]] < joined or not first:
            joined = times[rows[after]] + settling if after < len(rows) else math.inf
        away = rows[first:after]
        joined = min(joined, _falls_behind(times[away], errors[away, row], settling))
        late = rows[outside[rows, row] & (times[rows] >= joined)]
        found += [(row, int(sample)) for sample in late[:1]]
    return found


def _falls_behind(times: Array, errors: Array, settling: float) -> float:
    """When, after two settling times, the error is as large as it ever was in the first."""
    since = times - times[0]
    behind = (since >= 2 * settling) & (errors >= errors[since <= settling].max())
    return float(times[behind].min(initial=math.inf))

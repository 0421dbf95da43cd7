"""Each agent's goal at each sample of a run with steps or trajectories.

The epochs have the problems at rest. This adds how the goals get there, and the error from them.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.fleet_clock import FleetClock
from robustcoord_ros.analysis.series.grid import squared_distance
from robustcoord_ros.analysis.series.run import Epoch, Goals, Run
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.travel import progress
from robustcoord_ros.model.optimisation.optimum import NoOptimumError

_NOTICE = 0.25  # seconds, and two periods for each agent, in which all hear of a step or a cancel

Poses = tuple[Array, Array]  # of an outside leader: the times, and the points


class _Place(NamedTuple):
    """Where the agents' references stood as a step began, to within `doubt`."""

    points: Array
    doubt: float


def follow_goals(
    run: Run, clock: FleetClock, leader: Poses | None = None, timely: Array | None = None
) -> None:
    """Give the run its `goals`, and the error from them.

    `timely` has the outputs exactly at the sample times, if `run.x` has only the nearest ones.
    """
    course = _Course(run, clock.values, leader)
    index = run.epoch_index(run.sample_times)
    points, offsets = np.full((2, *run.x.shape), np.nan)
    moving = np.zeros(len(index), bool)
    doubt = np.zeros(len(index))
    for number in range(len(run.epochs)):
        rows = np.flatnonzero(index == number)
        course.enter(number)
        if len(rows):
            points[rows], offsets[rows], moving[rows] = course.at(rows)
            doubt[rows] = course.doubt + _follow_agent(run, course.epoch, points, rows)
        run.epochs[number] = course.at_rest(rows)
    optima = points - offsets
    present = run.present(run.sample_times)
    if not run.allocation:  # on a path, or after a cancel, the shape is not that of the offsets
        counts = np.array([_in_formation(epoch) for epoch in run.epochs])[index]
        optima = optima.mean(axis=1, where=counts[..., None], keepdims=True)
        offsets = np.where(np.isfinite(points - optima), points - optima, offsets)
    run.goals = Goals(optima, offsets, moving, doubt, *clock)
    if timely is not None:
        run.x[moving] = timely[moving]
    run.error = _error(run, points, present, 0 * run.sensor_error)
    run.least_error = _error(run, points, present, run.sensor_error)
    run.disturbances += [epoch.start for epoch in run.epochs[1:] if epoch.step]
    if late := [event for event in run.events if event.kind == "plan_late"]:
        run.disturbances += [event.time for event in late]
        more = f" (and {len(late) - 1:,} more times)" * (len(late) > 1)
        run.warnings.append(f"At {wording.seconds(late[0].time)}{more}, {late[0].detail}.")


def _in_formation(epoch: Epoch) -> Array:
    """The agents that are present and have no goal; or if there are none, all that are present."""
    found = epoch.present & ~epoch.leg.with_goal if epoch.leg else epoch.present
    return found if found.any() else epoch.present


def _error(run: Run, points: Array, present: Array, slack: Array) -> Array:
    counts = present & run.recorded
    error = np.sqrt(squared_distance(run.x - points, slack).sum(axis=1, where=counts))
    error[~counts.any(axis=1)] = np.nan
    return error if len(error) == len(run.times) else np.interp(run.times, run.sample_times, error)


def _follow_agent(run: Run, epoch: Epoch, points: Array, rows: Array) -> float:
    """Move the followers' goals by as much as their leader is outside its own bound.

    Returns the longest such move, of which they hear late.
    """
    leader = epoch.leg.leader if epoch.leg and not epoch.held else 0
    if not (isinstance(leader, int) and leader and run.mission_settings):
        return 0.0
    gaps = np.nan_to_num(run.x[rows, leader - 1] - points[rows, leader - 1])
    sizes = np.linalg.norm(gaps, axis=1, keepdims=True)
    beyond = np.maximum(sizes - run.mission_settings.resting[leader - 1], 0)
    followers = np.arange(points.shape[1]) != leader - 1
    points[np.ix_(rows, followers)] += (gaps * beyond / np.maximum(sizes, 1e-300))[:, None]
    return float(beyond.max())


class _Course:
    """The goals in one epoch after another."""

    def __init__(self, run: Run, clock: Array, leader: Poses | None) -> None:
        self._run = run
        self._clock = clock
        self._leader = leader
        self._unknown = np.full(run.offsets.shape, np.nan)
        self.epoch = run.epochs[0]
        self._place = _Place(run.x[0] if run.conditions.from_start else self._unknown, 0.0)

    @property
    def doubt(self) -> float:
        """How far the fleet's own path may be from this one."""
        leg = self.epoch.leg
        return self._place.doubt if leg and leg.travels and not self.epoch.held else 0.0

    def enter(self, number: int) -> None:
        epoch = self._run.epochs[number]
        if (epoch.step, epoch.held) != (self.epoch.step, self.epoch.held):
            self._place = self._place_before(epoch)
        if epoch.leg:
            starts = self._place.points
            known = bool(np.isfinite(starts).all())
            epoch = replace(epoch, leg=replace(epoch.leg, starts=starts if known else None))
        self.epoch = epoch

    def at(self, rows: Array) -> tuple[Array, Array, Array]:
        """At these samples: the goals, the offsets, and whether the goals are still under way."""
        epoch = self.epoch
        leg = epoch.leg
        clock = self._clock[rows]
        still = np.zeros(len(rows), bool)
        unknown = np.broadcast_to(self._unknown, (len(rows), *self._unknown.shape))
        if not leg:
            return unknown, unknown, still
        offsets = np.stack([task.offset_at(clock) for task in leg.tasks], axis=1)
        moving = clock < leg.end if leg.has_trajectories else still
        if epoch.held:
            return np.broadcast_to(self._place.points, unknown.shape), offsets, still
        if leg.follows_topic:
            pose, under_way = self._pose(rows)
            return pose[:, None] + offsets, offsets, moving | under_way
        if epoch.optimum is None:
            return unknown, offsets, moving
        points = epoch.optimum + offsets
        if leg.travels:
            points, moving = self._on_path(leg, clock, points)
        elif moving.any():
            points[moving] = self._on_trajectories(leg, clock[moving], points[moving])
        return points, offsets, moving

    def at_rest(self, rows: Array) -> Epoch:
        """The epoch, with the optimum that its offsets and its last goals stand for."""
        epoch = self.epoch
        if not epoch.leg:
            return epoch
        offsets = epoch.leg.offsets
        if epoch.held or epoch.leg.follows_topic:
            points = self.at(rows[-1:])[0][0] if len(rows) else self._unknown
            optimum = points - offsets
            if not self._run.allocation:
                optimum = optimum[_in_formation(epoch)].mean(axis=0)
            known = bool(np.isfinite(points[epoch.present]).all())
            epoch = replace(epoch, optimum=optimum if known else None, price=None, unsolvable=None)
            offsets = points - optimum
        return replace(epoch, shift=np.nan_to_num(offsets - self._run.offsets))

    def _pose(self, rows: Array) -> tuple[Array, Array]:
        """An outside leader is under way until its last move."""
        times = self._run.sample_times[rows]
        if not self._leader:
            return np.full((len(rows), self._run.x.shape[2]), np.nan), np.zeros(len(rows), bool)
        heard, points = self._leader
        pose = points[np.maximum(np.searchsorted(heard, times, side="right") - 1, 0)]
        moves = times[1:][np.diff(pose, axis=0).any(axis=1)]
        return pose, times <= moves.max(initial=-np.inf)

    def _on_trajectories(self, leg: Leg, clock: Array, at_rest: Array) -> Array:
        present = self.epoch.present
        tasks = tuple(task for task, counts in zip(leg.tasks, present, strict=True) if counts)
        ends = [own.end for task in tasks for part, own in task.curves.items() if part != "offset"]
        solved = clock < max(ends, default=-np.inf)
        at_rest[solved] = np.nan
        if solved.any() and all(task.problem for task in tasks):
            own = replace(leg, tasks=tasks, parked=frozenset())
            with contextlib.suppress(NoOptimumError):
                at_rest[np.ix_(solved, present)] = own.goals_at(clock[solved])
        return at_rest

    def _on_path(self, leg: Leg, clock: Array, at_rest: Array) -> tuple[Array, Array]:
        """The agents wait where they are until the fleet departs."""
        run = self._run
        departed = self.epoch.step and self.epoch.step.departed
        shares = np.zeros(len(clock))
        moving = np.ones(len(clock), bool)
        if departed and run.mission_settings and departed.fields.seconds > 0:
            ramp = run.mission_settings.ramp
            seconds = clock - departed.fields.clock
            shares = progress(seconds, departed.fields.seconds, ramp)
            moving = seconds < departed.fields.seconds + ramp
        path = None
        if run.scenario and run.mission_settings and (self.epoch.present == leg.living).all():
            path = leg.path(run.scenario.all_robots)
        if path and leg.starts is not None:
            at_rest[moving] = path.at(leg.starts, at_rest[0], shares[moving])
        else:
            at_rest[moving] = np.nan
        return at_rest, moving

    def _place_before(self, following: Epoch) -> _Place:
        """An agent keeps its reference if it follows one, and else its measured output.

        It does so when the news reaches it, and no topic says when that was. So of the places that
        it may have kept, this takes the nearest to where it then waited.
        """
        run = self._run
        times = run.sample_times
        before = self.epoch
        slowest = max(run.period_of(row + 1) for row in range(len(run.recorded)))
        span = following.start + np.array([-slowest, _NOTICE + 2 * len(run.recorded) * slowest])
        first, last = np.minimum(np.searchsorted(times, span), len(times) - 1)
        rows = np.arange(first, last + 1)
        goals, _, moving = self.at(rows)
        ended = before.step and before.step.ended
        done = ended and ended.kind == "step_done" and not moving.any()
        if (done or before.held) and np.isfinite(goals[0]).all():
            return _Place(goals[0], 0.0)
        errors = np.array([[agent.machine.output_error] for agent in run.agents] or 0.0)
        places = [run.x[rows] - errors, run.x[rows] + errors]
        if moving.any() or (before.leg is not None and before.leg.follows_topic):
            places.append(goals)
        low, high = np.fmin.reduce(np.vstack(places)), np.fmax.reduce(np.vstack(places))
        waited = run.x[self._end_of_wait(following, int(last))]
        doubt = np.fmax.reduce(np.linalg.norm(high - low, axis=1))
        return _Place(np.clip(waited, low, high), float(doubt))

    def _end_of_wait(self, epoch: Epoch, heard: int) -> int:
        """The last sample before the fleet departs, or after a cancel takes its next step."""
        run = self._run
        if epoch.held:
            later = (e.start for e in run.epochs if e.start > epoch.start and not e.held)
            return max(int(np.searchsorted(run.sample_times, next(later, np.inf))) - 1, 0)
        departed = epoch.step and epoch.step.departed
        if not departed:
            return heard
        return min(int(np.searchsorted(self._clock, departed.fields.clock)), len(self._clock) - 1)

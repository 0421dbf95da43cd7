"""The reference that agents follow along trajectories: proved knots, and curves through them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots
from robustcoord_ros.methods.tracking.mission.settings import MissionSettings
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.optima import TooManySolvesError
from robustcoord_ros.model.mission.task import AgentTask

_MOST_SOLVES = 1500  # for an optimum that has no formula
_MOST_NUMBERS = 2e7  # times × agents, at which the optimum is held at once
_CHECKS = 4  # of the optimum, from one knot to the next and from one point of a curve to the next
# No machine can follow a goal that moves at once, since it waits for its first knots. Only for such
# a goal do these periods count as the start. Any other may be followed from the beginning.
_START_PERIODS, _START_SHARE = 30, 0.1  # or in this share of a shorter trajectory
TOO_LONG = "the trajectories are too long to be checked"


class UnprovedError(Exception):
    """The message says why, as a clause."""


@dataclass(frozen=True, eq=False)
class Course:
    """One agent's reference, in seconds from the leg's beginning.

    Each true knot is within `tolerance` of the one in `optima`. `miss` bounds each entry's
    distance from the goal, if the knots have no error. Nothing is bounded before `start`.
    """

    task: AgentTask
    began: float
    spacing: float
    optima: Array
    tolerance: float
    miss: Array
    start: float

    @property
    def seconds(self) -> float:
        """Until it rests."""
        return (len(self.optima) + int(knots.STENCIL[-1])) * self.spacing

    @cached_property
    def detail(self) -> float:
        """The seconds of its shortest piece."""
        curve = self.task.curves.get("offset")
        return min(self.spacing, float(np.diff(curve.times).min()) if curve else np.inf)

    def at(self, seconds: Array) -> Array:
        offsets = self.task.offset_at(self.began + np.maximum(seconds, 0))
        return np.asarray(_interpolated(self.optima, self.spacing, seconds) + offsets)

    def knot_weight(self, seconds: Array) -> Array:
        """The share of one knot in the reference. It is zero before 0 and after `knot_seconds`."""
        width = len(knots.STENCIL)
        knot = 1.0 * (np.arange(2 * width) == width // 2)
        return _interpolated(knot, self.spacing, seconds)

    @property
    def knot_seconds(self) -> float:
        return len(knots.STENCIL) * self.spacing


def courses_of(leg: Leg, settings: MissionSettings) -> list[Course]:
    """One for each agent. The leg has trajectories, and its goals are known."""
    length = leg.end - leg.began
    tasks = [
        replace(task, curves={k: own for k, own in task.curves.items() if own.end > leg.began})
        for task in leg.tasks
    ]
    spacing, last = knots.grid(length, min(map(settings.spacing_for, tasks)))
    columns = len(leg.tasks) if leg.solution and leg.solution.point.ndim > 1 else 1
    points = [own.times for task in tasks for part, own in task.curves.items() if part != "offset"]
    points_seconds = np.unique(np.maximum(np.concatenate([[0.0], *points]) - leg.began, 0))
    if (last + len(points_seconds)) * _CHECKS * columns > _MOST_NUMBERS:
        raise UnprovedError(TOO_LONG)
    even = np.arange(last * _CHECKS + 1) * (spacing / _CHECKS)
    # Points that are no nearer than the knots have the even times between them.
    near = np.diff(points_seconds).min(initial=np.inf) < spacing
    seconds = np.r_[even, divided(points_seconds, _CHECKS) if near else []]
    try:
        optima = leg.optima_at(leg.began + seconds, _MOST_SOLVES)
    except TooManySolvesError:
        raise UnprovedError("the optimum has no formula, and too many knots to check") from None
    at_knots = optima[: len(even) : _CHECKS]
    errors = optima - _interpolated(at_knots, spacing, seconds)
    start = min(_START_PERIODS * settings.period, _START_SHARE * length)
    misses = {each: _misses(errors, seconds, len(even), each) for each in (0.0, start)}
    own = list(at_knots.transpose(1, 0, 2))
    tolerance = settings.tolerance_for(leg.step)
    first, second = leg.goals_at(leg.began + np.array([0.0, min(settings.period, start) / 2]))
    starts = np.where((first != second).any(axis=1), start, 0.0).tolist()
    return [
        Course(task, leg.began, spacing, own[column], tolerance, misses[begins][column], begins)
        for column, task, begins in zip(itertools.cycle(range(columns)), tasks, starts)
    ]


def _misses(errors: Array, seconds: Array, even: int, start: float) -> Array:
    """The first `even` times are evenly spaced. The others cut each piece of the curves evenly."""
    counts = seconds >= start - 2 * seconds[1]
    found = abs(errors[counts]).max(axis=0) + sag(errors[:even][counts[:even]])
    if len(seconds) == even:
        return np.asarray(found)
    pieces = np.arange(even, len(seconds) - 1, _CHECKS)[:, None] + np.arange(_CHECKS + 1)
    on_pieces = errors[pieces[counts[pieces[:, -1]]].T]
    peaks = abs(on_pieces).max(axis=0) + sag(on_pieces)
    return np.asarray(np.maximum(found, peaks.max(axis=0, initial=0.0)))


def divided(times: Array, parts: int) -> Array:
    """With each interval cut into equal parts."""
    places = np.arange((len(times) - 1) * parts + 1) / parts
    return np.asarray(np.interp(places, np.arange(len(times)), times))


def sag(values: Array) -> Array:
    """How far a curve may be from the chords of these even samples, even at a corner."""
    return np.asarray(abs(np.diff(values, 2, axis=0)).max(axis=0, initial=0.0) / 2)


def _interpolated(values: Array, spacing: float, seconds: Array) -> Array:
    indices, weights = knots.stencil(seconds, spacing, len(values) - 1)
    shape = (-1, *[1] * (values.ndim - 1))
    terms = (w.reshape(shape) * values[i] for i, w in zip(indices.T, weights.T, strict=True))
    return np.asarray(sum(terms))

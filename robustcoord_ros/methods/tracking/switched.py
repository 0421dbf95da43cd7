"""The true loop with one input as a switched linear system: docs/theory/tracking.md, Lemma 3.

Its state z is (x, the tracker's own memory, the last few commands), less its value at rest.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking.integrals import gramians, integral_bounds
from robustcoord_ros.methods.tracking.peak_gains import ClosedLoop
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import discretise

_MOST_STATES = 7  # of z, beyond which a polytope needs too many vertices
PARTS = 4  # of a period, at whose ends the output and the state are watched
_MOST_COMMANDS = 3  # in z; each doubles the number of modes
_LAGS = 1.5  # time constants of the lag that they cover if they can; the rest is a small gain
_TICKS, _LAG_TICKS = 8, 12  # in a period, and more where the lag's tail falls


def remembered(plant: SampledPlant) -> int:
    """How many past commands z holds: all that may not yet have acted, and some for the lag."""
    lag, h = plant.assumptions.lag, plant.period
    with_lag = math.ceil((plant.latest + _LAGS * lag) / h)
    if lag <= h:  # a short lag may be left to the small gain
        with_lag = min(with_lag, _MOST_COMMANDS)
    return max(math.ceil(plant.latest / h), with_lag, 1)


def is_small(loop: ClosedLoop) -> bool:
    """Whether the loop can be analysed so."""
    (n, m), commands = loop.plant.assumptions.B0.shape, remembered(loop.plant)
    memory = loop.tracker.past.start + loop.gains.integral
    return m == 1 and commands <= _MOST_COMMANDS and n + memory + commands <= _MOST_STATES


@dataclass(frozen=True, eq=False)
class Step:
    """From a sample to a later instant of its period, which is cut into ticks.

    For any row c, |c·z| at that instant is at most the largest of |child·z| + cost·peaks over the
    modes. The peaks are those of the causes: an input, each entry of ẋ, the steps of the command
    that the lag's tail acts on, each reading's error, and each entry of the reference's step.
    """

    transition: Array  # z at that instant, from (z, the sensor's error), with no switching
    signals: Array  # each step of the command and then the mean command, from the same
    weights: Array  # (tick, signal): how far each signal can move the input
    gramians: Array  # (tick, direction, n, n): of B0 and the identity, times the tick's length
    tail: Array  # (tick): how far the older steps can move the input
    moved: Array  # what a step of the reference adds to z

    @cached_property
    def modes(self) -> Array:
        """A row of signs for each mode."""
        return np.array(list(itertools.product((1.0, -1.0), repeat=len(self.signals))))

    def radii(self, rows: Array) -> Array:
        """(row, signal): how far a unit of each signal can move each row."""
        areas = integral_bounds(rows[:, : self.gramians.shape[-1]], self.gramians)
        return np.asarray(areas[:, :, 0] @ self.weights)

    def children(self, rows: Array) -> tuple[Array, Array]:
        """The children and their costs, with a row for each mode of each row."""
        areas = integral_bounds(rows[:, : self.gramians.shape[-1]], self.gramians)
        on_input = areas[:, :, 0]
        radii = (on_input @ self.weights)[:, None] * self.modes
        both = (rows @ self.transition)[:, None] + radii @ self.signals
        children, on_sensor = np.hsplit(both.reshape(-1, both.shape[2]), [rows.shape[1]])
        forcing = np.c_[areas.sum(axis=1), on_input @ self.tail].repeat(len(self.modes), axis=0)
        reference = abs(rows @ self.moved).repeat(len(self.modes), axis=0)
        return children, np.c_[forcing, abs(on_sensor), reference]


@dataclass(frozen=True, eq=False)
class SwitchedLoop:
    period: Step
    between: tuple[Array, Array]  # the children and costs of y and x, at the end of each part
    between_radii: Array  # (part, row, signal): their `Step.radii`
    watched: Array  # y − ρ, x − Nρ, v − Mρ and v's step, from (z, the sensor's error)
    start: Array  # z, from x − Nρ and the input before the start

    @classmethod
    def of(cls, loop: ClosedLoop) -> SwitchedLoop:
        plant, tracker, gains = loop.plant, loop.tracker, loop.gains
        known, count = plant.assumptions, remembered(plant)
        S, (n, p) = known.sensor_matrix, gains.N.shape
        end = tracker.order if gains.integral else tracker.order - p
        own = np.r_[: tracker.past.start, tracker.past.stop : end]
        cuts = np.cumsum([n, len(own), count, len(S)])
        x, memory, sent, error = np.split(np.eye(cuts[-1]), cuts[:-1])
        state = np.zeros((tracker.order, cuts[-1]))
        state[own], state[tracker.past] = memory, sent[: plant.in_flight]
        seen = np.vstack([state, S @ x + error])
        v = tracker.command[:, : len(seen)] @ seen
        commands = np.vstack([v, sent])
        others = np.vstack([tracker.update[own, : len(seen)] @ seen, commands[:-1]])
        moved = -np.vstack([gains.N, tracker.rest[own], *[gains.M] * count])
        watched = np.vstack([known.C @ x, x, v, v - sent[0]])
        parts = [_step(plant, i / PARTS, x, commands, others, 0 * moved) for i in range(1, PARTS)]
        rows = watched[: p + n, : cuts[2]]
        children, costs = map(np.vstack, zip(*(part.children(rows) for part in parts), strict=True))
        radii = np.array([part.radii(rows) for part in parts])
        start = np.c_[x.T, sent.sum(axis=0)][: cuts[2]]
        period = _step(plant, 1, x, commands, others, moved)
        return cls(period, (children, costs), radii, watched, start)

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def roots(self) -> Array:
        """The rows that every polytope begins with: the identity, and then what is watched."""
        return np.vstack([np.eye(self.size), self.watched[:, : self.size]])

    def children(self, vertices: Array) -> tuple[Array, Array]:
        """Those between the samples, and then those of the vertices; and their costs."""
        children, costs = self.period.children(vertices)
        return np.vstack([self.between[0], children]), np.vstack([self.between[1], costs])


def _step(
    plant: SampledPlant, share: float, x: Array, commands: Array, others: Array, moved: Array
) -> Step:
    """For this share of a period. `commands` begins with the newest, and `others` is z after x."""
    from scipy.linalg import expm

    known, h = plant.assumptions, plant.period
    A, lag, seconds = known.A, known.lag, share * h
    marks = np.mod([plant.earliest, *(plant.latest + lag * np.arange(_LAG_TICKS) / 4)], h)
    cuts = np.unique(np.minimum([*np.linspace(0, h, _TICKS + 1), *marks], seconds))
    directions = np.hstack([known.B0, np.eye(len(A))])
    drive, weighted = [], []
    for start, end in itertools.pairwise(cuts):
        onward, length = expm(A * (seconds - end)), end - start
        drive.append(onward @ discretise(A, known.B, length)[1])
        weighted.append(length * onward @ gramians(A, directions, length) @ onward.T)

    # In each tick, the least and the most of each step of the command that has not yet acted.
    ages = h * np.arange(len(commands))
    middle = (cuts[:-1] + cuts[1:])[:, None] / 2 + ages
    overdue = np.maximum(cuts[:-1, None] + ages - plant.latest, 0)
    most = np.where(middle < plant.latest, 1.0, np.exp(-overdue / lag) if lag else 0.0)
    least = 1.0 * (middle < plant.earliest)
    tail = most[:, -1] / (-math.expm1(-h / lag) if lag else 1.0)
    centre, radius = (most + least)[:, :-1] / 2, (most - least)[:, :-1] / 2
    mean = np.diff(cuts) @ centre / seconds
    from_mean = centre + mean - 2 * centre * mean + radius * abs(1 - 2 * mean)

    steps = commands[:-1] - commands[1:]
    next_x = expm(A * seconds) @ x + np.hstack(drive) @ (commands[0] - centre @ steps)
    return Step(
        np.vstack([next_x, others]),
        np.vstack([steps, commands[0] - mean @ steps]),
        np.c_[known.slope * radius + known.spread * from_mean, np.full(len(tail), known.spread)],
        np.array(weighted),
        known.sector[1] * tail,
        moved,
    )

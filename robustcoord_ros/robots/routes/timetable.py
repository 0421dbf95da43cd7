"""When each robot is where on its way, so that no two are ever too near."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.lattice import ROUNDING
from robustcoord_ros.robots.routes.plan import Dependency

_Intervals = list[list[tuple[float, float]]]  # for each stage, when it is free
_LONG = 1e7  # seconds, which stand for ever


@dataclass(frozen=True, eq=False)
class Track:
    """A way as a chain of stages, each a move or a corner. Points are complex numbers here.

    The robot holds all of a stage from when it enters that until it enters the next.
    """

    tails: Array
    heads: Array
    radii: Array
    seconds: Array  # the least time in each stage
    headway: float  # seconds for which a stage must be free before the robot enters it at speed
    heights: tuple[float, float]
    entries: Array  # the first is when the robot begins to turn, though it was always there

    @property
    def arrival(self) -> float:
        return float(self.entries[-1] + self.seconds[-1])

    @cached_property
    def middles(self) -> Array:
        middles = (self.tails + self.heads) / 2
        return np.column_stack([middles.real, middles.imag])

    @cached_property
    def index(self) -> cKDTree:
        return cKDTree(self.middles, balanced_tree=False)


class Timetable:
    """The stages of some robots' tracks, in one row."""

    def __init__(self, tracks: Mapping[int, Track]) -> None:
        self.tracks = dict(tracks)
        counts = np.array([len(track.tails) for track in tracks.values()], dtype=int)
        self.robots = np.repeat(np.array(list(tracks), dtype=int), counts)
        self.lasts = np.cumsum(counts) - 1
        self.firsts = self.lasts + 1 - counts
        self.tails, self.heads, self.radii, self.seconds, self.entries = (
            np.concatenate([np.zeros(0), *(getattr(track, name) for track in tracks.values())])
            for name in ("tails", "heads", "radii", "seconds", "entries")
        )
        self.headways = np.repeat([track.headway for track in tracks.values()], counts)
        heights = np.reshape([track.heights for track in tracks.values()], (-1, 2))
        self.heights = np.repeat(heights, counts, axis=0)
        self.since, self.until = self.entries.copy(), np.roll(self.entries, -1)
        self.since[self.firsts], self.until[self.lasts] = -_LONG, _LONG
        self.middles = np.vstack([np.zeros((0, 2)), *(track.middles for track in tracks.values())])
        self.index = cKDTree(self.middles, balanced_tree=False)

    def level_with(self, heights: tuple[float, float] | None) -> Array:
        """Which stages a robot between these heights can meet."""
        low, high = heights or (-math.inf, math.inf)
        return np.asarray((self.heights[:, 0] <= high) & (low <= self.heights[:, 1]))

    def conflicts(self, track: Track) -> tuple[Array, Array]:
        """The pairs of a stage of the track and a stage of the timetable that are too near."""
        reach = _reach(track) + _reach(self)
        pairs = track.index.sparse_distance_matrix(self.index, reach, output_type="ndarray")
        pairs = pairs[self.level_with(track.heights)[pairs["j"]]]
        near = _near(track, pairs["i"], self, pairs["j"])
        return pairs["i"][near], pairs["j"][near]

    def fit(self, track: Track) -> Track | None:
        """The track with the earliest times at which it meets nobody, if there are any.

        If it must be gone before it can be, it begins before time zero: the others will wait.
        """
        mine, theirs = self.conflicts(track)
        since, until = (
            self.since[theirs] - self.headways[theirs],
            self.until[theirs] + track.headway,
        )
        free = _free_intervals(len(track.tails), mine, since, until)
        seconds = track.seconds.tolist()
        entries = _earliest(free, seconds, 0.0)
        if entries is None:
            mirrored = [[(-end, -begin) for begin, end in reversed(row)] for row in reversed(free)]
            backwards = _earliest(mirrored, seconds[::-1], -_LONG / 2)
            if backwards is None:
                return None
            entries = _earliest(free, seconds, -backwards[-1] - seconds[0] - 1e-6)
        return None if entries is None else replace(track, entries=np.array(entries))

    @cached_property
    def _precedences(self) -> tuple[Array, Array]:
        """The pairs of two robots' stages that are too near: the earlier ones, and the later."""
        a, b = self.index.query_pairs(2 * _reach(self), output_type="ndarray").T
        others = self.robots[a] != self.robots[b]
        a, b = a[others], b[others]
        low, high = self.heights.T
        near = _near(self, a, self, b) & (low[a] <= high[b]) & (low[b] <= high[a])
        a, b = a[near], b[near]
        ordered = self.since[a] < self.since[b]
        return np.where(ordered, a, b), np.where(ordered, b, a)

    def _strongest(self, earlier: Array, later: Array) -> tuple[Array, Array]:
        """Without the pairs that follow from another pair of the same two robots."""
        couples = self.robots[later] * (self.robots.max(initial=0) + 1) + self.robots[earlier]
        order = np.lexsort((-earlier, later, couples))
        ranks = (couples * len(self.robots) + earlier)[order]
        kept = order[np.diff(np.maximum.accumulate(ranks), prepend=-1) > 0]
        return earlier[kept], later[kept]

    def hastened(self) -> dict[int, Track]:
        """The tracks if all begin at time zero, pass in the same order, and wait only for that."""
        awaited: dict[int, list[int]] = {}
        earlier, later = self._strongest(*self._precedences)
        for first, second in zip(earlier.tolist(), later.tolist(), strict=True):
            awaited.setdefault(second, []).append(first + 1)
        seconds, headways = self.seconds.tolist(), self.headways.tolist()
        entries = [0.0] * len(seconds)
        for stage in np.argsort(self.since, kind="stable")[len(self.tracks) :].tolist():
            entries[stage] = entries[stage - 1] + seconds[stage - 1]
            for other in awaited.get(stage, ()):
                entries[stage] = max(entries[stage], entries[other] + headways[stage])
        spans = zip(self.tracks.items(), self.firsts, self.lasts + 1, strict=True)
        return {
            robot: replace(track, entries=np.array(entries[first:end]))
            for (robot, track), first, end in spans
        }

    def dependencies(self) -> dict[int, list[Dependency]]:
        """What keeps the robots to the timetable's order, whatever their speeds."""
        moves = self.tails != self.heads
        counted = np.cumsum(moves)
        numbers = counted - np.repeat(counted[self.firsts], self.lasts + 1 - self.firsts)
        earlier, later = self._precedences
        both = moves[earlier] & moves[later]
        found: dict[int, list[Dependency]] = {robot: [] for robot in self.tracks}
        for first, second in zip(*self._strongest(earlier[both], later[both]), strict=True):
            entry = Dependency(int(numbers[second]), int(self.robots[first]), int(numbers[first]))
            found[self.robots[second]].append(entry)
        return {robot: sorted(entries) for robot, entries in found.items()}


def _reach(stages: Track | Timetable) -> float:
    """How far from its middle a stage can be in the way."""
    return float((stages.radii + abs(stages.heads - stages.tails) / 2).max(initial=0)) + ROUNDING


def _near(ours: Track | Timetable, a: Array, theirs: Track | Timetable, b: Array) -> Array:
    """Moves are shorter than the radii, so two that cross also have an end near the other."""
    p, q, r, s = ours.tails[a], ours.heads[a], theirs.tails[b], theirs.heads[b]
    need = ours.radii[a] + theirs.radii[b] + ROUNDING
    near = abs(p + q - r - s) < 2 * need
    unsure = ~near
    p, q, r, s = p[unsure], q[unsure], r[unsure], s[unsure]
    gaps, legs = np.array([p - r, q - r, r - p, s - p]), np.array([s - r, s - r, q - p, q - p])
    shares = (gaps * legs.conj()).real / np.maximum(legs.real**2 + legs.imag**2, 1e-300)
    near[unsure] = abs(gaps - np.clip(shares, 0, 1) * legs).min(axis=0) < need[unsure]
    return np.asarray(near)


def _free_intervals(count: int, stages: Array, since: Array, until: Array) -> _Intervals:
    free: _Intervals = [[] for _ in range(count)]
    begins = [-math.inf] * count
    order = np.lexsort((since, stages))
    for stage, taken, left in zip(
        *(x[order].tolist() for x in (stages, since, until)), strict=True
    ):
        if taken > begins[stage] and taken > -_LONG:
            free[stage].append((begins[stage], taken))
        if left > begins[stage]:
            begins[stage] = left
    for stage, begin in enumerate(begins):
        if begin < _LONG:
            free[stage].append((begin, math.inf))
    return free


def _earliest(free: _Intervals, seconds: list[float], begin: float) -> list[float] | None:
    """Safe-interval planning along one way: when to enter each stage, to stay in the last."""
    if not free[0] or free[0][0][0] > -math.inf:
        return None
    states: list[tuple] = [(begin, free[0][0][1], None)]  # entry, end of the interval, state before
    for intervals, stay in zip(free[1:], seconds, strict=False):
        following = []
        for opens, closes in intervals:
            for state in states:
                entry = max(state[0] + stay, opens)
                if entry <= state[1] and entry <= closes:
                    following.append((entry, closes, state))
                    break
        if not following:
            return None
        states = following
    state = states[-1]
    if state[1] < math.inf:
        return None
    entries = []
    while state:
        entries.append(state[0])
        state = state[2]
    return entries[::-1]

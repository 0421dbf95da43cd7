"""One robot's search for a way and its times, among robots that already have theirs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.plan import Journey
from robustcoord_ros.robots.routes.timetable import Timetable, Track
from robustcoord_ros.robots.routes.ways import NO_TOLLS, WayFinder, planar

BARRED = 100.0  # the toll for a metre near a robot that will not move
_TOLL = 1.0  # for a metre near one stage of another robot
_MOVE = 0.625  # of the narrowest clearance
_HEADWAY = 1.5  # moves
_BERTH = 1.12  # of the distance that two robots need: how wide a way goes round another
_ROUNDABOUT = 0.6  # how much wider again for each more that meets there
_ON_TIME = 0.04  # the share of its time that a robot may lose without looking for another way
_SLACK = 0.2  # or this share of the time by which it would arrive before the last
_FORESIGHTS = (4, 12, math.inf)  # how near in time others count, in clearances driven
_PAUSE = 1e4  # seconds: long enough for all others to do what they must


@dataclass(frozen=True, eq=False)
class Traveller:
    """A journey at one level. It keeps `radii` from robots: near its start, between, at its end."""

    journey: Journey
    end: Array
    heading: float | None
    radii: tuple[float, float, float]
    finder: WayFinder
    habit: Track | None = None  # what it tries first, if not its way alone

    @cached_property
    def alone(self) -> Track | None:
        """The track with no other robot about."""
        way = self.finder.way(self.journey.start, self.end)
        return None if way is None else self._track(way)

    def fit(self, timetable: Timetable) -> Track | None:
        """The best of a few ways, with its times; None if none of them fits."""
        best = None
        last = timetable.entries[timetable.lasts].max(initial=0)
        for track in self._tracks(timetable):
            fitted = timetable.fit(track)
            if fitted and (not best or _cost(fitted) < _cost(best)):
                best = fitted
            spare = max(_ON_TIME * track.arrival, _SLACK * (last - track.arrival))
            if best and _cost(best) <= track.arrival + spare:
                break
        return best

    def fit_after_giving_way(self, timetable: Timetable, others: Timetable) -> Track | None:
        """First it goes well clear of the `others` and pauses, as in a swap in a dead end."""
        refuges = self._refuges(timetable, 1) & self._refuges(others, 2)
        roomy = refuges & (self.finder.lattice().clearances > 3 * _BERTH * self.radii[1])
        ways = self._by_refuge(timetable, roomy if roomy.any() else refuges)
        if not ways:
            return None
        track = self._track(np.vstack([ways[0], ways[1][1:]]))
        seconds = track.seconds.copy()
        seconds[np.flatnonzero(track.tails == track.heads)[len(ways[0]) - 1]] += _PAUSE
        fitted = timetable.fit(replace(track, seconds=seconds))
        return fitted and replace(fitted, seconds=track.seconds)

    def keeping_right(self, others: Timetable) -> Traveller:
        """With the habit of passing on the right of where it would meet the others alone."""
        track, radius = self.alone, self.radii[1]
        assert track
        mine, theirs = others.conflicts(track)
        ours = (track.heads - track.tails)[mine]
        met = abs(track.entries[mine] - others.entries[theirs]) < 2 * radius / self.journey.speed
        met &= (ours != 0) & ~_alike(ours, (others.heads - others.tails)[theirs], 0.95)
        robots, mine = others.robots[theirs[met]], mine[met]
        rows = [np.sort(mine[robots == robot]) for robot in np.unique(robots)]
        stages = np.array([row[len(row) // 2] for row in rows], dtype=int)
        places, ahead = track.heads[stages], (track.heads - track.tails)[stages]
        crowds = (abs(places[:, None] - places) < 4 * radius).sum(axis=1)
        aside = radius * (_BERTH + _ROUNDABOUT * (crowds - 1))
        centres = planar(places + 1j * ahead / abs(ahead) * aside / 4)
        tolls = np.column_stack([centres, 1.25 * aside, 4 * _TOLL / crowds])
        way = self.finder.way(self.journey.start, self.end, tolls)
        return self if way is None else replace(self, habit=self._track(way))

    def adopt(self, track: Track) -> Track | None:
        """A track that was planned with no less room, if that still leads clear to the end."""
        way = planar(track.heads[track.tails == track.heads])
        tails = way[:-1] if len(way) > 1 else way
        clear = self.finder.floor.clearance_along(tails, way[-len(tails) :]) > self.finder.radius
        if not (clear.all() and (way[-1] == self.end).all()):
            return None
        return replace(self._track(way), entries=track.entries)

    def _track(self, way: Array) -> Track:
        journey = self.journey
        corners = way[:, 0] + 1j * way[:, 1]
        move = _MOVE * journey.clearances[-1]
        pieces = [corners[:1]]
        for tail, head in pairwise(corners):
            count = math.ceil(abs(head - tail) / move)
            pieces += [np.linspace(tail, head, count + 1)[1:], np.array([head])]
        heads = np.concatenate(pieces)
        tails = np.append(heads[0], heads[:-1])
        seconds = abs(heads - tails) / journey.speed
        seconds[heads == tails] = self._turns(np.angle(np.diff(corners)))
        radii = np.full(len(heads), self.radii[1])
        for corner, radius in ((corners[0], self.radii[0]), (corners[-1], self.radii[2])):
            close = abs(heads + tails - 2 * corner) < 4 * self.radii[1]
            radii[close] = np.minimum(radii[close], radius)
        headway = _HEADWAY * move / journey.speed
        heights = journey.heights or (-math.inf, math.inf)
        return Track(tails, heads, radii, seconds, headway, heights, np.cumsum(seconds) - seconds)

    def _turns(self, directions: Array) -> Array:
        """The seconds at each corner, the first and the last among them."""
        headings = np.array([self.journey.start_heading, *directions, self.heading], dtype=float)
        angles = np.nan_to_num(abs((np.diff(headings) + np.pi) % (2 * np.pi) - np.pi))
        seconds = angles / self.journey.turn_rate
        seconds[1:-1] = self.finder.corner_seconds(angles[1:-1])
        return np.asarray(seconds)

    def _tracks(self, timetable: Timetable) -> Iterator[Track]:
        """The usual way, then ways that avoid more and more, and then one by a refuge."""
        track = self.habit or self.alone
        assert track
        yield track
        tolls = self._tolls(timetable)
        avoided = np.zeros(len(tolls), dtype=bool)
        for foresight in _FORESIGHTS if len(track.tails) > 1 else ():
            met = (tolls[:, 3] > 0) & self._met(timetable, track, foresight)
            if (met & ~avoided).any():
                avoided |= met
                if (
                    way := self.finder.way(self.journey.start, self.end, tolls[avoided])
                ) is not None:
                    track = self._track(way)
                    yield track
        if ways := self._by_refuge(timetable, self._refuges(timetable, 1)):
            yield self._track(np.vstack([ways[0], ways[1][1:]]))

    def _tolls(self, timetable: Timetable) -> Array:
        """One for each stage. Every second move is free, since the discs overlap anyway."""
        if not timetable.tracks:
            return NO_TOLLS
        stages = np.arange(len(timetable.robots))
        places = stages - np.repeat(timetable.firsts, timetable.lasts + 1 - timetable.firsts)
        tolls = np.where(places % 2, 0, _TOLL)
        tolls[timetable.until - timetable.entries > _PAUSE / 2] = BARRED
        tolls[~timetable.level_with(self.journey.heights)] = 0
        return np.column_stack(
            [timetable.middles, _BERTH * (timetable.radii + self.radii[1]), tolls]
        )

    def _met(self, timetable: Timetable, track: Track, foresight: float) -> Array:
        """The stages that others hold about when this robot passes, but for those it follows."""
        radius = self.radii[1]
        distances, beside = track.index.query(timetable.middles, distance_upper_bound=10 * radius)
        near = np.isfinite(distances)
        beside[~near] = 0
        passes, window = track.entries[beside], foresight * radius / self.journey.speed
        timely = (timetable.since < passes + window) & (timetable.until > passes - window)
        ours, theirs = (track.heads - track.tails)[beside], timetable.heads - timetable.tails
        return np.asarray(near & timely & ~_alike(ours, theirs, 0.7))

    def _refuges(self, timetable: Timetable, berths: float) -> Array:
        """Which nodes of the lattice are so far from all tracks."""
        level = timetable.level_with(self.journey.heights)
        reach = berths * _BERTH * (timetable.radii[level].max(initial=0) + self.radii[1])
        index = cKDTree(timetable.middles[level], balanced_tree=False)
        return np.isinf(index.query(self.finder.lattice().nodes, distance_upper_bound=reach)[0])

    def _by_refuge(self, timetable: Timetable, refuges: Array) -> tuple[Array, Array] | None:
        """There while the others have not set out, and onward when they have arrived."""
        tolls = self._tolls(timetable)
        onward = tolls[:, 3] == BARRED
        there = onward.copy()
        there[timetable.lasts] = False
        there[timetable.firsts] = tolls[timetable.firsts, 3] > 0
        tolls[:, 3] = BARRED
        start = self.journey.start
        return self.finder.ways_by_refuge(start, self.end, refuges, tolls[there], tolls[onward])


def _alike(ours: Array, theirs: Array, cosine: float) -> Array:
    return np.asarray((ours * theirs.conj()).real > cosine * abs(ours * theirs))


def _cost(track: Track) -> float:
    """A start before time zero holds the others up."""
    return track.arrival - 1.5 * float(track.entries[0])

"""One robot's search for a way and its times, among robots that already have theirs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.plan import Journey
from robustcoord_ros.robots.routes.timetable import Timetable, Track
from robustcoord_ros.robots.routes.ways import WayFinder

STOP = 1.0  # seconds that a robot loses by stopping at a corner
_SHARP = 0.5  # radians: a gentler corner loses its share of that
_MOVE = 0.625  # of the narrowest clearance
_HEADWAY = 1.5  # moves
_BERTH = 1.12  # of the distance that two robots need: how wide a way goes round another
_TOLL = 1.5  # for a metre near one stage of another robot
_BARRED = 100.0  # for a metre near a robot that will not move
_ON_TIME = 0.04  # the share of its time that a robot may lose without looking for another way
_FORESIGHTS = (4, 12, math.inf)  # in the time for a clearance: how near in time others count


@dataclass(frozen=True, eq=False)
class Traveller:
    """A journey at one level. `radii` are kept from robots near the start, between, and at the end."""

    journey: Journey
    end: Array
    heading: float | None
    radii: tuple[float, float, float]
    finder: WayFinder

    @cached_property
    def alone(self) -> Track | None:
        """The track with no other robot about."""
        way = self.finder.way(self.journey.start, self.end)
        return None if way is None else self.track(way)

    def track(self, way: Array) -> Track:
        journey = self.journey
        corners = way[:, 0] + 1j * way[:, 1]
        legs = np.diff(corners)
        move = _MOVE * journey.clearances[-1]
        pieces = [corners[:1]]
        for tail, head in zip(corners, corners[1:], strict=False):
            count = math.ceil(abs(head - tail) / move)
            pieces += [np.linspace(tail, head, count + 1)[1:], [head]]
        heads = np.concatenate(pieces)
        tails = np.append(heads[0], heads[:-1])
        seconds = abs(heads - tails) / journey.speed
        seconds[heads == tails] = self._turns(np.angle(legs))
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
        seconds[1:-1] += STOP * np.minimum(angles[1:-1] / _SHARP, 1)
        return np.asarray(seconds)

    def fit(self, timetable: Timetable) -> Track | None:
        """The best of a few ways, with its times; None if none of them fits."""
        assert self.alone
        best = None
        for track in self._tracks(timetable):
            fitted = timetable.fit(track)
            if fitted and (not best or _cost(fitted) < _cost(best)):
                best = fitted
            if best and _cost(best) <= (1 + _ON_TIME) * max(self.alone.arrival, track.arrival):
                break
        return best

    def _tracks(self, timetable: Timetable) -> Iterator[Track]:
        """The shortest way, then ways that avoid more and more, and then one by a refuge."""
        assert self.alone
        track, start = self.alone, self.journey.start
        yield track
        level = timetable.level_with(track)
        discs = np.column_stack([timetable.middles, _BERTH * (timetable.radii + self.radii[1])])
        firsts, lasts = (rows[level[rows]] for rows in (timetable.firsts, timetable.lasts))
        if len(track.tails) > 1:
            avoided = np.zeros(len(level), dtype=bool)
            tolls = np.where(np.arange(len(level)) % 2, 0, _TOLL)
            tolls[firsts], tolls[lasts] = _TOLL, _BARRED
            for foresight in _FORESIGHTS:
                met = level & (tolls > 0) & self._met(timetable, track, foresight)
                if not (met & ~avoided).any():
                    continue
                avoided |= met
                way = self.finder.way(start, self.end, np.column_stack([discs, tolls])[avoided])
                if way is not None:
                    track = self.track(way)
                    yield track
        lattice = self.finder.lattice()
        refuges = np.ones(len(lattice.nodes), dtype=bool)
        distances, nearest = timetable.index.query(
            lattice.nodes, distance_upper_bound=discs[:, 2].max()
        )
        refuges = np.isinf(distances)
        barred = np.column_stack([discs, np.full(len(discs), _BARRED)])
        way = self.finder.way_by_refuge(start, self.end, refuges, barred[firsts], barred[lasts])
        if way is not None:
            yield self.track(way)

    def _met(self, timetable: Timetable, track: Track, foresight: float) -> Array:
        """The others' stages that are held about when this robot passes, but for those it follows."""
        radius = self.radii[1]
        distances, beside = track.index.query(timetable.middles, distance_upper_bound=10 * radius)
        near = np.isfinite(distances)
        beside[~near] = 0
        passes, window = track.entries[beside], foresight * radius / self.journey.speed
        timely = (timetable.since < passes + window) & (timetable.until > passes - window)
        ours, theirs = (track.heads - track.tails)[beside], timetable.heads - timetable.tails
        followed = (ours * theirs.conj()).real > 0.7 * abs(ours * theirs)
        return np.asarray(near & timely & ~followed)


def _cost(track: Track) -> float:
    """A start before time zero holds the others up."""
    return track.arrival - 1.5 * float(track.entries[0])

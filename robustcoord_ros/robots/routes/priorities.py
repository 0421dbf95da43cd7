"""Prioritised planning: robots are fitted in one by one, and the worst off are fitted in again."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from robustcoord_ros.robots.routes.timetable import Timetable, Track
from robustcoord_ros.robots.routes.traveller import Traveller

Tracks = Mapping[int, Track]

_GROUP = 4  # how many robots make room for one that is late or left out
_REPAIRS = 8  # for each robot that is left out
_MOST_REPAIRS = 24
_HURRIED_REPAIRS = 3
_MANY = 12  # robots: more are hurried after a try that failed, so that failing is quick
_GOOD = 0.012  # for each robot: the share of the longest time alone that a good first try adds
_ENOUGH = (1.2, 1.3, 1.4)  # of that time: below each, one more improvement is not tried
_ENOUGH_IN_THE_OPEN = (1.06, 1.08, 1.1)


def finish(tracks: Tracks) -> float:
    return max((track.arrival for track in tracks.values()), default=0.0)


def schedule(travellers: Mapping[int, Traveller], earlier: Tracks) -> Tracks:
    """A track for each robot that could be fitted in. What can be is kept of an `earlier` try."""
    alone = {robot: each.alone for robot, each in travellers.items() if each.alone}
    order = sorted(alone, key=lambda robot: (len(alone[robot].tails) > 1, -alone[robot].arrival))
    adopted = {
        robot: travellers[robot].adopt(earlier[robot]) for robot in order if robot in earlier
    }
    tracks: Tracks = {robot: track for robot, track in adopted.items() if track}
    tracks = _fit_in(travellers, tracks, [robot for robot in order if robot not in tracks])
    good = len(tracks) == len(alone) and finish(tracks) <= (1 + _GOOD * len(alone)) * finish(alone)
    hurried = bool(earlier) and len(order) > _MANY
    if not (good or hurried):
        polite = {r: travellers[r].keeping_right(Timetable(_without(alone, [r]))) for r in order}
        tracks = min(tracks, _fit_in(polite, {}, order), key=_score)
    chance = np.random.default_rng(0)
    tries = dict.fromkeys(order, 0)
    for _ in range(_HURRIED_REPAIRS if hurried else _MOST_REPAIRS):
        worst = min(_without(alone, tracks), key=tries.__getitem__, default=None)
        if worst is None or tries[worst] == _REPAIRS:
            break
        group = [worst, *chance.permutation(in_the_way(tracks, worst, alone[worst])[:_GROUP])]
        # At first it only goes first. Then it gives way, and then so may any of them.
        odds = np.array([tries[worst] > 1, *[tries[worst] > 3] * (len(group) - 1)]) / 1.5
        yielding = [r for r, p in zip(group, odds, strict=True) if chance.random() < p]
        tried = _fit_in(travellers, _without(tracks, group), list(map(int, group)), yielding)
        tracks = max(tried, tracks, key=len)
        tries[worst] += 1
    walled = any(each.finder.floor.workspace.has_obstacles for each in travellers.values())
    for enough in _ENOUGH if walled else _ENOUGH_IN_THE_OPEN:
        if len(tracks) < len(alone) or finish(tracks) <= enough * finish(alone):
            break
        worst = max(tracks, key=lambda robot: tracks[robot].arrival)
        group = [worst, *chance.permutation(in_the_way(tracks, worst, alone[worst])[:_GROUP])]
        tried = _fit_in(travellers, _without(tracks, group), list(map(int, group)))
        tracks = min(tracks, tried, key=_score)
    return tracks


def in_the_way(tracks: Tracks, robot: int, track: Track) -> list[int]:
    """The other robots that come near a track, by how long they stay there."""
    timetable = Timetable(_without(tracks, [robot]))
    stages = np.unique(timetable.conflicts(track)[1])
    seconds = np.bincount(timetable.robots[stages], (timetable.until - timetable.since)[stages])
    return [int(other) for other in np.argsort(-seconds, kind="stable") if seconds[other] > 0]


def _fit_in(
    travellers: Mapping[int, Traveller],
    tracks: Tracks,
    order: Sequence[int],
    yielding: Collection[int] = (),
) -> Tracks:
    fitted = dict(tracks)
    for robot in order:
        traveller, timetable, track = travellers[robot], Timetable(fitted), None
        if robot in yielding:
            others = Timetable({r: alone for r in order if (alone := travellers[r].alone)})
            track = traveller.fit_after_giving_way(timetable, others)
        if track := track or traveller.fit(timetable):
            fitted[robot] = track
    return Timetable(fitted).hastened()


def _without(tracks: Tracks, robots: Collection[int]) -> Tracks:
    return {robot: track for robot, track in tracks.items() if robot not in robots}


def _score(tracks: Tracks) -> tuple[int, float]:
    mean = sum(track.arrival for track in tracks.values()) / max(len(tracks), 1)
    disturbed = sum(each.arrival for each in tracks.values() if each.heads[0] == each.heads[-1])
    return -len(tracks), finish(tracks) + mean / 4 + disturbed / 2

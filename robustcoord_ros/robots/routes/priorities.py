"""Prioritised planning: robots are fitted in one by one, and the worst off are fitted in again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from robustcoord_ros.robots.routes.timetable import Timetable, Track
from robustcoord_ros.robots.routes.traveller import Traveller

_GROUP = 4  # how many robots make room for one that is late
_IMPROVEMENTS = 3
_REPAIRS = 12
_GOOD = 1.08  # of the longest time alone


def finish(tracks: Mapping[int, Track]) -> float:
    return max((track.arrival for track in tracks.values()), default=0.0)


def schedule(travellers: Mapping[int, Traveller]) -> dict[int, Track]:
    """A track for each robot that could be fitted in."""
    alone = {robot: each.alone for robot, each in travellers.items() if each.alone}
    order = sorted(alone, key=lambda robot: (len(alone[robot].tails) > 1, -alone[robot].arrival))
    tracks = _fit_in(travellers, {}, order)
    chance = np.random.default_rng(0)
    improvements = repairs = 0
    while True:
        if left_out := [robot for robot in order if robot not in tracks]:
            worst = left_out[repairs % len(left_out)]
            repairs += 1
        else:
            worst = max(tracks, key=lambda robot: tracks[robot].arrival, default=-1)
            improvements += 1
        if repairs > _REPAIRS or improvements > _IMPROVEMENTS:
            return tracks
        if not left_out and finish(tracks) <= _GOOD * finish(alone):
            return tracks
        group = [worst, *chance.permutation(in_the_way(tracks, worst, alone[worst])[:_GROUP])]
        kept = {robot: track for robot, track in tracks.items() if robot not in group}
        tried = _fit_in(travellers, kept, [int(robot) for robot in group])
        if _score(tried) <= _score(tracks):
            tracks = tried


def in_the_way(tracks: Mapping[int, Track], robot: int, track: Track) -> list[int]:
    """The other robots that come near a track, by how long they stay there."""
    timetable = Timetable({other: each for other, each in tracks.items() if other != robot})
    stages = np.unique(timetable.conflicts(track)[1])
    seconds = np.bincount(timetable.robots[stages], (timetable.until - timetable.since)[stages])
    return [int(other) for other in np.argsort(-seconds, kind="stable") if seconds[other] > 0]


def _fit_in(
    travellers: Mapping[int, Traveller], tracks: Mapping[int, Track], order: Sequence[int]
) -> dict[int, Track]:
    tracks = dict(tracks)
    for robot in order:
        if track := travellers[robot].fit(Timetable(tracks)):
            tracks[robot] = track
    return Timetable(tracks).hastened()


def _score(tracks: Mapping[int, Track]) -> tuple[int, float]:
    mean = sum(track.arrival for track in tracks.values()) / max(len(tracks), 1)
    return -len(tracks), finish(tracks) + mean / 4

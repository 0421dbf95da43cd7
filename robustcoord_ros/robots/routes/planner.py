"""Routes for a whole fleet."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.check import end_objections, needed_gaps, plan_objections
from robustcoord_ros.robots.routes.ends import choose_ends
from robustcoord_ros.robots.routes.lattice import Floor, Lattice, norm
from robustcoord_ros.robots.routes.plan import Journey, Plan, Route
from robustcoord_ros.robots.routes.priorities import finish, in_the_way, schedule
from robustcoord_ros.robots.routes.timetable import Timetable, Track
from robustcoord_ros.robots.routes.traveller import STOP, Traveller
from robustcoord_ros.robots.routes.ways import WayFinder

_SLOWER = 1.5  # how much longer the same route is taken to last at the next narrower level
_SQUEEZE = 0.015  # metres beyond its radius that a robot keeps when there is no proof


def plan_routes(workspace: Workspace, journeys: Sequence[Journey]) -> Plan:
    """The same arguments always give the same plan."""
    journeys = [_in_floats(journey) for journey in journeys]
    if all(journey.goal is None for journey in journeys):
        return Plan((None,) * len(journeys), 0)
    best, to_beat = None, math.inf
    for level in range(len(journeys[0].clearances)):
        if _SLOWER**level * max(map(_least_seconds, journeys)) >= to_beat:
            break
        attempt = _Attempt(workspace, journeys, level)
        if attempt.crowded or _SLOWER**level * attempt.longest_alone() >= to_beat:
            continue
        plan = attempt.plan(schedule(attempt.travellers))
        if not plan.objections and _SLOWER**level * plan.seconds < to_beat:
            best, to_beat = plan, _SLOWER**level * plan.seconds
    return best or _best_effort(workspace, journeys)


class _Attempt:
    """The fleet at one level. Those that are `stuck` stand, and some may pass walls more closely."""

    def __init__(
        self,
        workspace: Workspace,
        journeys: Sequence[Journey],
        level: int,
        stuck: Sequence[int] = (),
        squeezed: Sequence[int] = (),
    ) -> None:
        self.workspace, self.journeys, self.level = workspace, journeys, level
        self.starts = np.array([journey.start for journey in journeys])
        self.gaps = needed_gaps(journeys, level)
        moving = [i for i, j in enumerate(journeys) if j.goal is not None and i not in stuck]
        self.finders = self._finders(moving, squeezed)
        self.ends, headings = choose_ends(journeys, level, self.finders)
        self.crowded = end_objections(workspace, journeys, level, self.ends)
        self.travellers = {
            i: Traveller(journeys[i], self.ends[i], headings[i], self._radii(i, moving), finder)
            for i, finder in self.finders.items()
        }

    def _finders(self, moving: list[int], squeezed: Sequence[int]) -> dict[int, WayFinder]:
        """Robots share a lattice if the same robots stand in their way."""
        journeys = self.journeys
        radii = np.array([journey.clearances[self.level] for journey in journeys])
        tight = np.minimum(radii, [journey.radius + _SQUEEZE for journey in journeys])
        standing = [i for i in range(len(journeys)) if i not in moving]
        groups: dict[tuple[tuple[int, ...], bool], list[int]] = {}
        for i in moving:
            in_way = tuple(j for j in standing if self.gaps[i, j])
            groups.setdefault((in_way, i in squeezed), []).append(i)
        finders = {}
        for (in_way, squeezes), rows in groups.items():
            own = tight if squeezes else radii
            floor = Floor(self.workspace, np.column_stack([self.starts, own])[list(in_way)])
            goals = np.array([journeys[i].goal for i in rows])
            lattice = cache(partial(Lattice.covering, floor, self.starts[rows], goals, own[rows]))
            for i in rows:
                finders[i] = WayFinder(floor, lattice, own[i], STOP * journeys[i].speed / 2)
        return dict(sorted(finders.items()))

    def _radii(self, i: int, moving: list[int]) -> tuple[float, float, float]:
        """Two that start or end too near each other need less room there."""
        others = [j for j in moving if self.gaps[i, j]]
        first, last = (
            (norm(points[others] - points[i]) / self.gaps[i, others]).min(initial=math.inf)
            for points in (self.starts, self.ends)
        )
        radius = self.journeys[i].clearances[self.level]
        first, last = (1.0 if share > 1 + 1e-6 else 0.95 * share for share in (first, last))
        return first * radius, radius, last * radius

    def longest_alone(self) -> float:
        tracks = (each.alone for each in self.travellers.values())
        return max(track.arrival if track else math.inf for track in tracks)

    def plan(self, tracks: Mapping[int, Track]) -> Plan:
        routes: list[Route | None] = [None] * len(self.journeys)
        for i, dependencies in Timetable(tracks).dependencies().items():
            points, corners = _points(tracks[i])
            routes[i] = Route(points, corners, tuple(dependencies), self.travellers[i].heading)
        plan = Plan(tuple(routes), self.level, seconds=finish(tracks))
        return replace(plan, objections=tuple(plan_objections(self.workspace, self.journeys, plan)))


def _best_effort(workspace: Workspace, journeys: Sequence[Journey]) -> Plan:
    """Robots with no way first squeeze by, and failing that they stand and are planned round."""
    level = len(journeys[0].clearances) - 1
    stuck: list[int] = []
    squeezed: list[int] = []
    attempt = _Attempt(workspace, journeys, level)
    reasons = list(attempt.crowded)
    while True:
        if lost := [i for i, each in attempt.travellers.items() if not each.alone]:
            for i in lost:
                if i not in squeezed:
                    width = 2 * journeys[i].clearances[level]
                    reasons.append(
                        f"no way that is {width:.2f} m wide leads to the goal of {journeys[i].name}"
                    )
                (stuck if i in squeezed else squeezed).append(i)
        else:
            tracks = schedule(attempt.travellers)
            left_out = [i for i in attempt.travellers if i not in tracks]
            if not left_out:
                plan = attempt.plan(tracks)
                return replace(
                    plan, objections=plan.objections and (tuple(reasons) or plan.objections)
                )
            for i in left_out:
                alone = attempt.travellers[i].alone
                assert alone
                other = journeys[in_the_way(tracks, i, alone)[0]]
                reasons.append(f"{other.name} blocks the only way of {journeys[i].name}")
            stuck += left_out
        attempt = _Attempt(workspace, journeys, level, stuck, squeezed)


def _in_floats(journey: Journey) -> Journey:
    goal = None if journey.goal is None else np.asarray(journey.goal, dtype=float)
    return replace(journey, start=np.asarray(journey.start, dtype=float), goal=goal)


def _least_seconds(journey: Journey) -> float:
    if journey.goal is None:
        return 0.0
    return max(math.dist(journey.start, journey.goal) - journey.look_ahead, 0) / journey.speed


def _points(track: Track) -> tuple[Array, tuple[int, ...]]:
    moves = track.tails != track.heads
    points = np.append(track.heads[0], track.heads[moves])
    return np.column_stack([points.real, points.imag]), tuple(np.cumsum(moves)[~moves].tolist())

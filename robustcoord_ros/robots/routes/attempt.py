"""One try at planning a fleet, with one clearance for each robot."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cache, cached_property, partial

import numpy as np

from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.check import end_objections, needed_gaps
from robustcoord_ros.robots.routes.ends import choose_ends
from robustcoord_ros.robots.routes.lattice import Floor, Lattice, norm
from robustcoord_ros.robots.routes.plan import Journey, Plan, Route
from robustcoord_ros.robots.routes.priorities import Tracks, finish, schedule
from robustcoord_ros.robots.routes.timetable import Timetable
from robustcoord_ros.robots.routes.traveller import Traveller
from robustcoord_ros.robots.routes.ways import WayFinder, planar

_SQUEEZE = 0.015  # metres beyond its radius that a robot keeps when there is no proof
_SQUEEZES = 5


def tightest(journey: Journey) -> float:
    return min(journey.radius + _SQUEEZE, journey.clearances[-1])


class Attempt:
    """Robots that are `stuck` stand. Those `squeezed` pass what stands as closely as they must."""

    def __init__(
        self,
        workspace: Workspace,
        journeys: Sequence[Journey],
        level: int,
        earlier: Tracks | None = None,
        stuck: Collection[int] = (),
        squeezed: Collection[int] = (),
    ) -> None:
        self.workspace, self.journeys, self.level = workspace, journeys, level
        self._earlier = earlier or {}
        self.starts = np.array([journey.start for journey in journeys])
        self.gaps = needed_gaps(journeys, level)
        moving = [i for i, j in enumerate(journeys) if j.goal is not None and i not in stuck]
        finders = self._finders(moving, squeezed)
        self.ends, headings = choose_ends(journeys, level, finders)
        self.travellers = {
            i: Traveller(journeys[i], self.ends[i], headings[i], self._radii(i, moving), finders[i])
            for i in moving
        }

    @cached_property
    def crowded(self) -> list[str]:
        """Which starts and ends have too little room."""
        return end_objections(self.workspace, self.journeys, self.level, self.ends)

    @cached_property
    def lost(self) -> list[int]:
        """The robots that have no way even if no other moves."""
        return [i for i, each in self.travellers.items() if not each.alone]

    @cached_property
    def tracks(self) -> Tracks:
        return schedule(self.travellers, self._earlier)

    @property
    def left_out(self) -> list[int]:
        return [i for i in self.travellers if i not in self.tracks]

    def plan(self) -> Plan:
        """Not yet checked."""
        routes: list[Route | None] = [None] * len(self.journeys)
        for i, dependencies in Timetable(self.tracks).dependencies().items():
            track = self.tracks[i]
            moves = track.tails != track.heads
            points = planar(np.append(track.heads[0], track.heads[moves]))
            corners = tuple(np.cumsum(moves)[~moves].tolist())
            routes[i] = Route(points, corners, tuple(dependencies), self.travellers[i].heading)
        return Plan(tuple(routes), self.level, seconds=finish(self.tracks))

    def _finders(self, moving: list[int], squeezed: Collection[int]) -> dict[int, WayFinder]:
        """Robots share a lattice if the same robots stand in their way."""
        journeys = self.journeys
        wide = np.array([journey.clearances[self.level] for journey in journeys])
        standing = [i for i in range(len(journeys)) if i not in moving]
        groups: dict[tuple[tuple[int, ...], bool], list[int]] = {}
        for i in moving:
            in_way = tuple(j for j in standing if self.gaps[i, j])
            groups.setdefault((in_way, i in squeezed), []).append(i)
        finders = {}
        for (in_way, squeezes), rows in groups.items():
            radii = np.array(list(map(tightest, journeys))) if squeezes else wide
            floor = Floor(self.workspace, np.column_stack([self.starts, radii])[list(in_way)])
            goals = np.array([journeys[i].goal for i in rows])
            lattice = cache(partial(Lattice.covering, floor, self.starts[rows], goals, radii[rows]))
            for i, goal in zip(rows, goals, strict=True):
                tried = np.linspace(wide[i], radii[i], _SQUEEZES)[:-1] if squeezes else ()
                fits = (each for each in tried if lattice().joins(self.starts[i], goal, each))
                pace = journeys[i].speed, journeys[i].turn_rate
                finders[i] = WayFinder(floor, lattice, next(fits, radii[i]), *pace)
        return dict(sorted(finders.items()))

    def _radii(self, i: int, moving: list[int]) -> tuple[float, float, float]:
        """Two that start or end too near each other need less room there."""
        others = [j for j in moving if self.gaps[i, j]]
        shares = (
            (norm(points[others] - points[i]) / self.gaps[i, others]).min(initial=math.inf)
            for points in (self.starts, self.ends)
        )
        first, last = (1.0 if share > 1 + 1e-6 else 0.95 * share - 1e-6 for share in shares)
        radius = self.journeys[i].clearances[self.level]
        return first * radius, radius, last * radius

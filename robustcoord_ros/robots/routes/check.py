"""Whether a plan meets the conditions of the arrival theorem. Nothing of the search is trusted."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import to_segments
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.plan import Journey, Plan, Route

STAY = 0.02  # metres from its goal, within which a look-ahead point need not be moved
_EXACT = 1e-7  # metres, for what is computed in two ways


def plan_objections(workspace: Workspace, journeys: Sequence[Journey], plan: Plan) -> list[str]:
    """Clauses that say which conditions the plan fails. Its own `objections` are not read."""
    if len(plan.routes) != len(journeys):
        return [f"the plan has {len(plan.routes)} routes for {len(journeys)} robots"]
    routes = [
        route or Route(journey.start[None], (0,))
        for journey, route in zip(journeys, plan.routes, strict=True)
    ]
    if found := list(_malformed(journeys, plan, routes)):
        return found
    ends = np.reshape([route.points[-1] for route in routes], (-1, 2))
    if found := end_objections(workspace, journeys, plan.level, ends):
        return found
    for journey, route in zip(journeys, routes, strict=True):
        if len(route.points) > 1:
            least = workspace.clearance_along(route.points[:-1], route.points[1:]).min()
            if not least >= (need := journey.clearances[plan.level]):
                found.append(f"the route of {journey.name} passes {_short(least, need, 'a wall')}")
    gaps = needed_gaps(journeys, plan.level)
    stages = [_Moves(route) for route in routes]
    for i, j in combinations(range(len(routes)), 2):
        if clause := _meeting(journeys, stages, i, j, gaps[i, j]):
            found.append(clause)
    return found + _cycle(journeys, routes)


def needed_gaps(journeys: Sequence[Journey], level: int) -> Array:
    """How far each two robots must stay apart; zero if they cannot meet, or neither has a goal."""
    radii = np.array([journey.clearances[level] for journey in journeys])
    heights = [journey.heights or (-math.inf, math.inf) for journey in journeys]
    low, high = np.reshape(heights, (-1, 2)).T
    moves = np.array([journey.goal is not None for journey in journeys], dtype=bool)
    meet = (low[:, None] <= high) & (low <= high[:, None]) & (moves[:, None] | moves)
    np.fill_diagonal(meet, False)
    return np.where(meet, radii[:, None] + radii, 0.0)


def end_objections(
    workspace: Workspace, journeys: Sequence[Journey], level: int, ends: Array
) -> list[str]:
    """The starts, and the `ends` of the centres, that are too near a wall or each other."""
    found = []
    gaps = needed_gaps(journeys, level)
    starts = np.reshape([journey.start for journey in journeys], (-1, 2))
    for word, points in (("start", starts), ("goal", ends)) if journeys else ():
        places = [
            f"{j.name}, which stands still" if j.goal is None else f"the {word} of {j.name}"
            for j in journeys
        ]
        for journey, place, room in zip(journeys, places, workspace.clearance(points), strict=True):
            if journey.goal is not None and not room >= (need := journey.clearances[level]):
                where = _short(room, need, "a wall") if room > 0 else "not on the free floor"
                found.append(f"{place} is {where}")
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        for i, j in np.argwhere(np.triu(distances < gaps)):
            i, j = (j, i) if journeys[i].goal is None else (i, j)
            found.append(f"{places[i]} is {_short(distances[i, j], gaps[i, j], places[j])}")
    return found


def _short(distance: float, need: float, what: str) -> str:
    digits = next((n for n in (2, 3, 4) if round(distance, n) != round(need, n)), 2)
    return f"{distance:.{digits}f} m from {what}, and the proof needs {need:.{digits}f} m"


def _malformed(journeys: Sequence[Journey], plan: Plan, routes: list[Route]) -> Iterator[str]:
    for i, (journey, route) in enumerate(zip(journeys, routes, strict=True)):
        if journey.goal is None:
            if plan.routes[i]:
                yield f"{journey.name} has a route but no goal"
        elif not plan.routes[i]:
            yield f"{journey.name} has no route"
        elif not (np.array_equal(route.points[0], journey.start) and _arrives(journey, route)):
            yield f"the route of {journey.name} does not lead from its start to its goal"
        elif not _straight_between_corners(route):
            yield f"the route of {journey.name} does not go straight from corner to corner"
        elif list(route.dependencies) != sorted(
            route.dependencies, key=lambda d: d.move
        ) or not all(
            0 < move < len(route.points)
            and other in range(len(routes))
            and other != i
            and 0 < after < len(routes[other].points)
            for move, other, after in route.dependencies
        ):
            yield f"the dependencies of {journey.name} are out of order, or name no move"


def _arrives(journey: Journey, route: Route) -> bool:
    assert journey.goal is not None
    if not journey.look_ahead:
        return np.array_equal(route.points[-1], journey.goal)
    if route.heading is None:
        return False
    ahead = journey.look_ahead * np.array([math.cos(route.heading), math.sin(route.heading)])
    stays = np.array_equal(route.points[-1], journey.start)
    return math.dist(route.points[-1] + ahead, journey.goal) <= _EXACT + stays * STAY


def _straight_between_corners(route: Route) -> bool:
    corners, points = list(route.corners), route.points
    if corners != sorted({0, *corners, len(points) - 1}) or corners[-1] != len(points) - 1:
        return False
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1)
    legs = np.linalg.norm(np.diff(points[corners], axis=0), axis=1)
    return bool(corners[0] == 0 and (moves > 0).all() and moves.sum() <= legs.sum() + _EXACT)


class _Moves:
    """A route's moves from 1 to K, with its first point as move 0 and its last as move K + 1."""

    def __init__(self, route: Route) -> None:
        self.route, self.count = route, len(route.points) - 1
        self.tails = np.vstack([route.points[:1], route.points])
        self.heads = np.vstack([route.points, route.points[-1:]])
        self.index = cKDTree((self.tails + self.heads) / 2)
        self.half = np.linalg.norm(self.heads - self.tails, axis=1).max() / 2

    def awaited(self, other: int) -> Array:
        """For each move, the last of the other's that is passed before it begins; −1 for none."""
        passed = np.full(self.count + 2, -1)
        for move, robot, after in self.route.dependencies:
            if robot == other:
                passed[move] = max(passed[move], after)
        return np.maximum.accumulate(passed)


def _meeting(
    journeys: Sequence[Journey], moves: list[_Moves], i: int, j: int, gap: float
) -> str | None:
    """Two robots must not be able to be too near, be it in a move or waiting after one."""
    a, b = moves[i], moves[j]
    reach = gap + a.half + b.half + _EXACT
    pairs = a.index.sparse_distance_matrix(b.index, reach, output_type="ndarray")
    if not (gap and len(pairs)):
        return None
    m, n = pairs["i"], pairs["j"]
    p, q, r, s = a.tails[m], a.heads[m], b.tails[n], b.heads[n]
    near_p, near_q = _distance(p, r, s) < gap, _distance(q, r, s) < gap
    near_r, near_s = _distance(r, p, q) < gap, _distance(s, p, q) < gap
    cross = (_side(p, q, r) * _side(p, q, s) < 0) & (_side(r, s, p) * _side(r, s, q) < 0)
    # Passing a move leaves a robot at its head. If that is near too, it must pass the next.
    a_first = b.awaited(i)[n] >= m + near_q
    b_first = a.awaited(j)[m] >= n + near_s
    if ((near_p | near_q | near_r | near_s | cross) & ~a_first & ~b_first).any():
        first, second = (journeys[k].name for k in ((i, j) if a.count else (j, i)))
        if not (a.count and b.count):
            return f"the route of {first} passes nearer than {gap:.2f} m to {second}"
        return f"nothing keeps {first} and {second} {gap:.2f} m apart where their routes meet"
    return None


def _distance(points: Array, tails: Array, heads: Array) -> Array:
    return np.asarray(np.linalg.norm(to_segments(points, tails, heads), axis=1))


def _side(tails: Array, heads: Array, points: Array) -> Array:
    """Above zero to the left of a move, below zero to its right, and zero on its line."""
    (ax, ay), (bx, by) = (heads - tails).T, (points - tails).T
    return np.asarray(np.round(ax * by - ay * bx, 14))


def _cycle(journeys: Sequence[Journey], routes: list[Route]) -> list[str]:
    order: graphlib.TopologicalSorter[tuple[int, int]] = graphlib.TopologicalSorter()
    for i, route in enumerate(routes):
        for move in range(2, len(route.points)):
            order.add((i, move), (i, move - 1))
        for move, other, after in route.dependencies:
            order.add((i, move), (other, after))
    try:
        order.prepare()
    except graphlib.CycleError as error:
        names = [journeys[i].name for i in sorted({i for i, _ in error.args[1]})]
        return [f"{' and '.join(names)} wait for each other"]
    return []

"""The robots, obstacles and walls that are near one robot. Those far away cost it no work."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Container, Iterable

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.near_edges import NearEdges
from robustcoord_ros.robots.separation import Pair, tangent_plane


class Surroundings:
    """Each thing has a key: another robot's number, or a negative one for an obstacle or a wall.

    A thing whose half-spaces are all beyond `horizon` is not looked at again until the robot has
    travelled far enough to change that, or has a message from it. A polygon or the map has a
    half-space for each of its edges that is near.
    """

    def __init__(
        self, own: int, others: Iterable[int], workspace: Workspace, horizon: float, n: int
    ) -> None:
        self.pairs = {other: Pair(own, other) for other in others}
        self._workspace = workspace
        keys = (-1 - workspace.disc_columns).tolist()
        self._discs = dict(zip(keys, workspace.obstacles, strict=True))
        self._edges = NearEdges(workspace, horizon)
        self._horizon = horizon
        self._n = n
        self._walls: dict[int, Array] = {}  # rows of (normal, offset)
        if box := workspace.arena:
            axes = np.eye(n)
            walls = np.c_[np.r_[axes, -axes], np.r_[box.high, -box.low]]
            first = -1 - workspace.obstacle_count - bool(workspace.map)
            self._walls = {first - place: wall for place, wall in enumerate(walls)}
        self._awake = {*self.pairs, *self._discs, *self._walls}
        self._asleep: list[tuple[float, int]] = []  # a heap of odometer readings, with keys
        self._wakes_at: dict[int, float] = {}
        self._odometer = 0.0
        self._centre: Array | None = None
        self.near: dict[int, list[Array]] = {}  # the half-spaces of each thing that is near

    def wake(self, key: int) -> None:
        self._awake.add(key)

    def look(self, centre: Array) -> None:
        """Bring `near` up to date. It also holds every pair that is busy."""
        if self._centre is not None:
            self._odometer += float(np.linalg.norm(centre - self._centre))
        self._centre = centre
        self.near = {}
        while self._asleep and self._asleep[0][0] <= self._odometer:
            due, key = heapq.heappop(self._asleep)
            if self._wakes_at.get(key) == due:
                self._awake.add(key)
        for key in sorted(self._awake):
            planes = self._half_spaces(key, centre)
            distance = min((plane[-1] - plane[:-1] @ centre for plane in planes), default=0.0)
            if distance <= self._horizon or (key > 0 and self.pairs[key].busy):
                self.near[key] = planes
            else:
                due = self._odometer + distance - self._horizon
                self._wakes_at[key] = due
                heapq.heappush(self._asleep, (due, key))
        self._awake = set(self.near)
        self._edges.look(centre)
        self.near |= {-1 - column: planes for column, planes in self._edges.planes.items()}
        if len(self._asleep) > 4 * len(self._wakes_at):  # drop the entries that were superseded
            self._asleep = sorted((due, key) for key, due in self._wakes_at.items())

    def is_within(self, key: int, centre: Array, distance: float) -> bool:
        planes = self.near.get(key, ())
        return any(plane[-1] - plane[:-1] @ centre <= distance for plane in planes)

    def closed_directions(self, chosen: Array, centre: Array, error: float) -> Array:
        """Rows such that a motion with no part along any gets no nearer to the chosen half-spaces.

        `chosen` has a flag for each half-space of `near`. A fixed plane gives its normal. The
        tangent plane of a ball turns with the pose's error, so it gives the lines to the ball's
        centre from the corners of a box that holds the true centre, over the least true distance.
        An edge does likewise.
        """
        if not chosen.any():
            return np.zeros((0, self._n))
        rows = []
        flags = iter(chosen)
        for key, planes in self.near.items():
            if -1 - key in self._edges.planes:  # the edges come last
                rows += list(self._edges.closed_directions(np.array(list(flags)), centre, error))
                break
            for place, plane in enumerate(planes):
                if not next(flags):
                    continue
                if place or not (ball := self._ball(key, centre)):
                    rows.append(plane[:-1])
                    continue
                gap = ball[0] - centre
                least = max(float(np.linalg.norm(gap)) - error, ball[1])
                sides = [(-error, error)] * 2 + [(-error, error) if key > 0 else (0.0,)]
                corners = np.array(list(itertools.product(*sides[: self._n])))
                rows += list((gap + corners) / least)
        return np.array(rows)

    def shapes(self, ignored: Container[int]) -> tuple[Array, Array, Array]:
        """What is near: rows of (centre, radius, whether it has a top), walls, and edges."""
        balls = []
        walls = []
        for key in self.near:
            if key in ignored:
                continue
            if key > 0 and (other := self.pairs[key].heard):
                balls.append([*other.position, other.radius, 1])
                walls += self.pairs[key].outlasting  # nobody will move these out of the way
            elif key in self._discs:
                x, y, radius = self._discs[key]
                balls.append([x, y, *[0] * (self._n - 2), radius, 0])
            elif key in self._walls:
                walls += self.near[key]
        edges = self._edges.edges
        return np.reshape(balls, (-1, self._n + 2)), np.reshape(walls, (-1, self._n + 1)), edges

    def name(self, key: int) -> str:
        return f"agent {key}" if key > 0 else self._workspace.name(-1 - key)

    def _half_spaces(self, key: int, centre: Array) -> list[Array]:
        if key > 0:
            return self.pairs[key].half_spaces(centre)
        if ball := self._ball(key, centre):
            return [tangent_plane(centre, *ball)]
        return [self._walls[key]]

    def _ball(self, key: int, centre: Array) -> tuple[Array, float] | None:
        """The centre and radius of a parked robot, or of an obstacle at this height."""
        if key > 0:
            other = self.pairs[key].parked
            return (other.position, other.radius) if other else None
        if key not in self._discs:
            return None
        x, y, radius = self._discs[key]
        return np.array([x, y, *centre[2:]]), radius

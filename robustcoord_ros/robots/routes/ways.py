"""One robot's ways across the floor: straight legs with few corners, and no times yet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.lattice import ROUNDING, Floor, Lattice, Tree, norm

NO_TOLLS = np.zeros((0, 4))
_LOOKS = 32  # how many points of a way are tried as the end of a leg
_ANGLES = np.arange(8) * np.pi / 4
_COMPASS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SHIFTS = (2.0, 1.0, 0.5, 0.25, 0.1)  # radii by which a corner is moved, round by round


@dataclass(frozen=True, eq=False)
class WayFinder:
    """Ways, as their corners (K, 2), that keep a body of this `radius` clear of the floor's solids.

    A row of `tolls` is x, y, a radius, and what a metre within that disc costs beyond its length.
    """

    floor: Floor
    lattice: Callable[[], Lattice]  # an open floor may never need it
    radius: float
    corner_cost: float  # metres that the robot could have driven instead

    def way(self, start: Array, goal: Array, tolls: Array = NO_TOLLS) -> Array | None:
        straight = np.array([start, goal])
        if norm(goal - start) == 0:
            return straight[:1]
        if self._costs(straight[:1], straight[1:], tolls)[0] <= norm(goal - start):
            return straight
        if not self.lattice().joins(start, goal, self.radius):
            return None
        way = self.lattice().way(self._tree(start, tolls), goal, self.radius)
        return None if way is None else self._taut(way, tolls)

    def way_by_refuge(
        self, start: Array, goal: Array, refuges: Array, there: Array, onward: Array
    ) -> Array | None:
        """By the best node of those that `refuges` marks, with other tolls there and onward."""
        first, second = self._tree(start, there), self._tree(goal, onward)
        costs = np.where(refuges, first.costs + second.costs, np.inf)
        if not np.isfinite(costs).any():
            return None
        node = int(costs.argmin())
        halves = self._taut(first.way_to(node), there), self._taut(second.way_to(node), onward)
        return _distinct(np.vstack([halves[0], halves[1][::-1]]))

    def _tree(self, root: Array, tolls: Array) -> Tree:
        lattice = self.lattice()
        if not len(tolls):
            return lattice.tree(root, self.radius)
        rates = np.ones(len(lattice.nodes))
        inside = lattice.index.query_ball_point(tolls[:, :2], tolls[:, 2], return_sorted=False)
        for nodes, toll in zip(inside, tolls[:, 3], strict=True):
            rates[nodes] += toll
        return lattice.tree(root, self.radius, rates)

    def _costs(self, starts: Array, ends: Array, tolls: Array) -> Array:
        """Of each leg; infinite if it is not clear."""
        clear = self.floor.clearance_along(starts, ends) >= self.radius + ROUNDING
        return np.where(clear, _tolled_lengths(starts, ends, tolls), np.inf)

    def _taut(self, way: Array, tolls: Array) -> Array:
        corners = self._shortcut(_distinct(way), tolls)
        for shift in _SHIFTS:
            for first in (1, 2):
                corners = self._shift(corners, first, shift * self.radius, tolls)
            if len(corners) > 2 and shift in _SHIFTS[1::3]:
                corners = self._shortcut(corners, tolls)
        return _distinct(corners)

    def _shortcut(self, way: Array, tolls: Array) -> Array:
        """Go straight to the farthest point for which that costs no more."""
        spent = np.append(0, np.cumsum(_tolled_lengths(way[:-1], way[1:], tolls)))
        kept = [0]
        while (here := kept[-1]) < len(way) - 1:
            reached, beyond = here + 1, len(way)
            while beyond - reached > 1:
                stride = -((reached + 1 - beyond) // _LOOKS)
                tried = np.arange(beyond - 1, reached, -stride)
                costs = self._costs(np.tile(way[here], (len(tried), 1)), way[tried], tolls)
                good = costs <= spent[tried] - spent[here] + self.corner_cost
                reached = tried[good].max(initial=reached)
                beyond = tried[tried > reached].min(initial=beyond)
            kept.append(reached)
        return way[kept]

    def _shift(self, corners: Array, first: int, distance: float, tolls: Array) -> Array:
        """Move every second corner, if that is cheaper, by the compass or along one of its legs."""
        rows = np.arange(first, len(corners) - 1, 2)
        if not len(rows):
            return corners
        before, here, after = corners[rows - 1, None], corners[rows, None], corners[rows + 1, None]
        legs = np.concatenate([before - here, after - here], axis=1)
        legs /= np.maximum(norm(legs), ROUNDING)[..., None]
        along = [here + distance * times * legs for times in (1, 3)]
        tried = np.concatenate([here, here + distance * _COMPASS, *along], axis=1)
        ends = np.stack([np.broadcast_to(end, tried.shape) for end in (before, after)])
        costs = self._costs(np.stack([tried, tried]).reshape(-1, 2), ends.reshape(-1, 2), tolls)
        costs = costs.reshape(2, len(rows), -1).sum(axis=0)
        costs[:, 0] -= ROUNDING
        corners = corners.copy()
        corners[rows] = tried[np.arange(len(rows)), costs.argmin(axis=1)]
        return corners


def _tolled_lengths(starts: Array, ends: Array, tolls: Array) -> Array:
    lengths = norm(ends - starts)
    if not len(tolls):
        return lengths
    dx, dy = ((ends - starts) / np.maximum(lengths, 1e-300)[:, None]).T[..., None]
    x, y = tolls[:, 0] - starts[:, :1], tolls[:, 1] - starts[:, 1:]
    along = x * dx + y * dy
    half = np.sqrt(np.maximum(tolls[:, 2] ** 2 - (x * dy - y * dx) ** 2, 0))
    chords = np.minimum(along + half, lengths[:, None]) - np.maximum(along - half, 0)
    return np.asarray(lengths + (np.maximum(chords, 0) * tolls[:, 3]).sum(axis=1))


def _distinct(way: Array) -> Array:
    return way[np.append(True, norm(np.diff(way, axis=0)) > 0)]

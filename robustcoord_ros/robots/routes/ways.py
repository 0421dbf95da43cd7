"""One robot's ways across the floor: straight legs with few corners, and no times yet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.lattice import ROUNDING, Floor, Lattice, Tree

NO_TOLLS = np.zeros((0, 4))
_CORNER = 0.5  # seconds that a robot loses by slowing down for any corner
_STOP = 0.7  # seconds more at a sharp one, beside the turn itself
_SHARP = 0.5  # radians
_LOOKS = 40  # how many points of a way are tried as the end of a leg
_ROUNDS = 6
_WORTH = 0.08  # radii: the least gain for which corners are moved again
_COMPASS = np.outer([0.15, 0.5, 1.5], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()  # in radii
_SLIDES = np.array([-0.15, 0.05, 0.15, 0.4])  # shares of a leg


@dataclass(frozen=True, eq=False)
class WayFinder:
    """Ways, as their corners (K, 2), that keep a body of this `radius` clear of the floor's solids.

    A row of `tolls` is x, y, a radius, and what a metre within that disc costs beyond its length.
    """

    floor: Floor
    lattice: Callable[[], Lattice]  # an open floor may never need it
    radius: float
    speed: float
    turn_rate: float
    _found: dict[bytes, Array | None] = field(default_factory=dict)

    def corner_seconds(self, angles: Array) -> Array:
        return np.asarray(
            _CORNER + _STOP * np.minimum(angles / _SHARP, 1) + angles / self.turn_rate
        )

    def way(self, start: Array, goal: Array, tolls: Array = NO_TOLLS) -> Array | None:
        key = start.tobytes() + goal.tobytes() + tolls.tobytes()
        if key not in self._found:
            self._found[key] = self._search(start, goal, tolls)
        return self._found[key]

    def ways_by_refuge(
        self, start: Array, goal: Array, refuges: Array, there: Array, onward: Array
    ) -> tuple[Array, Array] | None:
        """To the best of the nodes that `refuges` marks, and on from it, each with its tolls."""
        first, second = self._tree(start, there), self._tree(goal, onward)
        costs = np.where(refuges, first.costs + second.costs, np.inf)
        if not np.isfinite(costs).any():
            return None
        node = int(costs.argmin())
        return self._taut(first.way_to(node), there), self._taut(second.way_to(node)[::-1], onward)

    def _search(self, start: Array, goal: Array, tolls: Array) -> Array | None:
        straight = np.array([start, goal])
        if (start == goal).all():
            return straight[:1]
        tail, head = _complex(straight)[:, None]
        if _tolled_lengths(tail, head, tolls) <= abs(head - tail) and self._clear(tail, head):
            return straight
        way = self.lattice().way(self._tree(start, tolls), goal, self.radius)
        return None if way is None else self._taut(way, tolls)

    def _tree(self, root: Array, tolls: Array) -> Tree:
        lattice = self.lattice()
        rates = np.ones(len(lattice.nodes))
        inside = lattice.index.query_ball_point(tolls[:, :2], tolls[:, 2], return_sorted=False)
        for nodes, toll in zip(inside, tolls[:, 3], strict=True):
            rates[nodes] += toll
        return lattice.tree(root, self.radius, rates)

    def _clear(self, tails: Array, heads: Array) -> Array:
        return self.floor.clearance_along(planar(tails), planar(heads)) >= self.radius + ROUNDING

    def _taut(self, way: Array, tolls: Array) -> Array:
        corners = self._shortcut(_distinct(_complex(way)), tolls)
        for _ in range(_ROUNDS):
            if len(corners) < 3:
                break
            corners, gain = self._tighten(corners, tolls)
            if gain < _WORTH * self.radius:
                break
        return planar(corners)

    def _shortcut(self, way: Array, tolls: Array) -> Array:
        """Go straight to the farthest point for which that costs no more than a corner."""
        spent = np.append(0, np.cumsum(_tolled_lengths(way[:-1], way[1:], tolls)))
        kept = [0]
        while (here := kept[-1]) < len(way) - 1:
            count = len(way) - 1 - here
            tried = here + np.unique(np.geomspace(1, count, _LOOKS).round().astype(int))
            tails = np.full(len(tried), way[here])
            extra = _tolled_lengths(tails, way[tried], tolls) - (spent[tried] - spent[here])
            good = (extra <= _CORNER * self.speed) & self._clear(tails, way[tried])
            kept.append(tried[good].max(initial=here + 1))
        return _distinct(way[kept])

    def _tighten(self, corners: Array, tolls: Array) -> tuple[Array, float]:
        """Replace single corners, and pairs of them, by one that is cheaper. Gives the gain too."""
        count = len(corners)
        before = np.concatenate([np.arange(count - 2), np.arange(count - 3)])
        after = np.concatenate([np.arange(2, count), np.arange(3, count)])
        a, b = corners[before, None], corners[after, None]
        tried = self._alternatives(a, corners[before + 1, None], corners[after - 1, None], b)
        legs = np.diff(corners)
        into, out_of = np.append(np.nan, legs)[before, None], np.append(legs, np.nan)[after, None]
        costs = _tolled_lengths(a, tried, tolls) + _tolled_lengths(tried, b, tolls)
        costs += self._bend(into, tried - a) + self._bend(tried - a, b - tried)
        costs += self._bend(b - tried, out_of)
        driven = np.append(0, np.cumsum(_tolled_lengths(corners[:-1], corners[1:], tolls)))
        bent = np.cumsum([0, 0, *self._bend(legs[:-1], legs[1:]), 0])
        gains = (driven[after] - driven[before] + bent[after + 1] - bent[before])[:, None] - costs
        rows, columns = np.nonzero(gains > _WORTH * self.radius / 10)
        points, gains = tried[rows, columns], gains[rows, columns]
        ends = np.concatenate([corners[before[rows]], corners[after[rows]]])
        clear = np.flatnonzero(self._clear(np.tile(points, 2), ends).reshape(2, -1).all(axis=0))
        corners, changed, gain = corners.copy(), [False] * count, 0.0
        for k in clear[np.argsort(-gains[clear], kind="stable")].tolist():
            first, last = before[rows[k]], after[rows[k]]
            if not any(changed[first:last]):
                changed[first:last] = [True] * (last - first)
                corners[first + 1 : last] = points[k]
                gain += gains[k]
        return _distinct(corners), gain

    def _alternatives(self, a: Array, first: Array, last: Array, b: Array) -> Array:
        """Points to pass between a and b, in place of the corners from `first` to `last`."""
        into, out_of = first - a, b - last
        turn = (into.conj() * out_of).imag
        meet = abs(turn) > 1e-3 * abs(into * out_of)
        share = ((last - first).conj() * out_of).imag / np.where(meet, turn, np.inf)
        middle = first + np.clip(share, -1, 4) * into  # where the two outer legs meet
        slid = [middle + _SLIDES * (end - middle) for end in (a, b, (a + b) / 2)]
        return np.hstack([a, first, last, middle, middle + self.radius * _COMPASS, *slid])

    def _bend(self, into: Array, out_of: Array) -> Array:
        """The metres that a robot could drive in the time for a corner between two legs."""
        turn = out_of * into.conj()
        return np.where(abs(turn) > 0, self.speed * self.corner_seconds(abs(np.angle(turn))), 0)


def planar(points: Array) -> Array:
    """From complex numbers to rows of x and y."""
    return np.column_stack([points.real, points.imag])


def _complex(points: Array) -> Array:
    return np.asarray(points[:, 0] + 1j * points[:, 1])


def _tolled_lengths(tails: Array, heads: Array, tolls: Array) -> Array:
    lengths = abs(heads - tails)
    if not len(tolls):
        return np.asarray(lengths)
    along = (heads - tails) / np.maximum(lengths, 1e-300)
    centres = (_complex(tolls) - tails[..., None]) * along.conj()[..., None]
    half = np.sqrt(np.maximum(tolls[:, 2] ** 2 - centres.imag**2, 0))
    inside = np.minimum(centres.real + half, lengths[..., None]) - np.maximum(
        centres.real - half, 0
    )
    return np.asarray(lengths + (np.maximum(inside, 0) * tolls[:, 3]).sum(axis=-1))


def _distinct(way: Array) -> Array:
    return way[np.append(True, np.diff(way) != 0)]

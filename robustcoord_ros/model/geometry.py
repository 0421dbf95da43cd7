"""Exact distances in the plane, from points and segments to many edges or discs.

This needs no Shapely, since `ros2 launch` reads a scenario with the system's libraries alone.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array

_FEW_PAIRS = 3000  # up to so many, every pair is measured and no tree is asked
_FEW_SHAPES = 6
_BATCH = 60_000  # pairs that are measured at once
_SPACING = 0.2  # metres between the points of an edge that the tree holds
_MOST_SAMPLES = 200_000
_STRIDE = 0.4  # metres between the points of a segment at which the tree is asked
_MOST_STRIDES = 200


def to_segments(points: Array, starts: Array, ends: Array) -> Array:
    """The vector from each point to the nearest point of its segment. The arrays broadcast."""
    along = ends - starts
    gaps = starts - points
    shares = -_dot(gaps, along) / np.maximum(_dot(along, along), 1e-300)
    return np.asarray(gaps + np.minimum(np.maximum(shares, 0), 1)[..., None] * along)


def between_segments(a: Array, b: Array, starts: Array, ends: Array) -> Array:
    """The distance from each segment ab to its other one. The arrays broadcast."""
    least = np.minimum(
        np.minimum(_squared(a, starts, ends), _squared(b, starts, ends)),
        np.minimum(_squared(starts, a, b), _squared(ends, a, b)),
    )
    crossing = _straddles(a, b, starts, ends) & _straddles(starts, ends, a, b)
    if crossing.any():
        crossing &= _boxes_meet(a, b, starts, ends)
    return np.where(crossing, 0.0, np.sqrt(least))


def cross(u: Array, v: Array) -> Array:
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def ring_edges(corners: Array) -> Array:
    """(K, 2, 2): the start and the end of each side."""
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def enclosed(points: Array, edges: Array) -> Array:
    """Whether each point (K, 2) is inside any of the anticlockwise rings that have these edges."""
    found = np.zeros(len(points), bool)
    heights = np.sort(edges[:, :, 1], axis=1)
    for first in range(0, len(points), _FEW_PAIRS):
        order = first + np.argsort(points[first : first + _FEW_PAIRS, 1])
        low, high = np.searchsorted(points[order, 1], heights).T
        edge, step = _runs(high - low)  # each edge, with each point at its height
        point = low[edge] + step
        along = edges[edge, 1] - edges[edge, 0]
        rising = np.sign(along[:, 1])
        ahead = rising * cross(along, points[order[point]] - edges[edge, 0]) > 0
        found[order] = np.bincount(point, rising * ahead, len(order)) > 0
    return found


class Shapes:
    """Segments (N, 2, 2), each grown by its radius. So an edge is one, and so is a disc."""

    def __init__(self, segments: Array, radii: Array | None = None) -> None:
        self._starts = np.ascontiguousarray(segments[:, 0])
        self._ends = np.ascontiguousarray(segments[:, 1])
        self._radii = np.zeros(len(segments)) if radii is None else radii
        self._thickest = float(self._radii.max(initial=0))
        self._lengths = np.linalg.norm(self._ends - self._starts, axis=1)
        spacing = max(_SPACING, self._lengths.sum() / _MOST_SAMPLES)
        self._spacing = min(spacing, self._lengths.max(initial=0))

    def distance(self, points: Array) -> Array:
        """From each point (K, 2) to the nearest shape. It is negative inside a disc."""
        if self._are_few(len(points)):
            return self._with_all(self._to_points, points)
        found = np.full(len(points), np.nan)
        usable = (abs(points) < 1e100).all(axis=1)
        rest = np.flatnonzero(usable)
        count = 3
        while len(rest) and count < len(self._radii):
            batches = np.array_split(rest, len(rest) * count // _BATCH + 1)
            rest = np.concatenate([self._settle(points, rows, count, found) for rows in batches])
            count *= 3
        rest = np.r_[rest, np.flatnonzero(~usable)]
        found[rest] = self._with_all(self._to_points, points[rest])
        return found

    def distance_along(self, starts: Array, ends: Array) -> Array:
        """The least `distance` on each segment. Where that is negative, it may be less so."""
        usable = (abs(starts) < 1e100).all() and (abs(ends) < 1e100).all()
        if self._are_few(3 * len(starts)) or not usable:
            return self._with_all(self._to_segments, starts, ends)
        along = ends - starts
        lengths = np.sqrt(_dot(along, along))
        counts = np.minimum(lengths // _STRIDE + 1, _MOST_STRIDES).astype(int)
        segment, step = _runs(counts)
        middles = starts[segment] + ((step + 0.5) / counts[segment])[:, None] * along[segment]
        # The tree's nearest point bounds the answer from above, which leaves few shapes to measure.
        tree, owners = self._index
        nearest, sample = tree.query(middles)
        found = np.minimum.reduceat(
            nearest - self._radii[owners[sample]], np.flatnonzero(step == 0)
        )
        reach = found[segment] + self._thickest + (lengths / counts / 2)[segment]
        reach = np.hypot(reach, self._spacing / 2) + 1e-9
        asked = (nearest <= reach) & (found[segment] >= 0)
        segment, shape = self._pairs(segment[asked], middles[asked], reach[asked])
        np.minimum.at(found, segment, self._to_segments(shape, starts[segment], ends[segment]))
        return np.asarray(found)

    def near(self, point: Array, distance: float) -> Array:
        """In rising order, the shapes that are within this distance. It needs no tree."""
        return np.flatnonzero(~(self._to_points(slice(None), point) > distance))

    def _are_few(self, queries: int) -> bool:
        return len(self._radii) <= _FEW_SHAPES or queries * len(self._radii) <= _FEW_PAIRS

    @cached_property
    def _index(self) -> tuple[Any, Array]:
        """A tree of points along the segments, their ends among them, and the shape of each."""
        from scipy.spatial import cKDTree

        pieces = np.ceil(self._lengths / (self._spacing or 1)).astype(int)
        owners, step = _runs(pieces + 1)
        shares = (step / np.maximum(pieces, 1)[owners])[:, None]
        return cKDTree((1 - shares) * self._starts[owners] + shares * self._ends[owners]), owners

    def _settle(self, points: Array, rows: Array, count: int, found: Array) -> Array:
        """Try the shapes of the tree's `count` nearest points. Gives the rows left in doubt.

        The nearest point of a segment is an end, or the foot of a perpendicular. So a segment at
        the distance d has a point in the tree within √(d² + spacing²/4).
        """
        tree, owners = self._index
        distances, samples = tree.query(points[rows], count)
        found[rows] = self._to_points(owners[samples], points[rows, None]).min(axis=1)
        others = np.sqrt(np.maximum(distances[:, -1] ** 2 - self._spacing**2 / 4, 0))
        return rows[found[rows] > others - self._thickest + 1e-12]

    def _pairs(self, rows: Array, points: Array, radii: Array) -> tuple[Array, Array]:
        """Each row, once with each shape that has a point of the tree in one of the row's discs."""
        tree, owners = self._index
        lists = tree.query_ball_point(points, radii, return_sorted=False)
        samples = np.fromiter(itertools.chain.from_iterable(lists), int)
        rows = np.repeat(rows, np.fromiter(map(len, lists), int))
        return np.divmod(np.unique(rows * len(self._radii) + owners[samples]), len(self._radii))

    def _with_all(self, measure: Callable[..., Array], *queries: Array) -> Array:
        found = np.full(len(queries[0]), np.inf)
        size = _BATCH // (len(self._radii) + 1) + 1
        every = np.arange(len(self._radii))[:, None]
        for first in range(0, len(found) if len(every) else 0, size):
            rows = slice(first, first + size)
            found[rows] = measure(every, *(query[rows] for query in queries)).min(axis=0)
        return found

    def _to_points(self, shapes: Array | slice, points: Array) -> Array:
        squares = _squared(points, self._starts[shapes], self._ends[shapes])
        return np.asarray(np.sqrt(squares) - self._radii[shapes])

    def _to_segments(self, shapes: Array, starts: Array, ends: Array) -> Array:
        if self._spacing:
            distances = between_segments(starts, ends, self._starts[shapes], self._ends[shapes])
        else:
            distances = np.sqrt(_squared(self._starts[shapes], starts, ends))
        return np.asarray(distances - self._radii[shapes])


def _dot(u: Array, v: Array) -> Array:
    return np.asarray(u[..., 0] * v[..., 0] + u[..., 1] * v[..., 1])


def _squared(points: Array, starts: Array, ends: Array) -> Array:
    gaps = to_segments(points, starts, ends)
    return _dot(gaps, gaps)


def _straddles(a: Array, b: Array, starts: Array, ends: Array) -> Array:
    """Whether a and b lie on opposite sides of a segment's line."""
    along = ends - starts
    return np.asarray(cross(along, a - starts) * cross(along, b - starts) < 0)


def _boxes_meet(a: Array, b: Array, starts: Array, ends: Array) -> Array:
    """Without this, rounding could make two far pieces of one line seem to cross."""
    low = np.maximum(np.minimum(a, b), np.minimum(starts, ends))
    high = np.minimum(np.maximum(a, b), np.maximum(starts, ends))
    return np.asarray((low[..., 0] <= high[..., 0]) & (low[..., 1] <= high[..., 1]))


def _runs(counts: Array) -> tuple[Array, Array]:
    """Each row `counts[row]` times, and beside it 0, 1, 2 and so on."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]

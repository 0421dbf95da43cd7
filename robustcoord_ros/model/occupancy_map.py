"""A grid of cells, each of which is free or solid. All outside it is solid."""

from __future__ import annotations

import base64
import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array

MAX_CELLS = 25_000_000
MAX_EDGES = 200_000  # straight pieces of the border between free and solid


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """As in a nav_msgs/OccupancyGrid, `origin` is the pose of the outer corner of `free[0, 0]`.

    From there the columns count along the map's own x, and the rows along its y.
    """

    free: Array
    resolution: float
    origin: tuple[float, float, float]

    @cached_property
    def edge_count(self) -> int:
        """The length of `edges`, at far less cost."""
        return sum(int(np.count_nonzero(_run_ends(free)[1])) for free in (self.free, self.free.T))

    @cached_property
    def cell_edges(self) -> Array:
        """`edges` as columns and rows, which are whole numbers."""
        return np.concatenate([_borders(self.free), _borders(self.free.T)[:, ::-1, ::-1]])

    @cached_property
    def edges(self) -> Array:
        """(K, 2, 2): the straight pieces of the free cells' border, with the solid on the left."""
        return self.placed(self.cell_edges)

    def placed(self, corners: Array) -> Array:
        """From columns and rows (..., 2) to the fleet's frame."""
        return np.asarray(self.resolution * corners @ self._axes + self.origin[:2])

    def is_solid(self, points: Array) -> Array:
        columns, rows = ((points - self.origin[:2]) @ self._axes.T / self.resolution).T
        height, width = self.free.shape
        inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        solid = np.ones(len(points), bool)
        solid[inside] = ~self.free[rows[inside].astype(int), columns[inside].astype(int)]
        return solid

    def to_dict(self) -> dict[str, Any]:
        return {
            "resolution": self.resolution,
            "origin": list(self.origin),
            "size": list(self.free.shape[::-1]),
            "free": self._packed,
        }

    @cached_property
    def _packed(self) -> str:
        return base64.b64encode(zlib.compress(np.packbits(self.free).tobytes())).decode()

    @cached_property
    def _axes(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])


def unpacked(text: str, width: int, height: int) -> Array | None:
    """The cells from the `free` of `to_dict`. None if it is damaged, or has another size."""
    size = (width * height + 7) // 8
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(base64.b64decode(text), size + 1)
    except (ValueError, zlib.error):
        return None
    if len(data) != size or not stream.eof:
        return None
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=width * height)
    return bits.view(bool).reshape(height, width)


def _run_ends(free: Array) -> tuple[Array, Array, Array]:
    """On the lines between rows: 1 if only the cell above is free and -1 if only that below is.

    Then whether a run of either kind starts at each cell, and whether one ends there.
    """
    sides = np.diff(np.pad(free, 1).view(np.int8), axis=0)
    inner = sides[:, 1:-1]
    border = inner != 0
    return inner, border & (inner != sides[:, :-2]), border & (inner != sides[:, 2:])


def _borders(free: Array) -> Array:
    """The edges that run along the rows."""
    sides, first, last = _run_ends(free)
    rows, starts = np.nonzero(first)
    ends = np.nonzero(last)[1] + 1
    edges = np.stack([np.c_[starts, rows], np.c_[ends, rows]], axis=1)
    return np.where((sides[rows, starts] > 0)[:, None, None], edges[:, ::-1], edges)

"""What robots must keep clear of, apart from each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import Shapes, enclosed
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.occupancy_map import OccupancyMap
from robustcoord_ros.model.outlines import outlines
from robustcoord_ros.model.polygon import Polygon

MARGIN = 1e-3  # metres that every robot adds to its radius, which covers all rounding
MAP_WALL = "a wall of the map"


@dataclass(frozen=True, eq=False)
class Workspace:
    """A row of `obstacles` is the x, y and radius of a disc; the other obstacles are `polygons`.

    In three dimensions these and the map's walls are upright, and have no top.
    """

    obstacles: Array = field(default_factory=lambda: np.zeros((0, 3)))
    arena: Box | None = None
    polygons: tuple[Polygon, ...] = ()
    map: OccupancyMap | None = None

    @property
    def has_obstacles(self) -> bool:
        """Whether there is anything to go round."""
        return bool(self.obstacle_count or self.map)

    @property
    def obstacle_count(self) -> int:
        return len(self.obstacles) + len(self.polygons)

    @cached_property
    def disc_columns(self) -> Array:
        """The column of `clearances` for each row of `obstacles`."""
        taken = [polygon.number - 1 for polygon in self.polygons]
        return np.delete(np.arange(self.obstacle_count), taken)

    @cached_property
    def outlines(self) -> list[Array]:
        """Closed rings (K, 2) round all that is solid but the discs and the arena's walls.

        What is inside an odd number of them is solid. Each has the solid on its left. The solid
        round a map has no end, and is cut off a little beyond the free cells.
        """
        return outlines(self.polygons, self.map) if self.polygons or self.map else []

    @cached_property
    def edges(self) -> Array:
        """(K, 2, 2): the sides of each polygon and then the map's, with the solid on the left."""
        return np.concatenate([np.zeros((0, 2, 2)), *(part.edges for part in self._parts)])

    @cached_property
    def edge_columns(self) -> Array:
        """The column of `clearances` to which each of `edges` belongs."""
        columns = [self._column(part) for part in self._parts]
        return np.repeat(np.array(columns, int), [len(part.edges) for part in self._parts])

    @cached_property
    def edge_shapes(self) -> Shapes:
        return Shapes(self.edges)

    @cached_property
    def extent(self) -> Box | None:
        """The part of the plane that robots cannot leave; None if it has no end."""
        boxes = [(self.arena.low[:2], self.arena.high[:2])] if self.arena else []
        if self.map:
            boxes.append((self.map.edges.min(axis=(0, 1)), self.map.edges.max(axis=(0, 1))))
        if not boxes:
            return None
        lows, highs = zip(*boxes, strict=True)
        return Box(np.max(lows, axis=0), np.min(highs, axis=0))

    def clearance(self, points: Array) -> Array:
        """From points (..., 2) of the plane to all that is solid, and at most zero inside it."""
        flat = np.reshape(points, (-1, 2)).astype(float, copy=False)
        found = np.minimum(self._discs.distance(flat), self._from_arena(flat))
        if len(self.edges):
            distances = self.edge_shapes.distance(flat)
            found = np.minimum(found, np.where(self._is_enclosed(flat), -distances, distances))
        return np.reshape(found, np.shape(points)[:-1])

    def clearance_along(self, starts: Array, ends: Array) -> Array:
        """The least `clearance` on each of the segments (K, 2), or at most zero if that is."""
        found = np.minimum(self._from_arena(starts), self._from_arena(ends))
        if len(self.obstacles):
            found = np.minimum(found, self._discs.distance_along(starts, ends))
        if len(self.edges):
            found = np.minimum(found, self.edge_clearance_along(starts, ends))
        return np.asarray(found)

    def edge_clearance_along(self, starts: Array, ends: Array) -> Array:
        """As `clearance_along`, for the polygons and the map alone."""
        distances = self.edge_shapes.distance_along(starts, ends)
        return np.where(self._is_enclosed(starts), -distances, distances)

    def has_walls(self, passage: float) -> bool:
        """Whether it has more than discs that stand this far from each other and from its walls."""
        if len(self.edges):
            return True
        centres, radii = self.obstacles[:, :2], self.obstacles[:, 2]
        if box := self.extent:
            gaps = np.minimum(centres - box.low, box.high - centres).min(axis=1) - radii
            if (gaps < passage).any():
                return True
        return any(
            (np.hypot(*(centres[:row] - centre).T) - radii[:row] - radii[row] < passage).any()
            for row, centre in enumerate(centres)
        )

    def clearances(self, centres: Array) -> Array:
        """For centres (..., d), the distance from each obstacle, any map, and the nearest wall."""
        found = np.empty((*centres.shape[:-1], self.obstacle_count + bool(self.map) + 1))
        gaps = centres[..., None, :2] - self.obstacles[:, :2]
        found[..., self.disc_columns] = np.linalg.norm(gaps, axis=-1) - self.obstacles[:, 2]
        for column, alone in self.edged_parts.items():
            found[..., column] = alone.clearance(centres[..., :2])
        box = self.arena or Box.unbounded(centres.shape[-1])
        found[..., -1] = np.minimum(centres - box.low, box.high - centres).min(axis=-1)
        return found

    @cached_property
    def edged_parts(self) -> dict[int, Workspace]:
        """Each polygon alone, and the map alone, by their columns of `clearances`."""
        return {
            self._column(part): (
                Workspace(polygons=(Polygon(part.corners, 1),))
                if isinstance(part, Polygon)
                else Workspace(map=part)
            )
            for part in self._parts
        }

    def overlap(
        self, rows: Array, points: Array, radii: Array, from_walls: Array
    ) -> tuple[int, str] | None:
        """The row of the first agent that does not fit at its point, and a clause."""
        for a, point in enumerate(points):
            distances = np.linalg.norm(points[a + 1 :] - point, axis=1)
            for later in np.flatnonzero(distances <= radii[a] + radii[a + 1 :]):
                b = a + 1 + later
                return rows[b], (
                    f"agents {rows[a] + 1} and {rows[b] + 1} overlap: they are "
                    f"{distances[later]:.3g} m apart, and need more than "
                    f"{radii[a] + radii[b]:.3g} m"
                )
        for a, column in np.argwhere(self.clearances(points) <= from_walls[:, None]):
            return rows[a], f"agent {rows[a] + 1} is not clear of {self.name(column)}"
        return None

    def name(self, column: int) -> str:
        """Of a column of `clearances`."""
        if column < self.obstacle_count:
            return f"obstacle {column + 1}"
        return MAP_WALL if self.map and column == self.obstacle_count else "a wall"

    def to_dict(self) -> dict[str, Any]:
        rows = [{"center": row[:2], "radius": row[2]} for row in self.obstacles.tolist()]
        for polygon in self.polygons:
            rows.insert(polygon.number - 1, polygon.to_dict())
        entries = {"obstacles": rows or None, "arena": self.arena and self.arena.to_dict()}
        return entries | ({"map": self.map.to_dict()} if self.map else {})

    @property
    def _parts(self) -> list[Polygon | OccupancyMap]:
        return [*self.polygons, *([self.map] if self.map else [])]

    def _column(self, part: Polygon | OccupancyMap) -> int:
        return part.number - 1 if isinstance(part, Polygon) else self.obstacle_count

    @cached_property
    def _discs(self) -> Shapes:
        return Shapes(np.stack([self.obstacles[:, :2]] * 2, axis=1), self.obstacles[:, 2])

    def _is_enclosed(self, points: Array) -> Array:
        """Whether each point is in a polygon, or in the solid part of the map."""
        found = self.map.is_solid(points) if self.map else np.zeros(len(points), bool)
        if self.polygons:
            sides = len(self.edges) - (len(self.map.edges) if self.map else 0)
            found |= enclosed(points, self.edges[:sides])
        return found

    def _from_arena(self, points: Array) -> Array:
        if not self.arena:
            return np.full(len(points), np.inf)
        gaps = np.minimum(points - self.arena.low[:2], self.arena.high[:2] - points)
        return np.asarray(np.minimum(gaps[:, 0], gaps[:, 1]))

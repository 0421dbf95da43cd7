"""What robots must keep clear of, apart from each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box

MARGIN = 1e-3  # metres that every robot adds to its radius, which covers all rounding


@dataclass(frozen=True, eq=False)
class Workspace:
    """A row of `obstacles` is x, y and a radius; in three dimensions it is an upright cylinder."""

    obstacles: Array = field(default_factory=lambda: np.zeros((0, 3)))
    arena: Box | None = None

    @property
    def has_obstacles(self) -> bool:
        """Whether there is anything to go round."""
        return bool(len(self.obstacles))

    @cached_property
    def outlines(self) -> list[Array]:
        """Closed rings (K, 2) round all that is solid but the discs and the arena's walls.

        What is inside an odd number of them is solid. Each has the solid on its left.
        """
        return []

    @cached_property
    def extent(self) -> Box | None:
        """The part of the plane that robots cannot leave; None if it has no end."""
        return self.arena and Box(self.arena.low[:2], self.arena.high[:2])

    def clearance(self, points: Array) -> Array:
        """From points (..., 2) of the plane to all that is solid, and at most zero inside it."""
        flat = np.reshape(points, (-1, 2))
        return self.clearance_along(flat, flat).reshape(np.shape(points)[:-1])

    def clearance_along(self, starts: Array, ends: Array) -> Array:
        """The least `clearance` on each of the segments (K, 2)."""
        along = (ends - starts)[:, None]
        gaps = self.obstacles[:, :2] - starts[:, None]
        shares = (gaps * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-300)
        gaps = gaps - np.clip(shares, 0, 1)[..., None] * along
        found = (np.linalg.norm(gaps, axis=2) - self.obstacles[:, 2]).min(axis=1, initial=np.inf)
        if box := self.extent:
            both = np.stack([starts, ends])
            found = np.minimum(found, np.minimum(both - box.low, box.high - both).min(axis=(0, 2)))
        return np.asarray(found)

    def clearances(self, centres: Array) -> Array:
        """For centres (..., d), the distance from each obstacle and then from the nearest wall."""
        gaps = centres[..., None, :2] - self.obstacles[:, :2]
        distances = np.linalg.norm(gaps, axis=-1) - self.obstacles[:, 2]
        box = self.arena or Box.unbounded(centres.shape[-1])
        walls = np.minimum(centres - box.low, box.high - centres).min(axis=-1, keepdims=True)
        return np.concatenate([distances, walls], axis=-1)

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
        return f"obstacle {column + 1}" if column < len(self.obstacles) else "a wall"

    def to_dict(self) -> dict[str, Any]:
        rows = [{"center": row[:2], "radius": row[2]} for row in self.obstacles.tolist()]
        return {"obstacles": rows or None, "arena": self.arena and self.arena.to_dict()}

"""What robots must keep clear of, apart from each other."""

from __future__ import annotations

from dataclasses import dataclass, field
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

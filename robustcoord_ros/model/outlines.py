"""Polygons and a map, merged into one solid region."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.occupancy_map import OccupancyMap
from robustcoord_ros.model.polygon import Polygon

_FRAME = 0.2  # metres of the solid round a map's free cells that are kept


def outlines(polygons: Sequence[Polygon], grid: OccupancyMap | None) -> list[Array]:
    """Rings with the solid on their left. The last corner of each is not the first again."""
    import shapely

    parts = [shapely.Polygon(polygon.corners) for polygon in polygons]
    if grid:
        low, high = grid.edges.min(axis=(0, 1)) - _FRAME, grid.edges.max(axis=(0, 1)) + _FRAME
        parts.append(shapely.box(*low, *high).difference(_free_region(grid)))
    rings = []
    for part in shapely.get_parts(shapely.union_all(parts)):
        for place, ring in enumerate(shapely.get_rings(part)):  # the outer one is first
            corners = shapely.get_coordinates(ring)[:-1]
            rings.append(frozen(corners if ring.is_ccw == (place == 0) else corners[::-1]))
    return rings


def _free_region(grid: OccupancyMap) -> Any:
    import shapely

    lines: Any = shapely.linestrings(grid.cell_edges)
    faces = shapely.get_parts(shapely.polygonize(lines))
    columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return shapely.transform(shapely.multipolygons(faces[grid.free[rows, columns]]), grid.placed)

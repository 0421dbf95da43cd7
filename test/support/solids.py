"""Rooms as plain data and as files, and their true shapes by Shapely alone."""

import numpy as np
import shapely
from shapely import affinity

from robustcoord_ros.model.occupancy_map import OccupancyMap
from robustcoord_ros.reading.scenario.workspace import read_workspace
from robustcoord_ros.reading.syntax.field import Field

ELL = [[0, 0], [0, 1], [-0.3, 1], [-0.3, -0.3], [1, -0.3], [1, 0]]  # concave at the origin


def room(n=2, folder=None, **keys):
    return read_workspace(Field(keys), n, folder)


def inline_map(free, resolution, origin=(0, 0, 0)):
    """Row 0 of `free` is the lowest."""
    return OccupancyMap(np.array(free, bool), resolution, origin).to_dict()


def diamond(cells, resolution):
    """A map whose walls are four staircases round the origin."""
    steps = abs(np.arange(cells) - (cells - 1) / 2)
    corner = -cells * resolution / 2
    return inline_map(steps[:, None] + steps < cells / 2, resolution, (corner, corner, 0))


def solid(workspace):
    """The polygons and the map, as one shape. The map's solid ends 100 m out."""
    parts = [shapely.Polygon(polygon.corners) for polygon in workspace.polygons]
    if grid := workspace.map:
        rows, columns = np.nonzero(grid.free)
        free = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
        free = affinity.scale(free, grid.resolution, grid.resolution, origin=(0, 0))
        free = affinity.rotate(free, grid.origin[2], (0, 0), use_radians=True)
        parts.append(shapely.box(-100, -100, 100, 100) - affinity.translate(free, *grid.origin[:2]))
    return shapely.union_all(parts)

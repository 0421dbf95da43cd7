"""`obstacles`, `arena` and `map`: all that is solid."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.geometry import between_segments, cross, ring_edges, to_segments
from robustcoord_ros.model.occupancy_map import MAX_EDGES, OccupancyMap, unpacked
from robustcoord_ros.model.polygon import Polygon
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading.files.map_file import beside, check_size, read_map
from robustcoord_ros.reading.scenario.machine import box, read_box
from robustcoord_ros.reading.scenario.shared_keys import CENTER, HIGH, LOW
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, positive, scalar, text
from robustcoord_ros.reading.syntax.units import LENGTH, POSE

_OBSTACLE = {
    "center": CENTER,
    "radius": scalar("Its radius.", "", LENGTH),
    "low": LOW,
    "high": HIGH,
    "polygon": array("Its corners, in order.", "points vertices corners", LENGTH),
}
_KINDS = (("center", "radius"), ("low", "high"), ("polygon",))
_MAP = {
    "resolution": positive("The side of a cell.", "", LENGTH),
    "origin": array("The pose of the lower left corner.", "", POSE),
    "size": array("The numbers of columns and of rows."),
    "free": text("A bit for each cell, row by row from the origin, through zlib and Base64."),
}
KEYS = {
    "obstacles": Key("Discs, boxes and polygons.", keys=_OBSTACLE, many=True),
    "arena": box("The walls that robots keep inside."),
    "map": Key("A Nav2 map's YAML file.", form="text", keys=_MAP, required=" ".join(_MAP)),
}
ROOM_KEYS = tuple(KEYS)  # those of `Workspace.to_dict`
MAX_CORNERS = 2000  # of one polygon; the search for a crossing grows with the square
_FARTHEST = 1e7  # metres from the origin, within which rounding stays far below `MARGIN`
_TOUCHING = 1e-9  # metres


def read_workspace(root: Field, n: int, folder: Path | None = None) -> Workspace:
    """With no folder, as for a bag or a parameter, this reads no file."""
    discs = []
    polygons = []
    for number, item in enumerate(root["obstacles"].items_if_any(), 1):
        item.only(*_OBSTACLE)
        if sum(any(item[key] for key in kind) for kind in _KINDS) != 1:
            raise item.error("expected one of {center, radius}, {low, high} and {polygon}")
        if item["polygon"]:
            polygons.append(Polygon(_corners(item["polygon"]), number))
        elif item["low"] or item["high"]:
            polygons.append(_box(item, number))
        else:
            discs.append([*item["center"].vector(2), item["radius"].positive()])
    arena = read_box(root["arena"], n) if root["arena"] else None
    if arena and not np.isfinite([arena.low, arena.high]).all():
        raise root["arena"].error("expected both corners: {low: [X, Y], high: [X, Y]}")
    root.filled("map")
    grid = _map(root["map"], folder)
    return Workspace(frozen(discs).reshape(-1, 3), arena, tuple(polygons), grid)


def _box(item: Field, number: int) -> Polygon:
    for end in (item["low"], item["high"]):
        if len(end.vector()) == 3:
            raise end.error("expected [X, Y]; an obstacle is upright and has no top")
    low, high = (_within_reach(item[key], item[key].vector(2)) for key in ("low", "high"))
    if not (low < high).all():
        raise item.error(f"expected each low end below its high end, found {low} and {high}")
    return Polygon.box(low, high, number)


def _corners(field: Field) -> Array:
    """Anticlockwise, and with none twice in a row. So the first may be given again at the end."""
    given = _within_reach(field, field.matrix(None, 2, "for x and y"))
    kept = np.flatnonzero(np.linalg.norm(given - np.roll(given, -1, axis=0), axis=1) > _TOUCHING)
    if not 3 <= len(kept) <= MAX_CORNERS:
        raise field.error(f"expected from 3 to {MAX_CORNERS:,} distinct corners, found {len(kept)}")
    corners = given[kept]
    if sides := _sides_that_meet(corners):
        first, second = kept[list(sides)] + 1
        raise field.error(
            f"the sides that start at corners {first} and {second} cross or touch; "
            "list the corners in order round the outline"
        )
    area = cross(corners - corners[0], np.roll(corners, -1, axis=0) - corners[0]).sum()
    return frozen(corners if area > 0 else corners[::-1])


def _sides_that_meet(corners: Array) -> tuple[int, int] | None:
    """Neighbours count only if one folds back on the other."""
    starts, ends = ring_edges(corners).transpose(1, 0, 2)
    count = len(corners)
    for tips, step in ((np.roll(ends, -1, axis=0), 1), (np.roll(starts, 1, axis=0), -1)):
        gaps = np.linalg.norm(to_segments(tips, starts, ends), axis=1)
        for side in np.flatnonzero(gaps <= _TOUCHING).tolist():
            return side, (side + step) % count
    for side in range(count - 2):
        others = slice(side + 2, count - (side == 0))
        gaps = between_segments(starts[side], ends[side], starts[others], ends[others])
        for other in np.flatnonzero(gaps <= _TOUCHING).tolist():
            return side, side + 2 + other
    return None


def _map(field: Field, folder: Path | None) -> OccupancyMap | None:
    if not field:
        return None
    grid = _inline_map(field) if isinstance(field.value, dict) else _named_map(field, folder)
    if grid.edge_count > MAX_EDGES:
        raise field.error(
            f"its walls have {grid.edge_count:,} straight pieces, more than the limit of "
            f"{MAX_EDGES:,}; clean the image of specks, or save it at a coarser resolution"
        )
    _within_reach(field, grid.edges)
    return grid


def _named_map(field: Field, folder: Path | None) -> OccupancyMap:
    name = field.text()
    if folder is None:
        raise field.error("files are read only for a scenario file that you name")
    try:
        return read_map(beside(folder, name))
    except InputError as error:
        raise field.error(str(error)) from None


def _inline_map(field: Field) -> OccupancyMap:
    if field["image"] or field["file"]:
        raise field.error("expected the name of the map's YAML file, as in `map: lab.yaml`")
    sizes = field.only(*_MAP)["size"]
    sizes.vector(2)
    width, height = (size.integer(least=1) for size in sizes.ends())
    try:
        check_size(width, height, "the map")
    except InputError as error:
        raise sizes.error(str(error)) from None
    free = unpacked(field["free"].text(), width, height)
    if free is None or not free.any():
        raise field["free"].error(
            f"is damaged, or holds no free cell among {width} × {height}; name the map's YAML file"
        )
    x, y, yaw = field["origin"].vector(3).tolist()
    return OccupancyMap(free, field["resolution"].positive(), (x, y, yaw))


def _within_reach(field: Field, points: Array) -> Array:
    if abs(points).max() > _FARTHEST:
        raise field.error(f"reaches beyond {_FARTHEST:g} m from the origin; check its units")
    return points

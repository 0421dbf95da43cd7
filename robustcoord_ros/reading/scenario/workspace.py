"""`obstacles`, `arena` and `map`: all that is solid."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.geometry import between_segments, cross, ring_edges, to_segments
from robustcoord_ros.model.occupancy_map import MAX_EDGES, OccupancyMap, unpacked
from robustcoord_ros.model.polygon import Polygon
from robustcoord_ros.model.scenario import Scenario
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
    "places": Key(
        "Whether robots take the nearest places.", words="fixed nearest", default="fixed"
    ),
}
ROOM_KEYS = ("obstacles", "arena", "map")  # those of `Workspace.to_dict`
_MOST_ASSIGNED = 2000  # agents; the assignment's work grows with the cube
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
        for side in np.flatnonzero(gaps <= _TOUCHING):
            return side, (side + step) % count
    for side in range(count - 2):
        others = slice(side + 2, count - (side == 0))
        gaps = between_segments(starts[side], ends[side], starts[others], ends[others])
        for other in np.flatnonzero(gaps <= _TOUCHING):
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


def assign_places(field: Field, agents: tuple[Agent, ...]) -> tuple[Agent, ...]:
    """Under `nearest`, deal out the offsets for the least sum of squared distances.

    That choice is the same wherever the optimum is, so hosts with private costs agree on it.
    """
    if KEYS["places"].read(field) == "fixed":
        return agents
    if any("offset" in agent.curves for agent in agents):
        raise field.error("`nearest` cannot deal out offsets that have trajectories")
    if len(agents) > _MOST_ASSIGNED:
        raise field.error(f"`nearest` takes at most {_MOST_ASSIGNED:,} agents")

    from scipy.optimize import linear_sum_assignment

    starts = np.array([agent.plant.C @ agent.x0 for agent in agents])
    offsets = np.array([agent.offset for agent in agents])
    _, places = linear_sum_assignment((starts - starts.mean(axis=0)) @ offsets.T, maximize=True)
    return tuple(
        replace(agent, offset=agents[place].offset)
        for agent, place in zip(agents, places, strict=True)
    )


def check_clearances(root: Field, entries: list[Field], scenario: Scenario) -> None:
    """Refuse starts that overlap, and goals that overlap however the robots are turned."""
    robots = {row: agent.robot for row, agent in enumerate(scenario.agents) if agent.robot}
    if np.isnan(scenario.radii).all():
        for key in ("obstacles", "arena"):
            if root[key]:
                raise root[key].error("only a robot with a `radius` keeps clear of it; give one")
        return
    for row, robot in robots.items():
        if robot.radius is None:
            raise entries[row]["robot"].error(
                "has no `radius`, so the others cannot keep clear of it; give every robot one"
            )
    rows = np.array(list(robots))
    radii = scenario.safe_radii[rows]
    starts = np.array([robot.pose[:-1] for robot in robots.values()])
    if found := scenario.workspace.overlap(rows, starts, radii, radii):
        raise entries[found[0]]["robot"]["pose"].error(f"at the start, {found[1]}")
    optimum = scenario.optimum()
    if scenario.mission or (optimum is None and scenario.problem == "allocation"):
        return  # each step's goal is checked, and the first need not be this one
    goals = scenario.offsets + (0 if optimum is None else optimum)
    if found := scenario.overlap(goals, anywhere=optimum is None):
        raise entries[found[0]]["offset"].error(f"at the goal, {found[1]}; change the offsets")

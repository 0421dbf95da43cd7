"""The workspace's distances, against Shapely's."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from support.solids import ELL, diamond, inline_map, room, solid

from robustcoord_ros.reading.scenario.workspace import ROOM_KEYS
from robustcoord_ros.reading.syntax.call_text import from_call, to_call


def cluttered(kind):
    rng = np.random.default_rng(0)
    places = rng.uniform(-3, 3, (40, 2))
    discs = [{"center": c, "radius": r} for c, r in zip(places, rng.random(40) ** 6, strict=True)]
    boxes = [{"low": low, "high": low + rng.uniform(0.01, 1, 2)} for low in -places[:15]]
    grid = inline_map(rng.random((20, 30)) > 0.08, 0.25, (-2, -4, 0.5))
    mixed = [discs[0], {"polygon": ELL}, *discs[1:5], *boxes[:3]]
    return {
        "discs": {"obstacles": discs},
        "boxes": {"obstacles": [*boxes, {"polygon": ELL}]},
        "map": {"map": grid},
        "all": {"obstacles": mixed, "map": grid, "arena": [-3, 3]},
    }[kind]


def true_distances(workspace, shapes):
    found = [shapely.distance(shapes, shapely.Point(x, y)) - r for x, y, r in workspace.obstacles]
    if len(workspace.edges):
        found.append(shapely.distance(shapes, solid(workspace)))
    if box := workspace.arena:
        outside = shapely.box(-99, -99, 99, 99) - shapely.box(*box.low, *box.high)
        found.append(shapely.distance(shapes, outside))
    return np.maximum(np.min(found, axis=0), 0)


@pytest.mark.parametrize("count", [3, 1500], ids=["pair by pair", "by the tree"])
@pytest.mark.parametrize("kind", ["discs", "boxes", "map", "all"])
def test_clearances_are_exact(kind, count):
    workspace, rng = room(**cluttered(kind)), np.random.default_rng(1)
    starts = rng.uniform(-4, 4, (count, 2))
    starts[::3] = starts[::3].round()  # level with corners
    ends = starts + rng.normal(size=(count, 2)) * rng.choice([0, 0.1, 2], (count, 1))
    at_points = true_distances(workspace, shapely.points(starts))
    along = true_distances(workspace, shapely.linestrings(np.stack([starts, ends], axis=1)))
    assert np.maximum(workspace.clearance(starts), 0) == pytest.approx(at_points, abs=1e-9)
    assert np.maximum(workspace.clearance_along(starts, ends), 0) == pytest.approx(along, abs=1e-9)
    by_column = workspace.clearances(starts).min(axis=1)
    assert np.maximum(by_column, 0) == pytest.approx(at_points, abs=1e-9)


@pytest.mark.parametrize("kind", ["discs", "all"])
def test_no_points_and_unknown_points_are_no_error(kind):
    workspace, points = room(**cluttered(kind)), np.zeros((400, 2))
    assert workspace.clearance(points[:0]).shape == (0,)
    assert workspace.clearance_along(points[:0], points[:0]).shape == (0,)
    points[1] = np.nan
    for found in workspace.clearance(points), workspace.clearance_along(points, points):
        assert np.flatnonzero(np.isnan(found)).tolist() == [1]


@pytest.mark.parametrize("kind", ["boxes", "map", "all"])
def test_the_outlines_enclose_the_solid_and_have_it_on_their_left(kind):
    workspace, rng = room(**cluttered(kind)), np.random.default_rng(2)
    box = workspace.extent
    points = rng.uniform(*((box.low, box.high) if box else (-4, 4)), (1000, 2))
    rings = [shapely.Polygon(ring) for ring in workspace.outlines]
    odd = np.sum([shapely.contains_xy(ring, points) for ring in rings], axis=0) % 2
    shape = solid(workspace)
    assert (odd == shapely.contains_xy(shape, points)).all()
    for start, end in [ring[:2] for ring in workspace.outlines] + list(workspace.edges):
        left = (start + end) / 2 + (end - start)[::-1] * [-1e-6, 1e-6]
        assert shapely.contains_xy(shape, *left)


def test_the_extent_is_the_arena_cut_down_to_the_free_cells():
    grid = inline_map([[0, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 0]], 0.5, (1, 2, 0))
    box = room(3, map=grid, arena=[[0, 0, 0], [2.25, 9, 2]]).extent
    assert (box.low.tolist(), box.high.tolist()) == ([1.5, 2.5], [2.25, 3.5])
    assert room(obstacles=[{"polygon": ELL}]).extent is None


def test_obstacles_keep_their_numbers_through_a_parameter():
    first = room(**cluttered("all"))
    again = room(**from_call(to_call(first.to_dict()), ""))
    assert again.to_dict() == first.to_dict() and tuple(first.to_dict()) == ROOM_KEYS
    assert (again.edges == first.edges).all()
    assert [next(iter(row)) for row in again.to_dict()["obstacles"][:3]] == [
        "center", "polygon", "center",
    ]  # fmt: skip
    assert again.clearances(np.array([-0.1, 0.5]))[1] == pytest.approx(-0.1)
    names = [again.name(column) for column in (1, 8, 9, 10)]
    assert names == ["obstacle 2", "obstacle 9", "a wall of the map", "a wall"]


def test_a_room_of_discs_is_written_as_earlier_releases_read_it():
    discs = [{"center": [0.0, 1.0], "radius": 0.5}]
    assert room(obstacles=discs).to_dict() == {"obstacles": discs, "arena": None}


def test_a_room_is_read_and_checked_with_the_systems_libraries_alone():
    """`ros2 launch` runs on the system's Python, which may have no Shapely 2."""
    code = f"""
import sys
sys.modules["shapely"] = None
import numpy as np
from robustcoord_ros.reading.scenario.workspace import Field, read_workspace
room = read_workspace(Field(dict(obstacles=[dict(polygon={ELL})], map={diamond(40, 0.2)})), 2)
print(room.overlap([0], np.array([[0.05, 0.5]]), np.array([0.1]), np.array([0.1]))[1])
"""
    assert b"not clear of obstacle 1" in subprocess.check_output([sys.executable, "-c", code])

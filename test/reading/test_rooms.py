"""Boxes, polygons and Nav2 maps, as users give them."""

import json
import math
import os

import numpy as np
import pytest
import yaml
from PIL import Image
from support import robots
from support.solids import ELL, inline_map, room

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading import load_scenario, scenario_from_dict

SAVED = {"resolution": 0.5, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65}
SHADES = [255, 254, 206, 205, 100, 50, 49, 0]


@pytest.fixture
def read(tmp_path):
    def of(pixels, name="lab.pgm", dtype=np.uint8, **keys):
        if isinstance(pixels, bytes):
            (tmp_path / name).write_bytes(pixels)
        elif isinstance(pixels, Image.Image):
            pixels.save(tmp_path / name)
        elif pixels is not None:
            Image.fromarray(np.array(pixels, dtype)).save(tmp_path / name)
        entries = {"image": name, "free_thresh": 0.196} | SAVED | keys
        (tmp_path / "lab.yaml").write_text(yaml.safe_dump(entries))
        return room(folder=tmp_path, map="lab.yaml")

    return of


def free(workspace):
    return "".join(str(int(cell)) for cell in workspace.map.free.ravel())


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({}, "11100000"),
        ({"free_thresh": 0.25}, "11110000"),  # then the grey of unknown cells is free, as in Nav2
        ({"free_thresh": 0}, "10000000"),
        ({"negate": 1}, "00000011"),
        ({"negate": True}, "00000011"),
        ({"mode": "Scale"}, "11110000"),  # 205 rounds to the occupancy 0
        ({"mode": "raw"}, "00000001"),
        ({"mode": "raw", "negate": 1}, "00000001"),
        ({"saved_by": "another tool"}, "11100000"),
    ],
)
def test_a_cell_is_free_where_the_map_server_gives_it_no_occupancy(read, keys, cells):
    assert free(read([SHADES], **keys)) == cells


def test_every_kind_of_image_gives_the_same_cells(read):
    grey = Image.fromarray(np.array([SHADES], np.uint8))
    deep = 257 * np.array([SHADES])
    palette = Image.fromarray(np.arange(8, dtype=np.uint8)[None])
    palette.putpalette(np.repeat(SHADES, 3).tolist())
    found = [
        *(read(grey.convert(mode), "a.png") for mode in ("L", "LA", "RGB", "RGBA")),
        *(read(image, "a.bmp") for image in (grey, grey.convert("RGB"), palette)),
        read(palette, "a.png"),
        read(deep, "a.png", np.uint16),
        read(b"P5\n# CREATOR: map_saver\n8 1\n65535\n" + deep.astype(">u2").tobytes()),
        read(b"P5 8 1 1020\n" + (4 * np.array(SHADES)).astype(">u2").tobytes()),
        read(b"P2\n8 1\n255\n" + " ".join(map(str, SHADES)).encode() + b"\n"),
        read(b"P5 8 1 100\n" + bytes([100, 99, 81, 80, 40, 20, 19, 0])),
    ]
    assert [free(each) for each in found] == ["11100000"] * len(found)


def test_a_pixel_that_is_not_opaque_is_unknown(read):
    pixels = [[[255, 255, 255, alpha] for alpha in (255, 254, 0)]]
    assert {free(read(pixels, "a.png", mode=mode)) for mode in ("trinary", "scale")} == {"100"}
    assert free(read([[[0, 0], [9, 255]]], "a.png", mode="raw")) == "10"


def test_a_colour_is_free_only_if_both_its_mean_and_its_brightness_say_so(read):
    assert free(read([[[255, 255, 0], [255, 150, 255], [220, 230, 190]]], "a.png")) == "001"


def test_the_origin_is_the_pose_of_the_images_lower_left_corner(read):
    workspace = read([[255, 0, 0], [0, 0, 0]], origin=[1, 2, math.pi / 2])
    assert workspace.clearance(np.array([0.25, 2.25])) == pytest.approx(0.25)
    assert (workspace.clearance(np.array([[0.75, 2.25], [-0.25, 2.25], [50, 50]])) < 0).all()


def test_a_scenario_finds_its_map_and_then_needs_no_file(read, tmp_path):
    read(np.full((8, 8), 254), origin=[-2, -2, 0])
    robot = robots.OMNI | {"radius": 0.1}
    data = robots.journeys(([-1, 0, 0], [1, 0], robot), ([1, 1, 0], [-1, 1], robot))
    (tmp_path / "runs").mkdir()
    path = tmp_path / "runs" / "fleet.yaml"
    path.write_text(yaml.safe_dump(data | {"map": "../lab.yaml"}))
    written = json.loads(json.dumps(load_scenario(path).to_dict()))
    again = scenario_from_dict(written)
    assert again.to_dict()["map"] == written["map"] and again.workspace.clearance(np.zeros(2)) == 2
    with pytest.raises(InputError, match="map: files are read only for a scenario file"):
        scenario_from_dict(data | {"map": str(tmp_path / "lab.yaml")})
    written["agents"][0]["robot"]["pose"] = [-5, 0, 0]
    with pytest.raises(InputError, match="agent 1 is not clear of a wall of the map"):
        scenario_from_dict(written)


@pytest.mark.parametrize(
    ("pixels", "keys", "message"),
    [
        (b"P5 5001 5000 255\n", {}, "5,001 × 5,000 cells, more than the limit of 25,000,000"),
        (b"P5 900000 900000 255\n", {}, "than the limit of 25,000,000; crop it"),
        (np.indices((400, 400)).sum(axis=0) % 2 * 255, {}, "320,000 straight pieces"),
        (b"P5 20 20 255\n\xff", {}, r"lab.yaml:\d+: image: .*lab.pgm: is damaged"),
        (b"", {}, "is damaged"),
        (None, {}, "lab.pgm: cannot be read: No such file"),
        (None, {"image": "."}, "cannot be read: Is a directory"),
        (None, {"image": None}, "has no `image`"),
        ([[0]], {}, "no cell of lab.pgm is free; check `negate`"),
        ([[255]], {"resolution": 0}, "resolution: expected a positive number"),
        ([[255]], {"resolution": 1e9}, "check its units"),
        ([[255]], {"origin": [0, 0]}, "origin: expected 3 numbers"),
        ([[255]], {"mode": "binary"}, "did you mean 'trinary'"),
        ([[255]], {"negate": None}, "negate: missing"),
        ([[255]], {"free_thresh": 25}, "free_thresh: expected a share from 0 to 1"),
        ([[255]], {"free_thresh": 0.7}, "is above `occupied_thresh`"),
    ],
)
def test_a_bad_map_is_refused(read, pixels, keys, message):
    with pytest.raises(InputError, match=f"^map: .*{message}"):
        read(pixels, **keys)


def test_an_image_that_is_a_pipe_is_not_waited_for(read, tmp_path):
    os.mkfifo(tmp_path / "lab.pgm")
    with pytest.raises(InputError, match="is not a regular file"):
        read(None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("lab.pgm", "is an image; name the map's YAML file"),
        ("absent.yaml", "cannot be read"),
        (None, "has no value"),
        (["lab.yaml"], "expected text"),
        ({"image": "lab.pgm"}, "expected the name of the map's YAML file"),
        (inline_map([[1]], 1) | {"size": [9, 1]}, "free: is damaged"),
        (inline_map([[1]], 1) | {"free": "é"}, "free: is damaged"),
        (inline_map([[1]], 1) | {"size": [1e6, 1e6]}, "more than the limit"),
    ],
)
def test_a_bad_value_of_map_is_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        room(folder=tmp_path, map=given)


@pytest.mark.parametrize("corners", [ELL, ELL[::-1], [*ELL, ELL[0]], [ELL[0], [0, 0.5], *ELL[1:]]])
def test_a_polygon_may_go_either_way_and_repeat_its_first_corner(corners):
    found = room(obstacles=[{"polygon": corners}]).clearance(np.array([[0.2, 0.3], [-0.1, 0.5]]))
    assert found == pytest.approx([0.2, -0.1])


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "corners 1 and 3 cross or touch"),
        ({"polygon": [[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]]}, "cross or touch"),
        ({"polygon": [[0, 0], [1, 1], [2, 2]]}, "cross or touch"),
        ({"polygon": [[0, 0], [1, 1], [0, 0]]}, "distinct corners, found 2"),
        ({"polygon": [[0, 0, 0], [1, 1, 0], [0, 1, 0]]}, "expected 2 columns"),
        ({"polygon": [[0, 0], [1e9, 1], [0, 1]]}, "check its units"),
        ({"low": [0, 0], "high": [1, 0]}, "each low end below its high end"),
        ({"low": [0, 0]}, "high: missing"),
        ({"low": [0, 0, 0], "high": [1, 1, 1]}, "is upright and has no top"),
        ({"low": [0, 0], "high": [1, 1], "radius": 1}, "expected one of"),
        ({}, "expected one of"),
    ],
)
def test_a_bad_obstacle_is_refused(obstacle, message):
    with pytest.raises(InputError, match=rf"obstacles\[1\].*{message}"):
        room(obstacles=[obstacle])

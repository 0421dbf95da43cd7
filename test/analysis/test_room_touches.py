"""Touches with polygons and with a map's walls, between the samples of true poses."""

import numpy as np
import pytest
from support.solids import diamond, room

from robustcoord_ros.analysis.series.approach import closest_approach
from robustcoord_ros.analysis.series.tracks import Tracks

OBSTACLES = [
    {"low": [0, -0.5], "high": [0.001, 0.5]},
    {"center": [-1, -2], "radius": 0.1},
    {"polygon": [[1, 1], [2, 1], [1.5, 2]]},
]


def approach(*ways, n=2):
    """Each way has a sample every 10 s."""
    samples = {
        row: (10.0 * np.arange(len(way)), np.pad(np.array(way, float), ((0, 0), (0, n - 1))))
        for row, way in enumerate(ways)
    }
    workspace = room(n, obstacles=OBSTACLES, map=diamond(22, 0.5))
    return closest_approach(Tracks(samples), np.full(len(ways), 0.1), workspace, 0.0)


@pytest.mark.parametrize("n", [2, 3])
def test_each_touch_between_two_samples_is_found_and_named(n):
    ways = [[-1, 0], [3, 0]], [[0.5, 2.09], [2.5, 2.09]], [[-2, -2], [0, -2]], [[-4, 0], [-6, 0]]
    touches = approach(*ways, n=n).touches.values()
    assert {(touch.who, touch.wall, touch.obstacle) for touch in touches} == {
        ("agent 1 and obstacle 1", False, 1),
        ("agent 2 and obstacle 3", False, 3),
        ("agent 3 and obstacle 2", False, 2),
        ("agent 4 and a wall of the map", True, 0),
    }
    times = {touch.agents[0]: touch.time for touch in touches}
    assert [times[1], times[2]] == pytest.approx([2.5, 5], abs=0.3)


def test_a_near_miss_is_measured_and_is_no_touch():
    found = approach([[0.5, 2.11], [2.5, 2.11]], [[-1, 0], [np.nan, np.nan], [1, 0]])
    assert not found.touches and np.nanmin(found.around) == pytest.approx(0.01)


def test_a_robot_deep_inside_the_solid_touches_it():
    touches = approach([[1.5, 1.3], [1.5, 1.4]], [[30, 0], [31, 0]]).touches.values()
    assert {each.who for each in touches} == {
        "agent 1 and obstacle 3",
        "agent 2 and a wall of the map",
    }

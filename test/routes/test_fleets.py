"""Whole fleets in rooms, offline, by their true poses."""

import numpy as np
import pytest
from support import robots, rooms
from support.scenarios import shipped

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.routes.lengths import route_lengths

pytestmark = pytest.mark.slow
SMALL = {"arena": {"low": [-1.6, -1.2], "high": [1.6, 1.2]}, "obstacles": rooms.DOOR, "period": 0.1}
SWAP = [([-1, 0.8, 0], [1, 0.8, 2]), ([1, 0.8, 1], [-1, 0.8, 0])]


def last_statuses(run):
    return list({change.agent: change.status for change in run.routes}.values())


def test_the_door_swap_takes_under_twice_the_longest_route_though_messages_are_lost():
    data = shipped("two_rooms", faults={"loss": 0.3, "delay": 0.05, "jitter": 0.1})
    scenario, run = rooms.run(data, 62)
    shortest = route_lengths(scenario.workspace, run.poses[0, :, :2], scenario.offsets, 0.1)
    distances, turns = rooms.errors(scenario, run.poses)
    late = run.sample_times >= 2 * shortest.diagonal().max() / 0.2
    assert late.any()
    assert distances[late].max() < 0.03 and turns[late].max() < 5
    assert robots.least_gap(scenario, run.poses) > 0.05
    assert all(status.proved and status.state == "arrived" for status in last_statuses(run))


def test_look_ahead_points_find_the_door_in_a_wall_of_discs():
    discs = [each for each in rooms.DISCS if abs(each["center"][1]) < 1.3]
    data = rooms.with_points(rooms.fleet(SWAP, **SMALL | {"obstacles": discs}))
    scenario, run = rooms.run(data, 50)
    assert np.linalg.norm(run.x[-1] - scenario.offsets, axis=1).max() < 0.03
    assert np.linalg.norm(run.poses[-1, :, :2] - scenario.offsets, axis=1) == pytest.approx(
        0.2, 0.1
    )
    assert {(status.plan, status.proved) for status in last_statuses(run)} == {(1, True)}


def test_a_margin_is_kept_from_walls_and_between_robots():
    scenario, run = rooms.run(rooms.fleet(SWAP, rooms.BURGER | {"margin": 0.15}, **SMALL), 60)
    assert rooms.errors(scenario, run.poses[-1])[0].max() < 0.03
    assert robots.least_gap(scenario, run.poses) > 0.15


def test_a_holonomic_robot_turns_to_its_heading_only_while_it_stands():
    omni = robots.OMNI | {"radius": 0.1}
    scenario, run = rooms.run(rooms.fleet(SWAP[:1], omni, **SMALL), 30)
    distances, turns = rooms.errors(scenario, run.poses[-1])
    assert distances.max() < 0.03 and turns.max() < 5
    steps = np.diff(run.poses[:, 0], axis=0)
    assert np.linalg.norm(steps[abs(steps[:, 2]) > 1e-3, :2], axis=1).sum() < 1e-4


def test_drones_take_turns_at_a_door_at_their_height():
    data = shipped("drones", obstacles=rooms.DOOR, period=0.1)
    drone = data["agents"][0]["robot"]
    data["arena"] = {"low": [-1.8, -1.4, 0], "high": [1.8, 1.4, 3]}
    data["agents"] = [
        {"goal": [-x, 0.7, 1], "robot": drone | {"pose": [x, 0.7, 1, 0]}} for x in (-1, 1)
    ]
    del data["graph"]
    scenario, run = rooms.run(data, 70)
    assert np.linalg.norm(run.x[-1] - scenario.offsets, axis=1).max() < 0.03
    assert abs(run.poses[..., 2] - 1).max() < 0.01
    assert robots.least_gap(scenario, run.poses) > 0
    assert not any(status.proved for status in last_statuses(run))


def test_robots_still_take_turns_at_a_door_that_is_too_narrow_for_the_proof():
    walls = [{"low": [-0.1, -2], "high": [0.1, -0.14]}, {"low": [-0.1, 0.14], "high": [0.1, 2]}]
    scenario, run = rooms.run(rooms.fleet(SWAP, **SMALL | {"obstacles": walls}), 70)
    assert rooms.errors(scenario, run.poses[-1])[0].max() < 0.03
    assert robots.least_gap(scenario, run.poses) > 0
    assert all("no way that is" in status.note for status in last_statuses(run))


def test_the_others_go_round_a_robot_that_has_left_and_it_goes_on_when_it_is_back():
    ways = [([-1, 0, 0], [2, 0]), ([-1.6, 0, 0], [1.2, 0])]
    events = [{"at": 3, "leave": 1}, {"at": 32, "join": 1}]
    scenario, run = rooms.run(rooms.fleet(ways, period=0.1, faults={"events": events}), 60)
    distances, _ = rooms.errors(scenario, run.poses)
    assert distances[320, 1] < 0.03 < 2 < distances[320, 0]
    assert distances[-1].max() < 0.03


@pytest.mark.parametrize(
    ("keys", "routed"),
    [
        ({}, True),
        ({"routes": False}, False),
        ({"tracker": "mine.py:Tracker"}, False),
        ({"obstacles": [{"center": [0, 0], "radius": 0.2}]}, False),
        ({"obstacles": [{"center": [0, 0], "radius": 0.2}], "routes": True}, True),
        ({"obstacles": [{"center": [0, 0.8], "radius": 0.2}]}, True),
        ({"obstacles": [{"center": [0, y], "radius": 0.1} for y in (-0.2, 0.2)]}, True),
    ],
)
def test_look_ahead_points_take_routes_among_walls_and_steer_round_a_pillar(keys, routed):
    data = rooms.with_points(rooms.fleet(SWAP, **SMALL))
    assert scenario_from_dict(data | keys).routed == routed


def test_a_fast_robot_is_not_slowed_to_a_crawl_by_a_door_that_its_widest_corridor_misses():
    door = [{"low": [-0.1, -2], "high": [0.1, -0.3]}, {"low": [-0.1, 0.3], "high": [0.1, 2]}]
    fast = robots.OMNI | {"max_speed": 1, "radius": 0.1}
    room = {"arena": rooms.ARENA, "obstacles": door, "sensor": {"noise": 0.005}, "period": 0.05}
    scenario, run = rooms.run(rooms.fleet([([-2, 1, 0], [2, 1])], fast, **room), 35)
    assert rooms.errors(scenario, run.poses[-1])[0].max() < 0.03


def test_a_robot_with_a_wall_between_it_and_its_goal_stays_where_it_is():
    wall = [{"low": [-0.1, -2], "high": [0.1, 2]}]
    _, run = rooms.run(rooms.fleet(SWAP, **SMALL | {"obstacles": wall}), 5)
    assert (run.poses == run.poses[0]).all()
    assert all("no way" in status.note for status in last_statuses(run))

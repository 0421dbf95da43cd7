"""The route planner's plans, judged by its checker and by a scheduler that tries to break them."""

from dataclasses import replace

import numpy as np
import pytest
from support.journeys import burgers, changing_rooms, circle, execute, room, two_rooms

from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.occupancy_map import OccupancyMap
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.check import plan_objections
from robustcoord_ros.robots.routes.lengths import route_lengths
from robustcoord_ros.robots.routes.planner import plan_routes

OPEN, ROOMS = Workspace(), two_rooms()
TABLE = room((-0.8, -0.5, 0.8, 0.5))
CORRIDOR = room(size=(2, 0.22))
NICHE = room((-2, -0.1, -0.25, 0.55), (0.25, -0.1, 2, 0.55), size=(2, 0.55))
AISLE = room((0, 0.22, 2, 1.5), (0, -1.5, 2, -0.22), size=(2, 1.5))
SWAP = burgers(((-1.5, 0), (1.5, 0)), ((1.5, 0), (-1.5, 0)))


def length(route):
    return np.linalg.norm(np.diff(route.points, axis=0), axis=1).sum()


def proved(workspace, journeys):
    plan = plan_routes(workspace, journeys)
    assert plan.objections == ()
    assert plan_objections(workspace, journeys, plan) == []
    assert min(execute(journeys, plan, seed) for seed in range(2)) >= 0
    return plan


def unproved(workspace, journeys):
    """The plan, which must still let each robot with a route finish."""
    plan = plan_routes(workspace, journeys)
    assert plan_objections(workspace, journeys, plan)
    return plan, execute(journeys, plan, 0)


@pytest.mark.parametrize(
    ("workspace", "journeys"),
    [
        pytest.param(ROOMS, changing_rooms(ROOMS, 0, east=4, west=0), id="four one way"),
        pytest.param(ROOMS, changing_rooms(ROOMS, 1, exact=True), id="exact swaps by a door"),
        pytest.param(two_rooms(0.45), SWAP, id="a door for one"),
        pytest.param(TABLE, changing_rooms(TABLE, 2), id="a table"),
        pytest.param(OPEN, circle(12, 3), id="twelve cross", marks=pytest.mark.slow),
        pytest.param(
            two_rooms(0.6),
            burgers(((-0.6, 0), (0, 0)), ((-3, 1), (2, 1)), ((3, -1), (-2, -1))),
            id="a goal in the doorway",
        ),
        pytest.param(
            NICHE,
            burgers(((-1.5, -0.33), (1.5, -0.33)), ((1.5, -0.33), (-1.5, -0.33))),
            id="a niche",
        ),
        pytest.param(AISLE, burgers(((1, 0), (1.6, 0)), ((1.6, 0), (1, 0))), id="a dead end"),
        pytest.param(ROOMS, burgers(((-2, 0), (2, 0)), ((1, 0), None)), id="one stands"),
    ],
)
def test_every_robot_gets_through(workspace, journeys):
    proved(workspace, journeys)


@pytest.mark.parametrize("seed", range(3))
def test_a_door_swap_is_quick_and_has_few_corners(seed):
    journeys = changing_rooms(ROOMS, seed)
    plan = proved(ROOMS, journeys)
    starts, goals = np.array([(j.start, j.goal) for j in journeys]).swapaxes(0, 1)
    shortest = route_lengths(ROOMS, starts, goals, 0.16).diagonal()
    assert plan.level == 0
    assert plan.seconds < 1.6 * shortest.max() / 0.2
    for route in plan.routes:
        assert len(route.corners) <= 6
        assert len(route.dependencies) < 1.5 * len(route.points)
        assert np.linalg.norm(np.diff(route.points, axis=0), axis=1).max() < 0.101


@pytest.mark.parametrize("half", [2, 50])
def test_robots_swerve_on_an_open_floor_of_any_size(half):
    ways = [((x, y), (-x, y)) for x in (-half, half) for y in (0, 1)]
    assert plan_routes(OPEN, burgers(*ways)).seconds < 1.1 * 2 * half / 0.2


def test_the_estimate_counts_the_first_turn():
    ahead, behind = (plan_routes(OPEN, burgers(((0, 0, a), (1, 0)))) for a in (0, np.pi))
    assert (ahead.seconds, behind.seconds) == pytest.approx((5, 5 + np.pi))
    assert ahead.routes[0].corners == (0, 10)


def test_the_same_journeys_give_the_same_plan():
    plans = [plan_routes(two_rooms(), changing_rooms(ROOMS, 3)) for _ in range(2)]
    for first, second in zip(*(plan.routes for plan in plans), strict=True):
        assert np.array_equal(first.points, second.points)
        assert first.dependencies == second.dependencies


def test_a_robot_at_its_goal_steps_aside_only_if_it_must():
    journeys = burgers(((0, 0), (0, 0)), ((-2, 0), (2, 0)))
    assert len(proved(OPEN, journeys).routes[0].points) == 1
    assert length(proved(two_rooms(0.6), journeys).routes[0]) > 0.8


@pytest.mark.parametrize(("door", "level"), [(0.412, 0), (0.346, 1), (0.322, 2)])
def test_a_door_that_is_just_wide_enough_is_found(door, level):
    assert proved(two_rooms(door, 0.437), burgers(((-2, -1), (2, -1.5)))).level == level


def test_a_slanting_gap_that_is_just_wide_enough_is_found():
    centres = (2 + 0.206) * np.array([[np.cos(1.2), np.sin(1.2)]]) * [[1], [-1]]
    floor = Workspace(np.c_[centres, [2, 2]], Box(np.array([-3, -3]), np.array([3, 3])))
    assert proved(floor, burgers(((-2.5, 0), (2.5, 0.2)))).level == 0


def test_a_narrower_level_is_taken_only_to_save_a_long_way():
    floor = room((-0.1, -2.5, 0.1, -2), (-0.1, -1.64, 0.1, 1.5))
    assert proved(floor, burgers(((-1, -1.8), (1, -1.8)))).level == 1
    assert proved(floor, burgers(((-1, -0.5), (1, -0.5)))).level == 0


def test_a_long_wall_on_an_endless_floor_is_gone_round():
    wall = Workspace(np.array([(0, y, 0.3) for y in np.arange(-6, 6, 0.4)]))
    assert length(proved(wall, burgers(((-1, 0), (1, 0)))).routes[0]) < 13.5


def test_a_door_of_a_turned_map_is_found():
    free = np.ones((40, 60), dtype=bool)
    free[:, 30], free[5:14, 30] = False, True
    grid = OccupancyMap(free, 0.05, (1, -2, 0.4))
    west, east = grid.placed(np.array([[10, 30], [50, 30]]))
    assert proved(Workspace(map=grid), burgers((west, east), (east, west))).level == 0


def test_drones_at_different_heights_ignore_each_other():
    low, high = (replace(j, heights=h) for j, h in zip(SWAP, [(0, 1), (1.1, 2)], strict=True))
    plan = plan_routes(CORRIDOR, [low, high])
    assert not plan.objections
    assert not any(route.dependencies for route in plan.routes)
    assert plan_routes(CORRIDOR, [low, replace(high, heights=(0.9, 2))]).objections


def test_look_ahead_points_end_at_their_goals():
    ways = [((-2, 1, 0), (0, 0.15)), ((-2, -1, 0), (0, -0.15)), ((3, 2, 0), (3.2, 2))]
    journeys = burgers(*ways, ((1, -2, 0), (3.45, -2)), look_ahead=0.2)
    routes = proved(room(), journeys).routes
    for journey, route in zip(journeys, routes, strict=True):
        ahead = 0.2 * np.array([np.cos(route.heading), np.sin(route.heading)])
        assert route.points[-1] + ahead == pytest.approx(journey.goal)
    assert len(routes[2].points) == 1
    assert (routes[3].heading, length(routes[3])) == pytest.approx((0, 2.25), abs=0.05)


@pytest.mark.parametrize(
    ("workspace", "journeys", "clause"),
    [
        (
            ROOMS,
            burgers(((-0.22, 1), (2, 0)), ((2, 1), (-2, 0))),
            "the start of alice is 0.12 m from a wall, and the proof needs 0.16 m",
        ),
        (
            ROOMS,
            burgers(((-2, 0), (2, 0.25)), ((-2, 1), (2, 0))),
            "the goal of alice is 0.25 m from the goal of bob, and the proof needs 0.32 m",
        ),
        (
            ROOMS,
            burgers(((-2, 0), (2, 0)), ((-1.75, 0), (2, 1))),
            "the start of alice is 0.25 m from the start of bob, and the proof needs 0.32 m",
        ),
        (two_rooms(0.26), SWAP, "no way that is 0.32 m wide leads to the goal of alice"),
        (room(size=(2, 0.29)), SWAP, "the goal of alice blocks the only way of bob"),
    ],
)
def test_all_still_take_turns_when_room_is_a_little_short(workspace, journeys, clause):
    plan, spare = unproved(workspace, journeys)
    assert plan.objections[0] == clause
    assert spare > -0.12, "the bodies could touch"
    for journey, route in zip(journeys, plan.routes, strict=True):
        assert np.array_equal(route.points[[0, -1]], [journey.start, journey.goal])
        assert workspace.clearance(route.points).min() > 0.11


@pytest.mark.parametrize(
    ("workspace", "other", "clause"),
    [
        (two_rooms(0.1), ((-2, 1), None), "no way that is 0.32 m wide leads to the goal of alice"),
        (two_rooms(0.6), ((0, 0), None), "bob stands in the only way of alice"),
        (room((1, -1, 2, 1)), ((-2, 1), None), "the goal of alice is not on the free floor"),
    ],
)
def test_a_robot_with_no_way_stands_and_is_planned_round(workspace, other, clause):
    journeys = burgers(((-1.5, 0), (1.5, 0)), other, ((-1.5, -1), (-1.5, 1)))
    plan, spare = unproved(workspace, journeys)
    assert plan.objections[0] == clause
    assert [route is None for route in plan.routes] == [True, True, False]
    assert spare >= 0


def test_a_swap_in_a_corridor_names_the_goal_that_blocks():
    plan, _ = unproved(CORRIDOR, SWAP)
    assert plan.routes == (None, None)
    assert any("the goal of" in c and "blocks the only way of" in c for c in plan.objections)


def test_two_with_one_goal_both_get_routes():
    plan, _ = unproved(OPEN, burgers(((-2, 0), (1, 0)), ((0, 2), (1, 0))))
    assert all(plan.routes)
    assert plan.objections == (
        "the goal of alice is 0.00 m from the goal of bob, and the proof needs 0.32 m",
    )


def test_nothing_is_planned_without_goals():
    assert plan_routes(ROOMS, []).routes == ()
    plan = plan_routes(ROOMS, burgers(((0, 1), None), ((0, 1.1), None)))
    assert (plan.routes, plan.objections) == ((None, None), ())


def test_route_lengths():
    starts, goals = np.array([[-2, 2], [-0.15, 2]]), np.array([[-3, -1], [2, 2]])
    lengths = route_lengths(ROOMS, starts, goals, 0.1)
    assert lengths[:, 0] == pytest.approx(np.linalg.norm(starts - goals[0], axis=1))
    # A tangent to the circle round the door's post, the arc on it, and half the wall's thickness.
    far = np.hypot(1.9, 1.55)
    half = np.sqrt(far**2 - 0.01) + 0.1 * (np.arctan2(1.55, 1.9) + np.arcsin(0.1 / far)) + 0.1
    assert 2 * half <= lengths[0, 1] < 1.04 * 2 * half
    assert 4.3 < lengths[1, 1] < 4.7
    assert np.isinf(route_lengths(two_rooms(0.15), starts, goals, 0.1)[:, 1]).all()
    assert route_lengths(ROOMS, starts[:0], goals, 0.1).shape == (0, 2)

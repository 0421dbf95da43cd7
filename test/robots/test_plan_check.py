"""The checker objects to each way in which a plan can break the arrival theorem's conditions."""

from dataclasses import replace

import numpy as np
import pytest
from support.journeys import burgers, changing_rooms, execute, room, two_rooms

from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.check import plan_objections
from robustcoord_ros.robots.routes.plan import Dependency, Plan, Route
from robustcoord_ros.robots.routes.planner import plan_routes

CROSSING = burgers(((-2, 0), (2, 0)), ((0, -2), (0, 2)))
UNORDERED = ["nothing keeps alice and bob 0.41 m apart where their routes meet"]


def straight(journey, moves, *dependencies):
    points = np.linspace(journey.start, journey.goal, moves + 1)
    return Route(points, (0, moves), tuple(Dependency(*each) for each in dependencies))


def objections(journeys, *routes, workspace=None):
    return plan_objections(workspace or Workspace(), journeys, Plan(routes, 0))


@pytest.mark.parametrize(
    ("moves", "first", "second", "expected"),
    [
        (4, [], [(2, 0, 3)], []),
        (4, [(1, 1, 4)], [], []),
        (4, [], [], UNORDERED),
        (1, [], [], UNORDERED),
        (4, [], [(3, 0, 3)], UNORDERED),
        (4, [], [(2, 0, 2)], UNORDERED),
        # Every two moves are ordered, but alice waits on the crossing while bob goes over it.
        (4, [(3, 1, 3)], [(2, 0, 2)], UNORDERED),
        (4, [(2, 1, 3)], [(2, 0, 3)], ["alice and bob wait for each other"]),
        (4, [], [(2, 0, 5)], ["the dependencies of bob are out of order, or name no move"]),
    ],
)
def test_the_order_at_a_crossing(moves, first, second, expected):
    alice, bob = CROSSING
    routes = straight(alice, moves, *first), straight(bob, moves, *second)
    assert objections(CROSSING, *routes) == expected


def test_a_start_is_held_from_the_first_and_an_end_for_ever():
    alice, leaves, comes = burgers(((-2, 0), (2, 0)), ((0, 0), (0, 2)), ((0, 2), (0, 0)))
    waits, goes = straight(alice, 4, (1, 1, 2)), straight(alice, 4)
    for bob, good in ((leaves, 0), (replace(comes, name="bob"), 1)):
        orders = (waits, straight(bob, 2)), (goes, straight(bob, 2, (1, 0, 4)))
        assert objections([alice, bob], *orders[good]) == []
        assert objections([alice, bob], *orders[1 - good]) == UNORDERED


def test_a_route_must_be_whole_and_clear():
    alice, bob = burgers(((-2, 0), (2, 0)), ((0, 0.4), None))
    route = straight(alice, 4)
    bent = replace(route, points=route.points + np.outer([0, 0, 1, 0, 0], [0, 0.01]))
    assert objections([alice], None) == ["alice has no route"]
    assert "does not lead" in objections([alice], Route(route.points[:-1], (0, 3)))[0]
    assert "does not lead" in objections([replace(alice, look_ahead=0.2)], route)[0]
    assert "straight from corner to corner" in objections([alice], bent)[0]
    assert objections([alice], route, workspace=room((0.4, 0.2, 0.6, 1))) == [
        "the route of alice passes 0.200 m from a wall, and the proof needs 0.205 m"
    ]
    assert objections([alice, bob], route, None) == [
        "the route of alice passes nearer than 0.41 m to bob"
    ]


def test_no_dependency_of_a_real_plan_is_spare():
    workspace = two_rooms()
    journeys = changing_rooms(workspace, 0)
    plan = plan_routes(workspace, journeys)
    free = replace(plan, routes=tuple(replace(route, dependencies=()) for route in plan.routes))
    assert min(execute(journeys, free, seed) for seed in range(5)) < 0
    chosen = [(i, each) for i, route in enumerate(plan.routes) for each in route.dependencies][::5]
    assert chosen
    for i, dropped in chosen:
        routes = list(plan.routes)
        kept = tuple(each for each in routes[i].dependencies if each != dropped)
        routes[i] = replace(routes[i], dependencies=kept)
        assert plan_objections(workspace, journeys, replace(plan, routes=tuple(routes)))

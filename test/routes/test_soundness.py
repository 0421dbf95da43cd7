"""Attacks on the claims of docs/theory/routes.md."""

import math
import re

import numpy as np
import pytest
from support import robots, rooms
from support.route_fleet import RouteFleet

from robustcoord_ros import api
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.routes.arrival import arrival_objections
from robustcoord_ros.robots.routes.pursuit import Pursuit

pytestmark = pytest.mark.slow
OMNI = {"drive": "holonomic", "max_speed": 0.3, "radius": 0.1}
NOISE = {"sensor": {"noise": 0.004}}
KINDS = {
    "burger": (rooms.BURGER, {}),
    "noisy": (rooms.BURGER | {"heading_error": 0.03}, NOISE),
    "forwards": (rooms.BURGER | {"reverse": False, "max_acceleration": 0.5}, {}),
    "omni": (OMNI | {"heading_error": 0.02, "simulated": True}, NOISE),
}
NARROW_DOOR = {
    "arena": {"low": [-1.1, -0.9], "high": [1.1, 0.9]},
    "obstacles": [
        {"low": [-0.05, 0.25], "high": [0.05, 1]},
        {"low": [-0.05, -1], "high": [0.05, -0.25]},
    ],
}
SWAP = [([-0.6, 0.4, 2], [0.6, 0.4, 1]), ([0.6, 0.4, 0], [-0.6, 0.4, -3])]


def proved(journeys, kind, **keys):
    robot, more = KINDS[kind]
    scenario = scenario_from_dict(rooms.fleet(journeys, robot, period=0.1, **more | keys))
    assert arrival_objections(scenario, 0.01) == []
    return scenario


def assert_as_proved(fleet, poses, stray):
    assert fleet.arrived
    assert stray <= 1
    distances, turns = rooms.errors(fleet.scenario, poses[-1])
    for traveller, distance, turn in zip(fleet.travellers, distances, turns, strict=True):
        precision = traveller.precision
        assert distance <= precision.tolerance
        assert turn <= math.degrees(precision.heading_tolerance or math.radians(5))
    assert {navigator.status.plan for navigator in fleet.navigators} == {1}


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_two_swap_places_through_a_narrow_door_on_any_network(seed, kind):
    fleet = RouteFleet(proved(SWAP, kind, **NARROW_DOOR), seed, holds=0.02)
    poses, stray = fleet.run(600)
    assert_as_proved(fleet, poses, stray)
    assert robots.least_gap(fleet.scenario, poses) > 0


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_robot_arrives_though_its_pursuit_does_its_worst(seed, kind, monkeypatch):
    rng = np.random.default_rng(seed)
    push = np.zeros(2)

    def hostile(*_):
        if rng.random() < 0.1:
            push[:] = rng.uniform(-0.3, 0.3, 2)
        return abs(push) if kind == "forwards" else push.copy()

    monkeypatch.setattr(Pursuit, "channels", hostile)
    fleet = RouteFleet(proved([([0, 0, 2], [0.15, 0.05, -1])], kind), seed)
    poses, stray = fleet.run(900)
    assert_as_proved(fleet, poses, stray)
    assert stray > 0.3


@pytest.mark.parametrize("row", [0, 1])
def test_the_fleet_plans_again_when_an_adapter_restarts(row):
    fleet = RouteFleet(proved(SWAP, "burger", **NARROW_DOOR), row, loss=0.2)
    fleet.run(5)
    fleet.start(row, 2)
    poses, _ = fleet.run(300)
    assert fleet.arrived
    assert rooms.errors(fleet.scenario, poses[-1])[0].max() < 0.03
    assert robots.least_gap(fleet.scenario, poses) > 0


def test_a_robot_waits_for_a_dead_coordinator_until_that_is_declared_parked():
    ways = [([-1, 0, 0], [1, 0, 0]), ([-1.5, 0, 0], [0.5, 0, 0])]
    fleet = RouteFleet(proved(ways, "burger"), 0, loss=0.2)
    fleet.run(5)
    fleet.dead.add(0)
    fleet.run(15)
    assert fleet.navigators[1].status.waits_for == (1,) == tuple(fleet.navigators[1].silent)
    fleet.filters[1].declare_parked({1: Parked(1, tuple(fleet.poses[0, :2]), 0.12)})
    poses, _ = fleet.run(120)
    assert rooms.errors(fleet.scenario, poses[-1])[0][1] < 0.03
    assert robots.least_gap(fleet.scenario, poses) > 0


def test_no_plan_mixes_the_goals_of_two_steps():
    fleet = RouteFleet(proved([([-0.3, 0, 0], [-0.3, 0]), ([0.3, 0, 0], [0.3, 0])], "burger"), 0, 0)
    first, second = fleet.navigators
    first.goal = Goal((-0.3, 0.3), step=2, final=True)
    second.goal = second.goal._replace(step=1)
    assert fleet.run(10)[0][:, :, :2].std(axis=0).max() < 1e-9
    second.goal = Goal((0.3, 0.3), step=2, final=True)
    poses, _ = fleet.run(100)
    assert abs(poses[-1, :, 1] - 0.3).max() < 0.03


def test_a_step_is_proved_only_with_a_within_that_its_routes_are_sure_to_meet():
    slow = {"max_speed": 0.3, "max_turn_rate": 2, "radius": 0.1, "timeout": 2}
    data = robots.journeys(([0, -0.5, 0], [0, 0], slow), ([2, -0.5, 0], [2, 0], slow))
    data |= {"routes": True, "period": 0.1, "mission": [{"go_to": [0.2, 0.3]}, {"go_to": [0, 1]}]}
    (reason,) = api.certify(scenario_from_dict(data)).deadlock_reasons
    data["mission"][0]["within"] = float(re.search(r"in step 1, .*`within: (.*)`", reason)[1])
    assert api.certify(scenario_from_dict(data)).deadlock_free
    _, run = rooms.run(data, 70)
    assert [event.kind for event in run.events].count("step_done") == 2


def test_a_robot_trusts_no_old_ball_when_a_declaration_ends():
    """The other was shut down, carried elsewhere, declared parked there, and started again."""
    fleet = RouteFleet(proved([([0, 0, 0], [0, 0]), ([0, 2, 0], [0, 2])], "omni"), 0, loss=0)
    fleet.run(10)
    own, other = fleet.filters
    own.exchange((0, 0, 0), 20, [message for _, message in other.park((0, 2, 0), 20)])
    own.declare_parked({2: Parked(2, (1, 0), 0.12)})
    own.exchange((0, 0, 0), 20.1, [])
    assert own.command((0, 0, 0), 20.1, np.array([0.3, 0])).any()
    own.declare_parked({})
    own.exchange((0, 0, 0), 20.2, [])
    assert not own.command((0, 0, 0), 20.2, np.array([0.3, 0])).any()

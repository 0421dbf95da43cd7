"""A robot with `reverse: false`. `TrueRobot` fails any test in which it is sent backwards."""

import json
import math

import numpy as np
import pytest
from support import robots
from support.driving import PERIOD, alone, drive
from support.ramming import ram

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

CREATE = {"max_speed": 0.306, "max_turn_rate": 1.9, "reverse": False}
SOLID = CREATE | {"radius": 0.17}
HEAVY = CREATE | {"max_acceleration": 0.9, "max_turn_acceleration": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robot", "goal"),
    [(CREATE, [-1, 0]), (CREATE, [0.15, 0]), (HEAVY, [0, 0]), (HEAVY, [-0.2, 0.01])],
    ids=["far behind", "just passed", "at its centre", "just behind"],
)
def test_it_turns_round_once_and_rests_at_its_goal(robot, goal):
    rng, noise = np.random.default_rng(0), np.array([0.003, 0.003, 0.01])
    robot = robot | {"heading_error": noise[2]}
    scenario, certificate = alone(robot, [0, 0, 0], goal, sensor={"noise": noise[0]})
    poses, errors = drive(
        scenario, certificate, 0, 24, lambda pose: pose + noise * rng.uniform(-1, 1, 3)
    )
    assert errors[-100:].max() < 0.005 and np.ptp(poses[:, 2]) < 1.1 * math.pi


@pytest.mark.parametrize("beyond", [0.002, 0.008])
def test_it_does_not_turn_round_for_a_few_millimetres(beyond):
    scenario, certificate = alone(CREATE, [beyond - 0.2, 0.001, 0], [0, 0])
    poses, errors = drive(scenario, certificate, 0, 3)
    assert abs(poses[:, 2]).max() < 0.01 and errors.max() < beyond + 0.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ways", "keys"),
    [
        ([([-0.175, 0, 0], [1, 0]), ([0.175, 0, math.pi], [-1, 0])], {}),
        ([([1.825, 0, 0], [1, 0]), ([1.825, 1.825, 0.8], [1, 1])], {"arena": [-2, 2]}),
        (
            [([-0.375, 0, 0], [1, 0]), ([0.375, 0, math.pi], [-1, 0])],
            {"obstacles": [{"center": [0, 0], "radius": 0.2}]},
        ),
    ],
    ids=["each other", "wall and corner", "pillar"],
)
def test_robots_leave_what_they_face_and_arrive(ways, keys):
    scenario = scenario_from_dict(robots.journeys(*[(*way, SOLID) for way in ways], **keys))
    trajectory = simulate(scenario, api.certify(scenario), 22)
    assert robots.arrival(scenario, trajectory, 0.01) < 20 and not trajectory.events
    assert trajectory.commanded[..., 0].min() == 0 < robots.least_gap(scenario, trajectory.poses)


@pytest.mark.slow
@pytest.mark.usefixtures("no_steering")
def test_no_robot_touches_anything_however_hard_it_tries():
    places = [[0.4, 0], [0, 0.4], [-0.4, 0]]
    kinds = [SOLID, SOLID | HEAVY, SOLID | {"look_ahead": 0.05, "max_turn_rate": 6}]
    ways = [([*place, 2], place, kind) for place, kind in zip(places, kinds, strict=True)]
    scenario = scenario_from_dict(robots.journeys(*ways, period=PERIOD, arena=[-0.8, 0.8]))
    assert 0 < robots.least_gap(scenario, ram(scenario, 0, 400)) < 0.01


def test_its_certificate_claims_no_collision_and_no_bound():
    scenario, certificate = alone(SOLID, [0, 0, 0], [1, 0])
    found = certificate.summary()
    assert found["runnable"] and found["collision_free"] and not found["certified"]
    assert found["epsilon"] is None and found["agent_epsilon"] is None
    assert found["unproved_parts"] == ["the arrival of every agent without reversing"]
    assert not any("steady error" in claim for claim in found["remaining_claims"])
    stored = Certificate.from_json(certificate.to_json())
    assert api.verify(stored, scenario).startswith("its claims hold, but nothing is proved of the")


def test_the_bound_of_a_robot_that_reverses_cannot_be_claimed_for_it():
    scenario, certificate = alone(SOLID, [0, 0, 0], [1, 0])
    _, other = alone(SOLID | {"reverse": True}, [0, 0, 0], [1, 0])
    assert "for `robot.reverse: true`" in api.verify(other, scenario)
    claims = {k: v for k, v in json.loads(other.to_json()).items() if "epsilon" in k}
    forged = json.loads(certificate.to_json()) | claims | {"certified": True}
    assert "claims a bound" in api.verify(Certificate.from_json(json.dumps(forged)).sealed())


def test_only_the_others_of_a_mixed_fleet_keep_their_bounds():
    ways = ([0, 0, 0], [1, 0], CREATE), ([0, 1, 0], [1, 1], robots.BURGER)
    certificate = api.certify(scenario_from_dict(robots.journeys(*ways)))
    assert certificate.unproved_parts == ["the arrival of agent 1 without reversing"]
    assert np.isnan(certificate.tracking_bounds()).tolist() == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize(("duration", "verdict"), [(12, "converged"), (8, "not_converged")])
def test_the_verdict_holds_it_to_its_own_tolerance_however_long_the_way(duration, verdict):
    """The short run ends with an error that the settling band of 2 % would let pass."""
    fast = CREATE | {"max_speed": 1}
    ways = ([0, 0, 0], [3, 0], fast), ([0, 1, 0], [1, 1], fast)
    scenario = scenario_from_dict(robots.journeys(*ways))
    result = api.simulate(scenario, duration=duration)
    assert result.steady_error < 0.02 * 2.8
    assert result.verdict == verdict and "Nothing is proved of the arrival" in result.reason


def test_a_holonomic_robot_may_not_have_the_key():
    with pytest.raises(InputError, match=r"reverse.*holonomic"):
        alone(robots.OMNI | {"reverse": False}, [0, 0, 0], [1, 0])

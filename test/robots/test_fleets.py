"""Robot fleets in the simulator: their speed, their ways round each other, and bad input."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.robots import BURGER, OMNI, arrival, journeys, least_gap, run
from support.scenarios import shipped

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.separation import Pair

WEAK = {"actuator": {"type": "constant_gain", "gain": 0.8}}
ROUND, ROUND_OMNI = BURGER | {"radius": 0.1}, OMNI | {"radius": 0.15}


@pytest.mark.parametrize("distance", [0.3, 1.3, 6])
@pytest.mark.parametrize(
    "robot", [BURGER, OMNI, {"max_speed": 0.2, "max_turn_rate": 3.64, "look_ahead": 0.05}]
)
@pytest.mark.slow
def test_on_a_free_way_the_weakest_robot_arrives_in_twice_the_straight_time(robot, distance):
    limit = 2 * distance / robot["max_speed"] + 3
    ahead = robot.get("look_ahead", 0.2 * (robot is BURGER))
    ways = [
        ([-ahead, 5 * k, 0], [distance * np.cos(k), 5 * k + distance * np.sin(k)], robot, WEAK)
        for k in (0, 1.5, 3)
    ]
    scenario, trajectory = run(journeys(*ways), limit + 1)
    assert arrival(scenario, trajectory) <= limit
    assert np.linalg.norm(trajectory.commanded, axis=2).max() <= robot["max_speed"] * (1 + 1e-9)


@pytest.mark.slow
def test_commands_keep_the_limits_on_turning_and_acceleration():
    robot = BURGER | {"max_turn_rate": 0.5, "max_acceleration": 0.2, "max_turn_acceleration": 1}
    scenario, trajectory = run(
        journeys(([0, 0, 0], [1, 1], robot), ([0, 3, 0], [-1, 3.2], robot)), 40
    )
    twists = trajectory.commanded / [1, 0.2]
    assert arrival(scenario, trajectory) < 30
    assert abs(twists[..., 1]).max() == pytest.approx(0.5)
    assert (abs(np.diff(twists, axis=0)).max(axis=(0, 1)) / 0.05).tolist() == pytest.approx(
        [0.2, 1]
    )


@pytest.mark.parametrize("faults", [{}, {"loss": 0.3, "jitter": 0.1}], ids=["clean", "lossy"])
@pytest.mark.slow
def test_twelve_robots_cross_without_touching(faults):
    scenario, trajectory = run(shipped("twelve_robots", faults=faults), 45)
    assert arrival(scenario, trajectory) <= 45 and least_gap(scenario, trajectory.poses) > 0


@pytest.mark.slow
def test_unlike_robots_that_are_no_neighbours_pass_each_other_and_an_obstacle():
    ways = (
        ([-2, 0, 0], [2, 0], ROUND),
        ([0, 1, 0], [0, 1.2], ROUND),
        ([2, 0, 1], [-2, 0], ROUND_OMNI),
    )
    places = {"obstacles": [{"center": [0, 0], "radius": 0.3}], "arena": [[-3, -1], [3, 1.6]]}
    data = journeys(*ways, **places)
    data["agents"][2]["period"] = 0.025
    scenario, trajectory = run(data, 40)
    assert arrival(scenario, trajectory) < 35 and least_gap(scenario, trajectory.poses) > 0
    assert scenario_from_dict(scenario.to_dict()).to_dict() == scenario.to_dict()


def drones(*ways, **changes):
    """With the shipped settings, in the ideal simulator."""
    data = shipped("drones")
    keys = "max_acceleration", "overshoot", "sink_rate", "radius"
    robot = {key: data["agents"][0]["robot"][key] for key in keys}
    entries = [([*start, 0], goal, OMNI | robot | changes) for start, goal in ways]
    return journeys(*entries, plant=data["plant"], arena=data["arena"])


@pytest.mark.slow
@pytest.mark.parametrize(("start", "goal"), [(1, 0.1), (1, 2.9), (0.08, 1)])
def test_drones_swap_places_from_or_to_just_inside_the_floor_or_ceiling(start, goal):
    ways = [([-x, 0, start], [x, 0, goal]) for x in (1, -1)]
    scenario, trajectory = run(drones(*ways), 45)
    assert arrival(scenario, trajectory) < 40 and least_gap(scenario, trajectory.poses) > 0


@pytest.mark.slow
def test_a_drone_creeps_past_one_that_hovers_close_below():
    ways = ([-0.12, 0, 1.1], [1, -0.3, 0.5]), ([0, 0, 1], [0, 0, 1])
    scenario, trajectory = run(drones(*ways), 45)
    assert arrival(scenario, trajectory) < 40 and least_gap(scenario, trajectory.poses) > 0


def test_sinking_narrows_a_drones_certificate_and_adds_to_its_bound():
    ways = [([x, 0, 1], [x, 1, 1]) for x in (0, 1)]
    level, sinking = (scenario_from_dict(drones(*ways, sink_rate=rate)) for rate in (0, "150 cm/s"))
    stored = api.Certificate.from_json(api.certify(sinking).to_json())
    assert api.verify(stored, sinking) is None and api.verify(api.certify(level), sinking)
    assert stored.tracker(1).arrives_within < api.certify(level).tracker(1).arrives_within
    noisy = api.certify(scenario_from_dict(drones(*ways) | {"sensor": {"noise": 0.001}}))
    assert noisy.summary()["error_budget"][0]["sinking"] > 0


@pytest.mark.slow
def test_a_robot_that_has_left_stays_an_obstacle():
    ways = [
        ([x, 0, 0], [goal, y], ROUND) for x, goal, y in ((-1, 1.5, 0), (-1.6, -1.6, 1), (0, 0, 1))
    ]
    scenario, trajectory = run(journeys(*ways, faults={"events": [{"at": 0, "leave": 3}]}), 30)
    assert abs(trajectory.x[-1, 0] - [1.5, 0]).max() < 0.01
    assert not trajectory.poses[:, 2].any() and least_gap(scenario, trajectory.poses) > 0


@pytest.mark.slow
def test_a_silent_robot_blocks_the_way_until_it_is_declared_parked():
    ways = [
        ([x, 0, 0], [goal, y], ROUND) for x, goal, y in ((-1, 1.5, 0), (-1.6, -1.6, 1), (0, 0, 1))
    ]
    events = [{"at": 1, "leave": 3, "silent": True}, {"at": 25, "leave": 3}]
    scenario, trajectory = run(journeys(*ways, faults={"events": events}), 55)
    assert trajectory.poses[trajectory.sample_times < 25, 0, 0].max() < 0.5
    assert abs(trajectory.x[-1, 0] - [1.5, 0]).max() < 0.01
    assert least_gap(scenario, trajectory.poses) > 0


@pytest.mark.slow
def test_robots_that_are_far_away_add_no_work(monkeypatch):
    looks, half_spaces = [], Pair.half_spaces
    monkeypatch.setattr(Pair, "half_spaces", lambda *a: looks.append(1) or half_spaces(*a))

    def looks_after_the_start(far):
        ways = [([-1, 0, 0], [1, 0], ROUND), ([1, 0, 3], [-1, 0], ROUND)]
        ways += [([20 + 5 * k, 0, 0], [21 + 5 * k, 0], ROUND) for k in range(far)]
        counts = []
        for duration in (1, 12):
            looks.clear()
            run(journeys(*ways, graph="complete"), duration)
            counts.append(len(looks))
        return counts[1] - counts[0]

    assert 0 < looks_after_the_start(12) < 1.2 * looks_after_the_start(0)


@pytest.mark.slow
def test_nearest_places_leave_the_twelve_robots_on_their_own_sides():
    scenario, trajectory = run(shipped("twelve_robots", places="nearest"), 10)
    fixed = api.load("twelve_robots").offsets
    assert np.allclose(scenario.offsets, -fixed) and arrival(scenario, trajectory) < 8


def two(first=ROUND, second=ROUND, start=(1, 0, 0), goal=(0, 0), **keys):
    return journeys(([0, 0, 0], [1, 0], first), (start, goal, second), **keys)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (two(start=(0.15, 0, 0)), r"agents\[2\].robot.pose: at the start, agents 1 and 2 overlap"),
        (two(goal=(1.1, 0)), "at the goal, agents 1 and 2 overlap"),
        (
            two(obstacles=[{"center": [1, 0.3], "radius": 0.25}]),
            "agent 2 is not clear of obstacle 1",
        ),
        (two(goal=(0, 3), arena=[-2, 2]), "at the goal, agent 2 is not clear of a wall"),
        (two(second=BURGER), r"agents\[2\].robot: has no `radius`"),
        (two(BURGER, BURGER, arena=[-2, 2]), "arena: only a robot with a `radius`"),
        (two(ROUND_OMNI | {"look_ahead": 1}), "look_ahead: a holonomic robot is not turned"),
        (two(ROUND_OMNI | {"sink_rate": 0.1}), "sink_rate: only a drone sinks"),
        (two(ROUND | {"simulated": "rotorpy"}), "rotorpy simulates a drone"),
        (two(ROUND | {"simulated": "mujco"}), "did you mean 'mujoco'"),
        (two(actuator={"type": "disturbed", "amplitude": 0.01}), "radius: .* at a zero command"),
        (two(range=[-2, 2]), "use `arena`"),
        (two(start=(1, 0, 1, 0)), "pose: expected 3 numbers"),
    ],
)
def test_bad_input_is_refused_by_name(data, message):
    with pytest.raises(InputError, match=message):
        scenario_from_dict(data)


def test_a_certificate_is_for_its_own_robots_and_is_checked_again():
    certificate = api.certify(scenario_from_dict(two()))
    stored = api.Certificate.from_json(certificate.to_json())
    assert api.verify(stored, scenario_from_dict(two())) is None
    assert stored.summary()["collision_free"] and json.dumps(stored.summary())
    for other, reason in (
        (two(ROUND | {"max_speed": 1}), "another drive, radius or limits"),
        (two(plant={"lag": 0.3}), "plant.lag is above"),
        (two(design={"delay": 0.01}), "design.delay of 0.1"),
    ):
        assert reason in api.verify(stored, scenario_from_dict(other))
    faster = replace(stored, trackers=(replace(stored.trackers[0], gain=3.0),)).sealed()
    assert "loop gain" in api.verify(faster)


def test_a_robot_that_cannot_be_certified_gets_a_remedy_that_passes():
    short = BURGER | {"look_ahead": 0.03}
    load = {"type": "disturbed", "amplitude": 0.008, "base": {"type": "unknown"}}
    reason = api.certify(scenario_from_dict(two(short, short, actuator=load))).reason
    assert "lengthen robot.look_ahead to 0.09 m" in reason
    longer = BURGER | {"look_ahead": 0.09}
    assert api.certify(scenario_from_dict(two(longer, longer, actuator=load))).certified


def test_a_robot_with_the_papers_plant_is_as_it_was():
    scenario = api.load("rendezvous")
    assert all(agent.machine.base is None for agent in scenario.agents)
    assert np.allclose(scenario.agents[0].input_limit, 1 / np.sqrt(2))


def test_a_far_origin_does_not_excuse_a_robot_that_is_metres_from_its_goal():
    ways = [
        ([5e6, y, 0], [0, y], OMNI, {"objective": {"type": "quadratic", "center": [5e6 + 5, 0]}})
        for y in (0, 1)
    ]
    result = api.simulate(scenario_from_dict(journeys(*ways)), duration=2)
    assert result.steady_error > 5 and result.verdict == "not_settled"

"""The theorems of docs/theory/robots.md against a heading whose error is chosen to do harm."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import robots
from support.driving import PERIOD, alone, drive
from support.ramming import Chase, Veer, ram
from support.true_robot import TrueRobot

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.kinematics import travel_between
from robustcoord_ros.robots.stopping import Stopping
from robustcoord_ros.safety.plant_guards import PlantGuards
from robustcoord_ros.simulation.simulator import simulate

ERROR = 0.3
WHEELED = {"max_speed": 0.6, "max_turn_rate": 6, "look_ahead": 0.1, "radius": 0.1}
OMNI = robots.OMNI | {"radius": 0.1}
DRONE = {"drive": "holonomic", "max_speed": 1, "overshoot": 0.35, "sink_rate": 0.5}
PILLAR = {"obstacles": [{"center": [0, 0], "radius": 0.1}]}


class Slide(Chase):
    """Asks to go along the y axis, which it sees straight ahead."""

    def heading_error(self):
        return ERROR

    def request(self, seen):
        return np.array([0, 0.3])


def fleet(robot, *starts, **keys):
    ways = [(start, start[:-1], robot) for start in starts]
    return scenario_from_dict(robots.journeys(*ways, period=PERIOD, **keys))


@pytest.mark.slow
@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize("declared", [ERROR, 0])
@pytest.mark.parametrize("robot", [WHEELED, OMNI], ids=["wheeled", "holonomic"])
def test_a_wrong_heading_leads_into_a_wall_only_if_it_is_not_declared(robot, declared):
    start, walls = [0, 0, math.pi / 2 - ERROR], {"low": -9, "high": [0.2, 9]}
    scenario = fleet(robot | {"heading_error": declared}, start, [-8, 0, 0], arena=walls)
    gap = robots.least_gap(scenario, ram(scenario, 0, 200, tactic=Slide, parked=[1]))
    assert 0 < gap < 0.01 if declared else gap < -0.1


@pytest.mark.slow
@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize("declared", [ERROR, 0])
@pytest.mark.parametrize("seed", [0, 4])
def test_a_wrong_heading_leads_into_a_pillar_only_if_it_is_not_declared(seed, declared):
    scenario = fleet(WHEELED | {"heading_error": declared}, [-0.4, 0, 0], [0, 8, 0], **PILLAR)
    poses = ram(scenario, seed, 400, tactic=partial(Veer, ERROR), parked=[1])
    gap = robots.least_gap(scenario, poses)
    assert 0 < gap < 0.01 if declared else gap < 0


@pytest.mark.slow
@pytest.mark.usefixtures("no_steering")
def test_no_robot_of_a_crowd_touches_anything_whatever_heading_it_sees():
    kinds = [WHEELED, OMNI, WHEELED | {"reverse": False}]
    places = [[0.4, 0], [0, 0.4], [-0.4, 0]]
    ways = [([*p, 1], p, k | {"heading_error": ERROR}) for p, k in zip(places, kinds, strict=True)]
    keys = PILLAR | {"arena": [-0.6, 0.6], "sensor": {"noise": 0.005}}
    scenario = scenario_from_dict(robots.journeys(*ways, period=PERIOD, **keys))
    poses = ram(scenario, 0, 500, tactic=partial(Veer, ERROR))
    assert 0 < robots.least_gap(scenario, poses) < 0.02


@pytest.mark.parametrize(("robot", "n"), [(WHEELED, 2), (OMNI, 2), (DRONE, 3)])
def test_the_advance_covers_every_heading_that_may_be_true(robot, n):
    rng, starts = np.random.default_rng(0), ([0] * n + [0], [1] * n + [0])
    unsure, sure = both = [
        Stopping(fleet(robot | {"heading_error": error}, *starts).agents[0].machine, PERIOD, 0.1)
        for error in (ERROR, 0)
    ]
    normals, command = rng.normal(size=(50, n)), 0.1 * rng.normal(size=n)
    for step in range(150):
        for stopping in both:
            stopping.move_on(step * PERIOD)
            stopping.note(command if step < 145 else -command / 2)
    each = [sure.advance(normals, 1 + error) for error in np.linspace(-ERROR, ERROR, 101)]
    spare = unsure.advance(normals, 1.0) - np.max(each, axis=0)
    assert spare.min() > -1e-12
    assert robot is WHEELED or spare.max() < 1e-4  # each sign of a speed takes its own heading


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robot", "heading"), [(WHEELED, 0), (WHEELED | {"reverse": False}, 0), (OMNI, -0.1), (OMNI, 1)]
)
@pytest.mark.parametrize(
    "keys", [PILLAR, {"arena": {"low": -2, "high": [-0.1, 4]}}], ids=["pillar", "wall"]
)
def test_a_robot_that_sees_no_room_at_all_still_leaves(robot, heading, keys):
    robot = robot | {"heading_error": 0.1}
    start = [-0.22, 0, heading]
    scenario, certificate = alone(robot, start, [-0.3, 3], sensor={"noise": 0.01}, **keys)
    poses, _ = drive(scenario, certificate, 0, 9, lambda p: (p[0] + 0.014, p[1], p[2] + 0.1))
    clearances = scenario.workspace.clearances(poses[:, None, :2])
    assert clearances.min() > 0.1 and poses[-1, 1] > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("jumps", [False, True])
@pytest.mark.parametrize(
    ("robot", "n", "keys"),
    [
        (robots.BURGER, 2, {}),
        (robots.OMNI, 2, {}),
        (DRONE, 3, {"plant": {"lag": 0.45}}),
    ],
    ids=["wheeled", "holonomic", "drone"],
)
def test_a_robot_comes_to_rest_inside_its_bound_whatever_heading_it_sees(robot, n, keys, jumps):
    rng, error = np.random.default_rng(0), 0.05
    start = [0.03 - 0.2 * (robot is robots.BURGER), *[0.03] * (n - 1), 0]
    scenario, certificate = alone(robot | {"heading_error": error}, start, [0] * n, **keys)
    assert api.verify(certificate, scenario) is None

    def see(pose):
        return (*pose[:-1], pose[-1] + error * (rng.choice([-1, 1]) if jumps else 1))

    bound, worst = certificate.agent_epsilon[0], drive(scenario, certificate, 0, 25, see)[1][-50:]
    assert worst.max() <= max(bound, 1e-4)
    assert jumps or worst.max() >= bound / 4  # so the bound without the key, 0, would be false


@pytest.mark.parametrize(
    ("robot", "n", "keys"), [(robots.BURGER, 2, {}), (DRONE, 3, {"plant": {"lag": 0.45}})]
)
def test_a_certificate_covers_only_the_heading_error_that_it_was_proved_for(robot, n, keys):
    start, goal, keys = [1] * n + [0], [0] * n, keys | {"sensor": {"noise": 0.002}}
    scenario, certificate = alone(robot | {"heading_error": "3 deg"}, start, goal, **keys)
    _, exact = alone(robot, start, goal, **keys)
    assert "robot.heading_error of 0" in api.verify(exact, scenario)
    assert certificate.summary()["error_budget"][0]["heading_error"] > 0
    stored = json.loads(certificate.to_json())
    assert (stored["format"], json.loads(exact.to_json())["format"]) == (4, 2)
    assert api.verify(Certificate.from_json(json.dumps(stored)), scenario) is None
    for angle, refusal in ((0.06, "agent_epsilon below|loop gain"), (0.8, "45°")):
        stored["trackers"][0]["model"]["base"]["heading_error"] = angle
        reason = api.verify(Certificate.from_json(json.dumps(stored)).sealed())
        assert any(words in reason for words in refusal.split("|"))


def test_the_bound_under_a_varying_gain_counts_the_heading_too():
    keys = {"plant": {"lag": 0.45}, "sensor": {"noise": 0.002}}
    tracker = alone(DRONE | {"heading_error": 0.05}, [1, 1, 1, 0], [0, 0, 0], **keys)[1].tracker(1)
    exact = replace(tracker.model, base=replace(tracker.model.base, heading_error=0.0))
    assert tracker.varying_bound > 1.1 * replace(tracker, model=exact).varying_bound
    assert replace(tracker, capture=exact.base.max_speed).proof_refusal()


@pytest.mark.parametrize("heading", [0.2, -0.2])
def test_a_holonomic_robot_gets_round_a_pillar_that_it_seems_to_touch(heading):
    robot = OMNI | {"heading_error": 0.2}
    keys = PILLAR | {"sensor": {"noise": 0.01}}
    scenario, certificate = alone(robot, [-0.22, 0, heading], [3, 0], **keys)
    poses, _ = drive(scenario, certificate, 0, 10, lambda p: (p[0] + 0.014, p[1], p[2]))
    assert np.linalg.norm(poses[:, :2], axis=1).min() > 0.2 and poses[-1, 0] > 0.3


def test_too_large_an_error_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"heading_error.*45°.*3 deg"):
        alone(robots.BURGER | {"heading_error": 3}, [1, 0, 0], [0, 0])
    _, certificate = alone(robots.BURGER | {"heading_error": 0.5}, [1, 0, 0], [0, 0])
    assert not certificate.runnable and "make robot.heading_error" in certificate.reason


def test_simulate_gives_the_robot_a_wrong_heading():
    scenario, certificate = alone(robots.BURGER | {"heading_error": 0.05}, [-0.2, 0, 0], [0, 0])
    trajectory = simulate(scenario, certificate, 2)
    assert abs(trajectory.commanded[:, 0, 1]).max() > 0.03 * 0.2 * certificate.tracker(1).gain
    assert not trajectory.events


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robot", "command"),
    [(robots.BURGER, [0.02, 0]), (robots.OMNI, [0.4, 0])],
    ids=["wheeled", "omni"],
)
@pytest.mark.parametrize("declared", [0.4, 0])
def test_the_model_guard_allows_for_a_declared_error_only(robot, command, declared):
    scenario = fleet(robot | {"heading_error": declared}, [0, 0, 0], [0, 1, 0])
    agent, command, travelled, trips = scenario.agents[0], np.array(command), np.zeros(2), []
    body = TrueRobot(agent, 0.1, np.random.default_rng(0))
    guards = PlantGuards(scenario.guards, agent.machine, PERIOD, 1.5, lambda _: 0.0, latency=0.25)
    seen = (0.0, 0.0, 0.4)
    for step in range(400):
        body.send(command)
        body.advance(PERIOD)
        before = seen
        seen = (*body.centre, body.heading + 0.4 * np.clip(3 * math.cos(step / 40), -1, 1))
        travelled = travelled + travel_between(agent.robot, before, seen)
        trips.append(guards.observe(travelled[None], command[None]))
    assert any(trips) == (not declared)

"""Attacks on the two claims of docs/theory/robots.md, with robots that differ from the model."""

import math
from functools import partial

import numpy as np
import pytest
from support import robots
from support.ramming import ram
from support.true_robot import TrueRobot

from robustcoord_ros import api
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoalRows
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.separation import Body, Pair
from robustcoord_ros.robots.stopping import Stopping
from robustcoord_ros.robots.timing import Timing

pytestmark = pytest.mark.slow
PERIOD = 0.04
LOAD = {"actuator": {"type": "quantized", "step": 0.01, "base": {"type": "unknown"}}}
DRONE = {"drive": "holonomic", "max_speed": 1, "overshoot": 0.35}
KINDS = {
    "burger": (robots.BURGER, {}),
    "nimble": ({"max_speed": 0.6, "max_turn_rate": 6, "look_ahead": 0.1}, {}),
    "loaded": (robots.BURGER, LOAD | {"sensor": {"noise": 0.001}}),
    "heavy": (robots.BURGER | {"max_acceleration": 0.3, "max_turn_acceleration": 2}, {}),
    "omni": (robots.OMNI | {"max_acceleration": 1}, {}),
    "drone": (DRONE, {"plant": {"lag": 0.45}}),
    "sinking drone": (DRONE | {"sink_rate": 3}, {"plant": {"lag": 0.45}}),
    "heavy drone": (robots.OMNI | {"sink_rate": 0.4, "max_acceleration": 3}, LOAD),
}


def crowd(kinds):
    """Four robots around an obstacle, in a small arena."""
    n = 2 + ("drone" in kinds[0])
    places = [[x, y, 0][:n] for x, y in ((0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5))]
    entries = [
        ([*place, row], place, KINDS[kind][0] | {"radius": 0.1}, KINDS[kind][1])
        for row, (place, kind) in enumerate(zip(places, kinds, strict=True))
    ]
    walls = {"arena": {"low": -0.9, "high": 0.9}, "obstacles": [{"center": [0, 0], "radius": 0.1}]}
    return scenario_from_dict(robots.journeys(*entries, period=PERIOD, **walls))


@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize(
    ("seed", "kinds"),
    list(
        enumerate(
            [["nimble"] * 4, ["burger", "omni", "heavy", "loaded"], ["omni"] * 4, ["drone"] * 4]
        )
    ),
)
def test_no_robot_touches_anything_however_hard_it_tries(seed, kinds):
    scenario = crowd(kinds)
    poses = ram(scenario, seed, 600)
    assert (
        0 < robots.least_gap(scenario, poses) < (0.1 if "drone" in kinds else 0.01)
    )  # and it tried
    assert np.linalg.norm(np.diff(poses[..., :2], axis=0), axis=2).sum() > 2


@pytest.mark.usefixtures("no_steering")
def test_the_attack_succeeds_against_a_lag_that_is_not_declared():
    scenario = crowd(["nimble"] * 4)
    assert robots.least_gap(scenario, ram(scenario, 0, robot=partial(TrueRobot, lag=0.8))) < 0


@pytest.mark.parametrize("kind", ["sinking drone", "heavy drone"])
def test_a_sinking_drone_stops_within_the_bound_after_any_commands(kind):
    agent, rng, shares = crowd([kind] * 4).agents[0], np.random.default_rng(0), []
    for _ in range(12):
        body, stopping = TrueRobot(agent, 0.1, rng), Stopping(agent.machine, PERIOD, 0.1)
        velocity, every = agent.robot.max_speed * np.array([0.6, 0.8, 0]), rng.choice([3, 10, 99])
        for step in range(rng.integers(100, 110)):
            body.advance(PERIOD)
            stopping.move_on(step * PERIOD)
            stopping.note(command := velocity * (-1) ** (step // every))
            body.send(command)
        height, bound = body.centre[2], stopping.advance(np.array([[0, 0, -1.0]]), 0.0)[0]
        body.advance(2 * PERIOD)
        body.send(np.zeros(3))
        body.advance(3)
        shares.append((height - body.centre[2]) / bound)
    assert 0.1 < max(shares) <= 1


def final_error(kind, seed, gain_factor=1):
    robot, more = KINDS[kind]
    n, rng = 2 + ("drone" in kind), np.random.default_rng(seed)
    entry = [*[0.7] * n, rng.uniform(-math.pi, math.pi)], [0] * n, robot, more
    scenario = scenario_from_dict(robots.journeys(entry, entry, period=PERIOD))
    certificate, agent = api.certify(scenario), scenario.agents[0]
    go_to_goal, body = certificate.tracker(1), TrueRobot(agent, scenario.robot_delay, rng)
    law, errors = GoToGoalRows(go_to_goal, 1), []
    safety_filter = SafetyFilter(agent.machine, PERIOD, Assignment(1, [], scenario.workspace, 0.1))
    for step in range(1000):
        point = agent.robot.point(body.pose)
        reading = gain_factor * point + agent.machine.sensor.noise * rng.choice([-1, 1], n)
        law.step(reading[None], np.zeros((1, n)))
        body.send(safety_filter.command(body.pose, step * PERIOD, law.inputs[0]))
        body.advance(PERIOD)
        errors.append(np.linalg.norm(point))
    return max(errors[-200:]), certificate.agent_epsilon[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_robot_comes_to_rest_inside_its_bound(kind):
    error, bound = final_error(kind, 1)
    assert error <= max(bound, 1e-4)
    assert not bound or error > bound / 20


def test_a_gain_far_above_the_certified_does_not_settle():
    assert final_error("drone", 1, gain_factor=20)[0] > 0.01


def sluggish_pair():
    robot = robots.OMNI | {"radius": 0.1, "max_acceleration": 0.15}
    ways = ([-3, 0, 0], [3, 0], robot), ([0.5, 0.45, 0], [0, 2], robots.OMNI | {"radius": 0.1})
    scenario = scenario_from_dict(robots.journeys(*ways, period=PERIOD))
    return scenario, [TrueRobot(agent, 0.1, np.random.default_rng(0)) for agent in scenario.agents]


def new_filter(scenario, row, others=(), incarnation=1):
    own = Assignment(row + 1, others, scenario.workspace, 0.1, incarnation)
    return SafetyFilter(scenario.agents[row].machine, PERIOD, own)


def test_a_filter_that_restarts_allows_for_the_way_that_its_robot_still_coasts():
    scenario, (body, _) = sluggish_pair()
    body.send(np.array([0.5, 0]))
    body.advance(5)
    body.send(np.zeros(2))
    there, safety_filter = body.centre, new_filter(scenario, 0, [2], 2)
    ball = safety_filter.park(body.pose, 0.0)[0][1].radius
    body.advance(10)
    assert 0.7 < np.linalg.norm(body.centre - there) < ball - 0.1


@pytest.mark.parametrize(("ball", "plane_stays"), [(0.2, False), (1.5, True)])
def test_a_parked_robots_ball_replaces_the_plane_only_for_a_robot_outside_it(ball, plane_stays):
    bodies = [Body(k + 1, 1, np.array([k, 0.0]), 0.1, lambda _: 0.1) for k in (0, 1)]
    pairs = Pair(1, 2), Pair(2, 1)
    for now in range(6):
        if message := pairs[now % 2].speak(bodies[now % 2], False, now):
            pairs[1 - now % 2].take(message, bodies[1 - now % 2])
    pairs[1].take(pairs[0].park(bodies[0], ball), bodies[1])
    assert pairs[1].ready and pairs[1].speak(bodies[1], True, 9) is None
    (plane,) = pairs[1].half_spaces(bodies[1].centre)
    assert plane.tolist() == pytest.approx([-1, 0, -0.5 if plane_stays else -ball])


def test_a_pose_that_is_repeated_with_its_old_stamp_keeps_ageing():
    timing = Timing("/odom", math.inf, 0.25)
    for now, stamp in [(0.0, 10.0), (0.1, 10.1), *((0.1 * k, 10.1) for k in range(2, 31))]:
        timing.take(Reading((0, 0, 0), 0, 0, 0, stamp, 10 + now - stamp), now)
    assert timing.lateness == pytest.approx(2.9)


def test_the_stopping_distance_allows_for_an_old_pose_and_then_a_slow_command():
    """The pose is 0.08 s old. The zero answers a fresh one, two periods on, and takes 0.1 s."""
    ways = [([0, y, 0], [1, y], robots.OMNI) for y in (0, 1)]
    machine = scenario_from_dict(robots.journeys(*ways)).agents[0].machine
    stopping, top = Stopping(machine, PERIOD, 0.1), np.array([0.5, 0])
    for step in range(200):
        stopping.move_on(step * PERIOD)
        stopping.note(top)
    travel = 1.1 * 0.5 * (0.08 + 2 * PERIOD + 0.1 + 0.15)
    assert stopping.advance(np.eye(2), 0.0) == pytest.approx([travel, 0], abs=1e-9)


def test_a_robot_that_is_inside_a_parked_ball_leaves_it_and_passes():
    wheeled = {"max_speed": 0.4, "max_turn_rate": 3, "radius": 0.1}
    ways = ([0, 0, 0], [0, 0], robots.OMNI | {"radius": 0.15}), ([0.3, 0.28, 2.6], [-2, 0], wheeled)
    scenario = scenario_from_dict(robots.journeys(*ways, period=PERIOD))
    bodies = [TrueRobot(agent, 0.1, np.random.default_rng(0)) for agent in scenario.agents]
    safety_filters, mail = [new_filter(scenario, row, [2 - row]) for row in (0, 1)], [[], []]
    for step in range(20):
        for row in (0, 1):
            sent = safety_filters[row].exchange(bodies[row].pose, step * PERIOD, mail[row])
            mail[1 - row] = [message for _, message in sent]
    (_, parked), body, nearest = (
        safety_filters[0].park(bodies[0].pose, 1.0)[0],
        bodies[1],
        1.0,
    )
    for step in range(20, 400):
        safety_filters[1].exchange(body.pose, step * PERIOD, [parked._replace(radius=0.45)])
        way = np.array([-2, 0]) - scenario.agents[1].robot.point(body.pose)
        body.send(safety_filters[1].command(body.pose, step * PERIOD, way))
        body.advance(PERIOD)
        nearest = min(nearest, np.linalg.norm(body.centre))
    assert nearest > 0.25 and np.linalg.norm(way) < 0.05

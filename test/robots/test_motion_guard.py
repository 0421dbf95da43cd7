"""The motion that the poses show, against the commands, judged by how far the robot truly goes."""

import math
from collections import deque

import numpy as np
import pytest
from support import robots
from support.true_robot import TrueRobot

from robustcoord_ros.nodes.robot.motion_guard import MotionGuard
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.kinematics import moved, travel_between, turned
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.timing import Timing

PERIOD = 0.05
SLUGGISH = robots.BURGER | {"max_acceleration": 0.3, "max_turn_acceleration": 2}


def drive(keys, steer, steps, signs=1, late=0, offset=0.0, seed=0):
    """The first trip, and the true pose then. Each pose is `late` periods old."""
    scenario = scenario_from_dict(robots.journeys(*[([k, k, 0], [k, k], keys) for k in (0, 1)]))
    agent, rng = scenario.agents[0], np.random.default_rng(seed)
    robot, body = agent.robot, TrueRobot(agent, 0.1, rng)
    timing = Timing("/odom", 0.08, 0.25)
    guard = MotionGuard(robot, agent.machine, "/odom", timing, 0.38)
    poses, command = deque([body.pose] * (late + 1), maxlen=late + 1), np.zeros(2)
    for step in range(steps):
        now, seen = step * PERIOD, tuple(poses[0] + rng.uniform(-1e-3, 1e-3, 3))
        timing.take(Reading(seen, 0, 0, 0, 1e4 + now, offset + late * PERIOD), now)
        if trip := guard.observe(seen, command, now):
            return trip, body.pose
        command = np.zeros(2) if guard.pauses else steer(seen, command, rng)
        before = body.pose
        body.send(command)
        body.advance(PERIOD)
        poses.append(moved(robot, poses[-1], signs * travel_between(robot, before, body.pose)))
    return None, body.pose


def towards(goal):
    def steer(pose, *_):
        way = np.subtract(goal, pose[:2])
        return turned(0.2 * way / np.linalg.norm(way), -pose[2])

    return steer


def at_random(_, command, rng):
    if rng.random() > 0.1:
        return command
    return rng.choice([-0.2, -0.02, 0, 0.02, 0.2], 2)


@pytest.mark.parametrize("goal", [(2, 0.3), (0, -2), (-2, 1)])
def test_a_reversed_heading_trips_in_the_first_turn(goal):
    trip, pose = drive(robots.BURGER, towards(goal), 200, signs=np.array([1, -1]))
    assert trip.guard == "sign" and "turns against" in trip.sentence
    assert abs(pose[2]) < math.pi / 4 and math.hypot(*pose[:2]) < 0.5


def test_a_first_twitch_the_other_way_does_not_delay_that():
    def steer(_, command, rng):
        return np.array([0, 0.5 if command.any() else -0.005])

    trip, pose = drive(robots.BURGER, steer, 200, signs=np.array([1, -1]))
    assert trip and pose[2] < math.pi / 4


def test_a_reversed_speed_trips_within_a_decimetre():
    trip, pose = drive(robots.BURGER, towards((2, 0)), 200, signs=np.array([-1, 1]))
    assert "moves against" in trip.sentence and pose[0] < 0.1


@pytest.mark.parametrize("late", [21, 26, 100])
def test_a_delay_that_passes_for_another_clock_stops_the_robot_at_once(late):
    trip, pose = drive(robots.BURGER, towards((2, 0)), 200, late=late)
    assert "may arrive that late" in trip.sentence and pose[0] < 0.1


def test_so_does_one_in_a_clock_that_is_far_from_ours():
    trip, pose = drive(robots.BURGER, towards((2, 0)), 200, late=26, offset=1e9)
    assert "may arrive late" in trip.sentence and pose[0] < 0.2


def test_a_driver_that_drops_commands_because_its_clock_is_ahead_is_named():
    trip, _ = drive(robots.BURGER, towards((2, 0)), 30, signs=0, offset=-0.6)
    assert "0.6 s ahead of this computer's clock" in trip.sentence


@pytest.mark.parametrize("offset", [0, -0.6, 5, 1e9])
@pytest.mark.parametrize("keys", [robots.BURGER, SLUGGISH, robots.OMNI], ids=["a", "slow", "omni"])
def test_a_healthy_robot_is_not_stopped_in_any_clock(keys, offset):
    def steer(pose, command, rng):
        change = PERIOD * keys.get("max_acceleration", math.inf)
        return np.clip(towards((2, 1))(pose), command - change, command + change)

    trip, pose = drive(keys, steer, 60, late=1, offset=offset)
    assert trip is None and math.hypot(*pose[:2]) > 0.25


@pytest.mark.slow
@pytest.mark.parametrize("keys", [robots.BURGER, SLUGGISH], ids=["quick", "slow"])
def test_nor_by_commands_that_go_back_and_forth(keys):
    assert drive(keys, at_random, 1200, late=1)[0] is None


@pytest.mark.parametrize("held", [False, True])
def test_a_turn_that_went_on_while_the_adapter_was_frozen_is_not_reversed(held):
    """The driver keeps the last command for 2 s. The adapter wakes, and turns the robot back."""
    scenario = scenario_from_dict(
        robots.journeys(*[([k, k, 0], [k, k], robots.BURGER) for k in (0, 1)])
    )
    agent = scenario.agents[0]
    guard = MotionGuard(agent.robot, agent.machine, "/odom", Timing("/odom", 0.08, 0.25), 0.38)
    right = np.array([0, -agent.robot.look_ahead])  # 1 rad/s
    for step in range(10):
        assert not guard.observe((0, 0, -step * PERIOD), right, step * PERIOD)
    if held:
        guard.interrupt()
    now, heading, rate = 2.45, -2.45, -1.0
    assert not guard.observe((0, 0, heading), 0 * right, now)
    for step in range(1, 40):
        rate += (1 - rate) * PERIOD / 0.15 * (step > 2)
        heading += rate * PERIOD
        assert not guard.observe((0, 0, heading), -right, now + step * PERIOD)

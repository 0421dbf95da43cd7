"""Attacks on Theorems 4 and 5 of docs/theory/robots.md, by robots that do their worst."""

import math
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from support import robots
from support.certificates import certified
from support.true_robot import TrueRobot

from robustcoord_ros.methods.tracking.mission.guidance import feed_forward_weights
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoalRows
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter

PERIOD = 0.05
PATROL = {"max_speed": 0.4, "max_turn_rate": 2, "look_ahead": 0.1}
LOAD = {"actuator": {"type": "quantized", "step": 0.01, "base": {"type": "unknown"}}}
DRONE = {"drive": "holonomic", "max_speed": 1, "overshoot": 0.35, "sink_rate": 0.5}
KINDS = {
    "omni": (robots.OMNI, {}),
    "misled": (robots.OMNI | {"heading_error": 0.05}, LOAD | {"sensor": {"noise": 0.005}}),
    "heavy": (robots.OMNI | {"max_acceleration": 1}, {}),
    "drone": (DRONE, {"plant": {"lag": 0.45, "sector": [0.9, 1.05]}}),
    "patrol": (PATROL, {}),
    "forwards": (PATROL | {"reverse": False}, {}),
}
_LONGEST = SimpleNamespace(random=lambda: 1.0, choice=lambda among, n=(): np.full(n, among[-1]))


class Contrary(TrueRobot):
    """It has the longest lag and delay, and gains and errors that enlarge its distance."""

    def __init__(self, agent, delay):
        super().__init__(agent, delay, _LONGEST)

    def oppose(self, error):
        own = turned(error, -self.heading)
        self._errors = np.sign(own)
        self._gains = np.where(own * self._command > 0, *self._sector[::-1])
        if not self._robot.holonomic:  # so that the heading swings
            self._gains[1] = self._sector[1]


def designed(kind, heading=0.0):
    robot, more = KINDS[kind]
    n = 2 + (kind == "drone")
    entry = [0] * n + [heading], [0] * n, robot, more
    scenario, certificate = certified(robots.journeys(entry, entry, period=PERIOD))
    return scenario, certificate.tracker(1)


def shuttle(speed, acceleration, n, cruise):
    """From rest, to and fro on a diagonal with these peaks. It has a row for each period."""
    ramp = np.arange(0, speed, acceleration * PERIOD)
    there = np.r_[ramp, np.full(round(cruise / PERIOD), speed), ramp[::-1]]
    return np.cumsum(np.r_[there, -there[1:], there[1:]])[:, None] * PERIOD * np.ones(n) / n**0.5


def distances(scenario, tracker, path, targets, age):
    """`age` is that of each pose in periods. The rest of the delay is the robot's."""
    agent = scenario.agents[0]
    body = Contrary(agent, scenario.robot_delay)
    law = GoToGoalRows(tracker, 1)
    safety_filter = SafetyFilter(agent.machine, PERIOD, Assignment(1, [], scenario.workspace, 0.1))
    origin = agent.robot.point(body.pose)
    poses = deque([body.pose], maxlen=age + 1)
    found = []
    for step, (place, target) in enumerate(zip(path + origin, targets + origin, strict=True)):
        poses.append(body.pose)
        error = agent.robot.point(body.pose) - place
        found.append(np.linalg.norm(error))
        seen = (*poses[0][:-1], poses[0][-1] + agent.robot.heading_error)
        reading = agent.robot.point(seen) - agent.machine.sensor.noise * np.sign(error)
        law.step(reading[None], target[None])
        body.send(safety_filter.command(seen, step * PERIOD, law.inputs[0]), age * PERIOD)
        body.oppose(error)
        body.advance(0.048 + 0.004 * (step % 2))  # whole steps of its integrator
    return np.array(found)


def led(tracker, path):
    """The targets with feed-forward, each a period late."""
    padded = np.r_[path[:1], path[:1], path]
    weights = feed_forward_weights(tracker.lead, PERIOD)
    return sum(weight * padded[i : i + len(path)] for i, weight in enumerate(weights))


@pytest.mark.parametrize(
    ("kind", "speed", "acceleration", "age"),
    [
        ("omni", 0.1, 0.05, 0),
        ("omni", 0.05, 0.2, 2),
        ("misled", 0.05, 0.03, 0),
        ("heavy", 0.02, 0.01, 2),
        ("drone", 0.05, 0.02, 0),
    ],
)
def test_a_holonomic_robot_stays_within_its_moving_bound(kind, speed, acceleration, age):
    scenario, tracker = designed(kind)
    path = shuttle(speed, acceleration, scenario.dimension, 3)
    worst = distances(scenario, tracker, path, led(tracker, path), age).max()
    assert worst <= tracker.moving_error(speed, acceleration) < 30 * worst


def test_a_holonomic_robot_stays_within_its_lag_behind_a_staircase():
    scenario, tracker = designed("omni")
    stairs = np.repeat(shuttle(0.1, 100, 2, 5)[::2], 2, axis=0)
    worst = distances(scenario, tracker, stairs, stairs, 0).max()
    assert worst <= tracker.lag_behind(0.1) < 8 * worst


def test_the_bound_does_not_hold_with_the_feed_forward_left_out():
    scenario, tracker = designed("omni")
    path = shuttle(0.1, 0.005, 2, 1)[:450]
    assert distances(scenario, tracker, path, path, 0).max() > tracker.moving_error(0.1, 0.005)


@pytest.mark.parametrize("heading", [math.pi / 4 + 1.5, math.pi / 4 - 3.1])
def test_a_differential_drive_gains_on_a_far_reference_at_a_speed_that_is_proved(heading):
    scenario, tracker = designed("patrol", heading)
    bound = tracker.moving_error(0.2, 0.11)
    path = (bound / 2 + 0.2 * PERIOD * np.arange(300))[:, None] * np.ones(2) / 2**0.5
    found = distances(scenario, tracker, path, led(tracker, path), 0)
    assert found.max() <= bound
    assert found[-1] < found[0]


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_proved_at_a_speed_that_the_robot_may_not_reach(kind):
    tracker = designed(kind)[1]
    assert math.isnan(tracker.moving_error(tracker.rate, 0.0))
    assert math.isnan(tracker.lag_behind(tracker.rate))


def test_nothing_is_proved_of_a_robot_that_does_not_reverse():
    tracker = designed("forwards")[1]
    assert math.isnan(tracker.moving_error(0.01, 0.01))
    assert math.isnan(tracker.lag_behind(0.01))


def test_a_reference_with_corners_has_a_bound_too():
    tracker = designed("omni")[1]
    assert tracker.moving_error(0.1, 0.05) < tracker.moving_error(0.1, math.inf) < math.inf

"""A driver's frame, clock and message type, without a fleet."""

import math
import sys

import numpy as np
import pytest
from support.physical_robot import PhysicalRobot
from support.scenarios import shipped
from support.true_robot import TrueRobot

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.robot.motion_guard import MotionGuard
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.driver_clock import DriverClock
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.timing import Timing

PERIOD = 0.05
DRONE = {"drive": "holonomic", "pose": [0, 0, 1, 0], "max_speed": 0.5}


def fly(steer, steps, angle=0.0, wind=0.0, body=TrueRobot, **keys):
    """The first trip of a shipped drone that moves at `angle` to its commands, and its true way."""
    data = shipped("drones")
    data["agents"][1]["robot"] = data["agents"][1]["robot"] | keys
    agent = scenario_from_dict(data).agents[1]
    rng = np.random.default_rng(0)
    drone = body(agent, 0.1, rng)
    start = drone.centre
    timing = Timing("/pose", 0.08, 0.25)
    guard = MotionGuard(agent.robot, agent.machine, "/pose", timing, 0.38)
    command = wanted = np.zeros(3)
    for step in range(steps):
        now = step * PERIOD
        seen = tuple(drone.pose + rng.normal(0, 0.005, 4))
        timing.take(Reading((0, 0, 0), 0, 0, 0, 1e4 + now, 0), now)
        if trip := guard.observe(seen, command, now):
            break
        wanted = steer(wanted, rng)
        command = command + np.clip(wanted - command, -3 * PERIOD, 3 * PERIOD)
        drone.send(turned(command, angle) + np.array([0, wind, 0]))
        drone.advance(PERIOD)
    return trip, math.dist(start, drone.centre)


def at_random(wanted, rng):
    if rng.random() > 0.08:
        return wanted
    way = rng.choice([-1, -0.1, 0, 0, 0.1, 1], 3)
    return 0.5 * way / max(np.linalg.norm(way), 1)


@pytest.mark.parametrize(
    ("degrees", "side", "within"), [(175, "", 0.3), (90, "left", 0.3), (-45, "right", 0.5)]
)
@pytest.mark.parametrize(("frame", "other"), [("body", "world"), ("world", "body")])
def test_the_wrong_frame_is_stopped_early_and_named(degrees, side, within, frame, other):
    keys = {"frame": frame, "simulated": False}
    trip, way = fly(lambda *_: np.array([0.3, 0.4, 0]), 60, math.radians(degrees), **keys)
    assert f"set robot.frame to {other}" in trip.sentence and f"to the {side}" in trip.sentence
    assert way < within


@pytest.mark.slow
@pytest.mark.parametrize("body", [TrueRobot, PhysicalRobot])
def test_a_healthy_drone_is_not_stopped_by_its_lag_overshoot_or_noise(body):
    if body is PhysicalRobot:
        pytest.importorskip("rotorpy")
    assert fly(at_random, 600, body=body)[0] is None


def test_nor_is_one_that_drifts_while_it_is_hardly_commanded():
    trip, way = fly(lambda *_: np.array([0.02, 0, 0]), 200, wind=0.1)
    assert trip is None and way > 0.8


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pose": [0, 0, 0], "max_speed": 1, "max_turn_rate": 1}, "a differential drive takes"),
        (DRONE | {"simulated": "rotorpy"}, "rotorpy takes"),
    ],
)
def test_a_robot_that_cannot_take_the_world_frame_is_refused(keys, cause):
    with pytest.raises(InputError, match=f"frame.*{cause}"):
        read_robot(Field(keys | {"frame": "world"}))


@pytest.mark.parametrize("step", [0, 5, -5])
def test_the_drivers_clock_is_followed_closely_and_never_overtaken(step):
    """It loses 1 ms a second, and is set by `step` on the way. A tenth of its poses are prompt."""
    rng = np.random.default_rng(0)
    clock = DriverClock()
    for tick in range(500):
        now = tick * 0.02
        true = 1000 + 0.999 * now + step * (tick > 250)
        delay = rng.uniform(0.015, 0.02) if tick % 10 else 0.002
        clock.take(true - delay, now)
        assert 0 <= true - clock.time(now) <= (0.003 if tick % 250 > 10 else 0.02)


@pytest.mark.parametrize("stamp", [0, -4, 2**31 - 1])
def test_a_stamp_that_is_no_time_is_not_used(stamp):
    clock = DriverClock()
    clock.take(stamp, 1.0)
    assert clock.time(1.0) is None


def test_a_command_type_that_is_not_installed_is_named(monkeypatch):
    pytest.importorskip("rclpy")
    from robustcoord_ros.nodes.robot import command_checks, command_types

    monkeypatch.setitem(sys.modules, "crazyflie_interfaces.msg", None)
    monkeypatch.setattr(command_types, "message_class", command_types.message_class.__wrapped__)
    words = command_checks.refusal("/cf1/any", read_robot(Field(DRONE)), "VelocityWorld")
    assert "crazyflie_interfaces with that message is not installed" in words

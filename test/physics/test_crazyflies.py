import math

import numpy as np
import pytest

pytest.importorskip("rotorpy")

from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from support.solids import inline_map, room

from robustcoord_ros.robots.physics.crazyflies import Crazyflies
from robustcoord_ros.robots.physics.world import TICK, yaw


def run(world, seconds):
    return [contact for _ in range(round(seconds / TICK)) for contact in world.step()]


def test_a_step_follows_rotorpys_own_integrator():
    vehicle, command = Multirotor(quad_params, control_abstraction="cmd_vel"), [0.3, 0.2, 0.1]
    state = vehicle.initial_state  # a hover at the origin
    world = Crazyflies([[0, 0, 0, 0]])
    world.command(0, command)
    speeds = []
    for _ in range(80):
        state = vehicle.step(state, {"cmd_v": np.array(command)}, TICK)
        world.step()
        assert world.truth()[0][0] == pytest.approx(state["x"], abs=1e-3)
        speeds.append(world.odometry().linear[0, 0])
    assert max(speeds) / command[0] == pytest.approx(1.3, abs=0.05)


def test_a_drone_keeps_its_heading_and_its_odometry_is_the_truth_from_its_start():
    world = Crazyflies([[1, 2, 3, math.pi / 2], [0, 0, 1, 0]])
    world.command(0, [0.2, 0, 0.1])
    assert run(world, 2) == []
    (positions, orientations), odometry = world.truth(), world.odometry()
    x, y, z = odometry.positions[0]
    assert positions == pytest.approx(np.array([[1 - y, 2 + x, 3 + z], [0, 0, 1]]))
    assert [yaw(orientations[0]), world.heading(0)] == pytest.approx([math.pi / 2] * 2, abs=1e-3)
    assert odometry.linear[0] == pytest.approx([0, -0.2, 0.1], abs=0.01)


def test_each_contact_is_reported_once():
    poses = [[0, 0, 1, 0], [0.15, 0, 1, 0], [0.15, 0, 1.1, 0]]
    obstacles = [{"low": [0.25, -1], "high": [0.26, 1]}, {"center": [0.4, 0], "radius": 0.05}]
    solid = room(obstacles=obstacles, map=inline_map([[1]], 1, (-0.55, -0.5, 0)))
    world = Crazyflies(poses, solid, [[-1, -1], [0.5, 1]])
    world.command(0, [0.5, 0, 0])
    names = [contact.names([5, 2, 7]) for contact in run(world, 1.3)]
    assert names == [
        "agents 2 and 5", "agent 5 and obstacle 1", "agent 5 and obstacle 2",
        "agent 5 and a wall of the map", "agent 5 and a wall",
    ]  # fmt: skip


@pytest.mark.parametrize("command", [[0, 0, -0.981], [1e9, -1e9, 1e9]])
def test_a_command_that_cannot_be_flown_leaves_the_state_finite(command):
    world = Crazyflies([[0, 0, 1, 0]])
    world.command(0, command)
    run(world, 1)
    assert np.isfinite(np.hstack(world.truth())).all()

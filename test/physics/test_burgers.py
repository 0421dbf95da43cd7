import math

import numpy as np
import pytest
from support.solids import inline_map, room

pytest.importorskip("mujoco")

from robustcoord_ros.robots.physics.burgers import Burgers
from robustcoord_ros.robots.physics.world import TICK, yaw


def run(world, seconds):
    return [contact for _ in range(round(seconds / TICK)) for contact in world.step()]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ((0.11, 0), (0.11, 0)),
        ((0, -1.42), (0, -1.42)),
        ((5, 0), (0.21, 0)),  # 61 rpm
        ((0, 50), (0, 2.63)),
        ((0.0199, 0), (0.01, 0)),  # the driver sends whole hundredths
        ((0.0099, 0.0099), (0, 0)),
    ],
)
def test_steady_motion_is_that_of_the_firmware(command, expected):
    world = Burgers([[0, 0, 0]])
    world.command(0, command)
    run(world, 1.5)
    velocity = world.data.qvel
    assert (math.hypot(*velocity[:2]), velocity[5]) == pytest.approx(expected, rel=0.02, abs=1e-3)


def test_the_lag_is_that_of_the_servos_gains():
    world = Burgers([[0, 0, 0]])
    world.command(0, (0.2, 0))
    run(world, 2)
    lag = 2 - world.truth()[0][0, 0] / world.data.qvel[0]
    assert lag == pytest.approx(885 / 266 * 65536 / 1000 * 0.001, rel=0.05)
    assert world.model.body_mass.sum() == pytest.approx(1.0, abs=0.01)


@pytest.mark.parametrize(("distance", "touching"), [(0.1005, False), (0.0995, True)])
def test_the_footprint_has_the_published_radius(distance, touching):
    angles = np.linspace(0, math.tau, 36, endpoint=False)
    posts = [[(distance + 0.01) * f(angle) for f in (math.cos, math.sin)] for angle in angles]
    discs = [{"center": post, "radius": 0.01} for post in posts]
    assert bool(Burgers([[0, 0, 0]], room(obstacles=discs)).step()) == touching


def test_each_collision_is_reported_once_and_stops_the_robot():
    poses = [[0, 0, 0], [0.3, 0, math.pi], [0, 1, 0], [0.2, 2, 0]]
    discs = [{"center": centre, "radius": 0.1} for centre in ([0, -0.5], [0.3, 1])]
    world = Burgers(poses, room(obstacles=discs), [[-1, -1], [0.5, 3]])
    for robot in range(4):
        world.command(robot, (0.2, 0))
    names = [contact.names([5, 2, 7, 3]) for contact in run(world, 2.5)]
    assert names == ["agents 2 and 5", "agent 7 and obstacle 2", "agent 3 and a wall"]
    assert world.truth()[0][3, 0] < 0.47
    assert world.odometry().positions[3, 0] > 0.35  # its wheels slip


def test_polygons_and_a_maps_walls_stop_a_robot_and_are_named():
    obstacles = [
        {"polygon": [[0.3, 0], [0.45, 0.1], [0.45, -0.1]]},
        {"center": [0.3, 1], "radius": 0.1},
        {"low": [0.25, 1.8], "high": [0.251, 2.2]},
    ]
    grid = inline_map(np.ones((10, 3)), 0.5, (-1.1, -1, 0))
    world = Burgers([[0, y, 0] for y in range(4)], room(obstacles=obstacles, map=grid))
    for robot in range(4):
        world.command(robot, (0.2, 0))
    assert {contact.names([1, 2, 3, 4]) for contact in run(world, 2.2)} == {
        "agent 1 and obstacle 1", "agent 2 and obstacle 2", "agent 3 and obstacle 3",
        "agent 4 and a wall of the map",
    }  # fmt: skip
    assert world.truth()[0][2:, 0] == pytest.approx([0.25 - 0.036, 0.4 - 0.036], abs=0.005)


def test_odometry_starts_at_zero_and_stays_near_the_truth():
    world = Burgers([[1, 2, math.pi / 2]])
    assert not world.odometry().positions.any()
    for command in ((0.15, 0), (0.1, 1), (0.15, -0.5)):
        world.command(0, command)
        for _ in range(100):
            run(world, 0.02)
            odometry = world.odometry()
    (x, y, _), (position, orientation) = odometry.positions[0], world.truth()
    assert 0 < math.dist((1 - y, 2 + x), position[0, :2]) < 0.01
    assert yaw(orientation[0]) - yaw(odometry.orientations[0]) == pytest.approx(math.pi / 2, 1e-3)
    assert (odometry.linear[0, 0], odometry.angular[0, 2]) == pytest.approx((0.15, -0.5), 0.03)

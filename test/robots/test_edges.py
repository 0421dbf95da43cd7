"""Theorem 1 of docs/theory/robots.md at polygons and at a map's walls, judged by Shapely."""

import numpy as np
import pytest
import shapely
from support import robots
from support.ramming import Graze, Veer, ram
from support.solids import ELL, diamond, room, solid
from support.true_robot import TrueRobot

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.surroundings import Surroundings

PERIOD, NOISE = 0.04, 0.03
WHEELED = {"max_speed": 0.6, "max_turn_rate": 6, "look_ahead": 0.1, "radius": 0.1}
OMNI = robots.OMNI | {"radius": 0.1}
SPIKE = {"obstacles": [{"polygon": [[0, 0], [0.04, 0.01], [0.04, -0.01]]}]}
NOOK = {"obstacles": [{"polygon": np.subtract(ELL, 0.7).tolist()}]}
SHEET = {"obstacles": [{"low": [0, -0.3], "high": [1e-4, 0.3]}]}
STAIRS = {"map": diamond(40, 0.05)}


class Scrape(Graze):
    """Grazes the nearest point of the solid."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._solid = solid(self._scenario.workspace)

    def _inwards(self, centre):
        start, end = shapely.shortest_line(shapely.Point(centre[:2]), self._solid).coords
        gap = np.r_[np.subtract(end, start), 0 * centre[2:]]
        return gap / (np.linalg.norm(gap) or 1)


class Swerve(Veer, Scrape):
    def __init__(self, *arguments):
        super().__init__(0.15, *arguments)


def alone(robot, start, keys, noise=NOISE):
    """The fleet's second robot is dropped once the scenario has been read."""
    other = [start[0], start[1] + 0.35, *start[2:]]
    ways = [(pose, pose[:-1], robot) for pose in (start, other)]
    data = robots.journeys(*ways, period=PERIOD, sensor={"noise": noise}, **keys)
    scenario = scenario_from_dict(data)
    object.__setattr__(scenario, "agents", scenario.agents[:1])
    return scenario


def least_gap(scenario, poses):
    return shapely.LineString(poses[:, 0, :2]).distance(solid(scenario.workspace)) - 0.1


@pytest.mark.slow
@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize(
    ("keys", "robot", "tactic", "seed"),
    [
        (SPIKE, WHEELED, Scrape, 0),
        (SPIKE, WHEELED, Scrape, 7),
        (SHEET, WHEELED, Scrape, 4),
        (NOOK, OMNI, Scrape, 0),
        (STAIRS, WHEELED | {"heading_error": 0.15}, Swerve, 0),
        (STAIRS, OMNI | {"overshoot": 0.35}, Scrape, 1),
    ],
    ids=["spike", "spike again", "thin wall", "concave corner", "stairs", "drone"],
)
def test_a_robot_that_scrapes_along_what_it_sees_touches_nothing(keys, robot, tactic, seed):
    """With these seeds, a filter that trusts the tangent plane lets the robot touch the spike."""
    flies = "overshoot" in robot
    keys = keys | ({"plant": {"lag": 0.45}} if flies else {})
    scenario = alone(robot, [-0.4, -0.2, 0, 0][: 3 + flies], keys)
    assert 0 < least_gap(scenario, ram(scenario, seed, 1000, tactic=tactic)) < 0.05  # and it tried


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("seen", [[0.5, 0.15], [1.02, 0.15], [1.15, 0.1], [0.15, 0.15]])
def test_a_motion_along_no_closed_direction_leads_away_from_every_edge(seen, n):
    rng, error = np.random.default_rng(0), 0.05
    workspace = room(n, obstacles=[{"polygon": ELL}, {"center": [9, 9], "radius": 1}])
    around, centre = Surroundings(1, [], workspace, 0.2, n), np.array([*seen, 1][:n])
    around.look(centre)
    closed = around.closed_directions(np.ones(len(around.near[-1]), bool), centre, error)
    motions, errors = rng.normal(size=(2, 2000, n))
    true = centre + error * errors / np.linalg.norm(errors, axis=1, keepdims=True)
    allowed = (motions @ closed.T <= 0).all(axis=1)
    before, after = (
        shapely.distance(shapely.points(points[allowed, :2]), solid(workspace))
        for points in (true, true + 1e-3 * motions)
    )
    assert allowed.sum() > 300 and (after >= before - 1e-12).all()


def test_the_nearest_half_space_is_as_far_as_the_solid_wherever_the_pose_jumps():
    """So a robot has all the room that its route has, and no edge is ever missed."""
    rng = np.random.default_rng(0)
    obstacles = [{"low": [0.3, 0], "high": [0.4, 0.2]}, {"center": [-0.4, 0], "radius": 0.1}]
    workspace = room(map=diamond(80, 0.05), obstacles=obstacles, arena=[-1.5, 1.5])
    around, centre, names = Surroundings(1, [], workspace, 0.3, 2), np.zeros(2), set()
    for _ in range(400):
        there = centre + rng.normal(size=2) * rng.choice([0.1, 1])
        if (clearances := workspace.clearances(there)).min() > 0:
            around.look(centre := there)
            found = {}
            for key, planes in around.near.items():
                gaps = [plane[-1] - plane[:-1] @ centre for plane in planes]
                found[around.name(key)] = min(*gaps, found.get(around.name(key), 1))
            near = {workspace.name(i): gap for i, gap in enumerate(clearances) if gap <= 0.3}
            assert found == pytest.approx(near)
            names |= set(found)
    assert names == {"obstacle 1", "obstacle 2", "a wall of the map", "a wall"}


@pytest.mark.slow
@pytest.mark.parametrize("robot", [WHEELED, OMNI], ids=["wheeled", "holonomic"])
def test_a_robot_that_a_correction_puts_against_a_box_steers_round_it(robot):
    box = {"obstacles": [{"low": [-0.1, -0.3], "high": [0.2, 0.3]}]}
    scenario = alone(robot, [-0.25, 0, 0], box)
    agent, own = scenario.agents[0], Assignment(1, (), scenario.workspace, 0.1)
    safety_filter = SafetyFilter(agent.machine, PERIOD, own)
    body, poses = TrueRobot(agent, 0.1, np.random.default_rng(0)), []
    for step in range(450):
        seen = (body.centre[0] + 0.04, body.centre[1], body.heading)
        way = np.array([1, 0]) - agent.robot.point(seen)
        body.send(safety_filter.command(seen, step * PERIOD, way))
        body.advance(PERIOD)
        poses.append([body.pose])
    assert least_gap(scenario, np.array(poses)) > 0 and np.linalg.norm(way) < 0.05

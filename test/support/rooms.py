"""Burgers in rooms, from seeded random starts to seeded random goals."""

import math

import numpy as np

from robustcoord_ros import api
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

BURGER = {"max_speed": 0.2, "max_turn_rate": 1, "radius": 0.1, "simulated": True}
DEAD_ZONE = {"type": "dead_zone", "width": 0.01, "base": {"type": "unknown"}}
MODEL = {"plant": {"lag": 0.25}, "actuator": DEAD_ZONE}
ARENA = {"low": [-3.5, -2.5], "high": [3.5, 2.5]}
DOOR = [{"low": [-0.1, -2.5], "high": [0.1, -0.45]}, {"low": [-0.1, 0.45], "high": [0.1, 2.5]}]
DISCS = [
    {"center": [0, side * y], "radius": 0.1}
    for side in (-1, 1)
    for y in np.arange(0.55, 2.5, 0.15).round(2).tolist()
]
TABLE = [{"low": [-0.5, -0.9], "high": [0.5, 0.9]}]
# The obstacles, and how many robots go from the left and from the right.
CASES = {
    "open floor, two with two": ([], 2, 2),
    "door, one robot": (DOOR, 1, 0),
    "door, four one way": (DOOR, 4, 0),
    "door, two with two": (DOOR, 2, 2),
    "table, two with two": (TABLE, 2, 2),
}
APART = 0.6  # metres between any two starts, and any two goals


def fleet(journeys, robot=BURGER, **keys):
    """Each journey is a pose and a goal."""
    agents = [
        {"goal": [*map(float, goal)], "robot": robot | {"pose": [*map(float, pose)]}}
        for pose, goal in journeys
    ]
    return MODEL | {"period": 0.05, "agents": agents} | keys


def with_points(data):
    """The same fleet, in which each look-ahead point has a place in a formation."""
    agents = [
        {"objective": {"type": "quadratic"}, "offset": each["goal"][:2], "robot": each["robot"]}
        for each in data["agents"]
    ]
    return data | {"agents": agents, "graph": "path"}


def scatter(rng, draws):
    """A pose from each of the functions, with any heading, and none near another."""
    poses = []
    for draw in draws:
        point = draw()
        while any(math.dist(point, other[:2]) < APART for other in poses):
            point = draw()
        poses.append([*point, rng.uniform(-math.pi, math.pi)])
    return poses


def crossing(case, seed, robot=BURGER, **keys):
    obstacles, left, right = CASES[case]
    rng = np.random.default_rng(seed)
    sides = np.array([-1] * left + [1] * right)
    starts, goals = (
        scatter(rng, [lambda side=side: rng.uniform([1, -2], [3, 2]) * side for side in own])
        for own in (sides, -sides)
    )
    room = {"arena": ARENA} | ({"obstacles": obstacles} if obstacles else {})
    return fleet(zip(starts, goals, strict=True), robot, **room | keys)


def run(data, duration=None):
    scenario = scenario_from_dict(data)
    return scenario, simulate(scenario, api.certify(scenario), duration)


def errors(scenario, poses):
    """Of each centre from its goal, and of its heading in degrees."""
    headings = [agent.heading for agent in scenario.agents]
    turns = np.angle(np.exp(1j * (poses[..., -1] - np.array(headings, float))))
    distances = np.linalg.norm(poses[..., :-1] - scenario.offsets, axis=-1)
    return distances, np.nan_to_num(np.degrees(abs(turns)))

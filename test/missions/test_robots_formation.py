"""A formation with a `speed` keeps its shape, by the simulator's true positions."""

import math

import numpy as np
import pytest
from support import robots
from support.certificates import certified

from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.simulation.simulator import simulate

OMNI = robots.OMNI | {"radius": 0.1}
PATROL = {"max_speed": 0.4, "max_turn_rate": 2, "look_ahead": 0.1, "radius": 0.1}
SQUARE = [0.2 + 0.2j, -0.2 + 0.2j, -0.2 - 0.2j, 0.2 - 0.2j]
TRIANGLE = [0.6, -0.3 + 0.5j, -0.3 - 0.5j]
THERE_AND_BACK = [{"go_to": [0.8, 0]}, {"go_to": [0, 0]}]


def formation(shape, robot, steps, speed, headings=(0, 0, 0, 0), gains=(0.95,) * 4):
    entries = []
    for place, heading, gain in zip(shape, headings, gains, strict=False):
        centre = place - robot.get("look_ahead", 0) * np.exp(1j * heading)
        actuator = {"actuator": {"type": "constant_gain", "gain": gain}}
        pose = [centre.real, centre.imag, heading]
        entries.append((pose, [place.real, place.imag], robot, actuator))
    mission = [step | {"speed": speed, "within": 0.05} for step in steps]
    return certified(robots.journeys(*entries, graph="ring", mission=mission))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "robot", "steps", "speed", "more"),
    [
        (SQUARE, OMNI, THERE_AND_BACK, 0.2, {"headings": (0, 2, -2.8, 1)}),
        (SQUARE, OMNI, [{"go_to": [2, 0]}], 0.3, {"headings": (0, 2, -2.8, 1)}),
        (SQUARE, PATROL, [{"go_to": [1, 0]}, {"go_to": [1, 1]}], 0.2, {}),
        (TRIANGLE, PATROL, [{"turn": math.pi}], 0.2, {"gains": (0.8, 1.1, 0.8)}),
    ],
    ids=["reversal", "fast", "corner", "turn"],
)
def test_a_formation_keeps_its_shape(shape, robot, steps, speed, more):
    scenario, certificate = formation(shape, robot, steps, speed, **more)
    trajectory = simulate(scenario, certificate, 22)
    assert sum(event.kind == "step_done" for event in trajectory.events) == len(steps)
    places = trajectory.x @ [1, 1j]
    places -= places.mean(axis=1, keepdims=True)
    turns = np.unwrap(np.angle(places @ np.conj(shape)))
    assert turns[-1] == pytest.approx(steps[0].get("turn", 0), abs=0.05)
    fitted = np.outer(np.exp(1j * turns * ("turn" in steps[0])), shape)
    assert abs(places - fitted).max() < 0.1
    assert robots.least_gap(scenario, trajectory.poses) > 0.1


def sideways_command(leader_speed, asked):
    """The largest that a robot is sent, which is kept 0.45 m behind another."""
    ways = ([0, 0, 0], [5, 0], OMNI), ([0.45, 0, 0], [6, 0], OMNI)
    scenario, _ = certified(robots.journeys(*ways))
    filters = [
        SafetyFilter(agent.machine, 0.05, Assignment(row + 1, [2 - row], scenario.workspace, 0.1))
        for row, agent in enumerate(scenario.agents)
    ]
    told = []
    sent = []
    for now in 0.05 * np.arange(60):
        for own, start, speed in zip(filters, (0, 0.45), (asked, leader_speed), strict=True):
            pose = (start + leader_speed * now, 0.0, 0.0)
            told = [message for _, message in own.exchange(pose, now, told)]
            own.command(pose, now, np.array([speed, 0.0]))
        sent.append(filters[0].sent)
    return abs(np.array(sent[40:])[:, 1]).max()


def test_a_robot_follows_one_that_goes_its_way():
    assert sideways_command(0.25, 0.25) == 0


@pytest.mark.parametrize(("leader_speed", "asked"), [(0, 0.25), (0.03, 0.25), (0.25, 0.5)])
def test_a_robot_passes_one_that_is_slow_or_when_it_is_far_from_its_goal(leader_speed, asked):
    assert sideways_command(leader_speed, asked) > 0.01

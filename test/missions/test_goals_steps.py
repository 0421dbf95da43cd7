"""Robots take goals in steps, alone and beside a formation, and are judged against them."""

import numpy as np
import pytest
from support.mission_fleet import Fleet
from support.rooms import ARENA, BURGER, DOOR

from robustcoord_ros import api

QUICK = BURGER | {"max_speed": 0.4, "max_turn_rate": 2, "output": "centre"}


def robot(x, y):
    return {"robot": QUICK | {"pose": [x, y, 0]}}


def cost(*center):
    return {"objective": {"type": "quadratic", "center": list(center)}}


def simulated(*agents, **keys):
    result = api.simulate(api.build(period=0.05, agents=list(agents), **keys))
    assert result.verdict == "inside_bound"
    return result


def assert_stands(result, poses):
    """Within 3 cm and 5°. NaN stands for any heading."""
    gaps = result.poses[-1] - np.array(poses)
    assert np.linalg.norm(gaps[:, :2], axis=1).max() < 0.03
    assert not (abs(np.angle(np.exp(1j * gaps[:, 2]))) > np.radians(5)).any()


@pytest.mark.slow
def test_a_lone_robot_takes_a_mission_and_a_restart():
    steps = [{}, {"go_to": [0.5, 0.6], "speed": 0.1}, {"agents": {1: {"heading": 2}}}]
    faults = {"loss": 0.3, "events": [{"at": 9, "restart": 1}]}
    lone = {"goal": [0.5, 0, 0]} | robot(0, 0)
    result = simulated(lone, mission=steps, faults=faults, duration=20, optimum_rate=0.1)
    assert_stands(result, [[0.5, 0.6, 2]])
    assert result.steps[1].seconds > 6


def test_a_lone_holonomic_robot_stays_at_its_goal():
    lone = {"goal": [0.3, 0], "robot": robot(0, 0)["robot"] | {"drive": "holonomic"}}
    assert_stands(simulated(lone, mission=[{}], duration=8), [[0.3, 0, np.nan]])


@pytest.mark.slow
def test_a_goal_is_judged_apart_from_the_optimum_of_the_others():
    others = [cost(1, 1) | robot(0, 1), cost(1, 2) | {"offset": [0, 1]} | robot(0, 2)]
    result = simulated({"goal": [1, 0, 1]} | robot(0, 0), *others, graph="path", duration=16)
    assert_stands(result, [[1, 0, 1], [1, 1.5, np.nan], [1, 2.5, np.nan]])


@pytest.mark.slow
def test_robots_form_up_pass_a_door_form_again_and_part():
    agents = [{"goal": [-1.5, y]} | robot(-2, y) for y in (0.6, -0.6)]
    steps = [
        {"go_to": [-1, 0], "shape": [[0, 0.5, 0], [0, -0.5, 0]]},
        {"go_to": [1, 0], "speed": 0.3},
        {"agents": {2: {"goal": [1.5, -1, 1]}}},
        {"turn": -1.5},
    ]
    result = simulated(*agents, mission=steps, arena=ARENA, obstacles=DOOR, duration=55)
    assert_stands(result, [[1 + 0.5 * np.sin(1.5), 0.5 * np.cos(1.5), -1.5], [1.5, -1, 1]])


@pytest.mark.slow
def test_goals_and_headings_outlast_restarts(tmp_path):
    fleet = Fleet([cost(i, 0) | {"offset": [0, i]} for i in range(3)], tmp_path, loss=0.2, p=2)
    everyone = {str(i + 1): {"goal": [i, 9]} for i in range(3)}
    steps = [
        ({"agents": {"1": {"goal": [5, 5, 1]}}}, [[5, 5], [1.5, 1], [1.5, 2]], 1),
        ({"go_to": [0, 3], "turn": np.pi}, [[5, 5], [0, 2], [0, 1]], 1),
        ({"agents": {"1": {"offset": [1, 0], "heading": 2}}}, [[1, 3], [0, 2], [0, 1]], 2),
        ({"agents": everyone}, [[0, 9], [1, 9], [2, 9]], None),
        ({"agents": {"1": cost(4, 4)}}, [[4, 4], [1, 9], [2, 9]], None),
    ]
    for number, (step, places, heading) in enumerate(steps, 2**45):
        fleet.offer(number, step | {"within": 0.01})
        fleet.run_until(lambda number=number: all(number in own for own in fleet.begun))
        for row in fleet.rows:
            fleet.restart(row)
        fleet.run_until(lambda number=number: fleet.ticks_of("step_done", number))
        assert fleet.y == pytest.approx(np.array(places), abs=0.01)
        assert fleet.agents[0].task.heading == heading

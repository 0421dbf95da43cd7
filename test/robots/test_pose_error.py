"""Theorem 1 of docs/theory/robots.md against a pose whose error is chosen to do harm."""

import numpy as np
import pytest
from support import robots
from support.ramming import Graze, ram
from support.true_robot import TrueRobot

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.separation import Body, Pair
from robustcoord_ros.robots.surroundings import Surroundings

pytestmark = pytest.mark.slow
PERIOD, NOISE = 0.04, 0.03
WHEELED = {"max_speed": 0.6, "max_turn_rate": 6, "look_ahead": 0.1, "radius": 0.1}
OMNI = robots.OMNI | {"radius": 0.1}
PILLAR = {"obstacles": [{"center": [0, 0], "radius": 0.1}]}


def pair(robot, start, other=(0, 8), noise=NOISE, **keys):
    ways = (start, [1, 0], robot), ([*other, 0], other, robot)
    data = robots.journeys(*ways, period=PERIOD, sensor={"noise": noise}, **keys)
    return scenario_from_dict(data)


def filter_of(scenario, row=0, others=()):
    own = Assignment(row + 1, others, scenario.workspace, 0.1)
    return SafetyFilter(scenario.agents[row].machine, PERIOD, own)


@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize(
    ("keys", "seed", "steps"),
    [(PILLAR, 2, 1000), (PILLAR, 4, 1000), ({"other": (0, 0)}, 9, 2000)],
    ids=["pillar", "pillar again", "parked robot"],
)
def test_a_robot_that_follows_the_tangent_it_sees_does_not_spiral_in(keys, seed, steps):
    """With these seeds, a filter that trusts the tangent plane lets the robot touch."""
    scenario = pair(WHEELED, [-0.8, 0, 0], **keys)
    poses = ram(scenario, seed, steps, tactic=Graze, parked=[1])
    assert 0 < robots.least_gap(scenario, poses) < NOISE  # and it tried


@pytest.mark.usefixtures("no_steering")
@pytest.mark.parametrize(("seed", "flies"), [(0, False), (1, True)])
def test_no_robot_of_a_crowd_touches_anything_whatever_it_sees(seed, flies):
    places = [[x, y, 0][: 2 + flies] for x, y in ((0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5))]
    kinds = [OMNI | {"overshoot": 0.35}] * 4 if flies else [WHEELED, OMNI] * 2
    ways = [([*place, row], place, kinds[row]) for row, place in enumerate(places)]
    keys = PILLAR | {"arena": [-0.9, 0.9], "plant": {"lag": 0.45 if flies else 0.15}}
    data = robots.journeys(*ways, period=PERIOD, sensor={"noise": NOISE}, **keys)
    scenario = scenario_from_dict(data)
    assert 0 < robots.least_gap(scenario, ram(scenario, seed, 700, tactic=Graze)) < 0.05


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("key", [-1, 2], ids=["pillar", "parked robot"])
def test_a_motion_along_no_closed_direction_leads_away_from_any_true_centre(key, n):
    rng, error = np.random.default_rng(0), 0.08
    around = Surroundings(1, [2], pair(OMNI, [-1, 0, 0], **PILLAR).workspace, 1.0, n)
    around.pairs[2].parked = parked_at(np.zeros(n), 0.1)
    seen = np.array([0.2, 0.1, 0.15][:n])
    around.look(seen)
    closed = around.closed_directions(np.array([k == key for k in around.near]), seen, error)
    motions, errors = rng.normal(size=(2, 3000, n))
    motions = motions[(motions @ closed.T <= 0).all(axis=1)]
    outwards = seen + error * errors / np.linalg.norm(errors, axis=1, keepdims=True)
    counted = n if key > 0 else 2  # a pillar is as high as the room
    assert len(motions) > 300 and (motions[:, :counted] @ outwards[:, :counted].T).min() >= 0


def parked_at(centre, radius):
    return Pair(2, 1).park(Body(2, 1, centre, radius, lambda _: radius), radius)


@pytest.mark.parametrize("heading", [0, 1, 2.5])
@pytest.mark.parametrize("robot", [WHEELED, OMNI], ids=["wheeled", "holonomic"])
def test_a_robot_that_a_correction_puts_against_a_pillar_still_gets_round_it(robot, heading):
    scenario = pair(robot, [-0.25, 0, heading], **PILLAR)
    agent, safety_filter = scenario.agents[0], filter_of(scenario)
    body, nearest = TrueRobot(agent, 0.1, np.random.default_rng(0)), 1.0
    for step in range(400):
        seen = (body.centre[0] + 0.04, body.centre[1], body.heading)
        way = np.array([1, 0]) - agent.robot.point(seen)
        body.send(safety_filter.command(seen, step * PERIOD, way))
        body.advance(PERIOD)
        nearest = min(nearest, np.linalg.norm(body.centre))
    assert nearest > 0.2 and np.linalg.norm(way) < 0.05


@pytest.mark.usefixtures("no_steering")
def test_commands_too_small_to_count_as_motion_add_up_to_a_bounded_way():
    scenario = pair(OMNI, [1.5, 0, 0], other=(0, 1), arena=[-2, 2])
    safety_filter, at_the_wall = filter_of(scenario), (1.9, 0.0, 0.0)
    sent = [
        safety_filter.command(at_the_wall, step * PERIOD, np.array([2e-9, 0]))[0]
        for step in range(3000)
    ]
    assert 0 < 1.1 * PERIOD * sum(sent) < 1.01e-7 and not any(sent[-1000:])


def test_a_parked_ball_that_reaches_across_a_far_plane_is_looked_at_at_once():
    scenario = pair(OMNI, [0, 0, 0], other=(8, 0), noise=0)
    crew, mail = [filter_of(scenario, row, [2 - row]) for row in (0, 1)], [[], []]
    poses = [agent.robot.pose for agent in scenario.agents]
    for step in range(100):
        for row in (0, 1):
            sent = crew[row].exchange(poses[row], step * PERIOD, mail[row])
            mail[1 - row] = [message for _, message in sent]
    ((_, parked),) = crew[1].park(poses[1], 4.0)
    crew[0].exchange(poses[0], 4.0, [parked._replace(radius=7.88)])
    assert crew[0].command(poses[0], 4.0, np.array([0.5, 0]))[0] < 0.1

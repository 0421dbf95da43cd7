"""A flat battery in a simulation: the declaration, its checks, and the verdict."""

import numpy as np
import pytest
from support.rooms import ARENA, BURGER

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.simulation.simulator import simulate

QUICK = BURGER | {"max_speed": 0.4, "max_turn_rate": 2}
DIES = {"at": 0.5, "leave": "alice", "silent": True}
NAMES = ("alice", "bob", "carol")


def fleet(*events, **keys):
    """Bob's way leads over alice."""
    ways = ([0, 0, 0], [1, 0.8, 1]), ([-0.8, 0, 0], [1, 0]), ([-0.8, 0.8, 0], [-0.3, 0.8])
    agents = {
        name: {"goal": goal, "robot": QUICK | {"pose": pose}}
        for name, (pose, goal) in zip(NAMES, ways, strict=True)
    }
    return api.build(agents=agents, period=0.05, arena=ARENA, faults={"events": events}, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [0, 2])
def test_the_others_pass_agent_1_and_one_takes_its_place(steps):
    mission = [{}, {"agents": {"bob": {"goal": [1, -0.4]}}}][:steps]
    parks = {"at": 2, "park": "alice", "stands_at": [0, 0], "replace_with": "carol"}
    result = api.simulate(
        fleet(DIES, parks, **({"mission": mission} if steps else {})), duration=28
    )
    assert result.verdict == "inside_bound" and "(alice) was declared parked" in result.reason
    assert [(step.done, step.parked) for step in result.steps] == [(True, (1,))] * steps
    assert result.poses[-1, 2] == pytest.approx([1, 0.8, 1], abs=0.05)
    assert result.poses[-1, 1, :2] == pytest.approx([1, -0.4 if steps else 0], abs=0.03)
    gaps = np.linalg.norm(result.poses[:, 1:, :2] - result.poses[:, :1, :2], axis=2)
    assert gaps.min() > 2 * QUICK["radius"]


def test_a_silent_robot_that_is_not_parked_fails_the_run():
    result = api.simulate(fleet(DIES, mission=[{}]), duration=4)
    assert result.verdict == "assumption_broken" and "(alice) was lost" in result.reason


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stands_at": [99, 0]}, "outside the arena"),
        ({"stands_at": [-0.8, 0.1]}, "since agent 2 is at"),
        ({"stands_at": [0, 0], "within": 1}, "would cover agent 2"),
        ({"stands_at": [0, 0, 0]}, "expected 2 numbers"),
        ({"within": -1}, "at least 0"),
        ({"replace_with": "alice"}, "parked itself"),
        ({"replace_with": "dave"}, "no agent is called 'dave'"),
        ({"park": "bob", "stands_at": [1, 1]}, "still runs"),
        ({"park": None, "join": "alice", "within": 1}, "only for an event with `park"),
    ],
)
def test_a_declaration_that_cannot_be_true_is_refused(keys, words):
    event = {"at": 0.5, "park": "alice"} | keys
    with pytest.raises(InputError, match=words):
        api.simulate(fleet(DIES, {k: v for k, v in event.items() if v}), duration=1)


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ({"graph": [["alice", "bob"], ["alice", "carol"]]}, [0, 0], "fallen apart"),
        ({}, [1, 0.1], "goal of agent 2, (1, 0), is not clear"),
    ],
)
def test_a_declaration_says_what_the_others_cannot_do(keys, place, words):
    parks = {"at": 0.5, "park": "alice", "stands_at": place}
    scenario = fleet(DIES, parks, **keys)
    result = simulate(scenario, api.certify(scenario), 1)
    assert any(event.kind == "park" and words in event.detail for event in result.events)


@pytest.mark.slow
def test_a_collision_with_a_robot_that_was_declared_elsewhere_points_to_the_declaration():
    parks = {"at": 1, "park": "alice", "stands_at": [0, -1]}
    result = api.simulate(fleet(DIES, parks), duration=6)
    assert result.exit_status and "check where agent 1 (alice) had been declared" in result.reason

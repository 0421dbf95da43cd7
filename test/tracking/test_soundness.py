"""Attempts to break what a tracking certificate claims, judged by the true output."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES, motor, pair, random_plant
from support.true_machine import TrueMachine

from robustcoord_ros.methods import METHODS, load_certificate, verify
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

STORED = Path(__file__).parents[1] / "data" / "v2" / "tracking" / "motors.json"
QUBE = MACHINES["QUBE-Servo 2"]
HARD = {
    "unstable": pair(
        {"A": [[0, 1], [9, 0]], "B0": [[0], [1]], "C": [[1, 0]], "sector": [0.95, 1.05]},
        0.2, period=0.01, sensor={"noise": 1e-4}, input_limit=30, design={"delay": 0.01},
    ),
    "non-minimum-phase": pair(
        {
            "A": [[0, 1], [-2, -3]], "B0": [[0], [1]], "C": [[2, -1]], "sector": [0.8, 1.2],
            "lag": 0.05, "error": {"A": [[0, 0], [0.1, 0.2]], "B0": [[0], [0.05]]},
        },
        1, period=0.05, sensor={"step": 0.01}, input_limit=4, design={"delay": 0.125},
    ),
    "an output that is not measured": pair(
        {
            "A": [[-5, 0], [2, -2]], "B0": [[5], [0]], "C": [[0, 1]], "sector": [0.9, 1.1],
            "error": {"A": [[0, 0], [0.1, 0]]},
        },
        0.6, period=0.02, sensor={"matrix": [[1, 0]], "noise": 1e-3}, input_limit=2,
    ),
}  # fmt: skip


def cases(*seeds):
    named = MACHINES | HARD | {f"random {seed}": random_plant(seed, 4) for seed in seeds}
    return [
        pytest.param(data, id=name, marks=[pytest.mark.slow] * (data is not QUBE))
        for name, data in named.items()
    ]


def attack(scenario, tracker, seed, targets):
    """The errors from the reference at every tick, and the commands before clipping.

    The actuator and the sensor all err one way, and reverse at random times.
    """
    rng, agent = np.random.default_rng(seed), scenario.agents[0]
    machine, law = TrueMachine(agent, scenario.period, tracker.delay, rng), TrackerRows(tracker, 1)
    turns = 10 ** rng.uniform(-1.2, -0.2) * -math.log(tracker.loop.spectral_radius)
    side, errors, clipped = 1, [], []
    law.start(machine.read(side)[None])
    for target in targets:
        clipped.append(law.clipped)
        errors.append(np.linalg.norm(machine.drive(law.inputs[0], side) - law.reference, axis=1))
        side *= -1 if rng.random() < turns else 1
        law.step(machine.read(side)[None], target[None])
    return np.max(errors, axis=1), any(clipped)


def horizon(scenario, c):
    """Steps in which the reference arrives and the transient dies."""
    decay = -math.log(c.tracker(1).loop.spectral_radius)
    return math.ceil(c.travel_time() / 2 / scenario.period + 14 / decay)


def assert_steady_bound(scenario, c):
    steps = horizon(scenario, c)
    worst = METHODS["tracking"].worst_agent_errors(scenario, c)[0]
    for seed in range(2):
        errors, _ = attack(
            scenario, c.tracker(1), seed, [scenario.optimum()] * (steps + steps // 2)
        )
        worst = max(worst, errors[steps:].max())
    assert worst <= c.agent_epsilon[0], "ε was exceeded"
    return worst


def assert_tube_and_limits(scenario, c):
    """The planner is as bad as can be: far targets that reverse at any time."""
    tracker, steps = c.tracker(1), min(horizon(scenario, c), 600)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        far = 1e6 * rng.normal(size=(steps, c.dimension))
        held = far[np.arange(steps) // (1 + steps // 3**seed)]
        errors, clipped = attack(scenario, tracker, seed, held)
        assert errors.max() <= tracker.tube, "the tube was left"
        assert tracker.clipping or not clipped, "an input saturated"


@pytest.mark.parametrize("data", cases(101, 102, 103, 104))
def test_no_admissible_machine_breaks_a_claim(data):
    scenario, c = certified(data)
    assert c.certified, c.reason
    assert verify(c, scenario) is None
    assert c.agent_epsilon[0] < 8 * assert_steady_bound(scenario, c)
    if "input_limit" in data:
        assert_tube_and_limits(scenario, c)


@pytest.mark.slow
def test_the_attack_breaks_an_epsilon_that_is_too_small():
    scenario, c = certified(QUBE)
    with pytest.raises(AssertionError, match="ε was exceeded"):
        assert_steady_bound(scenario, replace(c, agent_epsilon=c.agent_epsilon / 2.5))
    # So does the independent machine alone, without the product's own search.
    errors, _ = attack(scenario, c.tracker(1), 0, [scenario.optimum()] * 1500)
    assert errors[500:].max() > c.agent_epsilon[0] / 4


def test_the_attack_breaks_a_tube_that_is_too_small_and_a_rate_that_is_too_high():
    scenario, c = certified(QUBE)
    tracker = c.tracker(1)
    narrow = replace(tracker)
    vars(narrow)["tube"] = tracker.tube / 5
    with pytest.raises(AssertionError, match="the tube was left"):
        assert_tube_and_limits(scenario, replace(c, trackers=(narrow,)))
    hasty = replace(tracker, governor=replace(tracker.governor, rate=4 * tracker.governor.rate))
    with pytest.raises(AssertionError, match="an input saturated"):
        assert_tube_and_limits(scenario, replace(c, trackers=(hasty,)))


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("sector", {"sector": (0.65, 1.05)}),
        ("additive", {"additive": 0.1}),
        ("sensor_noise", {"noise": np.array([0.01])}),
        ("sensor_step", {"step": np.array([0.03])}),
        ("lag", {"lag": 0.004}),
        ("model_error", {"error_A": np.array([[0, 0], [0, 3.0]])}),
        ("model_error", {"error_B0": np.array([[0], [10.0]])}),
        ("load", {"load": np.array([0.05])}),
        ("friction", {"friction": 0.05}),
        ("gravity", {"gravity": 0.05}),
        ("backlash", {"backlash": 0.01}),
    ],
)
def test_a_weaker_assumption_raises_its_own_part_of_the_budget(cause, changes):
    tracker, goal = load_certificate(STORED).tracker(1), np.array([[2.0]])
    weaker = replace(tracker, assumptions=replace(tracker.assumptions, **changes))
    (before,), (after,) = tracker.budgets(goal, 0.0), weaker.budgets(goal, 0.0)
    assert all(after[name] >= before[name] for name in before)
    assert max(after, key=lambda name: (after[name] + 1e-9) / (before[name] + 1e-9)) == cause
    assert weaker.tube > tracker.tube


@pytest.mark.slow
@pytest.mark.parametrize(("angle", "volt", "second"), [(1e4, 1, 1), (1e-3, 1e3, 1e-2)])
def test_units_change_the_bound_only_as_they_must(angle, volt, second):
    rate = 1 / second
    data = motor([[0, 1], [0, -10.02 * rate]], [[0], [238.6 * angle / volt * rate**2]])
    data |= pair(data["plant"] | {"lag": 0.002 * second}, 2 * angle)
    data |= {"period": 0.01 * second, "design": {"delay": 0.01 * second}, "input_limit": 10 * volt}
    data |= {
        "sensor": {"step": 0.003068 * angle},
        "actuator": data["actuator"] | {"width": 0.05 * volt},
    }
    assert certified(data)[1].epsilon == pytest.approx(angle * certified(QUBE)[1].epsilon, rel=0.05)


EXACT = {
    "A": [[-5, 0], [2, -2]],
    "B0": [[5], [0]],
    "C": [[0, 1]],
    "sector": [0.7, 1.1],
    "lag": 0.02,
}


@pytest.mark.slow
def test_epsilon_is_zero_despite_lag_delay_and_a_wrong_model():
    table = {"type": "lookup_table", "input": [-1, 0, 0.3, 1], "output": [-0.7, 0, 0.33, 0.85]}
    data = pair(EXACT | {"error": {"A": [[0.2, 0], [0.1, 0.1]]}}, 0.6, period=0.02, actuator=table)
    for agent in data["agents"]:
        agent["truth"] = {"A": [[-5.2, 0], [1.9, -2.1]]}
    scenario, c = certified(data | {"faults": {"actuation_delay": 0.02}})
    assert c.epsilon == 0 and simulate(scenario, c, 60).error[-1] < 1e-9
    varying = scenario_from_dict(data | {"actuator": {"type": "unknown"}})
    assert "time-invariant" in verify(c, varying)


@pytest.mark.slow
def test_epsilon_is_zero_at_rest_without_input_however_far_from_the_origin():
    plant = {"A": [[0, 1], [0, -3]], "B0": [[0], [7]], "C": [[1, 0]], "sector": [0.6, 1]}
    assert certified(pair(plant, 5e6, period=0.02))[1].epsilon == 0
    # A spring that is all but lost beside the other entries still needs an input.
    sprung = plant | {"A": [[0, 1], [-1e-9, -3]]}
    scenario, c = certified(pair(sprung, 5e6, period=0.02))
    assert c.epsilon > 0 and verify(c, scenario) is None

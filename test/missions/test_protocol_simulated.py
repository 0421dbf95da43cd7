"""Missions in the simulator, with the real optimisers and trackers, judged by the true outputs."""

from pathlib import Path

import numpy as np
import pytest
from support.certificates import certified
from support.mission_fleet import costs
from support.own_parts import named
from support.problems import fleet

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

STEP = {"within": 0.05, "hold": 1}


def simulated(agents, mission, duration, design=(), **keys):
    data = fleet(agents, method="tracking", **dict(design))
    scenario = scenario_from_dict(data | keys | {"mission": mission}, Path())
    return scenario, simulate(scenario, certified(data)[1], duration)


def steps(run):
    return [event for event in run.events if event.kind.startswith("step_")]


def check_done(run, goal):
    """The last event is the end of a step that was truly held."""
    last = steps(run)[-1]
    assert last.kind == "step_done"
    before = last.fields.clock - run.sample_times
    held = (before >= 0) & (before <= STEP["hold"])
    assert abs(run.x[held] - goal).max() <= STEP["within"]
    return last.time


def test_a_simulation_cannot_follow_a_topic():
    with pytest.raises(InputError, match=r"mission\[2\].follow: .* no topic /leader"):
        simulated(costs(), [STEP, {"follow": {"topic": "/leader"}}], 1)


def test_an_optimiser_that_ignores_the_costs_never_arrives():
    _, run = simulated(costs(), [STEP | {"timeout": 4}], 5, {"optimiser": named("Averaging")})
    assert [event.kind for event in steps(run)] == ["step_started", "step_failed"]


@pytest.mark.slow
def test_time_away_does_not_count_as_held():
    events = [{"at": 5, "leave": 3}, {"at": 5.1, "join": 3}]
    _, run = simulated(costs(), [STEP | {"hold": 5}], 14, faults={"events": events})
    assert steps(run)[-1].kind == "step_done"
    assert steps(run)[-1].time > 10.1


@pytest.mark.slow
@pytest.mark.parametrize("optimiser", ["admm", "gradient_tracking"])
def test_a_trajectory_ends_under_loss_and_restarts(optimiser):
    wave = {"times": [0, 1, 2, 3], "values": [0, 0, 4, 2]}
    step = STEP | {"agents": {"1": {"objective": {"type": "quadratic", "center": wave}}}}
    events = [{"at": 0.3, "restart": 1}, {"at": 2, "restart": 3}]
    faults = {"loss": 0.3, "jitter": 0.04, "events": events}
    scenario, run = simulated(costs(), [step], 14, {"optimiser": optimiser}, faults=faults)
    assert check_done(run, scenario.legs[0].goals) > 4


@pytest.mark.slow
def test_agents_with_different_periods_arrive():
    agents = [agent | {"period": h} for agent, h in zip(costs(3), (0.06, 0.02, 0.04), strict=True)]
    _, run = simulated(agents, [STEP | {"go_to": 3, "speed": 2}], 14)
    check_done(run, np.array([3]))


def test_an_agent_that_cannot_know_its_output_fails_the_step():
    design = {"tracker": named("Proportional"), "sensor": {"noise": 0.02}, "input_limit": 10}
    _, run = simulated(costs(), [{"go_to": 1}], 2, design)
    assert steps(run)[-1].kind == "step_failed"
    assert "raise `within`" in steps(run)[-1].detail

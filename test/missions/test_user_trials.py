"""What went wrong when missions were first tried from the outside."""

import numpy as np
import pytest
from support.mission_runs import CARTS, Flown
from support.scenarios import shipped

from robustcoord_ros import api
from robustcoord_ros.analysis.pipeline import assess
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.sent_step import read_sent_step

SLOW = CARTS | {"plant": {"A": 0, "B0": 1, "sector": [0.9, 1.1]}, "input_limit": 1}


def cost(center):
    return {"objective": {"type": "quadratic", "center": center}}


def test_a_fleet_on_a_long_way_at_its_top_speed_has_violated_nothing():
    result = Flown(SLOW, mission=[{"go_to": 200}], duration=40).result()
    assert np.diff(result.x[-2:, :, 0], axis=0).min() > 0
    assert result.verdict == "step_failed" and "decay" not in result.reason, result.reason


def test_a_fleet_that_stands_on_a_long_way_still_fails():
    flown = Flown(SLOW, mission=[{"go_to": 200}], duration=40)
    x = flown.trajectory.x.copy()
    x[100:] = x[100]
    assert flown.result(x=x).verdict in ("stalled", "violated")


def first_host(second):
    """The copy of a host that does not know agent 2's cost."""
    mission = [{"go_to": 3}, {"agents": {2: second}}]
    return CARTS | {"agents": [cost(0), {}], "curvature": [1, 1], "mission": mission}


def test_a_host_is_not_told_the_cost_that_a_step_gives_to_another():
    flown = Flown(mission=[{"go_to": 3}, {"agents": {2: cost(7)}}])
    scenario = scenario_from_dict(first_host({"objective": "private"}))
    scenario = scenario_from_dict(scenario.to_dict())
    result = assess(flown.trajectory, scenario, flown.certificate, None)
    assert [(step.done, step.error is None) for step in result.steps] == [
        (True, False),
        (True, True),
    ]
    assert result.exit_status == 0, result.reason
    assert result.steps[1].summary == "change objectives"


def test_a_copy_that_omits_such_a_cost_is_told_what_to_write():
    flown = Flown(mission=[{"go_to": 3}, {"agents": {2: cost(7)}}])
    scenario = scenario_from_dict(first_host({"offset": 0}))
    result = assess(flown.trajectory, scenario, flown.certificate, None)
    assert result.exit_status == 1 and "`objective: private`" in result.reason


def test_only_a_private_agent_has_private_parts_in_a_step():
    with pytest.raises(api.InputError, match="whose own problem this copy leaves out"):
        scenario_from_dict(CARTS | {"mission": [{"agents": {2: {"objective": "private"}}}]})
    scenario = scenario_from_dict(first_host({"objective": "private"}))
    with pytest.raises(api.InputError, match="whose own problem this copy leaves out"):
        read_sent_step("{agents: {2: {objective: private}}}", scenario)


def test_a_log_with_times_of_day_is_refused():
    curve = {"times": [1.7e9, 1.7e9 + 5], "values": [0, 1]}
    with pytest.raises(api.InputError, match="subtract the first time"):
        scenario_from_dict(CARTS | {"agents": [cost(curve), cost(0)]})


def test_a_place_beyond_the_walls_is_called_outside_the_arena():
    with pytest.raises(api.InputError, match=r"agent 1 would be at .*outside the arena"):
        scenario_from_dict(shipped("patrol") | {"mission": [{"go_to": [20, 0]}]})


def test_steps_that_were_given_up_are_not_counted_as_undone():
    flown = Flown(mission=[{"go_to": 9, "speed": 1}, {"go_to": 0}], orders={2: 1})
    assert "did 0 of 2 steps, and 2 were cancelled or replaced" in flown.result().reason

"""What `certify` and `verify` say of trajectories and steps."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES, heater
from support.moving_machine import RANGED
from support.scenarios import inline_cli, shipped, write_scenario

from robustcoord_ros.methods import certify, recheck, verify
from robustcoord_ros.methods.tracking.design.limits import Task, widest
from robustcoord_ros.methods.tracking.design.mission import with_ways
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.reading import scenario_from_dict

pytestmark = pytest.mark.slow
QUBE = MACHINES["QUBE-Servo 2"]


def moving(data, times, values, **keys):
    center = {"times": list(times), "values": list(values)}
    return data | {"agents": [{"objective": {"type": "quadratic", "center": center}}] * 2} | keys


def refusal(data, changed):
    return recheck(certified(data)[1], scenario_from_dict(changed))


def report(data, changed):
    return certified(data)[1].with_mission(scenario_from_dict(changed))


@pytest.mark.parametrize(
    ("data", "seconds", "values"), [(QUBE, 0.05, [0, 6, 2]), (heater(), 20, [30, 60, 46])]
)
def test_a_trajectory_that_is_too_fast_is_refused_with_a_pace_that_passes(data, seconds, values):
    times = seconds * np.arange(3)
    reason = refusal(data, moving(data, times.tolist(), values))
    factor = float(re.search(r"can follow at \S+/s, so multiply the times by (\S+)", reason)[1])
    assert refusal(data, moving(data, (factor * times).tolist(), values)) is None
    assert refusal(data, moving(data, (0.8 * factor * times).tolist(), values))


@pytest.mark.parametrize(
    ("data", "step"),
    [
        (QUBE, {"go_to": [9]}),
        (heater(), {"go_to": [55]}),
        (shipped("patrol"), {"go_to": [2, -1], "turn": 2}),
        (shipped("patrol"), {"follow": {"topic": "/leader"}}),
    ],
)
def test_a_speed_that_is_too_high_is_refused_with_one_that_passes(data, step):
    def at(speed):
        return data | {"mission": [{}, step | {"speed": speed}]}

    reason = refusal(data, at(500))
    assert "in step 2, agent" in reason
    named = float(re.search(r"can go at (\S+)/s", reason)[1])
    assert refusal(data, at(named)) is None and refusal(data, at(1.25 * named))


def test_a_goal_or_a_way_outside_the_region_is_refused():
    assert re.search(
        "in step 1, .*region", refusal(RANGED, RANGED | {"mission": [{"go_to": [14.9]}]})
    )
    assert "outside the certified region" in refusal(
        RANGED, moving(RANGED, [0, 9, 18], [0, 14.9, 2])
    )


def test_the_design_makes_room_for_every_goal_and_for_the_speed():
    tracker = certified(RANGED)[1].tracker(1)
    task = Task(tracker.assumptions, np.zeros((2, 1)), np.array([[2.0]]), 0.0, 0.0)

    def governor(data):
        return widest(tracker.analysis, with_ways(task, scenario_from_dict(data), np.arange(2)))

    assert tracker.governor.region.high[0] < 14 and tracker.governor.region.low[0] > -14
    assert governor(RANGED | {"mission": [{"go_to": [14]}]}).region.high[0] > 14
    assert governor(moving(RANGED, [0, 20, 40], [0, -14, 2])).region.low[0] < -14
    speed = 1.1 * tracker.rate
    assert governor(RANGED | {"mission": [{"go_to": [2], "speed": speed}]}).rate >= speed


def test_a_goal_that_the_input_cannot_hold_is_refused_before_any_search():
    c = certify(scenario_from_dict(moving(heater(), [0, 5000, 10000], [21, 120, 46])))
    assert not c.certified and "its goal goes to 120" in c.reason


def test_certify_and_verify_give_each_agents_bound(tmp_path):
    scenario, c = certified(shipped("moving_motors"))
    bounds = c.summary()["agent_moving_epsilon"]
    assert bounds == c.moving_bounds(scenario, scenario.legs[0]).tolist()
    assert (c.agent_epsilon < bounds).all() and verify(c, scenario) is None
    # The certificate is broadcast, and the trajectories are private.
    assert c.to_json() == replace(c, moving=None).to_json()
    (tmp_path / "c.json").write_text(c.to_json())
    path = write_scenario(tmp_path, shipped("moving_motors", certificate="c.json"))
    for command in (["certify", path], ["verify", tmp_path / "c.json", "--scenario", path]):
        found = json.loads(inline_cli(*command, "--json").stdout)
        assert found["agent_moving_epsilon"] == pytest.approx(bounds)
        assert f"within {max(bounds):.3g} of the moving goal" in inline_cli(*command).stdout


def test_there_is_no_bound_where_nothing_moves():
    assert certified(QUBE)[1].summary()["agent_moving_epsilon"] is None
    jump = report(QUBE, QUBE | {"mission": [{"go_to": [3]}]})
    assert jump.summary()["agent_moving_epsilon"] is None


def test_the_bound_is_the_largest_of_the_steps():
    slow, fast = ({"go_to": [speed], "speed": speed} for speed in (1, 8))
    found = [
        report(QUBE, QUBE | {"mission": steps}).summary()["agent_moving_epsilon"][0]
        for steps in ([{}, slow], [{}, fast], [{}, fast, slow])
    ]
    assert found[0] < found[1] == found[2]


@pytest.mark.parametrize(
    ("step", "proved", "why"),
    [
        ({"follow": {"topic": "/leader"}}, [False, False], "declares no `speed`"),
        ({"follow": 1, "speed": 1}, [True, False], "in step 1, the leader"),
    ],
)
def test_what_is_not_proved_is_labelled(step, proved, why):
    c = report(QUBE, QUBE | {"mission": [step]})
    assert [each is not None for each in c.summary()["agent_moving_epsilon"]] == proved
    assert any(why in text for _, text in c.describe_motion())


def test_a_users_optimiser_has_a_penalty_and_a_bound_on_a_path_only():
    data = moving(QUBE, [0, 4], [0, 2], optimiser="gradient_tracking")
    scenario, c = certified(data | {"mission": [{}, {"go_to": [4], "speed": 2}]})
    assert c.runnable and not np.array_equal(c.penalty, np.eye(1))
    assert [np.isnan(c.moving_bounds(scenario, leg)[0]) for leg in scenario.legs] == [True, False]


def test_with_a_private_cost_only_a_path_to_a_given_point_has_a_bound():
    scenario, c = certified(QUBE)
    leg = scenario_from_dict(moving(QUBE, [0, 4], [0, 2])).first_leg
    leg = replace(leg, tasks=(leg.tasks[0], replace(leg.tasks[1], problem=None, curves={})))
    assert c.leg_refusal(scenario, leg) is None and np.isnan(c.moving_bounds(scenario, leg)).all()
    step = Step(go_to=np.array([3.0]), speed=2.0)
    assert np.isfinite(c.moving_bounds(scenario, leg.after(step, 9.0, None))).all()
    assert c.leg_refusal(scenario, leg.after(replace(step, speed=500.0), 9.0, None))


def test_robots_have_a_bound_on_a_path_and_on_a_trajectory():
    scenario, c = certified(shipped("patrol"))
    assert None not in c.summary()["agent_moving_epsilon"]
    straight = scenario.legs[1]
    turning = scenario.legs[0].after(replace(straight.step, turn=3.0), 0.0, straight.starts)
    assert (c.moving_bounds(scenario, turning) >= c.moving_bounds(scenario, straight)).all()
    sway = {"times": [0, 10, 20], "values": [[0.6, 0], [1, 0], [0.6, 0]]}
    data = shipped("patrol", mission=[{"agents": {"alice": {"offset": sway}}}])
    assert None not in report(shipped("patrol"), data).summary()["agent_moving_epsilon"]


def test_the_optimisers_lag_is_stated_only_for_free_quadratics():
    data = QUBE | {"optimum_rate": 0.5}
    assert min(report(QUBE, data).summary()["optimiser_lag"]) > 0
    boxed = [agent | {"constraint": {"type": "box", "high": 9}} for agent in QUBE["agents"]]
    assert "optimiser_lag" not in report(QUBE, data | {"agents": boxed}).summary()

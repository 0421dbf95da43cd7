"""Each step's verdict, from a simulation and from its bag."""

import json
from functools import cache

import numpy as np
import pytest
from support import bags
from support.mission_runs import CARTS, LIVE, Flown

from robustcoord_ros import api
from robustcoord_ros.analysis.pipeline import assess
from robustcoord_ros.cli.result import show_result
from robustcoord_ros.reading import scenario_from_dict

MISSION = [
    {"within": 0.05},
    {"go_to": 3, "speed": 1, "within": 0.05},
    {"shape": [[0.5], [-0.5]], "within": 0.05, "hold": 1},
]
ENDS = [[1, 1], [3, 3], [3.5, 2.5]]


@cache
def healthy():
    return Flown(mission=MISSION, duration=18)


def analysed(folder, lines, **options):
    return api.analyze(bags.write_bag(folder / "bag", lines, **options))


def outcomes(result):
    return [step.outcome for step in result.steps]


def test_each_step_has_its_time_and_its_true_error():
    run = healthy().trajectory
    result = healthy().result()
    assert (result.verdict, result.exit_status) == ("inside_bound", 0), result.reason
    assert result.optimum.tolist() == [3]
    steps = json.loads(json.dumps(result.to_dict(), allow_nan=False))["steps"]
    done = [event for event in run.events if event.kind == "step_done"]
    assert [step["done"] for step in steps] == [True] * 3
    assert np.cumsum([step["seconds"] for step in steps]) == pytest.approx([e.time for e in done])
    for step, event, goal, hold in zip(steps, done, ENDS, (0, 0, 1), strict=True):
        held = abs(run.times - event.fields.clock + hold / 2) <= hold / 2 + 1e-9
        assert step["error"] == pytest.approx(abs(run.x[held, :, 0] - goal).max())
        assert step["error"] <= 0.05


def test_a_run_without_a_mission_has_no_steps():
    values = Flown(duration=1).result().to_dict()
    assert (values["steps"], values["moving_error"], values["clock_skew"]) == ([], None, None)


@pytest.mark.parametrize("width", [None, 7])
def test_a_bag_gives_what_the_simulation_gave(tmp_path, width):
    simulated = healthy().result()
    result = analysed(tmp_path, healthy().lines(width), lockstep=True)
    assert result.reason == simulated.reason
    assert not result.warnings
    np.testing.assert_allclose(result.error, simulated.error, atol=1e-9)
    for found, expected in zip(result.steps, simulated.steps, strict=True):
        assert (found.seconds, found.error) == pytest.approx((expected.seconds, expected.error))


def test_a_step_that_the_fleet_calls_done_too_early_fails_the_run():
    run = healthy().trajectory
    end = [event for event in run.events if event.kind == "step_done"][-1].fields.clock
    x = run.x.copy()
    x[np.searchsorted(run.times, end - 0.5), 1] += 0.2  # for one sample of the hold
    result = healthy().result(x=x)
    assert (result.verdict, result.exit_status) == ("step_failed", 1)
    assert outcomes(result) == ["done", "done", "failed"]
    assert result.steps[2].away == (2,)
    assert "Step 3 (change shape, hold for 1 s) was reported done" in result.reason


def test_a_timeout_fails_the_run_and_ends_the_mission(tmp_path, capsys):
    mission = [{"agents": {2: {"offset": 5}}, "within": 0.05, "timeout": 0.6}, {"go_to": 0}]
    result = Flown(mission=mission, duration=8).result(tmp_path)
    assert (result.verdict, result.exit_status) == ("step_failed", 1)
    assert outcomes(result) == ["failed", "not begun"]
    assert result.reason.startswith("Step 1 (change shape) failed at 0.6")
    assert 2 in result.steps[0].away
    assert result.steady_error < 0.01  # the fleet keeps that step's goal
    show_result(result, False)
    assert "2     not begun" in capsys.readouterr().out
    assert '<tr class="fault"><td class="tight">1</td>' in result.report.read_text()


def test_a_step_that_is_under_way_at_the_end_fails_the_run():
    result = Flown(mission=MISSION, duration=3).result()
    assert (result.verdict, result.exit_status) == ("step_failed", 1)
    assert outcomes(result) == ["done", "not finished", "not begun"]
    assert "Step 2 (go to 3) was not finished when the run ended: agents 1 and 2" in result.reason
    assert 1 < result.optimum[0] < 3


def test_an_agent_that_leaves_is_named():
    faults = {"events": [{"at": 0.4, "leave": 2}]}
    result = Flown(mission=MISSION, faults=faults, duration=4).result()
    assert result.exit_status == 1
    assert "agent 2 had left" in result.reason
    assert result.optimum.tolist() == [0]


def test_a_changed_cost_counts_until_a_restart_takes_the_agent_back_to_its_step():
    change = {"at": 4, "change": 2, "objective": {"type": "quadratic", "center": 5}}
    faults = {"events": [change, {"at": 8, "restart": 2}]}
    result = Flown(mission=[{"go_to": 3, "within": 0.05}], faults=faults, duration=18).result()
    assert [epoch.optimum[0] for epoch in result.run.epochs] == pytest.approx([3, 4, 3])
    assert result.verdict == "inside_bound", result.reason


@pytest.mark.parametrize("speed", [{"speed": 0.5}, {}])
def test_a_cancel_fails_nothing_and_the_goal_is_where_the_agents_hold(tmp_path, speed):
    mission = [{"go_to": 3, "within": 0.05} | speed, {"go_to": 0}]
    flown = Flown(mission=mission, orders={2.0 if speed else 0.4: 1})
    for result in (flown.result(), analysed(tmp_path, flown.lines())):
        assert (result.verdict, result.exit_status) == ("inside_bound", 0), result.reason
        assert outcomes(result) == ["cancelled", "not begun"]
        assert result.goals[-1] == pytest.approx(result.x[-1], abs=1e-3)
        assert abs(result.optimum[0] - 3) > 0.1


def test_a_machine_that_wanders_off_after_a_cancel_does_not_pass():
    flown = Flown(mission=[{"go_to": 3, "speed": 0.5}], orders={2.0: 1})
    x = flown.trajectory.x + (flown.trajectory.times > 5)[:, None, None]
    assert flown.result(x=x).exit_status == 1


def test_live_steps_come_from_the_bag(tmp_path):
    orders = {2.0: {"go_to": -1, "speed": 1, "within": 0.05}, 7.0: {"shape": [[1], [0]]}}
    flown = Flown(mission=[{"go_to": 3, "speed": 0.5}, {"go_to": 0}], orders=orders, duration=18)
    result = analysed(tmp_path, flown.lines())
    assert (result.verdict, result.exit_status) == ("inside_bound", 0), result.reason
    assert outcomes(result) == ["cancelled", "not begun", "done", "done"]
    assert [step.step for step in result.steps[2:]] == [LIVE, LIVE + 1]
    assert result.steps[3].start == pytest.approx(7, abs=0.3)
    assert result.goals[-1].ravel().tolist() == pytest.approx([0, -1])
    assert result.moving_error < 0.2


def test_a_live_step_that_the_bag_lacks_leaves_the_goals_unknown(tmp_path):
    flown = Flown(mission=[{"within": 0.05}], orders={3.0: {"go_to": -1}}, duration=8)
    lines = [line.but(data="{") if line.kind == "steps" else line for line in flown.lines()]
    result = analysed(tmp_path, lines)
    assert (result.verdict, result.optimum, result.steps[1].error) == ("unknown", None, None)
    assert "1 of them only by its own word" in result.reason
    assert any("steps is malformed" in warning for warning in result.warnings)


def test_a_bag_without_events_does_not_fail_the_steps(tmp_path):
    result = analysed(tmp_path, [n for n in healthy().lines() if not n.kind.endswith("events")])
    assert (result.verdict, result.exit_status) == ("unknown", 0)
    assert outcomes(result) == ["unknown"] * 3


def test_private_costs_leave_the_error_unknown_until_a_point_is_named():
    flown = healthy()
    data = CARTS | {"mission": MISSION, "curvature": [1, 1]}
    data["agents"] = [CARTS["agents"][0], {}]
    certificate = api.certify(private := scenario_from_dict(data))
    result = assess(flown.trajectory, private, certificate)
    assert [step.error is None for step in result.steps] == [True, False, False]
    assert np.isnan(result.error[0])
    assert result.optimum.tolist() == [3]


def test_an_outside_leader_is_the_goal_until_a_cancel_that_no_event_tells_of(tmp_path):
    orders = {0.2: {"follow": {"topic": "/pose"}, "within": 0.2}, 4.0: LIVE}
    flown = Flown(mission=[{"hold": 9}], leader=lambda time: 0.1 * time, orders=orders, duration=14)
    result = analysed(tmp_path, flown.lines())
    assert outcomes(result) == ["cancelled", "done"]
    assert result.goals[np.searchsorted(result.sample_times, 3), :, 0] == pytest.approx(
        0.3, abs=0.01
    )
    assert result.optimum[0] == pytest.approx(0.4, abs=0.02)
    assert result.verdict == "inside_bound", result.reason


def test_the_followers_goals_go_with_their_leader():
    flown = Flown(mission=[{"follow": 2, "within": 0.05}])
    assert flown.result().optimum == pytest.approx([2])
    x = flown.trajectory.x.copy()
    x[-1] += 0.5
    assert flown.result(x=x).goals[-1].ravel() == pytest.approx([2.5, 2], abs=1e-3)

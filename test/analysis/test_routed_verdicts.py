"""The verdict on robots that follow routes: one true run, cut short or with its record altered."""

import math
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from support import rooms

from robustcoord_ros import api
from robustcoord_ros.analysis.pipeline import assess
from robustcoord_ros.model.route_status import RouteChange
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

# Both robots must drive away from their goals to reach the door, and one waits for the other.
ROOM = {
    "arena": {"low": [-1.5, -1], "high": [1.5, 1.5]},
    "obstacles": [{"low": [-0.05, -1], "high": [0.05, 0.8]}],
}
JOURNEYS = [([-0.5, -0.3, 1.5], [0.9, -0.3, 0]), ([0.5, -0.3, 1.5], [-0.9, -0.3, 2])]
LONGEST = 60


def scenario_of(**keys):
    return scenario_from_dict(rooms.fleet(JOURNEYS, **ROOM | keys))


@cache
def healthy():
    """With the guards on, since a true plant that is the model itself is not watched."""
    scenario = scenario_of(truth={"lag": 0.2})
    certificate = api.certify(scenario)
    return scenario, certificate, simulate(scenario, certificate, LONGEST)


def until(time):
    """The healthy run as it would be with this duration. Its arrays are copies."""
    trajectory = healthy()[2]
    count = int(np.searchsorted(trajectory.times, time + 1e-6))
    parts = {field.name: getattr(trajectory, field.name) for field in fields(trajectory)}
    series = {key: part[:count].copy() for key, part in parts.items() if hasattr(part, "shape")}
    routes = [change for change in trajectory.routes if change.time <= time]
    return replace(trajectory, routes=routes, **series)


def judged(trajectory):
    scenario, certificate, _ = healthy()
    x = trajectory.poses[..., :2]
    error = np.linalg.norm(x - scenario.offsets, axis=(1, 2))
    return assess(replace(trajectory, x=x, error=error), scenario, certificate)


def arrival():
    return max(change.time for change in healthy()[2].routes)


def first_wait():
    return next(c for c in healthy()[2].routes if c.status.state == "waiting")


def frozen_from(time, seconds):
    """All robots keep their poses and their statuses of that time."""
    trajectory = until(time + seconds)
    trajectory.poses[trajectory.times > time] = until(time).poses[-1]
    return replace(trajectory, routes=until(time).routes)


@pytest.mark.slow
def test_a_run_that_ends_on_the_way_is_only_too_short():
    assert first_wait().status.waits_for
    for time in [first_wait().time, *np.arange(0.5, arrival() - 3, 4)]:
        result = judged(until(time))
        assert (result.verdict, result.exit_status, result.warnings) == ("not_settled", 0, [])
        assert result.reason.endswith("run it for longer.")
    assert "waiting for a turn" in judged(until(first_wait().time)).reason


@pytest.mark.slow
def test_a_run_passes_as_soon_as_the_robots_have_arrived():
    assert arrival() < LONGEST * 0.8
    for time in (arrival(), LONGEST):
        result = judged(until(time))
        assert (result.verdict, result.warnings) == ("inside_bound", [])
        assert result.steady_error < result.epsilon


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "clause"),
    [
        ([0, 0, math.radians(6)], "agent 2 was turned"),
        ([0, 0.025, 0], "Agent 2 came to rest 0.0"),
    ],
)
def test_a_robot_that_says_that_it_has_arrived_is_not_believed(fault, clause):
    for time in (arrival(), LONGEST):
        trajectory = until(time)
        trajectory.poses[:, 1] += fault
        result = judged(trajectory)
        assert (result.verdict, result.exit_status) == ("violated", 1)
        assert clause in result.reason


@pytest.mark.slow
def test_a_robot_that_is_stuck_fails_the_run_and_is_named_with_those_that_wait_for_it():
    time, waiting, status = first_wait()
    (stuck,) = status.waits_for
    result = judged(frozen_from(time, 6))
    assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
    assert f"agent {stuck} stood still" in result.reason
    assert f"agent {waiting} waited for agent {stuck}" in result.reason


@pytest.mark.slow
def test_a_robot_may_turn_on_the_spot_but_not_for_ever():
    def spinning(seconds):
        trajectory = frozen_from(2, seconds)
        trajectory.poses[..., 2] += np.maximum(trajectory.times - 2, 0)[:, None] / 2
        return judged(trajectory)

    assert spinning(7).exit_status == 0
    assert "got nowhere" in spinning(25).reason


@pytest.mark.slow
def test_robots_that_wait_for_each_other_fail_the_run_in_the_end():
    def waiting(seconds):
        trajectory = frozen_from(2, seconds)
        status = first_wait().status
        waits = [RouteChange(2.0, i, replace(status, waits_for=(3 - i,))) for i in (1, 2)]
        return judged(replace(trajectory, routes=trajectory.routes + waits))

    assert waiting(10).verdict == "not_settled"
    assert "agent 1 waited for agent 2; agent 2 waited for agent 1" in waiting(25).reason


@pytest.mark.slow
def test_a_silent_robot_fails_the_run_until_it_is_declared_parked():
    events = [{"at": 1, "leave": 2, "silent": True}, {"at": 3, "leave": 2}]
    scenario = scenario_of(faults={"events": events})
    lost, parked = (api.simulate(scenario, duration=seconds) for seconds in (2.5, 4))
    assert lost.exit_status == 1 and lost.reason.startswith("Agent 2 was lost from 1 s")
    assert (parked.verdict, parked.exit_status) == ("not_settled", 0)


@pytest.mark.slow
def test_a_robot_with_no_way_fails_the_run_although_it_gets_nearer():
    """They see their goals through a slit, and steer for them."""
    wall = [{"low": [-0.05, -1], "high": [0.05, -0.35]}, {"low": [-0.05, -0.25], "high": [0.05, 2]}]
    result = api.simulate(scenario_of(obstacles=wall), duration=3)
    assert result.error[-1] < result.error[0]
    assert result.exit_status == 1 and "agents 1 and 2 had no route" in result.reason


@pytest.mark.slow
def test_one_robot_that_has_only_to_turn_passes_only_when_it_has_turned():
    scenario = scenario_from_dict(rooms.fleet([([0, 0, 0], [0, 0, 2])]))
    early, late = (api.simulate(scenario, duration=seconds) for seconds in (1, 9))
    assert early.verdict == "not_settled" and "agent 1 was turned" in early.reason
    assert late.verdict == "inside_bound"


@pytest.mark.slow
def test_a_step_is_not_done_by_a_robot_that_is_turned_the_wrong_way():
    steps = [{"agents": {1: {"goal": [0, 0, heading]}}} for heading in (0.5, 0)]
    scenario = scenario_from_dict(rooms.fleet([([0, 0, 0], [0, 0, 0])], mission=steps))
    certificate = api.certify(scenario)
    trajectory = simulate(scenario, certificate, 20)
    result = assess(trajectory, scenario, certificate)
    assert result.verdict == "inside_bound" and all(step.done for step in result.steps)
    trajectory.poses[trajectory.times <= result.steps[0].seconds + 0.1, 0, 2] += 0.2
    result = assess(trajectory, scenario, certificate)
    assert result.verdict == "step_failed" and "agent 1 was turned" in result.reason
    assert [step.outcome for step in result.steps] == ["failed", "done"]

"""The error from goals that move, and its bound."""

from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from support import bags
from support.mission_runs import CARTS, Flown
from support.robots import journeys

from robustcoord_ros import api
from robustcoord_ros.analysis.series import metrics
from robustcoord_ros.simulation import simulator

CURVE = {"times": [1, 5, 9, 13, 17], "values": [0, 4, -2, 3, 0]}
AGENTS = [
    {"objective": {"type": "quadratic", "center": CURVE}},
    {"objective": {"type": "quadratic", "center": 0}, "offset": 1, "x0": 1},
]
PLANTS = CARTS | {
    "problem": "allocation",
    "output": {"name": "power", "unit": "MW"},
    "agents": [
        {"objective": {"type": "quadratic", "weight": 1}, "demand": 0},
        {"objective": {"type": "quadratic", "weight": 3}, "demand": 0},
    ],
}
WAVING = CARTS | {"agents": AGENTS}


@cache
def flown(duration=24):
    return Flown(WAVING, duration=duration)


def centre(run, times):
    return run.scenario.agents[0].curves["objective"].at(times)[..., 0]


def pushed(run, start, end, by=1.0):
    x = run.trajectory.x.copy()
    x[(run.trajectory.times >= start) & (run.trajectory.times < end), 1] += by
    return x


def test_the_error_and_the_cost_gap_follow_the_trajectory():
    run = flown()
    result = run.result()
    c = centre(run, result.times)
    y = run.trajectory.x[..., 0] - [0, 1]
    np.testing.assert_allclose(result.error, np.linalg.norm(y - c[:, None] / 2, axis=1), atol=1e-9)
    gap = ((y[:, 0] - c) ** 2 + y[:, 1] ** 2) / 2 - c**2 / 4
    rows = np.arange(len(c))
    np.testing.assert_allclose(metrics.cost_gap(result.run, rows), abs(gap), atol=1e-9)
    assert result.moving_error == pytest.approx(abs(y - c[:, None] / 2).max())
    assert (result.agent_moving_error < result.agent_moving_epsilon).all()
    assert (result.verdict, result.steps, result.warnings) == ("inside_bound", [], [])


def test_a_run_that_ends_on_its_way_passes_by_the_moving_bound():
    result = flown(11).result()
    assert result.verdict == "inside_bound"
    assert "for moving goals" in result.reason
    assert result.optimum[0] == pytest.approx(centre(flown(11), 11.0) / 2)
    assert result.epsilon == pytest.approx(np.linalg.norm(result.agent_moving_epsilon))


def test_leaving_the_moving_bound_is_a_violation_although_the_run_ends_well():
    by = 2.5 * flown().result().agent_moving_epsilon[1]
    result = flown().result(x=pushed(flown(), 12, 12.1, by))
    assert (result.verdict, result.exit_status) == ("violated", 1)
    assert result.reason.startswith("At 12 s, agent 2 was")


def test_a_machine_that_starts_far_away_is_held_to_the_bound_once_it_has_joined():
    run = Flown(WAVING, agents=[AGENTS[0], AGENTS[1] | {"x0": -5}], duration=16)
    result = run.result()
    assert result.verdict == "inside_bound", result.reason
    assert result.moving_error <= result.agent_moving_epsilon.max()
    assert run.result(x=pushed(run, 12, 12.1)).verdict == "violated"


def test_a_machine_that_falls_behind_from_the_start_does_not_pass_by_arriving_late():
    run = Flown(CARTS, mission=[{"go_to": 12, "speed": 1}, {"hold": 1}], duration=30)
    assert run.result().verdict == "inside_bound"
    x = run.trajectory.x.copy()
    on_the_way = x[:, 0, 0] < 11
    x[on_the_way, 1] = x[on_the_way, 1] / 2 - 3 * (x[on_the_way, 0] > 1e-3)
    result = run.result(x=x)
    assert result.verdict == "violated" and "agent 2 was" in result.reason, result.reason


def test_a_machine_that_never_moves_does_not_pass():
    run = flown(16)
    assert run.result(x=np.full_like(run.trajectory.x, 9.0)).exit_status == 1


@pytest.mark.parametrize(
    "faults",
    [
        {"events": [{"at": 7, "restart": 1}]},
        {"events": [{"at": 7, "change": 2, "objective": {"type": "quadratic", "center": 3}}]},
        {"loss": 0.2},
    ],
)
def test_a_healthy_fleet_with_faults_is_not_blamed(faults):
    result = Flown(WAVING, faults=faults, duration=28).result()
    assert result.exit_status == 0, result.reason


def test_a_robot_may_leave_its_path_only_to_keep_clear_of_something():
    """The bound is set by hand, below the detour, so that this does not depend on its size."""
    robot = {"drive": "holonomic", "max_speed": 0.6, "radius": 0.1, "simulated": True}
    agents = [
        {"objective": {"type": "quadratic", "center": [0, 0]}, "offset": [0, y]}
        | {"robot": robot | {"pose": [0, y, 0]}}
        for y in (0, 3)
    ]
    obstacles = [{"center": [6, 0.05], "radius": 0.2}]
    base = {"graph": "path", "period": 0.05, "agents": agents, "obstacles": obstacles}
    run = Flown(base, mission=[{"go_to": [8, 0], "speed": 0.3, "within": 0.05}], duration=40)
    with mock.patch.object(type(run.certificate), "moving_bounds", lambda *_: np.full(2, 0.1)):
        result = run.result()
        astray = run.result(x=pushed(run, 14, 14.2, 0.3))
    assert result.agent_moving_error[0] > 0.2
    assert (result.exit_status, result.steps[0].done) == (0, True), result.reason
    assert "had to keep clear of something" in result.warnings[-1]
    assert astray.verdict == "violated"


@pytest.mark.slow
def test_a_robot_that_waits_for_lost_messages_fails_but_has_violated_nothing():
    robot = {"drive": "holonomic", "max_speed": 0.6, "radius": 0.1}
    base = journeys(*(([x, 0, 0], [x, 0], robot) for x in (0, 0.6)))
    changes = {"mission": [{"go_to": [6, 0], "speed": 0.1, "within": 0.05}], "duration": 90}
    assert Flown(base, **changes).result().verdict == "inside_bound"
    result = Flown(base, faults={"loss": 0.7}, **changes).result()
    assert (result.verdict, result.exit_status) == ("unknown", 1)
    assert "lost messages" in result.reason


@cache
def driven(shape):
    """Two differential drives, whose bound while moving is metres wide."""
    robot = {"max_speed": 0.4, "max_turn_rate": 2, "look_ahead": 0.1, "radius": 0.1}
    times = np.linspace(0, 30 if shape == "one round" else 60, 13)
    way = times / 10 + 0j if shape == "line" else -0.5j * (np.exp(2j * np.pi * times / 30) - 1)
    curve = {"times": (times + 3).tolist(), "values": np.c_[way.real, way.imag].tolist()}
    cost = {"objective": {"type": "quadratic", "center": curve}}
    return Flown(journeys(*(([-0.1, y, 0], [0, y], robot, cost) for y in (0, 3))), duration=55)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "since", "pace"),
    [("line", 20, 0), ("line", 47, 0), ("line", 20, 0.6), ("circle", 20, 0), ("one round", 0, 0)],
)
def test_a_robot_that_does_not_keep_up_fails_inside_its_bound(shape, since, pace):
    run = driven(shape)
    assert run.result().verdict == "inside_bound"
    x, poses = run.trajectory.x.copy(), run.trajectory.poses.copy()
    first = np.searchsorted(run.trajectory.times, since)
    for series in (x, poses):
        series[first:, 0] = series[first, 0] + pace * (series[first:, 0] - series[first, 0])
    result = run.result(x=x, poses=poses)
    assert result.moving_error < result.agent_moving_epsilon[0]
    assert (result.verdict, result.exit_status) == ("stalled", 1)
    assert result.reason.startswith("Agent 1 did not keep up")


def led(leader, folder, duration, stuck=False):
    base = CARTS | {"plant": {"A": -1, "B0": 1, "sector": [0.9, 1.1]}, "input_limit": 10}
    orders = {0.5: {"follow": {"topic": "/leader"}, "speed": 0.5}}
    run = Flown(base, orders, leader, mission=[{"hold": 99}], duration=duration)
    if stuck:
        run.trajectory.x[:, 1] = 0
    return api.analyze(bags.write_bag(folder / "bag", run.lines()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "leader",
    [
        lambda time: 0.4 * max(time - 18, 0),
        lambda time: 0.4 * max(time - 15, 0),
        lambda time: 0.03 * max(time - 12, 0) ** 2,
        lambda time: 0.2 * np.sin(2 * time),
        lambda time: 0.03 * np.random.default_rng(round(100 * time)).normal(),
    ],
    ids=["just started", "started", "gathers speed", "swings", "noisy"],
)
def test_a_lag_behind_an_outside_pose_is_no_stall(leader, tmp_path):
    result = led(leader, tmp_path, 20)
    assert result.verdict == "inside_bound", result.reason


@pytest.mark.slow
def test_a_machine_does_not_pass_by_waiting_for_the_leader_to_come_back(tmp_path):
    def there_and_back(time):
        return np.interp(time, [2, 10, 18], [0, 1, 0])

    assert led(there_and_back, tmp_path / "healthy", 30).verdict == "inside_bound"
    result = led(there_and_back, tmp_path / "stuck", 30, stuck=True)
    assert result.verdict == "stalled" and result.reason.startswith("Agent 2 did not keep up")


@pytest.mark.slow
def test_a_pose_that_leaves_the_certified_region_is_the_cause(tmp_path):
    result = led(lambda time: 0.4 * time, tmp_path, 30)
    assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
    assert result.reason.startswith("The leader's pose ended at (12)") and "region" in result.reason


@mock.patch.object(simulator, "KEPT_NUMBERS", 200)
def test_a_thinned_simulation_has_the_same_verdict():
    result = Flown(WAVING, mission=[{"within": 0.05, "hold": 1}], duration=26).result()
    assert len(result.sample_times) < len(result.times) / 5
    assert (result.verdict, result.steps[0].done) == ("inside_bound", True), result.reason


def test_the_fleets_clock_stands_still_in_a_stop(tmp_path):
    """The run is as simulated, with three seconds put in at 7 s in which nothing runs."""
    lines = [replace(n, time=n.time + 3) if n.time > 7 else n for n in flown().lines()]
    result = api.analyze(bags.write_bag(tmp_path / "bag", bags.stopped(7.02, 10.02, lines)))
    assert result.verdict == "inside_bound", result.reason
    assert result.moving_error == pytest.approx(flown().result().moving_error, abs=0.01)


def test_an_agent_whose_clock_is_behind_is_allowed_for(tmp_path):
    late = 0.16
    lines = [replace(n, time=n.time + late * (n.agent == 2)) for n in flown().lines()]
    result = api.analyze(bags.write_bag(tmp_path / "bag", lines))
    assert result.clock_skew == pytest.approx(late, abs=0.01)
    assert result.agent_moving_error[1] > flown().result().agent_moving_error[1] + 0.05
    assert result.verdict == "inside_bound", result.reason


def test_an_allocation_follows_its_load():
    agents = [PLANTS["agents"][0] | {"demand": CURVE}, PLANTS["agents"][1]]
    run = Flown(PLANTS, agents=agents, duration=6)
    result = run.result()
    load = run.scenario.agents[0].curves["demand"].at(result.times)
    np.testing.assert_allclose(result.goals[..., 0], load * [0.75, 0.25], atol=1e-6)
    late = abs(run.trajectory.x.sum(axis=1) - load)[result.run.steady]
    assert result.imbalance == pytest.approx(late.max())
    assert result.optimal_price == pytest.approx(0.75 * load[-1])
    assert result.price == pytest.approx(result.optimal_price, abs=0.1)
    assert result.plot("states").axes[0].get_ylabel() == "power (MW)"
    lines = {line.get_label(): line.get_ydata() for line in result.plot("supply").axes[0].lines}
    np.testing.assert_allclose(lines["demand"], load[:, 0], atol=1e-12)

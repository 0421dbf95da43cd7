"""A tracker of the user's runs under the limits, the guards and the safety filter."""

import json

import numpy as np
import pytest
from support.own_parts import EXAMPLES, fleet, named
from support.scenarios import inline_cli, shipped, write_scenario

from robustcoord_ros import api
from robustcoord_ros.methods import Agents, make_law


@pytest.mark.slow
def test_the_example_reaches_the_optimum_and_its_report_names_its_parts(tmp_path):
    result = api.simulate(api.load(EXAMPLES / "own_motors.yaml"), out=tmp_path / "out")
    assert (result.verdict, result.exit_status) == ("converged", 0)
    np.testing.assert_allclose(result.x[-1], 2, atol=0.03)
    parts = ["the optimiser extra.py:Extra", "the tracker pid.py:Pid of every agent"]
    found = result.to_dict()
    assert (found["unproved_parts"], found["remaining_claims"]) == (parts, [])
    page = result.report.read_text()
    assert all(part in page and part in result.reason for part in parts)
    assert "Certified sector" not in page and "Certified delay margin" not in page


def test_an_input_is_clipped_to_the_limit():
    scenario = api.build(**fleet(tracker=named("Relay"), input_limit=0.5, duration=1))
    commanded = api.simulate(scenario).run.commanded
    assert abs(commanded).max() == 0.5


@pytest.mark.parametrize("tracker", [named("Relay"), pytest.param("lqg", marks=pytest.mark.slow)])
def test_a_resume_forgets_that_the_input_was_clipped(tracker):
    scenario = api.build(**fleet(tracker=tracker))
    law = make_law(api.certify(scenario), Agents.of(scenario))
    law.start(scenario.y0)
    law.step(scenario.y0 + 100, scenario.y0, law.flows)
    assert law.saturated
    law.resume(scenario.y0)
    law.step(scenario.y0, scenario.y0, law.flows)
    assert not law.saturated


def test_the_tolerance_stays_when_the_optimum_returns_to_the_start():
    agents = [{"objective": {"type": "quadratic", "center": center}} for center in (0, 4)]
    change = {"at": 4, "change": 2, "objective": {"type": "quadratic", "center": 0}}
    data = fleet(agents=agents, graph={"type": "path"}, faults={"events": [change]})
    result = api.simulate(api.build(**data))
    assert result.bounds.target[-1] == pytest.approx(0.02 * 2 * np.sqrt(2))


def test_a_guard_stops_a_tracker_that_runs_away():
    scenario = api.build(**fleet(tracker=named("Proportional", gain=-5), range=[-6, 6]))
    result = api.simulate(scenario)
    assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
    assert "The range guard of agent 1 stopped the fleet" in result.reason
    assert 1 <= (abs(result.x) > 6).sum() <= 2  # it trips on the second sample outside


def test_a_tracker_that_is_too_slow_has_not_converged():
    result = api.simulate(api.build(**fleet(tracker=named("Proportional", gain=0.3))))
    assert abs(result.x[-1] - 1.9).max() > 0.02 * 2.9
    assert (result.verdict, result.exit_status) == ("not_converged", 1)


@pytest.mark.slow
def test_beside_a_users_tracker_the_other_agents_keep_their_own_bounds():
    data = fleet(tracker=None, sensor={"noise": 0.001})
    data["agents"][1]["tracker"] = named("Proportional")
    scenario = api.build(**data)
    certificate = api.certify(scenario)
    assert certificate.unproved_parts == ["the tracker own_parts.py:Proportional of agent 2"]
    bounds = certificate.tracking_bounds()
    assert np.isnan(bounds).tolist() == [False, True, False, False]
    assert certificate.remaining_claims[:2] == [
        "the optimiser's estimates tend to the optimum",
        f"the steady error of agents 1, 3 and 4 is at most {bounds[0]:.3g}",
    ]
    result = api.simulate(scenario, certificate)
    assert result.verdict == "converged"
    assert (abs(result.x[-50:, [0, 2, 3]] - 1.9) <= bounds[0]).all()


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("raises", "raised ZeroDivisionError: division by zero (own_parts.py, line "),
        ("nan", "failed: its input holds NaN or has diverged"),
        ("size", "failed: its input has 2 entries, and needs 1"),
        ("none", "failed: its input must be real numbers, and is None"),
        ("text", "failed: its input must be real numbers, and is 'up'"),
        ("complex", "failed: its input must be real numbers, and is 1j"),
    ],
)
def test_a_failure_stops_the_fleet_and_keeps_the_json_whole(tmp_path, how, cause):
    data = fleet()
    data["agents"][2]["tracker"] = named("FailsLater", how=how)
    done = inline_cli("simulate", write_scenario(tmp_path, data), "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"]) == (1, "assumption_broken")
    assert f"the tracker own_parts.py:FailsLater {cause}" in result["reason"]
    assert result["broken_assumptions"][0]["agents"] == [3]
    assert result["duration"] == pytest.approx(0.22)
    assert "a line for the user" in done.stderr


@pytest.mark.slow
def test_robots_keep_clear_of_each_other_whatever_their_tracker_asks(no_steering):
    scenario = api.build(**shipped("templates/robots", tracker=named("Ram"), duration=12))
    certificate = api.certify(scenario)
    assert certificate.summary()["collision_free"] is True
    assert "the robots do not collide, as far as their poses are true" in (
        certificate.remaining_claims
    )
    result = api.simulate(scenario, certificate)
    assert 0 < result.min_clearance < 0.05
    assert result.exit_status == 1

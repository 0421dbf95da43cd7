"""The stored tracking certificate: what it covers, and that no edit gets past its check."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support.edits import JUNK, assert_refused, places
from support.scenarios import inline_cli

from robustcoord_ros import api
from robustcoord_ros.methods import Certificate, recheck, verify
from robustcoord_ros.model.machine import Box
from robustcoord_ros.reading import scenario_from_dict

DATA = Path(__file__).parents[1] / "data" / "v2" / "tracking"
TEXT = (DATA / "motors.json").read_text()


def motors(**changes):
    return yaml.safe_load((DATA / "motors.yaml").read_text()) | changes


def with_agent(**changes):
    data = motors()
    data["agents"][0] |= changes
    return data


def test_the_stored_format_verifies_runs_and_is_written_back():
    c, scenario = Certificate.from_json(TEXT), scenario_from_dict(motors())
    assert verify(c, scenario) is None and c.to_json() == TEXT
    assert verify(c, scenario_from_dict(json.loads(json.dumps(scenario.to_dict())))) is None
    result = api.simulate(scenario, c, duration=6)
    assert result.verdict == "inside_bound" and result.to_dict()["method"] == "tracking"
    assert (abs(result.x[result.sample_times >= 5, :, 0] - 2) <= c.agent_epsilon).all()


@pytest.mark.slow
def test_a_slow_network_only_slows_the_fleet():
    c, late = Certificate.from_json(TEXT), {"delay": 0.4, "jitter": 0.2, "loss": 0.3}
    scenario = scenario_from_dict(motors(faults=late))
    early, later = (api.simulate(scenario, c, duration=seconds) for seconds in (2.5, 20))
    assert (early.verdict, later.verdict) == ("not_settled", "inside_bound")
    assert abs(later.run.commanded).max() < 10 and not later.run.breaches


@pytest.mark.slow
def test_an_optimum_that_moves_out_of_the_region_is_no_success():
    def result(center):
        change = {"at": 1, "change": 1, "objective": {"type": "quadratic", "center": center}}
        scenario = scenario_from_dict(motors(faults={"events": [change]}))
        return api.simulate(scenario, Certificate.from_json(TEXT), duration=5)

    assert result(1).verdict == "inside_bound"
    far = result(45)
    assert (far.verdict, far.exit_status) == ("assumption_broken", 1)
    assert "certified region" in far.reason and abs(far.x).max() < 15


def test_verify_shows_the_budget_and_it_adds_up():
    shown = json.loads(inline_cli("verify", DATA / "motors.json", "--json").stdout)
    totals = [sum(budget.values()) for budget in shown["error_budget"]]
    assert totals == pytest.approx(shown["agent_epsilon"], rel=1e-5)
    assert shown["epsilon"] == pytest.approx(np.linalg.norm(totals), rel=1e-5)
    assert shown["method"] == "tracking" and min(shown["tube"]) > max(totals)


def edited(path, change):
    entries = place = json.loads(TEXT)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for parent in parents:
        place = place[parent]
    place[last] = (np.array(place[last]) * change).tolist() if type(change) is float else change
    return Certificate.from_json(json.dumps(entries))


@pytest.mark.parametrize(
    ("path", "change"),
    [
        *((claim, 0.999) for claim in ("epsilon", "delay_epsilon", "agent_epsilon")),
        ("delay_margin", 1.01),
        ("decay_rate", 1),
        ("epsilon", None),
        ("period", 2.0),
        ("penalty", [[0]]),
        ("sector", [0.1, 5]),
        ("sector", [0.8, 0.9]),
        ("optimum", [100]),
        ("optimum_radius", None),
        ("tracker_of_agent", [2, 1, 0]),
        ("trackers.0.delay", 1.5),
        ("trackers.0.gains.K", -1.0),
        ("trackers.0.gains.K", 3.0),
        ("trackers.0.gains.N", 1.001),
        ("trackers.0.gains.N", 1 + 1e-10),
        ("trackers.0.assumptions.A", [[0, 1], [0, -1e12]]),
        ("trackers.0.assumptions.output_range.high", [1]),
        ("trackers.0.gains.M", [[0.01]]),
        ("trackers.0.gains.smoothing", 1),
        ("trackers.0.governor.rate", 3.0),
        ("trackers.0.governor.rate", None),
        ("trackers.0.governor.start", [None] * 3),
        ("trackers.0.governor.start", -1.0),
        ("trackers.0.assumptions.input_limits.high", [1]),
        ("trackers.0.assumptions.sector", [0.5, 1.2]),
        ("trackers.0.assumptions.sector", [1, 0.7]),
        ("trackers.0.assumptions.noise", [-0.001]),
        *((f"trackers.0.assumptions.{key}", 1.1) for key in ("lag", "additive", "step", "error_A")),
    ],
)
def test_the_mathematics_refuses_an_edit_even_with_a_fresh_checksum(path, change):
    reason = verify(edited(path, change).sealed())
    assert reason and "checksum" not in reason


@settings(max_examples=250)
@given(st.sampled_from(list(places(json.loads(TEXT)))), st.sampled_from(JUNK))
def test_any_one_change_is_refused_without_a_crash(path, junk):
    assert_refused(TEXT, path, junk)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (motors(period=0.02), "period"),
        (motors(method="paper"), "Assumption 1"),
        (motors(sensor={"step": 0.003068, "noise": 0.01}), "sensor"),
        (motors(input_limit=5), "input limit"),
        (motors(range=[-1, 1]), "`range`"),
        (motors(graph={"type": "path", "weight": 1e12}), "penalty"),
        (motors(input_limit={"low": 0, "high": 10}), "input limit"),
        (motors(design={"delay": 0.02}), "design.delay"),
        (motors(design={"survive_loss": True}), "disconnect"),
        (motors(actuator={"type": "dead_zone", "width": 0.1}), "additive"),
        (motors(plant={"C": [[1, 0]], "sector": [0.7, 1], "lag": 0.01}), "lag"),
        (motors(plant={"C": [[1, 0]], "sector": [0.6, 1]}), "sector"),
        (motors(agents=motors()["agents"][::-1]), "another plant"),
        (motors(agents=motors()["agents"][:2]), "3 agents"),
        (with_agent(x0=[14, 0]), "region"),
        (with_agent(x0=[0, 50]), "from rest"),
        (with_agent(offset=1), "offsets"),
        (with_agent(objective={"type": "quadratic", "center": 45}), "region"),
    ],
)
def test_another_scenario_is_refused(data, words):
    try:
        reason = verify(Certificate.from_json(TEXT), scenario_from_dict(data))
    except api.InputError as error:
        reason = str(error)
    assert words in reason


def test_another_graph_cost_or_place_of_rest_is_covered():
    c = Certificate.from_json(TEXT)
    data = with_agent(x0=[1, 0], objective={"type": "quadratic", "weight": 3, "center": 0})
    scenario = scenario_from_dict(data | {"graph": "complete"})
    assert recheck(c, scenario) is None
    assert verify(c.restated_for(scenario).sealed(), scenario) is None
    assert c.restated_for(scenario).optimum == pytest.approx(11 / 6)
    assert c.epsilon_for([1.0], 3) == pytest.approx(c.epsilon)
    assert c.epsilon_for([1.0], 2) < c.epsilon and c.epsilon_for([14.9], 3) is None


def test_a_certificate_that_states_another_optimum_is_not_verified_for_the_scenario(tmp_path):
    other = edited("optimum", [1.5]).sealed()
    assert verify(other) is None
    assert "states the optimum [1.5]" in verify(other, scenario_from_dict(motors()))
    (path := tmp_path / "other.json").write_text(other.to_json())
    done = inline_cli("verify", path, "--scenario", DATA / "motors.yaml")
    assert done.returncode == 1 and "states the optimum [1.5]" in done.stdout
    mended = api.certify(scenario_from_dict(motors(certificate=str(path))))
    assert verify(mended, scenario_from_dict(motors())) is None


@pytest.mark.parametrize(("room", "kept"), [(None, None), (1.001, True), (0.999, False)])
def test_it_says_whether_the_range_is_proved_to_be_kept(room, kept):
    c = Certificate.from_json(TEXT)
    tracker = c.tracker(1)
    wide = tracker.governor.region
    region = Box(wide.low, np.r_[3.0, wide.high[1:]])
    tracker = replace(tracker, governor=replace(tracker.governor, region=region))
    high = 3 + room * tracker.tube if room else np.inf
    known = replace(tracker.assumptions, output_range=Box(np.array([-np.inf]), np.array([high])))
    c = replace(c, trackers=(replace(tracker, assumptions=known), *c.trackers[1:]))
    assert c.summary()["keeps_range"] == [kept, True, True]
    said = [text for _, text in c.describe() if "`range`" in text]
    assert ["not proved" not in text for text in said] == [kept] * bool(room) + [True, True]


def test_a_measured_start_is_checked():
    c, machine = Certificate.from_json(TEXT), scenario_from_dict(motors()).agents[0].machine
    assert c.start_refusal(1, machine, np.array([1.0])) is None
    assert "outside the certified region" in c.start_refusal(1, machine, np.array([30.0]))

"""Friction, a load, gravity, backlash, dead time and an operating point, with declared models."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench_loop import against_pid, drive
from support.bench_machines import family, final_error, settling_time
from support.certificates import certified
from support.edits import JUNK, assert_refused, places
from support.machines import geared, heater, pair
from support.scenarios import inline_cli, write_scenario

from robustcoord_ros import api
from robustcoord_ros.methods import Certificate, certify, recheck, verify, worst_agent_errors
from robustcoord_ros.methods.tracking.trackers.compensator import CompensatorRows
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.reading import scenario_from_dict

pytestmark = pytest.mark.slow

ARM = geared(
    gravity={"amplitude": 2, "error": 0.1}, backlash=0.035, load=0.05, dead_time=[0, 0.002]
)
LINK = (0.002, 0.028)


def with_plant(data, **changes):
    return data | {"plant": data["plant"] | changes}


def printed(tmp_path, data):
    (tmp_path / "stored.json").write_text(certified(data)[1].to_json())
    stored = data | {"certificate": "stored.json"}
    return inline_cli("certify", write_scenario(tmp_path, stored)).stdout


@pytest.mark.parametrize(("kind", "data"), [("backlash", geared()), ("arm", ARM)])
def test_a_motor_that_sticks_arrives(kind, data):
    scenario, c = certified(data)
    assert verify(c, scenario) is None
    for errors in drive(scenario, c, [family(kind), family(kind)], 4, LINK):
        assert final_error(errors) < 0.03 and settling_time(errors, 0.05) < 1.5


def test_friction_that_is_declared_as_a_dead_zone_is_compensated_too():
    actuator = {"type": "dead_zone", "width": 0.85, "base": {"type": "unknown"}}
    scenario, c = certified(geared(friction=0), actuator=actuator)
    assert c.agent_epsilon[0] < 0.64
    for errors in drive(scenario, c, [family("backlash"), family("friction")], 4, LINK):
        assert final_error(errors) < 0.03
    assert api.simulate(scenario, c, duration=3).error[-1] < 0.03


def test_a_heater_arrives_without_overshoot_and_follows_a_room_that_warms():
    scenario, c = certified(heater())
    machines = [family("heater"), family("heater")]

    def warm(time, _):
        machines[0].room = 21 + 3 * (time > 900)

    for errors in drive(scenario, c, machines, 2400, (0, 0.03), warm):
        assert settling_time(errors[:450], 0.5) < 550 and final_error(errors) < 0.1
        assert max(error for _, error in errors[:450]) < 0.5
    assert scenario.safety.command_timeout == 10 and c.delay_margin == 0.03
    assert c.start_refusal(1, scenario.agents[0].machine, np.array([17.0])) is None


def test_an_operating_point_only_shifts_the_run():
    point = {"input": 30, "output": 42}
    scenario, c = certified(heater(operating_point=point, load=0))
    assert scenario.y0 == pytest.approx(21)
    result = api.simulate(scenario, c)
    assert result.verdict == "inside_bound" and abs(result.x[-1] - 46).max() < 0.1
    assert result.run.commanded[-20:].mean() == pytest.approx(25 / 0.7, rel=0.05)


def test_each_effect_has_its_line_in_the_budget(tmp_path):
    budget = certified(ARM)[1].summary()["error_budget"][0]
    assert sum(budget.values()) == pytest.approx(certified(ARM)[1].agent_epsilon[0], rel=1e-5)
    causes = ("friction", "gravity", "backlash", "load", "dead_time", "compensator")
    assert min(budget[cause] for cause in causes) > 0
    text = printed(tmp_path, heater())
    assert re.search(r" 0 +0%.*plant.load", text) and "plant.operating_point" in text
    assert "with an integrator" in text and "estimated and not proved" in text


@pytest.mark.parametrize("data", [ARM, geared(), heater()])
def test_the_worst_case_found_is_below_the_bound_and_near_it(data):
    scenario, c = certified(data)
    assert 1 <= c.agent_epsilon[0] / worst_agent_errors(scenario, c)[0] < 2.2


def test_the_true_error_is_within_its_bound_whenever_the_reading_rests():
    scenario, c = certified(ARM)
    shown, machine, seen = c.summary(), family("arm"), []

    def note(*_):
        if abs(machine.read() - 2) <= shown["resting_band"][0]:
            seen.append(abs(machine.true() - 2))

    drive(scenario, c, [machine, family("arm")], 6, LINK, note)
    assert (
        len(seen) > 50 and shown["resting_band"][0] < max(seen) <= shown["resting_error"][0] < 0.06
    )


def test_a_compensator_keeps_its_limit_whatever_it_reads():
    own = certified(ARM)[1].tracker(1).compensator
    rows, rng = CompensatorRows(own, 0.0, 50), np.random.default_rng(0)
    sizes = np.r_[np.geomspace(1e-6, 1e6, 48), np.inf, np.nan][:, None]
    with np.errstate(all="ignore"):
        signals = (rng.normal(size=(10, 3, 50, 1)) * sizes).repeat(30, axis=0)
        added = [rows.step(*each) for each in signals]
    assert abs(np.array(added)).max() == own.limit


@pytest.mark.parametrize("integrator", [True, False])
def test_the_user_chooses_the_integrator(integrator, tmp_path):
    data = geared() | {"design": {"delay": 0.028, "integrator": integrator}}
    scenario, c = certified(data)
    design = c.summary()["tracker"][0]
    assert (design["integrator"], design["compensator"]) == (integrator, None)
    assert ("no integrator" in printed(tmp_path, data)) != integrator
    assert "design.integrator" in recheck(certified(geared())[1], scenario)
    auto = scenario_from_dict(data | {"design": {"delay": 0.028, "integrator": "auto"}})
    assert auto.to_dict() == scenario_from_dict(geared()).to_dict()


def test_a_pid_is_proved_and_runs_as_it_is_written():
    gains = {"kp": 4, "ki": 5, "kd": 0.15}
    scenario, c = certified(geared(), tracker={"type": "pid", **gains})
    assert verify(Certificate.from_json(c.to_json()), scenario) is None
    assert worst_agent_errors(scenario, c)[0] <= c.agent_epsilon[0]
    law, before, integral = TrackerRows(c.tracker(1), 1), 0.0, 0.0
    law.start(np.zeros((1, 1)))
    for reading in np.random.default_rng(0).uniform(-0.1, 0.1, 20):
        law.step(np.array([[reading]]), np.array([[0.05]]))
        expected = 4 * (0.05 - reading) + 5 * integral - 0.15 * (reading - before) / 0.02
        assert law.inputs.item() == pytest.approx(expected)
        before, integral = reading, integral + 0.02 * (0.05 - reading)
    other = scenario_from_dict(geared() | {"tracker": {"type": "pid", **gains, "kp": 4.1}})
    assert "other PID gains" in verify(c, other)
    assert "tracker pid, not lqg" in verify(c, scenario_from_dict(geared()))
    assert "tracker lqg, not pid" in verify(certified(geared())[1], scenario)


def test_a_pid_that_is_refused_gets_gains_that_pass():
    reason = certified(heater(), tracker={"type": "pid", "kp": 40, "ki": 0.2})[1].reason
    assert "unstable" in reason
    reason = certified(heater(), tracker={"type": "pid", "kp": 8, "ki": 0.05})[1].reason
    gains = {term: float(value) for term, value in re.findall(r"(k[pid]): ([\d.]+)", reason)}
    assert certified(heater(), tracker={"type": "pid", **gains})[1].certified


@pytest.mark.parametrize(
    ("tracker", "words"),
    [
        ("pid", "needs its gains"),
        ({"type": "pid", "kp": "high"}, "tracker.kp"),
        ({"type": "pid", "kp": [1, 2]}, "tracker.kp"),
        ({"type": "pid", "kp": 1, "kf": 1}, "kf"),
    ],
)
def test_bad_gains_are_named(tracker, words):
    with pytest.raises(api.InputError, match=words):
        scenario_from_dict(geared() | {"tracker": tracker})


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (heater(15), "can hold outputs from 21 to 91"),
        (heater(dead_time=400), "plant.dead_time spans too many periods"),
        (heater(operating_point={"input": 120}), "operating_point.input is outside"),
        (geared(backlash=0.03) | {"sensor": {"matrix": [[1, 0], [0, 1]]}}, "plant.backlash needs"),
        (geared(friction=9), "can take 9 of an input that gives 7.6"),
    ],
)
def test_a_refusal_says_what_the_user_can_do(data, words):
    reason = certify(scenario_from_dict(data)).reason
    assert words in reason and "raise the input limit" not in reason


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        (ARM, {"friction": 1.0}, "plant.friction"),
        (ARM, {"gravity": 2.2}, "plant.gravity"),
        (ARM, {"backlash": 0.04}, "plant.backlash"),
        (ARM, {"load": 0.06}, "plant.load"),
        (ARM, {"dead_time": 0.003}, "plant.dead_time"),
        (ARM, {"operating_point": {"input": 0.1}}, "plant.operating_point"),
        (heater(), {"dead_time": 8}, "plant.dead_time"),
        (heater(), {"operating_point": {"output": 22}}, "plant.operating_point"),
    ],
)
def test_a_machine_beyond_the_certified_one_is_refused(base, changes, words):
    assert words in verify(certified(base)[1], scenario_from_dict(with_plant(base, **changes)))


@settings(max_examples=40, deadline=None)
@given(st.data())
def test_any_one_change_to_the_file_is_refused_without_a_crash(data):
    text = certified(ARM)[1].to_json()
    stored = json.loads(text)
    assert stored["format"] == 5 and Certificate.from_json(text).to_json() == text
    own = [path for path in places(stored) if path[0] == "trackers"]
    assert_refused(text, data.draw(st.sampled_from(own)), data.draw(st.sampled_from(JUNK)))


def test_a_heater_whose_room_is_declared_as_a_disturbance_arrives_with_a_useless_bound(tmp_path):
    room = {"type": "disturbed", "amplitude": 31, "base": {"type": "unknown"}}
    data = heater(operating_point={}, load=0) | {"actuator": room, "range": [15, 70]}
    for agent in data["agents"]:
        agent["x0"] = [21, 0]
    for errors in drive(*certified(data), [family("heater"), family("heater")], 2000, (0, 0.03)):
        assert final_error(errors) < 0.1
    assert "the bound is useless for agent 1" in printed(tmp_path, data)
    assert "useless" not in printed(tmp_path, heater()) + printed(tmp_path, geared())


def test_a_heater_that_is_too_uncertain_for_an_integrator_still_arrives():
    data = heater(sector=[0.82, 1.18], error={"A": [[0, 0], [7e-5, 0.011]]}, load=12)
    scenario, c = certified(data)
    assert c.summary()["tracker"][0]["compensator"]
    for errors in drive(scenario, c, [family("heater"), family("heater")], 2400, (0, 0.03)):
        assert final_error(errors) < 0.1


@pytest.mark.parametrize(("kind", "seed"), [("load", 101), ("sticky", 102), ("heater", 103)])
def test_identify_certify_and_run_do_as_well_as_a_pid(kind, seed):
    _, ours, pid = against_pid(kind, seed)
    error, seconds = (0.1, 1.5 * pid.seconds) if kind == "heater" else (0.03, 1.5)
    assert ours.error < error and ours.seconds <= min(seconds, 1.5 * pid.seconds)


def test_a_gain_that_varies_acts_on_the_input_that_holds_the_load():
    sagging = {"type": "switching_gain", "low": 0.95, "high": 1.05, "omega": 6}
    data = geared(friction=0, operating_point={"input": 3}) | {"actuator": sagging}
    scenario, c = certified(data, design={"delay": 0.028, "integrator": False})
    result = api.simulate(scenario, c, duration=4)
    assert c.agent_epsilon[0] / 4 < abs(result.x[-50:] - 2).max() <= c.agent_epsilon[0]
    assert c.agent_epsilon[0] / 1.6 < worst_agent_errors(scenario, c)[0] <= c.agent_epsilon[0]


def test_vertices_that_would_underflow_prove_nothing():
    tracker = certified(geared())[1].tracker(1)
    tiny = replace(tracker.polytope, vertices=1e-170 * tracker.polytope.vertices)
    assert "polytope proves no bound" in replace(tracker, polytope=tiny).proof_refusal()


def test_gains_whose_rounding_moves_the_rest_are_refused():
    plant = {"A": -1, "B0": 1, "sector": [1, 1]}
    tracker = certified(pair(plant, 5, period=0.02, design={"delay": 0}))[1].tracker(1)
    K = tracker.gains.K * [1, 0.5]
    gains = replace(tracker.gains, K=K, L=np.ones((1, 1)), T=np.full((1, 1), 2.0**53 + 2))
    assert "rest at its reference" in replace(tracker, gains=gains).proof_refusal()

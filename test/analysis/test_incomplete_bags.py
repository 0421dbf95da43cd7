"""Bags that lack something, or whose clocks disagree: what is reported, and what is not."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.bags import (
    DATE,
    certificate_for,
    certificate_line,
    event,
    fleet_lines,
    healthy,
    records,
    scenario_with,
    simulated,
    until,
    write_bag,
    write_records,
)

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import certify
from robustcoord_ros.nodes.controller.controller import Controller
from robustcoord_ros.reading import load_scenario


def without(*kinds):
    return [line for line in healthy()[3] if line.kind not in kinds]


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def expected():
    scenario, certificate, trajectory, _ = healthy()
    return assess(trajectory, scenario, certificate)


def test_without_the_scenario_the_certificate_gives_the_verdict(tmp_path, expected):
    bag = write_bag(tmp_path / "bag", without("scenario"))
    result = analyze(bag)
    assert result.verdict == "inside_bound"
    assert result.steady_error == pytest.approx(expected.steady_error, abs=1e-9)
    assert warned(result, "--scenario")
    assert analyze(bag, healthy()[0]).warnings == []


def test_with_neither_there_are_states_but_no_verdict(tmp_path, expected):
    bag = write_bag(tmp_path / "bag", without("scenario", "certificate"))
    result = analyze(bag)
    assert (result.verdict, result.exit_status) == ("unknown", 0)
    assert result.optimum is result.steady_error is result.epsilon is None
    assert (result.x == expected.x).all()

    named = analyze(bag, healthy()[0])
    assert (named.verdict, named.epsilon) == ("inside_bound", pytest.approx(expected.epsilon))


@pytest.mark.parametrize("kind", ["state", "measurement"])
def test_one_topic_for_each_agent_is_enough(tmp_path, expected, kind):
    lines = [line for line in healthy()[3] if line.kind in (kind, "certificate")]
    result = analyze(write_bag(tmp_path / "bag", lines))
    assert result.verdict == "inside_bound"
    assert result.steady_error == pytest.approx(expected.steady_error, abs=1e-9)
    assert warned(result, "no diagnostics")


def test_started_late(tmp_path):
    lines = [line for line in healthy()[3] if line.time >= 10 or line.kind == "certificate"]
    lines = [replace(line, time=max(line.time, 10)) for line in lines]
    result = analyze(write_bag(tmp_path / "bag", lines))
    assert result.verdict == "inside_bound"
    assert result.times[-1] == pytest.approx(20)
    assert warned(result, "began after")
    assert np.isnan(result.bounds.envelope).all()


def test_a_late_recorder_is_handed_old_events_in_their_order(tmp_path):
    past = [event(0, 2, "started"), event(1, 0, "stop"), event(14, 0, "resume")]
    past += [event(2, 2, "objective_changed", '{"type": "quadratic"}'), event(3, 2, "started")]
    found = records([*healthy()[3][:2], *past, *(n for n in healthy()[3] if n.time >= 20)])
    heard = [(max(log, (DATE + 20) * 10**9), *rest) for log, *rest in found]
    result = analyze(write_records(tmp_path / "bag", heard))
    assert (result.verdict, result.run.breaches) == ("inside_bound", [])
    assert result.optimum == pytest.approx([-0.5, 0.5])


def test_a_fleet_that_never_moved(tmp_path):
    waiting = [n.but(status=1) for n in healthy()[3][:900] if n.kind == "measurement"]
    result = analyze(write_bag(tmp_path / "bag", [*healthy()[3][:2], *waiting]))
    assert result.reason.startswith("Agents 1, 2 and 3 held or fell silent from 0 s")


@pytest.mark.slow
def test_a_single_sample_still_gives_a_report(tmp_path):
    lines = until(0, healthy()[3])
    result = analyze(write_bag(tmp_path / "bag", lines), out=tmp_path / "out")
    assert result.verdict == "not_settled"
    assert "Not yet settled" in result.report.read_text()


def test_an_agent_that_was_not_recorded_has_not_left(tmp_path, expected):
    result = analyze(write_bag(tmp_path / "bag", [n for n in healthy()[3] if n.agent != 3]))
    assert result.verdict == "unknown"
    assert "lacks agent 3" in result.reason
    assert result.optimum == pytest.approx(expected.optimum)
    assert 0 < result.steady_error < expected.steady_error


def test_clocks_minutes_apart_and_one_set_during_the_run(tmp_path, expected):
    def skew(agent, time):
        return {1: -180.0, 2: 0.0, 3: 421.5 if time < 12 else 3.0}.get(agent, 77.0)

    result = analyze(write_bag(tmp_path / "bag", healthy()[3], skew=skew))
    assert abs(result.error - expected.error).max() < 1e-9
    assert (result.verdict, result.run.breaches) == ("inside_bound", [])
    assert warned(result, "clocks differ by up to 60")


def test_a_recorder_that_stalls_is_not_taken_for_a_clock_that_jumps(tmp_path, expected):
    def heard(log):
        """Busy from 10 s to 15 s, after which its queues hold only the middle of that time."""
        time = log / 1e9 - DATE
        return log if not 10 < time < 15 else (DATE + 15) * 10**9 * (12 < time < 13)

    found = [(heard(log), *rest) for log, *rest in records(healthy()[3]) if heard(log)]
    result = analyze(write_records(tmp_path / "bag", found))
    assert not warned(result, "clocks")
    assert np.interp(12.4, result.times, result.error) == pytest.approx(expected.error[310])


def test_repeats_and_nonsense_are_dropped(tmp_path, expected):
    lines = list(healthy()[3])
    states = [line for line in lines if line.kind == "state"]
    lines += states[::7]
    lines += [line.but(instance=8, x=np.array([np.nan, 1])) for line in states[-30:]]
    lines += [line.but(instance=9, x=np.ones(3)) for line in states[-30:]]
    result = analyze(write_bag(tmp_path / "bag", lines))
    assert (result.verdict, result.run.breaches) == ("inside_bound", [])
    assert {event.kind for event in result.run.events} == {"started", "run_ended"}
    assert result.steady_error == pytest.approx(expected.steady_error, abs=1e-9)
    assert warned(result, "60 messages of agents 1, 2 and 3 held NaN")


@pytest.mark.slow
def test_formation_offsets_are_found_without_the_scenario(tmp_path):
    data = healthy()[0].to_dict()
    agents = [agent | {"offset": [i, -2 * i]} for i, agent in enumerate(data["agents"])]
    plant = {"A": [[0, 0], [0, 0]], "B0": [[1, 0], [0, 1]], "sector": [0.6, 1]}
    scenario = scenario_with(agents=agents, plant=plant)
    certificate = certify(scenario)
    trajectory = simulated(scenario, certificate, 10)
    lines = fleet_lines(scenario, certificate, trajectory)
    for name, left_out in (("a", ()), ("b", ("scenario",)), ("c", ("measurement",))):
        result = analyze(write_bag(tmp_path / name, [n for n in lines if n.kind not in left_out]))
        assert abs(result.error - trajectory.error).max() < 1e-9
        assert abs(result.x - trajectory.x).max() < 1e-9


def test_an_edited_certificate_is_not_believed(tmp_path):
    data = json.loads(healthy()[1].to_json())
    for name, text in (("a", json.dumps(data | {"epsilon": 1e-9})), ("b", "{")):
        result = analyze(
            write_bag(tmp_path / name, [certificate_line(text), *without("certificate")])
        )
        assert (result.verdict, result.epsilon, result.exit_status) == ("uncertified", None, 1)


def test_a_certificate_for_another_gain_is_not_believed(tmp_path):
    lines = [line.but(gain_id=1) if line.kind == "state" else line for line in healthy()[3]]
    result = analyze(write_bag(tmp_path / "bag", lines))
    assert result.verdict == "uncertified"
    assert "another gain" in result.reason


def test_the_gain_id_is_the_controllers():
    scenario, proof = healthy()[0], certificate_for()
    own = scenario.agents[0]
    controller = Controller(
        1, {2: 1.0}, own.problem, proof, scenario.safety, own.machine, own.offset
    )
    assert proof.gain_id == controller.gain_id


def test_code_named_in_a_bag_is_never_imported(tmp_path):
    code = tmp_path / "cost.py"
    code.write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    spec = {"type": "python", "function": f"{code}:f", "mu": 1.1, "ell": 1.1}
    first, *rest = healthy()[3]
    data = json.loads(first.fields["data"])
    data["agents"][0]["objective"] = spec
    result = analyze(write_bag(tmp_path / "bag", [first.but(data=json.dumps(data)), *rest]))
    assert not (tmp_path / "imported").exists()
    assert warned(result, "never imported")
    assert result.verdict == "inside_bound"


def test_a_scenario_of_another_fleet_is_refused(tmp_path):
    bag = write_bag(tmp_path / "bag", healthy()[3][:200])
    for other in (load_scenario("five_agents"), scenario_with(graph="path")):
        with pytest.raises(InputError, match="give the scenario that this fleet ran"):
            analyze(bag, other)

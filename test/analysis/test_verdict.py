"""Each verdict, from bags and from simulations."""

import dataclasses
import json

import numpy as np
import pytest
from support.bags import (
    STEADY,
    certificate_for,
    diagnostics,
    event,
    fleet_lines,
    healthy,
    scenario_with,
    simulated,
    stopped,
    until,
    write_bag,
)

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.methods import certify

MOVED = {"type": "quadratic", "weight": 1.1, "center": [2, 3]}


@pytest.fixture
def verdict_of(tmp_path):
    bags = (tmp_path / str(number) for number in range(99))
    return lambda lines, **options: analyze(write_bag(next(bags), lines, **options))


def edited(change, *, agent=None, kinds=("measurement",), during=(0, np.inf)):
    """The healthy run, with `change` applied to some lines; None drops a line."""
    lines = [
        change(line)
        if line.kind in kinds and agent in (None, line.agent) and during[0] <= line.time < during[1]
        else line
        for line in healthy()[3]
    ]
    return [line for line in lines if line]


def shifted(amount):
    return lambda line: line.but(x=line.fields["x"] + amount)


def faulty(events, duration=60, survive_loss=True, **faults):
    design = {"survive_loss": survive_loss}
    scenario = scenario_with(actuator=STEADY, design=design, faults={"events": events, **faults})
    certificate = certificate_for(steady=True, survive_loss=survive_loss)
    return scenario, certificate, simulated(scenario, certificate, duration)


def assessed(scenario, certificate, trajectory):
    return assess(trajectory, scenario, certificate)


def test_a_lockstep_bag_equals_the_simulation(verdict_of):
    scenario, certificate, trajectory, lines = healthy()
    expected = assess(trajectory, scenario, certificate)
    assert expected.steady_error == trajectory.error[600:].max()
    assert (expected.verdict, expected.exit_status, expected.report) == ("inside_bound", 0, None)
    result = verdict_of(lines, lockstep=True)
    assert result.to_dict() == expected.to_dict() | {"steady_error": result.steady_error}
    assert result.steady_error == pytest.approx(expected.steady_error, abs=1e-12)


def test_the_analysis_ends_where_the_run_does(verdict_of):
    lines = [line for line in edited(shifted(5), during=(28.01, 99)) if line.time < 28.3]
    result = verdict_of([*lines, event(28, 0, "run_ended")])
    assert (result.verdict, result.times[-1]) == ("inside_bound", pytest.approx(28))


def test_every_sample_counts_even_two_in_one_period(verdict_of):
    line = next(n for n in healthy()[3] if n.kind == "measurement" and n.time >= 27)
    spike = dataclasses.replace(shifted(3)(line).but(step=10**6), time=line.time - 0.01)
    assert verdict_of([*healthy()[3], spike]).steady_error > 4


def test_a_short_run_has_not_settled(verdict_of):
    for lockstep in (False, True):
        result = verdict_of(until(1, healthy()[3]), lockstep=lockstep)
        assert (result.verdict, result.exit_status) == ("not_settled", 0)


def test_leaving_the_proved_envelope_is_a_violation_even_if_the_run_recovers(verdict_of):
    amount = healthy()[1].envelope(15.0)
    result = verdict_of(edited(shifted(amount), agent=2, during=(15, 16)), lockstep=True)
    assert (result.verdict, result.exit_status) == ("violated", 1)
    assert "at 15 s" in result.reason
    assert result.steady_error < result.epsilon


@pytest.mark.slow
def test_in_real_time_a_violation_waits_until_no_transient_can_explain_it(verdict_of):
    scenario, certificate, _, _ = healthy()
    duration = 25 / certificate.decay_rate
    trajectory = simulated(scenario, certificate, duration)
    trajectory.x[:, 0] += 2 * certificate.epsilon
    lines = fleet_lines(scenario, certificate, trajectory)
    assert verdict_of(lines).verdict == "violated"
    assert verdict_of(until(3, lines)).verdict == "not_settled"
    for unseen in ("/diagnostics", "events"):
        assert verdict_of([n for n in lines if n.kind != unseen]).verdict == "unknown"


@pytest.mark.slow
def test_a_bound_of_zero_is_met_within_a_tolerance():
    scenario, certificate = scenario_with(actuator=STEADY), certificate_for(steady=True)
    verdicts = [
        assess(simulated(scenario, certificate, duration), scenario, certificate)
        for duration in (3, 60, 400)
    ]
    assert [result.verdict for result in verdicts] == ["not_settled", *["inside_bound"] * 2]
    assert verdicts[1].epsilon == 0 < verdicts[1].steady_error


@pytest.mark.slow
def test_an_actuator_outside_the_sector_is_named(verdict_of):
    def weak(line):
        return line.but(applied=0.4 * line.fields["commanded"])

    result = verdict_of(edited(weak, agent=2, during=(12, 99)))
    assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
    assert "actuator of agent 2 was outside the sector [0.6, 1] from 12 s to 30 s" in result.reason

    over = verdict_of(edited(weak, agent=2, during=(2, 4)))
    assert over.verdict == "inside_bound"
    assert "agent 2 was outside the sector" in over.reason
    assert verdict_of(edited(weak, agent=2, during=(28, 28.05))).run.breaches == []


def test_without_the_scenario_the_nodes_reports_name_the_actuator(verdict_of):
    lines = [line for line in healthy()[3] if line.kind != "scenario"]
    said = [diagnostics(t, "/agent_3/plant_sim", in_sector="false") for t in range(20, 30)]
    others = [diagnostics(t, "/other/agent_1/plant_sim", in_sector="false") for t in range(30)]
    for reports in ([event(19, 3, "sector_left")], said):
        (breach,) = verdict_of([*lines, *reports, *others]).run.breaches
        assert (breach.assumption, breach.agents) == ("sector", (3,))
        assert breach.start == pytest.approx(19, abs=0.1)


def test_a_twist_that_turns_out_to_be_wrong_blames_no_actuator(verdict_of):
    reports = event(1, 3, "sector_left"), event(2, 3, "twist_ignored", "the twist is left at zero")
    assert not verdict_of([*healthy()[3], *reports]).run.breaches


@pytest.mark.slow
@pytest.mark.parametrize("time", [5, 27])
def test_one_hiccup_is_shown_and_does_not_fail_a_settled_run(verdict_of, time):
    lines = [
        dataclasses.replace(line, time=line.time + 0.2) if line.time > time else line
        for line in healthy()[3]
    ]
    lines += [event(time + 0.5, 1, "delay_uncertified"), event(time + 1.5, 1, "delay_certified")]
    result = verdict_of(lines)
    assert (result.verdict, result.exit_status) == ("inside_bound", 0)
    assert {breach.assumption for breach in result.run.breaches} == {"delay", "period"}
    assert "exceeded the certified margin" in result.warnings[0]


def test_agents_that_start_and_end_a_little_apart(verdict_of):
    kinds = ("state", "command")
    lines = edited(lambda line: line.but(active=False), agent=3, kinds=kinds, during=(0, 0.8))
    lines = [n for n in lines if n.agent != 1 or n.time < 29.7]
    result = verdict_of([*lines, event(29.7, 1, "leaving")])
    assert (result.verdict, result.run.breaches, len(result.run.epochs)) == ("inside_bound", [], 1)


def test_a_lasting_delay_breaks_the_assumption_but_a_settled_run_still_passes(verdict_of):
    lines = edited(lambda line: None, kinds=("/diagnostics",), during=(10, 99))
    result = verdict_of([*lines, event(11, 2, "delay_uncertified")])
    assert (result.verdict, result.exit_status) == ("assumption_broken", 0)
    assert "delay at agent 2 exceeded" in result.reason


def test_a_short_run_on_a_busy_computer_does_not_fail(verdict_of):
    lines = [n for n in until(3, healthy()[3]) if n.kind != "/diagnostics"]
    result = verdict_of([*lines, event(1, 2, "delay_uncertified")])
    assert (result.verdict, result.exit_status) == ("assumption_broken", 0)
    assert result.reason.endswith("may still be settling.")


def test_a_busy_computer_does_not_excuse_a_fleet_that_stands(verdict_of):
    stuck = edited(lambda line: line.but(x=np.ones(2)), agent=2, during=(1, 99))
    lines = [n for n in until(20, stuck) if n.kind != "/diagnostics"]
    result = verdict_of([*lines, event(1, 2, "delay_uncertified")])
    assert result.exit_status == 1 and "agent 2 made no progress" in result.reason


def test_a_stop(verdict_of):
    result = verdict_of(stopped(20, 99, healthy()[3]))
    assert result.reason.startswith("The fleet was stopped from 20 s to 30 s;")
    assert result.optimum == pytest.approx([-0.5, 0.5])


def test_a_partition(verdict_of):
    def cut(line):
        lost = (line.fields["neighbours"] == 3) | (line.agent == 3)
        return line.but(links=2 * lost.astype("u1"))

    result = verdict_of(edited(cut, kinds=("state",), during=(18, 28)))
    assert result.verdict == "assumption_broken"
    assert "disconnected (links 1–3 and 2–3 down) from 18 s to 28 s" in result.reason


def test_two_processes_with_one_id(verdict_of):
    twins = [n.but(instance=8) for n in healthy()[3] if n.kind == "state" and n.agent == 2]
    twins = [dataclasses.replace(line, time=line.time + 0.01) for line in twins[500:]]
    assert "Two processes claimed to be agent 2" in verdict_of([*healthy()[3], *twins]).reason


@pytest.mark.slow
def test_the_optimum_follows_a_departure_a_return_and_a_new_objective(verdict_of):
    events = [{"at": 5, "leave": 1}, {"at": 15, "join": 1}]
    run = faulty([*events, {"at": 20, "change": 2, "objective": MOVED}])
    for result in (assessed(*run), verdict_of(fleet_lines(*run), lockstep=True)):
        optima = [epoch.optimum for epoch in result.run.epochs]
        expected = [[-0.5, 0.5], [-0.25, 0.75], [-0.5, 0.5], [1 / 3, 4 / 3]]
        np.testing.assert_allclose(optima, expected, atol=1e-9)
        assert abs(result.error - run[2].error).max() < 1e-9
        assert (result.verdict, result.run.breaches) == ("inside_bound", [])


def test_a_restarted_controller_is_back_at_the_scenarios_objective(verdict_of):
    lines = edited(lambda line: line.but(instance=8), agent=2, kinds=("state",), during=(6, 99))
    result = verdict_of([*lines, event(3, 2, "objective_changed", json.dumps(MOVED))])
    assert [round(epoch.start) for epoch in result.run.epochs] == [0, 3, 6]
    assert result.optimum == pytest.approx([-0.5, 0.5])


@pytest.mark.slow
@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("optimum", ["private", "moving"])
def test_frozen_outputs_fail_whatever_the_optimum_does(verdict_of, optimum, frozen):
    *_, trajectory, lines = healthy()
    if frozen:
        lines = edited(
            lambda line: line.but(x=trajectory.x[0, line.agent - 1]), kinds=("measurement", "state")
        )
    changes = [event(1, 2, "objective_changed", "private")]
    if optimum == "moving":
        costs = {t: MOVED | {"center": [t, 3]} for t in np.arange(1, trajectory.times[-1], 0.5)}
        changes = [event(t, 2, "objective_changed", json.dumps(cost)) for t, cost in costs.items()]
        if not frozen:  # then the outputs follow, at a distance
            lines = edited(lambda line: line.but(x=line.fields["x"] + 0.05 * line.time))
    result = verdict_of([*lines, *changes])
    assert (result.exit_status, "stood still" in result.reason) == (frozen, frozen), result.reason


@pytest.mark.slow
def test_a_departure_that_the_certificate_does_not_cover(verdict_of):
    run = faulty([{"at": 5, "leave": 1}], survive_loss=False)
    for result in (assessed(*run), verdict_of(fleet_lines(*run))):
        assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
        assert "outside the certified range (agent 1 away) from 5" in result.reason
        assert result.optimum == pytest.approx([-0.25, 0.75])
        assert result.steady_error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"restart": 1}, {"leave": 2}, {"change": 3, "objective": MOVED}])
def test_the_transient_after_a_fault_is_never_a_violation(fault):
    for remaining in (0.5, 5, 15, 60):
        result = assessed(*faulty([{"at": 30, **fault}], duration=30 + remaining))
        assert result.verdict in ("not_settled", "inside_bound")
    assert result.verdict == "inside_bound"


@pytest.mark.slow
def test_simulated_delay_and_loss_against_the_margin():
    margin = certificate_for(steady=True).delay_margin
    inside = assessed(*faulty([], survive_loss=False, delay=margin))
    assert (inside.verdict, inside.run.breaches) == ("inside_bound", [])
    for faults in ({"delay": margin + 0.04}, {"actuation_delay": margin + 0.04}, {"loss": 0.5}):
        result = assessed(*faulty([], survive_loss=False, **faults))
        assert result.verdict == "assumption_broken"
        assert "exceeded the certified margin" in result.reason


def test_saturation_is_named(verdict_of):
    scenario, certificate, _, _ = healthy()
    agents = scenario.to_dict()["agents"]
    agents[1]["input_limit"] = 0.05
    limited = scenario_with(agents=agents)
    result = assess(simulated(limited, certificate), limited, certificate)
    assert "Before that, the input of agent 2 was saturated from" in result.reason
    unguarded = scenario_with(agents=agents, guards=False)
    result = assess(simulated(unguarded, certificate), unguarded, certificate)
    assert result.reason.startswith("The input of agent 2 was saturated from")


def test_a_refused_gain_is_uncertified_however_well_it_runs():
    scenario = scenario_with(graph="path", design={"survive_loss": True})
    result = assess(simulated(scenario, certificate_for()), scenario, certify(scenario))
    assert (result.verdict, result.epsilon, result.exit_status) == ("uncertified", None, 1)
    assert result.steady_error < 0.1
    assert "would disconnect the graph" in result.reason

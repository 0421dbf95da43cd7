"""A verdict claims only what the recording shows, up to and past the end of the run."""

from dataclasses import replace

import numpy as np
import pytest
from support.bags import (
    DATE,
    event,
    healthy,
    held,
    records,
    stopped,
    until,
    write_bag,
    write_records,
)

from robustcoord_ros.analysis.pipeline import analyze

END = 16  # seconds: by then the healthy fleet rests inside its bound
AGENTS = (1, 2, 3)


@pytest.fixture
def verdict_of(tmp_path):
    bags = (tmp_path / str(number) for number in range(99))
    return lambda lines, **options: analyze(write_bag(next(bags), lines, **options))


def unended(time=END):
    return [line for line in healthy()[3] if line.time <= time]


def leaving(time, agents=AGENTS):
    return [event(time, agent, "leaving") for agent in agents]


@pytest.mark.parametrize("lockstep", [False, True])
def test_a_recording_that_ends_before_the_run_is_no_pass(verdict_of, lockstep):
    assert verdict_of(until(END, unended()), lockstep=lockstep).verdict == "inside_bound"
    result = verdict_of(unended(), lockstep=lockstep)
    assert (result.verdict, result.exit_status) == ("unknown", 1)
    assert result.reason.startswith("The recording was cut short at 16 s")


def test_only_the_end_of_the_whole_run_counts(verdict_of):
    assert verdict_of([*unended(), *leaving(END)]).verdict == "inside_bound"
    for others in (leaving(END, [1]), [event(5, 0, "run_ended")]):
        assert verdict_of([*unended(), *others]).exit_status == 1


def test_a_file_that_is_cut_is_no_pass_even_without_events(tmp_path):
    bag = write_bag(tmp_path / "bag", [line for line in unended() if line.kind != "events"])
    assert analyze(bag).verdict == "inside_bound"
    (file,) = bag.glob("*.mcap")
    file.write_bytes(file.read_bytes()[:-20])
    assert analyze(bag).exit_status == 1


def test_a_killed_supervisor_is_named_and_not_an_earlier_pause(verdict_of):
    result = verdict_of(stopped(1, 3, unended(4)))
    assert result.exit_status == 1 and "supervisor" in result.reason
    assert "cut short" in result.reason and "fleet was stopped" not in result.reason


def test_a_fault_that_lasts_to_the_cut_is_still_named(verdict_of):
    result = verdict_of([*unended(), event(12, 2, "hardware_fault", "it is unplugged")])
    assert result.reason.startswith("Agent 2 was lost") and "cut short" in result.reason


@pytest.mark.parametrize("silent", [("state", "command"), ("measurement",), ()])
def test_an_agent_that_dies_just_before_the_end_is_lost(verdict_of, silent):
    late = [n for n in unended() if n.agent == 2 and n.time > END - 0.6]
    lines = [n for n in unended() if not (n.agent == 2 and n.time > END - 0.6)]
    lines += [held(n) if "state" not in silent else n for n in late if n.kind not in silent]
    fault = [] if silent else [event(END - 0.6, 2, "hardware_fault", "it is unplugged")]
    result = verdict_of([*until(END, lines), *fault, *leaving(END + 0.05)])
    assert result.exit_status == 1 and result.reason.startswith("Agent 2 was lost from 15.")


def test_a_hold_is_not_taken_for_the_shutdown_unless_it_is_a_hiccup(verdict_of):
    def holding(since):
        lines = [held(line) if line.time > since else line for line in unended()]
        text = '{"text": "the supervisor is silent", "cause": "no_supervisor"}'
        said = [replace(event(since, i, "holding", text), kind="typed_events") for i in AGENTS]
        return verdict_of([*until(END, lines), *said, *leaving(END + 0.05)])

    assert holding(END - 0.4).verdict == "inside_bound"
    result = holding(END - 2)
    assert result.exit_status == 1 and "to 16 s: the supervisor is silent" in result.reason


def test_a_fleet_that_is_stopped_on_its_way_is_not_told_to_run_for_longer(verdict_of):
    result = verdict_of(stopped(2.5, 99, until(3, healthy()[3])))
    assert result.exit_status == 1 and result.reason.startswith("The fleet was stopped from 2.5 s")


def test_a_machine_that_ignores_a_stop_fails_a_run_that_ends_well(verdict_of):
    lines = until(END, healthy()[3])
    assert verdict_of(stopped(2, 5, lines)).verdict == "inside_bound"
    result = verdict_of(stopped(2, 5, lines, deaf=3))
    assert result.exit_status == 1 and result.reason.startswith("Agent 3 drove on after the stop")


def test_motion_after_the_end_of_the_run_is_not_ignored(verdict_of):
    ended = event(END, 0, "run_ended")
    lines = [n for n in unended(END + 3) if n.time <= END or n.agent == 2]
    one = verdict_of([*lines, ended, *leaving(END)])
    assert one.exit_status == 1 and one.reason.startswith("Agent 2 drove on after the end")

    def away(line):
        late = line.kind == "measurement" and line.time > END
        return line.but(x=line.fields["x"] + 5) if late else line

    assert verdict_of([*map(away, unended(END + 2)), ended, *leaving(END + 2)]).steady_error > 5
    assert verdict_of([*unended(END + 2), ended, *leaving(END + 2)]).verdict == "inside_bound"
    assert verdict_of([*unended(END + 2), ended]).exit_status == 1


def with_clock_step(lines, size, *, stamps=True):
    """The records in the order of their arrival, with the recorder's clock set at 6 s."""
    before = records([line for line in lines if line.time < 5.99])
    after = [line for line in lines if line.time >= 5.99]
    after = records(after, skew=lambda agent, time: size * stamps)
    return [*before, *((log + round(size * 1e9), *rest) for log, *rest in after)]


@pytest.mark.parametrize("stamps", [True, False], ids=["one_host", "other_hosts"])
@pytest.mark.parametrize("size", [3600, -3600, 2, -5])
def test_a_step_of_the_wall_clock_passes_with_a_warning(tmp_path, size, stamps):
    lines = [*until(END, healthy()[3]), *leaving(END + 0.05)]
    result = analyze(write_records(tmp_path / "bag", with_clock_step(lines, size, stamps=stamps)))
    assert (result.verdict, result.run.breaches) == ("inside_bound", [])
    np.testing.assert_allclose(result.error, healthy()[2].error[: len(result.error)], atol=1e-9)
    assert result.times[-1] == pytest.approx(END)
    (warning,) = result.warnings
    assert f"{'forward' if size > 0 else 'back'} by {abs(size)}.0 s" in warning


def test_a_real_silence_is_not_taken_for_a_step_of_the_clock(tmp_path):
    """After one, a plant finds that its command is too old."""
    lines = [held(n) if 5.99 < n.time < 6.05 else n for n in until(END, healthy()[3])]
    result = analyze(write_records(tmp_path / "bag", with_clock_step(lines, 60)))
    assert result.times[-1] == pytest.approx(END + 60)
    assert "running" in [breach.assumption for breach in result.run.breaches]


def test_a_recorder_that_catches_up_is_not_taken_for_one_either(tmp_path):
    pause = (DATE + 6) * 10**9, (DATE + 9) * 10**9
    found = records(until(END, healthy()[3]))
    found = [(pause[1] if pause[0] < log < pause[1] else log, *rest) for log, *rest in found]
    result = analyze(write_records(tmp_path / "bag", found))
    assert (result.verdict, result.warnings) == ("inside_bound", [])
    assert result.times[-1] == pytest.approx(END)

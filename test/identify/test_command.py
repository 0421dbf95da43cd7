"""`robustcoord identify` as a user runs it."""

import json
import signal
import subprocess

import numpy as np
import pytest
import yaml
from support.bags import Line, write_bag
from support.boards import FaultyBoard, until
from support.identification import Machine, outside
from support.scenarios import ROBUSTCOORD, cli, inline_cli

MOTOR = Machine((0, 10), 240, dead_zone=0.1, lag=0.002, step=0.003)
BOARD = {
    "A": [[0, 1], [0, -10]],
    "B0": [[0], [240]],
    "C": [[1, 0]],
    "sector": [1, 1],
    "sensor": {"step": 0.003},
}
MOVE = ("--limit", "6", "--range", "-15:15")


def write_log(folder, record):
    rows = [
        f"{1e3 * t:.0f};{u:.6f};{y:.3f}"
        for t, u, y in zip(record.time, record.u, record.y, strict=True)
    ]
    path = folder / "motor.csv"
    path.write_text("\n".join(["Time (ms);Voltage;Angle", *rows]).replace(".", ","))
    return path


@pytest.mark.slow
def test_log_to_lines_that_certify_and_hold_for_the_true_motor(tmp_path):
    log = write_log(tmp_path, MOTOR.excited()[0])
    (tmp_path / "identify.png").write_text("mine")
    done = cli("identify", log, "--range", "15", cwd=tmp_path)
    assert done.returncode == 0 and "measured, not proved" in done.stdout
    assert (tmp_path / "identify.png").read_text() == "mine"
    assert (tmp_path / "identify-2.png").read_bytes().startswith(b"\x89PNG")
    lines = done.stdout.partition("\n\n")[2]
    result = json.loads(inline_cli("identify", log, "--range", "15", "--json", cwd=tmp_path).stdout)
    assert result["identified"] and result["scenario"] == yaml.safe_load(lines)
    assert outside(MOTOR, result["scenario"]) == []
    assert "time: Time (ms) in ms; input: Voltage; output: Angle" in done.stdout
    assert result["columns"] == {"time": "Time (ms)", "input": "Voltage", "output": "Angle"}
    assert (result["time_unit"], result["notes"]) == ("ms", [])

    truth = "truth: {A: [[0, 1], [0, -10]], B0: [[0], [240]], lag: 0.002}"
    agents = "".join(
        f"- {{objective: {{type: quadratic, center: [{c}]}}, {truth}}}\n" for c in (1, 7)
    )
    (tmp_path / "s.yaml").write_text(
        f"{lines}period: 0.01\ngraph: {{type: path}}\nagents:\n{agents}"
    )
    result = json.loads(inline_cli("simulate", "s.yaml", "--json", cwd=tmp_path).stdout)
    assert result["steady_error"] <= result["epsilon"] < 1


@pytest.mark.slow
def test_poor_fit_gives_status_1_a_reason_a_plot_and_no_lines(tmp_path):
    record, _ = MOTOR.excited(500)
    record.y[:] = np.random.default_rng(0).normal(size=len(record.y))
    done = inline_cli("identify", write_log(tmp_path, record), "--out", tmp_path / "fit.svg")
    assert done.returncode == 1 and "Not identified: the best model fits" in done.stdout
    assert "plant:" not in done.stdout and "(refused)" in (tmp_path / "fit.svg").read_text()


@pytest.mark.slow
def test_options_of_a_log_and_what_is_said_of_it(tmp_path):
    rows = "".join(f"{500 + 20 * k},{k % 2},{100 * k % 360}\n" for k in range(11))
    (tmp_path / "log.txt").write_text(f"time,pwm,angle\n{rows}done\n")
    done = inline_cli("identify", "log.txt", cwd=tmp_path)
    assert done.returncode == 2 and "give --time-unit" in done.stderr
    done = inline_cli("identify", "log.txt", "--time-unit", "ms", "--wrap", 360, cwd=tmp_path)
    for words in "11 samples in 0.2 s", "time in ms", "left out: 'done'", "0 to 1000", "of 360":
        assert words in done.stdout
    options = "--period", 0.01, "--columns", "pwm,angle", "--json"
    result = json.loads(inline_cli("identify", "log.txt", *options, cwd=tmp_path).stdout)
    assert (result["duration"], result["columns"]["time"]) == (pytest.approx(0.1), None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["board", "--limit", "6"], "both --limit and --range"),
        (["board", "--range", "6"], "both --limit and --range"),
        (["board", "--limit", "1:6", "--range", "5"], "must allow zero"),
        (["board", "--limit", "nan", "--range", "5"], "--limit: expected a positive number"),
        (["board", "--limit", "6", "--range", "5:-5"], "--range: expected"),
        (["board", *MOVE, "--duration", "1"], "which is 5 to"),
        (["board", *MOVE, "--out", "taken.png"], "already exists"),
        (["board", *MOVE], "no such port"),
        (["absent.csv"], "absent.csv: No such file"),
        (["absent.mat"], "absent.mat: No such file"),
        (["board", *MOVE, "--time-unit", "ms"], "--time-unit: is only for a log"),
        ([".", "--period", "1"], "--period: is only for a board or a log"),
        (["taken.png", "--wrap", "nan"], "--wrap: expected a turn"),
        (["taken.png", "--columns", "y"], "--columns: expected"),
        (["taken.png", "--limit", "6"], "--limit: is only for a board"),
    ],
)
def test_bad_input(tmp_path, arguments, words):
    (tmp_path / "taken.png").write_text("mine")
    done = inline_cli("identify", *arguments, "--json", cwd=tmp_path)
    assert done.returncode == 2 and words in json.loads(done.stdout)["error"]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "status", "words"),
    [({}, 2, "takes one of each"), (BOARD | {"x0": [20, 0]}, 1, "starts at 20")],
)
def test_board_that_must_not_move(tmp_path, config, status, words):
    with FaultyBoard(tmp_path / "board", **config) as board:
        done = cli("identify", "board", *MOVE, cwd=tmp_path)
        assert done.returncode == status and words in done.stdout + done.stderr
        assert not any(any(u) for _, u in board.outputs)


@pytest.mark.realtime
@pytest.mark.parametrize("end", ["interrupt", "freeze", "reboot"])
def test_input_goes_to_zero_however_the_test_ends(tmp_path, end):
    command = [*ROBUSTCOORD, "identify", "board", *MOVE]
    with (
        FaultyBoard(tmp_path / "board", **BOARD) as board,
        subprocess.Popen(
            command,
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as process,
    ):
        try:
            until(lambda: board.driving, "a pulse", 60)
            if end == "reboot":
                board.reboot()
            else:
                process.send_signal(signal.SIGINT if end == "interrupt" else signal.SIGSTOP)
            if end != "freeze":
                errors = process.communicate(timeout=60)[1]
                assert process.returncode and "Traceback" not in errors
                assert ("rebooted" in errors) == (end == "reboot")
            until(lambda: not board.board.driving, "zero input")
        finally:
            process.kill()


@pytest.mark.slow
def test_bag_with_lost_messages(tmp_path):
    record, _ = MOTOR.excited(1000)
    lines = [
        Line(time, agent, "measurement", "robustcoord/msg/Measurement", {
            "instance": 7, "step": k, "status": 0, "x": agent * record.y[k : k + 1],
            "commanded": record.u[[max(k - 1, 0)]], "applied": np.zeros(0),
        })
        for k, time in enumerate(record.time)
        for agent in (1, 2)
        if k % 170 < 165
    ]  # fmt: skip
    bag = write_bag(tmp_path / "bag", lines)
    done = inline_cli("identify", bag, cwd=tmp_path)
    assert done.returncode == 2 and "of 1 and 2; choose one with --agent" in done.stderr
    result = json.loads(inline_cli("identify", bag, "--agent", 1, "--json", cwd=tmp_path).stdout)
    assert outside(MOTOR, result["scenario"]) == []
    assert result["scenario"]["plant"]["sector"][1] < 1.1

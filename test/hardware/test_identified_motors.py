"""The whole path, identify → certify → run, judged by each simulator's own angle.

`pytest -s` shows the true error beside the bound.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import uno
from support.fleet import Fleet, read_bag
from support.hil import readings
from support.identification import Machine, outside
from support.scenarios import cli, inline_cli, shipped, write_scenario

from robustcoord_ros import api

PERIOD, LIMIT, RANGE = 0.02, 6, 15


def identify_certify_run(folder, link, shaft, truth):
    options = ["--limit", LIMIT, "--range", RANGE, "--period", PERIOD, "--duration", 16]
    done = cli("identify", link, *options, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    start = shaft.at_rest()
    _, volts, angle = shaft.history().T
    assert abs(volts).max() < 1.005 * LIMIT and abs(angle).max() < RANGE  # PWM rounds
    lines = yaml.safe_load(done.stdout.partition("\n\n")[2])
    assert outside(truth, lines) == [], done.stdout

    # The second agent is simulated. The optimum is the mean of the two centres.
    optimum = float(start + (-3.0 if start > 0 else 3.0))
    agents = [{"objective": {"type": "quadratic", "center": [optimum + d]}} for d in (-3, 3)]
    agents[1] |= {"x0": [float(start), 0]}
    agents[0] |= {"hardware": {"port": str(link)}, "x0": [float(start), 0]}
    data = lines | {"period": PERIOD, "graph": {"type": "path"}, "agents": agents}
    done = inline_cli(
        "certify", write_scenario(folder, data), "--out", folder / "bench.json", "--json"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    bound = json.loads(done.stdout)["agent_epsilon"][0]
    assert bound < abs(optimum - start) / 2  # or a motor that hardly moved would pass

    scenario = write_scenario(folder, data | {"certificate": "bench.json"})
    duration = 6
    with Fleet(scenario, folder / "run", "--duration", str(duration)) as fleet:
        result = fleet.result()
    time, volts, angle = shaft.history()[len(angle) :].T
    time = time - time[volts != 0][0]  # a motor that lands near its goal is soon driven no more
    error = abs(angle[time > 0.7 * min(duration, time[-1])] - optimum).max()
    arrival = time[abs(angle - optimum) > 0.05].max()
    print(
        f"\n{link.name}: {error:.3g} rad, within 0.05 after {arrival:.2f} s, bound {bound:.3g} rad"
    )
    assert error <= min(bound, 0.03)  # as near as a tuned PID
    assert abs(volts).max() < 1.005 * LIMIT and abs(angle).max() < RANGE
    assert fleet.process.returncode == 0, result
    shaft.at_rest()


def test_avr_binary_on_a_geared_motor_with_its_leads_swapped(tmp_path):
    resistance, constant, inertia = 4.0, 0.333, 1.66e-3  # from motor_rig.c
    truth = Machine(
        (0, constant**2 / resistance / inertia),
        -constant / resistance / inertia,
        friction=0.5,
        static=0.8,
        lag=4e-3 / resistance,
        delay=0,
        step=2 * np.pi / 2048 * (1 - 1e-4),
    )
    link = tmp_path / "uno"
    with uno.running_motor(uno.build(tmp_path / "build", uno.MOTOR), link, sign=-1) as shaft:
        identify_certify_run(tmp_path, link, shaft, truth)


def test_mujoco_hinge_with_friction(tmp_path):
    pytest.importorskip("mujoco")
    from support import hinge, mujoco_board

    link = tmp_path / "mujoco"
    with uno.serving([sys.executable, Path(mujoco_board.__file__), link], link) as log:
        identify_certify_run(tmp_path, link, uno.Shaft(log), hinge.truth())


def test_shipped_motors_run_on_emulated_boards(tmp_path):
    scenario = write_scenario(tmp_path, shipped("motors"), certified=True)
    with Fleet(scenario, tmp_path / "run", "--duration", "8") as fleet:
        assert fleet.wait() == 0
        result = fleet.result()
    assert result["optimum"] == pytest.approx([2])
    assert result["steady_error"] <= result["epsilon"] < 0.5  # each motor starts 2 rad away

    bounds = api.load_certificate(tmp_path / "run" / "certificate.json").agent_epsilon
    bag = read_bag(tmp_path / "run" / "bag")
    for number, bound in enumerate(bounds, 1):
        angles = np.array([sample.x[0] for sample in readings(bag, number)])
        assert abs(angles[0]) < 0.01 and abs(angles[-100:] - 2).max() <= bound
        assert 0 < max(abs(command.u[0]) for command in bag[f"/agent_{number}/command"]) <= 10

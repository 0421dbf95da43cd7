"""A true plant that is a Python function: its accuracy, its failures, and who may import it."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import own_parts
from support.scenarios import inline_cli, write_scenario
from support.true_plants import GAIN, HEATER, MOTOR, PERIOD, RATE, fleet, fleet_data, outputs

from robustcoord_ros import api
from robustcoord_ros.backends.serial import emulated_board
from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.scenario.reader import scenario_from_dict
from robustcoord_ros.serial.emulator import Emulator

INPUTS = [0.4] * 5 + [3] * 8 + [-6] * 8 + [0.3] * 19
FIRST_ORDER = {"A": -1, "B0": 1, "sector": [1, 1]}


def linear(t, x, u):
    return [x[1], GAIN * u[0] - RATE * x[1]]


def pendulum(t, x, u):
    return [x[1], GAIN * (u[0] - 2 * math.sin(x[0]) + math.sin(9 * t)) - RATE * x[1]]


def coulomb(t, x, u):
    return [x[1], GAIN * (u[0] - 0.5 * np.sign(x[1])) - RATE * x[1]]


def steep(t, x, u):
    return [x[1], GAIN * (u[0] - 0.5 * math.tanh(x[1] / 1e-5)) - RATE * x[1]]


def stiff_coulomb(t, x, u):
    current = 1e6 * (u[0] - x[2] - RATE / GAIN * x[1])
    return [x[1], GAIN * (x[2] - 0.5 * np.sign(x[1])), current]


def room(t, x, u):
    return (21 + 3 * (t > 2.37) - x + 0.7 * u) / 5


def tank(t, x, u):
    return u - math.sqrt(x[0])


def named(function):
    return f"{__file__}:{function.__name__}"


def test_function_takes_the_place_of_the_forces_and_keeps_lag_dead_time_and_play():
    around = MOTOR | {"lag": 0.01, "dead_time": 0.027, "backlash": 0.05}
    forces = {"load": 1, "friction": 1, "gravity": 1, "operating_point": {"input": 1}}
    y = outputs(fleet(around | forces, truth=named(linear)), INPUTS)
    assert y == pytest.approx(outputs(fleet(around), INPUTS), abs=2e-4)


def test_smooth_function_agrees_with_scipy():
    x, exact = [0, 0], []
    for step, u in enumerate(INPUTS):
        span = step * PERIOD, (step + 1) * PERIOD
        x = solve_ivp(pendulum, span, x, args=([u],), rtol=1e-10, atol=1e-12).y[:, -1]
        exact.append(x[0])
    assert outputs(fleet(MOTOR, truth=named(pendulum)), INPUTS) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("function", [coulomb, steep, stiff_coulomb])
def test_friction_in_a_function_sticks_and_slides_as_the_models_does(function):
    three = {"A": np.diag([1.0, 1], 1).tolist(), "B0": [[0], [0], [1]], "C": [[1, 0, 0]]}
    plant = MOTOR | three if function is stiff_coulomb else MOTOR
    agents = [{"truth": named(function)}, {}]
    y = outputs(fleet(plant, agents=agents), INPUTS)
    assert y == pytest.approx(outputs(fleet(MOTOR | {"friction": 0.5}), INPUTS), abs=2e-3)
    assert np.ptp(y[-5:]) < 1e-5


def test_room_warms_between_two_samples():
    y = outputs(fleet(FIRST_ORDER, period=1, truth=named(room), x0=[21]), [0] * 6)
    t = np.maximum(np.arange(1, 7) - 2.37, 0)
    assert y == pytest.approx(21 - 3 * np.expm1(-t / 5), abs=1e-4)


def test_function_may_start_at_the_edge_of_its_domain():
    y = outputs(fleet(FIRST_ORDER, period=1, truth=named(tank)), [0, 0] + [0.5] * 20)
    assert (y[1], y[-1]) == pytest.approx((0, 0.25), abs=1e-6)


def test_emulated_board_runs_the_function(tmp_path):
    scenario = fleet(FIRST_ORDER, truth=named(room), x0=[21], hardware={"port": "emulated"})
    emulator = Emulator(json.loads(json.dumps(emulated_board(scenario, 1, tmp_path))))
    emulator.cable.close()
    emulator.plant.release(0.0)
    assert emulator.plant.sense(3.37)[0] == pytest.approx(24 - 3 * math.exp(-0.2))


def test_function_that_cannot_keep_real_time_ends_an_emulated_board(tmp_path, monkeypatch):
    monkeypatch.setattr("robustcoord_ros.serial.emulated_plant._LONGEST_WORK", 0.0)
    emulator = Emulator({"link": str(tmp_path / "board"), "truth": named(room), **FIRST_ORDER})
    emulator.cable.close()
    emulator.plant.release(0.0)
    with pytest.raises(InputError, match="too slow for a board"):
        emulator.plant.sense(1e-7)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def f(t, x, u): return x / 1 if t < 0.1 else 1 / 0", "raised ZeroDivisionError.*line 1"),
        ("def f(t, x, u): raise SystemExit(0)", "raised SystemExit"),
        ("def f(t, x, u): return [0, 0, 0]", "has 3 entries, and needs 2"),
        ("def f(t, x, u): return [0, 0 if t < 0.1 else float('nan')]", r"t = 0\.1\d* s holds NaN"),
        ("def f(t, x, u): return 1e3 * (1 + x * x)", "diverged"),
        ("def f(t, x, u): pass", "must be real numbers, and is None"),
        ("import random\ndef f(t, x, u): return x + random.random()", "no random numbers"),
        ("def f(x, u): return x", r"must be a function of \(t, x, u\)"),
        ("f = 3", "must be a function"),
        ("def g(t, x, u): return x", "has no attribute 'f'"),
        ("def f(:", "cannot import .*SyntaxError"),
    ],
)
def test_bad_function_is_named(tmp_path, code, words):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=rf"mine\.py:f.*{words}|{words}.*mine\.py"):
        outputs(fleet(MOTOR, tmp_path, truth="mine.py:f"), [1] * 10)


def test_simulate_ends_with_the_functions_error_and_no_verdict(tmp_path):
    (tmp_path / "mine.py").write_text("def f(t, x, u):\n    print(t)\n    return [0][t > 0.05]")
    agents = [{}, {"truth": {"function": "mine.py:f"}}]
    data = fleet_data(FIRST_ORDER, agents=agents) | {"tracker": own_parts.named("Proportional")}
    path = write_scenario(tmp_path, data)
    done = inline_cli("simulate", path, "--json", cwd=tmp_path)
    assert done.returncode == 2 and "0.02\n" not in done.stdout
    assert "agent 2: the true plant mine.py:f raised IndexError" in done.stderr


def test_function_from_a_bag_is_never_imported(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    scenario = fleet(HEATER, tmp_path, truth="mine.py:f", hardware={"port": "emulated"})
    stored = scenario_from_dict(scenario.to_dict())
    for use in (lambda s: outputs(s, [0]), api.build, lambda s: emulated_board(s, 1, tmp_path)):
        with pytest.raises(InputError, match="never taken from a bag"):
            use(stored)
    assert not (tmp_path / "imported").exists()


def test_python_interface_takes_the_function_itself():
    base = fleet(MOTOR)
    expected = outputs(base, INPUTS)
    for truth in (linear, {"function": linear}):
        scenario = api.build(base, truth=truth)
        assert scenario.agents[1].truth.function.name.endswith(":linear")
        assert outputs(scenario, INPUTS) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(InputError, match="at the top level"):
        api.build(base, truth=lambda t, x, u: x)

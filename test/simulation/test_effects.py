"""Operating point, load, friction, backlash, gravity and dead time, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.true_plants import GAIN, HEATER, MOTOR, PERIOD, RATE, fleet, outputs, true_plants

from robustcoord_ros.backends.serial import emulated_board
from robustcoord_ros.serial.emulator import Emulator

FRICTION = {"coulomb": 0.5, "static": 0.8}


def motor_angle(volts, t):
    t = np.maximum(t, 0)
    return GAIN * volts / RATE * (t + np.expm1(-RATE * t) / RATE)


def times(count):
    return PERIOD * np.arange(1, count + 1)


@pytest.mark.parametrize("dead_time", [0.003, 0.02, 0.047, [0.01, 0.06]])
def test_dead_time_of_any_length_delays_the_command_and_not_the_load(dead_time):
    y = outputs(fleet(MOTOR | {"dead_time": dead_time, "load": 0.3}), [2] * 5 + [-1] * 10)
    t, delay = times(15), np.max(dead_time)
    exact = motor_angle(0.3, t) + motor_angle(2, t - delay) - motor_angle(3, t - 0.1 - delay)
    assert y == pytest.approx(exact, abs=1e-10)


def test_applied_input_belongs_to_the_command_of_its_own_period():
    actuator = {"type": "constant_gain", "gain": 0.9}
    plant = MOTOR | {"dead_time": 1, "load": 1, "operating_point": {"input": 2}}
    assert true_plants(fleet(plant, actuator=actuator)).step(np.ones((2, 1)), 0)[0] == 0.9


def test_heater_rests_until_heated_and_its_input_holds_it_at_the_operating_point():
    scenario = fleet(HEATER | {"lag": 0.05}, period=1)
    assert outputs(scenario, [0] * 3) == pytest.approx(21, abs=1e-9)
    assert outputs(scenario, [40] * 60)[-1] == pytest.approx(49, abs=1e-6)
    loaded = fleet(HEATER | {"load": 4}, period=1)
    assert outputs(loaded, [0] * 60)[-1] == pytest.approx(21 + 0.7 * 4, abs=1e-6)


def test_operating_point_is_taken_before_the_actuators_additive_effects():
    actuator = {"type": "dead_zone", "width": 2, "gain": 0.9}
    y = outputs(fleet(HEATER, period=1, actuator=actuator), [40] * 60)
    assert y[-1] == pytest.approx(49 - 0.7 * 0.9 * 2, abs=1e-6)


def test_errors_of_the_true_matrices_are_about_the_models_origin():
    scenario = fleet(HEATER, period=1, truth={"A": [[-0.5, 0], [0.9, -1]]}, x0=[49, 49])
    plants = true_plants(scenario)
    plants.step(np.full((2, 1), 40.0), 0)
    assert plants.x[0] == pytest.approx([49, 49], abs=1e-9)


WINDING = {"A": [[0, 1, 0], [0, 0, GAIN], [0, -1e3 * RATE / GAIN, -1e3]], "B0": [[0], [0], [1e3]]}
PLANTS = {
    "motor": MOTOR,
    "lag": MOTOR | {"lag": 0.01},
    "reversed": MOTOR | {"B0": [[0], [-GAIN]]},
    "winding": MOTOR | WINDING | {"C": [[1, 0, 0]]},
    "speed": {"A": -RATE, "B0": GAIN, "sector": [1, 1]},
    "integrator": {"A": 0, "B0": GAIN / RATE, "sector": [1, 1]},
}


@pytest.mark.parametrize("name", PLANTS)
def test_friction_sticks_breaks_away_slides_and_sticks_again(name):
    inputs = [0.799] * 5 + [-0.799] * 5 + [0.81] * 10 + [0.6] * 40 + [0.2] * 20 + [0.799] * 5
    y = outputs(fleet(PLANTS[name] | {"friction": FRICTION}), inputs)
    speed = y if name == "speed" else np.diff(y, prepend=0) / PERIOD
    assert abs(y[:10]).max() < 1e-12
    assert abs(speed[59]) == pytest.approx(0.1 * GAIN / RATE, rel=1e-3)
    assert abs(speed[-10:]).max() < 1e-10


def arm_by_events(inputs, x0):
    """The motor with an arm and friction, by SciPy, which stops at every zero of the speed."""
    x, found = np.array(x0, float), []
    for u in inputs:
        t = 0.0
        while t < PERIOD:
            push = u - 0.3 - 2 * math.sin(x[0] - 0.4)
            if x[1] == 0 and abs(push) <= 0.8:
                break
            way = np.sign(x[1] or push)

            def rates(t, x, u=u, way=way):
                return x[1], GAIN * (u - 0.3 - 2 * math.sin(x[0] - 0.4) - 0.5 * way) - RATE * x[1]

            def stops(t, x):
                return x[1]

            stops.terminal, stops.direction = True, -way
            done = solve_ivp(rates, (t, PERIOD), x, events=stops, rtol=1e-9, atol=1e-11)
            t, x = done.t[-1], done.y[:, -1] * [1, done.status == 0]
        found.append(x[0])
    return np.array(found)


@pytest.mark.parametrize("seed", range(3))
def test_arm_with_friction_agrees_with_an_integrator_that_finds_each_stop(seed):
    rng = np.random.default_rng(seed)
    inputs = np.repeat(rng.uniform(-1, 1, 16) * rng.choice([1, 6], 16), 5)
    weight = {"amplitude": 1.9, "lowest": 0.4, "error": 0.1}
    plant = MOTOR | {"friction": FRICTION, "gravity": weight}
    y = outputs(fleet(plant, truth={"load": -0.3}, x0=[0.5, -2]), inputs)
    assert y == pytest.approx(arm_by_events(inputs, [0.5, -2]), abs=2e-4)


def test_output_waits_behind_the_play_while_the_sensor_reads_the_motor():
    plants = true_plants(fleet(PLANTS["integrator"] | {"B0": 1}, truth={"backlash": 0.1}))
    seen = []
    for step, u in enumerate([2, 2, 2, -2, -2, -2]):
        plants.step(np.full((2, 1), float(u)), step * PERIOD)
        seen.append((plants.measure(step)[0, 0], plants.outputs()[0, 0]))
    readings, y = zip(*seen, strict=True)
    assert readings == pytest.approx([0.04, 0.08, 0.12, 0.08, 0.04, 0])
    assert y == pytest.approx([0, 0.03, 0.07, 0.07, 0.07, 0.05])


EVERYTHING = MOTOR | {
    "lag": 0.004,
    "operating_point": {"input": 0.2, "output": 1},
    "load": 0.1,
    "dead_time": 0.013,
    "friction": FRICTION,
    "backlash": 0.03,
    "gravity": 1,
}
WOBBLY = {"type": "sinusoidal_gain", "mean": 1, "amplitude": 0.1, "omega": 5}


def test_unlike_agents_move_in_one_fleet_as_each_does_alone():
    truths = [{}, {"friction": 0.2, "load": -1}, {"dead_time": 0}, {"gravity": 3, "lag": 0.002}]
    inputs = [3] * 5 + [-2] * 5 + [0] * 5
    agents = [{"truth": truth} for truth in truths]
    together = outputs(fleet(EVERYTHING, agents=agents, actuator=WOBBLY), inputs, slice(None))
    for row, truth in enumerate(truths):
        alone = outputs(fleet(EVERYTHING, truth=truth, actuator=WOBBLY), inputs)
        assert together[:, row] == pytest.approx(alone, abs=1e-12)


def test_emulated_board_has_the_simulators_plant_whenever_it_is_asked(tmp_path):
    keys = {"hardware": {"port": "emulated"}, "actuator": WOBBLY}
    scenario = fleet(EVERYTHING, truth={"load": -0.6, "friction": 0.3}, **keys)
    emulator = Emulator(emulated_board(scenario, 1, tmp_path))
    emulator.cable.close()
    board, plants, rng = emulator.plant, true_plants(scenario), np.random.default_rng(0)
    board.release(0.0)
    for step, u in enumerate([3.0] * 5 + [-2.0] * 5 + [0.0] * 10):
        board.apply([u], step * PERIOD)
        board.sense((step + rng.random()) * PERIOD)
        plants.step(np.full((2, 1), u), step * PERIOD)
        reading, _ = board.sense((step + 1) * PERIOD)
        assert reading == pytest.approx(plants.measure(step)[0, 0], abs=2e-4)


def test_emulators_own_file_takes_a_load_with_its_sign(tmp_path):
    emulator = Emulator({"link": str(tmp_path / "board"), "load": -4, **HEATER})
    emulator.cable.close()
    assert emulator.plant.sense(0.0)[0] == pytest.approx(21)
    emulator.plant.release(0.0)
    assert emulator.plant.sense(60.0)[0] == pytest.approx(21 - 0.7 * 4)


def test_plant_with_two_inputs_settles_where_its_point_and_loads_put_it():
    plant = {"A": [[-2, 1], [0, -3]], "B0": [[1, 0], [0, 2]], "sector": [1, 1], "lag": 0.1}
    plant |= {"operating_point": {"input": [1, 2], "output": [5, 6]}, "dead_time": 1.5}
    cost = {"type": "quadratic", "center": [0, 0]}
    plants = true_plants(fleet(plant, period=1, truth={"load": [0.5, -0.3]}, objective=cost))
    for step in range(20):
        plants.step(np.array([[1.0, 2.0], [0.5, 2.3]]), step)
    assert plants.outputs() == pytest.approx(np.array([[5.15, 5.8], [5, 6]]), abs=1e-9)

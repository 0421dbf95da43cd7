"""The bounds must hold the true machine, and a record that cannot give any is refused."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.identification import (
    KINDS,
    Geared,
    Machine,
    additive,
    driven,
    identified,
    keys_of,
    outside,
    random_machine,
    sensor_share,
)

from robustcoord_ros import api
from robustcoord_ros.identification.entry import AGENT_KEYS
from robustcoord_ros.identification.estimate import estimate
from robustcoord_ros.identification.findings import findings
from robustcoord_ros.reading.scenario.actuator import read_actuator
from robustcoord_ros.reading.scenario.plant import read_plant
from robustcoord_ros.reading.syntax.field import Field

MOTOR = Machine((0, 10), 240, dead_zone=0.1, lag=0.002, step=0.003)
OVEN = Machine(
    (1 / (170 * 25), 1 / 170 + 1 / 25),
    0.55 / (170 * 25),
    (0.0, 100.0),
    period=2.0,
    delay=48,
    noise=0.05,
    step=0.1,
    rest=19.0,
)


def logged(machine, inputs, seed=0):
    each = iter(np.asarray(inputs, float).tolist())
    if isinstance(machine, Geared):
        return driven(machine, lambda _: next(each, None), 0.02)
    return machine.run(lambda _: next(each, None), seed)[0]


def steps(levels, count, shortest, longest):
    rng = np.random.default_rng(0)
    return np.repeat(rng.choice(levels, count), rng.integers(shortest, longest, count))


def said(record):
    found = estimate(record)
    return " ".join(findings(found.fit.data, found.bounds))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_the_true_machine_and_are_tight(kind):
    machine = random_machine(kind, 0)
    keys = keys_of(machine.excited(1000)[0], machine.range)
    assert outside(machine, keys) == []
    assert keys["plant"]["sector"][1] < 1.15
    assert keys["sensor"]["step"] == pytest.approx(machine.step, rel=1e-4)
    if not machine.a[0]:
        errors = keys["plant"].get("error", {"A": [[0]]})["A"]
        assert not np.array([keys["plant"]["A"], errors])[:, :, 0].any()
    wrong = replace(machine, gain=1.2 * machine.gain, noise=10 * machine.step + 1)
    assert {"sector", "sensor"} <= set(outside(wrong, keys))


@pytest.mark.slow
@pytest.mark.parametrize(
    "curve",
    [lambda v: v * (0.85 if v < 0 else 1), lambda v: v - 0.004 * v**3, lambda v: v - 0.15],
    ids=["weaker in reverse", "bent", "loaded"],
)
def test_actuator_that_no_model_has_is_inside_the_sector_and_the_additive_term(curve):
    machine = replace(MOTOR, curve=curve)
    keys = keys_of(machine.excited(1000)[0], machine.range)
    plant = read_plant(Field(keys["plant"]))
    actuator = read_actuator(Field(keys["actuator"]), plant)
    for u in np.linspace(-1, 1, 201) * keys["input_limit"]:
        applied = curve(u - np.clip(u, -0.1, 0.1)) * machine.gain / plant.B0[1, 0]
        low, high = sorted(slope * (u - plant.input_origin[0]) for slope in plant.sector)
        spread = actuator.additive + plant.load[0] + np.ptp(plant.sector) * plant.input_origin[0]
        assert low - spread <= applied <= high + spread


GEARED = {
    "stiction": {"coulomb": 0.8, "static": 1.5},
    "a hoist": {"load": 0.5, "play": 0.03},
    "an arm": {"weight": 1.7},
    "play before the sensor": {"play": 0.04, "read_at_load": True},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", GEARED)
def test_each_effect_of_a_geared_motor_has_its_own_tight_bound(name):
    motor = Geared(**GEARED[name])
    keys = identified(motor, (-8, 8), (-15, 15), 0.02, 1200)
    plant = keys["plant"]
    assert outside(motor.truth(), keys) == []
    assert plant["friction"]["coulomb"] == pytest.approx(motor.coulomb, rel=0.1)
    assert plant["friction"]["static"] < 1.3 * motor.static
    assert additive(keys) + plant["load"] < 0.2 and keys["sensor"]["noise"] < 0.01
    assert plant["lag"] < 0.005 and "dead_time" not in plant and keys["design"]["delay"] == 0.015
    assert plant.get("backlash", 0) <= 2 * motor.play
    assert ("gravity" in plant) == bool(motor.weight)


@pytest.mark.slow
def test_arm_that_turns_many_times_in_a_log_in_degrees():
    arm = Geared(weight=1.7)
    record = logged(arm, steps((0, 0, 1, -1, 2.5, -2.5, 5, 6), 50, 8, 25))
    assert np.ptp(record.y) > 40
    plant = keys_of(replace(record, y=np.degrees(record.y) + 30))["plant"]
    assert plant["gravity"] == pytest.approx(
        {"amplitude": 1.7, "lowest": 30, "turn": 360, "error": 0.1}, abs=1.0
    )
    assert abs(plant["gravity"]["amplitude"] - 1.7) < plant["gravity"]["error"] < 0.25


@pytest.mark.slow
def test_static_friction_that_a_log_cannot_show_is_called_an_assumption():
    text = said(logged(Geared(), steps((0, 3, -3, 6, -6), 30, 8, 20)))
    assert "`friction.static` is assumed" in text and "Play between the sensor" in text


HEATED = {
    "a sine that is slower than a window": 50 + 50 * np.sin(np.arange(600) / 30),
    "one step": np.r_[np.zeros(5), np.full(450, 60)],
    "a step at the first row": np.full(450, 60),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HEATED)
def test_heater_from_a_log_covers_another_day(name):
    record = logged(OVEN, HEATED[name])
    keys = keys_of(record)
    assert outside(OVEN, keys) == []
    assert keys["plant"]["operating_point"] == {"output": pytest.approx(19, abs=0.2)}
    assert keys["plant"]["dead_time"][0] > 0 and keys["range"][0] < 14
    inputs = steps((0, 20, 40, 60), 5, 30, 60)
    assert sensor_share(keys, logged(replace(OVEN, rest=15.0), inputs, seed=1)) <= 1
    assert sensor_share(keys, logged(replace(OVEN, gain=2 * OVEN.gain), inputs)) > 1
    if "step" in name:
        assert "one size cannot show" in said(record)


@pytest.mark.slow
@pytest.mark.parametrize("in_entry", [False, True])
def test_lines_are_a_scenario_as_they_stand(tmp_path, in_entry):
    keys = keys_of(logged(OVEN, HEATED["one step"]))
    own = {key: keys.pop(key) for key in AGENT_KEYS if in_entry}
    agents = [own | {"objective": {"type": "quadratic", "center": [c]}} for c in (30, 40)]
    path = tmp_path / "s.yaml"
    data = keys | {"period": 2, "graph": {"type": "path"}, "agents": agents}
    path.write_text(yaml.safe_dump(data))
    scenario = api.load_scenario(path)
    assert scenario.agents[0].x0[0] == pytest.approx(19, abs=0.2)
    assert keys["design"]["delay"] == 0.1 < scenario.safety.command_timeout < 12


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 10])
def test_lag_that_fits_better_as_a_delay_is_inside_its_bound(seed):
    """In these records the best fit has next to no lag, and every longer one fits clearly worse."""
    pytest.importorskip("mujoco")
    from support import hinge

    machine = hinge.truth()
    assert outside(machine, keys_of(hinge.excited(seed), machine.range)) == []


def test_uneven_log_that_starts_in_motion():
    """Rows are left out at random, but for those at which the input changes."""
    machine = replace(MOTOR, noise=0.005)
    record, _ = machine.excited()
    kept = (np.random.default_rng(1).random(len(record.u)) < 0.6) | (
        np.diff(record.u, prepend=0) != 0
    )
    kept[: np.argmax(abs(np.diff(record.y)) > 0.3)] = False
    time = record.time[kept]
    uneven = replace(record, time=time, y=record.y[kept], u_time=time, u=record.u[kept])
    keys = keys_of(uneven, machine.range)
    assert outside(machine, keys) == [], keys


@pytest.mark.slow
def test_spike_in_the_data_kept_apart_counts_as_noise():
    record, _ = MOTOR.excited(1000)
    y = record.y.copy()
    apart = np.arange(len(y)) > 0.7 * len(y)
    y[np.flatnonzero(apart & (abs(np.gradient(y)) < 0.003))[10]] += 0.3
    assert keys_of(replace(record, y=y))["sensor"]["noise"] > 0.15


def spoiled(change):
    record, _ = MOTOR.excited(1000)
    return replace(record, **change(record, np.random.default_rng(0)))


REFUSED = {
    "is noise": lambda: spoiled(lambda r, rng: {"y": r.y + 5 * rng.normal(size=len(r.y))}),
    "does not follow this input": lambda: spoiled(lambda r, rng: {"u": r.u[::-1]}),
    "only one size": lambda: logged(replace(MOTOR, dead_zone=0.5), steps((-2, 2), 60, 10, 11)),
    "not linear": lambda: logged(
        replace(OVEN, curve=lambda v: v**3 / 1e4), steps((0, 30, 60, 100), 12, 40, 80)
    ),
    "too short": lambda: logged(
        replace(OVEN, period=0.2, delay=4, noise=0.3), np.r_[np.zeros(20), np.full(300, 100)]
    ),
    "unstable": lambda: logged(replace(MOTOR, a=(-4, 10)), steps((0, 1, -1, 2, -2), 30, 15, 16)),
    "within one sample": lambda: spoiled(lambda r, rng: {"y": r.u}),
    "until the last third": lambda: spoiled(lambda r, rng: {"u": r.u * (r.time > 8)}),
    "no step from rest": lambda: spoiled(lambda r, rng: {"u": 0 * r.u + 1}),
    "input never changes": lambda: spoiled(lambda r, rng: {"u": 0 * r.u}),
    "output never changes": lambda: spoiled(lambda r, rng: {"y": 0 * r.y}),
    "too few": lambda: spoiled(lambda r, rng: {"time": r.time[:50]}),
    "lost in gaps": lambda: spoiled(lambda r, rng: {"breaks": tuple(range(5, 1000, 5))}),
}


@pytest.mark.slow
@pytest.mark.parametrize("words", REFUSED)
def test_refusals(words):
    found = estimate(REFUSED[words](), MOTOR.range)
    assert found.bounds is None and words in found.reason


@pytest.mark.slow
def test_fit_is_judged_on_data_that_it_has_not_seen():
    record, _ = MOTOR.excited(1000)
    apart = np.arange(len(record.y)) * 3 // len(record.y) == 2
    found = estimate(replace(record, y=np.where(apart, 2, 1) * record.y), MOTOR.range)
    assert found.fit.model.gain == pytest.approx(MOTOR.gain, rel=0.02)
    assert found.percent == pytest.approx(50, abs=3) and "something changed" in found.reason


def test_an_arm_that_the_recorded_inputs_cannot_hold_level_is_a_spring():
    record = logged(Geared(weight=2.0), steps((0, 0, 1.0, -1.0, 1.4, -1.4, 1.8, -1.8), 60, 10, 30))
    plant = keys_of(record)["plant"]
    assert "gravity" not in plant and plant["friction"]["static"] >= Geared.static
    assert -plant["A"][1][0] / plant["B0"][1][0] == pytest.approx(2.0, rel=0.2)

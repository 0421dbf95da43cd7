"""The bounds must hold the true machine, and a record that cannot give any is refused."""

from dataclasses import replace

import numpy as np
import pytest
from support.identification import KINDS, Machine, outside, random_machine

from robustcoord_ros.identification.entry import scenario_keys
from robustcoord_ros.identification.estimate import estimate
from robustcoord_ros.reading.scenario.actuator import read_actuator
from robustcoord_ros.reading.scenario.plant import read_plant
from robustcoord_ros.reading.syntax.field import Field

MOTOR = Machine((0, 10), 240, dead_zone=0.1, lag=0.002, step=0.003)


def keys_of(machine, record):
    found = estimate(record, machine.range)
    assert found.reason is None
    return scenario_keys(record, found.fit.model.order, found.bounds, machine.range)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_the_true_machine_and_are_tight(kind, seed):
    machine = random_machine(kind, seed)
    keys = keys_of(machine, machine.excited(seed=seed)[0])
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
    keys = keys_of(machine, machine.excited()[0])
    plant = read_plant(Field(keys["plant"]))
    actuator = read_actuator(Field(keys["actuator"]), plant)
    for u in np.linspace(-1, 1, 201) * keys["input_limit"]:
        applied = curve(u - np.clip(u, -0.1, 0.1)) * machine.gain / plant.B0[1, 0]
        low, high = sorted(slope * u for slope in plant.sector)
        assert low - actuator.additive <= applied <= high + actuator.additive


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 10])
def test_lag_that_fits_better_as_a_delay_is_inside_its_bound(seed):
    """In these records the best fit has next to no lag, and every longer one fits clearly worse."""
    pytest.importorskip("mujoco")
    from support import hinge

    machine = hinge.truth()
    assert outside(machine, keys_of(machine, hinge.excited(seed))) == []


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
    keys = keys_of(machine, uneven)
    assert outside(machine, keys) == [], keys


@pytest.mark.slow
def test_spike_in_the_data_kept_apart_counts_as_noise():
    record, _ = MOTOR.excited()
    y = record.y.copy()
    apart = np.arange(len(y)) * 18 // len(y) % 3 == 2
    y[np.flatnonzero(apart & (abs(np.gradient(y)) < 0.003))[10]] += 0.3
    assert keys_of(MOTOR, replace(record, y=y))["sensor"]["noise"] > 0.15


def two_levels():
    inputs = iter(np.repeat(np.random.default_rng(0).choice((-2.0, 2.0), 100), 10).tolist())
    return replace(MOTOR, dead_zone=0.5).run(lambda _: next(inputs, None))[0]


def spoiled(change):
    record, _ = MOTOR.excited(1000)
    return replace(record, **change(record, np.random.default_rng(0)))


REFUSED = {
    "fits the data kept apart": lambda: spoiled(lambda r, rng: {"y": rng.normal(size=len(r.y))}),
    "% is needed": lambda: spoiled(lambda r, rng: {"u": r.u[::-1]}),
    "gain is known only": two_levels,
    "input never changes": lambda: spoiled(lambda r, rng: {"u": 0 * r.u + 1}),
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
    apart = np.arange(len(record.y)) * 18 // len(record.y) % 3 == 2
    found = estimate(replace(record, y=np.where(apart, 2, 1) * record.y), MOTOR.range)
    assert found.fit.model.gain == pytest.approx(MOTOR.gain, rel=0.02)
    assert found.percent == pytest.approx(50, abs=3) and found.bounds is None

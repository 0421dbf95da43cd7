"""The plant's guards in a closed loop, judged by the true output."""

import json
import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.guarded import MACHINES, RIG, frozen_from, pair, run_guarded, ten_bits

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.effects import OperatingPoint
from robustcoord_ros.model.guards import NO_GUARDS, Guards
from robustcoord_ros.model.plant import discretise
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.safety.plant_guards import PlantGuards

slow = pytest.mark.slow


def on_rig(seconds=15, changes=None, **faults):
    scenario = scenario_from_dict(RIG | (changes or {}))
    return run_guarded(scenario, certified(RIG)[1], seconds, **faults)


def both(first, second):
    return lambda t, z: second(t, first(t, z))


@pytest.mark.parametrize("when", [0, 0.5, 2, 4])
@pytest.mark.parametrize("coarse", [False, True])
def test_a_frozen_sensor_is_stopped(when, coarse):
    sense = both(ten_bits(20), frozen_from(when)) if coarse else frozen_from(when)
    outcome = on_rig(40, sense=sense)
    assert outcome.trip.guard == "model" and outcome.time > when and outcome.peak < 7
    assert "the measurement does not follow the input" in outcome.trip.sentence


def test_without_guards_that_sensor_runs_away():
    outcome = on_rig(changes={"guards": False}, sense=frozen_from(0.5))
    assert outcome.trip is None and outcome.peak > 100


@pytest.mark.parametrize("faults", [{"slope": -0.8}, {"sense": lambda t, z: -z}], ids=list)
def test_swapped_leads_are_named_as_a_sign(faults):
    outcome = on_rig(**faults)
    assert outcome.trip.guard == "sign" and outcome.peak < 2


@pytest.mark.parametrize(("lag", "model"), [(0.25, True), (1, True), (0.5, False), (1, False)])
def test_an_undeclared_lag_is_stopped_and_the_model_is_named(lag, model):
    outcome = on_rig(30, {"guards": {"model": model}}, lag=lag)
    assert outcome.trip.guard == ("model" if model else "oscillation")
    assert "model" in outcome.trip.sentence and "plant.lag" in outcome.trip.sentence
    assert outcome.peak < (2 if model else 15)


@slow
@pytest.mark.parametrize(
    "faults",
    [
        {"sense": ten_bits(20)},
        {"sense": ten_bits(100, noise=0)},
        {"sense": ten_bits(40, noise=2), "missed": 0.3, "late": 0.5},
        {"slope": 0.4, "lag": 0.03},
        {"slope": 1.6},
        {"sense": lambda t, z: z + 3 * (round(100 * t) % 500 == 499)},
    ],
    ids=["10 bits", "coarse", "noisy and late", "weak and lagging", "strong", "glitches"],
)
def test_what_is_not_declared_but_harmless_stops_nothing(faults):
    assert on_rig(40, **faults).trip is None


@slow
@pytest.mark.parametrize("name", MACHINES)
def test_every_kind_of_machine(name):
    scenario, certificate = certified(MACHINES[name])
    assert certificate.certified, certificate.reason
    plant, period = scenario.plant, scenario.period

    def run(steps=1300, **faults):
        usual = {"slope": sum(plant.sector) / 2, "lag": plant.lag}
        return run_guarded(scenario, certificate, steps * period, **usual | faults)

    def switching(t):
        return plant.sector[int(t / period / 37) % 2]

    assert run(slope=switching, missed=0.1, late=0.5, error=1).trip is None
    assert run(slope=plant.alpha, error=-1, sense=ten_bits(20 * scenario.travel)).trip is None
    assert run(4000, sense=frozen_from(0)).trip.guard == "model"
    swapped = run(slope=-plant.beta)
    assert swapped.trip.guard == "sign" and swapped.peak < 15


@slow
@pytest.mark.parametrize("name", ["unstable", "drone"])
def test_a_sensor_that_freezes_at_rest_on_a_plant_that_falls(name):
    scenario, certificate = certified(MACHINES[name])
    outcome = run_guarded(scenario, certificate, 20, slope=1, sense=frozen_from(15))
    assert outcome.trip.guard == "model" and 15 < outcome.time < 16 and outcome.peak < 2


@slow
def test_one_frozen_reading_of_two_is_named():
    scenario, certificate = certified(MACHINES["two inputs"])
    outcome = run_guarded(scenario, certificate, 10, sense=frozen_from(0.5, slice(1, 2)))
    assert outcome.trip.guard == "model" and "reading 2" in outcome.trip.sentence


def random_machine(rng, effects):
    n, m = rng.integers(1, 5), rng.integers(1, 3)
    A = rng.normal(size=(n, n)) * 10.0 ** rng.uniform(-1, 1.5, (n, 1)) * (rng.random((n, n)) < 0.7)
    A -= np.eye(n) * max(np.linalg.eigvals(A).real.max() - rng.choice([0, 0.3]), 0)
    B0, alpha = rng.normal(size=(n, m)), rng.uniform(0.2, 1)
    error = {"A": 0.1 * abs(A) * (rng.random((n, n)) < 0.3), "B0": 0.1 * abs(B0)}
    plant = {"A": A, "B0": B0, "C": np.eye(1, n), "sector": [alpha, 1], "error": error}
    plant["lag"] = rng.choice([0, 0.004, 0.05])
    if effects:
        plant |= {"load": 0.3, "dead_time": [0.05, rng.choice([0.05, 0.08])]}
        plant |= {"friction": 0.2, "backlash": 0.02, "gravity": 1.0} if m == 1 else {}
    sensor = {"matrix": np.eye(n)[: rng.integers(1, n + 1)], "noise": rng.choice([0, 0.01])}
    actuator = {"type": "disturbed", "amplitude": 0.05, "base": {"type": "unknown"}}
    data = pair(plant, sensor=sensor, actuator=actuator)
    scenario = scenario_from_dict(json.loads(json.dumps(data, default=lambda a: a.tolist())))
    machine = scenario.agents[0].machine
    if not effects:
        return machine
    point = OperatingPoint(rng.normal(size=m), 20 * rng.normal(size=1))
    return replace(machine, plant=replace(machine.plant, operating_point=point))


def open_loop_trip(seed, gain=1.0, effects=False):
    """Steps of input, with the true plant, slope, load and noise at the ends of their bounds."""
    rng = np.random.default_rng(seed)
    machine = random_machine(rng, effects)
    plant, sensor = machine.plant, machine.sensor
    A, B0 = (
        model + bound * rng.choice([-1, 1], model.shape)
        for model, bound in zip((plant.A, plant.B0), plant.error_bounds, strict=True)
    )
    truth = replace(plant, A=A, B0=B0, lag=plant.lag * rng.choice([0.3, 1])).with_lag_states()
    (Ad, Bd), x = truth.discretise(0.01), np.pad(rng.normal(size=plant.n), (0, truth.n - plant.n))
    guards = PlantGuards(Guards(model=1.2, oscillation=0), machine, 0.01, 1e-3, lambda _: 0.0)
    u, slope, load, noise, since = np.zeros(plant.m), 1.0, 0.0, 0.0, 0
    pipe = deque([u] * round(100 * plant.dead_time[seed % 2]))
    by_force = np.pad(discretise(A, B0, 0.01)[1], ((0, truth.n - plant.n), (0, 0)))
    for _ in range(1000):
        since += 1
        if rng.random() > 0.05:
            z = sensor.matrix @ (plant.origin + x[: plant.n]) + noise
            if trip := guards.observe(z[None], u[None], since):
                return trip
            since = 0
            u = rng.normal(size=plant.m) if rng.random() < 0.01 else u
        if rng.random() < 0.03:
            slope, load = rng.choice(plant.sector, plant.m), rng.choice([-0.05, 0.05])
            noise = sensor.noise * rng.choice([-1, 1], machine.readings)
            noise[0] += plant.backlash * np.sign(noise[0] or load)
        pipe.append(u)
        force = np.zeros(plant.m)
        if effects:
            force += 0.3 - plant.sector[seed // 2 % 2] * plant.input_origin
        if plant.gravity:
            force += 0.2 * np.sign(load) - plant.gravity.at(plant.origin[0] + x[0])
        x = Ad @ x + Bd @ (gain * slope * pipe.popleft() + load) + by_force @ force
    return None


@slow
def test_no_plant_inside_its_declared_bounds_is_stopped():
    assert [seed for seed in range(40) if open_loop_trip(seed)] == []
    assert sum(bool(open_loop_trip(seed, gain=5)) for seed in range(20)) >= 15


@slow
def test_no_plant_inside_its_declared_effects_is_stopped():
    assert [seed for seed in range(16) if open_loop_trip(seed, effects=True)] == []
    assert sum(bool(open_loop_trip(seed, gain=8, effects=True)) for seed in range(6)) >= 4


def feed(data, samples, bound=0.0, guards=None):
    """The first trip for these (readings, inputs), with the model guard off."""
    scenario = scenario_from_dict(data | {"guards": {"model": False}})
    machine = scenario.agents[0].machine
    guards = guards or PlantGuards(scenario.guards, machine, 0.01, 1.5, lambda _: bound)
    for z, u in samples:
        if trip := guards.observe(np.array([[z]], dtype=float), np.array([[u]], dtype=float)):
            return trip
    return None


TIMES = np.arange(3000) * 0.01


@slow
@pytest.mark.parametrize(
    ("signal", "stopped"),
    [
        (0.1 * np.exp(0.2 * TIMES) * np.sin(3 * TIMES), True),
        (0.1 * np.exp(0.2 * TIMES) * (-1.0) ** np.arange(3000), True),
        (3 * np.sin(3 * TIMES), False),
        (3 * np.exp(-0.1 * TIMES) * np.sin(3 * TIMES), False),
        (TIMES + 0.3 * np.sin(9 * TIMES), False),
    ],
    ids=["growing", "alternating", "steady", "fading", "ripple on a ramp"],
)
def test_only_a_growing_oscillation_is_stopped(signal, stopped):
    trip = feed(RIG, ((z, 0) for z in signal))
    assert (trip and trip.guard) == ("oscillation" if stopped else None)
    assert feed(RIG, ((z, 0) for z in signal), bound=100) is None


@pytest.mark.parametrize(
    ("position", "u", "stopped"),
    [
        (0 * TIMES, 12, True),
        (-np.exp(0.3 * TIMES), 12, True),
        (19 * TIMES, 12, False),
        (-19 * TIMES, -12, False),
        (TIMES**2 - 80 * TIMES, 12, False),
        (0 * TIMES, 11.9, False),
    ],
    ids=["blocked", "losing", "advancing", "going back", "braking", "just inside"],
)
def test_only_saturation_without_progress_is_stopped(position, u, stopped):
    trip = feed(RIG, ((z, u) for z in position))
    assert (trip and trip.guard) == ("saturation" if stopped else None)


def test_a_heater_that_is_off_is_not_saturated():
    heater = RIG | {"input_limit": [0, 100]}
    assert feed(heater, [(1, 0)] * 3000) is None
    assert feed(heater, [(1, 100)] * 3000).guard == "saturation"


def test_range_allows_for_the_sensor_and_for_the_way_back():
    data = RIG | {"range": [-1, 2], "sensor": {"noise": 0.1}}
    assert feed(data, [(2.09, 0)] * 9 + [(5, 0)] + [(-1.09, 0)] * 9) is None
    scenario = scenario_from_dict(data)
    guards = PlantGuards(scenario.guards, scenario.agents[0].machine, 0.01, 1.5, lambda _: 0.0)
    assert "is 3, outside its range [-1, 2]" in feed(data, [(3, 0)] * 2, guards=guards).sentence
    guards.rearm()
    assert feed(data, [(3, 0), (3.1, 0), (3.1, 0), (2.5, 0), (1, 0)], guards=guards) is None
    assert feed(data, [(2.2, 0)] * 2, guards=guards).guard == "range"


def test_range_of_an_output_that_is_not_measured():
    plant = {"A": [[-1, 0], [4, -4]], "B0": [[1], [0]], "C": [[1, 0]], "sector": [0.99, 1.01]}
    data = pair(plant, sensor={"matrix": [[0, 1]]}, range=[-1, 1])
    second = 1 - 4 / 3 * np.exp(-TIMES) + np.exp(-4 * TIMES) / 3
    assert feed(data, ((0.98 * z, 0.98) for z in second)) is None
    assert feed(data, ((1.3 * z, 1.3) for z in second)).guard == "range"


def test_settings_are_read_and_written_back():
    def read(entry):
        scenario = scenario_from_dict(RIG | {"guards": entry})
        assert scenario_from_dict(scenario.to_dict()).guards == scenario.guards
        return scenario.guards

    assert (read("off"), read(True), read({"model": "on"})) == (NO_GUARDS, Guards(), Guards())
    assert read({"model": 3, "jump": False, "start": "no"}) == Guards(3, jump=0, start=False)
    assert "guards" not in scenario_from_dict(RIG).to_dict()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"modle": 2}, "did you mean 'model'"),
        ({"model": 1}, "guards.model: expected at least 1.2"),
        ({"saturation": math.nan}, "guards.saturation"),
        ({"range": [0, 1]}, "guards.range: expected true or false"),
        (["model"], "guards: expected true, false, or entries"),
    ],
)
def test_bad_settings_are_named(entry, words):
    with pytest.raises(InputError, match=words):
        scenario_from_dict(RIG | {"guards": entry})

"""The guards on machines whose reference moves."""

from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.guarded import MACHINES, RIG

from robustcoord_ros.model.guards import NO_GUARDS
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.safety.plant_guards import PlantGuards
from robustcoord_ros.simulation.simulator import simulate

MOTOR = MACHINES["motor"]


def stops(scenario):
    """The guards that stop these motors, and their true outputs."""
    run = simulate(scenario, certified(MOTOR)[1])
    return [event.fields.guard for event in run.events if event.kind == "guard_stop"], run.x


def motors(center, seconds, truth=None, **keys):
    if callable(center):
        times = np.arange(0, seconds, 0.1)
        center = {"times": times.tolist(), "values": center(times).tolist()}
    agent = {"objective": {"type": "quadratic", "center": center}}
    agents = [agent | ({"truth": truth} if truth else {}), agent]
    return scenario_from_dict(MOTOR | {"agents": agents, "duration": seconds} | keys)


@pytest.mark.slow
def test_a_growing_sweep_and_growing_steps_stop_nothing():
    guards, x = stops(motors(lambda t: 0.2 * np.exp(t / 2) * np.sin(6 * t), 6))
    assert not guards and abs(x).max() > 2.5
    steps = [{"go_to": [(-1) ** size * size], "within": 0.3} for size in range(12)]
    guards, x = stops(motors(0, 8, mission=steps))
    assert not guards and x.min() < -10.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "center",
    [lambda t: 2 + 5 * t, lambda t: 2 + 2 * np.sin(2.5 * t), lambda t: 2 + np.sin(8 * t)],
    ids=["ramp", "sinusoid", "near its own frequency"],
)
def test_an_unstable_motor_on_a_trajectory_is_stopped(center):
    scenario = motors(center, 4, {"dead_time": 0.08}, guards={"model": False})
    assert stops(scenario)[0] == ["oscillation"]


@pytest.mark.slow
def test_a_step_far_beyond_the_scenario_is_judged_at_its_own_scale():
    steps = [{"go_to": [goal], "within": 0.5, "hold": 0.5} for goal in (10, -10)]
    scenario = motors(0, 4, {"friction": 0.2}, mission=steps)
    vars(scenario)["travel"] = 0.05  # as when those steps are sent live
    guards, x = stops(scenario)
    assert not guards and x[-1].max() < -9.5


def watch(guard, output, command, reference, seconds=30.0, travel=2.0):
    """The guard that trips on these signals of time, and the guards afterwards."""
    machine = scenario_from_dict(RIG).agents[0].machine
    guards = PlantGuards(replace(NO_GUARDS, **{guard: 2.0}), machine, 0.01, travel, lambda _: 0.0)
    for t in np.arange(0, seconds, 0.01):
        if reference:
            guards.follow(np.array([[reference(t)]]))
        if trip := guards.observe(np.array([[output(t)]]), np.array([[command(t)]])):
            return trip.guard, guards
    return None, guards


def wave(t):
    return np.sin(2 * np.pi * t)


def at_the_top(t):
    return np.clip(12 + 6 * np.cos(2 * np.pi * t), 0, 12)


@pytest.mark.parametrize("guard", ["oscillation", "saturation"])
def test_an_input_may_touch_its_limit_in_each_swing_that_is_asked_for(guard):
    def late(t):
        return 0.8 * wave(t - 0.3)

    assert watch(guard, late, at_the_top, wave)[0] is None
    assert watch(guard, late, at_the_top, None)[0] == guard
    assert watch(guard, late, at_the_top, lambda t: 0.0)[0] == guard
    assert watch(guard, late, at_the_top, lambda t: 0.01 * wave(t))[0] == guard


def test_a_blocked_machine_is_stopped_though_its_reference_swings():
    assert watch("saturation", lambda t: 0.0, at_the_top, lambda t: 2 + wave(t))[0] == "saturation"


def test_hunting_at_the_limit_is_stopped_on_a_ramp():
    def hunting(t):
        return t + wave(t)

    assert watch("oscillation", hunting, at_the_top, lambda t: t)[0] == "oscillation"


@pytest.mark.parametrize(("output", "reference", "travel"), [(9, 1, 2), (1, 1e6, 2), (7, 9, 7)])
def test_the_scale_grows_only_as_far_as_an_output_follows(output, reference, travel):
    _, guards = watch("oscillation", lambda t: output * (t > 0.5), np.sin, lambda t: reference, 1)
    assert guards.sensor.travel == pytest.approx(travel)

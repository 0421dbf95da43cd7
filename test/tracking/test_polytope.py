"""An adversary that knows only a certificate's file tries to break each bound in it."""

import json

import numpy as np
import pytest
from support.certificates import certified
from support.machines import pair
from support.switched_machine import Adversary, Tracker, ends

from robustcoord_ros.methods.tracking.reference import at_rate
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows

MOTOR = {"A": [[0, 1], [0, -14]], "B0": [[0], [45]], "C": [[1, 0]], "sector": [0.9, 1.1]}
DRIVE = {"period": 0.02, "input_limit": 9, "sensor": {"step": 0.004}, "range": [-12, 12]}
HEATER = {
    "A": -0.02, "B0": 0.012, "sector": [0.9, 1.1], "lag": 1, "load": 5,
    "operating_point": {"input": 40, "output": 45},
}  # fmt: skip
OVEN = {
    "period": 2, "design": {"delay": 0.5}, "safety": {"command_timeout": 5},
    "sensor": {"noise": 0.1}, "range": [0, 90],
}  # fmt: skip
MACHINES = {
    "a hoist with a compensator": pair(
        MOTOR | {
            "lag": 0.003, "friction": 0.4, "backlash": 0.01, "operating_point": {"input": 1},
            "error": {"A": [[0, 0], [0, 0.5]]},
        },
        2, design={"delay": 0.02}, **DRIVE,
    ),
    "a PD after a dead time of one period": pair(
        MOTOR | {"friction": 0.3, "dead_time": 0.02},
        2, design={"delay": 0}, tracker={"type": "pid", "kp": 3, "kd": 0.1}, **DRIVE,
    ),
    "a lag beyond the commands that are remembered": pair(
        MOTOR | {"friction": 0.3, "lag": 0.01},
        2, design={"delay": 0.06}, tracker={"type": "pid", "kp": 1.5, "kd": 0.03}, **DRIVE,
    ),
    "a heater that can cool": pair(
        HEATER | {"dead_time": [1, 2]}, 50, input_limit={"low": -100, "high": 200}, **OVEN
    ),
    "a PI that clips": pair(
        HEATER | {"dead_time": [6, 9]},
        50, input_limit={"low": 0, "high": 100}, tracker={"type": "pid", "kp": 2, "ki": 0.04},
        **OVEN,
    ),
}  # fmt: skip
WITH_POLYTOPE = list(MACHINES)[:4]


def stored(name):
    """The certificate, and its tracker's entries in the file."""
    certificate = certified(MACHINES[name])[1]
    return certificate, json.loads(certificate.to_json())["trackers"][0]


def settling(certificate):
    """Periods in which the start dies."""
    return int(14 / certificate.tracker(1).loop.decay) + 20


def steady_error(certificate, entries):
    goal = certificate.optimum[0] - entries["assumptions"]["origin"][0]
    return Adversary(entries, settling(certificate), 16, goal).worst_error()


@pytest.mark.parametrize("name", MACHINES)
def test_the_controller_runs_the_equations_of_the_theory(name):
    certificate, entries = stored(name)
    own, law = Tracker(entries), TrackerRows(certificate.tracker(1), 1)
    origin, before = own.known["origin"][0], -own.known["input_origin"][0]
    rng = np.random.default_rng(0)
    readings = 0.3 + rng.normal(size=60) * np.geomspace(0.01, 1000, 60)
    law.start(origin + readings[None, :1])
    state, clipped = own.rest(readings[0], before), 0
    for reading, following in zip(readings, np.roll(readings, -1), strict=True):
        result = np.r_[state, reading, law.reference[0] - origin] @ own.matrix[:-1]
        u = result[-1].clip(*own.limits)
        state = result[:-1] + (u - result[-1]) * own.matrix[-1, :-1]
        clipped += u != result[-1]
        sent = law.inputs.item() + before
        assert abs(sent - u) <= own.compensation + 1e-7
        assert own.input_limits[0] <= sent <= own.input_limits[1]
        law.step(np.array([[origin + following]]), np.array([[origin + rng.normal()]]))
    assert 0 < clipped < len(readings)


@pytest.mark.parametrize("name", MACHINES)
def test_the_steady_bound_holds(name):
    certificate, entries = stored(name)
    assert bool(entries["polytope"]) == (name in WITH_POLYTOPE)
    assert steady_error(certificate, entries) <= certificate.agent_epsilon[0]


@pytest.mark.parametrize("name", WITH_POLYTOPE)
def test_the_tube_the_limits_and_the_range_hold_for_any_reference(name):
    certificate, entries = stored(name)
    tracker = certificate.tracker(1)
    adversary = Adversary(entries, 2 * settling(certificate), 16)
    own = adversary.tracker
    assert adversary.worst_error(rounds=3) <= tracker.tube
    for run in adversary.attack("command", rounds=3):
        worst = abs(run.commands - own.M * run.references).max()
        assert worst <= at_rate(tracker.motion.command, tracker.rate)[0]
        assert own.limits[0] <= run.commands.min() <= run.commands.max() <= own.limits[1]
    if tracker.keeps_range:
        low, high = ends(entries["assumptions"]["output_range"])[:, 0]
        for run in adversary.attack("output", rounds=2):
            outputs = run.errors + run.references[..., None]
            assert low <= outputs.min() - own.known["backlash"]
            assert outputs.max() + own.known["backlash"] <= high


@pytest.mark.parametrize("name", WITH_POLYTOPE)
def test_the_adversary_breaks_bounds_that_are_too_small(name):
    certificate, entries = stored(name)
    assert steady_error(certificate, entries) > 0.6 * certificate.agent_epsilon[0]
    moving = Adversary(entries, 2 * settling(certificate), 16).worst_error(rounds=3)
    assert moving > 0.25 * certificate.tracker(1).tube


@pytest.mark.parametrize(
    "worse", [{"sector": [0.8, 1.2]}, {"dead_time": [0.02, 0.04]}, {"lag": 0.02}, {"gravity": 0.03}]
)
def test_the_adversary_breaks_the_bound_of_a_machine_that_is_worse_than_declared(worse):
    certificate, entries = stored("a PD after a dead time of one period")
    entries["assumptions"] |= worse
    assert steady_error(certificate, entries) > certificate.agent_epsilon[0]

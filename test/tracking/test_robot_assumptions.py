"""What the robots' theorems assume is checked, or is not needed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.robots import BURGER, OMNI, journeys
from support.true_robot import ONSET

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.reading import scenario_from_dict

PERIOD = 0.05


def two(robot, **keys):
    return scenario_from_dict(
        journeys(([0, 0, 0], [1, 0], robot), ([0, 3, 0], [0, 3], robot), **keys)
    )


def test_an_actuator_that_is_still_only_at_the_start_is_refused():
    """The table's offset and the disturbance cancel at t = 0, and at no time soon after."""
    table = {"type": "lookup_table", "input": [-1, 1], "output": [-1.125, 0.875]}
    drifting = {"type": "disturbed", "amplitude": 0.125, "omega": 0.5, "base": table}
    robot = OMNI | {"radius": 0.1}
    try:
        reason = api.certify(two(robot, actuator=drifting)).reason
    except InputError as error:
        reason = str(error)
    assert "at a zero command" in reason


def test_a_stored_certificate_does_not_cover_a_drifting_actuator():
    scenario = two(OMNI | {"radius": 0.1}, actuator={"type": "dead_zone", "width": 0.01})
    certificate, agent = api.certify(scenario), scenario.agents[0]
    machine = replace(agent.machine, actuator=replace(agent.actuator, drifts=True))
    drifting = replace(scenario, agents=(replace(agent, machine=machine), scenario.agents[1]))
    assert api.verify(certificate, scenario) is None
    assert "at a zero command" in api.verify(certificate, drifting)


def test_a_certificate_claims_no_more_than_the_collision_theorem_covers():
    certificate = api.certify(two(BURGER | {"radius": 0.1}))
    (tracker,) = certificate.trackers

    def changed(**keys):
        model = replace(tracker.model, base=replace(tracker.model.base, **keys))
        return replace(tracker, model=model)

    ringing = replace(certificate, trackers=(changed(overshoot=1e-3),)).sealed()
    assert "only a holonomic robot may overshoot" in api.verify(ringing)
    mixed = replace(certificate, trackers=(tracker, changed(radius=None)), tracker_of_agent=(0, 1))
    assert not mixed.summary()["collision_free"]


def step_response(frequency, damping, t):
    swing = frequency * math.sqrt(1 - damping**2)
    wave = np.cos(swing * t) + damping * frequency / swing * np.sin(swing * t)
    return 1 - np.exp(-damping * frequency * t) * wave


def test_the_second_order_example_meets_the_assumption_only_with_its_onset():
    known, t = api.load("drones").agents[0], np.linspace(0, 10, 10_001)
    s, lag = step_response(7.85, 0.338, t), known.plant.lag
    assert not (abs(1 - s) <= np.exp(-t / lag)).all()
    assert (abs(1 - s) <= np.minimum(1, np.exp((ONSET - t) / lag))).all()
    assert s[t > ONSET].min() >= s[t <= ONSET].max()
    assert abs(np.diff(s)).sum() <= (1 + known.robot.overshoot) / (1 - known.robot.overshoot)


def worst_steady_error(tracker, frequency, damping, runs=200):
    """Of a holonomic robot whose gain, load and sensor error switch with the signs of its state."""
    known, rng, tick = tracker.model, np.random.default_rng(0), 0.01
    e, speed, swing = np.ones((3, runs, 2)) * [[[1e-3 if known.noise else 0.3]], [[0]], [[0]]]
    weights = rng.normal(size=(3, 3, runs, 1)) * np.array([1, 1 / tracker.gain, 0.1])[:, None, None]
    sent, worst = [0 * e] * 2, 0.0
    for step in range(2000):
        signs = np.sign((weights * [e, speed, swing]).sum(axis=1))
        u = -tracker.gain * (e + known.noise * signs[0] / math.sqrt(2))
        excess = np.linalg.norm(u, axis=1, keepdims=True) / known.base.max_speed
        sent = [u / np.maximum(excess, 1), sent[0]]
        gain = np.where(signs[1] * sent[1] > 0, known.sector[1], known.sector[0])
        for _ in range(round(PERIOD / tick)):
            given = gain * sent[1] + known.additive * signs[2]
            swing = swing + tick * frequency * (frequency * (given - speed) - 2 * damping * swing)
            speed = speed + tick * swing
            e = e + tick * speed
        if step > 1500:
            worst = max(worst, np.linalg.norm(e, axis=1).max())
    return worst


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(("overshoot", "damping"), [(0.05, 0.7), (0.6, 0.17)])
def test_a_robot_that_overshoots_settles_whatever_its_gain_does(overshoot, damping, noise):
    keys = {"plant": {"lag": 0.3, "sector": [0.5, 1.5]}, "sensor": {"noise": noise}}
    certificate = api.certify(two(OMNI | {"overshoot": overshoot}, **keys))
    tracker = certificate.tracker(1)
    worst = worst_steady_error(tracker, 4 / damping, damping)
    assert tracker.varying_bound <= certificate.agent_epsilon[0]
    assert tracker.varying_bound / 5 <= worst <= max(tracker.varying_bound, 1e-3)


def test_a_gain_that_is_proved_only_for_a_constant_actuator_is_refused():
    drone = OMNI | {"overshoot": 0.35, "sink_rate": 0.3}
    ways = [([0, y, 1, 0], [1, y, 1], drone) for y in (0, 3)]
    keys = {"plant": {"sector": [0.99, 1.01]}, "actuator": {"type": "dead_zone", "width": 0.002}}
    certificate = api.certify(scenario_from_dict(journeys(*ways, **keys)))
    hasty = replace(certificate.tracker(1), gain=0.44, capture=0.5)
    assert api.verify(certificate) is None and hasty.next_bound(0.5) < 0.5
    reason = api.verify(replace(certificate, trackers=(hasty,)).sealed())
    assert "loop gain is not below 1, for a robot that overshoots and whose gain may vary" in reason


def test_the_bound_of_a_differential_drive_that_overshoots_pays_for_a_gain_that_varies():
    certificate = api.certify(two(BURGER | {"overshoot": 0.1}, sensor={"noise": 0.001}))
    varying = certificate.summary()["error_budget"][0]["sector"]
    assert varying > 0 and api.verify(certificate) is None
    less = replace(certificate, agent_epsilon=certificate.agent_epsilon - varying).sealed()
    assert "whose gain may vary; certify it again" in api.verify(less)


def test_a_differential_drive_that_rings_too_much_for_its_sector_gets_a_remedy_that_passes():
    robot = BURGER | {"overshoot": 0.7}
    assert "make plant.sector 3 times narrower" in api.certify(two(robot)).reason
    assert api.certify(two(robot, plant={"sector": [0.9, 1.0]})).certified

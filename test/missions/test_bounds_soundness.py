"""Attempts to break the bound on the error while a goal moves, judged by the true output."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES, geared, heater, random_plant
from support.moving_machine import worst_following, worst_on_trajectory
from support.true_machine import TrueMachine

from robustcoord_ros.methods.tracking.mission.guidance import feed_forward_weights
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.mission.travel import progress
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

QUBE = MACHINES["QUBE-Servo 2"]
PID = QUBE | {"tracker": {"type": "pid", "kp": 1.5, "ki": 2, "kd": 0.08}}
# A machine, the middle and the amplitude of a wave that it can follow, and its period.
WAVES = {
    "a polytope": (QUBE, 2, 2.5, math.pi),
    "a PID": (PID, 2, 1, 4),
    "a compensator": (geared(), 2, 2, 6),
    "clipping, a load and dead time": (heater(), 45, 5, 2000),
    "an input at rest": (MACHINES["governor and turbine"], 0.5, 0.1, 12),
    "four states": (MACHINES["Crazyflie axis"], 1, 0.3, 6),
    "a wrong model": (random_plant(103, 4), None, 0.1, None),
}


def moving(data, times, values):
    center = {"times": np.asarray(times).tolist(), "values": np.asarray(values).tolist()}
    agents = [{"objective": {"type": "quadratic", "center": center}}] * len(data["agents"])
    return scenario_from_dict(data | {"agents": agents})


def wave(name, shape=np.cos, points=21):
    data, middle, amplitude, seconds = WAVES[name]
    scenario, c = certified(data)
    middle = middle or scenario.optimum().item()
    times = np.linspace(0, seconds or 30 / c.tracker(1).decay_rate, points)
    return moving(data, times, middle + amplitude * shape(math.tau * times / times[-1])), c


def bound_of(scenario, c, leg=None):
    leg = leg or scenario.legs[0]
    assert c.leg_refusal(scenario, leg) is None
    return c.moving_bounds(scenario, leg)[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", WAVES)
def test_no_admissible_machine_breaks_the_bound_on_a_trajectory(name):
    scenario, c = wave(name)
    worst, bound = worst_on_trajectory(scenario, c), bound_of(scenario, c)
    print(name, worst, bound)
    assert worst <= bound < 12 * worst


@pytest.mark.slow
def test_the_bound_holds_where_the_governor_holds_back_a_start_at_full_speed():
    scenario, c = wave("a polytope", np.sin, 64)
    worst = worst_on_trajectory(scenario, c)
    assert bound_of(*wave("a polytope")) < worst <= bound_of(scenario, c) < 5 * worst


@pytest.mark.slow
def test_a_motor_follows_five_radians_a_second_within_a_third_of_a_radian():
    scenario, c = wave("a polytope")
    assert bound_of(scenario, c) < 0.35
    # Without feed-forward the same attack breaks it, so the attack can tell.
    assert worst_on_trajectory(scenario, c, lead=False) > bound_of(scenario, c)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a polytope", "a PID", "an input at rest"])
def test_the_lead_cancels_the_nominal_error_on_a_parabola(name):
    tracker = certified(WAVES[name][0])[1].tracker(1)
    for smoothing in (0.0, 0.7) if name != "a PID" else ():
        gains = replace(tracker.gains, smoothing=smoothing)
        assert abs(parabola_error(replace(tracker, gains=gains))) < 1e-6
    assert abs(parabola_error(tracker)) < 1e-6


def parabola_error(tracker):
    """Of the real law on the nominal plant, as a share of the error with no feed-forward."""
    (Phi, Gamma), h, known = tracker.loop.plant.matrices, tracker.period, tracker.assumptions
    steps, errors = math.ceil(25 / tracker.loop.decay), []
    for weights in (feed_forward_weights(tracker.lead, h), np.array([0, 1, 0])):
        law, x = TrackerRows(tracker, 1), np.zeros(len(Phi))
        sent = np.zeros(Gamma.shape[1])
        law.start((known.sensor_matrix @ x)[None])
        for k in range(steps):
            around = 0.1 * (np.maximum(k + np.arange(-1, 2), 0) / steps) ** 2
            error = (known.C @ x).item() - around[1]
            law.step((known.sensor_matrix @ x)[None], np.array([[weights @ around]]))
            sent = np.r_[law.inputs[0], sent[:-1]]
            x = Phi @ x + Gamma @ sent
        errors.append(error)
    return errors[0] / (abs(errors[1]) + 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "start", "end", "speed"),
    [(QUBE, 0, 4, 5), (QUBE, 0, 0.3, 5), (QUBE, 0, 9, 19), (heater(), 40, 50, 0.02)],
)
def test_the_bound_on_a_path_holds_for_a_start_that_is_a_little_off(data, start, end, speed):
    scenario, c = certified(data)
    step = Step(go_to=np.array([1.0 * end]), speed=speed)
    leg = scenario.first_leg.after(step, 0.0, np.full((2, 1), start))
    ramp, first = c.mission_settings.ramp, start - min(c.mission_settings.within, 3)
    duration = (end - first) / speed

    def goal(times, _=None):
        return first + (end - first) * progress(times, duration, ramp)

    worst, bound = worst_following(c, goal, goal, duration + ramp), bound_of(scenario, c, leg)
    print(worst, bound)
    assert worst <= bound < math.inf


@pytest.mark.slow
def test_the_bound_behind_a_pose_holds_when_it_is_old_and_turns_back():
    scenario, c = certified(QUBE)
    leg = scenario.first_leg.after(Step(follow="/leader", speed=3.0), 0.0, scenario.y0)

    def goal(times):
        return 3 * (0.5 - abs(np.maximum(times, 0) % 1 - 0.5))

    def heard(times, rng):
        return goal((times - c.delay_margin) // 0.1 * 0.1)

    worst = worst_following(c, heard, goal, 2.0, lead=False)
    assert worst <= bound_of(scenario, c, leg) < 8 * worst


@pytest.mark.slow
def test_the_bound_holds_for_a_machine_with_two_outputs():
    data = MACHINES["TCLab"]
    times = np.linspace(0, 3000, 7)
    values = [20, 15] + np.outer(1 - np.cos(math.tau * times / 3000), [1, -0.5])
    scenario, c = moving(data, times, values), certified(data)[1]
    tracker, rng = c.tracker(1), np.random.default_rng(0)
    machine = TrueMachine(scenario.agents[0], 1.0, tracker.delay, rng)
    law, errors = TrackerRows(tracker, 1), []
    goals = scenario.legs[0].goals_at(np.arange(-2000, 3000.0))[:, 0]
    law.start(machine.read(1)[None])
    for k in range(1, len(goals) - 1):
        side = 1 if k // 300 % 2 else -1
        errors.append(np.linalg.norm(machine.drive(law.inputs[0], side)[-1] - goals[k]))
        target = feed_forward_weights(tracker.lead, 1.0) @ goals[k - 1 : k + 2]
        law.step(machine.read(side)[None], target[None])
    print(max(errors[2000:]), bound_of(scenario, c))
    assert max(errors[2000:]) <= bound_of(scenario, c) < math.inf


@pytest.mark.slow
def test_the_whole_fleet_keeps_the_bound_in_a_simulation():
    scenario, c = wave("a polytope")
    run = simulate(scenario, c, 4.0)
    late = run.t > 1
    errors = abs(run.x[late] - scenario.legs[0].goals_at(run.t[late])).max(axis=(0, 2))
    assert (errors <= c.moving_bounds(scenario, scenario.legs[0])).all()

"""Attempts to break the bound on the error while a goal moves, judged by the true output."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES, geared, heater
from support.moving_machine import RANGED, worst_following, worst_on_trajectory
from support.true_machine import TrueMachine

from robustcoord_ros.methods import Agents
from robustcoord_ros.methods.tracking.design.penalty import design_penalty
from robustcoord_ros.methods.tracking.mission.guidance import feed_forward_weights
from robustcoord_ros.methods.tracking.moving.optimiser_lag import lag_in_rounds
from robustcoord_ros.methods.tracking.optimisers.admm import Admm
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.model.local_problem import LocalProblem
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
    "a wrong model": (RANGED, 2, 3, 4),
}


def moving(data, times, values):
    center = {"times": np.asarray(times).tolist(), "values": np.asarray(values).tolist()}
    agents = [{"objective": {"type": "quadratic", "center": center}}] * len(data["agents"])
    return scenario_from_dict(data | {"agents": agents})


def wave(name, shape=np.cos, points=21):
    data, middle, amplitude, seconds = WAVES[name]
    c, times = certified(data)[1], np.linspace(0, seconds, points)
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
    assert worst <= bound < 40 * worst


@pytest.mark.slow
def test_the_bound_holds_from_the_end_of_a_start_at_full_speed_to_a_stop_from_it():
    scenario, c = wave("a polytope", np.sin, 64)
    worst = worst_on_trajectory(scenario, c, start=0.3)
    assert worst <= bound_of(scenario, c) < min(5 * worst, 0.35)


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
    scenario, c = certified(MACHINES["TCLab"])
    start, way = np.array([20.0, 15.0]), np.array([-4.0, -3.0])
    leg = scenario.first_leg.after(
        Step(go_to=start + way, speed=0.005), 0.0, start + np.zeros((2, 1))
    )
    tracker, rng = c.tracker(1), np.random.default_rng(0)
    machine = TrueMachine(scenario.agents[0], 1.0, tracker.delay, rng)
    law, errors = TrackerRows(tracker, 1), []
    shares = progress(np.arange(-2000, 1500.0), 1000, c.mission_settings.ramp)
    goals = start + np.outer(shares, way)
    law.start(machine.read(1)[None])
    for k in range(1, len(goals) - 1):
        side = 1 if k // 300 % 2 else -1
        errors.append(np.linalg.norm(machine.drive(law.inputs[0], side)[-1] - goals[k]))
        target = feed_forward_weights(tracker.lead, 1.0) @ goals[k - 1 : k + 2]
        law.step(machine.read(side)[None], target[None])
    assert max(errors[2000:]) <= bound_of(scenario, c, leg) < math.inf


@pytest.mark.slow
def test_the_whole_fleet_keeps_the_bound_in_a_simulation():
    scenario, c = wave("a polytope")
    run = simulate(scenario, c, 4.0)
    late = run.sample_times > 1
    errors = abs(run.x[late] - scenario.legs[0].goals_at(run.sample_times[late])).max(axis=(0, 2))
    assert (errors <= c.moving_bounds(scenario, scenario.legs[0])).all()


@pytest.mark.slow
def test_no_drift_of_the_centres_breaks_the_optimisers_lag():
    costs = [{"type": "quadratic", "weight": weight, "center": 0} for weight in (1, 3, 0.5, 2, 1)]
    data = QUBE | {"graph": "ring", "agents": [{"objective": cost} for cost in costs]}
    scenario = scenario_from_dict(data)
    penalty, weights = design_penalty(scenario).penalty, np.array([1, 3, 0.5, 2, 1])

    def errors(steps):
        """Of the real optimiser, while the centres take these steps."""
        admm, found = Admm(Agents.of(scenario), penalty), []
        admm.start(np.zeros((5, 1)), slice(None))
        for centers in np.cumsum(steps, axis=0):
            pairs = zip(scenario.problems, centers[:, None], strict=True)
            admm.set_problems([LocalProblem(replace(own.objective, center=c)) for own, c in pairs])
            admm.step(admm.flows[scenario.graph.arcs.reverse])
            found.append(admm.plan[:, 0] - weights @ centers / weights.sum())
        return np.array(found)

    first = np.eye(40, 1)
    worst = np.sign([errors(first * unit)[::-1, 0] for unit in np.eye(5)]).T
    lag = lag_in_rounds(scenario, penalty)
    assert (abs(errors(worst)) <= lag).all() and errors(worst)[-1, 0] > 0.999 * lag[0]

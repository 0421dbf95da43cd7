"""Whether a machine gets a compensator, how much that may add, and its numbers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.peak_gains import ClosedLoop
from robustcoord_ros.methods.tracking.structure import steady_state
from robustcoord_ros.methods.tracking.trackers.compensator import Compensator

_LARGE = 0.05  # of the input limit: a larger additive term must not be left standing
_PUSH = 0.2  # of the friction, by which the pulses grow while the machine can answer it
_OBSERVER_TIME = 2.5  # its time constant, over the machine's time to answer
_BAND = 1.25  # steps of the sensor
_PLAY_SHARE = 0.125  # of the backlash, within which pushing only knocks the load about
_FINEST = 0.005  # of the error at which the tracker alone would stick, for a sensor with no step
_NEVER = 10**6  # periods for which no reading stays the same
_LONGEST = 10_000  # periods of a response that are looked at


def has_offset(task: Task) -> bool:
    """Whether the machine would rest visibly off its goal without any integral action."""
    known = task.assumptions
    declared = (known.friction, known.gravity, *known.load, *known.origin, *known.input_origin)
    return any(declared) or known.additive > _LARGE * known.input_limits.peak.min()


def sticks(task: Task) -> bool:
    """Whether an integrator would hunt around a position that sticks, or fight a weight."""
    known, steady = task.assumptions, steady_state(task.assumptions)
    assert steady
    held = steady[1].any()
    turns = held and (known.C @ known.B0).any()  # the output is a speed, or the like
    dead_zone = known.additive > known.load.max() and not held
    return bool(known.gravity or dead_zone or (known.friction and not turns))


def compensation(task: Task) -> float:
    """The limit of a compensator: all that it must balance. It is zero if there can be none."""
    known, steady = task.assumptions, steady_state(task.assumptions)
    assert steady
    if not (known.B0.shape[1] == len(known.C) == 1 and known.reads_output):
        return 0.0
    N, M = steady
    goal = float(abs(task.goals).max()) + (task.radius if math.isfinite(task.radius) else 0.0)
    model = abs(np.linalg.pinv(known.B0)) @ (known.error_A @ abs(N) + known.error_B0 @ abs(M))
    at_rest = (known.spread * abs(M) + model).item() * goal
    at_rest += known.spread * abs(known.input_origin[0]) * (not known.time_invariant)
    forces = known.friction + known.gravity + known.additive + known.load[0] + at_rest
    return float(forces / known.slope)


def design_compensator(loop: ClosedLoop, task: Task) -> Compensator:
    """For a tracker with an observer and no integrator. Every time is scaled by the machine's."""
    plant, known = loop.plant, task.assumptions
    n, size = len(known.A), len(loop.transition)
    forcing = np.pad(known.slope * plant.constant_forcing[:, 0], (0, size - n))
    inverse = np.linalg.inv(np.eye(size) - loop.transition)
    output, innovation = np.zeros((2, size))
    output[:n] = innovation[:n] = known.C[0]
    innovation[n : 2 * n] = -known.C[0]
    compliance, seen = output @ inverse @ forcing, innovation @ inverse @ forcing
    observer_periods = innovation @ inverse @ inverse @ forcing / seen

    weight = task.gravity and replace(task.gravity, amplitude=task.gravity.amplitude / known.slope)
    friction = plant.compensation - (weight.amplitude if weight else 0.0)
    step = max(known.step[0], _FINEST * abs(compliance) * friction)
    x, periods = np.zeros(size), 0
    while abs(output @ x) * _PUSH * friction < step and periods < _LONGEST:
        x, periods = loop.transition @ x + forcing, periods + 1
    answer = max(periods - 0.5, 0.5) + plant.nominal / plant.period
    slowest = max(answer, observer_periods + (plant.latest - plant.nominal) / plant.period)
    pulses = sticks(task)
    return Compensator(
        limit=plant.compensation,
        gravity=weight,
        gain=float(1 / (_OBSERVER_TIME * slowest * seen)),
        ramp=math.copysign(_PUSH * friction / answer, compliance) * pulses,
        band=float(_BAND * step + _PLAY_SHARE * known.backlash),
        still=float(step / 2),
        wait=max(round(answer), 2) if pulses else _NEVER,
    )

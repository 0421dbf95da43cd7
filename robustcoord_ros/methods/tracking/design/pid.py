"""The user's own PID gains: their proof, or why there is none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.design.fitting import fitted, steady_error, suits_polytope
from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.peak_gains import ClosedLoop
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.structure import steady_state
from robustcoord_ros.methods.tracking.trackers.pid import PidGains, pid_terms
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plugin import Plugin

_SHARES = (0.7, 0.5, 0.35, 0.25, 0.1)  # of the gains, which a remedy tries in turn


def prove_pid(task: Task, plant: SampledPlant, named: Plugin, advise: bool) -> LinearTracker | str:
    steady = steady_state(task.assumptions)
    assert steady
    kp, ki, kd = pid_terms(named, len(steady[1]))
    gains = PidGains(kp, ki, kd, *steady)
    if reason := gains.refusal(task.assumptions):
        return reason
    task = replace(task, integrator=gains.integral)
    if tracker := _proved(task, ClosedLoop(plant, gains)):
        return tracker
    reason = "these PID gains are not proved for every machine that the scenario allows"
    if not ClosedLoop(plant, gains).spectral_radius < 1:
        reason = f"these PID gains make the model unstable at a delay of {plant.nominal:.3g} s"
    for share in _SHARES if advise else ():
        kp, ki, kd = (_rounded(share * each) for each in gains.numbers)
        if _proved(task, ClosedLoop(plant, replace(gains, kp=kp, ki=ki, kd=kd))):
            terms = f"kp: {_written(kp)}, ki: {_written(ki)}, kd: {_written(kd)}"
            return f"{reason}. To pass, use {terms}"
    return f"{reason}; check their signs, or remove `tracker` to have one designed"


def _proved(task: Task, loop: ClosedLoop) -> LinearTracker | None:
    """With the least ε that any of the proofs gives."""
    if not loop.spectral_radius < 1:
        return None
    found = [fitted(loop, task, clipping=False, tight=False)]
    if task.polytope and suits_polytope(loop):
        found.append(fitted(loop, task, clipping=False, tight=True))
    if not any(found):
        found.append(fitted(loop, task, clipping=True, tight=False))

    def error(tracker: LinearTracker) -> float:
        assert tracker.analysis
        return steady_error(tracker.analysis, task)

    return min(filter(None, found), key=error, default=None)


def _written(gain: Array) -> str:
    return str(gain.tolist()) if len(gain) > 1 else f"{gain[0]:g}"


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.2g}") for value in values])

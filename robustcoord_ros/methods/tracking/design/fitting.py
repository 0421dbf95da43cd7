"""From gains to a proved tracker: the polytope if one helps, and the governor."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.methods.tracking import switched
from robustcoord_ros.methods.tracking.bounds import SmallGain, Sources
from robustcoord_ros.methods.tracking.design import limits
from robustcoord_ros.methods.tracking.design.compensator import design_compensator
from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.design.polytope import find_polytope
from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals
from robustcoord_ros.methods.tracking.peak_gains import ClosedLoop
from robustcoord_ros.methods.tracking.polytope import Polytope
from robustcoord_ros.methods.tracking.proof import LinearTracker, analyse

_SLOWEST = 0.015  # decay in a period, below which a polytope loses more than it gains
# How much it matters to bound the output, each state, the command and its step tightly.
_OUTPUT, _STATE, _COMMAND, _STEP = 1.0, 0.15, 0.5, 0.03
_MOTION = 0.3  # of the command that the disturbances need, what the reference is taken to need


def suits_polytope(loop: ClosedLoop) -> bool:
    return switched.is_small(loop) and loop.decay > _SLOWEST


def fitted(loop: ClosedLoop, task: Task, *, clipping: bool, tight: bool) -> LinearTracker | None:
    """With `tight`, the proof is by a polytope. None if the gains are not proved to do the task."""
    try:
        polytope = _polytope(loop) if tight else None
        analysis = analyse(loop, clipping, polytope)
    except np.linalg.LinAlgError:  # the search has met a singular basis; another proof may do
        return None
    if not (analysis and analysis.holds() and limits.narrowest(analysis, task).overload < 1):
        return None
    plant, governor = loop.plant, limits.widest(analysis, task)
    compensator = design_compensator(loop, task) if plant.compensation else None
    return LinearTracker(
        plant.assumptions, plant.period, plant.delay, loop.gains, governor, clipping,
        compensator, polytope,
    )  # fmt: skip


def steady_error(analysis: SmallGain, task: Task) -> float:
    """The largest ε among the agents."""
    radius = task.radius if math.isfinite(task.radius) else 1.0
    return float(np.linalg.norm(analysis.steady(task.goals, radius).output, axis=0).max())


def _polytope(loop: ClosedLoop) -> Polytope:
    known, n = loop.plant.assumptions, len(loop.gains.N)
    integrals = PeriodIntegrals.of(loop.plant)
    gains = loop.peak_gains(integrals, proved=False)
    assert gains
    nominal = SmallGain(loop, integrals, gains, clipping=False)
    command = 1 + n
    sensed = gains.sensor[command] @ known.reading_error / gains.actuator[command, 0]
    forces = nominal.inputs(Sources(bounded=1.0), 1).values()
    force = max(float(np.sum(list(forces))), _MOTION * sensed) or 1.0
    step = _MOTION * force * gains.actuator[command, 0] / gains.reference[command, 0]
    peaks = np.r_[force, np.zeros(n + 1), known.reading_error, step]
    wanted = np.r_[_OUTPUT, np.full(n, _STATE), _COMMAND, _STEP]
    return find_polytope(switched.SwitchedLoop.of(loop), peaks, wanted)

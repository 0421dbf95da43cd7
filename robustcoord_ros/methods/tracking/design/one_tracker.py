"""One kind of machine: its tracker, or why it has none. Every remedy named here was tried."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.bounds import reach
from robustcoord_ros.methods.tracking.design.compensator import compensation, has_offset, sticks
from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.design.search import NO_SMALL_GAIN, OVERLOADED, Search
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.structure import (
    effects_refusal,
    scaling_refusal,
    steady_state,
    structure_refusal,
)
from robustcoord_ros.methods.tracking.trackers.sampled import MOST_IN_FLIGHT, SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.optimisation.optimum import rounded

_log = logging.getLogger(__name__)
_AS_EXPECTED = 0.35  # by which a polytope's score may be above its estimate, before a second search
_FACTORS = (3, 10)  # by which a remedy changes one thing
_DISTURBANCES = {
    "friction": "reduce the friction to {}",
    "gravity": "balance the arm until its weight is {}",
    "additive": "reduce the actuator's dead zone and disturbance to {} together",
}
_AT_LIMIT = 1e-9  # of the inputs on a way: the rounding of one that is just at its limit
_STRONGER = 1.5  # the most by which a remedy asks whether the drive can give more


def obstacle(task: Task, period: float, delay: float) -> str | None:
    """What rules out every tracker, seen without a search."""
    known = task.assumptions
    if reason := scaling_refusal(known, period) or effects_refusal(known):
        return reason
    if reason := structure_refusal(known):
        return reason
    if not (steady := steady_state(known)):
        return "the steady state cannot be computed accurately; choose units nearer 1"
    if _too_late(SampledPlant(known, period, delay)):
        if known.dead_time[1] > delay:
            return "plant.dead_time spans too many periods; lengthen the period"
        return "design.delay spans too many periods; lengthen the period, or ask for less"
    (N, M), limits, span = steady, known.input_limits, known.output_range
    if limits.low.max() > 0 or limits.high.min() < 0:
        return "plant.operating_point.input is outside the input limit"
    strongest = known.sector[0] * limits.peak.min()
    if (forces := known.friction + known.gravity) >= strongest:
        return (
            f"friction and gravity can take {forces:.3g} of an input that gives {strongest:.3g}; "
            "reduce them, or use a stronger drive"
        )
    acted_on = M.any() or (known.error_A @ abs(N)).any()
    if math.isinf(task.spare) and (span.bounded or (limits.bounded and acted_on)):
        keys = "optimum_bound" if math.isinf(task.radius) else "gradient_bound"
        return f"limits on a fleet with private objectives need {keys}; add it to the scenario"
    who = "the optimum"
    if task.spare > task.radius:
        who += ", also after the loss of an agent,"
    for rows, box, origin, what in (
        (
            np.eye(N.shape[1]),
            span,
            known.output_origin,
            f"{who} may put the output at {{}}, outside `range`",
        ),
        (
            M * (M.shape[0] == M.shape[1]),
            limits,
            known.input_origin,
            f"holding {who} takes inputs of {{}}, which saturate; {_reachable(known, M)}",
        ),
    ):
        for sign in (-1, 1):
            values = (rows @ task.goals + sign * reach(rows, task.spare)).T
            if len(outside := values[(box.clip(values) != values).any(axis=1)]):
                return what.format([float(f"{value:.3g}") for value in outside[0] + origin])
    if task.passes is not None and M.shape[0] == M.shape[1]:
        inputs = (M @ task.passes).T
        beyond = abs(limits.clip(inputs) - inputs).max(axis=1)
        if beyond.max() > _AT_LIMIT * abs(inputs).max():
            goal = rounded(task.passes[:, beyond.argmax()] + known.output_origin)
            return f"its goal goes to {goal}, where its input saturates; {_reachable(known, M)}"
    if task.passes is not None and (span.clip(task.passes.T) != task.passes.T).any():
        return "design.region, or a goal on the way, is outside `range`"
    outputs = (known.C @ task.starts).T
    return "x0 is outside `range`" if (span.clip(outputs) != outputs).any() else None


def _reachable(known: Assumptions, M: Array) -> str:
    advice = "move the optimum, or keep it within reach with a `constraint`"
    if M.size > 1 or not M.any():
        return advice
    ends = np.r_[known.input_limits.low, known.input_limits.high] / M.item() + known.output_origin
    return f"the input can hold outputs from {ends.min():.3g} to {ends.max():.3g}, so {advice}"


def _too_late(plant: SampledPlant) -> bool:
    return plant.in_flight * plant.assumptions.B0.shape[1] > MOST_IN_FLIGHT


def design_tracker(task: Task, plant: SampledPlant, *, tune: bool = True) -> LinearTracker | None:
    """Unless the user has chosen, a machine that would rest off its goal gets integral action."""
    choices = [(task, plant)]
    # Unless `tune`, the question is only whether there is any tracker.
    if tune and task.integrator is None and has_offset(task):
        integral = [(replace(task, integrator=True), plant)]
        if most := compensation(task):
            compensated = replace(task, integrator=False), replace(plant, compensation=most)
            integral.insert(0 if sticks(task) else 1, compensated)
        choices = integral + choices
    return next(filter(None, (_search(*choice, tune) for choice in choices)), None)


def _search(task: Task, plant: SampledPlant, tune: bool) -> LinearTracker | None:
    """One whose command never saturates if there is one; else one that is proved with clipping."""
    known, limits = task.assumptions, plant.limits
    # An input that starts at its limit cannot be kept off it.
    if limits.radius.min() > 0:
        found = []
        tight = Search(task, plant, clipping=False, tight=True, tune=tune)
        if task.polytope and _gains_from_polytope(plant) and (tracker := tight.run()):
            if not tune or tight.proved_score(tracker) < tight.score + _AS_EXPECTED:
                return tracker
            found.append(tracker)
        plain = Search(task, plant, clipping=False, tight=False, tune=tune)
        if not OVERLOADED <= tight.score < math.inf:  # or even the tighter bound has failed
            found += filter(None, [plain.run()])
        if found or min(plain.score, tight.score) >= NO_SMALL_GAIN:
            return min(found, key=tight.proved_score, default=None)
    # Only a plant that is stable by itself can be proved to recover from any clipping.
    if limits.bounded and np.linalg.eigvals(known.A).real.max() < 0:
        return Search(task, plant, clipping=True, tight=False, tune=tune).run()
    return None


def _gains_from_polytope(plant: SampledPlant) -> bool:
    """Whether something drives the loop at rest, and the sector, a delay or a lag amplifies it."""
    known = plant.assumptions
    driven = known.additive or known.friction or known.gravity or known.reading_error.any()
    switches = known.spread or known.lag or plant.latest > plant.earliest
    return bool(driven and switches and known.B0.shape[1] == 1)


def remedy(task: Task, plant: SampledPlant) -> str:
    """How a refusal's sentence ends: with the first single change that gives a tracker."""
    changes = [change for factor in _FACTORS for change in _changes(plant, factor)]
    for advice, changed in [*changes, *_stronger_drive(plant)]:
        _log.info("refused; trying to %s", advice)
        if design_tracker(replace(task, assumptions=changed.assumptions), changed, tune=False):
            return f". To pass, {advice}"
    return (
        ", nor with any one of the period, the delay, the disturbances and the uncertainties "
        f"made {_FACTORS[-1]} times better"
    )


def _assuming(plant: SampledPlant, **facts: Any) -> SampledPlant:
    return replace(plant, assumptions=replace(plant.assumptions, **facts))


def _changes(plant: SampledPlant, factor: int) -> Iterator[tuple[str, SampledPlant]]:
    known, assuming = plant.assumptions, partial(_assuming, plant)

    def less(value: float) -> float:
        return float(f"{value / factor:.2g}")

    if plant.delay:
        delay = less(plant.delay)
        yield f"shorten design.delay to {delay:g} s", replace(plant, delay=delay)
    period = less(plant.period)
    if not _too_late(faster := replace(plant, period=period)):
        yield f"shorten the period to {period:g} s", faster
    if known.lag:
        yield f"shorten plant.lag to {less(known.lag):g} s", assuming(lag=less(known.lag))
    if known.error_A.any() or known.error_B0.any():
        better = assuming(error_A=known.error_A / factor, error_B0=known.error_B0 / factor)
        yield f"measure the model until plant.error is {factor} times smaller", better
    if known.spread:
        low, high = (float(f"{known.slope + sign * known.spread / factor:.3g}") for sign in (-1, 1))
        yield f"narrow the sector to [{low:g}, {high:g}]", assuming(sector=(low, high))
    if not known.input_limits.bounded:
        return
    for name, advice in _DISTURBANCES.items():
        if size := less(getattr(known, name)):
            yield advice.format(f"{size:g}"), assuming(**{name: size})
    if known.load.any():
        advice = f"move the load into plant.operating_point, until {factor} times less is unknown"
        yield advice, assuming(load=known.load / factor)
    if known.reading_error.any():
        finer = {name: getattr(known, name) / factor for name in ("noise", "step", "backlash")}
        yield f"measure the output with {factor} times less error", assuming(**finer)


def _stronger_drive(plant: SampledPlant) -> Iterator[tuple[str, SampledPlant]]:
    """The limit may be the supply's, so this comes last, and says so."""
    limits = plant.assumptions.input_limits
    for factor in (_STRONGER, *_FACTORS) if limits.bounded else ():
        advice = f"use a drive that is {factor:g} times as strong"
        if factor == _STRONGER:
            advice += ", or raise input_limit as much if this one can give it"
        yield advice, _assuming(plant, input_limits=Box(factor * limits.low, factor * limits.high))

"""What the certificate promises at each step of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.series.grid import squared_distance
from robustcoord_ros.analysis.series.run import Epoch, Run
from robustcoord_ros.analysis.verdict.headings import (
    WrongHeading,
    heading_tolerances,
    resting_heading_errors,
    worst_heading,
)
from robustcoord_ros.analysis.verdict.moving import Moving, find_moving
from robustcoord_ros.backends import backend_of
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.sector import ROUNDING

CONVERGED = 1e-3  # with ε = 0: this share of the first error, and at most this much
SETTLING_BAND = 0.02  # of the longest way: how near an agent with an unproved tracker must stay
_DOUBLE = 1e-10  # relative: what a loop in double precision may lose


class AgentBound(NamedTuple):
    agent: int
    error: float
    bound: float


@dataclass(frozen=True, eq=False)
class Bounds:
    """Series over the run's steps, NaN where the certificate is silent.

    `target` is what counts as inside: ε, the larger ε of a delayed loop if the run has delay, or a
    tolerance where ε = 0, since an error that tends to zero never gets there. `epsilon` is the
    bound to report: the delayed one only for a run that needs it to be inside.
    `envelope` bounds the error of an undisturbed start from x0.
    `excess` is how far the fleet is outside its target or an agent outside its own, whichever is
    more, with any declared sensor error allowed for. It is not positive when all are inside.
    A heading that is beyond its tolerance counts by the arc that this makes on the robot's rim.
    While the goals move, `epsilon` and `target` are those of `moving`, where that is proved.
    """

    epsilon: Array
    target: Array
    envelope: Array
    excess: Array
    worst_agent: AgentBound | None = None  # the one farthest outside its own in the last fifth
    moving: Moving | None = None
    wrong_heading: WrongHeading | None = None  # likewise, if only headings are outside


def find_bounds(run: Run) -> Bounds:
    bounds = _of_outputs(run)
    if (errors := resting_heading_errors(run)) is None:
        return bounds
    steps = run.sample_steps
    arcs = (errors - heading_tolerances(run)) * np.nan_to_num(run.radii, nan=1.0)
    placed = (bounds.excess[run.steady] <= 0).all()
    wrong = worst_heading(run, errors[run.steady[steps]]) if placed else None
    excess = bounds.excess.copy()
    excess[steps] = np.maximum(excess[steps], np.fmax.reduce(arcs, axis=1, initial=-np.inf))
    return replace(bounds, excess=excess, wrong_heading=wrong)


def _of_outputs(run: Run) -> Bounds:
    if run.unproved_parts:
        return _targets_without_proof(run)
    if run.proof is None or run.proof.epsilon is None:
        blank = np.full(len(run.times), np.nan)
        return Bounds(blank, blank, blank, blank, moving=find_moving(run, 0.0))
    index = run.epoch_index(run.times)
    window = run.steady
    prompt = np.array([_epsilon(run, epoch, False) for epoch in run.epochs])[index]
    late = run.conditions.delayed
    delayed = np.array([_epsilon(run, epoch, late) for epoch in run.epochs])[index]
    delayed = np.fmax(prompt, delayed)
    first_error = _first_error(run)
    rounding = np.array([_rounding(run, epoch, first_error) for epoch in run.epochs])[index]
    tolerance = np.maximum(CONVERGED * min(1.0, first_error), rounding)
    error = run.least_error[window]
    needed = (error > prompt[window]).any() and (error <= delayed[window]).all()
    target = np.where(delayed <= rounding, tolerance, delayed)
    epsilon = delayed if needed else prompt
    moving = find_moving(run, float(tolerance.max()))
    if moving:
        epsilon, target = _while_moving(run, moving, epsilon, target)
    excess = run.least_error - target
    worst = None
    if (own := agent_bounds(run)) is not None:
        if run.goals:
            own = np.array([_own_bounds(run, epoch) for epoch in run.epochs])
            own = own[run.epoch_index(run.sample_times)]
        targets = np.where(own <= rounding[0], tolerance[0], own)
        targets = np.fmax(targets, moving.limits) if moving else targets
        worst = _hold_to(run, agent_errors(run, True), targets, excess)
    return Bounds(epsilon, target, _envelope(run), excess, worst, moving)


def _while_moving(run: Run, moving: Moving, epsilon: Array, target: Array) -> tuple[Array, Array]:
    """Once the goals rest, the moving bound is reported only while the error still needs it."""
    assert run.goals
    samples = run.samples_at(run.times)
    bound, limit = (
        np.linalg.norm(each, axis=1)[samples] for each in (moving.bounds, moving.limits)
    )
    shown = run.goals.moving[samples] | (run.least_error > target)
    return np.where(shown, np.fmax(epsilon, bound), epsilon), np.fmax(target, limit)


def _targets_without_proof(run: Run) -> Bounds:
    """Nothing is promised, so there is no ε. Each agent is held to a target all the same."""
    targets = np.array([_agent_targets(run, epoch) for epoch in run.epochs])
    target = np.linalg.norm(targets, axis=1)[run.epoch_index(run.times)]
    excess = run.least_error - target
    errors = np.where(run.present(run.sample_times), agent_distances(run, True), np.nan)
    worst = _hold_to(run, errors, targets[run.epoch_index(run.sample_times)], excess)
    blank = np.full(len(run.times), np.nan)
    return Bounds(blank, target, blank, excess, worst, find_moving(run, 0.0))


def _agent_targets(run: Run, epoch: Epoch) -> Array:
    """A tracker's bound or its own tolerance, or else a settling band. Zero for an absent agent."""
    assert run.certificate
    own = None if epoch.optimum is None else run.certificate.tracking_bounds(epoch.aim)
    if own is None:
        return np.full(len(epoch.present), np.nan)
    starts = run.scenario.y0 if run.scenario else run.x[0]
    optima = [e.aim for e in run.epochs if e.start <= epoch.start and e.aim is not None]
    ways = [np.linalg.norm(starts - run.offsets - optimum, axis=1) for optimum in optima]
    longest = np.fmax(np.fmax.reduce(ways, axis=None), _extent(run))
    first_error = _first_error(run)
    rounding = _rounding(run, epoch, first_error)
    tolerance = max(CONVERGED * min(1.0, first_error), rounding)
    own = np.where(np.isnan(own), run.certificate.resting_tolerances(), own)
    own = np.where(np.isnan(own), np.fmax(SETTLING_BAND * longest, tolerance), own)
    return np.where(own <= rounding, tolerance, own) * epoch.present


def agent_bounds(run: Run) -> Array | None:
    """(N,) each agent's own steady bound, if the certificate has them."""
    own = getattr(run.proof, "agent_epsilon", None)
    if own is not None and run.goals:
        return _own_bounds(run, run.epochs[-1])
    return None if own is None else np.array(own, float)


def _own_bounds(run: Run, epoch: Epoch) -> Array:
    """For the goals of a step, which the certificate's summary does not have."""
    assert run.proof
    own = None if epoch.aim is None else run.proof.tracking_bounds(epoch.aim)
    return np.full(len(epoch.present), np.nan) if own is None else own


def agent_errors(run: Run, allow_for_sensor: bool) -> Array:
    """(S, N) each agent's distance from the optimum; NaN where its own bound does not apply."""
    errors = agent_distances(run, allow_for_sensor)
    applies = np.array([_has_own_bounds(run, epoch) for epoch in run.epochs])
    return np.where(applies[run.epoch_index(run.sample_times)], errors, np.nan)


def agent_distances(run: Run, allow_for_sensor: bool) -> Array:
    """(S, N) each agent's distance from the optimum."""
    gaps = run.x - run.offsets_at(run.sample_times) - run.optima(run.sample_times)
    return np.sqrt(squared_distance(gaps, run.sensor_error * allow_for_sensor))


def _hold_to(run: Run, errors: Array, targets: Array, excess: Array) -> AgentBound | None:
    """Raise `excess` where an agent is outside its own target. Both are by sample and agent."""
    errors = np.nan_to_num(errors, nan=-np.inf)
    targets = np.broadcast_to(targets, errors.shape)
    steps = run.sample_steps
    beyond = errors - targets
    if run.goals:
        beyond = np.nan_to_num(beyond, nan=-np.inf, neginf=-np.inf)
    excess[steps] = np.maximum(excess[steps], beyond.max(axis=1))
    late = run.steady[steps]
    peaks = errors[late].max(axis=0, initial=-np.inf)
    last = targets[-1]
    if run.goals and late.any():  # the targets change, so each error is set against its own
        worst = beyond[late].argmax(axis=0), np.arange(errors.shape[1])
        peaks, last = errors[late][worst], targets[late][worst]
    i = int(np.argmax(peaks - last))
    return AgentBound(i + 1, float(peaks[i]), float(last[i])) if peaks[i] > last[i] else None


def _has_own_bounds(run: Run, epoch: Epoch) -> Array:
    """(N,). That of a robot with a `goal` holds whatever becomes of the others."""
    everyone = bool(epoch.present.all()) if run.goals else _as_certified(epoch)
    with_goal = epoch.leg.with_goal if epoch.leg else False
    return np.asarray(epoch.present & (everyone | with_goal))


def _as_certified(epoch: Epoch) -> bool:
    return bool(epoch.present.all()) and not epoch.changed


def _epsilon(run: Run, epoch: Epoch, delayed: bool) -> float:
    certificate = run.certificate
    assert certificate
    found = None
    if _as_certified(epoch):
        found = certificate.delay_epsilon if delayed else certificate.epsilon
    elif epoch.optimum is not None:
        found = certificate.epsilon_for(epoch.aim, int(epoch.present.sum()), delayed=delayed)
    return math.nan if found is None else found


def _rounding(run: Run, epoch: Epoch, first_error: float) -> float:
    """A far origin excuses only what the arithmetic loses; a serial link's is single precision."""
    optimum = np.zeros(1) if epoch.aim is None else epoch.aim
    goals = np.broadcast_to(optimum, (len(epoch.present), optimum.shape[-1]))[epoch.present]
    size = float(np.linalg.norm(goals))
    boards = not run.scenario or any(
        backend_of(agent).single_precision for agent in run.scenario.agents
    )
    if boards and run.mode != "simulation":
        return ROUNDING * size + 1e-12
    return max(ROUNDING * min(size, first_error), _DOUBLE * size) + 1e-12


def _extent(run: Run) -> float:
    """How far apart the goals of a mission lie; NaN without one."""
    if not run.goals:
        return math.nan
    points = run.goals.optima + run.goals.offsets
    return float(np.fmax.reduce(np.fmax.reduce(points) - np.fmin.reduce(points), axis=None))


def _first_error(run: Run) -> float:
    """From x0 if that is known, since a recording may begin when the fleet has settled."""
    optimum = run.epochs[0].optimum
    if run.goals:  # the fleet may start at its first goal
        return float(np.nan_to_num(np.fmax(np.fmax.reduce(run.error), _extent(run)))) or 1.0
    if run.scenario and optimum is not None:
        start = float(np.linalg.norm(np.nan_to_num(run.scenario.y0 - run.offsets - optimum)))
        return max(start, float(np.nan_to_num(run.error[0]))) or 1.0
    return float(np.nan_to_num(run.error[0])) or 1.0 if run.conditions.from_start else 1.0


def _envelope(run: Run) -> Array:
    assert run.certificate
    values: Array | None = run.certificate.envelope(run.times, delayed=run.conditions.delayed)
    if values is None or not run.conditions.from_start or not _starts_as_certified(run):
        return np.full(len(run.times), np.nan)
    return values


def _starts_as_certified(run: Run) -> bool:
    """Only an ideal run is held to the envelope, so only its start must match exactly."""
    assert run.certificate
    tolerance = 1e-9 if run.conditions.ideal else 0.1
    return run.certificate.envelope_starts_at(run.x[0] - run.offsets, tolerance)

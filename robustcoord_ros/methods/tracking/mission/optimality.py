"""Bounds on the distance from the optimum, of which each agent computes one term.

They hold for any guess, wherever that came from. docs/theory/missions.md proves them. Every array
has a row for each knot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.constraint import Constraint
from robustcoord_ros.model.costs import Costs
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.objectives import Quadratic
from robustcoord_ros.model.optimisation.proximal import ProximalStep

# A constraint, or a balance of several entries, counts as met to the larger of these two shares:
_OF_TOLERANCE = 1e-6
_OF_SIZE = 1e-13
_WEAK = 1e-6  # μ/ℓ, below which a cost's local curvature is used in place of μ
_FLAT = 1e-13  # relative: an eigenvalue that may be rounding
_ENDLESS = 1e100  # stands for infinity, which no message may hold


class Terms(NamedTuple):
    """The fleet adds up its agents' `sums`, and takes the largest of their `maxima`."""

    sums: Array
    maxima: Array


def consensus_terms(
    problems: Sequence[LocalProblem], probe: Array, near: Array, slopes: Array, tolerance: float
) -> Terms:
    """`near` and `slopes` are guesses of the optimum and of the agent's subgradient there.

    The agent's problems differ at most in the cost's centre.
    """
    cost = problems[0].objective
    limits = problems[0].constraint
    count, p = probe.shape
    costs = Costs([each.objective for each in problems], p)
    gradients = costs.gradients(probe)
    slack, outside = np.zeros((2, count))
    points, pinned = np.zeros((2, count, p))
    if limits or cost.l1 is not None:
        l1 = np.zeros(p) if cost.l1 is None else cost.l1
        stiffness = cost.ell or 1.0
        pull = stiffness * near + slopes - costs.gradients(near)
        points = _proximal(l1, limits, stiffness, pull, near)
        normals = pull - stiffness * points
        gradients += normals
        pinned = (points == 0) & (l1 > 0)
        allowed = probe
        if limits:
            pinned |= (points == limits.low) | (points == limits.high)
            allowed, outside = _nearest_allowed(limits, probe, tolerance)
        slack = (l1 * (abs(allowed) - abs(points)) - normals * (allowed - points)).sum(axis=1)
    curvatures = np.broadcast_to(cost.mu * np.eye(p), (count, p, p))
    if cost.mu <= _WEAK * cost.ell:
        curvatures = costs.hessians(probe, tolerance)
    columns = [pinned, pinned * points, gradients, np.maximum(slack, 0), outside]
    sums = np.column_stack([*columns, _coarse(curvatures.reshape(count, -1))])
    return Terms(sums, np.zeros((count, 0)))


def consensus_distance(fleet: Terms, p: int) -> float:
    """Of the farthest probe from its optimum. It is a bound only if it is within the tolerance."""
    gradients, slack, outside, curvatures = np.split(fleet.sums[:, 2 * p :], [p, p + 1, p + 2], 1)
    values = np.linalg.eigvalsh(curvatures.reshape(-1, p, p))
    least = values[:, 0]
    if outside.any() or (slack < 0).any() or not (least > _FLAT * abs(values[:, -1])).all():
        return math.inf
    slope = np.linalg.norm(gradients, axis=1)
    return float(((slope + np.sqrt(slope**2 + 4 * least * slack[:, 0])) / (2 * least)).max())


def pinned_probe(guess: Array, fleet: Terms) -> Array:
    """With each entry put where some agent has found a face of its box, or its ℓ1 term's kink.

    A probe that is only near such a place proves much less than one that is on it.
    """
    p = guess.shape[1]
    counts = fleet.sums[:, :p]
    return np.where(counts > 0, fleet.sums[:, p : 2 * p] / np.maximum(counts, 1), guess)


def share_terms(
    problems: Sequence[LocalProblem], shares: Array, tolerance: float, size: int
) -> Terms:
    """For an allocation of one entry: the marginal costs just below and above the agent's share."""
    step = tolerance / (2 * size)
    below = _marginal_costs(problems, shares, -step)
    above = _marginal_costs(problems, shares, step)
    flat = below >= above
    ends = np.hstack([below, -above])
    maxima = np.hstack([np.where(flat, -_ENDLESS, ends), np.where(flat, ends, -_ENDLESS)])
    return Terms(np.hstack([shares - _demands(problems), flat]), maxima)


def share_distance(fleet: Terms, tolerance: float) -> float:
    """Of any share from its optimum, if no two agents would gain by trading a little."""
    excess, flats = fleet.sums.T
    below, minus_above, flat_below, minus_flat_above = fleet.maxima.T
    ordered = (np.maximum(below, flat_below) < -minus_above) & (below < -minus_flat_above)
    proved = (ordered & (flats <= 1)).all()
    return float(abs(excess).max()) + tolerance / 2 if proved else math.inf


def supply(problems: Sequence[LocalProblem], prices: Array, near: Array) -> Array:
    """What the agent supplies at each price. Its cost is strongly convex, or its output fixed."""
    count, p = prices.shape
    limits = problems[0].constraint
    if limits and np.array_equal(limits.low, limits.high):
        return np.tile(limits.low, (count, 1))
    if not problems[0].objective.mu:  # it may have no single answer, so it gives none
        return np.full((count, p), math.nan)
    return ProximalStep(problems, np.zeros((count, p, p)), near).solve(prices)


def balance_terms(problems: Sequence[LocalProblem], supplied: Array) -> Terms:
    """For an allocation of several entries."""
    return Terms(supplied - _demands(problems), _coarse(abs(supplied).max(axis=1)[:, None]))


def balance_distance(fleet: Terms, tolerance: float, size: int) -> float:
    """The supplies are the exact shares of a demand that differs by their excess."""
    excess = np.linalg.norm(fleet.sums, axis=1)
    return 0.0 if (excess <= _rounding(size * fleet.maxima, tolerance)).all() else math.inf


def _demands(problems: Sequence[LocalProblem]) -> Array:
    return np.array([each.demand for each in problems])


def _marginal_costs(problems: Sequence[LocalProblem], shares: Array, step: float) -> Array:
    """A step away from the shares. Above the agent's set they are endless, and below it minus."""
    own = problems[0]
    points = shares + step
    slopes = Costs([each.objective for each in problems], 1).gradients(points)
    if own.objective.l1 is not None:
        slopes += own.objective.l1 * np.sign(points)
    if not own.constraint:
        return slopes
    beyond = own.constraint.violation(points)[:, None]
    outward = beyond > own.constraint.violation(shares)[:, None]
    return np.where(beyond > 0, np.where(outward, 1, -1) * math.copysign(_ENDLESS, step), slopes)


def _proximal(
    l1: Array, limits: Constraint | None, stiffness: float, pull: Array, near: Array
) -> Array:
    """The r within the limits that minimises Σ l1ⱼ |rⱼ| − ⟨pull, r⟩ + ½ stiffness ‖r‖²."""
    count, p = pull.shape
    cost = Quadratic(0.0, 0.0, {}, np.zeros((p, p)), np.zeros(p), l1=l1)
    matrices = np.broadcast_to(stiffness * np.eye(p), (count, p, p))
    return ProximalStep([LocalProblem(cost, limits)] * count, matrices, near).solve(pull)


def _nearest_allowed(limits: Constraint, probe: Array, tolerance: float) -> tuple[Array, Array]:
    """The probe within the limits, and whether that is more than rounding away."""
    rounding = _rounding(probe, tolerance)
    beyond = limits.violation(probe)
    if not beyond.any() or (beyond > rounding).any():
        return probe, beyond > rounding
    allowed = _proximal(np.zeros(probe.shape[1]), limits, 1.0, probe, probe)
    return allowed, np.linalg.norm(allowed - probe, axis=1) > rounding


def _rounding(sizes: Array, tolerance: float) -> Array:
    return np.asarray(np.maximum(_OF_TOLERANCE * tolerance, _OF_SIZE * abs(sizes).max(axis=1)))


def _coarse(rows: Array) -> Array:
    """Each scaled down until its largest entry is a power of two, which hides the exact size."""
    sizes = abs(rows).max(axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(2 * np.frexp(sizes)[0], 1))

"""A bound on the distance from the optimum, of which each agent computes one term of a sum.

The bound holds for any point or price that is probed, wherever that came from. Every array has a
row for each knot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.costs import Costs
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.optimisation.proximal import ProximalStep

_CURVED_WITHIN = 3  # tolerances: the radius in which a curvature that is only local must hold
# A constraint, or a balance of several entries, counts as met to the larger of these two shares:
_OF_TOLERANCE, _OF_SIZE = 1e-6, 1e-13


class Terms(NamedTuple):
    """An agent's terms, which the fleet adds up; and its output, less its offset, at the probe."""

    sums: Array
    outputs: Array


def consensus_terms(
    problems: Sequence[LocalProblem], probe: Array, near: Array, slopes: Array, tolerance: float
) -> Terms:
    """`near` and `slopes` are guesses of the optimum and of the agent's subgradient there.

    A row of the sums has a subgradient, its slack, whether the probe is outside the agent's set,
    and a lower bound on the curvature. The agent's problems differ at most in the cost's centre.
    """
    own = problems[0]
    count, p = probe.shape
    costs = Costs([each.objective for each in problems], p)
    gradients = costs.gradients(probe)
    slack: Array = np.zeros(count)
    outside: Array = np.zeros(count)
    if own.constraint or own.objective.l1 is not None:
        stiffness = own.objective.ell or 1.0
        matrices = np.broadcast_to(stiffness * np.eye(p), (count, p, p))
        pull = stiffness * near + slopes
        points = ProximalStep(problems, matrices, near).solve(pull)
        normals = pull - stiffness * points - costs.gradients(points)
        gradients += normals
        l1 = 0.0 if own.objective.l1 is None else own.objective.l1
        slack = (l1 * (abs(probe) - abs(points)) - normals * (probe - points)).sum(axis=1)
        if own.constraint:
            outside = own.constraint.violation(probe) > _rounding(probe, tolerance)
    curvatures = np.broadcast_to(own.objective.mu * np.eye(p), (count, p, p))
    if not own.objective.mu:
        curvatures = costs.hessians(probe, _CURVED_WITHIN * tolerance)
    columns = [gradients, np.maximum(slack, 0), outside, _coarse(curvatures).reshape(count, -1)]
    return Terms(np.column_stack(columns), probe)


def consensus_distance(sums: Array, p: int) -> float:
    """Of the farthest probe from its optimum. It is a bound only if it is within the tolerance."""
    gradients, slack, outside, curvatures = np.split(sums, [p, p + 1, p + 2], axis=1)
    least = np.linalg.eigvalsh(curvatures.reshape(-1, p, p))[:, 0]
    if outside.any() or not (least > 0).all():
        return math.inf
    slope = np.linalg.norm(gradients, axis=1)
    return float(((slope + np.sqrt(slope**2 + 4 * least * slack[:, 0])) / (2 * least)).max())


def allocation_terms(problems: Sequence[LocalProblem], prices: Array, near: Array) -> Terms:
    """What the agent would supply at each price, less its demand. Its cost is strongly convex."""
    count, p = prices.shape
    outputs = ProximalStep(problems, np.zeros((count, p, p)), near).solve(prices)
    excess = outputs - np.array([each.demand for each in problems])
    return Terms(
        np.column_stack([excess, _coarse(abs(outputs).max(axis=1)[:, None, None])[:, 0]]), outputs
    )


def allocation_distance(sums: Array, p: int, tolerance: float) -> float:
    """Of any agent's output from its share. With one entry, all are off to the same side."""
    imbalance = np.linalg.norm(sums[:, :p], axis=1)
    met = p == 1 or (imbalance <= _rounding(sums[:, p:], tolerance)).all()
    return float(imbalance.max()) if met else math.inf


def _rounding(sizes: Array, tolerance: float) -> Array:
    return np.asarray(np.maximum(_OF_TOLERANCE * tolerance, _OF_SIZE * abs(sizes).max(axis=1)))


def _coarse(matrices: Array) -> Array:
    """Each scaled down until its largest entry is a power of two, which hides the exact size."""
    sizes = abs(matrices).max(axis=(1, 2), keepdims=True)
    return np.asarray(matrices / np.maximum(2 * np.frexp(sizes)[0], 1))

"""How far ADMM's plans trail an optimum whose costs drift: docs/theory/tracking.md, Theorem 6."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.methods.tracking.optimisers.admm import RELAXATION
from robustcoord_ros.methods.tracking.peak_gains import ROUNDING
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.objectives import Quadratic
from robustcoord_ros.model.scenario import Scenario

_MOST_WORK = 1e8  # numbers on all arcs, over all rounds
_MOST_ROUNDS = 20_000
_OVER = 1e-11  # of the first round's change, at which the response has ended


def lag_in_rounds(scenario: Scenario, penalty: Array) -> Array | None:
    """Each plan's distance from the optimum, if no entry of a centre moves by over 1 in a round.

    None unless the agents agree on known, unconstrained quadratics, and the response soon ends.
    """
    free = [own for own in scenario.problems if own and not own.beyond_smooth]
    costs = [own.objective for own in free if isinstance(own.objective, Quadratic)]
    count, p, arcs = len(scenario.agents), scenario.dimension, scenario.graph.arcs
    if len(costs) < count:
        return None
    rounds = min(int(_MOST_WORK / (len(arcs.weights) * count * p * p)), _MOST_ROUNDS)
    if rounds < count:
        return None
    # The last axis has a column for each entry of each centre, which steps by 1.
    weights = np.array([cost.weight for cost in costs])
    pulls = weights @ np.eye(count * p).reshape(count, p, -1)
    optimum = np.linalg.solve(weights.sum(axis=0), pulls.sum(axis=0))
    compliance = np.linalg.inv(weights + scenario.graph.degrees()[:, None, None] * penalty)
    z = np.zeros((len(arcs.weights), p, count * p))
    total, first = np.zeros((count, p)), 0.0
    for _ in range(rounds):
        pull = pulls.copy()
        np.add.at(pull, arcs.owners, z)
        plans = compliance @ pull
        total += abs(plans - optimum).sum(axis=2)
        sent = 2 * arcs.weights[:, None, None] * (penalty @ plans)[arcs.owners] - z
        change = RELAXATION * (sent[arcs.reverse] - z)
        z += change
        first = first or float(abs(change).max())
        if abs(change).max() < _OVER * first:
            return np.asarray(np.linalg.norm(total, axis=1) * (1 + ROUNDING))
    return None

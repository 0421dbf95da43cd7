"""ADMM's penalty. Every one converges, so this decides only how fast."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.methods.tracking.optimisers.admm import Admm
from robustcoord_ros.model import spectrum
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.costs import Costs
from robustcoord_ros.model.scenario import Scenario

_FLOOR = 1e-6  # of the largest curvature: the least that the penalty gives any direction
_ASSUMED_RATIO = 1e-4  # of the least curvature to the largest, where only 0 is declared
_ACCURACY = 1e-6  # of the first error, at which a trial ends
_FACTORS = (4.0, 2.0, 2**0.5, 2**0.25)  # by which the trials change the penalty, while that helps
_ALL_TRIALS = 4  # times the work of one trial, for all of them together
# A trial's work is counted, and not timed, so that the design is the same on every computer. The
# unit is one number on one arc in one round, about 0.1 µs.
_TRIAL_WORK, _ROUND_WORK, _NEWTON_WORK = 1e7, 1e3, 2e3
_MOST_STEPS = 5000


class PenaltyDesign(NamedTuple):
    """`rate` is the decay in one step, and `steps` the time to settle. Both are estimates."""

    penalty: Array
    rate: float
    steps: float


def design_penalty(scenario: Scenario) -> PenaltyDesign:
    """The best for like costs on a regular graph, improved by trials if the costs are known."""
    if scenario.first_leg.with_goal.all():  # no robot waits for the optimiser
        return PenaltyDesign(frozen(np.eye(scenario.dimension)), 1.0, 0.0)
    degree = float(scenario.graph.degrees().mean())
    gap = min(max(spectrum.eigenvalue_range(scenario.graph)[0] / degree, 1e-12), 1.0)
    penalty = _curvature(scenario) / (degree * math.sqrt(gap * (2 - gap)))
    least, most = scenario.curvature
    rate = math.sqrt(gap * (least / most if least else _ASSUMED_RATIO)) / 3
    rounds = -math.log(_ACCURACY) / math.sqrt(2 * gap)  # at best
    if scenario.solution is None or (limit := _affordable_steps(scenario)) < 2 * rounds:
        return PenaltyDesign(frozen(penalty), rate, 0.0)
    agents = Agents.of(scenario)
    tried: dict[float, float] = {}
    spent = 0

    def steps(scale: float) -> float:
        nonlocal spent
        scale = round(scale, 9)
        if scale not in tried and spent < _ALL_TRIALS * limit:
            allowed = math.ceil(min([limit, *tried.values()]))
            tried[scale] = _trial(scenario, agents, scale * penalty, allowed)
            spent += math.ceil(min(tried[scale], allowed))
        return tried.get(scale, math.inf)

    best = 1.0
    for factor in _FACTORS:
        for change in (factor, 1 / factor):
            while steps(best) > steps(best * change):
                best *= change
    if steps(best) <= limit:
        rate = -math.log(_ACCURACY) / max(steps(best), 1)
    return PenaltyDesign(frozen(best * penalty), rate, min(steps(best), 1 / rate / _ACCURACY))


def _curvature(scenario: Scenario) -> Array:
    """The mean Hessian, at the optimum, of what the agents minimise together."""
    one, allocation = np.eye(scenario.dimension), scenario.problem == "allocation"
    if scenario.solution is None:
        least, most = scenario.curvature
        typical = math.sqrt((least or _ASSUMED_RATIO * most) * most)
        return one / typical if allocation else one * typical
    costs = Costs([own.objective for own in scenario.problems if own], len(one))
    hessians = costs.hessians(np.broadcast_to(scenario.solution.point, scenario.offsets.shape))
    if allocation:  # a cost with no curvature is as pliant as the most pliant of the others
        values = np.linalg.eigvalsh(hessians)
        curved = values[values > _FLOOR**2 * values.max()]
        softest = (values[:, :1, None] < curved.min()) * curved.min() if len(curved) else 1.0
        hessians = np.linalg.inv(hessians + softest * one)
    mean = hessians.mean(axis=0)
    values = np.linalg.eigvalsh(mean)
    return (mean + mean.T) / 2 + max(_FLOOR * values[-1] - values[0], 0) * one


def _affordable_steps(scenario: Scenario) -> int:
    """How many steps one trial may take."""
    slow = sum(
        not own.objective.is_quadratic or (scenario.dimension > 1 and bool(own.beyond_smooth))
        for own in scenario.problems
        if own
    )
    numbers = 2 * len(scenario.graph.edges) * scenario.dimension
    return min(int(_TRIAL_WORK / (_ROUND_WORK + numbers + _NEWTON_WORK * slow)), _MOST_STEPS)


def _trial(scenario: Scenario, agents: Agents, penalty: Array, limit: int) -> float:
    """The steps to settle on a perfect network; beyond `limit`, as the decay so far suggests."""
    assert scenario.solution
    admm, start = Admm(agents, penalty), scenario.y0 - scenario.offsets
    admm.start(start, slice(None))
    goal, reverse = scenario.solution.point, scenario.graph.arcs.reverse
    if (with_goal := scenario.first_leg.with_goal).any():  # their plans follow the others'
        goal = goal[~with_goal][0]
    errors = [float(abs(start - goal).max())]
    for step in range(1, limit + 1):
        admm.step(admm.flows[reverse])
        errors.append(float(abs(admm.plan - goal).max()))
        if errors[-1] <= _ACCURACY * max(errors[:2]) + 1e-12 * abs(goal).max():
            return step
    left = max(errors[-1 - limit // 10 :]) / max(errors[:2])
    return max(limit + 1, limit * math.log(_ACCURACY) / math.log(left)) if left < 1 else math.inf

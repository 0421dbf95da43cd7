"""What is known of the optimum, as a ball."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.costs import Costs
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.scenario import Scenario

_MOST_SOLVED = 200  # agents, for each of whose loss the problem is solved again


def optimum_ball(scenario: Scenario) -> tuple[Array | None, float, float]:
    """The optimum, or None for the origin if it is private, and two radii around that.

    The true optimum is within the first. With `design.survive_loss`, that of the fleet without any
    one agent is within the second.
    """
    if (found := scenario.solution) is None:
        optimum, bound = None, scenario.optimum_bound
        radius = math.inf if bound is None else bound
    elif found.point.ndim > 1 and scenario.problem != "allocation":
        # Only some agents have goals, so no one point stands for all.
        optimum, radius = None, float(np.linalg.norm(found.point, axis=1).max()) + found.radius
    else:
        optimum, radius = found.point, found.radius
    move = move_after_loss(scenario) if scenario.design.survive_loss else 0.0
    return optimum, radius, radius + (math.inf if isinstance(move, str) else move)


@lru_cache(maxsize=2)
def move_after_loss(scenario: Scenario) -> float | str:
    """How far the loss of one agent can move the optimum; or why that is not known."""
    count, optimum = len(scenario.agents), scenario.optimum()
    if not scenario.beyond_smooth:  # then strong convexity bounds it
        if optimum is None:
            pull = math.inf if scenario.gradient_bound is None else scenario.gradient_bound
            return pull / ((count - 1) * scenario.curvature[0])
        costs = [own.objective for own in scenario.problems if own]
        gradients = Costs(costs, len(optimum)).gradients(np.tile(optimum, (count, 1)))
        mu, residual = np.array([cost.mu for cost in costs]), gradients.sum(axis=0)
        return float((np.linalg.norm(residual - gradients, axis=1) / (mu.sum() - mu)).max())
    if optimum is None or count > _MOST_SOLVED:
        return (
            f"with {scenario.beyond_smooth} it needs every cost and constraint, and at most "
            f"{_MOST_SOLVED} agents"
        )
    move = 0.0
    if scenario.first_leg.with_goal.all():
        return move
    for lost in range(count):
        try:
            found = solve(scenario.problems, np.arange(count) != lost, scenario.dimension)
        except NoOptimumError as error:
            return f"without agent {lost + 1}, {error}"
        assert found
        distances = np.linalg.norm(found.point - optimum, axis=-1)
        move = max(move, float(np.nanmax(distances)) + found.radius)
    return move

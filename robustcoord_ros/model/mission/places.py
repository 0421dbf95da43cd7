"""Which robot takes which place, under `places: nearest`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import Workspace

# From each start to each goal in the plane, for a body of some radius; infinite if there is no way.
RouteLengths = Callable[[Workspace, Array, Array, float], Array]


def nearest_places(
    scenario: Scenario,
    rows: Array,
    starts: Array,
    places: Array,
    headed: Array,
    lengths: RouteLengths | None,
) -> Array:
    """For the agents in `rows`, the index of each one's place, for the least sum of squared ways.

    A place that is `headed` goes to a robot whose centre is its output. With no `lengths` the ways
    are straight, and the choice stays the same if all the starts or all the places are shifted.
    A robot whose start is NaN takes a place that is left over.
    """
    from scipy.optimize import linear_sum_assignment

    known = np.isfinite(starts).all(axis=1)
    costs = np.zeros((len(rows), len(rows)))
    if known.all() and not lengths:
        costs = -(starts - starts.mean(axis=0)) @ places.T
        costs -= costs.min()
    elif known.any():
        costs[known] = ((starts[known, None] - places) ** 2).sum(axis=2)
    if lengths and known.any():
        squares = _squared_lengths(scenario, rows[known], starts[known], places, lengths)
        found = np.where(np.isfinite(squares), squares, costs[known])
        costs[known] = _last_resort(found, np.isinf(squares))
    robots = [scenario.agents[row].robot for row in rows]
    centred = np.array([bool(robot and robot.centred) for robot in robots])
    return np.asarray(linear_sum_assignment(_last_resort(costs, np.outer(~centred, headed)))[1])


def _squared_lengths(
    scenario: Scenario, rows: Array, starts: Array, places: Array, lengths: RouteLengths
) -> Array:
    """A drone also climbs to the height of its place."""
    squares = ((starts[:, None, 2:] - places[:, 2:]) ** 2).sum(axis=2)
    radii = scenario.safe_radii[rows]
    for radius in np.unique(radii).tolist():
        own = radii == radius
        squares[own] += lengths(scenario.workspace, starts[own, :2], places[:, :2], radius) ** 2
    return np.asarray(squares)


def _last_resort(costs: Array, avoided: Array) -> Array:
    """Each avoided pair costs more than any assignment without one. No cost is negative."""
    return np.asarray(costs + avoided * (1 + len(costs) * costs.max()))

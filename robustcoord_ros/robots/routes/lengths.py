"""The lengths of the shortest ways, with no other robot about."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.lattice import ROUNDING, Floor, Lattice

_LEAST_RADIUS = 0.01  # metres: not even a point passes through a wall


def route_lengths(workspace: Workspace, starts: Array, goals: Array, radius: float) -> Array:
    """From each start (N, 2) to each goal (M, 2), for a body of this radius; infinite if none."""
    lengths: Array = cdist(starts, goals)
    if not (workspace.has_obstacles and lengths.size):
        return lengths
    radius = max(radius, _LEAST_RADIUS)
    starts, goals = np.asarray(starts, dtype=float), np.asarray(goals, dtype=float)
    rows, columns = np.indices(lengths.shape).reshape(2, -1)
    at_ends = np.minimum.outer(workspace.clearance(starts), workspace.clearance(goals)).ravel()
    need = np.maximum(np.minimum(at_ends, radius) - ROUNDING, ROUNDING)
    blocked = workspace.clearance_along(starts[rows], goals[columns]) < need
    rows, columns = rows[blocked], columns[blocked]
    if not len(rows):
        return lengths
    radii = np.full(len(rows), radius)
    lattice = Lattice.covering(Floor(workspace), starts[rows], goals[columns], radii)
    for row in np.unique(rows):
        costs = lattice.tree(starts[row], radius).costs
        for column in columns[rows == row]:
            nodes, last = lattice.links(goals[column], radius)
            lengths[row, column] = (costs[nodes] + last).min(initial=np.inf)
    return lengths

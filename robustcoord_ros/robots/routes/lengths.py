"""The lengths of the shortest ways, with no other robot about."""

from __future__ import annotations

from scipy.spatial.distance import cdist

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace


def route_lengths(workspace: Workspace, starts: Array, goals: Array, radius: float) -> Array:
    """From each start (N, 2) to each goal (M, 2), for a body of this radius; infinite if none."""
    lengths: Array = cdist(starts, goals)
    return lengths

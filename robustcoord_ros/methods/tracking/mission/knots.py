"""A moving optimum is solved for at evenly spaced times, its knots, and interpolated between."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.curve import HERMITE

BATCH = 64  # the most knots that are solved for at once
STENCIL = np.arange(-2, 4)  # the knots that count, from the last one before a time
# Five knots give the value, the slope and the curvature at the middle one. So the curvature is
# continuous, which it must be: feed-forward would make a spike of a corner.
_AT_KNOT = np.linalg.inv(np.vander(STENCIL[:-1], increasing=True))[:3] * [[1], [1], [2]]
_QUINTIC = HERMITE @ np.vstack([np.pad(_AT_KNOT, ((0, 0), ends)) for ends in ((0, 1), (1, 0))])


def grid(length: float, spacing: float) -> tuple[float, int]:
    """The spacing and the last knot, for trajectories that last this long."""
    if length <= 0:
        return 1.0, 0
    spacing = min(spacing, length)
    return spacing, math.ceil(length / spacing) + int(STENCIL[-1])


def knot_time(index: int, began: float, spacing: float, last: int) -> float:
    """The last knot stands for the problem at rest."""
    return began + index * spacing if index < last else math.inf


def stencil(seconds: Any, spacing: float, last: int) -> tuple[Array, Array]:
    """For each of the times since the first knot, a row of knots and a row of their weights."""
    before, share = np.divmod(np.maximum(seconds, 0) / spacing, 1)
    indices = np.minimum(np.maximum(np.add.outer(before, STENCIL), 0), last).astype(int)
    return indices, np.power.outer(share, np.arange(len(STENCIL))) @ _QUINTIC

"""Peak gains of the switched loop, proved by a polytope: docs/theory/tracking.md, Theorem 4.

Nothing here searches. The certificate names the vertices that make up each child, and this solves
for their weights, bounds what is left over, and checks the inequalities.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.peak_gains import ROUNDING, PeakGains
from robustcoord_ros.methods.tracking.switched import PARTS, SwitchedLoop
from robustcoord_ros.model.arrays import Array

_MOST_SWEEPS, _SETTLED = 3000, 1e-9  # of a value iteration, and the change at which it ends
MOST_DECADES = (
    60  # from 1, of a vertex's entries: the integrals square them, and must not underflow
)
_START_SWEEPS = 200
_OVER = 1e-12  # of its sum so far, at which a response is cut off
_CANCELLATION = 1e-13  # of a combination's terms: covers the rounding of what it leaves over


@dataclass(frozen=True, eq=False)
class Polytope:
    """`vertices` follow the loop's roots. `bases` has a row for each child of the loop."""

    vertices: Array
    bases: Array  # the places of as many vertices as z has entries


def combinations(vertices: Array, bases: Array, children: Array) -> Any:
    """The sparse matrix W ≥ 0 for which |child·z| ≤ W·|vertices·z|, whatever z is."""
    from scipy.sparse import csr_array

    count, size = bases.shape
    chosen = vertices[bases].transpose(0, 2, 1)
    weights = np.linalg.solve(chosen, children[..., None])
    left = abs(children - (chosen @ weights)[..., 0])
    left += _CANCELLATION * (abs(chosen) @ abs(weights))[..., 0]
    places = np.c_[bases, np.tile(np.arange(size), (count, 1))]  # the identity comes first
    entries = np.c_[abs(weights[..., 0]), left]
    starts = np.arange(count + 1) * 2 * size
    return csr_array((entries.ravel(), places.ravel(), starts), shape=(count, len(vertices)))


def peak_gains(loop: SwitchedLoop, polytope: Polytope) -> PeakGains | None:
    """With the delay, the lag and the sector at their worst. None if the polytope proves none."""
    if polytope.vertices.shape[1] != loop.size:
        return None
    vertices = np.vstack([loop.roots, polytope.vertices])
    if abs(np.log10(abs(vertices[vertices != 0]))).max() > MOST_DECADES:
        return None
    children, costs = loop.children(vertices)
    if polytope.bases.shape != children.shape or polytope.bases.max() >= len(vertices):
        return None
    W, modes = combinations(vertices, polytope.bases, children), len(loop.period.modes)
    first = len(loop.between[0])
    with np.errstate(all="ignore"):  # the values of a loop that has no bound overflow
        found = _invariant(W[first:], costs[first:], abs(vertices @ loop.start), modes)
    if found is None:
        return None

    n, direct = loop.start.shape[1] - 1, abs(loop.watched[:, loop.size :])
    between = W[:first] @ found + np.pad(costs[:first], ((0, 0), (0, n + 1)))
    between = between.reshape(PARTS - 1, -1, modes, found.shape[1]).max(axis=(0, 2))
    watched = found[loop.size : len(loop.roots)]
    watched[: len(between)] = np.maximum(watched[: len(between)], between)
    cuts = np.cumsum([1, n, 1, direct.shape[1], 1])
    actuator, model, tail, sensor, reference, start = np.hsplit(watched * (1 + ROUNDING), cuts)
    sensor = sensor + direct * (1 + ROUNDING)
    return PeakGains(actuator, model, 0 * tail, tail, sensor, 0 * tail, reference, start)


def envelope(loop: SwitchedLoop, polytope: Polytope) -> Array | None:
    """(age, watched row, signal): the most that a unit of each signal in one period adds later.

    The polytope has passed `peak_gains`. None if its response is too slow to be kept.
    """
    vertices = np.vstack([loop.roots, polytope.vertices])
    W = combinations(vertices, polytope.bases, loop.children(vertices)[0])
    modes, parts = len(loop.period.modes), loop.between_radii.shape
    watched = slice(loop.size, len(loop.roots))
    values = total = loop.period.radii(vertices)
    found = [0 * values[watched]]
    found[0][: parts[1]] = loop.between_radii.max(axis=0)
    for _ in range(_MOST_SWEEPS):
        worst = (W @ values).reshape(-1, modes, values.shape[1]).max(axis=1)
        between, later = np.split(worst, [parts[0] * parts[1]])
        found.append(values[watched].copy())
        found[-1][: parts[1]] = np.maximum(
            found[-1][: parts[1]], between.reshape(parts).max(axis=0)
        )
        values, total = later, total + later
        if (values <= _OVER * total).all():
            return np.array(found) * (1 + ROUNDING)
    return None


def _invariant(W: Any, costs: Array, start: Array, modes: int) -> Array | None:
    """Each vertex's peak for a unit of each cause, and then of each column of the start."""
    by_mode = np.arange(len(costs)).reshape(-1, modes).T.ravel()  # NumPy compares long rows faster
    W, costs = W[by_mode], costs[by_mode]

    def worst(values: Array, costs: Array | float = 0.0) -> Array:
        return np.asarray((W @ values + costs).reshape(modes, len(values), -1).max(axis=0))

    values = np.zeros((len(start), costs.shape[1]))
    for _ in range(_MOST_SWEEPS):
        values, before = worst(values, costs), values
        if not (values - before > _SETTLED * values).any():
            break
    # A positive vector that every mode shrinks. It proves stability, and absorbs what is unsettled.
    shrinking = sizes = (values / np.maximum(values.max(axis=0), 1e-300)).sum(axis=1)[:, None]
    for _ in range(_MOST_SWEEPS):
        if ((after := worst(shrinking)) + sizes / 2 < shrinking).all():
            break
        shrinking = sizes + after
    slack = shrinking * (1 - ROUNDING) - worst(shrinking)
    if not ((slack > 0).all() and (shrinking > 0).all() and np.isfinite(values).all()):
        return None
    excess = np.maximum(worst(values, costs) - values, 0)
    peak = shrinking * (start / shrinking).max(axis=0)
    for _ in range(_START_SWEEPS):
        peak = np.maximum(start, worst(peak))
    return np.hstack([values + shrinking * (excess / slack).max(axis=0), peak])

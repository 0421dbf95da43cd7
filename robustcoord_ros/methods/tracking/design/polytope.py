"""The search for a polytope. It decides only how tight the bound is; `polytope.py` checks it.

Each round writes every child as the cheapest combination of vertices, finds the worst mode of each
vertex, and adds the children at which the worst case loses most. This is point-based value
iteration, on an upper bound.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.polytope import MOST_DECADES, Polytope, combinations
from robustcoord_ros.methods.tracking.switched import PARTS, SwitchedLoop
from robustcoord_ros.model.arrays import Array

_MOST_VERTICES = 350
_ROUNDS, _LAST_ROUNDS = 50, 3  # the last ones add no vertex
_GROWTH, _LEAST_NEW = 0.07, 7  # vertices that a round adds: a share, and at least so many
_PRUNE_EVERY = 5  # rounds; a new vertex needs a few before anything uses it
_HOPE = 0.995  # of the bound that a new vertex has as a child, so that it is tried
_CAP = 10  # times its nominal value, at which a vertex's bound is cut off until there is one
_PIVOTS, _SWEEPS = 12, 60  # in a round: of the simplex method, and of value iteration
_HORIZON = 80  # periods for which the worst case is followed
_MOST_DRAWN = 3  # times the rows' own bounds; while a loop has no bound, the worst case would grow
_GAIN = 1e-4  # the least share by which a pivot must lower a combination's cost
_DIGITS = 5


def find_polytope(loop: SwitchedLoop, peaks: Array, wanted: Array) -> Polytope:
    """`peaks` has a size for each cause, and `wanted` a weight for each row that is watched."""
    size, modes, fixed = loop.size, len(loop.period.modes), len(loop.roots)
    between = len(loop.between[0]) // modes
    nominal = _Nominal(loop, peaks)
    vertices = loop.roots
    values = _CAP * nominal(vertices)
    bases = np.tile(np.arange(size), ((between + fixed) * modes, 1))
    aim = np.r_[np.tile(wanted[:-2], PARTS - 1) / PARTS, np.full(size, wanted.min()), wanted]
    for rounds_left in reversed(range(_ROUNDS)):
        children, costs = loop.children(vertices)
        costs, least = costs @ peaks, nominal(vertices)
        _cheapen(vertices / values[:, None], children, bases)
        W = combinations(vertices, bases, children)
        for _ in range(_SWEEPS):
            options = (W @ values + costs).reshape(-1, modes)
            values = np.minimum(options[between:].max(axis=1), _CAP * least)
        if rounds_left < _LAST_ROUNDS:
            continue
        worst = modes * np.arange(len(options)) + options.argmax(axis=1)
        visits = _visits(W[worst], aim / options[: len(aim)].max(axis=1), values)
        loss = visits * (W[worst] @ least - nominal(children[worst]))

        kept = np.isin(np.arange(len(vertices)), [*range(fixed), *np.unique(bases)])
        kept |= rounds_left % _PRUNE_EVERY > 0 and len(vertices) < _MOST_VERTICES
        rows = np.r_[np.ones(between, bool), kept]
        count = min(max(round(_GROWTH * kept.sum()), _LEAST_NEW), _MOST_VERTICES - kept.sum())
        if not count:
            continue
        chosen = worst[np.argsort(-loss * rows)[:count]]
        scale = nominal(children[chosen])
        vertices = np.vstack([vertices[kept], _rounded(children[chosen] / scale[:, None])])
        values = np.r_[values[kept], np.minimum(W[chosen] @ values / scale, _CAP) * _HOPE]
        bases = np.vstack([bases[rows.repeat(modes)], bases[chosen].repeat(modes, axis=0)])
        bases = (kept.cumsum() - 1)[bases]
    return Polytope(vertices[fixed:], bases)


def _visits(onward: Any, aim: Array, values: Array) -> Array:
    """How much the worst case from the rows in `aim` draws on each row, over all periods."""
    rows, onward = onward.shape[0], onward.T.tocsr()
    visits = weight = np.pad(aim, (0, rows - len(aim)))
    for _ in range(_HORIZON):
        reached = onward @ weight
        weight = np.zeros(rows)
        weight[-len(values) :] = reached / max(reached @ values / _MOST_DRAWN, 1.0)
        visits = visits + weight
    return visits


class _Nominal:
    """A row's peak in the loop that does not switch. It is convex, and below the worst case."""

    def __init__(self, loop: SwitchedLoop, peaks: Array) -> None:
        size, period, n = loop.size, loop.period, loop.start.shape[1] - 1
        step, on_sensor = np.hsplit(period.transition, [size])
        values, vectors = np.linalg.eigh(period.gramians.sum(axis=0) * len(period.gramians))
        pushes = (vectors[:, :, -1] * np.sqrt(values[:, -1:])).T
        columns = np.c_[np.pad(pushes, ((0, size - n), (0, 0))), on_sensor, period.moved]
        responses = [columns * np.delete(peaks, n + 1)]
        for _ in range(7):
            responses.append(step @ np.hstack(responses))
            step = step @ step
        self._responses = np.hstack(responses)

    def __call__(self, rows: Array) -> Array:
        return np.asarray(abs(rows @ self._responses).sum(axis=1)) + 1e-300


def _cheapen(vertices: Array, points: Array, bases: Array) -> None:
    """Steps of the simplex method for the least ℓ1 norm of each point's weights, all at once."""
    active = np.arange(len(points))
    for _ in range(_PIVOTS):
        inverse = np.linalg.inv(vertices[bases[active]])
        weights = np.einsum("ki,kij->kj", points[active], inverse)
        signs = np.where(weights < 0, -1.0, 1.0)
        prices = np.einsum("kij,kj->ki", inverse, signs) @ vertices.T
        entering = abs(prices).argmax(axis=1)
        price = prices[np.arange(len(active)), entering]
        if not (better := abs(price) > 1 + _GAIN).any():
            return
        active, entering, weights = active[better], entering[better], weights[better]
        move = np.einsum("ki,kij->kj", vertices[entering], inverse[better])
        move *= signs[better] * np.sign(price[better, None])
        # The cost falls until enough weights have crossed zero, which may be more than one.
        usable = move > 1e-6 * abs(move).max(axis=1, keepdims=True)
        lengths = np.where(usable, abs(weights) / np.where(usable, move, 1), np.inf)
        order = lengths.argsort(axis=1)
        turned = np.take_along_axis(2 * move * usable, order, axis=1).cumsum(axis=1)
        crossing = (turned >= abs(price[better, None]) - 1).argmax(axis=1)
        bases[active, order[np.arange(len(active)), crossing]] = entering


def _rounded(values: Array) -> Array:
    """To a few digits, which keeps the certificate's file small."""
    values = values * (abs(values) > 10.0 ** (1 - MOST_DECADES))
    return np.array([[float(f"{value:.{_DIGITS}g}") for value in row] for row in values])

"""Bounds on a graph's non-zero Laplacian eigenvalues.

Small graphs are diagonalised. For large ones an iterative estimate is only a guess, which is then
proved by factorising the shifted Laplacian and counting signs (Sylvester's law of inertia). The
count is exact for a nearby matrix, and the shift is moved by a bound on the distance to that one.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.graph import Graph

DENSE = 1200  # agents up to which the whole spectrum is computed
DENSE_LOSS = 100  # likewise, once for each lost agent
SLACK = 1e-6  # so that another machine's rounding still finds the graph inside
_EPS = float(np.finfo(float).eps)
_DENSE_ERROR = 5e-14  # of a computed eigenvalue, over the largest: 200 times what is usual
_OVERSHOOTS = (1e-5, 1e-3, 1e-2)  # shares of a shift that may go to a factorisation's error


@lru_cache(maxsize=4)
def eigenvalue_range(graph: Graph) -> tuple[float, float]:
    """(low, high) with low ≤ λ₂ and λ_N ≤ high, for a connected graph. low is 0 if unresolved."""
    if graph.size == 1:  # it has no such eigenvalue, so any range holds them all
        return 1.0, 1.0
    if graph.size <= DENSE:
        low, high = _extremes(graph)
        return max(low * (1 - SLACK) - 2 * _DENSE_ERROR * high, 0.0), high * (1 + SLACK)
    high = _degree_bound(graph) * (1 + SLACK)
    low = 0.98 * _estimate_lowest(graph)
    while low > 1e-13 * high:
        if _lowest_exceeds(graph, low):
            return low * (1 - SLACK), high
        low /= 2
    return 0.0, high


def inside(graph: Graph, low: float, high: float) -> bool:
    """Whether every non-zero eigenvalue of a connected graph lies in [low, high]."""
    if graph.size == 1:
        return True
    if graph.size <= DENSE:
        least, most = _extremes(graph)
        return low <= least - _DENSE_ERROR * most and most * (1 + _DENSE_ERROR) <= high
    below = _degree_bound(graph) <= high or _has_below(graph, graph.size, high, -1)
    return below and _lowest_exceeds(graph, low)


def cut_agents(graph: Graph) -> list[int]:
    """The agents whose loss disconnects the others."""
    import networkx as nx

    return sorted(nx.articulation_points(nx.Graph(graph.edges.tolist())))


@lru_cache(maxsize=4)
def lowest_after_loss(graph: Graph) -> float:
    """A lower bound on λ₂ of a graph with no cut agent, with or without any one agent."""
    low, high = eigenvalue_range(graph)
    if graph.size <= 2:
        return low
    if graph.size <= DENSE_LOSS:
        masks = ~np.eye(graph.size, dtype=bool)
        return min(low, *(eigenvalue_range(graph.subgraph(mask))[0] for mask in masks))
    # Losing one agent lowers λ₂ by at most its heaviest edge.
    plain = low - float(graph.weights.max())
    shift = 0.8 * low
    while plain < shift / 2 and shift > 1e-13 * high:
        if _survives(graph, shift * (1 + SLACK), low):
            return shift
        shift *= 0.6
    return max(plain, 0.0)


def _extremes(graph: Graph) -> tuple[float, float]:
    laplacian = np.diag(graph.degrees())
    i, j = graph.edges.T
    laplacian[i, j] = laplacian[j, i] = -graph.weights
    eigenvalues = np.linalg.eigvalsh(laplacian)
    return float(eigenvalues[1]), float(eigenvalues[-1])


def _degree_bound(graph: Graph) -> float:
    """λ_N ≤ max over edges of dᵢ + dⱼ."""
    return float(graph.degrees()[graph.edges].sum(axis=1).max())


def _estimate_lowest(graph: Graph) -> float:
    from scipy.sparse import linalg

    size = graph.size
    laplacian = graph.laplacian()
    top = _degree_bound(graph)
    start = np.random.default_rng(0).normal(size=size)

    def largest(apply: Any, **limits: Any) -> float:
        def centred(x: Array) -> Array:
            y = apply(x - x.mean())
            return y - y.mean()

        operator = linalg.LinearOperator((size, size), centred, dtype=float)
        return float(linalg.eigsh(operator, 1, which="LA", v0=start, tol=1e-4, **limits)[0][0])

    # Plain Lanczos suits well-connected graphs, whose factors are dense; inversion suits the rest.
    try:
        estimate = top - largest(lambda x: top * x - laplacian @ x, maxiter=100)
    except linalg.ArpackNoConvergence:
        estimate = 0.0
    if estimate > 1e-2 * top:
        return estimate
    shift = -1e-12 * top
    return 1 / largest(_factorise(graph, shift).solve) + shift


def _factorise(graph: Graph, shift: float) -> Any:
    """L − shift·I = LDLᵀ, by an LU factorisation that keeps to the diagonal."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    shifted = (graph.laplacian() - shift * sparse.identity(graph.size)).tocsc()
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _inertia(graph: Graph, shift: float) -> tuple[int | None, float]:
    """The number of negative eigenvalues of L − shift·I + E, and a bound on ‖E‖.

    The factors G and U satisfy GU = L − shift·I + E₁, where row i of |E₁| is at most kᵢ·eps times
    that of |G||U|, for kᵢ entries in row i of G. With D the diagonal of U, the symmetric GDGᵀ has
    D's signs and differs from GU by G(U − DGᵀ). So E is symmetric, and its norm is at most its
    largest row sum.
    """
    try:
        factors = _factorise(graph, shift)
    except RuntimeError:  # a pivot of exactly zero
        return None, np.inf
    if not np.array_equal(factors.perm_r, factors.perm_c):
        return None, np.inf
    G, U = factors.L, factors.U
    pivots = U.diagonal()
    one = np.ones(graph.size)
    skew = abs(U - G.T.multiply(pivots[:, None]).tocsc()) @ one
    sizes = abs(G)
    terms = np.bincount(G.indices, minlength=graph.size)
    rows = (terms + 4) * _EPS * (sizes @ (abs(U) @ one + skew)) + sizes @ skew
    return int((pivots < 0).sum()), float(rows.max()) + _laplacian_error(graph)


def _laplacian_error(graph: Graph) -> float:
    """The rounding of the degrees, and of subtracting a shift from them."""
    return float(np.bincount(graph.edges.ravel()).max() + 2) * _EPS * _degree_bound(graph)


def _has_below(graph: Graph, count: int, shift: float, side: int) -> bool:
    """Whether it is proved that at most (`side` 1) or at least (−1) `count` lie below `shift`."""
    for overshoot in _OVERSHOOTS:
        negatives, error = _inertia(graph, shift * (1 + side * overshoot))
        if error < overshoot * shift:
            return negatives == count
    return False


@lru_cache(maxsize=4)
def _lowest_exceeds(graph: Graph, shift: float) -> bool:
    """Whether λ₂ > shift."""
    if len(graph.edges) <= 2.5 * graph.size or shift < 1e-2 * _degree_bound(graph):
        return _has_below(graph, 1, shift, 1)

    from scipy.linalg import lapack

    # The factor would be nearly full anyway. Only the lower triangle is touched, and so stored.
    matrix = np.zeros((graph.size, graph.size), order="F")
    for column in range(graph.size):
        matrix[column:, column] = 2 * shift / graph.size  # lifts the zero eigenvalue
    matrix[graph.edges[:, 1], graph.edges[:, 0]] -= graph.weights
    # A Cholesky factor is exact for a matrix within (N + 1)·eps·trace of this one.
    error = (graph.size + 4) * _EPS * graph.degrees().sum() + _laplacian_error(graph)
    matrix[np.diag_indices(graph.size)] += graph.degrees() - shift - error
    return not lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)[1]


def _survives(graph: Graph, shift: float, low: float) -> bool:
    """Whether λ₂ > shift after the loss of any one agent, for shift < low ≤ the graph's own λ₂.

    Cutting an agent's edges takes BBᵀ from M = L − shift·I, which adds as many negative
    eigenvalues as I − BᵀM⁻¹B has. One is due: the lone agent's. If X solves MX = B with the
    residual R, then BᵀM⁻¹B − BᵀX = XᵀR + RᵀM⁻¹R, which bounds the error however X was found.
    """
    factors = _factorise(graph, shift)
    laplacian = graph.laplacian()
    gap = min(shift, low - shift)
    rounding = 2 * _laplacian_error(graph)
    for agent in range(graph.size):
        others, weights = graph.neighbours(agent)
        B = np.zeros((graph.size, len(others)))
        B[agent] = np.sqrt(weights)
        B[others, np.arange(len(others))] = -np.sqrt(weights)
        rows = np.r_[agent, others]
        X = factors.solve(B)
        size = np.linalg.norm(X)
        residual = np.linalg.norm(B - laplacian @ X + shift * X) + rounding * size
        small = np.eye(len(others)) - B[rows].T @ X[rows]
        error = size * residual + residual**2 / gap + 1e-9 * (1 + np.linalg.norm(small))
        if not np.isfinite(error) or (np.linalg.eigvalsh(small + small.T) < 2 * error).sum() != 1:
            return False
    return True

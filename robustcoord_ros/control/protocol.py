"""The control law. The simulator runs it for a whole fleet, and a controller for one agent."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array


def edge_is_live(welcome: Any, silence: Any, patience: int) -> Any:
    """Whether an edge counts, for one edge or an array of them.

    `welcome` is true when the neighbour's newest message says that it is active and has not lost
    us, so a link that fails in one direction is dropped at both ends. `silence` and `patience`
    are in the agent's own steps: no clock is shared.
    """
    return welcome & (silence <= patience)


class Protocol:
    """The protocol of Namba (2026), by forward Euler, with v kept as half-flows.

    With (x̂ⱼ, p̂ⱼᵢ) the newest values heard from j, and dᵢⱼ = aᵢⱼ (x̂ⱼ − xᵢ) on live edges:

        pᵢⱼ⁺ = pᵢⱼ + h dᵢⱼ / 2
        vᵢ⁺  = Σⱼ (pᵢⱼ⁺ − p̂ⱼᵢ + h dᵢⱼ / 2)
        ζᵢ⁺  = ζᵢ + h (Σⱼ dᵢⱼ + vᵢ − ∇fᵢ(xᵢ))
        ηᵢ⁺  = ηᵢ + h (xᵢ − ζᵢ)
        uᵢ⁺  = K [xᵢ⁺; vᵢ⁺; ζᵢ⁺; ηᵢ⁺]

    The last term of v is the step that j is taking at the same moment. On perfect links
    v⁺ = v − h L x. After any loss or restart Σ vᵢ returns to zero, because both ends of an edge
    subtract the same two running totals.

    Rows of `state` are agents. Rows of `flows` are edges, each belonging to agent `owners[e]`.
    """

    def __init__(
        self,
        K: Array,
        period: float,
        owners: Array,
        weights: Array,
        gradients: Callable[[Array], Array],
        objective_scale: float,
        coupling: float,
        limits: Array | None = None,
    ) -> None:
        n = K.shape[1] // 4
        agents, edges = int(owners.max()) + 1, len(owners)
        self.gradients = gradients
        self._owners = owners
        self._half_weights = (period * coupling / 2 * weights)[:, None]
        self._sum = _summation(owners, agents)
        self._limits = limits if limits is not None and np.isfinite(limits).any() else None
        self.saturated = False  # whether the last inputs were clipped
        self._input_to_eta = np.linalg.pinv(K[:, 3 * n :]).T
        self._bumpless = -(K[:, :n] + K[:, 2 * n : 3 * n]).T @ self._input_to_eta
        self._K = np.ascontiguousarray(K.T)
        h = period
        # [x v ζ η | Σ h d/2 | ∇f] → [ζ⁺ η⁺]
        integrators = [[0, h], [h, 0], [1, -h], [0, 1], [2, 0], [-h * objective_scale, 0]]
        self._integrators = np.kron(np.array(integrators), np.eye(n))
        self._work = np.zeros((agents, 6 * n))
        self.state = self._work[:, : 4 * n]
        self.x, self.v = self._work[:, :n], self._work[:, n : 2 * n]
        self._zeta_eta = self._work[:, 2 * n : 4 * n]
        self._pull, self._gradient = self._work[:, 4 * n : 5 * n], self._work[:, 5 * n :]
        self.flows = np.zeros((edges, n))
        self.set_live(np.ones(edges, dtype=bool))

    def set_live(self, live: Array) -> None:
        """Choose the edges that count from now on. A dropped edge keeps its running total."""
        self._live = None if live.all() else live[:, None].astype(float)

    def start(self, x: Array, rows: Any = slice(None)) -> None:
        """Start these agents afresh at x, with ζ = x and η chosen so that u starts at zero."""
        self.state[rows] = np.hstack([x, np.zeros_like(x), x, x @ self._bumpless])
        self.flows[np.isin(self._owners, np.arange(len(self.state))[rows])] = 0

    def step(self, x: Array, heard_x: Array, heard_flows: Array) -> None:
        """Advance one period to the new measurement x."""
        own = self.x if len(x) == 1 else self.x.take(self._owners, axis=0)
        half = heard_x - own
        half *= self._half_weights
        if self._live is not None:
            half *= self._live
        self.flows += half
        net = self.flows - heard_flows
        net += half
        if self._live is not None:
            net *= self._live
        self._pull[:] = self._sum.dot(half)
        self._gradient[:] = self.gradients(self.x)
        self._zeta_eta[:] = self._work.dot(self._integrators)
        self.v[:] = self._sum.dot(net)
        self.x[:] = x

    def inputs(self) -> Array:
        """u = K [x; v; ζ; η], a row for each agent, clipped to the limits.

        An agent that clips is kept from winding up: ζ is put back to x, and η to where it gives
        the clipped input. No proof covers this; inside a certified region it never happens.
        """
        u: Array = self.state.dot(self._K)
        if self._limits is None:
            return u
        clipped = np.clip(u, -self._limits, self._limits)
        rows = np.flatnonzero((clipped != u).any(axis=1))
        self.saturated = bool(len(rows))
        if self.saturated:
            n = self.x.shape[1]
            self._zeta_eta[rows, :n] = self.x[rows]
            excess = self.state[rows].dot(self._K) - clipped[rows]
            self._zeta_eta[rows, n:] -= excess.dot(self._input_to_eta)
        return clipped


def _summation(owners: Array, agents: int) -> Any:
    """The matrix that adds each agent's edges together."""
    edges = len(owners)
    if agents == 1:
        return np.ones((1, edges))

    from scipy import sparse

    return sparse.csr_matrix((np.ones(edges), (owners, np.arange(edges))), (agents, edges))

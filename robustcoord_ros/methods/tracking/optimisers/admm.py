"""The agents agree on the optimum, or on a price, by relaxed ADMM on the edges, in rounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.model.arrays import Array, apply_matrix, summation
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.optimisation.proximal import ProximalStep

RELAXATION = 0.9  # any value in (0, 1) converges; near 1 is fastest on weakly connected graphs
# Steps for which a new agent waits for its edges to come up, before it plans for its cost alone.
_LINK_WAIT_STEPS = 20
_SMALL = 64  # numbers in one agent's state, up to which a round is cheapest as one matrix


class Admm:
    """Agent i keeps zᵢⱼ for each neighbour. With the penalty Pᵢⱼ = aᵢⱼ P on each edge, a round is

        zᵢⱼ ← (1 − a) zᵢⱼ + a qⱼᵢ
        rᵢ = argmin gᵢ(r) − ⟨Σⱼ zᵢⱼ, r⟩ + ½ rᵀ Σⱼ Pᵢⱼ r
        qᵢⱼ = 2 Pᵢⱼ rᵢ − zᵢⱼ

    For consensus gᵢ is the agent's cost within its set, and rᵢ is its plan. For an allocation gᵢ is
    the dual cost, rᵢ is the price, and the plan is what the agent supplies at that price.

    An agent begins round t + 1 only with every neighbour's q of round t, so the rounds are exactly
    those of a perfect network, whatever is lost or late. A neighbour may be one round ahead, so a
    row of `flows` is the round's number, the q of the last even round, and that of the last odd.
    """

    def __init__(self, agents: Agents, penalty: Array, dense: bool = False) -> None:
        (rows, p), arcs = agents.offsets.shape, len(agents.owners)
        self._owners = agents.owners
        self._sum = summation(agents.owners, rows, dense)
        self._weights = agents.weights[:, None]
        self._penalty = penalty
        shapes = [(arcs, 1 + 2 * p), (arcs, p), *[(rows, p)] * 3, (arcs, 1 + 2 * p), (1, 1)]
        ends = np.cumsum([a * b for a, b in shapes])
        self._all = np.zeros(ends[-1])  # in one array, for `_round_matrices`
        self._state = self._all[: ends[4]]
        parts = zip(np.split(self._all, ends[:-1]), shapes, strict=True)
        self.flows, self._z, self._agreed, self.plan, self.multipliers, self._heard, self._one = (
            part.reshape(shape) for part, shape in parts
        )
        self._one[:] = 1
        self._slots = slice(1, 1 + p), slice(1 + p, None)
        self._idle = np.zeros(rows, dtype=int)
        self._live = np.ones(arcs, bool)
        self._all_live = True
        self._matrices: list[Array] = []
        self.set_problems(agents.problems)

    def set_live(self, live: Array) -> None:
        if not np.array_equal(live, self._live):
            self._live = live.copy()
            self._all_live = bool(live.all())
            self._local.set_stiffness(self._local_stiffness())
            self._matrices = self._matrices or self._round_matrices()

    def set_problems(self, problems: Sequence[LocalProblem]) -> None:
        self._problems = problems
        demands = [each.demand for each in problems]
        self._demands = None if demands[0] is None else np.array(demands)
        self._local = ProximalStep(problems, self._local_stiffness(), self.plan)
        self._matrices = self._round_matrices()

    def start(self, outputs: Array, rows: Any) -> None:
        """Begin at round 0, as if each of these agents were content with its own output."""
        chosen = np.arange(len(self.plan))[rows]
        self.plan[rows], self._agreed[rows], self._idle[rows] = outputs, outputs, 0
        self.multipliers[rows] = 0
        if self._demands is not None:
            costs = [self._problems[row].objective for row in chosen]
            prices = [cost.gradient(y) for cost, y in zip(costs, outputs, strict=True)]
            self._agreed[rows] = self.multipliers[rows] = prices
        arcs = np.isin(self._owners, chosen)
        self._z[arcs] = q = self._pulls(self._agreed)[arcs]
        self.flows[arcs] = np.hstack([np.zeros((len(q), 1)), q, q])
        self._local.busy[rows] = False

    def step(self, heard: Array) -> None:
        """Take the next round where the neighbours allow it. The work in one step is bounded.

        An agent that is behind all its neighbours takes two, if its local step is a formula.
        """
        if not len(heard):  # a fleet of one has nobody to wait for
            self._partial_round(heard, ~self._local.busy, self._local.advance)
            return
        if self._matrices and self._all_live:
            now = int(self.flows.item(0))
            others = heard[:, 0].tolist()
            if max(others) <= now + 1:
                self._heard[:] = heard
                for number in range(now, int(min(others)) + 1):
                    self._state[:] = self._matrices[number % 2].dot(self._all)
                return
        ahead = heard[:, 0] - self.flows[:, 0]
        if self._local.immediate and self._all_live and not ahead.any():
            self._whole_round(heard)
            return
        self._idle = np.where(self._alone, self._idle + 1, 0)
        if (lead := ahead * self._live).max() >= 2:  # only after a restart, or an edge's return
            jump = np.zeros(len(self.plan))
            np.maximum.at(jump, self._owners, lead - 1)
            self.flows[:, 0] += jump[self._owners]
        waiting = self._alone & (self._idle <= _LINK_WAIT_STEPS)
        self._partial_round(heard, self._ready(heard) & ~waiting, self._local.advance)
        if (again := self._ready(heard) & self._local.formula & ~self._alone).any():
            self._partial_round(heard, again, self._local.by_formula)

    def _ready(self, heard: Array) -> Array:
        behind = self._live & (heard[:, 0] < self.flows[:, 0])
        ready: Array = (self._sum.dot(1.0 * behind) == 0) & ~self._local.busy
        return ready

    def _whole_round(self, heard: Array) -> None:
        self._z += RELAXATION * (self._awaited(heard) - self._z)
        pull = self._sum.dot(self._z)
        self._local.solve(self._local_pull(pull))
        self._publish(slice(None), slice(None), pull)

    def _partial_round(
        self, heard: Array, ready: Array, local_step: Callable[[Array, Array], Array]
    ) -> None:
        live = self._live
        arcs = ready[self._owners] & live
        self._z[arcs] += RELAXATION * (self._awaited(heard) - self._z)[arcs]
        pull = self._sum.dot(self._z * live[:, None])
        if self._alone.any():  # tied to its own last value, since its cost may have no minimiser
            pull[self._alone] = apply_matrix(self._stiffness, self._agreed)[self._alone]
        done = local_step(self._local_pull(pull), ready)
        self._publish(done, done[self._owners], pull)

    def _awaited(self, heard: Array) -> Array:
        """Each neighbour's q of the round that this agent has last completed."""
        return np.where(self.flows[:, :1] % 2, heard[:, self._slots[1]], heard[:, self._slots[0]])

    def _pulls(self, values: Array) -> Array:
        """Pᵢⱼ·valuesᵢ on each arc."""
        return self._weights * values.dot(self._penalty)[self._owners]

    def _publish(self, rows: Any, arcs: Any, pull: Array) -> None:
        self.plan[rows] = self._local.solution[rows]
        if self._demands is None:
            self._agreed[rows] = self.plan[rows]
            self.multipliers[rows] = (pull - apply_matrix(self._stiffness, self.plan))[rows]
        else:
            prices = apply_matrix(self._compliance, pull + self._demands - self.plan)
            self._agreed[rows] = self.multipliers[rows] = prices[rows]
        flows = self.flows
        q = 2 * self._pulls(self._agreed) - self._z
        flows[arcs, 0] += 1
        for parity, slot in enumerate(self._slots):
            flows[arcs, slot] = np.where(flows[:, :1] % 2 == parity, q, flows[:, slot])[arcs]

    # The dual step of an allocation is a step of the cost itself, with the inverse stiffness.

    def _local_stiffness(self) -> Array:
        degrees = self._sum.dot(self._weights * self._live[:, None])
        self._alone = degrees[:, 0] == 0
        degrees[self._alone] = self._sum.dot(self._weights)[self._alone]
        degrees[degrees == 0] = 1  # in a fleet of one
        self._stiffness = degrees[..., None] * self._penalty
        self._compliance = np.linalg.inv(self._penalty) / degrees[..., None]
        return self._stiffness if self._demands is None else self._compliance

    def _local_pull(self, pull: Array) -> Array:
        if self._demands is None:
            return pull
        return apply_matrix(self._compliance, pull + self._demands)

    def _round_matrices(self) -> list[Array]:
        """An even and an odd round as matrices, for a single agent whose round is affine.

        A controller spends its time on calls and not on arithmetic, so this saves most of a round.
        The columns are `_whole_round`'s answers to unit vectors.
        """
        simple = len(self.plan) == 1 and self._local.affine and self._all_live
        if not (simple and len(self.flows)) or len(self._all) > _SMALL:
            return []
        kept = self._all.copy()
        own = self._local.own_pulls
        demands = self._demands
        matrices = np.zeros((2, len(self._state), len(kept)))
        counters = np.arange(len(self.flows)) * self.flows.shape[1]
        for parity, column in np.ndindex(2, len(kept)):
            self._all[:] = 0
            self._all[column], self.flows[:, 0] = 1, parity
            self._local.own_pulls = self._one * own
            self._demands = None if demands is None else self._one * demands
            self._whole_round(self._heard)
            self.flows[:, 0] = self._one
            matrices[parity, :, column] = self._state
        matrices[:, counters, counters] = 1
        self._all[:], self._local.own_pulls, self._demands = kept, own, demands
        return list(matrices)

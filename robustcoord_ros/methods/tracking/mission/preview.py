"""An agent solves its problem at a batch of knots, with its neighbours, before it follows them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.methods.tracking.mission import optimality
from robustcoord_ros.methods.tracking.optimisers.admm import Admm
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import LocalProblem


class Preview:
    """One run of ADMM for each knot. It is apart from the optimiser that the scenario names."""

    def __init__(
        self, agent: Agents, penalty: Array, problems: Sequence[LocalProblem], guess: Array
    ) -> None:
        """`agent` has one row."""
        count = len(problems)
        knots = replace(
            agent,
            problems=problems,
            offsets=np.zeros((count, len(guess))),
            owners=np.repeat(np.arange(count), len(agent.weights)),
            weights=np.tile(agent.weights, count),
        )
        self._problems = problems
        self._admm = Admm(knots, penalty, dense=True)
        self._admm.start(np.tile(guess, (count, 1)), slice(None))
        self._heard = np.zeros((count, len(agent.weights), self._admm.flows.shape[1]))
        self._heard[..., 0] = -1  # before every round
        self._allocation = problems[0].demand is not None

    def step(self, live: list[bool], heard: Sequence[Array | None]) -> None:
        """`heard` has each neighbour's flows, or None if it has not begun this batch."""
        for slot, flows in enumerate(heard):
            if flows is not None and flows.size == self._heard[:, slot].size:
                self._heard[:, slot] = flows.reshape(len(self._heard), -1)
        self._admm.set_live(np.tile(live, len(self._heard)))
        self._admm.step(self._heard.reshape(self._admm.flows.shape))

    def flows(self) -> list[Array]:
        """For each neighbour."""
        by_knot = self._admm.flows.reshape(self._heard.shape)
        return [by_knot[:, slot].flatten() for slot in range(by_knot.shape[1])]

    def probe(self) -> Array:
        """This agent's estimate of what all must agree on."""
        return (self._admm.multipliers if self._allocation else self._admm.plan).copy()

    def terms(self, probe: Array, tolerance: float, size: int) -> tuple[optimality.Terms, Array]:
        """And the knots that they vouch for: the output less the offset, and then the price."""
        problems = self._problems
        plan = self._admm.plan
        multipliers = self._admm.multipliers
        if not self._allocation:
            terms = optimality.consensus_terms(problems, probe, plan, multipliers, tolerance)
            return terms, np.hstack([probe, multipliers])
        if probe.shape[1] == 1:
            terms = optimality.share_terms(problems, plan, tolerance, size)
            return terms, np.hstack([plan, multipliers])
        supplied = optimality.supply(problems, probe, plan)
        return optimality.balance_terms(problems, supplied), np.hstack([supplied, probe])

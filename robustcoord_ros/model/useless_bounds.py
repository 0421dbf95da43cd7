"""Bounds that are true, but too large to show that an agent did its job."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import Scenario

_AT_GOAL = 0.1  # of the fleet's longest move: an agent with a shorter one starts at its goal


class UselessBound(NamedTuple):
    """The `bound` of `agent` is larger than its move, or its range, of `size`."""

    agent: int
    bound: float
    exceeds: Literal["move", "range"]
    size: float

    def __str__(self) -> str:
        return (
            f"the bound is useless for agent {self.agent}, since {self.bound:.3g} is more than "
            f"its whole {self.exceeds} of {self.size:.3g}"
        )


def useless_bounds(
    scenario: Scenario,
    bounds: Sequence[float] | Array | float,
    optima: Sequence[Array | None] | None = None,
) -> list[UselessBound]:
    """Such a bound also holds for an agent that never leaves its start.

    `bounds` has one for each agent. A single number is the fleet's, and each agent has the share
    of it that it has of the fleet's move. `optima` are all those of a run, if it had others than
    the scenario's. An agent that starts at its goal, or whose goal is not known, has only a range.
    """
    starts = scenario.y0 - scenario.offsets
    goals = [scenario.optimum()] if optima is None else optima
    ways = [np.linalg.norm(starts - goal, axis=1) for goal in goals if goal is not None]
    moves = np.fmax.reduce([np.zeros(len(starts)), *ways])
    own = np.asarray(bounds, float)
    if not own.ndim:
        shares = moves if moves.any() else np.ones(len(moves))
        own = own * shares / np.linalg.norm(shares)
    found = []
    negligible = max(_AT_GOAL * moves.max(), 1e-6 * abs(starts).max())
    for row, (agent, bound, move) in enumerate(zip(scenario.agents, own, moves, strict=True)):
        machine = agent.machine
        unseen = np.linalg.norm(abs(machine.output_map) @ machine.sensor.error)
        width = np.linalg.norm(machine.output_range.high - machine.output_range.low)
        if bound > move > max(negligible, 2 * unseen + agent.plant.backlash):
            found.append(UselessBound(row + 1, float(bound), "move", float(move)))
        elif bound > width:
            found.append(UselessBound(row + 1, float(bound), "range", float(width)))
    return found

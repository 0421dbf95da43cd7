"""One agent's private part of the fleet's problem."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.constraint import Constraint
from robustcoord_ros.model.entry import plain
from robustcoord_ros.model.objectives import Objective, Quadratic

PARTS = ("objective", "constraint", "demand")
NEEDS_ALLOCATION = "only `problem: allocation` has demands"
CHANGE_EVENTS = {f"{part}_changed": part for part in PARTS}


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """All three refer to the output less the agent's offset. Only an allocation has demands.

    An agent that `has_goal` rests at its offset. It has no cost, and only passes messages on.
    """

    objective: Objective
    constraint: Constraint | None = None
    demand: Array | None = None
    has_goal: bool = False

    @classmethod
    def of_goal(cls, p: int) -> LocalProblem:
        return cls(no_cost(p), has_goal=True)

    @property
    def beyond_smooth(self) -> str | None:
        """What this has beyond a smooth, strongly convex cost, which is all that the paper has."""
        if self.has_goal:
            return "a goal"
        if self.constraint:
            return "a constraint"
        if self.demand is not None:
            return "an allocation"
        if self.objective.l1 is not None:
            return "an ℓ1 term"
        return None if self.objective.mu > 0 else "a cost that is not strongly convex"


def no_cost(p: int) -> Quadratic:
    return Quadratic(0.0, 0.0, {"type": "none"}, frozen(np.zeros((p, p))), frozen(np.zeros(p)))


def part_spec(value: Objective | Constraint | Array | None) -> Any:
    """One of the three parts as plain data, as a scenario gives it."""
    return "none" if value is None else plain(value)

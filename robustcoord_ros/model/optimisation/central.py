"""The fleet's problem, solved in one place: the reference against which a run is judged."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.optimisation.allocation import allocate
from robustcoord_ros.model.optimisation.consensus import agree, common_point
from robustcoord_ros.model.optimisation.optimum import Optimum


def solve(problems: Sequence[LocalProblem | None], present: Array, n: int) -> Optimum | None:
    """For the agents that are present; None if one's problem is private, or none is present.

    It is an allocation if the agents have demands, and then the rows of the others are NaN.
    An agent with a goal has a row of zeros, unless all have one: then the point is the origin.
    Raises NoOptimumError if there is no single solution.
    """
    with_goal = np.array([bool(own and own.has_goal) for own in problems])
    if with_goal.any() and np.any(present):
        return _beside_goals(problems, np.asarray(present), with_goal, n)
    known = {row + 1: own for row in np.flatnonzero(present).tolist() if (own := problems[row])}
    allocation = any(own.demand is not None for own in known.values())
    if not known or len(known) < np.count_nonzero(present):
        if not allocation:  # the sets that are known may conflict already
            common_point({i: own.constraint for i, own in known.items() if own.constraint}, n)
        return None
    found = (allocate if allocation else agree)(list(known.values()), list(known), n)
    point = found.point
    if allocation:
        point = np.full((len(problems), n), np.nan)
        point[np.flatnonzero(present)] = found.point
    return found._replace(point=frozen(point))


def _beside_goals(
    problems: Sequence[LocalProblem | None], present: Array, with_goal: Array, n: int
) -> Optimum | None:
    if with_goal[present].all():
        return Optimum(frozen(np.zeros(n)), 0.0)
    others = [None if apart else own for own, apart in zip(problems, with_goal, strict=True)]
    found = solve(others, present & ~with_goal, n)
    return found and found._replace(point=frozen(np.where(with_goal[:, None], 0.0, found.point)))

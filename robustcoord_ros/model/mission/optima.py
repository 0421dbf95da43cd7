"""The fleet's optimum at many times at once, by a formula wherever there is one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.objectives import Quadratic
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import FLAT, NoOptimumError

_CHUNK = 200_000  # times × agents that are handled at once
_BALANCE = 1e-12  # of the shares' sizes, by which their sum may miss the demand


class TooManySolvesError(Exception):
    """No formula applies, and solving at each time would take too long."""


def optima_at(tasks: Sequence[AgentTask], times: Array, most_solves: float = math.inf) -> Array:
    """(T, 1, p), or (T, N, p) for an allocation. No problem is private. Raises NoOptimumError."""
    problems = [task.problem for task in tasks if task.problem]
    p = len(tasks[0].offset)
    found = np.full((len(times), 1 if problems[0].demand is None else len(tasks), p), np.nan)
    if all(own.objective.is_quadratic for own in problems):
        formula = _Quadratics(tasks, problems)
        size = max(_CHUNK // len(tasks), 1)
        for first in range(0, len(times), size):
            found[first : first + size] = formula.at(times[first : first + size])
    if not len(left := np.flatnonzero(np.isnan(found).any(axis=(1, 2)))):
        return found
    curves = [own for task in tasks for part, own in task.curves.items() if part != "offset"]
    data = np.hstack([np.zeros((len(left), 1)), *(own.at(times[left]) for own in curves)])
    _, firsts, places = np.unique(data, axis=0, return_index=True, return_inverse=True)
    if len(firsts) > most_solves:
        raise TooManySolvesError
    solved = [_solved(tasks, time) for time in times[left[firsts]].tolist()]
    found[left] = np.reshape(solved, (len(solved), -1, p))[places.ravel()]
    return found


def _solved(tasks: Sequence[AgentTask], time: float) -> Array:
    problems = [task.problem_at(time) for task in tasks]
    try:
        found = solve(problems, np.ones(len(tasks), bool), len(tasks[0].offset))
    except NoOptimumError as error:
        raise NoOptimumError(f"at {time:.4g} s, {error}", error.part, error.agents) from None
    assert found
    return found.point


class _Quadratics:
    """Each cost is ½ yᵀHy − ⟨pull, y⟩ and an ℓ1 term. A moving centre changes only the pull."""

    def __init__(self, tasks: Sequence[AgentTask], problems: Sequence[LocalProblem]) -> None:
        zero = np.zeros(len(tasks[0].offset))
        costs = [own.objective for own in problems]
        sets = [own.constraint for own in problems]
        self._tasks = tasks
        self._problems = problems
        self._hessians = np.array([cost.hessian(zero) for cost in costs])
        self._pulls = -np.array([cost.gradient(zero) for cost in costs])
        self._l1 = np.array([zero if cost.l1 is None else zero + cost.l1 for cost in costs])
        self._low = np.array([own.low if own else zero - np.inf for own in sets])
        self._high = np.array([own.high if own else zero + np.inf for own in sets])

    def at(self, times: Array) -> Array:
        """NaN at the times for which no formula gives the optimum."""
        pulls = np.tile(self._pulls, (len(times), 1, 1))
        demand = np.zeros(pulls[:, 0].shape)
        for row, (task, own) in enumerate(zip(self._tasks, self._problems, strict=True)):
            if curve := task.curves.get("objective"):
                cost: Any = own.objective
                tie = cost.weight if isinstance(cost, Quadratic) else cost.regularization
                moved = curve.at(times) - cost.center
                pulls[:, row] += moved @ tie if np.ndim(tie) == 2 else moved * tie
            if own.demand is not None:
                demand += curve.at(times) if (curve := task.curves.get("demand")) else own.demand
        allocation = self._problems[0].demand is not None
        found = self._shares(pulls, demand) if allocation else self._agreed(pulls.sum(axis=1))
        # The optimum over a larger set is the optimum, if it lies in the true one.
        for row, own in enumerate(self._problems):
            if own.constraint:
                found[own.constraint.violation(found[:, row * allocation]) > 0] = np.nan
        return found

    def _agreed(self, pull: Array) -> Array:
        H = self._hessians.sum(axis=0)
        low, high = self._low.max(axis=0), self._high.min(axis=0)
        if _is_definite(H) and _is_diagonal(H):
            return _minimiser(pull, np.diag(H), self._l1.sum(axis=0), low, high)[:, None]
        if _is_definite(H) and not self._l1.any():
            return np.linalg.solve(H, pull.T).T[:, None]
        return np.full(pull[:, None].shape, np.nan)

    def _shares(self, pulls: Array, demand: Array) -> Array:
        H = self._hessians
        if _is_definite(H) and _is_diagonal(H):
            entries = range(pulls.shape[2])
            return np.stack([self._entry(pulls[..., j], demand[:, j], j) for j in entries], -1)
        if not _is_definite(H) or self._l1.any():
            return np.full(pulls.shape, np.nan)
        inverses = np.linalg.inv(H)
        free = np.einsum("nij,tnj->tni", inverses, pulls)
        price = np.linalg.solve(inverses.sum(axis=0), (demand - free.sum(axis=1)).T).T
        return np.asarray(free + np.einsum("nij,tj->tni", inverses, price))

    def _entry(self, pulls: Array, demand: Array, j: int) -> Array:
        """The supply is piecewise linear in the price, so a bisection finds the demand's piece."""
        curvature, l1 = self._hessians[:, j, j], self._l1[:, j]
        low, high = self._low[:, j], self._high[:, j]
        ends = [curvature * end + np.copysign(l1, end) for end in (low, high)]
        corners = np.array([*ends, *([-l1, l1] if l1.any() else [])])
        prices = np.where(np.isfinite(corners), corners, 0) - pulls[:, None]
        prices = np.sort(prices.reshape(len(pulls), -1), axis=1)
        beyond = abs(prices).max(axis=1) + curvature.max() * abs(demand) + 1e-100
        prices = np.c_[-2 * beyond, prices, 2 * beyond]
        every = np.arange(len(pulls))

        def supply(places: Array) -> Array:
            return _minimiser(pulls + prices[every, places, None], curvature, l1, low, high)

        below, above = np.zeros(len(pulls), int), np.full(len(pulls), prices.shape[1] - 1)
        while (wide := above - below > 1).any():
            middle = (below + above) // 2
            short = supply(middle).sum(axis=1) < demand
            below = np.where(wide & short, middle, below)
            above = np.where(wide & ~short, middle, above)
        first = supply(below)
        gain = supply(above) - first
        share = (demand - first.sum(axis=1)) / np.maximum(gain.sum(axis=1), 1e-100)
        found: Array = np.clip(first + share[:, None] * gain, low, high)
        sizes = (abs(first) + abs(found)).sum(axis=1)
        found[abs(found.sum(axis=1) - demand) > _BALANCE * sizes] = np.nan
        return found


def _minimiser(pull: Array, curvature: Array, l1: Array, low: Array, high: Array) -> Array:
    """Of ½ curvature·y² − pull·y + l1·|y| between `low` and `high`."""
    return np.asarray(np.clip((pull - np.clip(pull, -l1, l1)) / curvature, low, high))


def _is_definite(matrices: Array) -> bool:
    values = np.linalg.eigvalsh(matrices)
    return bool((values[..., 0] > FLAT * values[..., -1]).all())


def _is_diagonal(matrices: Array) -> bool:
    return not (matrices * (1 - np.eye(matrices.shape[-1]))).any()

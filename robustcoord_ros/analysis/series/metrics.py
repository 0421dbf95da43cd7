"""The series that the report draws beside the error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from robustcoord_ros.analysis.series.run import Epoch, Run
from robustcoord_ros.model.arrays import Array, batches
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError

_BLOCK = 200_000  # agent samples worked on at once


def _blocks(run: Run, rows: Array) -> Iterator[tuple[Array, Epoch, Array]]:
    """(positions in `rows`, their epoch, the agents that count in it)."""
    index = run.epoch_index(run.sample_times[rows])
    for number, epoch in enumerate(run.epochs):
        places = np.flatnonzero(index == number)
        who = np.flatnonzero(epoch.present & run.recorded)
        if len(places) and len(who):
            for part in np.array_split(places, 1 + len(places) * len(who) // _BLOCK):
                yield part, epoch, who


def _outputs(run: Run, samples: Array, who: Array) -> Array:
    """(samples, who, p), less the offsets."""
    offsets = run.goals.offsets[np.ix_(samples, who)] if run.goals else run.offsets[who]
    return np.asarray(run.x[np.ix_(samples, who)] - offsets)


def _moving(run: Run, epoch: Epoch, samples: Array, part: str) -> dict[int, Array]:
    """By an agent's row, the values of this part's trajectory at these samples."""
    if not (run.goals and epoch.leg):
        return {}
    curves = {row: task.curves.get(part) for row, task in enumerate(epoch.leg.tasks)}
    return {row: curve.at(run.goals.clock[samples]) for row, curve in curves.items() if curve}


def cost_gap(run: Run, rows: Array) -> Array:
    """|Σ fᵢ(xᵢ) − Σ fᵢ(x*)| at the given samples; NaN unless every term is known."""
    gap = np.full(len(rows), np.nan)
    current = None
    for places, epoch, who in _blocks(run, rows):
        if epoch.optimum is None or len(who) < epoch.present.sum():
            continue
        if epoch is not current:
            costs = [own.objective for index in who if (own := epoch.problems[index])]
            current = epoch
            groups = batches(costs) if len(costs) == len(who) else []
        if not groups:
            continue
        x = _outputs(run, rows[places], who)
        optima = run.goals.optima[rows[places]] if run.goals else np.atleast_2d(epoch.optimum)[None]
        best = np.broadcast_to(optima, (len(optima), *run.offsets.shape))[:, who]
        terms = np.zeros(x.shape[:2])
        for part, batch in groups:
            terms[:, part] = batch.total(x[:, part]) - batch.total(best[:, part])
        centres = _moving(run, epoch, rows[places], "objective")
        for k in np.flatnonzero(np.isin(who, list(centres))).tolist():
            cost: Any = costs[k]
            cost = replace(cost, center=centres[who[k]])
            terms[:, k] = cost.total(x[:, k]) - cost.total(best[:, k])
        gap[places] = abs(terms.sum(axis=1))
    return gap


def disagreement(run: Run, rows: Array) -> Array:
    """‖x − 1⊗x̄‖, where x̄ is the mean of the present agents. An allocation has none.

    Agents with goals have nothing to agree on, and are left out.
    """
    spread = np.full(len(rows), np.nan)
    for places, epoch, who in () if run.allocation else _blocks(run, rows):
        agreeing = who[~epoch.leg.with_goal[who]] if epoch.leg else who
        if not len(agreeing):
            continue
        x = _outputs(run, rows[places], agreeing)
        spread[places] = np.sqrt(((x - x.mean(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2)))
    return spread


def v_drift(run: Run, rows: Array) -> Array:
    """‖Σ vᵢ‖ over the present agents. A sum that stays off zero shifts the point of agreement."""
    drift = np.full(len(rows), np.nan)
    for places, epoch, who in _blocks(run, rows):
        if len(who) == epoch.present.sum() and not run.allocation:
            drift[places] = np.linalg.norm(run.v[np.ix_(rows[places], who)].sum(axis=1), axis=1)
    return drift


def constraint_violation(run: Run, rows: Array) -> Array:
    """The farthest that an agent is outside its own set, among the sets that are known."""
    worst = np.full(len(rows), np.nan)
    for places, epoch, who in _blocks(run, rows):
        sets = {i: own.constraint for i in who if (own := epoch.problems[i]) and own.constraint}
        agents = np.array(list(sets), int)
        x = _outputs(run, rows[places], agents)
        for part, batch in batches(list(sets.values())):
            worst[places] = np.fmax(worst[places], batch.violation(x[:, part]).max(axis=1))
    return worst


def imbalance(run: Run, rows: Array) -> Array:
    """(rows, p): what the present agents supply, less what they demand."""
    return np.asarray(np.subtract(*supply_and_demand(run, rows)))


def supply_and_demand(run: Run, rows: Array) -> Array:
    """(2, rows, p): the totals of the present agents."""
    totals = np.full((2, len(rows), run.x.shape[2]), np.nan)
    for places, epoch, who in _blocks(run, rows) if run.allocation else ():
        moving = _moving(run, epoch, rows[places], "demand")
        demands = [moving.get(i, own.demand) for i in who if (own := epoch.problems[i])]
        if len(who) == epoch.present.sum():
            totals[0, places] = _outputs(run, rows[places], who).sum(axis=1)
        if len(demands) == epoch.present.sum():
            totals[1, places] = sum(demands)
    return totals


def optimal_prices(run: Run, rows: Array) -> Array:
    """(rows, p) from a central solve. It takes one for each sample at which the goals move."""
    found = np.full((len(rows), run.x.shape[2]), np.nan)
    for places, epoch, _ in _blocks(run, rows):
        if epoch.price is None:
            continue
        found[places] = epoch.price
        if run.goals and epoch.leg and epoch.leg.has_trajectories:
            for place in places[run.goals.moving[rows[places]]].tolist():
                clock = float(run.goals.clock[rows[place]])
                problems = [task.problem_at(clock) for task in epoch.leg.tasks]
                try:
                    solution = solve(problems, epoch.present, run.x.shape[2])
                except NoOptimumError:
                    solution = None
                found[place] = solution.price if solution else np.nan
    return found


def prices(run: Run, rows: Array) -> Array:
    """(3, rows, p): the least, the mean and the greatest of the present agents' prices."""
    found = np.full((3, len(rows), run.v.shape[2]), np.nan)
    for places, _, who in _blocks(run, rows) if run.allocation else ():
        v = run.v[np.ix_(rows[places], who)]
        found[:, places] = v.min(axis=1), v.mean(axis=1), v.max(axis=1)
    return found


def evenly(count: int, most: int) -> Array:
    """At most `most` of `count` indices, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def extremes(values: Array, bins: int = 600, least: bool = True) -> Array:
    """Indices that thin a series for drawing and keep each bin's greatest value, and its least."""
    if len(values) <= 2 * bins:
        return np.arange(len(values))
    width = -(-len(values) // bins)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    blank = np.isnan(rows)
    picks = np.where(blank, np.inf, rows).argmin(1), np.where(blank, -np.inf, rows).argmax(1)
    places = (np.array(picks if least else picks[1:]) + width * np.arange(len(rows))).ravel()
    return np.unique(np.r_[0, np.minimum(places, len(values) - 1), len(values) - 1])

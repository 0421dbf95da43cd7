"""Agents whose certified bound is too large to mean anything, and where they really ended."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.metrics import evenly
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import Bounds, agent_bounds, agent_distances
from robustcoord_ros.model.useless_bounds import UselessBound, useless_bounds

_GOALS = 200  # on the way of a mission, from which an agent's longest move is found


class Useless(NamedTuple):
    """`distance` is the agent's farthest from its goal in the last fifth."""

    bound: UselessBound
    distance: float

    def to_dict(self) -> dict[str, Any]:
        known = math.isfinite(self.distance)
        return self.bound._asdict() | {"distance": self.distance if known else None}


def find_useless(run: Run, bounds: Bounds) -> list[Useless]:
    """The farthest agent comes first."""
    last = run.epochs[-1]
    epsilon = float(np.fmax.reduce(bounds.epsilon[run.steady]) if run.goals else bounds.epsilon[-1])
    if not (run.scenario and epsilon > 0):
        return []
    own = agent_bounds(run) if last.present.all() and not last.changed else None
    optima = [epoch.optimum for epoch in run.epochs]
    if run.goals:
        own = agent_bounds(run) if last.present.all() else None
        if own is not None and bounds.moving:
            moving = run.goals.moving & run.steady[run.sample_steps]
            own = np.fmax.reduce([own, *bounds.moving.bounds[moving]])
        times = run.sample_times[evenly(len(run.sample_times), _GOALS)]
        optima = [*(epoch.aim for epoch in run.epochs), *(run.goals_at(times) - run.offsets)]
    found = useless_bounds(run.scenario, epsilon if own is None else own, optima)
    found = [each for each in found if (last.present & run.recorded)[each.agent - 1]]
    if not found:
        return []
    late = agent_distances(run, False)[run.steady[run.sample_steps]]
    peaks = np.fmax.reduce(late, initial=np.nan)
    useless = [Useless(each, float(peaks[each.agent - 1])) for each in found]
    return sorted(useless, key=lambda each: -np.nan_to_num(each.distance))


def useless_remark(found: list[Useless]) -> str:
    """The sentences to add to a reason that says that the run is inside its bound."""
    first, *others = found
    text = f" But {first.bound}; it is up to {wording.number(first.distance)} from its goal."
    if others:
        text += f" It is also useless for {wording.agents(each.bound.agent for each in others)}."
    return text

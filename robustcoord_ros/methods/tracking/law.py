"""The tracking method's law: optimiser, then governor, then tracker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.methods.interface import Agents, Law
from robustcoord_ros.methods.tracking.optimisers.admm import Admm
from robustcoord_ros.methods.tracking.optimisers.rounds import Rounds
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal, GoToGoalRows
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedRows, UnprovedTracker
from robustcoord_ros.model.arrays import Array, grouped
from robustcoord_ros.model.local_problem import LocalProblem


def _rows(
    tracker: AnyTracker, agents: Agents, rows: list[int]
) -> TrackerRows | GoToGoalRows | UnprovedRows:
    if isinstance(tracker, LinearTracker):
        return TrackerRows(tracker, len(rows))
    if isinstance(tracker, GoToGoal):
        return GoToGoalRows(tracker, len(rows))
    return UnprovedRows(agents, rows, tracker.period)


class TrackingLaw(Law):
    """The network reaches a machine only through its reference, which the governor bounds."""

    def __init__(self, trackers: Sequence[AnyTracker], penalty: Array, agents: Agents) -> None:
        """`trackers` has one for each row."""
        unproved = plugins.unproved(agents.optimiser)
        self._optimiser = Rounds(agents) if unproved else Admm(agents, penalty)
        self._offsets = agents.offsets
        self._points = agents.offsets.copy()
        self._adds_plan: Array | None = None  # None while every agent's does
        if any(own.has_goal for own in agents.problems):
            self._adds_plan = np.array([[float(not own.has_goal)] for own in agents.problems])
        self._every = np.arange(len(trackers))
        # A proved tracker is for one model. An unproved one may serve machines that differ.
        kinds = [
            (tracker, isinstance(tracker, UnprovedTracker) and machine)
            for tracker, machine in zip(trackers, agents.machines, strict=True)
        ]
        self._groups = [
            (rows, _rows(trackers[first], agents, self._every[rows].tolist()))
            for rows, first in grouped(kinds)
        ]
        self.x = np.zeros(self._offsets.shape)
        self.v = self._optimiser.multipliers
        self.flows = self._optimiser.flows
        self.saturated = False
        self._u = np.zeros((len(trackers), max(each.plant.m for each in agents.machines)))
        self._resuming = False

    @property
    def references(self) -> Array:
        """ρ, formation offsets included."""
        found = np.empty(self.x.shape)
        for rows, group in self._groups:
            found[rows] = group.reference
        return found

    def start(self, measured: Array, rows: Any = slice(None)) -> None:
        self._start_trackers(measured, rows)
        self._optimiser.start((self.references - self._offsets)[rows], rows)

    def resume(self, measured: Array) -> None:
        """The plant has coasted, so the reference sets out again from where it is."""
        self._resuming = True

    def step(self, measured: Array, heard_x: Array, heard_flows: Array) -> None:
        self._optimiser.step(heard_flows)
        if self._resuming:
            self._resuming = False
            self._start_trackers(measured, slice(None))
            return
        plan = self._optimiser.plan
        targets = self._points + (plan if self._adds_plan is None else self._adds_plan * plan)
        _, group = self._groups[0]
        # A controller has one group, and its time goes to NumPy's calls: here there are fewer.
        if len(self._groups) == 1 and measured.shape[1] == group.readings:
            group.step(measured, targets)
            self._u = group.inputs
            np.subtract(group.estimate, self._offsets, out=self.x)
            self.saturated = group.clipped
            return
        for rows, group in self._groups:
            group.step(measured[rows, : group.readings], targets[rows])
        self._collect()

    def inputs(self) -> Array:
        return self._u.copy()

    def set_live(self, live: Array) -> None:
        self._optimiser.set_live(live)

    def set_problems(self, problems: Sequence[LocalProblem]) -> None:
        self._optimiser.set_problems(problems)

    def plans(self) -> Array:
        return self._optimiser.plan

    def set_target(self, row: int, point: Array, adds_plan: bool) -> None:
        if self._adds_plan is None:
            self._adds_plan = np.ones((len(self._points), 1))
        self._points[row] = point
        self._adds_plan[row] = adds_plan

    def _start_trackers(self, measured: Array, chosen: Any) -> None:
        place = np.full(len(self._every), -1)
        place[chosen] = np.arange(len(measured))
        for rows, group in self._groups:
            own = place[rows] >= 0
            group.start(measured[place[rows][own], : group.readings], own)
        self._collect()

    def _collect(self) -> None:
        self.saturated = False
        for rows, group in self._groups:
            self._u[rows, : group.inputs.shape[1]] = group.inputs
            self.x[rows] = group.estimate
            self.saturated |= group.clipped
        self.x -= self._offsets

"""From the state of the mission to the target of one agent's governor, with feed-forward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import Status
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.mission.travel import FormationPath, progress

_AROUND = np.array([-1.0, 0.0, 1.0])  # periods


class Reference(NamedTuple):
    """`target` is `point` with feed-forward. With `adds_plan`, the optimiser's is added to both."""

    point: Array
    target: Array
    adds_plan: bool = False
    price: Array | None = None


def feed_forward_weights(lead: tuple[float, float], period: float) -> Array:
    """Of the reference a period before, now, and a period on: r + t₁ṙ + t₂r̈ by differences."""
    first = lead[0] / (2 * period)
    second = lead[1] / period**2
    return np.array([second - first, 1 - 2 * second, second + first])


class Guidance:
    def __init__(self, role: Role, memory: Memory) -> None:
        self._role = role
        self._memory = memory
        self._around = role.tracker.period * _AROUND
        self._weights = feed_forward_weights(role.tracker.lead, role.tracker.period)

    def goal(self, task: AgentTask) -> Array | None:
        """Where the output is to rest, if that has been proved."""
        knot = self._memory.knots.get(self._memory.header.state.last)
        if knot is None:
            return None
        return task.offset if task.has_goal else knot[: self._role.p] + task.offset

    def path(self) -> FormationPath:
        header = self._memory.header
        p = self._role.p
        return FormationPath(header.centroids[:p], header.centroids[p:], header.state.turn)

    def is_under_way(self, task: AgentTask, clock: float) -> bool:
        """Whether a trajectory or a path is still to be followed, or to be finished."""
        state = self._memory.header.state
        if task.has_goal:
            return False
        if not self._memory.step.speed or isinstance(self._memory.leader, str):
            return clock < max(task.end, state.began + state.last * state.spacing)
        ramp = self._role.settings.ramp
        return state.departure < 0 or clock < state.departure + state.duration + ramp

    def at(self, task: AgentTask, clock: float, outside: Array | None) -> Reference | None:
        """None if the agent is to stay where its reference is. `outside` is a leader's pose."""
        memory = self._memory
        state = memory.header.state
        before = clock - self._role.tracker.period
        times = clock + self._around
        if memory.lost or state.status == Status.WAITING:
            return None
        if state.status == Status.CANCELLED:
            return None if memory.start is None else Reference(memory.start, memory.start)
        if task.has_goal:
            return Reference(task.offset, task.offset)
        if isinstance(memory.leader, str):
            return None if outside is None else self._through(outside + task.offset_at(times))
        if self.is_under_way(task, before):
            if memory.step.speed:
                return self._on_path(task, times)
            if state.last:
                return self._between_knots(task, times)
        if before >= task.end:
            return Reference(task.offset, task.offset, adds_plan=True)
        return self._through(task.offset_at(times))._replace(adds_plan=True)

    def _on_path(self, task: AgentTask, times: Array) -> Reference | None:
        state = self._memory.header.state
        start = self._memory.start
        if state.departure < 0 or start is None or (goal := self.goal(task)) is None:
            return None
        shares = progress(times - state.departure, state.duration, self._role.settings.ramp)
        return self._through(self.path().at(start, goal, shares))

    def _between_knots(self, task: AgentTask, times: Array) -> Reference | None:
        state = self._memory.header.state
        indices, weights = knots.stencil(times - state.began, state.spacing, state.last)
        try:
            values = np.array([[self._memory.knots[i] for i in row] for row in indices.tolist()])
        except KeyError:
            return None
        p = self._role.p
        rows = np.einsum("tk,tkp->tp", weights, values)
        found = self._through(rows[:, :p] + task.offset_at(times))
        return found._replace(price=rows[1, p:]) if self._role.allocation else found

    def _through(self, points: Array) -> Reference:
        # By differences from the middle, so that a point at rest is exactly its own target.
        return Reference(points[1], points[1] + self._weights @ (points - points[1]))

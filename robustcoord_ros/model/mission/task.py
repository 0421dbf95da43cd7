"""What one agent is asked to do: its problem and its offset, which may move."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.local_problem import PARTS, LocalProblem, no_cost
from robustcoord_ros.model.mission.curve import Curve
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.model.objectives import Objective, Quadratic


@dataclass(frozen=True, eq=False)
class AgentTask:
    """`problem` and `offset` are those at rest, after the `curves`, which are on the fleet's clock.

    `problem` is None where it is private.
    """

    problem: LocalProblem | None
    offset: Array
    curves: dict[str, Curve] = field(default_factory=dict)
    has_goal: bool = False  # its offset is its place, wherever the optimum is
    heading: float | None = None  # of a robot at its place

    @property
    def end(self) -> float:
        """When its trajectories are over."""
        return max((curve.end for curve in self.curves.values()), default=-math.inf)

    def offset_at(self, times: Any) -> Array:
        """A row for each of the times."""
        if curve := self.curves.get("offset"):
            return curve.at(times)
        return np.broadcast_to(self.offset, (*np.shape(times), len(self.offset)))

    def problem_at(self, time: float) -> LocalProblem | None:
        return self.changed(self.halt(time)).problem

    def changed(self, change: Change) -> AgentTask:
        """Only an offset ends a goal. Until then, the agent takes no cost or constraint."""
        heading = change.parts.get("heading", self.heading)
        if "goal" in change.parts:
            problem = self.problem if self.has_goal else LocalProblem.of_goal(len(self.offset))
            return AgentTask(problem, change.parts["goal"], {}, True, heading)
        if self.has_goal and "offset" not in change.parts:
            return replace(self, heading=heading)
        parts = {part: value for part, value in change.parts.items() if part in PARTS}
        problem = None if change.private else self.problem
        if problem and (parts or self.has_goal):
            problem = replace(problem, **parts, has_goal=False)
        kept = {part: curve for part, curve in self.curves.items() if part not in change.parts}
        offset = change.parts.get("offset", self.offset)
        return AgentTask(problem, offset, kept | change.curves, False, heading)

    def halt(self, time: float) -> Change:
        """The change that leaves each trajectory where it is at this time."""
        parts: dict[str, Any] = {
            part: frozen(curve.at(time)) for part, curve in self.curves.items()
        }
        if (center := parts.pop("objective", None)) is not None and self.problem:
            cost: Any = self.problem.objective
            spec = cost.spec | {"center": center.tolist()}
            parts["objective"] = replace(cost, center=center, spec=spec)
        return Change(parts)

    def change_by(self, step: Step, number: int, time: float) -> Change:
        """What a step that begins at this time changes for this agent, which has that number.

        An agent with a goal has no part in `go_to` or `turn`. An offset or a cost brings it back
        into the formation, with nothing else of what it had.
        """
        own = step.agents.get(number, Change())
        parts = dict(own.parts)
        curves = {part: curve.delayed(time) for part, curve in own.curves.items()}
        p = len(self.offset)
        if "goal" in parts:
            return Change({"heading": None} | parts)
        if self.has_goal and not own.names & {"offset", "objective"}:
            return Change({part: parts[part] for part in parts.keys() & {"heading"}})
        if self.has_goal:
            blank = {"objective": no_cost(p), "constraint": None, "heading": None}
            parts = blank | {"offset": frozen(np.zeros(p))} | parts
        if step.go_to is not None and self.problem:
            parts["objective"] = _centred(self.problem.objective, step.go_to)
        elif isinstance(step.follow, int) and step.follow and step.follow != number:
            parts["objective"] = _quadratic(np.zeros((p, p)), np.zeros(p))
        if step.turn:
            parts["offset"] = frozen(rotated(parts.get("offset", self.offset), step.turn))
            if (heading := parts.get("heading", self.heading)) is not None:
                parts["heading"] = math.remainder(heading + step.turn, math.tau)
        return Change(parts, curves, own.private)


def rotated(points: Array, angles: Any) -> Array:
    """Turned about the origin in their first two entries."""
    turned = (points[..., 0] + 1j * points[..., 1]) * np.exp(1j * np.asarray(angles))
    found = np.array(np.broadcast_to(points, (*turned.shape, points.shape[-1])))
    found[..., 0] = turned.real
    found[..., 1] = turned.imag
    return found


def _centred(cost: Objective, point: Array) -> Quadratic:
    """A quadratic keeps its weight, for which the optimiser's penalty was designed."""
    if isinstance(cost, Quadratic) and cost.mu:
        return _quadratic(cost.weight, point)
    return _quadratic((cost.ell or 1.0) * np.eye(len(point)), point)


def _quadratic(weight: Array, center: Array) -> Quadratic:
    mu, ell = np.linalg.eigvalsh(weight)[[0, -1]].tolist()
    spec = {"type": "quadratic", "weight": weight.tolist(), "center": center.tolist()}
    return Quadratic(mu, ell, spec, frozen(weight), frozen(center))

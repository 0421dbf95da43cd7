"""The whole fleet during one step, as far as it is known in one place."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import PARTS
from robustcoord_ros.model.mission.optima import optima_at
from robustcoord_ros.model.mission.step import NOBODY, Step
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.mission.travel import FormationPath
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError, Optimum

_MOST_TIMES = 200  # at which a trajectory's optimum is solved for its outline


@dataclass(frozen=True, eq=False)
class Leg:
    """The agents' tasks from the time `began` on. Before any step, `step` is empty.

    `starts` has each agent's output as the step begins. `point` is where a `go_to` has put the
    optimum, which is then known even if the costs are private. Beside goals it has a row for each.
    """

    tasks: tuple[AgentTask, ...]
    starts: Array | None
    step: Step
    began: float = 0.0
    leader: int | str = NOBODY
    point: Array | None = None
    parked: frozenset[int] = frozenset()  # the agents that take no part

    def after(self, step: Step, time: float, starts: Array | None) -> Leg:
        tasks = tuple(
            task.changed(task.change_by(step, number, time))
            for number, task in enumerate(self.tasks, 1)
        )
        with_goal = np.array([task.has_goal for task in tasks])
        changed = step.follow or any(own.names & set(PARTS) for own in step.agents.values())
        changed = changed or (with_goal != self.with_goal).any()
        point = self.point if step.go_to is None and not changed else step.go_to
        if step.go_to is not None and with_goal.any():
            point = np.where(with_goal[:, None], 0.0, step.go_to)
        return Leg(tasks, starts, step, time, step.leader(self.leader), point, self.parked)

    def halted(self, time: float) -> Leg:
        """With each trajectory left where it is at this time."""
        return replace(self, tasks=tuple(task.changed(task.halt(time)) for task in self.tasks))

    @property
    def end(self) -> float:
        """When the last trajectory is over."""
        return max(self.began, *(task.end for task in self.tasks))

    @property
    def has_trajectories(self) -> bool:
        return self.end > self.began

    @property
    def follows_topic(self) -> bool:
        return isinstance(self.leader, str)

    @property
    def travels(self) -> bool:
        """Whether it takes a path at its `speed`. An outside leader's is only declared."""
        return bool(self.step.speed) and not self.follows_topic

    @property
    def offsets(self) -> Array:
        return np.array([task.offset for task in self.tasks])

    @cached_property
    def with_goal(self) -> Array:
        """Which agents have a goal, and so no part in the formation."""
        return np.array([task.has_goal for task in self.tasks])

    @cached_property
    def living(self) -> Array:
        """Which agents are not parked."""
        return ~np.isin(np.arange(1, len(self.tasks) + 1), list(self.parked))

    def solve_at(self, time: float) -> Optimum | None:
        """None if a problem is private. Raises NoOptimumError."""
        problems = [task.problem_at(time) for task in self.tasks]
        found = solve(problems, self.living, len(self.tasks[0].offset))
        return found or (None if self.point is None else Optimum(self.point, 0.0))

    @cached_property
    def solution(self) -> Optimum | None:
        """At rest."""
        return self.solve_at(math.inf)

    @property
    def goals(self) -> Array | None:
        """Where each output comes to rest; None if that is not known."""
        if self.follows_topic or self.solution is None:
            return None
        return np.asarray(self.solution.point + self.offsets)

    @cached_property
    def outline_times(self) -> Array:
        """Times that are spread over the points of its trajectories. The last is at rest."""
        knots = [own.times for task in self.tasks for own in task.curves.values()]
        times = np.unique(np.maximum(np.concatenate([[self.began], *knots]), self.began))
        shares = np.linspace(0, len(times) - 1, min(8 * len(times) - 7, _MOST_TIMES))
        return np.interp(shares, np.arange(len(times)), times)

    @cached_property
    def outline(self) -> list[Array]:
        """The goals at those times; none if they are not known. Raises NoOptimumError."""
        if self.goals is None:
            return []
        places = []
        for time in self.outline_times[:-1].tolist():
            try:
                found = self.solve_at(time)
            except NoOptimumError as error:
                reason = f"after {time - self.began:.4g} s, {error}"
                raise NoOptimumError(reason, error.part, error.agents) from None
            assert found
            places.append(found.point + np.array([task.offset_at(time) for task in self.tasks]))
        return [*places, self.goals]

    def goals_at(self, times: Array) -> Array:
        """(T, N, p) the optimum plus the offsets. `goals` must be known. Raises NoOptimumError."""
        offsets = np.stack([task.offset_at(times) for task in self.tasks], axis=1)
        return np.asarray(offsets + self.optima_at(times))

    def optima_at(self, times: Array, most_solves: float = math.inf) -> Array:
        """(T, 1, p), or (T, N, p) if `solution` has rows. Raises TooManySolvesError too."""
        left_out = self.with_goal | ~self.living
        if left_out.all():
            return np.zeros((len(times), 1, len(self.tasks[0].offset)))
        tasks = [task for task, out in zip(self.tasks, left_out, strict=True) if not out]
        if all(task.problem for task in tasks):
            found = optima_at(tasks, times, most_solves)
            if not left_out.any():
                return found
            rows = np.zeros((len(times), *self.offsets.shape))
            rows[:, ~left_out] = found
            return rows
        assert self.point is not None
        return np.tile(self.point, (len(times), 1, 1))

    def path(self, robots: bool) -> FormationPath | None:
        """Of a step that travels; None if one of its ends is not known."""
        if self.starts is None or self.goals is None:
            return None
        terms = list(map(FormationPath.terms, self.starts[self.living], self.goals[self.living]))
        return FormationPath.fit(np.sum(terms, axis=0), len(terms), self.step.turn, robots)


def legs_of(first: Leg, steps: Sequence[Step]) -> list[Leg]:
    """One for each step, as if each began at time 0, when the one before it has come to rest."""
    legs: list[Leg] = []
    for step in steps:
        starts = first.starts
        if legs:
            try:
                starts = legs[-1].goals
            except NoOptimumError:  # the reader refuses that step, and names it
                starts = None
        legs.append((legs[-1].halted(math.inf) if legs else first).after(step, 0.0, starts))
    return legs

"""One agent's answer to each of the root's polls. It answers each poll once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.mission.arrival import Nearness
from robustcoord_ros.methods.tracking.mission.guidance import Guidance
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    NO_ANSWER,
    NOTHING,
    Answer,
    Question,
    Status,
)
from robustcoord_ros.methods.tracking.mission.planner import Planner
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import AgentTask


class Answers:
    def __init__(
        self, role: Role, memory: Memory, planner: Planner, guidance: Guidance, nearness: Nearness
    ) -> None:
        self._role = role
        self._memory = memory
        self._planner = planner
        self._guidance = guidance
        self._nearness = nearness
        self._agents = 1 << role.number - 1
        self._answer = NO_ANSWER
        self._answered: tuple[int, int, int] | None = None

    @property
    def given(self) -> Answer:
        """To the poll in the memory, if it has answered that."""
        return self._answer if self._answered == self._memory.header.rank else NO_ANSWER

    def forget(self) -> None:
        self._answered = None

    def give(self, task: AgentTask, guess: Array, clock: float) -> Answer:
        if self._answered != (rank := self._memory.header.rank):
            self._answered = rank
            self._answer = self._computed(task, guess, clock)
        return self._answer

    def _computed(self, task: AgentTask, guess: Array, clock: float) -> Answer:
        """Within a step, it objects if its knots may not be those of its problem."""
        memory = self._memory
        question = memory.header.question
        if memory.lost or question == Question.NONE:
            return Answer(self._agents, lost=self._role.number * memory.lost)
        if question == Question.OFFER:
            return self._to_offer(task, clock)
        sums = NOTHING
        objects = memory.unproved
        if question == Question.PLAN:
            sums, maxima = self._planner.answer(task, guess, clock)
            if not len(sums):
                return NO_ANSWER
        elif question == Question.ARRIVAL:
            maxima = self._nearness.answer(memory.header, memory.step)
        elif (goal := self._guidance.goal(task)) is None or memory.start is None:
            maxima = np.zeros(1)
            objects = True
        else:
            maxima = np.array([self._guidance.path().length(memory.start, goal)])
        return Answer(self._agents, np.append(float(memory.signature), sums), maxima, objects)

    def _to_offer(self, task: AgentTask, clock: float) -> Answer:
        """How long its trajectories would last, and how many knots they need in a second."""
        role = self._role
        memory = self._memory
        number = memory.header.offer
        if not role.holds(number, memory):
            return Answer(self._agents, maxima=np.zeros(2), objects=True)
        if number in memory.offers and number > memory.promised:
            memory.promised = number
            memory.unsaved = True
        now = 0.0 if memory.header.state.status == Status.WAITING else clock
        task = task.changed(task.change_by(role.step(number, memory), role.number, now))
        task = replace(task, curves={k: c for k, c in task.curves.items() if c.end > now})
        maxima = [max(task.end - now, 0.0), 1 / role.settings.spacing_for(task)]
        return Answer(self._agents, maxima=np.array(maxima))

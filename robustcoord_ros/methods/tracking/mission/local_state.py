"""One agent's copy of the fleet's state, the offers that it holds, and the task that results."""

from __future__ import annotations

import math
from collections.abc import Callable

from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import Header, State, Status
from robustcoord_ros.methods.tracking.mission.role import ROOT, Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Change, Step

_KEPT_OFFERS = 4


class LocalState:
    def __init__(self, role: Role, memory: Memory) -> None:
        self.task = role.task.changed(memory.change)
        self._role = role
        self._memory = memory

    def hold_offer(self, number: int, step: Step) -> None:
        """It forgets old offers, but none that may yet begin or that the root must still refuse."""
        memory = self._memory
        if number in memory.offers or number <= len(self._role.script):
            return
        memory.offers[number] = step
        for old in sorted(memory.offers)[:-_KEPT_OFFERS]:
            undecided = self._role.number == ROOT and old > memory.decided
            if old != memory.promised and not undecided:
                del memory.offers[old]
        memory.unsaved = True

    def alter(self, parts: dict[str, object]) -> None:
        self.task = self.task.changed(Change(parts))
        self._memory.altered = self._memory.unproved = self._memory.unsaved = True

    def take_up(self, header: Header, resting_place: Callable[[], Array]) -> None:
        """A header with another state. `resting_place` gives where the agent would now hold."""
        memory = self._memory
        old = memory.header.state
        new = header.state
        begins = (new.steps, new.step, new.began) != (old.steps, old.step, old.began)
        cancelled = new.status == Status.CANCELLED
        if begins or cancelled:
            memory.start = resting_place()
        memory.header = header
        memory.decided = max(memory.decided, new.step)
        memory.unsaved = True
        if begins:
            self._begin(new, old)
        elif old.status == Status.CANCELLED:  # only a root that lost its memory goes on from there
            memory.lost = True
        if cancelled:
            self._change(self.task.halt(new.cancelled))

    def _begin(self, new: State, old: State) -> None:
        """An agent that has lost its memory can repeat the scenario's steps, and no others."""
        memory = self._memory
        role = self._role
        scripted = old.steps == old.step < new.step == new.steps <= len(role.script)
        follows = new.steps == old.steps + 1 and role.holds(new.step, memory)
        memory.lost |= not (scripted or follows)
        if memory.lost:
            return
        for missed in range(old.step + 1, new.step) if scripted else ():
            self._take_step(missed, 0.0)
            self._change(self.task.halt(math.inf))
        self._take_step(new.step, new.began)

    def _take_step(self, number: int, time: float) -> None:
        memory = self._memory
        memory.step = step = self._role.step(number, memory)
        memory.leader = step.leader(memory.leader)
        memory.knots = {}
        memory.signature = 0
        memory.unproved = False
        self._change(self.task.change_by(step, self._role.number, time))

    def _change(self, change: Change) -> None:
        self.task = self.task.changed(change)
        self._memory.change = self._memory.change.then(change)

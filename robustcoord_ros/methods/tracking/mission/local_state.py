"""One agent's copy of the fleet's state, the offers that it holds, and the task that results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import Header, State, Status
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Change, Step

_KEPT_OFFERS = 4


class LocalState:
    """`history` has the number and the agent's share of steps that have begun, by their count."""

    def __init__(self, role: Role, memory: Memory) -> None:
        self.task = role.task.changed(memory.change)
        self.history: Mapping[int, tuple[int, Step]] = {}
        self._role = role
        self._memory = memory

    def hold_offer(self, number: int, step: Step) -> None:
        """It forgets old offers, but none that may yet begin or that the root must still refuse."""
        memory = self._memory
        if number in memory.offers or number <= len(self._role.script):
            return
        memory.offers[number] = step
        for old in sorted(memory.offers)[:-_KEPT_OFFERS]:
            undecided = self._role.number == memory.roll.root and old > memory.decided
            if old != memory.promised and not undecided:
                del memory.offers[old]
        memory.unsaved = True

    def alter(self, parts: dict[str, object]) -> None:
        self.task = self.task.changed(Change(parts))
        self._memory.altered = self._memory.unproved = self._memory.unsaved = True

    def exchange(self, places: Step) -> None:
        """Take its share of an exchange of places, within the step in force."""
        if (number := self._role.number) in places.agents:
            self._change(self.task.change_by(places, number, 0.0))
            self._memory.exchanged = True

    def take_up(self, header: Header, resting_place: Callable[[], Array]) -> None:
        """A header with another state. `resting_place` gives where the agent would now hold."""
        memory = self._memory
        old = memory.header.state
        new = header.state
        begins = (new.steps, new.step, new.began) != (old.steps, old.step, old.began)
        cancelled = new.status == Status.CANCELLED
        if begins and new.term > old.term and (new.steps, new.step) == (old.steps, old.step):
            begins = False  # a root that was parked had begun it unheard, and the next one again
        was_cancelled = old.status == Status.CANCELLED
        stays = was_cancelled and cancelled and old.cancelled == new.cancelled and not begins
        if begins or (cancelled and not stays):
            memory.start = resting_place()
        memory.header = header
        memory.decided = max(memory.decided, new.step)
        memory.unsaved = True
        if begins:
            self._begin(new, old)
        elif was_cancelled and not stays:  # only a root that does not know of it goes on from there
            memory.lost = True
        if cancelled:
            self._change(self.task.halt(new.cancelled))

    def _begin(self, new: State, old: State) -> None:
        memory = self._memory
        steps = self._steps_between(old, new)
        memory.lost |= steps is None
        if memory.lost or not steps:
            return
        for missed in steps[:-1]:
            self._take_step(missed, 0.0)
            self._change(self.task.halt(math.inf))
        self._take_step(steps[-1], new.began)

    def _steps_between(self, old: State, new: State) -> list[Step] | None:
        """An agent can make up for the scenario's steps and those in `history`, and no others."""
        role = self._role
        history = self.history
        counts = range(old.steps + 1, new.steps + 1)
        if not counts or (old.steps in history and history[old.steps][0] != old.step):
            return None
        if old.steps == old.step and new.step == new.steps <= len(role.script):
            return list(role.script[old.step : new.step])
        if len(counts) == 1 and role.holds(new.step, self._memory):
            return [role.step(new.step, self._memory)]
        if all(count in history for count in counts) and history[new.steps][0] == new.step:
            return [history[count][1] for count in counts]
        return None

    def _take_step(self, step: Step, time: float) -> None:
        memory = self._memory
        memory.step = step
        memory.leader = step.leader(memory.leader)
        memory.knots = {}
        memory.signature = 0
        memory.unproved = False
        self._change(self.task.change_by(step, self._role.number, time))

    def _change(self, change: Change) -> None:
        self.task = self.task.changed(change)
        self._memory.change = self._memory.change.then(change)

"""The fleet's way through its steps, as its root tells it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import CHANGE_EVENTS
from robustcoord_ros.model.mission.exchange import exchanged
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.nodes.common.step_messages import Outcome, StepState
from robustcoord_ros.reading.scenario.local_problem import read_part
from robustcoord_ros.reading.syntax.field import Field

_NOT_BEGUN = ("idle", "waiting")
_UNHEARD = "the agent that began it was parked before any other had heard of it"


class Progress:
    """`leg` is None once the fleet has begun a step that this supervisor does not know.

    `outputs` gives each agent's measured output, and `worker` solves for the goals.
    """

    def __init__(self, scenario: Scenario, outputs: Callable[[], Array], worker: Executor) -> None:
        self._scenario = scenario
        self._outputs = outputs
        self._worker = worker
        self.state: StepState | None = None
        self.leg: Leg | None = scenario.first_leg
        self._stepped: Leg | None = self.leg  # the same, without the changes in `altered`
        self.altered: dict[int, dict[str, Any]] = {}  # by agent, since the newest step began
        self._scripted = 0  # the scenario's steps that have begun
        self._goals: Future[Array | None] | None = None
        self._endings: dict[int, Outcome] = {}
        self._history: dict[int, tuple[int, Step | None]] = {}  # by their count
        self.parked: frozenset[int] = frozenset()
        self.rearranged = False  # whether robots were parked or came back since the step ended
        self._before: tuple[Leg | None, int] = self.leg, 0  # the newest step: the leg, `_scripted`

    def take(self, state: StepState, offered: Mapping[int, Step]) -> None:
        old = self.state or StepState()
        if state.version < old.version:
            return
        self.state = state
        new = old.status in _NOT_BEGUN or old.step != state.step
        if state.steps < old.steps and state.term > old.term:
            self._take_back(old)
            new = False
        if state.status in _NOT_BEGUN:
            return
        self.rearranged &= state.status != "running"
        if new:
            replaced = Outcome("replaced", "a new step has taken its place", old.step)
            self._endings = {old.step: self._endings.get(old.step, replaced)}
            self._endings.pop(state.step, None)
            self._begin(state, offered)
        if state.status != "running" and state.step not in self._endings:
            seconds = state.ended - state.began if state.ended >= 0 else math.nan
            ending = Outcome(state.status, state.reason, state.step, seconds, self._error())
            self._endings[state.step] = ending
        if state.status == "cancelled" and (new or old.status != "cancelled") and self._stepped:
            self._stepped = self._stepped.halted(state.cancelled)
            self._update_leg()

    def park(self, parked: frozenset[int], exchanges: Iterable[tuple[int, int]]) -> None:
        """Each of the new `exchanges` is a parked agent and the one that takes its place."""
        self.parked = parked
        self.rearranged = True
        for agent, heir in exchanges:
            before, scripted = self._before
            self._before = before and exchanged(before, agent, heir), scripted
            self._stepped = self._stepped and exchanged(self._stepped, agent, heir)
        self._update_leg()

    def history_for(self, agent: int) -> str:
        """As JSON: each begun step's count and number, and the agent's share if it was live."""
        rows = [
            (count, number, json.dumps(step.share(agent).to_dict()) if step else "")
            for count, (number, step) in self._history.items()
        ]
        return json.dumps(rows)

    def _take_back(self, old: StepState) -> None:
        """The root had begun a step of which no other agent heard before it was parked."""
        self._stepped, self._scripted = self._before
        self._endings[old.step] = Outcome("failed", _UNHEARD, old.step)
        self._history.pop(old.steps, None)
        self._update_leg()

    def on_event(self, event: Event) -> None:
        """Follow the changes that reach an agent's problem from outside the mission."""
        if event.kind == "started" and event.agent in self.altered:  # a restart undoes them
            del self.altered[event.agent]
            self._update_leg()
        elif event.kind in CHANGE_EVENTS:
            part = CHANGE_EVENTS[event.kind]
            try:
                value = read_part(part, Field(json.loads(event.detail)), self._scenario.dimension)
            except (InputError, ValueError, RecursionError):
                return  # a cost in Python, which only that agent's controller can check
            self.altered.setdefault(event.agent, {})[part] = value
            self._update_leg()

    def outcome(self, number: int) -> Outcome:
        """Of the newest step that has begun, or the one before it."""
        assert self.state
        if number in self._endings:
            return self._endings[number]
        return Outcome("running", "", number, self.state.clock - self.state.began, self._error())

    def _update_leg(self) -> None:
        leg = self._stepped
        if leg and leg.parked != self.parked:
            self._stepped = leg = replace(leg, parked=self.parked)
        self.leg = leg
        if leg and self.altered:
            tasks = tuple(
                task.changed(Change(self.altered.get(number, {})))
                for number, task in enumerate(leg.tasks, 1)
            )
            self.leg = replace(leg, tasks=tasks, point=None)
        now = self.leg
        begun = self.state and self.state.status not in _NOT_BEGUN
        self._goals = self._worker.submit(lambda: now.goals) if now and begun else None

    def _begin(self, state: StepState, offered: Mapping[int, Step]) -> None:
        mission = self._scenario.mission
        leg = self.leg
        self._before = self._stepped, self._scripted
        if state.step in offered and state.step > len(mission):
            self._history[state.steps] = state.step, offered[state.step]
        if state.step <= len(mission):
            self._history |= {n: (n, None) for n in range(self._scripted + 1, state.step + 1)}
            steps = list(mission[self._scripted : state.step])
            self._scripted = state.step
        elif state.step in offered:
            steps = [offered[state.step]]
        else:
            leg = None
        for step in steps if leg else ():
            assert leg
            leg = leg.after(step, state.began, None)
        self._stepped = leg
        self.altered = {}
        self._update_leg()

    def _error(self) -> float:
        solved = self._goals
        if not (solved and solved.done()) or solved.exception() or solved.result() is None:
            return math.nan
        gaps = np.linalg.norm(self._outputs() - solved.result(), axis=1)
        return float(np.delete(gaps, [agent - 1 for agent in self.parked]).max(initial=0))

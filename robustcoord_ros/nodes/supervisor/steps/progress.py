"""The fleet's way through its steps, as agent 1 tells it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import CHANGE_EVENTS
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.nodes.common.step_messages import Outcome, StepState
from robustcoord_ros.reading.scenario.local_problem import read_part
from robustcoord_ros.reading.syntax.field import Field

_NOT_BEGUN = ("idle", "waiting")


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

    def take(self, state: StepState, offered: dict[int, Step]) -> None:
        old = self.state or StepState()
        if state.version < old.version:
            return
        self.state = state
        if state.status in _NOT_BEGUN:
            return
        new = old.status in _NOT_BEGUN or old.step != state.step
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
        self.leg = leg = self._stepped
        if leg and self.altered:
            tasks = tuple(
                task.changed(Change(self.altered.get(number, {})))
                for number, task in enumerate(leg.tasks, 1)
            )
            self.leg = replace(leg, tasks=tasks, point=None)
        now = self.leg
        begun = self.state and self.state.status not in _NOT_BEGUN
        self._goals = self._worker.submit(lambda: now.goals) if now and begun else None

    def _begin(self, state: StepState, offered: dict[int, Step]) -> None:
        mission = self._scenario.mission
        leg = self.leg
        if state.step <= len(mission):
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
        return float(np.linalg.norm(self._outputs() - solved.result(), axis=1).max())

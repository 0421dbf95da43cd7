"""Which step a running fleet is at, from its events and the topic `steps`. It solves nothing."""

from __future__ import annotations

import contextlib
import json
import math
from dataclasses import dataclass
from typing import Literal

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Message, Status
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import NO_FIELDS, Event
from robustcoord_ros.model.mission.exchange import exchanged
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.field import Field

Verdict = Literal["running", "done", "failed", "cancelled"]
_VERDICTS: dict[str, Verdict] = {
    "step_done": "done",
    "step_failed": "failed",
    "step_cancelled": "cancelled",
}


@dataclass(eq=False)
class StepRun:
    """A step that has begun. Times are on the fleet's clock.

    `leg` is None until this step, and each one before it, is known here.
    """

    number: int
    summary: str
    began: float
    starts: Array | None  # the outputs as it began
    leg: Leg | None = None
    verdict: Verdict = "running"
    ended: float = math.inf
    halted: float = math.inf  # when a cancel made the fleet hold
    error: float = math.nan  # the farthest agent's measured distance from its goal, at the end


class MissionProgress:
    """`runs` has the steps that have begun, in order. Hearing anything twice does no harm."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._reader = StepReader(
            len(scenario.agents), scenario.dimension, scenario.problem == "allocation"
        )
        self.steps = dict(enumerate((Step(), *scenario.mission)))  # by number, as far as known
        self._first = scenario.first_leg
        self._by_number: dict[int, StepRun] = {}
        self._known = 0  # runs that have their leg
        self.runs: list[StepRun] = []
        self.clock = 0.0

    @property
    def current(self) -> StepRun | None:
        return self.runs[-1] if self.runs else None

    @property
    def leg(self) -> Leg | None:
        """The one in force; None if that is not known, or if the fleet holds after a cancel."""
        run = self.current
        if run is None:
            return self._first
        return run.leg if run.halted == math.inf else None

    def on_step(self, text: str) -> None:
        """A message on `steps`. If it cannot be read, the goals are unknown once it begins."""
        with contextlib.suppress(InputError, ValueError, RecursionError):
            given = Field(json.loads(text), "", "steps")
            if (number := given["step"].integer(least=1)) not in self.steps:
                self.steps[number] = self._reader.step(given["entry"])
                self._extend_legs()

    def on_event(self, event: Event, outputs: Array | None) -> StepRun | None:
        """The step that this event ends, if any. `outputs` are those of its time, if known."""
        fields = event.fields
        if fields is NO_FIELDS:  # the copy on `events` names no step
            return None
        run = self._by_number.get(fields.step)
        if event.kind == "step_started" and not run:
            if self.runs and self.runs[-1].halted == fields.clock:
                self.runs[-1].halted = math.inf  # it was replaced, so its trajectories go on
            moves = self._scenario.moves
            summary = event.detail if fields.step or not moves else "follow them to their end"
            run = StepRun(fields.step, summary, fields.clock, outputs)
            self._by_number[fields.step] = run
            self.runs.append(run)
            self.clock = max(self.clock, fields.clock)
            self._extend_legs()
        elif event.kind in _VERDICTS and run and run.verdict == "running":
            run.verdict = _VERDICTS[event.kind]
            run.ended = fields.clock
            if run.verdict == "cancelled":
                run.halted = fields.clock
            return run
        return None

    def exchange(self, agent: int, heir: int) -> None:
        """A robot has taken the place of a parked one, within the step in force."""
        if not (run := self.current):
            self._first = exchanged(self._first, agent, heir)
        elif run.leg:
            run.leg = exchanged(run.leg, agent, heir)

    def on_message(self, message: Message) -> None:
        """From an agent's state. Only this tells of a cancel after the step's end."""
        self.clock = message.clock
        state = message.header.state
        if state.status == Status.CANCELLED and (run := self._by_number.get(state.step)):
            run.halted = state.cancelled

    def name(self, number: int) -> str:
        count = len(self._scenario.mission)
        if number > count:
            return "live step"
        if number:
            return f"step {number} of {count}"
        return "trajectories" if self._scenario.moves else "new places"

    def _extend_legs(self) -> None:
        for run in self.runs[self._known :]:
            if (step := self.steps.get(run.number)) is None:
                return
            before = self.runs[self._known - 1] if self._known else None
            leg = before.leg if before else self._first
            assert leg
            if before and before.halted < math.inf:
                leg = leg.halted(before.halted)
            run.leg = leg.after(step, run.began, run.starts)
            self._known += 1

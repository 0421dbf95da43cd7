"""The steps of a run, as the fleet itself reported them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.events import Event, Fields
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.field import Field

_ENDS = ("step_done", "step_failed", "step_cancelled", "step_refused")


@dataclass(eq=False)
class StepLog:
    """The events of one step. Number 0 stands for the scenario's trajectories alone.

    `step` is None if the run does not show what it was. `halted` is the cancel that made the fleet
    hold, which may also come after the step has ended.
    """

    number: int
    step: Step | None
    live: bool
    started: Event | None = None
    departed: Event | None = None
    ended: Event | None = None
    halted: Event | None = None


def sent_steps(
    texts: Iterable[str], scenario: Scenario | None, warnings: list[str]
) -> dict[int, Step | None]:
    """By their numbers, from the messages on the topic `steps`."""
    found: dict[int, Step | None] = {}
    for text in texts:
        try:
            message = json.loads(text)
            number = int(message["step"])
            found.setdefault(number, None)
            if scenario:
                allocation = scenario.problem == "allocation"
                reader = StepReader(len(scenario.agents), scenario.dimension, allocation)
                found[number] = reader.step(Field(message["entry"], "", "steps"))
        except (InputError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            warnings.append("A message on the topic steps is malformed, and was skipped.")
    return found


def shown_cancels(states: Mapping[int, Columns]) -> list[Event]:
    """From the agents' states. No event tells of a cancel that comes after its step has ended."""
    events = []
    for stream in states.values():
        rows = np.flatnonzero(np.isfinite(stream["cancelled"]) & np.isfinite(stream["clock"]))
        for row in rows[np.unique(stream["cancelled"][rows], return_index=True)[1]]:
            fields = Fields(step=int(stream["cancelled"][row]), clock=float(stream["clock"][row]))
            events.append(Event(float(stream["t"][row]), 0, "step_cancelled", fields=fields))
    return sorted(events, key=lambda event: event.time)


def step_logs(
    events: Sequence[Event], scenario: Scenario | None, sent: Mapping[int, Step | None]
) -> list[StepLog]:
    """The scenario's steps and then those that were sent live, in order."""
    script = scenario.mission if scenario else ()
    logs = {number: StepLog(number, step, False) for number, step in enumerate(script, 1)}
    logs |= {n: StepLog(n, step, True) for n, step in sent.items() if n > len(script)}
    for event in (event for event in events if event.kind.startswith("step_")):
        number = event.fields.step
        unlisted = StepLog(number, None, True) if number else StepLog(0, Step(), False)
        log = logs.setdefault(number, unlisted)
        if event.kind == "step_started":
            log.started = log.started or event
        elif event.kind == "step_departed":
            log.departed = event
        elif event.kind in _ENDS:
            log.ended = log.ended or event
        if event.kind == "step_cancelled":
            log.halted = log.halted or event
    return [logs[number] for number in sorted(logs)]

"""Follow the optimum as agents leave, rejoin, change their problems and take steps."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from robustcoord_ros.analysis.series.run import Epoch
from robustcoord_ros.analysis.series.steps import StepLog
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import CHANGE_EVENTS, LocalProblem
from robustcoord_ros.model.mission.exchange import exchanged
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Change
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.reading.scenario.local_problem import after_event


class ProblemChange(NamedTuple):
    """One `part` of an agent's problem, which is None if not known. With no part, a restart."""

    time: float
    row: int
    part: str = ""
    problem: LocalProblem | None = None


class StepChange(NamedTuple):
    """A step begins, or with `halts` is cancelled. `clock` is NaN if a bag has missed that."""

    time: float
    clock: float
    log: StepLog
    halts: bool = False


class ParkChange(NamedTuple):
    """A robot is parked, or comes back. `heir` takes its place, or is 0."""

    time: float
    agent: int
    parked: bool
    heir: int = 0


def park_changes(events: Sequence[Event], size: int) -> list[ParkChange]:
    return [
        ParkChange(event.time, event.agent, event.kind == "park", *event.fields.agents[:1])
        for event in events
        if event.kind in ("park", "unpark")
        and all(0 < agent <= size for agent in (event.agent, *event.fields.agents))
    ]


def problem_changes(
    events: Sequence[Event], scenario: Scenario | None, size: int
) -> list[ProblemChange]:
    """A controller process that restarts is back at the problem of the scenario and the steps."""
    changes = []
    changed: dict[int, Agent] = {}
    started: set[int] = set()
    for event in sorted(events, key=lambda event: event.time):
        row = event.agent - 1
        anew = event.kind == "restart" or (event.kind == "started" and row in started)
        if event.kind in ("started", "restart"):
            # A restart is followed by its own `started`, which must not count a second time.
            (started.add if event.kind == "started" else started.discard)(row)
        if event.kind in CHANGE_EVENTS and 0 <= row < size:
            if scenario:
                before = changed.get(row, scenario.agents[row])
                changed[row] = after_event(before, event.kind, event.detail)
            problem = changed[row].problem if scenario else None
            changes.append(ProblemChange(event.time, row, CHANGE_EVENTS[event.kind], problem))
        elif anew and row in changed and scenario:
            del changed[row]
            changes.append(ProblemChange(event.time, row))
    return changes


def step_changes(logs: Sequence[StepLog], *, from_start: bool = True) -> list[StepChange]:
    """The scenario's first step counts from the start of the run.

    Unless the events are known `from_start`, a step that shows none may still have been taken.
    """
    changes = []
    seen = [log for log in logs if not log.live and (log.started or log.ended or log.departed)]
    if logs and not (seen or from_start or logs[0].live):
        changes.append(StepChange(0.0, math.nan, logs[0]))
    for log in logs:
        first = not log.live and log.number <= 1
        if log.started and not first:
            changes.append(StepChange(log.started.time, log.started.fields.clock, log))
        elif not log.live and seen and log.number <= seen[-1].number:
            clock = 0.0 if first else math.nan
            changes.append(StepChange(changes[-1].time if changes else 0.0, clock, log))
        if log.halted:
            changes.append(StepChange(log.halted.time, log.halted.fields.clock, log, True))
    # A step that takes the place of another is announced with that one's cancel, and halts nothing.
    begins = {change.clock for change in changes if not change.halts}
    return [change for change in changes if not (change.halts and change.clock in begins)]


class _Tasks:
    """What the agents are asked to do. `leg` is None once that is not known at all."""

    def __init__(self, scenario: Scenario | None, fallback: Array | None) -> None:
        self.leg = replace(scenario.first_leg, point=fallback) if scenario else None
        self.step: StepLog | None = None
        self.held = self.changed = False
        self.altered: set[int] = set()
        self._by_steps = self.leg  # without the changes that a restart undoes

    def take(self, change: ProblemChange | StepChange | ParkChange) -> None:
        if isinstance(change, ParkChange):
            self.changed |= bool(change.heir)
            self.leg = self.leg and _parked(self.leg, change)
            self._by_steps = self._by_steps and _parked(self._by_steps, change)
            return
        if isinstance(change, ProblemChange):
            self._alter(change)
            return
        self.step = change.log
        self.held = change.halts
        self.changed |= change.halts or change.log.number > 0 or not self.leg
        self.leg = _after(self.leg, change)
        self._by_steps = _after(self._by_steps, change)

    def _alter(self, change: ProblemChange) -> None:
        self.changed = True
        (self.altered.add if change.part else self.altered.discard)(change.row)
        if not (self.leg and self._by_steps):
            return
        tasks = list(self.leg.tasks)
        task = tasks[change.row]
        if not change.part:
            task = self._by_steps.tasks[change.row]
        elif task.problem and change.problem:
            task = task.changed(Change({change.part: getattr(change.problem, change.part)}))
        else:
            task = replace(task.changed(Change({change.part: None})), problem=change.problem)
        tasks[change.row] = task
        self.leg = replace(self.leg, tasks=tuple(tasks), point=None)


def _parked(leg: Leg, change: ParkChange) -> Leg:
    parked = leg.parked | {change.agent} if change.parked else leg.parked - {change.agent}
    leg = replace(leg, parked=parked)
    return exchanged(leg, change.agent, change.heir) if change.heir else leg


def _after(leg: Leg | None, change: StepChange) -> Leg | None:
    if not (leg and change.log.step) or math.isnan(change.clock):
        return None
    if change.halts:
        return leg.halted(change.clock)
    return leg.after(change.log.step, change.clock, None)


def find_epochs(
    memberships: Sequence[tuple[float, Array]],
    changes: Sequence[ProblemChange | StepChange | ParkChange],
    scenario: Scenario | None,
    fallback: Array | None,
) -> list[Epoch]:
    """`memberships` lists (from when, who is present), the first from the start of the run.

    `fallback` is the whole fleet's optimum, for when its problems are not known.
    """
    first, present = memberships[0]
    tasks = _Tasks(scenario, fallback)
    moves = dict(memberships)
    pending = deque(sorted(changes, key=lambda change: change.time))
    known: dict[tuple[bytes, int], Epoch] = {}
    epochs = []
    for start in sorted({*moves, *(max(change.time, first) for change in changes)}):
        present = moves.get(start, present)
        while pending and pending[0].time <= start:
            tasks.take(pending.popleft())
        key = (present.tobytes(), len(pending))
        if key not in known:
            leg = tasks.leg
            problems = tuple(task.problem for task in leg.tasks) if leg else (None,) * len(present)
            blank = Epoch(
                start, present, problems, None, changed=tasks.changed, leg=leg, step=tasks.step,
                held=tasks.held, altered=bool(tasks.altered),
            )  # fmt: skip
            known[key] = _solved(blank, scenario, fallback)
        epochs.append(replace(known[key], start=start))
    return epochs


def _solved(epoch: Epoch, scenario: Scenario | None, fallback: Array | None) -> Epoch:
    found = None
    if epoch.present.all() and not epoch.changed:
        if not (scenario and (found := scenario.solution)):
            return replace(epoch, optimum=fallback)
    elif scenario:
        try:
            found = solve(epoch.problems, epoch.present, scenario.dimension)
        except NoOptimumError as error:
            return replace(epoch, unsolvable=error)
    if found:
        return replace(epoch, optimum=found.point, price=found.price)
    return replace(epoch, optimum=epoch.leg.point) if epoch.leg and epoch.present.all() else epoch

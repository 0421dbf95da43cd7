"""A robot takes the place of a parked one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.model.mission.task import AgentTask


def exchange_of_places(tasks: Sequence[AgentTask], agent: int, heir: int) -> Step:
    """The parked `agent` gets its heir's place in return, so that it has one if it comes back."""
    return Step(agents={heir: _place(tasks[agent - 1]), agent: _place(tasks[heir - 1])})


def exchanged(leg: Leg, agent: int, heir: int) -> Leg:
    """The same step goes on, with the two places exchanged."""
    after = leg.after(exchange_of_places(leg.tasks, agent, heir), leg.began, None)
    return replace(leg, tasks=after.tasks)


def _place(task: AgentTask) -> Change:
    return Change({"goal" if task.has_goal else "offset": task.offset, "heading": task.heading})

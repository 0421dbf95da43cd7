"""The stretches of time in which a robot's route status stayed the same."""

from __future__ import annotations

from typing import NamedTuple

from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.route_status import RouteStatus


class Spell(NamedTuple):
    start: float
    end: float
    status: RouteStatus


def route_spells(run: Run) -> dict[int, list[Spell]]:
    """By the agent's number, in the order of time. The last lasts to the end of the run."""
    last = run.span[1]
    found: dict[int, list[Spell]] = {}
    for time, agent, status in run.routes:
        spells = found.setdefault(agent, [])
        start = min(time, last)
        if spells:
            spells[-1] = spells[-1]._replace(end=start)
        spells.append(Spell(start, last, status))
    return found


def unproved_plans(run: Run) -> list[str]:
    """Why plans were not proved, each reason once."""
    statuses = (change.status for change in run.routes)
    return list(dict.fromkeys(each.note for each in statuses if each.note and not each.proved))

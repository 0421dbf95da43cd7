"""The stretches of time in which what a robot did on its route stayed the same."""

from __future__ import annotations

from typing import NamedTuple

from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.route_status import RouteStatus

_PARKED = RouteStatus("parked")
_AWAY = RouteStatus("away")  # no robot says this of itself


class Spell(NamedTuple):
    start: float
    end: float
    status: RouteStatus


def route_spells(run: Run, agent: int) -> list[Spell]:
    """From the start of the run to its end. A robot that has said nothing is steering.

    What it says does not count while it is declared parked, or is `away` from the fleet.
    """
    first, last = run.span
    said = {time: status for time, who, status in run.routes if who == agent}
    present = {epoch.start: bool(epoch.present[agent - 1]) for epoch in run.epochs}
    declarations = (e for e in run.events if e.kind in ("park", "unpark") and e.agent == agent)
    declared = {event.time: event.kind == "park" for event in declarations}
    own = RouteStatus("steering")
    is_present = True
    is_parked = False
    starts: dict[float, RouteStatus] = {}
    for time in sorted({first, *said, *present, *declared}):
        own = said.get(time, own)
        is_present = present.get(time, is_present)
        is_parked = declared.get(time, is_parked)
        counts = is_present or own.state == "parked"
        starts[min(max(time, first), last)] = _PARKED if is_parked else own if counts else _AWAY
    spells: list[Spell] = []
    for start, status in starts.items():
        if spells and spells[-1].status == status:
            continue
        if spells:
            spells[-1] = spells[-1]._replace(end=start)
        spells.append(Spell(start, last, status))
    return spells


def unproved_plans(run: Run) -> list[str]:
    """Why plans were not proved, each reason once."""
    statuses = (change.status for change in run.routes)
    return list(dict.fromkeys(each.note for each in statuses if each.note and not each.proved))

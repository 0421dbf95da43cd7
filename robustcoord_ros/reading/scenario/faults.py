"""A scenario's `faults` entry to `Faults`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from robustcoord_ros.model.faults import LINK_FAULTS, FaultEvent, Faults
from robustcoord_ros.model.local_problem import PARTS
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.reading.scenario import local_problem, objects
from robustcoord_ros.reading.scenario.names import is_number, read_agent_number
from robustcoord_ros.reading.scenario.shared_keys import SEED
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, flag, non_negative, scalar
from robustcoord_ros.reading.syntax.units import LENGTH, SHARE, TIME

MAX_DELAY_STEPS = 1000
_KINDS = ("restart", "leave", "join", "change", "park")
_OF_PARK = ("stands_at", "within", "replace_with")
_EVENT = {
    "at": scalar("When it happens, in seconds.", "time t", TIME),
    **{kind: scalar(f"The agent that is to {kind}, by number or by name.") for kind in _KINDS},
    "silent": flag("Whether a robot that leaves has lost its pose, and answers no other."),
    "stands_at": array("The centre of a robot that is parked.", "", LENGTH),
    "within": non_negative("How far a parked robot's centre may be from that.", "", LENGTH),
    "replace_with": scalar("The agent that takes a parked robot's place."),
    **local_problem.KEYS,
}
_KEYS = {
    "seed": SEED,
    "loss": non_negative("The chance that a message is lost.", "packet_loss", SHARE),
    "delay": non_negative("The delay of each message.", "latency", TIME),
    "jitter": non_negative("The most that is added to a message's delay.", "", TIME),
    "actuation_delay": non_negative("The delay of each command.", "", TIME),
    "events": Key("What happens to agents.", keys=_EVENT, many=True, required="at"),
}
FAULTS = Key("Faults that `simulate` injects.", keys=_KEYS, holds=Faults)


def first_number(field: Field) -> Field | None:
    """The first place at which an event gives its agent by number."""
    keys = (*_KINDS, "replace_with")
    given = (item[key] for item in field["events"].items_if_any() for key in keys)
    return next((agent for agent in given if agent and is_number(agent.value)), None)


def read_park(item: Field, at: float, size: int, names: dict[str, int], n: int) -> FaultEvent:
    """From a scenario, or from a request to a running fleet."""
    heir = item["replace_with"]
    return FaultEvent(
        at,
        "park",
        read_agent_number(item["park"], size, names),
        stands_at=tuple(item["stands_at"].vector(n).tolist()) if item["stands_at"] else None,
        within=item["within"].number(least=0) if item["within"] else None,
        replace_with=read_agent_number(heir, size, names) if heir else 0,
    )


def park_entry(
    agent: Any, at: Any, within: Any, heir: Any, labels: Sequence[str]
) -> dict[str, Any]:
    """A request to a running fleet, checked as far as that can be done without its scenario.

    `labels` has the user's own word for each of the four.
    """
    values = zip((agent, at, within, heir), labels, strict=True)
    who, place, distance, other = (Field(objects.plain(v, label), label) for v, label in values)
    entry: dict[str, Any] = {"park": _agent_label(who)}
    if place:
        entry["stands_at"] = centre = place.vector().tolist()
        if len(centre) not in (2, 3):
            raise place.error("expected the x and y of the robot's centre, and z if it flies")
    if distance:
        entry["within"] = distance.number(least=0)
    if other:
        entry["replace_with"] = _agent_label(other)
    return entry


def _agent_label(field: Field) -> int | str:
    return read_agent_number(field, MAX_AGENTS) if is_number(field.value) else field.text()


def read_faults(
    field: Field, size: int, names: dict[str, int], n: int, period: float, allocation: bool
) -> Faults:
    faults = FAULTS.build(field, events=())
    if faults.loss >= 1:
        raise field["loss"].error("expected a probability below 1, such as 0.3 for 30 %")
    for key in LINK_FAULTS[1:]:
        if getattr(faults, key) > MAX_DELAY_STEPS * period:
            raise field[key].error(f"longer than the limit of {MAX_DELAY_STEPS} periods")
    events = []
    for item in field["events"].items_if_any():
        item.only(*_EVENT)
        kinds = [kind for kind in _KINDS if item[kind]]
        if len(kinds) != 1 or (kinds == ["change"]) != any(item[part] for part in PARTS):
            raise item.error(
                "expected {at: SECONDS} with one of restart: AGENT, leave: AGENT, join: AGENT, "
                "park: AGENT, or change: AGENT and its new objective, constraint or demand"
            )
        changes = local_problem.read_changes(item, n, allocation)
        agent = read_agent_number(item[kinds[0]], size, names)
        if (silent := item["silent"].flag()) and kinds != ["leave"]:
            raise item["silent"].error("only an agent that leaves can fall silent")
        at = item["at"].number(least=0)
        if kinds == ["park"]:
            events.append(read_park(item, at, size, names, n))
            continue
        for key in (key for key in _OF_PARK if item[key]):
            raise item[key].error("is only for an event with `park: AGENT`")
        events.append(FaultEvent(at, kinds[0], agent, changes, silent))
    events.sort(key=lambda event: event.at)
    return replace(faults, events=tuple(events))

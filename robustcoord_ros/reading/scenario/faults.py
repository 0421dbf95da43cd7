"""A scenario's `faults` entry to `Faults`."""

from __future__ import annotations

from dataclasses import replace

from robustcoord_ros.model.faults import LINK_FAULTS, FaultEvent, Faults
from robustcoord_ros.model.local_problem import PARTS
from robustcoord_ros.reading.scenario import local_problem
from robustcoord_ros.reading.scenario.names import is_number, read_agent_number
from robustcoord_ros.reading.scenario.shared_keys import SEED
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, flag, non_negative, scalar
from robustcoord_ros.reading.syntax.units import SHARE, TIME

MAX_DELAY_STEPS = 1000
_KINDS = ("restart", "leave", "join", "change")
_EVENT = {
    "at": scalar("When it happens, in seconds.", "time t", TIME),
    **{kind: scalar(f"The agent that is to {kind}, by number or by name.") for kind in _KINDS},
    "silent": flag("Whether a robot that leaves has lost its pose, and answers no other."),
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
    given = (item[kind] for item in field["events"].items_if_any() for kind in _KINDS)
    return next((agent for agent in given if agent and is_number(agent.value)), None)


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
                "or change: AGENT and its new objective, constraint or demand"
            )
        changes = local_problem.read_changes(item, n, allocation)
        agent = read_agent_number(item[kinds[0]], size, names)
        if (silent := item["silent"].flag()) and kinds != ["leave"]:
            raise item["silent"].error("only an agent that leaves can fall silent")
        events.append(FaultEvent(item["at"].number(least=0), kinds[0], agent, changes, silent))
    events.sort(key=lambda event: event.at)
    return replace(faults, events=tuple(events))

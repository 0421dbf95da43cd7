"""The faults that `simulate` injects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from robustcoord_ros.model.field import Field
from robustcoord_ros.model.graph import read_agent_number
from robustcoord_ros.model.objectives import Objective, check_curvature, read_objective

MAX_DELAY_STEPS = 1000
_KINDS = ("restart", "leave", "join", "change")
_NUMBERS = ("loss", "delay", "jitter", "actuation_delay")


@dataclass(frozen=True)
class FaultEvent:
    """`agent`, numbered from 1, restarts, leaves, joins or changes its objective."""

    at: float
    kind: str
    agent: int
    objective: Objective | None = None


@dataclass(frozen=True)
class Faults:
    """Each message is lost with probability `loss`, or is late by `delay` plus up to `jitter`."""

    seed: int = 0
    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0
    actuation_delay: float = 0.0
    events: tuple[FaultEvent, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.events) or any(getattr(self, key) for key in _NUMBERS)

    def to_dict(self) -> dict[str, Any]:
        events = [
            {"at": event.at, event.kind: event.agent}
            | ({"objective": event.objective.spec} if event.objective else {})
            for event in self.events
        ]
        return {key: getattr(self, key) for key in ("seed", *_NUMBERS)} | {"events": events}


def read_faults(
    field: Field, size: int, n: int, period: float, curvature: tuple[float, float]
) -> Faults:
    field.only("seed", *_NUMBERS, "events")
    numbers = {key: field[key].number(0.0, least=0) for key in _NUMBERS}
    if numbers["loss"] >= 1:
        raise field["loss"].error("expected a probability below 1, such as 0.3 for 30 %")
    for key in _NUMBERS[1:]:
        if numbers[key] > MAX_DELAY_STEPS * period:
            raise field[key].error(f"longer than the limit of {MAX_DELAY_STEPS} periods")
    events = []
    for item in field["events"].items() if field["events"] else []:
        item.only("at", *_KINDS, "objective")
        kinds = [kind for kind in _KINDS if item[kind]]
        if len(kinds) != 1 or (kinds == ["change"]) != bool(item["objective"]):
            raise item.error(
                "expected {at: SECONDS} with one of restart: AGENT, leave: AGENT, join: AGENT, "
                "or change: AGENT and its new objective"
            )
        objective = read_objective(item["objective"], n) if item["objective"] else None
        if objective:
            check_curvature(item["objective"], objective, curvature)
        agent = read_agent_number(item[kinds[0]], size)
        events.append(FaultEvent(item["at"].number(least=0), kinds[0], agent, objective))
    events.sort(key=lambda event: event.at)
    return Faults(field["seed"].integer(0), events=tuple(events), **numbers)

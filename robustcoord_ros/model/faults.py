"""The faults that `simulate` injects."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from robustcoord_ros.model.entry import written
from robustcoord_ros.model.local_problem import LocalProblem, part_spec
from robustcoord_ros.model.objectives import Objective

LINK_FAULTS = ("loss", "delay", "jitter", "actuation_delay")


@dataclass(frozen=True)
class FaultEvent:
    """`agent`, numbered from 1, restarts, leaves, joins, is parked, or changes its problem."""

    at: float
    kind: str
    agent: int
    changes: dict[str, Any] = field(default_factory=dict)  # new values, by the part's name
    silent: bool = False  # a robot that leaves has lost its pose, and answers no other
    stands_at: tuple[float, ...] | None = None  # the centre of a robot that is declared parked
    within: float | None = None  # how far its centre may be from there
    replace_with: int = 0  # the agent that takes its place

    @property
    def objective(self) -> Objective | None:
        return self.changes.get("objective")

    @property
    def beyond_smooth(self) -> str | None:
        if self.changes.get("constraint"):
            return "a constraint"
        return LocalProblem(self.objective).beyond_smooth if self.objective else None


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
        return bool(self.events) or any(getattr(self, key) for key in LINK_FAULTS)

    def to_dict(self) -> dict[str, Any]:
        events = [
            {"at": event.at, event.kind: event.agent}
            | {part: part_spec(value) for part, value in event.changes.items()}
            | ({"silent": True} if event.silent else {})
            | ({"stands_at": list(event.stands_at)} if event.stands_at else {})
            | ({} if event.within is None else {"within": event.within})
            | ({"replace_with": event.replace_with} if event.replace_with else {})
            for event in self.events
        ]
        always = {key: getattr(self, key) for key in ("seed", *LINK_FAULTS)}
        return written(self, **always, events=events)

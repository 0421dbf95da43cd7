"""What a client, the supervisor and the controllers tell each other of steps. It needs no ROS."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, fields
from typing import Any, TypeVar

ACTION = "step"
OFFER_TOPIC = "offer"
STATE_TOPIC = "step_state"
WAIT = ""  # as a goal's text
CANCEL = "cancel"
_UNDER_WAY = ("checking", "offered", "running", "stopped")


@dataclass(frozen=True)
class Outcome:
    """How a step ended, or how far it has come. It is true only if the step is done.

    Attributes
    ----------
    state
        At the end: done, failed, cancelled, replaced, refused or unknown. Before that: checking,
        offered, running or stopped.
    reason
        Why it is not done, for people.
    number
        The step's number in the fleet's events, or 0.
    seconds
        Since it began, without the time in a stop. NaN if that is not known.
    error
        The largest measured distance of an agent from its goal. NaN if that is not known.
    """

    state: str
    reason: str = ""
    number: int = 0
    seconds: float = math.nan
    error: float = math.nan

    @property
    def done(self) -> bool:
        return self.state == "done"

    @property
    def ended(self) -> bool:
        return self.state not in _UNDER_WAY

    def __bool__(self) -> bool:
        return self.done

    def __str__(self) -> str:
        words = self.state
        if not math.isnan(self.seconds):
            words += f" after {self.seconds:.1f} s"
        if not math.isnan(self.error):
            words += f", error {self.error:.3g}"
        return f"{words}: {self.reason}" if self.reason else words


@dataclass(frozen=True)
class Offer:
    """All that the supervisor now asks of one controller, so the newest message is enough."""

    step: int = 0
    entry: str = ""  # the agent's share of that step
    withdraw: int = 0  # a step that must not begin
    cancel: int = -1  # a step in which the agents are to hold where they are
    term: int = 0  # of the roll of parked robots, under which alone `step` may begin
    history: str = ""  # for a parked agent, as JSON: each begun step's count, number and share


@dataclass(frozen=True)
class StepState:
    """What the root, which decides, has stored of the newest step. Times are the fleet's."""

    version: int = 0
    status: str = "idle"  # or waiting, running, done, failed or cancelled
    step: int = 0
    clock: float = 0.0
    began: float = 0.0
    ended: float = -1.0  # negative while it runs, or if a restart has lost it
    reason: str = ""  # why it failed
    cancelled: float = 0.0
    decided: int = 0  # the last offer that it has begun or refused
    refusal: str = ""  # why it refused that
    steps: int = 0  # that have begun
    term: int = 0  # of the roll of parked robots, on which the agents have agreed


M = TypeVar("M", Offer, StepState)


def to_json(message: Offer | StepState) -> str:
    return json.dumps(asdict(message))


def from_json(kind: type[M], text: str) -> M | None:
    """None if it is malformed. Unknown keys are skipped."""
    try:
        given = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(given, dict):
        return None
    known: dict[str, Any] = {key.name: given.get(key.name, key.default) for key in fields(kind)}
    fits = all(type(known[key.name]) is type(key.default) for key in fields(kind))
    return kind(**known) if fits else None

"""What happens in a run, in the same terms for the simulator, the nodes and the analysis.

Code acts on an event's `kind` and `fields`, and only shows its `detail`. A new kind is one entry in
`Kind`, a new field is one line in `Fields`, and docs/reference/nodes.md lists both.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import Any, Literal, cast

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.constraint import Constraint
from robustcoord_ros.model.local_problem import part_spec
from robustcoord_ros.model.objectives import Objective
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.scenario import MAX_AGENTS

Kind = Literal[
    "started", "holding", "resumed", "leaving",
    "link_down", "link_up", "bad_message", "duplicate_id",
    "delay_uncertified", "delay_certified", "graph_uncertified", "graph_certified",
    "sector_left", "sector_entered", "saturated", "unsaturated",
    "hardware_fault", "hardware_ok", "reading_jumped", "reading_accepted",
    "odometry_reset", "pose_uncertain", "twist_ignored", "contact", "blocked", "unblocked",
    "objective_changed", "constraint_changed", "demand_changed", "change_refused",
    "step_started", "step_departed", "step_done", "step_failed", "step_cancelled", "step_refused",
    "plan_late", "park", "unpark",
    "guard_stop", "stop", "resume", "run_ended",
    # No node sends these. The simulator makes them, and the analysis infers them from a bag.
    "leave", "join", "restart",
]  # fmt: skip

# Why an agent holds, or what came late.
Cause = Literal[
    "", "stop", "shutdown", "no_certificate", "no_neighbours", "no_measurement", "no_command",
    "plant_fault", "starting", "link", "odometry", "reading", "input_unknown",
    "no_supervisor",
]  # fmt: skip


@dataclass(frozen=True)
class Fields:
    """What an event states beyond its kind. A field that does not apply keeps its default."""

    agents: tuple[
        int, ...
    ] = ()  # the neighbour, the duplicated agent, the robots that touch, an heir
    obstacle: int = 0  # numbered from 1
    wall: bool = False
    cause: Cause = ""
    guard: str = ""
    explanation: str = ""  # the guard's finding and remedy, for people
    stop_reason: str = ""  # of the stop that the guard set, by which that stop is recognised
    step: int = 0  # its number in the mission, from 1; a larger number for one that was sent live
    clock: float = 0.0  # the fleet's, in seconds
    seconds: float = 0.0  # that a path takes at its full speed
    x: float = 0.0  # with the next three, the ball that holds a parked robot
    y: float = 0.0
    z: float = 0.0
    radius: float = 0.0


NO_FIELDS = Fields()
_DEFAULTS = asdict(NO_FIELDS)


@dataclass(frozen=True)
class Event:
    """`agent` is numbered from 1, and is 0 for the whole fleet.

    A bag may hold kinds and causes from a later release, or from a user's own node.
    """

    time: float
    agent: int
    kind: Kind
    detail: str = ""
    fields: Fields = NO_FIELDS

    def __getitem__(self, index: int | slice) -> Any:
        """An event also unpacks as a row of events.csv."""
        return (self.time, self.agent, self.kind, self.detail)[index]


def change_event(part: str, value: Objective | Constraint | Array | None) -> tuple[Kind, str]:
    """The kind and the detail of the event that records a new part of an agent's problem."""
    return cast(Kind, f"{part}_changed"), json.dumps(part_spec(value))


def park_fields(ball: Parked, heir: int) -> Fields:
    """`heir` takes the parked robot's place, or is 0."""
    x, y, z = (*map(float, ball.centre), 0.0)[:3]
    return Fields(agents=(heir,) if heir else (), x=x, y=y, z=z, radius=float(ball.radius))


def stated(fields: Fields) -> dict[str, Any]:
    """The fields that apply."""
    return {name: value for name, value in asdict(fields).items() if value != _DEFAULTS[name]}


def encode(detail: str, fields: Fields) -> str:
    """The JSON object that a message on `typed_events` has as its detail."""
    return json.dumps({"text": detail, **stated(fields)})


def decode(payload: str) -> tuple[str, Fields] | None:
    """The inverse of `encode`, or None if `payload` is malformed. Unknown keys are skipped."""
    try:
        given = json.loads(payload)
    except (ValueError, RecursionError):
        return None
    if not isinstance(given, dict) or not _fits(given.get("text"), ""):
        return None
    known = {name: given[name] for name in _DEFAULTS if name in given}
    if not all(_fits(value, _DEFAULTS[name]) for name, value in known.items()):
        return None
    values: dict[str, Any] = {name: type(_DEFAULTS[name])(value) for name, value in known.items()}
    return given["text"], Fields(**values)


def _fits(value: Any, default: Any) -> bool:
    """Whether a JSON value can stand in the field with this default. A tuple holds agents."""
    if isinstance(default, tuple):
        numbers = isinstance(value, list) and all(type(each) is int for each in value)
        return numbers and all(1 <= each <= MAX_AGENTS for each in value)
    if isinstance(value, str) and any("\ud800" <= letter <= "\udfff" for letter in value):
        return False  # JSON can spell half a surrogate pair, which no file can hold
    return type(value) is type(default)

"""What a client, the supervisors and the nodes say of parked robots, as JSON. It needs no ROS.

Every supervisor keeps all declarations on `parked`. A node that has acted on them, or has changed
one, says so on `parked_reports`. The supervisors merge both, so any of them may die or restart.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from robustcoord_ros.model.parked import Parked, Roll, next_revision
from robustcoord_ros.model.scenario import MAX_AGENTS

KEPT_TOPIC = "parked"
REPORT_TOPIC = "parked_reports"
REQUEST_TOPIC = "park_requests"
ANSWER_TOPIC = "park_answers"
_MOST_REVISIONS = 10_000
_MALFORMED = (ValueError, LookupError, TypeError, OverflowError, RecursionError)


class Declaration(NamedTuple):
    """The newest word on one robot. It has no `centre` once the robot has rejoined.

    `places` is the step, as JSON, by which it last exchanged places, with `heir`, at the revision
    `exchanged_at`. It is `replaced` if that was since it last ran.
    """

    agent: int
    revision: int = 0
    centre: tuple[float, ...] = ()
    radius: float = 0.0
    heir: int = 0
    places: str = ""
    exchanged_at: int = 0
    replaced: bool = False

    @property
    def ball(self) -> Parked:
        return Parked(self.agent, self.centre, self.radius)

    @property
    def ended(self) -> Declaration:
        revision = next_revision(self.revision, False)
        return self._replace(revision=revision, centre=(), radius=0.0, replaced=False)

    def renewed(self, ball: Parked, heir: int, places: str) -> Declaration:
        revision = next_revision(self.revision, True)
        new = self._replace(revision=revision, centre=ball.centre, radius=ball.radius)
        if not heir:
            return new
        return new._replace(heir=heir, places=places, exchanged_at=revision, replaced=True)


class Ledger:
    """The newest declaration for each robot. The order in which they are heard does not matter."""

    def __init__(self) -> None:
        self.declarations: dict[int, Declaration] = {}

    def __getitem__(self, agent: int) -> Declaration:
        return self.declarations.get(agent, Declaration(agent))

    @property
    def parked(self) -> dict[int, Parked]:
        return {agent: each.ball for agent, each in self.declarations.items() if each.centre}

    @property
    def roll(self) -> Roll:
        return Roll.of({agent: each.revision for agent, each in self.declarations.items()})

    def merge(self, heard: Iterable[Declaration]) -> bool:
        """Whether any of them is news."""
        news = {each.agent: each for each in sorted(heard) if each > self[each.agent]}
        self.declarations = self.declarations | news  # another thread may be reading it
        return bool(news)


class Report(NamedTuple):
    """`holders` are the sender's nodes, each as its agent and its name.

    A supervisor has the first agent of its host.
    """

    run: int
    declarations: tuple[Declaration, ...]
    holders: tuple[tuple[int, str], ...]

    def to_json(self) -> str:
        declarations = [each._asdict() for each in self.declarations]
        return json.dumps(self._asdict() | {"declarations": declarations})

    @classmethod
    def from_json(cls, text: str) -> Report | None:
        """None if it is malformed."""
        try:
            given = json.loads(text)
            declarations = tuple(map(_declaration, given["declarations"]))
            holders = tuple((int(agent), str(name)) for agent, name in given["holders"])
            return cls(int(given["run"]), declarations, holders)
        except _MALFORMED:
            return None

    def is_for(self, run: int) -> bool:
        """A node that was started by hand has the run 0, and belongs to any.

        Each host has a run of its own, so this is only for a supervisor's word to its own nodes.
        """
        return not (run and self.run) or run == self.run


def _declaration(given: dict[str, Any]) -> Declaration:
    keys = ("agent", "revision", "heir", "exchanged_at")
    agent, revision, heir, exchanged_at = (int(given[key]) for key in keys)
    centre = tuple(map(float, given["centre"]))
    radius = float(given["radius"])
    is_ball = len(centre) in (2, 3) and all(map(math.isfinite, centre)) and 0 < radius < math.inf
    counts = 1 <= agent <= MAX_AGENTS and 0 <= exchanged_at <= revision <= _MOST_REVISIONS
    if not (counts and heir >= 0 and (is_ball if revision % 2 else not centre)):
        raise ValueError
    exchange = heir, str(given["places"]), exchanged_at, bool(given["replaced"])
    return Declaration(agent, revision, centre, radius, *exchange)


class Request(NamedTuple):
    """For the supervisor of the host whose first agent is `keeper`. It may be sent many times.

    `entry` has the keys of a fault event. Nothing is declared unless `declare` is set.
    """

    identity: str
    keeper: int
    entry: dict[str, Any]
    declare: bool = False


@dataclass(frozen=True)
class Parking:
    """A declaration that a robot is parked.

    Attributes
    ----------
    agent
        The robot's number.
    centre, radius
        The ball that the other robots keep clear of.
    replaced_by
        The number of the agent that has taken its place, or 0.
    warnings
        What the rest of the fleet cannot do without it, for people.
    """

    agent: int
    centre: tuple[float, ...] = ()
    radius: float = 0.0
    replaced_by: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def ball(self) -> Parked:
        return Parked(self.agent, self.centre, self.radius)


class Answer(NamedTuple):
    """`parking` has no centre until it is declared. `unconfirmed` names the nodes that owe word."""

    identity: str
    parking: Parking
    refusal: str = ""
    unconfirmed: tuple[str, ...] = ()


def request_from_json(text: str) -> Request | None:
    """None if it is malformed."""
    try:
        given = json.loads(text)
        entry = dict(given["entry"])
        return Request(str(given["identity"]), int(given["keeper"]), entry, bool(given["declare"]))
    except _MALFORMED:
        return None


def answer_to_json(answer: Answer) -> str:
    return json.dumps(answer._asdict() | {"parking": vars(answer.parking)})


def answer_from_json(text: str) -> Answer | None:
    """None if it is malformed."""
    try:
        given = json.loads(text)
        own = given["parking"]
        parking = Parking(
            int(own["agent"]),
            tuple(map(float, own["centre"])),
            float(own["radius"]),
            int(own["replaced_by"]),
            tuple(map(str, own["warnings"])),
        )
        unconfirmed = tuple(map(str, given["unconfirmed"]))
        return Answer(str(given["identity"]), parking, str(given["refusal"]), unconfirmed)
    except _MALFORMED:
        return None

"""The declarations of parked robots, as JSON in `std_msgs/String`.

Every supervisor keeps them all on `parked`. Whoever changes one, or confirms that it holds them,
says so on `parked_reports`, which the supervisors merge. So any supervisor may die or restart.
"""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.scenario import MAX_AGENTS

KEPT_TOPIC = "parked"
REPORT_TOPIC = "parked_reports"
REPORT_DEPTH = 200


class Declaration(NamedTuple):
    """The newest word on one robot. It has no `centre` once the robot has rejoined.

    `heir` is the agent that takes its place, and `place` is that agent's share of a step, as JSON.
    """

    agent: int
    revision: int
    centre: tuple[float, ...] = ()
    radius: float = 0.0
    heir: int = 0
    place: str = ""

    @property
    def ball(self) -> Parked:
        return Parked(self.agent, self.centre, self.radius)

    @property
    def ended(self) -> Declaration:
        return Declaration(self.agent, self.revision + 1)


class Ledger:
    """The newest declaration for each robot. The order in which they are heard does not matter."""

    def __init__(self) -> None:
        self.declarations: dict[int, Declaration] = {}

    @property
    def parked(self) -> dict[int, Parked]:
        return {agent: each.ball for agent, each in self.declarations.items() if each.centre}

    def merge(self, heard: Iterable[Declaration]) -> list[Declaration]:
        """Those that are news."""
        news = []
        for each in heard:
            if each > self.declarations.get(each.agent, Declaration(each.agent, 0)):
                self.declarations[each.agent] = each
                news.append(each)
        return news

    def next_revision(self, agent: int) -> int:
        """It jumps to the time of day, so it also outranks what has not been heard here."""
        known = self.declarations.get(agent, Declaration(agent, 0))
        return max(known.revision + 1, time.time_ns() // 1000)


class Report(NamedTuple):
    """`holders` are the nodes that act on these declarations, each as its agent and its name."""

    run: int
    declarations: tuple[Declaration, ...]
    holders: tuple[tuple[int, str], ...] = ()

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
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return None

    def is_for(self, run: int) -> bool:
        """A node that was started by hand has the run 0, and belongs to any."""
        return not (run and self.run) or run == self.run


def _declaration(given: dict[str, Any]) -> Declaration:
    centre = tuple(map(float, given["centre"]))
    radius = float(given["radius"])
    agent = int(given["agent"])
    heir = int(given["heir"])
    is_ball = len(centre) in (2, 3) and all(map(math.isfinite, centre)) and 0 < radius < math.inf
    if not (1 <= agent <= MAX_AGENTS and 0 <= heir <= MAX_AGENTS and (is_ball or not centre)):
        raise ValueError
    return Declaration(agent, int(given["revision"]), centre, radius, heir, str(given["place"]))

"""What a robot on a route tells those who watch it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from typing import NamedTuple

TOPIC = "route"  # under agent_<i>: a latched std_msgs/String with `to_json`, sent on each change
STATES = ("steering", "planning", "driving", "waiting", "arrived", "parked")


@dataclass(frozen=True)
class RouteStatus:
    """`state` is one of `STATES`. A robot that is `steering` has no route, and heads for its goal.

    A robot that has `arrived` stands at the end of its route, with the heading of its place.
    """

    state: str = "planning"
    plan: int = 0  # counts the fleet's plans
    step: int = 0  # of the mission, to which the route belongs; 0 for none
    points: tuple[tuple[float, float], ...] = ()  # the whole route: its two ends and its corners
    waits_for: tuple[int, ...] = ()  # agents that must pass first, or whose message it lacks
    proved: bool = False  # whether the plan meets the conditions of the arrival theorem
    note: str = ""  # for people: why it does not

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> RouteStatus | None:
        """None if the text is no status. Keys of later releases are ignored."""
        try:
            data = json.loads(text)
            found = cls(
                data["state"],
                int(data["plan"]),
                int(data["step"]),
                tuple((float(x), float(y)) for x, y in data["points"]),
                tuple(map(int, data["waits_for"])),
                bool(data["proved"]),
                str(data["note"]),
            )
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None
        finite = all(abs(number) < 1e100 for point in found.points for number in point)
        return found if finite and found.state in STATES else None


class RouteChange(NamedTuple):
    time: float
    agent: int  # from 1
    status: RouteStatus

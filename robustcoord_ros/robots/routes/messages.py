"""What robots tell each other of their routes. Each message repeats all, so the newest will do."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.robots.routes.plan import Dependency, Journey, Route
from robustcoord_ros.robots.routes.precision import LEVELS

Epoch = tuple[int, int, int]  # a plan's coordinator, its incarnation, and its count
NO_EPOCH: Epoch = (0, 0, 0)
PASSED_ALL = 2**31  # the counter of a robot that has left its route


class Order(NamedTuple):
    """The coordinator's answer to the request with this `ticket`.

    A robot with no `route` stands at least until the routes are `over`. While any robot's goal
    moves there is no plan, and all `steer`.
    """

    ticket: tuple[int, int]
    route: Route | None = None
    level: int = 0
    objection: str = ""
    over: bool = False
    steer: bool = False


class Message(NamedTuple):
    """The `ticket` changes with each new request. A robot is `ready` when it stands at its start.

    `passed`, `ordered` and `finished` are about the plan of `epoch`.
    """

    agent: int
    incarnation: int
    sequence: int
    epoch: Epoch
    ticket: int
    journey: Journey
    step: int = 0  # of the mission, to which its request belongs
    ready: bool = False
    steers: bool = False
    ordered: bool = False
    passed: int = 0
    finished: bool = False
    disturbed: bool = False
    wants_reply: bool = False
    order: Order | None = None

    def to_json(self) -> str:
        order: Any = self.order and self.order._asdict()
        if self.order and self.order.route:
            order["route"] = asdict(self.order.route)
        data = self._asdict() | {"journey": asdict(self.journey), "order": order}
        if math.isinf(self.journey.turn_rate):
            data["journey"]["turn_rate"] = None
        return json.dumps(data, default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str) -> Message | None:
        """None if it is no message."""
        try:
            data = json.loads(text)
            agent, incarnation, count = map(int, data["epoch"])
            flags = ("ready", "steers", "ordered", "finished", "disturbed", "wants_reply")
            counts = ("agent", "incarnation", "sequence", "ticket", "step", "passed")
            plain: Any = {key: bool(data[key]) for key in flags}
            return cls(
                **plain | {key: int(data[key]) for key in counts},
                epoch=(agent, incarnation, count),
                journey=_journey(data["journey"]),
                order=data["order"] and _order(data["order"]),
            )
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return None


def _numbers(given: Any, *shape: int) -> Any:
    numbers = np.array(given, float).reshape(shape)
    if not (abs(numbers) < 1e9).all():
        raise ValueError
    return numbers


def _positive(given: Any) -> float:
    if not (number := float(_numbers(given))) > 0:
        raise ValueError
    return number


def _angle(given: Any) -> float | None:
    return None if given is None else float(_numbers(given))


def _journey(given: dict[str, Any]) -> Journey:
    return Journey(
        name=str(given["name"]),
        start=_numbers(given["start"], 2),
        goal=None if given["goal"] is None else _numbers(given["goal"], 2),
        clearances=tuple(map(_positive, _numbers(given["clearances"], LEVELS))),
        radius=_positive(given["radius"]),
        speed=_positive(given["speed"]),
        turn_rate=math.inf if given["turn_rate"] is None else _positive(given["turn_rate"]),
        start_heading=_angle(given["start_heading"]),
        look_ahead=abs(float(_numbers(given["look_ahead"]))),
        heights=given["heights"] and tuple(_numbers(given["heights"], 2).tolist()),
    )


def _order(given: dict[str, Any]) -> Order:
    incarnation, ticket = map(int, given["ticket"])
    level = range(LEVELS).index(given["level"])
    route = given["route"] and _route(given["route"])
    flags = bool(given["over"]), bool(given["steer"])
    return Order((incarnation, ticket), route, level, str(given["objection"]), *flags)


def _route(given: dict[str, Any]) -> Route:
    points = _numbers(given["points"], -1, 2)
    corners = tuple(map(int, given["corners"]))
    dependencies = tuple(Dependency(*map(int, each)) for each in given["dependencies"])
    moves = [each.move for each in dependencies]
    whole = list(corners) == sorted(corners) and (corners[0], corners[-1]) == (0, len(points) - 1)
    in_order = moves == sorted(moves) and all(0 < move < len(points) for move in moves)
    if not (whole and in_order and (np.hypot(*np.diff(points, axis=0).T) > 0).all()):
        raise ValueError
    return Route(points, corners, dependencies, _angle(given["heading"]))

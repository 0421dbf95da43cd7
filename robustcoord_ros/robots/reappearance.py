"""Whether another robot, after a restart of its adapter, is where it was."""

from __future__ import annotations

import math
from collections.abc import Collection

from robustcoord_ros.robots.separation import Message

_EXACTLY = 2e-3  # metres: a robot that is this near its first position has been tied to it again


class Reappearances:
    """Odometry cannot show that a robot was moved, so one that reappears elsewhere may be wrong.

    The robots in `exempt` know their place without odometry.
    """

    def __init__(self, exempt: Collection[int]) -> None:
        self._exempt = exempt
        self._first: dict[int, Message] = {}
        self._last: dict[int, Message] = {}
        self._refused: dict[int, tuple[int, str]] = {}  # by agent: the incarnation, and why

    @property
    def objection(self) -> str | None:
        return next((why for _, why in self._refused.values()), None)

    def accept(self) -> None:
        """The user says that the robots are where they claim to be."""
        for agent in self._refused:
            del self._first[agent], self._last[agent]
        self._refused = {}

    def admits(self, message: Message) -> bool:
        """A robot whose messages are not admitted gets no agreement, and so does not move."""
        agent = message.agent
        first = self._first.setdefault(agent, message)
        last = self._last.setdefault(agent, message)
        if agent in self._refused and message.incarnation <= self._refused[agent][0]:
            return False
        if message.incarnation > last.incarnation and agent not in self._exempt:
            distance = math.dist(message.position, last.position)
            # One that has not parked may have driven far since its last message.
            at_first = math.dist(message.position, first.position) < _EXACTLY
            if distance > last.radius and (last.parked or at_first):
                self._refused[agent] = message.incarnation, _objection(agent, distance)
                return False
        self._refused.pop(agent, None)
        if (message.incarnation, message.sequence) > (last.incarnation, last.sequence):
            self._last[agent] = message
        return True


def _objection(agent: int, distance: float) -> str:
    return (
        f"agent {agent} has reappeared {distance:.2f} m from where it was, so both robots are "
        "held; its host may wrongly take it to be at its `pose`; make sure that it stands there, "
        "and then run `robustcoord resume`"
    )

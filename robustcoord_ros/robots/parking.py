"""A robot that has lost its pose for good, and of which the user says that it stands still."""

from __future__ import annotations

from collections.abc import Iterable

from robustcoord_ros.model.machine import Machine
from robustcoord_ros.robots.safety_filter import SafetyFilter
from robustcoord_ros.robots.separation import Message
from robustcoord_ros.robots.stopping import Stopping

_REPEAT = 0.5  # seconds between announcements, since one may be lost or another robot restart


class Parking:
    """Announces a ball that holds the robot wherever it can have stopped after its last `pose`."""

    def __init__(
        self, machine: Machine, period: float, delay: float, pose: tuple[float, ...]
    ) -> None:
        self._pose = pose
        self._travel = Stopping(machine, period, delay).longest
        self._due_at = 0.0

    def exchange(
        self, safety_filter: SafetyFilter, now: float, messages: Iterable[Message]
    ) -> list[tuple[int, Message]]:
        """In place of the filter's own, which only learns from it who else is there."""
        safety_filter.exchange(self._pose, now, messages)
        if now < self._due_at:
            return []
        self._due_at = now + _REPEAT
        announced = []
        for other, message in safety_filter.park(self._pose, now):
            radius = message.radius + self._travel
            announced.append((other, message._replace(radius=radius, reach=radius)))
        return announced

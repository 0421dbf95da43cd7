"""One agent's copy of the fleet's clock, which is the largest of the agents' counts of periods."""

from __future__ import annotations

from collections.abc import Sequence

from robustcoord_ros.methods.tracking.mission.messages import Message
from robustcoord_ros.methods.tracking.mission.role import Role

_START_PERIODS = 50  # with four for each agent: the clock waits here until all have started
_GAP_PERIODS = 10  # a jump by more than these shows that the agent was not running


class FleetClock:
    """`synchronised` says that a neighbour has been heard since the agent started."""

    def __init__(self, role: Role, seconds: float) -> None:
        self.seconds = seconds
        self.synchronised = False
        self.jumped = False  # at the last tick
        self._role = role
        self._period = 0.0  # nothing has passed before the first tick

    def tick(self, messages: Sequence[Message], waiting: bool) -> None:
        """A clock that has not been set allows for a message's age."""
        role = self._role
        self.seconds = counted = self.seconds + self._period
        self._period = role.tracker.period
        if messages:
            age = 0.0 if self.synchronised else role.certificate.period
            self.seconds = max(counted, age + max(message.clock for message in messages))
            self.synchronised = True
        if waiting:
            latest = (_START_PERIODS + 4 * role.size) * role.settings.period
            self.seconds = min(self.seconds, latest)
        self.jumped = self.seconds - counted > _GAP_PERIODS * role.settings.period

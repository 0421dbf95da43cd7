"""Keeps simulated time from outrunning the fleet."""

from __future__ import annotations

import math
from collections.abc import Hashable

PATIENCE = 3.0  # real seconds for which time stands still for a stream that has fallen silent


class Pacing:
    """Time may go on while every stream of messages has been heard within its own interval.

    A stream counts from its first message. One that stays silent, as a held robot's commands do,
    is no longer waited for until it is heard again, so the fleet's own timeouts still run out.
    """

    def __init__(self) -> None:
        self._due: dict[Hashable, float] = {}
        self._waiting_since = math.inf

    @property
    def follows_anyone(self) -> bool:
        return bool(self._due)

    def hear(self, stream: Hashable, now: float, interval: float) -> None:
        """Both times are in simulated seconds."""
        self._due[stream] = now + interval - 1e-9

    def forget(self, stream: Hashable) -> None:
        self._due.pop(stream, None)

    def allows(self, now: float, real: float) -> bool:
        late = [stream for stream, due in self._due.items() if due <= now]
        self._waiting_since = min(self._waiting_since, real)
        if late and real - self._waiting_since < PATIENCE:
            return False
        for stream in late:
            del self._due[stream]
        self._waiting_since = math.inf
        return True

"""The time by a robot's own clock, for a driver that judges a command's age by its stamp."""

from __future__ import annotations

from collections import deque

_WINDOW = 1.0  # seconds of readings, of which the quickest shows the clock
_LATEST = 2.1e9  # seconds; a message's stamp overflows soon after


class DriverClock:
    """The clock has shown a reading's stamp by the time that it arrives. So this estimate is never
    ahead, and a command that carries it never passes for younger than it is. `now` is steady."""

    def __init__(self) -> None:
        self._stamp = 0.0
        self._leads: deque[tuple[float, float]] = deque()  # arrivals, and their stamps less those

    def take(self, stamp: float, now: float) -> None:
        """A stamp that is 0, or is no time at all, is not used."""
        if not 0 < stamp < _LATEST or stamp == self._stamp:
            return
        leads = self._leads
        if stamp < self._stamp:  # the clock has been set back
            leads.clear()
        self._stamp = stamp
        while leads and leads[-1][1] <= stamp - now:
            leads.pop()
        leads.append((now, stamp - now))
        while leads[0][0] < now - _WINDOW:
            leads.popleft()

    def time(self, now: float) -> float | None:
        """None until a reading has had a stamp."""
        return now + self._leads[0][1] if self._leads else None

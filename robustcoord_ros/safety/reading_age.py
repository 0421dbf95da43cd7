"""How old a stamped reading is, when the clock of its stamps need not be ours."""

from __future__ import annotations

import math

_OTHER_CLOCK = 1.0  # seconds: a first stamp that is farther from our time is not in our clock
_DRIFT = 1e-3  # the most by which another clock's pace may fall short of ours
_PROMPT = 0.02  # seconds: only a reading that is no later than this may show such a drift


class ReadingAge:
    """Takes the quickest reading so far to show the offset between the clocks.

    A longer delay therefore always gives a greater age. Stamps that are behind by up to a second
    may be honest, so all of that counts as age. With `sim_time`, our clock moves in ticks and
    may pause, so a stamp that is ahead of it shows no offset.
    """

    def __init__(self, sim_time: bool = False) -> None:
        self._sim_time = sim_time
        self.heard_at = -math.inf
        self.lateness = 0.0  # of the newest reading when it arrived
        self.offset: float | None = None  # our time less that of the stamps
        self._stamp = 0.0
        self._epoch = 0.0  # our time less `now`, which changes only when our clock is set

    @property
    def other_clock(self) -> bool:
        """If so, a delay that has been there from the first reading is not seen."""
        return abs(self.offset or 0.0) > _OTHER_CLOCK

    def age(self, now: float) -> float:
        return now - self.heard_at + self.lateness

    def take(self, stamp: float, lag: float, now: float) -> None:
        """`lag` is our ROS time less `stamp`, and `now` is steady. A stamp of 0 is not used."""
        self.lateness = 0.0
        if stamp:
            self.offset = self._offset(stamp, lag, now)
            self.lateness = max(lag - self.offset, 0.0)
            self._stamp = stamp
            self._epoch = stamp + lag - now
        self.heard_at = now

    def _offset(self, stamp: float, lag: float, now: float) -> float:
        offset = self.offset
        if self._sim_time and (offset == 0 or abs(lag) <= _OTHER_CLOCK):
            return 0.0
        step = stamp + lag - now - self._epoch
        if offset is not None and abs(step) > _OTHER_CLOCK:
            offset += step
        if offset is None or (abs(offset) > _OTHER_CLOCK and stamp < self._stamp - _OTHER_CLOCK):
            offset = lag  # a clock that is new, or was reset
        elif abs(offset) <= _OTHER_CLOCK and stamp < self._stamp:
            offset = 0.0  # a clock that was ahead has been set right
        elif lag - offset <= _PROMPT:
            offset += _DRIFT * (now - self.heard_at)
        offset = min(offset, lag)
        return offset if abs(offset) > _OTHER_CLOCK else min(offset, 0.0)

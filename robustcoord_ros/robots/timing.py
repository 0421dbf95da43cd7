"""How old a robot's newest pose is, and whether the clock of its stamps keeps pace with ours."""

from __future__ import annotations

import math

from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.safety.reading_age import ReadingAge

_PACE_WINDOW = 0.5  # seconds over which the stamps' pace is measured
_PACE_TOLERANCE = 0.2  # well above what the jitter of the quickest message in a window can cause
_LONGEST_DELAY = 60.0  # seconds: stamps that are older can only be in another clock
_STALE = 1.0  # seconds without one pose that is fresh enough, after which that is a fault
_STALE_SAMPLES = 15  # in that time at least, so that a stall of our own is not blamed on the driver


class Timing:
    """A pose may be `oldest` seconds old. One that arrives `timeout` late is a fault at once."""

    def __init__(self, topic: str, oldest: float, timeout: float, sim_time: bool = False) -> None:
        self._topic = topic
        self._oldest = min(oldest, timeout)
        self._timeout = timeout
        self._sim_time = sim_time
        self._age = ReadingAge(sim_time)
        self._window: tuple[float, float] | None = None  # its start, and the least lag in it
        self._before: tuple[float, float] | None = None
        self._stamp = 0.0
        self._stamps = 0
        self._paces: list[float] = []
        self._stale_since = math.inf
        self._stale_samples = 0
        self._stale: tuple[float, str] | None = None  # the lateness that was named, and the words

    @property
    def other_clock(self) -> bool:
        return self._age.other_clock

    @property
    def offset(self) -> float:
        return self._age.offset or 0.0

    @property
    def age_is_known(self) -> bool:
        return bool(self._stamp) and not self.other_clock

    @property
    def may_be_late(self) -> bool:
        """Whether what is taken for the offset of another clock may be a delay."""
        return self.other_clock and 0 < self.offset < _LONGEST_DELAY

    @property
    def lateness(self) -> float:
        """Of the newest pose on arrival. Stamps that have never advanced say nothing."""
        return 0.0 if self.other_clock and self._stamps < 2 else self._age.lateness

    def age(self, now: float) -> float:
        return now - self._age.heard_at + self.lateness

    def take(self, reading: Reading, now: float) -> None:
        self._age.take(reading.stamp, reading.lag, now)
        if reading.stamp == self._stamp:
            return
        self._stamp = reading.stamp
        self._stamps += 1
        start, least = self._window or (now, reading.lag)
        if now - start >= _PACE_WINDOW:
            if self._before:
                drift = (least - self._before[1]) / (start - self._before[0])
                self._paces = [*self._paces[-2:], 1 - drift]
            self._before = (start, least)
            start = now
            least = reading.lag
        self._window = start, min(least, reading.lag)

    def review(self, now: float, acted_on: float = 0.0) -> None:
        """Call once a period. `acted_on` is the pose's age when the last command came."""
        if now - self._age.heard_at > self._timeout:  # a silence has its own name
            return
        lateness = self.lateness
        if max(self.age(now), acted_on) <= self._oldest:
            self._stale_since = math.inf
            self._stale_samples = 0
            self._stale = None
            return
        self._stale_since = min(self._stale_since, now)
        self._stale_samples += 1
        lasting = now - self._stale_since > _STALE and self._stale_samples >= _STALE_SAMPLES
        unnamed = not self._stale or lateness > 2 * self._stale[0] + self._oldest
        if unnamed and (lasting or lateness > self._timeout):
            self._stale = lateness, self._staleness()

    @property
    def fault(self) -> str | None:
        if not self._sim_time and (pace := self.wrong_pace) is not None:
            return (
                f"the stamps on {self._topic} run {'slower' if pace < 1 else 'faster'} than real "
                "time, so the robot is held; with a simulator, set use_sim_time, and otherwise "
                "check the driver's clock and the network"
            )
        return self._stale[1] if self._stale else None

    def measuring(self, now: float) -> bool:
        """Whether the stamps are in another clock whose pace is not known yet."""
        if self._sim_time or not (self.other_clock and self._window):
            return False
        if now - self._window[0] > 2 * _PACE_WINDOW:
            return False  # stamps that stand still have no pace
        return len(self._paces) < 3 and all(abs(p - 1) > _PACE_TOLERANCE for p in self._paces)

    @property
    def wrong_pace(self) -> float | None:
        """The other clock's seconds in one of ours, if that has been far from 1 for some time."""
        if self.other_clock and len(self._paces) == 3:
            low, middle, high = sorted(self._paces)
            if high < 1 - _PACE_TOLERANCE or low > 1 + _PACE_TOLERANCE:
                return middle
        return None

    def _staleness(self) -> str:
        what = f"arrive {self.lateness:.2f} s late by their stamps"
        remedy = (
            "if the driver's clock is behind by that offset, synchronise it, and otherwise check "
            "the network and the computers' load"
        )
        if self.lateness < self._oldest / 2:
            what = "come too seldom"
            remedy = "publish them more often, or check this computer's load"
        elif self.other_clock:
            remedy = "check the network and the driver's clock; with a simulator, set use_sim_time"
        key = "design.delay" if self._oldest < self._timeout else "safety.command_timeout"
        return (
            f"the poses on {self._topic} {what}, and may be at most {self._oldest:.2f} s old (see "
            f"`{key}`), so the robot is held; {remedy}"
        )

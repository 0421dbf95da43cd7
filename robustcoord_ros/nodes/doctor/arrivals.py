"""How often a topic's readings come, how old they get, and in whose clock they are stamped."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from robustcoord_ros.nodes.doctor.finding import Finding, Level
from robustcoord_ros.robots.stopping import POSE_AGE

_WARM_UP = 0.3  # seconds in which readings may have waited for the connection
_MOSTLY_FRESH = 0.1  # the share of the time for which readings may be too old, with only a warning
_HEADROOM = 1.2  # of a suggested limit over the greatest age that was seen
_SAME_CLOCK = 0.05  # seconds


class Limits(NamedTuple):
    """What the scenario says of the age of a reading."""

    timeout: float  # `safety.command_timeout`
    delay: float | None  # `design.delay`, which the certificate assumes
    keeps_clear: bool = False

    @property
    def oldest(self) -> float:
        """Beyond this, the machine is sent zero."""
        filtered = POSE_AGE * (self.delay or 0.0) if self.keeps_clear else math.inf
        return min(filtered, self.timeout)

    def that_allow(self, age: float) -> dict[str, float]:
        """By its key, a value for each limit that this age is beyond."""
        needed = {
            "design.delay": (age / POSE_AGE if self.keeps_clear else age, self.delay),
            "safety.command_timeout": (age, self.timeout),
        }
        return {
            key: math.ceil(100 * _HEADROOM * least) / 100
            for key, (least, given) in needed.items()
            if given is not None and least > given
        }


class _Arrival(NamedTuple):
    time: float
    age: float  # as the adapter reckons it
    stamp: float
    lag: float  # our time less the stamp


class Arrivals:
    def __init__(self, topic: str, limits: Limits, sim_time: bool) -> None:
        self._sim_time = sim_time  # whose ticks make sound stamps seem ahead
        self._topic = topic
        self._limits = limits
        self._all: list[_Arrival] = []

    def __len__(self) -> int:
        return len(self._all)

    @property
    def span(self) -> float:
        """The seconds from the first reading to the newest."""
        return self._all[-1].time - self._all[0].time

    def take(self, now: float, age: float, stamp: float, lag: float) -> None:
        self._all.append(_Arrival(now, age, stamp, lag))

    def age_finding(self, now: float, fault: str | None = None) -> Finding:
        """`fault` is the adapter's own reason to hold, if it has one. It needs one reading."""
        limits = self._limits
        first = self._all[0]
        kept = [each for each in self._all if each.time >= first.time + _WARM_UP] or self._all
        ends = [each.time for each in kept[1:]] + [now]
        gaps = [end - each.time for each, end in zip(kept, ends, strict=True)]
        peaks = [each.age + gap for each, gap in zip(kept, gaps, strict=True)]
        over = [min(gap, peak - limits.oldest) for gap, peak in zip(gaps, peaks, strict=True)]
        span = max(sum(gaps), 1e-9)
        stale = sum(seconds for seconds in over if seconds > 0) / span
        rate = (len(kept) - 1) / max(kept[-1].time - kept[0].time, 1e-9)
        age = max(peaks)
        suggested = limits.that_allow(age)
        figures = {
            "rate": rate,
            "longest_gap": max(gaps),
            "age": age,
            "allowed_age": limits.oldest,
            "stale_share": stale,
            "suggested": suggested,
        }
        detail = (
            f"{self._topic} comes at {rate:.3g} Hz with gaps of up to {_ms(max(gaps))}, and gets "
            f"up to {_ms(age)} old; {_ms(limits.oldest)} is allowed"
        )
        level: Level = "warn" if suggested else "ok"
        if fault or stale > _MOSTLY_FRESH or sum(gap > limits.timeout for gap in gaps) > 1:
            level = "fail"
        if stale:
            detail += f", so a run would be held for {max(stale, 0.01):.0%} of the time"
        elif suggested:
            detail += f", but the certificate assumes {_ms(limits.delay or 0.0)}"
        if suggested:
            late = min(each.age for each in kept) > age / 2
            remedy = "check the clocks and the network" if late else "publish it more often"
            keys = " and ".join(f"`{key}: {value:g}`" for key, value in suggested.items())
            detail += f"; {remedy}, or set {keys}"
        elif fault:
            detail += f"; {fault}"
        return Finding("age", level, detail, self._topic, figures)

    def clock_finding(
        self, other_clock: bool, wrong_pace: float | None = None, may_be_late: bool = False
    ) -> Finding:
        """The arguments are the adapter's judgement."""
        stamps = f"the stamps on {self._topic}"
        unseen = "so a delay on the way cannot be seen"
        if not any(b.stamp != a.stamp for a, b in pairwise(self._all)):
            detail = f"{stamps} are missing or stand still, {unseen}; make the driver fill them in"
            return Finding("clock", "warn", detail, self._topic, {"offset": None, "pace": None})
        offset = min(each.lag for each in self._all if each.stamp)
        side = "behind" if offset > 0 else "ahead of"
        detail = f"{stamps} are {abs(offset):.3f} s {side} this clock on arrival"
        level: Level = "warn"
        if wrong_pace is not None:
            level = "fail"
            detail = (
                f"{stamps} run at {wrong_pace:.2f} times real time, so a run would be held; with a "
                "simulator, give --use-sim-time, and otherwise check the driver's clock"
            )
        elif may_be_late:
            detail += (
                ", which is taken for an offset; if it is a delay instead, a run is unsafe, so "
                "synchronise the clocks and check again"
            )
        elif other_clock or (offset < -_SAME_CLOCK and not self._sim_time):
            detail += f", which is taken for an offset, {unseen}; synchronise the clocks"
        elif offset > max(_SAME_CLOCK, self._limits.oldest / 2):
            detail += ", which counts as age; synchronise the clocks, or else check the network"
        else:
            level = "ok"
        return Finding("clock", level, detail, self._topic, {"offset": offset, "pace": wrong_pace})


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.0f} ms"

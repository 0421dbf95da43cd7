"""The units that a number may carry. A value is converted to seconds, radians and metres."""

from __future__ import annotations

import math
from dataclasses import dataclass

# A unit is a ratio, since 9 / 1000 is 0.009 and 9 * 0.001 is not.
Ratios = dict[str, tuple[float, float]]


def _named(*rows: tuple[str, float, float]) -> Ratios:
    return {name: (times, over) for names, times, over in rows for name in names.split()}


def _per_second(units: Ratios, *endings: str) -> Ratios:
    return {name + ending: ratio for name, ratio in units.items() for ending in endings}


_TIME = _named(
    ("s sec secs second seconds", 1, 1),
    ("ms msec millisecond milliseconds", 1, 1e3),
    ("us µs μs microsecond microseconds", 1, 1e6),
    ("min mins minute minutes", 60, 1),
    ("h hr hour hours", 3600, 1),
)
_RATE = _named(("Hz hz HZ hertz", 1, 1), ("kHz khz", 1e3, 1))
_ANGLE = _named(
    ("rad radian radians", 1, 1),
    ("mrad", 1, 1e3),
    ("deg degree degrees ° º", math.pi, 180),
    ("rev turn turns", math.tau, 1),
)
_LENGTH = _named(("m metre metres meter meters", 1, 1), ("cm", 1, 100), ("mm", 1, 1e3))
_TURN_RATE = _per_second(_ANGLE, "/s", "/sec") | _named(("rpm RPM", math.pi, 30))
_SPEED = _per_second(_LENGTH, "/s", "/sec")
_TWICE = ("/s^2", "/s²", "/s2", "/s/s")


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a key measures. With `inverse`, a rate stands for the time of one cycle."""

    name: str
    units: Ratios
    inverse: bool = False

    def convert(self, value: float, unit: str) -> float:
        if self.inverse and unit in _RATE:
            return 1 / (value * _RATE[unit][0])
        times, over = self.units[unit]
        return value * times / over

    def __contains__(self, unit: str) -> bool:
        return unit in self.units or (self.inverse and unit in _RATE)


PLAIN = Quantity("a plain number", {})
TIME = Quantity("a time, such as 10 ms, 2 s or 1 min", _TIME)
PERIOD = Quantity("a time or a rate, such as 10 ms or 100 Hz", _TIME, inverse=True)
ANGLE = Quantity("an angle, such as 90 deg or 1.5 rad", _ANGLE)
LENGTH = Quantity("a length, such as 0.2 m or 20 cm", _LENGTH)
SPEED = Quantity("a speed, such as 0.2 m/s", _SPEED)
ACCELERATION = Quantity("an acceleration, such as 2 m/s^2", _per_second(_LENGTH, *_TWICE))
TURN_RATE = Quantity("a turn rate, such as 2 rad/s, 90 deg/s or 30 rpm", _TURN_RATE)
TURN_ACCELERATION = Quantity("a value such as 2 rad/s^2", _per_second(_ANGLE, *_TWICE))
FREQUENCY = Quantity(
    "a frequency, such as 2 rad/s or 0.5 Hz",
    _TURN_RATE | {name: (math.tau * times, over) for name, (times, over) in _RATE.items()},
)
DECAY_RATE = Quantity("a rate of decay, such as 0.5/s", _named(("/s 1/s", 1, 1), ("/min", 1, 60)))
SHARE = Quantity("a share, such as 0.3 or 30 %", _named(("% percent", 1, 100)))
SIGNAL = Quantity(
    "a plain number in the model's units, an angle, a length or a speed",
    _ANGLE | _LENGTH | _TURN_RATE | _SPEED,
)
POSE = Quantity("lengths and then an angle", _ANGLE | _LENGTH)
GOAL = Quantity("lengths, and perhaps then an angle", _ANGLE | _LENGTH)

UNITS = {
    unit
    for quantity in (TIME, SIGNAL, ACCELERATION, TURN_ACCELERATION, FREQUENCY, DECAY_RATE, SHARE)
    for unit in quantity.units
}

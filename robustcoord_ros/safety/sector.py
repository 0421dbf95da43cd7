"""Whether an actuator is still inside the sector that was certified."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import Plant

STRIKES = 3  # samples in a row, so that one glitch of a sensor raises no alarm
ROUNDING = 1e-6  # relative; boards send single-precision numbers
_MEMORY = 1.0  # seconds for which a breach is remembered


class Sector:
    """The test α u − d ≤ φ ≤ β u + d, d being the actuator's additive bound.

    It sees the gain from the origin. It cannot see the local slope of a curve that may also move
    in time; `robustcoord probe` measures that. Beyond a declared saturation the sector says
    nothing, and that is reported as saturation instead.
    """

    def __init__(self, plant: Plant, actuator: Actuator) -> None:
        self._centre = (plant.alpha + plant.beta) / 2
        self._radius = (plant.beta - plant.alpha) / 2 + ROUNDING * plant.beta
        self._additive = actuator.additive + 1e-12
        self._limit = actuator.limit
        self._lag = plant.lag
        self._dead_time = plant.dead_time[1]

    def excludes(self, u: Any, applied: Any) -> Any:
        """Whether the input applied for the command u is outside, for numbers or for arrays."""
        allowed = self._radius * abs(u) + self._additive
        return (abs(applied - self._centre * u) > allowed) & (abs(u) <= self._limit)

    def excludes_series(self, u: Array, applied: Array, period: float) -> Array:
        """The same for (samples, channels), one period apart, allowing for lag and dead time."""
        if not (self._lag or self._dead_time):
            return np.asarray(self.excludes(u, applied))
        outside = np.zeros(u.shape, dtype=bool)
        for channel in range(u.shape[1]):
            excludes = self.channel_test(period)
            pairs = zip(u[:, channel].tolist(), applied[:, channel].tolist(), strict=True)
            outside[:, channel] = [excludes(*pair) for pair in pairs]
        return outside

    def channel_test(self, period: float) -> Callable[[float, float], bool]:
        """`excludes` for one channel's successive samples, from an input of zero.

        Behind a lag the input is a mean of earlier values of φ. So the interval that holds it
        widens at once, and narrows no faster than the longest lag. A command may have come at the
        very end of a period, so the one before it counts too. So do all those of the dead time,
        since the input may be measured before it or behind it.
        """
        if not (self._lag or self._dead_time):
            return self.excludes
        memory = math.exp(-period / self._lag) if self._lag else 0.0
        span = 1 + math.ceil(self._dead_time / period)
        least_of, most_of = _Least(span), _Least(span)
        low = high = 0.0

        def excludes(u: float, applied: float) -> bool:
            nonlocal low, high
            if math.isnan(u):
                return False
            allowed = self._radius * abs(u) + self._additive
            given = self._centre * u
            least, most = given - allowed, given + allowed
            if abs(u) > self._limit:
                least, most = min(least, -self._additive), max(most, self._additive)
            floor, ceiling = least_of.take(least), -most_of.take(-most)
            # A sample that is the mean over the period is judged by the interval at its start.
            before_low, before_high = min(low, floor), max(high, ceiling)
            low = floor + memory * (before_low - floor)
            high = ceiling + memory * (before_high - ceiling)
            return applied < before_low or applied > before_high

        return excludes


class _Least:
    """The least of a value and the `span` before it. Before the first they were zero."""

    def __init__(self, span: int) -> None:
        self._span = span
        self._count = 0
        self._rising = deque([(0, 0.0)])  # those that may yet be the least, with their counts

    def take(self, value: float) -> float:
        rising = self._rising
        self._count += 1
        while rising and rising[-1][1] >= value:
            rising.pop()
        rising.append((self._count, value))
        if rising[0][0] < self._count - self._span:
            rising.popleft()
        return rising[0][1]


class SectorMonitor:
    """Applies the test to a running plant's samples."""

    def __init__(self, plant: Plant, actuator: Actuator, period: float) -> None:
        self._sector = plant.sector
        self._period = period
        test = Sector(plant, actuator)
        self._channels = [test.channel_test(period) for _ in range(plant.m)]
        self._observed_at = -math.inf
        self._strikes = 0
        self._breached_at = -math.inf
        self.inside: bool | None = None
        self.breach = ""

    def observe(self, commanded: Iterable[float], applied: Iterable[float], now: float) -> None:
        samples = list(zip(self._channels, commanded, applied, strict=True))
        if now - self._observed_at > 2.5 * self._period:  # the input may have been zero meanwhile
            for excludes in self._channels:
                excludes(0.0, 0.0)
        self._observed_at = now
        outside = [
            (channel, u, output)
            for channel, (excludes, u, output) in enumerate(samples, 1)
            if excludes(u, output) or math.isnan(output)
        ]
        self._strikes = self._strikes + 1 if outside else 0
        if self._strikes >= STRIKES:
            channel, u, output = outside[0]
            self._breached_at = now
            self.breach = (
                f"channel {channel} applied {output:.4g} for a command of {u:.4g}, "
                f"outside the certified sector [{self._sector[0]:g}, {self._sector[1]:g}]"
            )
        self.inside = now - self._breached_at > _MEMORY

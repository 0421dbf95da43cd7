"""Whether an actuator is still inside the sector that was certified."""

from __future__ import annotations

import math
from collections.abc import Iterable

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.plant import Plant

_STRIKES = 3  # samples in a row, so that one glitch of a sensor raises no alarm
_MEMORY = 1.0  # seconds for which a breach is remembered
_ROUNDING = 1e-6  # boards send single-precision numbers


class SectorMonitor:
    """Checks α u − d ≤ φ ≤ β u + d on each channel, d being the actuator's additive bound.

    This sees the gain from the origin. It cannot see the local slope of a curve that may also
    move in time; `robustcoord probe` measures that.
    """

    def __init__(self, plant: Plant, actuator: Actuator) -> None:
        self._sector = plant.sector
        self._centre = (plant.alpha + plant.beta) / 2
        self._radius = (plant.beta - plant.alpha) / 2 + _ROUNDING * plant.beta
        self._additive = actuator.additive + 1e-12
        self._strikes = 0
        self._breached_at = -math.inf
        self.inside: bool | None = None
        self.breach = ""

    def observe(self, commanded: Iterable[float], applied: Iterable[float], now: float) -> None:
        for channel, (u, output) in enumerate(zip(commanded, applied, strict=True), 1):
            if not abs(output - self._centre * u) <= self._radius * abs(u) + self._additive:
                self._strikes += 1
                if self._strikes >= _STRIKES:
                    self._breached_at = now
                    self.breach = (
                        f"channel {channel} applied {output:.4g} for a command of {u:.4g}, "
                        f"outside the certified sector [{self._sector[0]:g}, {self._sector[1]:g}]"
                    )
                break
        else:
            self._strikes = 0
        self.inside = now - self._breached_at > _MEMORY

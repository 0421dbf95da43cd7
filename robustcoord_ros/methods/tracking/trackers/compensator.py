"""A bounded term on top of a linear tracker, against friction, gravity and a load.

The proof knows nothing of it but its `limit`, so every other number only decides how well it works.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.effects import Gravity

_NOISE_MEMORY = 0.05  # the weight of one sample in the estimate of the sensor's noise
_NOISE_PEAK = 4.0  # the span of uniform noise, over the mean size of its reversals


@dataclass(frozen=True, eq=False)
class Compensator:
    """It adds three parts, and clips their sum to ±`limit`.

    - The weight of an arm at the reading.
    - While the machine moves, a disturbance observer: `gain` times the tracker's innovation is
      taken from it in each period.
    - While the machine sticks further than `band` from its reference, short pulses whose height
      grows by `ramp` in each period. A steady push would still be acting when the machine has
      broken away, and would carry it too far.

    The machine sticks once its reading has stayed within `still` for `wait` periods.
    """

    limit: float
    gravity: Gravity | None
    gain: float
    ramp: float
    band: float
    still: float
    wait: int

    @property
    def numbers(self) -> list[Array]:
        own = [self.limit, self.gain, self.ramp, self.band, self.still, self.wait]
        return [np.array([*own, *(astuple(self.gravity) if self.gravity else ())])]


class CompensatorRows:
    """For any number of machines. Every array has a row for each, and one column."""

    def __init__(self, compensator: Compensator, noise: float, rows: int) -> None:
        """`noise` is the declared bound. It is often far above the true one, which is estimated."""
        self._own = compensator
        self._most_noise = 2 * noise
        weight = compensator.gravity.amplitude if compensator.gravity else 0.0
        self._most_load = max(compensator.limit - weight, 0.0)
        self._memory = np.zeros((6, rows, 1))
        self._load, self._anchor, self._periods, self._last, self._change, self._noise = (
            self._memory
        )

    def start(self, readings: Array, rows: Any) -> Array:
        self._memory[:, rows] = 0
        self._anchor[rows] = self._last[rows] = readings
        return self._clipped(readings, 0 * readings)

    def step(self, readings: Array, errors: Array, innovations: Array) -> Array:
        """`errors` are the references less the readings."""
        own, noise = self._own, self._noise_span(readings)
        moved = abs(readings - self._anchor) > np.maximum(own.still, noise)
        self._anchor[moved] = readings[moved]
        outside = abs(errors) > np.maximum(own.band, noise / 2)
        periods = np.where(moved, 0, self._periods + 1)
        self._periods[:] = np.where(outside, periods, np.minimum(periods, own.wait))
        stuck_for = np.maximum(self._periods - own.wait + 1, 0)
        load = self._load + own.gain * innovations * (stuck_for == 0)
        self._load[:] = np.clip(load, -self._most_load, self._most_load)
        width = max(own.wait // 2, 1)
        pulsing = outside & ((stuck_for - 1) % (width + own.wait) < width)
        pulse = own.ramp * stuck_for * pulsing * np.sign(errors)
        return self._clipped(readings, pulse - self._load)

    def _noise_span(self, readings: Array) -> Array:
        change = readings - self._last
        reversal = np.minimum(abs(change), abs(self._change)) * (change * self._change < 0)
        self._noise += _NOISE_MEMORY * (reversal - self._noise)
        self._last[:], self._change[:] = readings, change
        return np.minimum(_NOISE_PEAK * self._noise, self._most_noise)

    def _clipped(self, readings: Array, others: Array) -> Array:
        own = self._own
        total = others + own.gravity.at(readings) if own.gravity else others
        return np.clip(np.nan_to_num(total), -own.limit, own.limit)

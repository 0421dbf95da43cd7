"""The guard `range`."""

from __future__ import annotations

from collections import deque

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.estimate import Estimator
from robustcoord_ros.safety.linear_view import LinearView
from robustcoord_ros.safety.trip import Trip

_STRIKES = 2  # samples in a row, so that one glitch of a sensor stops nothing
_LEEWAY = 0.02  # of the range's width, or of the travel if that is all that is finite


class RangeGuard:
    """Trips when the output is outside its range by more than the sensor's error and the play.

    After `rearm`, an output that is outside may come back, but go no further out.
    """

    def __init__(self, machine: Machine, period: float, latency: float, travel: float) -> None:
        self._machine = machine
        box = machine.output_range
        self._view = LinearView(machine)
        self._error = self._view.output_error
        width = box.high - box.low
        self._leeway = _LEEWAY * np.where(width < np.inf, width, travel) + 2 * self._error
        self._estimator = None
        if not machine.measures_output:
            self._estimator = Estimator(machine, period, latency, machine.plant.C)
        self._recent: deque[tuple[Array, Array]] = deque(
            maxlen=self._estimator.length if self._estimator else 0
        )
        self._granted: Array | float | None = 0.0  # how far outside each output may be
        self._strikes: Array | int = 0

    def rearm(self) -> None:
        self._granted = None
        self._strikes = 0

    def restart(self) -> None:
        self._recent.clear()

    def observe(self, readings: Array, inputs: Array) -> Trip | None:
        box = self._machine.output_range
        error = self._error
        if self._estimator is None:
            y = readings @ self._machine.output_map.T
        else:
            self._recent.append((readings.copy(), inputs.copy()))
            if len(self._recent) < self._estimator.length or not self._estimator.usable:
                return None
            z, u = (np.stack(part, axis=1) for part in zip(*self._recent, strict=True))
            y, error = self._estimator.estimate(z, u, self._view.error)
            error = error + self._machine.plant.backlash
        beyond = np.maximum(y - box.high, box.low - y) - error
        if self._granted is None:
            self._granted = np.where(beyond > -self._leeway, np.inf, 0.0)
        if isinstance(self._granted, np.ndarray):
            self._granted = np.clip(beyond + self._leeway, 0.0, self._granted)
        outside = beyond > self._granted
        if not outside.any():
            self._strikes = 0
            return None
        self._strikes = (self._strikes + 1) * outside
        for row, entry in np.argwhere(self._strikes >= _STRIKES)[:1].tolist():
            name = f"output {entry + 1}" if y.shape[1] > 1 else "the output"
            sentence = (
                f"{name} is {y[row, entry]:.4g}, outside its range [{box.low[entry]:g}, "
                f"{box.high[entry]:g}]; check the machine, and move the optimum or widen `range`"
            )
            return Trip("range", sentence, row)
        return None

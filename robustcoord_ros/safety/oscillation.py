"""The guard `oscillation`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.reference import ReferenceSpan
from robustcoord_ros.safety.trip import Trip

_SWINGS = 6  # in a row, each from one turning point to the next
_FADING = 0.7  # a swing below this share of the row's largest begins a new row
_IRREGULAR = 4  # so does one that takes this many times as long as the last, or as short
_TURN = 0.05  # of the travel: the signal must come back this far for a turning point to count
_LARGE = 0.5  # of the travel: smaller swings are no danger yet
_STEPS = 8  # of the sensor: smaller swings may be its own flicker
_FIRST = 8  # samples, whose span is the most that noise can be when the run has no scale

_REMEDY = (
    "the model leaves something out, such as a lag or a delay; declare it with plant.lag, "
    "plant.dead_time or design.delay, and certify again"
)


def certified_bound(certificate: Any, seconds: float) -> float:
    """The bound on the error this long after the start, as far as a certificate gives one."""
    if certificate is None or not certificate.certified:
        return 0.0
    envelope = certificate.envelope(seconds, delayed=True)
    return float(certificate.delay_epsilon or 0.0 if envelope is None else envelope)


class OscillationGuard:
    """Trips on swings that keep growing, or that keep driving the input into its limit.

    The signals are (rows, outputs). Swings that the certificate allows never count: `bound()` is
    its bound on the error at this moment, and `steady()` that at the end.

    With a reference, the swings are those of the error, and one that the reference explains begins
    a new row. Signals that are not the outputs have no error, so any clear motion explains theirs.
    """

    def __init__(
        self,
        growth: float,
        travel: Array,
        error: Array,
        bound: Callable[[], float],
        steady: Callable[[], float],
        are_outputs: bool = True,
    ) -> None:
        self._are_outputs = are_outputs
        self._error = error
        self._growth = growth
        self._bound = bound
        self._steady = steady
        self.set_travel(travel)
        self.restart()

    def set_travel(self, travel: Array) -> None:
        self._turn = np.maximum(_TURN * travel, 2 * self._error)
        self._large = np.maximum(_LARGE * travel, 4 * self._error)

    def restart(self) -> None:
        self._samples = 0
        self._span: ReferenceSpan | None = None

    def observe(
        self,
        y: Array,
        saturated: Array | None,
        step: Callable[[], Array],
        reference: Array | None = None,
    ) -> Trip | None:
        """`saturated` is true for the rows whose input is at a limit. `step()` is the sensor's."""
        if reference is not None:
            if self._span is None:
                self._samples = 0
                self._span = ReferenceSpan(reference, y.shape[1])
            else:
                self._span.observe(reference)
        signal = y - reference if reference is not None and self._are_outputs else y
        self._samples += 1
        if self._samples == 1:
            self._start = y.copy()
            self._begin(signal)
        if self._samples <= _FIRST:
            np.maximum(self._noise, 2 * abs(y - self._start), out=self._noise)
        if saturated is not None:
            self._limited |= saturated[:, None]
        # Each signal is flipped so that it is on its way up.
        height = signal * self._direction
        np.maximum(self._top, height, out=self._top)
        turned = self._top - height > self._turn
        return self._count(turned, height, step) if turned.any() else None

    def _begin(self, y: Array) -> None:
        self._top = y.copy()
        self._bottom = y.copy()
        self._direction = np.ones(y.shape)
        self._noise, self._first, self._largest = np.zeros((3, *y.shape))
        self._swings, self._limited_swings = np.zeros((2, *y.shape), dtype=int)
        self._turned_at, self._took = np.zeros((2, *y.shape), dtype=int)
        self._limited = np.zeros(y.shape, dtype=bool)

    def _count(self, turned: Array, height: Array, step: Callable[[], Array]) -> Trip | None:
        swing = self._top - self._bottom
        took = self._samples - self._turned_at
        irregular = np.maximum(took, self._took) > _IRREGULAR * np.minimum(took, self._took)
        anew = turned & ((swing < _FADING * self._largest) | (self._first == 0) | irregular)
        if self._span:
            asked = self._span.asked(turned, took)
            anew |= turned & (asked >= (swing if self._are_outputs else self._turn))
        self._turned_at[turned] = self._samples
        self._took[turned] = took[turned]
        self._first[anew] = swing[anew]
        self._largest[anew] = self._swings[anew] = self._limited_swings[anew] = 0
        self._largest[turned] = np.maximum(self._largest, swing)[turned]
        self._swings += turned
        self._limited_swings[turned] = ((self._limited_swings + 1) * self._limited)[turned]
        self._limited[turned] = False
        self._bottom[turned] = -self._top[turned]
        self._top[turned] = -height[turned]
        self._direction[turned] *= -1

        suspect = turned & (self._swings >= _SWINGS)
        if not suspect.any():
            return None
        suspect &= swing > np.maximum(_STEPS * step(), 2 * self._steady())
        large = swing > np.maximum(self._large, 2 * self._noise)
        growing = suspect & large & (swing >= self._growth * self._first)
        if growing.any():
            growing &= swing > 2 * self._bound()
        for found, how in (
            (growing, "a growing amplitude"),
            (suspect & (self._limited_swings >= _SWINGS), "the input at its limit in every swing"),
        ):
            for row, entry in np.argwhere(found)[:1].tolist():
                size = f"{swing[row, entry]:.3g} from peak to peak"
                sentence = f"the output oscillates by {size}, with {how}, so {_REMEDY}"
                return Trip("oscillation", sentence, row)
        return None

"""How much of an output's motion its reference asks for."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.arrays import Array

# An output that answers a swing of its reference with twice that swing, and in the opposite phase,
# is off by three times the swing.
_MOST_ERROR = 3.0


class ReferenceSpan:
    """The extremes of each row's reference, and of its speed, during each signal's last two swings.

    There are (rows, signals) of them, since each signal turns at its own times.
    """

    def __init__(self, reference: Array, signals: int) -> None:
        rows, p = reference.shape
        self._last = reference.copy()
        # The values and the speeds, and then their negatives, so that one maximum finds both ends.
        self._now, self._before = np.full((2, rows, signals, 4 * p), -np.inf)
        self.observe(reference)

    def observe(self, reference: Array) -> None:
        speed = reference - self._last
        self._last = reference.copy()
        both = np.hstack([reference, speed, -reference, -speed])
        np.maximum(self._now, both[:, None], out=self._now)

    def asked(self, turned: Array, samples: Array) -> Array:
        """The largest swing of the error that the reference explains, if that took these samples.

        A reference at a steady speed explains none. Signals that have `turned` begin a new swing.
        """
        high, low = np.split(np.maximum(self._now, self._before), 2, axis=-1)
        distance, bend = (part.max(axis=-1) for part in np.split(high + low, 2, axis=-1))
        self._before[turned] = self._now[turned]
        self._now[turned] = -np.inf
        # For a sinusoid, the second is π times its swing.
        return np.asarray(np.minimum(_MOST_ERROR * distance, bend * samples))

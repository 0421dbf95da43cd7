"""Runs a proved linear tracker and its governor, for any number of agents at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.proof import LinearTracker, first_reference
from robustcoord_ros.methods.tracking.reference import Stepper
from robustcoord_ros.methods.tracking.trackers.compensator import CompensatorRows
from robustcoord_ros.model.arrays import Array


class TrackerRows:
    """While no limit acts, a whole step is one product with a matrix.

    A controller spends its time on calls and not on arithmetic, so that product also gives the
    slack of every limit. A row of its argument is (state, reference, the governor's point, reading,
    target, 1). A row of its result is the next of the first three, then (input, estimate,
    innovation, slacks). The state and the input are measured from the operating point.
    """

    def __init__(self, tracker: LinearTracker, rows: int) -> None:
        matrices = tracker.loop.tracker
        known = tracker.assumptions
        S = known.sensor_matrix
        self.readings = len(S)
        self._known = known
        self._limits = tracker.loop.plant.limits
        self._governor = Stepper(tracker.governor, tracker.gains, tracker.period)
        self._clipping = matrices.clipping.T.copy()
        self._rest, self._past = matrices.rest.T, matrices.past
        self._before_start = np.tile(-known.input_origin, tracker.loop.plant.in_flight)
        self._first = first_reference(known, tracker.gains).T
        self._compensator = tracker.compensator and CompensatorRows(
            tracker.compensator, float(known.noise[0]), rows
        )

        m, p = tracker.gains.M.shape
        kept = matrices.order + 2 * p
        cuts = np.cumsum([matrices.order, p, p, self.readings, p])
        state, reference, governed, reading, target, one = np.split(np.eye(cuts[-1] + 1), cuts)
        origin = np.outer(known.output_origin, one)
        reading = reading - np.outer(S @ known.origin, one)
        smoothed = target + tracker.gains.smoothing * (reference - target)
        seen = np.vstack([state, reading, smoothed - origin])
        command = matrices.command @ seen
        ends = np.r_[self._limits.high, -self._limits.low]
        finite = np.isfinite(ends)
        input_slack = ends[finite, None] * one - np.vstack([command, -command])[finite]
        estimate = matrices.estimate @ seen + origin
        innovation = reading - S @ state[: S.shape[1]] if self._compensator else reading[:0]
        outputs = [matrices.update @ seen, smoothed, target, command, estimate, innovation]
        governor_slack = self._governor.slack((governed - origin).T, (target - origin).T, one.T)
        self._matrix = np.vstack([*outputs, input_slack, governor_slack.T]).T.copy()

        self._work = np.ones((rows, len(self._matrix))) * one
        self._memory = self._work[:, :kept]
        parts = np.hsplit(self._work, cuts)
        self.state, self.reference, self.governed, self._reading, self._target, _ = parts
        self._result = np.zeros((rows, self._matrix.shape[1]))
        parts = np.hsplit(self._result, np.cumsum([kept, m, p, len(innovation)]))
        self._next, self.inputs, self.estimate, self._innovation, self._slack = parts
        self._adds = bool(self._compensator or known.input_origin.any())
        self.clipped = False

    def start(self, readings: Array, rows: Any = slice(None)) -> None:
        """Take the plant to be at rest where it is seen, with no input sent yet."""
        known = self._known
        reference = (readings - known.sensor_matrix @ known.origin) @ self._first
        self._reading[rows] = readings
        self.state[rows] = reference @ self._rest
        self.state[rows, self._past] = self._before_start
        reference = reference + known.output_origin
        self.reference[rows] = self.governed[rows] = self._target[rows] = reference
        self._result[rows] = self._work[rows] @ self._matrix
        self.clipped = False
        self._clip(rows)
        self._memory[rows] = self._next[rows]
        if self._adds:
            self._add(self._compensator.start(readings, rows) if self._compensator else 0.0, rows)

    def step(self, readings: Array, targets: Array) -> None:
        """Move the reference one step towards the targets, and compute the input."""
        self._reading[:] = readings
        self._target[:] = targets
        np.dot(self._work, self._matrix, out=self._result)
        self.clipped = False
        if np.count_nonzero(self._slack < 0):  # far cheaper than `any` on a few numbers
            origin = self._known.output_origin
            self._target[:] = origin + self._governor(self.governed - origin, targets - origin)
            np.dot(self._work, self._matrix, out=self._result)
            self._clip(slice(None))
        self._memory[:] = self._next
        if self._compensator:
            errors = self.reference - readings
            self._add(self._compensator.step(readings, errors, self._innovation), slice(None))
        elif self._adds:
            self._add(0.0, slice(None))

    def _clip(self, rows: Any) -> None:
        inputs = self._limits.clip(self.inputs[rows])
        excess = inputs - self.inputs[rows]
        if np.count_nonzero(excess):
            self.clipped = True
            self.inputs[rows] = inputs
            self._next[rows, : len(self._clipping.T)] += excess.dot(self._clipping)

    def _add(self, compensation: Array | float, rows: Any) -> None:
        """Make the command an input. The tracker's own state knows nothing of what is added."""
        known = self._known
        inside = known.input_limits.clip(self.inputs[rows] + compensation)
        self.inputs[rows] = inside + known.input_origin

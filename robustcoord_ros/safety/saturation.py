"""The guard `saturation`."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.actuators import Actuator, Saturation
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box, Machine
from robustcoord_ros.safety.linear_view import LinearView
from robustcoord_ros.safety.readings import watched_outputs
from robustcoord_ros.safety.sector import ROUNDING
from robustcoord_ros.safety.trip import Trip

_FEWEST = 16  # samples in an interval
_LASTING = 0.25  # of an interval at one limit; a controller that avoids wind-up keeps leaving it
_PROGRESS = 0.02  # of the model's response to the limit over an interval
_CLEAR = 8  # times the sensor's error, which that response should be
_DOUBLINGS = 8  # of the interval, at most, until it is


def saturation_levels(actuator: Actuator, m: int) -> Array:
    """The command beyond which each channel of a declared actuator gives no more."""
    base = getattr(actuator, "base", None)
    inner = np.full(m, np.inf) if base is None else saturation_levels(base, m)
    return np.minimum(inner, actuator.level) if isinstance(actuator, Saturation) else inner


class Limits:
    """Where a machine's inputs saturate. A limit of zero is left out: that input is simply off."""

    def __init__(self, machine: Machine) -> None:
        levels = saturation_levels(machine.actuator, machine.plant.m)
        box = machine.input_limits
        low, high = np.maximum(box.low, -levels), np.minimum(box.high, levels)
        self.ends = Box(np.where(low < 0, low, -np.inf), np.where(high > 0, high, np.inf))
        self._low, self._high = (1 - ROUNDING) * self.ends.low, (1 - ROUNDING) * self.ends.high

    def side(self, u: Array) -> Array:
        """1 at the upper limit, −1 at the lower, and otherwise 0."""
        return (u >= self._high).astype(float) - (u <= self._low)


class SaturationGuard:
    """Trips when an input stays at a limit for two intervals, and the output does not yield.

    It yields if it moves the way that the input pushes it, or at least slows down in the other
    direction. An interval is `seconds`, or more for a plant that needs longer to respond, and
    the dead time on top. An output that goes back and forth with its reference yields too.
    """

    def __init__(self, machine: Machine, limits: Limits, seconds: float, spacing: float) -> None:
        plant = machine.plant
        T = watched_outputs(machine)
        poles = np.linalg.eigvals(plant.A).real
        settling = 1 / abs(poles[poles < -1e-7 * max(abs(plant.A).max(), 1e-100)])
        seconds = max(seconds, _FEWEST * spacing, settling.max(initial=0.0) + plant.lag)
        # An unstable plant's response is taken before it outgrows every real motion.
        horizon = 1 / poles.max() if poles.max() > 0 else math.inf
        reach = np.where(limits.ends.radius < np.inf, limits.ends.radius, 0.0)
        error = np.linalg.norm(abs(T) @ LinearView(machine).error)
        for _ in range(_DOUBLINGS):
            response = T @ machine.sensor.matrix @ plant.discretise(min(seconds, horizon))[1]
            self._push = plant.alpha * (response * reach).T
            if np.linalg.norm(self._push) >= _CLEAR * error or seconds >= horizon:
                break
            seconds *= 2
        self._error = error
        self._length = math.ceil((seconds + plant.dead_time[1]) / spacing)
        self._seconds = self._length * spacing
        self.restart()

    def restart(self) -> None:
        self._samples = 0
        self._sum: Array | float = 0.0
        self._sides: Array | float = 0.0
        self._past: list[tuple[Array, Array]] = []  # each interval's mean output, and its limits
        self._extremes: list[Array] = []  # in each interval: of the output, and of its reference

    def observe(self, y: Array, side: Array, reference: Array | None = None) -> Trip | None:
        if reference is not None:
            self._note_extremes(np.hstack([y, reference]))
        self._sum = self._sum + y
        self._sides = self._sides + side
        self._samples += 1
        if self._samples < self._length:
            return None
        sides = np.asarray(self._sides) / self._length
        lasting = np.sign(sides) * (abs(sides) >= _LASTING)
        self._past = [*self._past[-2:], (np.asarray(self._sum) / self._length, lasting)]
        self._samples = 0
        self._sum = 0.0
        self._sides = 0.0
        if len(self._past) < 3:
            return None
        (first, _), (second, before), (third, _) = self._past
        held = lasting * (lasting == before)
        push = held @ self._push
        needed = _PROGRESS * (push * push).sum(axis=1)
        moved, earlier = ((b - a) * push for a, b in ((second, third), (first, second)))
        progress = np.maximum(moved.sum(axis=1), (moved - earlier).sum(axis=1))
        if self._extremes:
            followed = self._followed(y.shape[1]) * np.linalg.norm(push, axis=1)
            progress = np.maximum(progress, followed)
        for row in np.flatnonzero((needed > 0) & ~(progress > needed))[:1].tolist():
            name = f"input {abs(held[row]).argmax() + 1}" if side.shape[1] > 1 else "the input"
            sentence = (
                f"{name} has been at its limit for {2 * self._seconds:.3g} s without progress; "
                "free the machine if it is blocked, ask for a point that the limit can hold, or "
                "raise input_limit if the actuator can give more"
            )
            return Trip("saturation", sentence, row)
        return None

    def _note_extremes(self, values: Array) -> None:
        both = np.array([values, -values])
        if self._samples and self._extremes:
            np.maximum(self._extremes[-1], both, out=self._extremes[-1])
        else:
            self._extremes = [*self._extremes[-1:], both]

    def _followed(self, outputs: int) -> Array:
        """How far each output has moved in the last interval, up to its reference's motion."""
        moved = self._extremes[-1].sum(axis=0)[:, :outputs].max(axis=1) - 2 * self._error
        asked = np.max(self._extremes, axis=0).sum(axis=0)[:, outputs:].max(axis=1)
        return np.asarray(np.minimum(moved, asked))

"""The slow manoeuvres whose end is proved. Each yields the channels to send, or None to stand."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.routes.precision import AT_REST, Precision
from robustcoord_ros.robots.stopping import Stopping

Manoeuvre = Iterator[Array | None]
_TURN_SHARES = (1.0, 0.7, 0.45)


class Creep:
    """Set `pose` before each step of a manoeuvre. It may be given zero in place of any command."""

    def __init__(self, precision: Precision, stopping: Stopping) -> None:
        self._precision = precision
        self._stopping = stopping
        self.pose: tuple[float, ...] = ()

    def rest(self, travel: float = AT_REST) -> Manoeuvre:
        """Until no channel can travel farther than this."""
        while self._stopping.travel().max() > travel:
            yield None

    def to(self, target: Array) -> Manoeuvre:
        """From rest to rest, which ends within `Precision.miss` of the target."""
        yield from self.rest()
        if self._precision.base.holonomic:
            yield from self._slide(target)
        else:
            yield from self._turn_and_drive(target)
        yield from self.rest()

    def turn(self, heading: float) -> Manoeuvre:
        """On the spot. From rest, it comes to rest within `Precision.heading_tolerance`."""
        precision = self._precision
        arm = precision.base.look_ahead
        sign = math.copysign(1.0, math.remainder(heading - self.pose[-1], math.tau))
        half = precision.creep_angle / 2
        while (left := _angle_left(sign * (heading - self.pose[-1]))) > half:
            fastest = precision.speed_for(arm * left, 1)
            rates = [max(share * fastest, precision.creep_turn) for share in _TURN_SHARES]
            commands = (np.array([0.0, sign * rate]) for rate in (*rates, precision.creep_turn))
            room = arm * (left + half)
            side = int(sign < 0)
            yield next((c for c in commands if self._stopping.travel(c)[side, 1] <= room), None)

    def _gap(self, target: Array) -> Array:
        return target - self.pose[:2]

    def _turn_and_drive(self, target: Array) -> Manoeuvre:
        precision = self._precision
        half = precision.creep_distance / 2
        gap = self._gap(target)
        if (distance := math.hypot(*gap)) <= half:
            return
        way = gap / distance
        behind = precision.base.reverse and turned(way, -self.pose[-1])[0] < 0
        sign = -1.0 if behind else 1.0
        yield from self.turn(math.atan2(sign * way[1], sign * way[0]))
        yield from self.rest()
        while way @ self._gap(target) > half:
            yield np.array([sign * precision.creep_speed, 0.0])

    def _slide(self, target: Array) -> Manoeuvre:
        """Each axis keeps its sign, and stops for good on its own."""
        precision = self._precision
        signs = np.sign(turned(self._gap(target), -self.pose[-1]))
        while True:
            left = signs * turned(self._gap(target), -self.pose[-1])
            signs = np.where(left > precision.creep_distance / 2, signs, 0.0)
            if not signs.any():
                return
            yield np.r_[precision.creep_speed * signs, np.zeros(precision.channels - 2)]


def _angle_left(angle: float) -> float:
    """In [−π/2, 3π/2], so that no error of the heading takes half a turn for a finished one."""
    return math.remainder(angle - math.pi / 2, math.tau) + math.pi / 2

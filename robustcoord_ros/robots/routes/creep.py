"""The slow manoeuvres whose end is proved. Each yields the channels to send, or None to stand."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.routes.precision import Precision
from robustcoord_ros.robots.stopping import AT_REST, Stopping

Manoeuvre = Iterator[Array | None]
_NEARER = 0.15  # of the creep angle
_SMOOTH = 0.7  # of what is left, in which a turn could stop; with more, it would brake in jerks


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

    def face(self, heading: float) -> Manoeuvre:
        """To rest within `Precision.heading_tolerance`. The first turn aims nearer than that."""
        for share in (_NEARER, 0.5):
            yield from self._turn(heading, share)
            yield from self.rest()

    def _turn(self, heading: float, share: float = 0.5) -> Manoeuvre:
        """On the spot, until this share of the creep angle is left. It may overrun by the rest."""
        precision = self._precision
        arm = precision.base.look_ahead
        sign = math.copysign(1.0, math.remainder(heading - self.pose[-1], math.tau))
        side = int(sign < 0)
        left = math.inf  # it never grows, so noise cannot break the turn up for ever
        while True:
            left = min(left, _angle_left(sign * (heading - self.pose[-1])))
            if left <= share * precision.creep_angle:
                return
            rate = max(precision.command_for(_SMOOTH * arm * left, 1), precision.creep_turn)
            command = np.array([0.0, sign * rate])
            room = arm * (left + (1 - share) * precision.creep_angle)
            yield command if self._stopping.travel(command)[side, 1] <= room else None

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
        yield from self._turn(math.atan2(sign * way[1], sign * way[0]))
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

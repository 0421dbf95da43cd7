"""The fast way along a straight part of a route. No proof rests on it."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.routes.precision import Precision

_AIM = 3.0  # stopping distances ahead
_NEAREST_AIM = 2.0  # creep distances ahead, so that the bearing does not swing at the end
_ALIGNED = 0.6  # radians: a differential drive that is farther off its way turns on the spot
_REVERSING = 0.3  # metres, up to which a robot backs to the end of its route


class Pursuit:
    """Aims at a point ahead on the line, and slows down for the end."""

    def __init__(self, precision: Precision, speed: float, height: float | None) -> None:
        self._precision = precision
        self.speed = speed
        self._height = height
        self._aim = _AIM * precision.stopping_distance(speed)
        self._nearest = _NEAREST_AIM * precision.creep_distance

    def channels(
        self, pose: tuple[float, ...], end: Array, way: Array, beyond: float, left: float
    ) -> Array:
        """Towards `end` along the unit vector `way`, as if it had to stop `beyond` that.

        `left` is the length of all that remains of the route.
        """
        precision = self._precision
        gap = end - pose[:2]
        ahead = float(way @ gap)
        aim = gap + way * (min(max(ahead, self._nearest), self._aim) - ahead)
        speed = min(max(self._speed_for(ahead + beyond), precision.creep_speed), self.speed)
        own = turned(aim, -pose[-1])
        if precision.base.holonomic:
            # Each axis has its own dead zone.
            velocity = own * (speed / math.hypot(*own))
            velocity += np.sign(velocity) * np.minimum(abs(velocity), precision.additive)
            return velocity if self._height is None else np.r_[velocity, self._climb(pose[2])]
        if own[0] < 0 and left < _REVERSING and precision.base.reverse:
            own = -own
            speed = -speed
        error = math.atan2(own[1], own[0])
        return np.array([speed * max(1 - (error / _ALIGNED) ** 2, 0.0), self.turn(error)])

    def turn(self, error: float) -> float:
        """The second channel of a differential drive that is this far off its heading."""
        distance = abs(error) * self._precision.base.look_ahead
        return math.copysign(self._speed_for(distance, 1), error)

    def _climb(self, height: float) -> float:
        assert self._height is not None
        gap = self._height - height
        return math.copysign(min(self._speed_for(abs(gap), 2), self.speed / 2), gap)

    def _speed_for(self, distance: float, channel: int = 0) -> float:
        """It allows for a dead zone, but is zero at no distance."""
        precision = self._precision
        lost = min(distance, 2 * precision.stopping_distance(0.0, channel))
        return precision.command_for(distance + lost, channel)

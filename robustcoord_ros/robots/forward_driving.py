"""How a robot that does not reverse follows a velocity. Safety does not depend on it."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.forward_only import CLEAR, forward_gain, resting_tolerance
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.robots.kinematics import turned

_LEAVING = 0.5  # of the top speed


class ForwardDriving:
    """Turns on the spot while the way leads backwards, and waits just past its goal.

    No turn brings the point to a goal that is nearer to the centre than the look-ahead. The robot
    then drives on until it is far enough away, and comes back.
    """

    def __init__(self, machine: Machine, period: float, delay: float) -> None:
        assert machine.base
        self._base = base = machine.base
        plant = machine.plant
        noise = float(np.linalg.norm(machine.sensor.error))
        self._gain = gain = forward_gain(base, plant.beta, plant.lag, period, delay)
        self._tolerance = resting_tolerance(
            base, gain, plant.alpha, machine.actuator.additive, noise
        )
        self._leaving = False
        self._arrived = False
        self._side = 0.0  # to which it is turning round

    def aim(self, velocity: Array, heading: float) -> Array:
        """The velocity to steer by, in place of the controller's."""
        look_ahead = self._base.look_ahead
        ahead, left = turned(velocity, -heading) / self._gain  # from the point to the goal
        least = CLEAR * look_ahead if self._leaving else look_ahead - self._tolerance
        self._leaving = math.hypot(look_ahead + ahead, left) < least
        if self._leaving:
            self._arrived = False
            return turned(np.array([_LEAVING * self._base.max_speed, 0.0]), heading)
        distance = math.hypot(ahead, left)
        self._arrived = distance <= math.sqrt(2) * self._tolerance
        waits = ahead <= 0 and distance <= self._tolerance / 2
        return 0 * velocity if waits else velocity

    def channels(self, channels: Array) -> Array:
        """Those that stand for these, with no negative speed."""
        ahead, left = channels
        if self._arrived or -ahead <= abs(left):
            self._side = 0.0
            return np.array([max(ahead, 0.0), left])
        # Noise would swap the sides of a way that leads straight back.
        self._side = self._side or math.copysign(1.0, left)
        return np.array([0.0, self._side * math.hypot(ahead, left)])

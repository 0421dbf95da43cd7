"""Whether a holonomic robot goes in the direction of its commands."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Kinematics
from robustcoord_ros.robots.kinematics import travel_between

_ANGLES = np.linspace(0, math.tau, 36, endpoint=False)
_DIRECTIONS = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_ASTRAY = 0.05  # metres off course that noise does not explain
_VEER = 0.15  # of the commanded travel, which may show in any direction
_GAIN = 2.0  # how many times faster than its sector says a robot may follow a command
_LAGS = 3  # time constants after which an earlier command has died away


class CourseCheck:
    """Finds horizontal travel in a direction that no recent command explains, as when the driver
    takes velocities in another frame.

    Each direction has a `_credit`: how far the commands still allow the robot to go that way.
    `latency` is the most by which a pose may show a command late, apart from the robot's lag.
    """

    def __init__(self, robot: Kinematics, machine: Machine, latency: float) -> None:
        plant = machine.plant
        self._robot = robot
        braking = robot.max_speed / float(robot.accelerations(2)[0])
        self._settling = latency + _LAGS * plant.lag + braking
        self._noise = _ASTRAY + 2 * float(np.linalg.norm(machine.sensor.error))
        self._gain = _GAIN * plant.beta
        spread = (plant.beta - plant.alpha) / 2  # each axis has a gain of its own
        self._veer = _VEER + spread + plant.beta * robot.heading_error
        self._load = math.sqrt(2) * machine.actuator.additive
        self._swing = robot.overshoot * plant.beta * plant.lag  # seconds of a speed that has ended
        # Of each command that may still act: its time, its speed, and the credit that it gave.
        self._recent: deque[tuple[float, float, Array]] = deque()
        self._pending = np.zeros(len(_DIRECTIONS))  # the sum of those credits
        self._before: tuple[Array, float] | None = None  # the last call's command and time
        self.restart()

    def restart(self) -> None:
        """The next pose does not continue those before."""
        self._last: tuple[float, ...] | None = None
        self._credit = np.full(len(_DIRECTIONS), math.inf)
        # The travel since each credit ran out, as commanded and as seen, in the complex plane.
        self._told, self._seen = np.zeros((2, len(_DIRECTIONS)), complex)

    def observe(self, pose: tuple[float, ...], command: Array, now: float) -> float | None:
        """The angle from the commands to the motion, if the robot is off course.

        `command` has been in force since the last call.
        """
        last = self._last
        self._last = pose
        velocity = command[:2]
        earlier, then = self._before or (velocity, now)
        self._before = velocity, now
        seconds = now - then
        # While the caller stalls, the driver may keep the earlier command.
        allowed = np.maximum(self._allowed(velocity), self._allowed(earlier)) * seconds
        self._recent.append((now, max(math.hypot(*velocity), math.hypot(*earlier)), allowed))
        self._pending = self._pending + allowed
        while self._recent[0][0] < now - self._settling:
            self._pending -= self._recent.popleft()[2]
        travel = travel_between(self._robot, last or pose, pose)[:2]
        self._credit = np.minimum(self._credit + allowed - _DIRECTIONS @ travel, self._pending)
        astray = self._credit < 0
        self._told = np.where(astray, self._told + complex(*velocity) * seconds, 0)
        self._seen = np.where(astray, self._seen + complex(*travel), 0)
        limit = self._noise + self._swing * max(speed for _, speed, _ in self._recent)
        # A turned frame makes the motion as large as the commands, which a push at rest is not.
        commanded = abs(self._told) > np.maximum(limit, abs(self._seen) / self._gain)
        excess = np.where(commanded, -self._credit, 0)
        worst = excess.argmax()
        if excess[worst] <= limit:
            return None
        return float(np.angle(self._seen[worst] / self._told[worst]))

    def _allowed(self, velocity: Array) -> Array:
        """The speed in each direction."""
        along = np.maximum(_DIRECTIONS @ velocity, 0)
        allowed: Array = self._gain * along + self._veer * math.hypot(*velocity) + self._load
        return allowed

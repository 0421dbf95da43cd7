"""Whether the motion that a robot's poses show agrees with the motion that it was told to make."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Kinematics
from robustcoord_ros.robots.kinematics import travel_between

_REVERSED = (0.05, 0.1)  # metres and radians against the command that noise does not explain
_COUPLING = 0.1  # of the travel on one channel, which may show on the other
_OFF_AXLE = 0.05  # metres by which a marker may sit to one side, so that a turn moves it
_SIGNS = np.array([[1.0], [-1.0]])
_LAGS = 3  # time constants after which an earlier command has died away
_SEEN = 0.005  # metres that count as a response
_DUE = 0.03  # metres of commands that must give one
_TRIAL = 0.05  # metres of commands that a robot is given while its poses may be seconds old


class DirectionCheck:
    """Finds a differential drive's channel that goes against its recent commands.

    The guard `sign` needs a whole window of samples, in which a robot that is steered by a reversed
    heading has long turned back and forth. This check needs only part of the first turn.
    `latency` is the most by which a pose may show a command late, apart from the robot's lag.
    """

    def __init__(self, robot: Kinematics, machine: Machine, latency: float) -> None:
        self._robot = robot
        top = np.array([robot.max_speed, robot.look_ahead * robot.max_turn_rate])
        braking = top / robot.accelerations(2)
        self._settling = latency + _LAGS * machine.plant.lag + float(braking.max())
        distance, angle = _REVERSED
        noise = np.array([distance, robot.look_ahead * (angle + 2 * robot.heading_error)])
        self._noise = noise + 2 * float(np.linalg.norm(machine.sensor.error))
        self._coupling = np.array([_COUPLING + _OFF_AXLE / robot.look_ahead, _COUPLING])
        self._load = machine.actuator.additive
        self._gain = machine.plant.beta
        # Each travel has a row for each direction, forwards first.
        self._recent: deque[tuple[float, Array]] = deque()  # of the commands that may still act
        self._pending = np.zeros((2, 2))  # their sum
        self._before: tuple[Array, float] | None = None  # the last call's command and time
        self.restart()

    def restart(self) -> None:
        """The next pose does not continue those before."""
        self._last: tuple[float, ...] | None = None
        self._told, self._against = np.zeros((2, 2, 2))

    def observe(self, pose: tuple[float, ...], command: Array, now: float) -> int | None:
        """The channel that is reversed, if any. `command` has been in force since the last call."""
        last = self._last
        self._last = pose
        earlier, then = self._before or (command, now)
        self._before = command, now
        seconds = now - then
        told = np.maximum(_SIGNS * command, 0) * seconds
        # While the caller stalls, the driver may keep the earlier command.
        obeyed = np.maximum(told, _SIGNS * earlier * seconds)
        self._recent.append((now, obeyed))
        self._pending += obeyed
        while self._recent[0][0] < now - self._settling:
            self._pending -= self._recent.popleft()[1]
        if not last:
            return None
        seen = _SIGNS * travel_between(self._robot, last, pose)
        allowed = (self._coupling * abs(command[::-1]) + self._load) * seconds
        against = np.maximum(self._against - seen - allowed - self._gain * obeyed[::-1], 0)
        settled = self._gain * self._pending[::-1] < self._noise / 2
        self._against = np.where(settled, against, 0)
        self._told = np.where(self._against > 0, self._told + told, 0)
        # A reversed channel mirrors its commands, which noise or a push at rest does not.
        found = (self._against > self._noise) & (self._told > self._noise)
        return int(found.any(axis=0).argmax()) if found.any() else None


class ResponseCheck:
    """Bounds a delay that the stamps cannot show, by how soon the poses show the first motion."""

    def __init__(self, robot: Kinematics, machine: Machine, latency: float) -> None:
        self._robot = robot
        ramp = robot.max_speed / float(robot.accelerations(2).min())
        self.allowed = latency + machine.plant.lag + min(ramp, latency)  # seconds
        self._seen = _SEEN + 2 * float(np.linalg.norm(machine.sensor.error))
        self._seen += 2 * robot.look_ahead * robot.heading_error
        self._gain = machine.plant.alpha
        self._load = machine.actuator.additive
        self.restart()

    def restart(self) -> None:
        self.confirmed = False
        self._from: tuple[float, ...] | None = None  # the pose before the first command
        self._time = 0.0
        self._told = np.zeros(0)
        self._due_at = math.inf

    @property
    def trial_is_over(self) -> bool:
        """Whether the robot has been sent far enough to show a response, and none has come."""
        return not self.confirmed and self._travel > _TRIAL + self._seen

    @property
    def _travel(self) -> float:
        return float(np.linalg.norm(self._told))

    def observe(self, pose: tuple[float, ...], command: Array, now: float) -> bool:
        """Whether the response is overdue. `command` has been in force since the last call."""
        if self.confirmed:
            return False
        if self._from is None or not (self._travel or command.any()):
            self._from = pose
            self._told = 0 * command
        else:
            least = np.sign(command) * np.maximum(self._gain * abs(command) - self._load, 0)
            self._told = self._told + least * (now - self._time)
            moved = travel_between(self._robot, self._from, pose)
            self.confirmed = bool(np.linalg.norm(moved) > self._seen)
        self._time = now
        if self._travel > _DUE + self._seen:
            self._due_at = min(self._due_at, now + self.allowed)
        return not self.confirmed and now > self._due_at

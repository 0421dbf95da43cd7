"""How far a robot can still travel, if its commands end now."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import SINK_MEMORY
from robustcoord_ros.robots.kinematics import turned

POSE_AGE = 0.8  # of the delay; a robot whose pose is older is sent zero
AT_REST = 1e-4  # metres on a channel: a robot that can travel no farther counts as standing
_DOWN = 1, 2  # the sign and the channel


class Stopping:
    """Follows the commands that were sent. Its arrays have a row for each sign, forwards first.

    `delay` is the most by which a command acts later than the pose that it answers. A command may
    stay in force for two periods, or for the driver's `timeout` if that is longer. Nothing is known
    of the time before the start, so the robot may then have had any command.
    """

    def __init__(self, machine: Machine, period: float, delay: float) -> None:
        assert machine.base
        self._kinematics = machine.base
        plant = machine.plant
        delay *= 1 + POSE_AGE  # this pose may be that much older than the one that another answers
        self._hold_time = max(2 * period, self._kinematics.timeout)
        self._beta = plant.beta
        self._lag = plant.lag
        self._delay = delay
        self._additive = machine.actuator.additive / plant.beta
        self._reaction_time = self._hold_time + delay
        self._braking = self._kinematics.accelerations(plant.m)
        self._overshoot_factor = 2.0 if self._kinematics.overshoot else 1.0
        self._sent: deque[tuple[float, Array]] = deque()  # when each was replaced, and its parts
        # The command in force; the largest that may still act; and what the lag holds back.
        self._current, self._level, self._stored = np.zeros((3, 2, plant.m))
        self._top = np.full((2, plant.m), self._kinematics.max_speed + self._additive)
        self._time = -math.inf
        # For a drone: each recent `_level` with the time at which it ended, and the largest.
        self._levels: deque[tuple[float, Array]] = deque()
        self._recent = self._level
        # About the distance in which it really stops on a straight way, over its speed.
        ramp = self._kinematics.max_speed / (2 * self._braking[0])
        self.headway = float(self._beta * (self._lag + self._reaction_time / 2 + ramp))

    def move_on(self, now: float) -> None:
        if math.isinf(self._time):
            self._sent.append((now + self._hold_time, self._top))
            self._stored = self._settled(self._top)
        elif self._lag and now > self._time:
            kept = math.exp((self._time - now) / self._lag)
            self._stored = kept * self._stored + (1 - kept) * self._settled(self._level)
        if self._kinematics.sink_rate and now > self._time:
            self._levels.append((now, self._level))
            while self._levels[0][0] < now - SINK_MEMORY:
                self._levels.popleft()
            self._recent = np.max([level for _, level in self._levels], axis=0)
        self._time = now
        self._level = self._current
        while self._sent and not self._remaining(*self._sent[0]).any():
            self._sent.popleft()
        for command in self._sent:
            self._level = np.maximum(self._level, self._remaining(*command))

    def note(self, command: Array) -> None:
        """This command is sent now."""
        if self._current.any():
            self._sent.append((self._time, self._current))
        self._current = self._parts(command)
        self._level = np.maximum(self._level, self._current)

    def travel(self, command: Array | None = None) -> Array:
        """The most that each channel travels with each sign, if this is the last command."""
        level = self._level if command is None else np.maximum(self._level, self._parts(command))
        return self._travel(level, self._stored)

    def advance(self, normals: Array, heading: float, command: Array | None = None) -> Array:
        """The most that n·centre grows for each row n, if this is the last command.

        `heading` is the measured one, and the result holds for every true one.
        """
        travel = self.travel(command)
        own = turned(normals.T, -heading).T
        error = self._kinematics.heading_error
        if self._kinematics.holonomic and error:
            return _turned_box_reach(own, travel, error)
        if self._kinematics.holonomic:
            reach: Array = np.maximum(own, 0) @ travel[0] + np.maximum(-own, 0) @ travel[1]
            return reach
        left, right = travel[:, 1] / self._kinematics.look_ahead
        # The angle of each normal from the middle of the headings that the robot may still have.
        rows = own[:, 0] + 1j * own[:, 1]
        angles = abs(np.angle(rows * np.exp(0.5j * (right - left))))
        beyond = np.maximum(np.array([angles, math.pi - angles]) - ((left + right) / 2 + error), 0)
        return travel[:, 0] @ np.maximum(np.cos(beyond), 0) * abs(rows)

    @property
    def longest(self) -> float:
        """The most that `advance` can ever give."""
        travel = self._travel(self._top, self._settled(self._top))
        if self._kinematics.holonomic:
            return float(np.linalg.norm(travel.max(axis=0)))
        return float(travel[:, 0].sum())

    def _travel(self, level: Array, stored: Array) -> Array:
        if self._kinematics.overshoot:  # what the lag holds back may swing either way
            stored = stored.sum(axis=0)
        ahead = stored + level * (self._reaction_time + level / (2 * self._braking))
        if self._kinematics.sink_rate:
            braking = (level / self._braking)[:, :2].max()
            ahead[_DOWN] += self._sinking(level) * (self._reaction_time + braking + SINK_MEMORY)
        travel: Array = self._overshoot_factor * self._beta * ahead
        return travel

    def _settled(self, level: Array) -> Array:
        """What the lag holds back in the end, if these commands go on."""
        stored = self._lag * level
        if self._kinematics.sink_rate:
            stored[_DOWN] += self._lag * self._sinking(level)
        return stored

    def _sinking(self, level: Array) -> float:
        """The downward command that stands for a drone's loss of height."""
        spans = np.maximum(level, self._recent)[:, :2].sum(axis=0)
        return float(self._kinematics.sinking(math.hypot(*spans) / 2) / self._beta)

    def _parts(self, command: Array) -> Array:
        additive = self._additive if command.any() else 0.0
        return np.maximum([command, -command], 0) + additive

    def _remaining(self, replaced: float, parts: Array) -> Array:
        """What a robot that brakes at its limit may still have of an earlier command."""
        late = self._time - replaced - self._delay
        return parts if late <= 0 else np.maximum(parts - self._braking * late, 0)


def _turned_box_reach(normals: Array, travel: Array, error: float) -> Array:
    """How far along each normal the box of `travel` reaches, if it is turned by up to `error`."""
    ends = travel * [[1], [-1]]
    corners = (ends[:, 0, None] + 1j * ends[:, 1]).ravel()
    products = (normals[:, 0] - 1j * normals[:, 1])[:, None] * corners
    level = abs(products) * np.cos(np.maximum(abs(np.angle(products)) - error, 0))
    vertical = (normals[:, None, 2:] * ends[:, 2:]).max(axis=1).sum(axis=1)
    reach: Array = np.maximum(level.max(axis=1), 0) + vertical
    return reach

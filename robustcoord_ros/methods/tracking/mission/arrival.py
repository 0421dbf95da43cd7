"""For how long all agents have been near their goals, by the order of polls and by no shared clock.

An agent says since which poll it has been near. All were near from the time at which the root had
the answers to that poll, until it asked the present one.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robustcoord_ros.methods.tracking.mission.messages import Header
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.methods.tracking.mission.settings import time_constant
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Step

# Time constants. A machine that only swings through its goal has not arrived, and an overshoot that
# barely leaves `within` takes over one of them to peak. A robot's loop is too slow to overshoot.
_LEAST_HOLD, _LEAST_ROBOT_HOLD = 2.0, 0.5


class Nearness:
    """One agent's unbroken run of samples near its goal."""

    def __init__(self, role: Role) -> None:
        self._role = role
        self._near = False
        self._since: Header | None = None  # the first poll that it answered in this run

    def interrupt(self) -> None:
        self._near = False
        self._since = None

    def observe(self, output: Array, goal: Array | None, step: Step) -> None:
        self._near = goal is not None and math.dist(output, goal) <= self._room(step)
        if not self._near:
            self._since = None

    def answer(self, poll: Header, step: Step) -> Array:
        """The poll since which it is near, or else the next one, and for how long it must be.

        Last comes its own number if it could never tell that it is near.
        """
        role = self._role
        least = _LEAST_ROBOT_HOLD if isinstance(role.tracker, GoToGoal) else _LEAST_HOLD
        hold = max(step.hold, least * time_constant(role.tracker))
        if self._near and (self._since is None or self._since.nonce != poll.nonce):
            self._since = poll
        since = self._since.serial if self._since else poll.serial + 1
        return np.array([since, hold, role.number * (self._room(step) < 0)])

    def _room(self, step: Step) -> float:
        """The step's distance, less the error of the goal and that of the sensor.

        An output that is only estimated is known no better than the certificate's steady bound.
        """
        role = self._role
        machine = role.agent.machines[0]
        room = role.settings.within_for(step) - role.settings.tolerance_for(step)
        if not machine.measures_output and room < role.settings.resting[role.number - 1]:
            return -math.inf
        return room - machine.output_error


class HoldTimer:
    """The root's record of when it had the answers to each poll."""

    def __init__(self) -> None:
        self._answered: deque[tuple[int, float]] = deque()

    def seconds(self, serial: int, since: float, asked_at: float, now: float) -> float:
        """For which all were near before this poll was asked; negative if that is not known."""
        self._answered.append((serial, now))
        while self._answered and self._answered[0][0] < since:
            self._answered.popleft()
        return asked_at - self._answered[0][1] if self._answered else -1.0

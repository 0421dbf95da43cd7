"""For how long all agents have been near their goals, by the order of polls and by no shared clock.

An agent says since which poll it has been near. All were near from the time at which the root had
the answers to that poll, until it asked the present one.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from robustcoord_ros.methods.tracking.mission.messages import Header
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.methods.tracking.mission.settings import time_constant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Step

_LEAST_HOLD = 0.5  # time constants: a machine that only swings through its goal has not arrived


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
        """It leaves room for the error of the sensor, and for that of the goal."""
        role = self._role
        room = role.settings.within_for(step) - role.settings.tolerance_for(step)
        room -= role.agent.machines[0].output_error
        self._near = goal is not None and float(np.linalg.norm(output - goal)) <= room
        if not self._near:
            self._since = None

    def answer(self, poll: Header, step: Step) -> Array:
        """The poll since which it is near, or else the next one; and for how long it must be."""
        hold = max(step.hold, _LEAST_HOLD * time_constant(self._role.tracker))
        if not self._near:
            return np.array([poll.serial + 1, hold])
        if self._since is None or self._since.nonce != poll.nonce:
            self._since = poll
        return np.array([self._since.serial, hold])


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

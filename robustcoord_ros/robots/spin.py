"""A holonomic robot's turn on the spot. The collision proof needs its heading to be constant
while it travels, so it does only one of the two at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.robots.stopping import AT_REST, Stopping

_LEAST_ARM = 0.2  # metres
_TOP_RATE = 1.0  # rad/s


def as_differential(machine: Machine) -> Machine:
    """The machine whose second channel turns as this one does: like its rim, with its response."""
    base = machine.base
    assert base and base.radius
    arm = max(base.radius, _LEAST_ARM)
    turning = replace(
        base,
        drive="differential",
        look_ahead=arm,
        max_turn_rate=min(base.max_turn_rate, _TOP_RATE),
        max_turn_acceleration=base.max_acceleration and base.max_acceleration / arm,
    )
    return replace(machine, base=turning)


class Spin:
    """Set `wanted` before each command. `rate` is then what to send, in rad/s."""

    def __init__(self, machine: Machine, period: float, delay: float, at_rest: bool) -> None:
        """Unless it is known to be `at_rest`, it may have been turning until now."""
        self.machine = as_differential(machine)
        assert self.machine.base
        self.stopping = Stopping(self.machine, period, delay)
        self.wanted: Array | None = None  # the channels of `machine`
        self.rate = 0.0
        self.offset = 0.0  # of the body's heading from the axes of the robot's channels
        self._arm = self.machine.base.look_ahead
        self._most = self._arm * self.machine.base.max_turn_rate
        # What is left of a turn must not move the end of the longest stop by more than `AT_REST`.
        self._still = AT_REST * min(self._arm / Stopping(machine, period, delay).longest, 1.0)
        self._ended = at_rest

    def is_turning(self, now: float) -> bool:
        if not self._ended:
            self.stopping.move_on(now)
            self._ended = bool(self.stopping.travel()[:, 1].max() <= self._still)
        return not self._ended

    def commit(self, now: float, allowed: bool) -> None:
        command = self.wanted if allowed and self.wanted is not None else np.zeros(2)
        command = np.clip(command, -self._most, self._most)
        self.wanted = None
        self.rate = float(command[1]) / self._arm
        if self.rate or not self._ended:
            self._ended = False
            self.stopping.move_on(now)
            self.stopping.note(command)

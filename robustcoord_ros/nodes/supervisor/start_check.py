"""Checks the measured start of a whole fleet, which no single agent knows."""

from __future__ import annotations

import time
from collections.abc import Collection

import numpy as np
from robustcoord.msg import Measurement

from robustcoord_ros.backends import backend_of
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.guard_stop import GuardStop
from robustcoord_ros.nodes.supervisor.fleet_view import DECODERS
from robustcoord_ros.safety.neighbour import usable
from robustcoord_ros.safety.start import fleet_start_trip

# Seconds for which the others wait for a silent machine, which itself waits until it is checked.
_HEARING_TIMEOUT = 4.0  # a board that resets when its port opens needs two


class StartCheck:
    """Watches the machines that can be elsewhere than x0.

    A simulated plant begins there, and a robot's first odometry is tied to it. A machine that has
    not moved yet is checked again after each stop, since it may have been moved by hand.
    """

    def __init__(self, node: FleetNode, scenario: Scenario, local: Collection[int]) -> None:
        self._node = node
        self._scenario = scenario
        self._local = set(local)
        self.stop = GuardStop(node)
        self._unmoved = {
            number
            for number, agent in enumerate(scenario.agents, 1)
            if scenario.guards.start and not backend_of(agent).starts_at_x0
        }
        self._starts: dict[int, Array] = {}  # the readings, by row
        self._fresh: set[int] = set()  # the machines that have been read since the last stop
        self._passed: set[int] = set()  # those whose reading in `_starts` has passed
        self._admitted: set[int] = set()
        self._deadline: float | None = None

    def take(self, agent: int, raw: bytes) -> None:
        """Take a measurement."""
        if agent not in self._unmoved or agent in self._admitted:
            return
        latch = self._node.host.latch
        message = DECODERS["measurement"](raw)
        if not message or message.status == Measurement.FAULT:
            return
        # A machine elsewhere may have been moving for long, and then its own host has checked it.
        late = latch.state is not None and agent - 1 not in self._starts
        if agent not in self._local and (late or message.status == Measurement.READY):
            self.on_motion(agent)
        elif usable(message.x, self._scenario.agents[agent - 1].machine.readings):
            self._starts[agent - 1] = np.array(message.x)
            self._passed.discard(agent)
            if message.status != Measurement.STOPPED and not latch.stopped:
                self._fresh.add(agent)

    def on_motion(self, agent: int) -> None:
        self._unmoved.discard(agent)

    def on_stop(self) -> None:
        self._fresh.clear()
        self._passed.clear()
        self._admitted.clear()
        self._deadline = None

    def passes(self, certificate: Certificate) -> bool:
        """Whether the machines that have been read may start. If not, this stops the fleet."""
        now = time.monotonic()
        self._deadline = self._deadline or now + _HEARING_TIMEOUT
        waiting = self._unmoved & self._local
        if waiting - self._fresh and now < self._deadline:
            return False
        if unchecked := waiting & self._fresh - self._passed:
            if trip := fleet_start_trip(certificate, self._scenario, self._starts):
                self.stop.trip(trip, trip.row + 1)
                return False
            self._passed |= unchecked
        return True

    def admit(self, agents: set[int]) -> set[int]:
        """Those of these agents that need no check, or have passed it."""
        admitted = agents - (self._unmoved - self._passed)
        self._admitted |= admitted
        return admitted

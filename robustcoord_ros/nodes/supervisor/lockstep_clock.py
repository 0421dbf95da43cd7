"""Drives /clock as fast as the fleet can follow."""

from __future__ import annotations

import numpy as np
from rosgraph_msgs.msg import Clock

from robustcoord_ros.backends import backend_of
from robustcoord_ros.model import Scenario
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.supervisor.fleet_view import DECODERS


class LockstepClock:
    """Ticks once the topics of every agent that steps at this time are in the bag."""

    def __init__(self, node: FleetNode, scenario: Scenario, steps: int) -> None:
        self._node = node
        self._period = scenario.period
        self._strides = scenario.strides
        self._topics = np.array([3 + len(backend_of(each).topics()) for each in scenario.agents])
        self._last = int((steps - steps % self._strides).max())
        self._seen: set[tuple[str, int]] = set()
        self._publisher = node.create_publisher(Clock, f"{node.fleet}/clock", topics.latched())
        self.step = 0
        self.done = False
        self._announce()

    def take(self, kind: str, agent: int, raw: bytes) -> None:
        message = DECODERS[kind](raw) if kind in DECODERS else None
        if not message or (kind == "command" and not message.active):
            return
        if message.step * self._strides.item(agent - 1) != self.step:
            return
        self._seen.add((kind, agent))
        if len(self._seen) == self._expected and not self._node.closing:
            if self.step == self._last:
                self.done = True
            else:
                self._seen.clear()
                self.step += int((self._strides - self.step % self._strides).min())
                self._announce()

    def _announce(self) -> None:
        self._expected = int(self._topics[self.step % self._strides == 0].sum())
        now = self._node.host.sim_time = round(self.step * self._period * 1e9)
        self._publisher.publish(Clock(clock=to_stamp(now)))

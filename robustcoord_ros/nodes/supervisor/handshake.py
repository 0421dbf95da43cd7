"""Releases this host's agents, and tells them five times a second that they are still watched."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection

from robustcoord.msg import Heartbeat

from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import TICK, to_stamp
from robustcoord_ros.nodes.supervisor.rival_watch import RivalWatch
from robustcoord_ros.nodes.supervisor.start_check import StartCheck

_BEAT = 0.2  # seconds


class Handshake:
    """An agent is released once its plant and its controller are in the recording, the certificate
    is too, and its start is checked. Waiting releases nothing.

    `connected` tells whether the recorder has a publisher for each topic of some agents.
    """

    def __init__(
        self,
        node: FleetNode,
        scenario: Scenario,
        local: Collection[int],
        connected: Callable[[Collection[int]], bool],
    ) -> None:
        self._node = node
        self._local = set(local)
        self._connected = connected
        self.parked: frozenset[int] = frozenset()  # nobody waits for these
        self.start = StartCheck(node, scenario, local)
        self._recorded: dict[str, set[int]] = {"measurement": set(), "command": set()}
        self._released: set[int] = set()
        self._all_connected = False
        self._first_release = math.inf
        self._sent_at = -math.inf
        self._beat = Heartbeat(
            run=node.host.run.number, fleet_size=len(scenario.agents), agents=sorted(local)
        )
        topic = f"{node.fleet}/{topics.HEARTBEAT}"
        self._publisher = node.create_publisher(Heartbeat, topic, topics.sending())
        self.rivals = RivalWatch(node, self._beat)

    def take(self, kind: str, agent: int, raw: bytes) -> None:
        """Note a measurement or a command that the recorder has taken."""
        self._recorded[kind].add(agent)
        if kind == "measurement":
            self.start.take(agent, raw)

    def review(self, certificate: Certificate | None) -> None:
        """Call it at each tick, and when the stop state changes."""
        latch = self._node.host.latch
        self.rivals.review()
        if latch.stopped:
            self._released.clear()
            self.start.on_stop()
        elif not self._beat.ended:
            self._release(certificate)
        self._send()

    def end(self) -> None:
        """The agents hold from now on, even if the launcher is slow to end them."""
        self._released.clear()
        self._beat.ended = True
        self._sent_at = -math.inf
        self._send()

    def _release(self, certificate: Certificate | None) -> None:
        latch = self._node.host.latch
        self._all_connected = self._all_connected or self._connected(self._local - self.parked)
        if not (certificate and certificate.runnable and self._all_connected):
            return
        if self._released == self._local or not self.start.passes(certificate):
            return
        if latch.state is None and 1 in self._local:
            latch.originate()
        if latch.state is not None and self.rivals.is_quiet():
            recorded = self._recorded["measurement"] & self._recorded["command"]
            self._released |= self.start.admit(self._local & recorded)

    def _send(self) -> None:
        host = self._node.host
        beat = self._beat
        released = sorted(self._released)
        now = time.monotonic()
        changed = (released, host.latch.revision) != (list(beat.released), beat.revision)
        if released:
            self._first_release = min(self._first_release, now - TICK)
        beat.running_for = max(now - self._first_release, 0.0)
        if changed or now - self._sent_at > _BEAT - TICK / 2:
            self._sent_at = now
            beat.stamp = to_stamp(host.now())
            beat.released = released
            beat.revision = host.latch.revision
            self._publisher.publish(beat)

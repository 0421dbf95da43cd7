"""Sets the fleet's stop latch from outside, with no need for any one node to be alive."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import rclpy
from rclpy.node import Node
from robustcoord.msg import Heartbeat, Stop

from robustcoord_ros.backends.interface import INPUT_UNKNOWN
from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.client_node import client_node
from robustcoord_ros.nodes.common.confirmations import USUAL, Confirmations
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
from robustcoord_ros.nodes.common.stop_latch import StopLatch

_SETTLE = 0.5  # seconds for the other processes to be heard, after the first


class Outcome(NamedTuple):
    latched: bool  # whether a process of the fleet has repeated the new state
    agents: set[int]  # those that are known
    unconfirmed: list[int]  # those whose input may still be applied

    def doubt(self, name: str, timeout: float, remedy: str) -> str | None:
        """Why this `stop` or `resume` cannot be counted on."""
        if self.unconfirmed:
            news = "the fleet has the stop" if self.latched else "the stop was sent"
            agents = some([f"agent {number}" for number in self.unconfirmed])
            return f"{news}, but at {agents} {INPUT_UNKNOWN}"
        if not self.latched:
            return f"no fleet confirmed the {name} within {timeout:g} s; {remedy}"
        if name == "stop" and not self.agents:
            return f"no plant's node was found, so {INPUT_UNKNOWN}"
        return None


def set_stop(
    fleet: str, stopped: bool, reason: str, timeout: float, on_wait: Callable[[list[int]], None]
) -> Outcome:
    """`on_wait` is told once of the agents that are slow to confirm a stop."""
    with client_node("stop_client") as node:
        enlarge_discovery_buffers()
        spin = partial(rclpy.spin_once, node, timeout_sec=0.05)
        return set_stop_from(node, spin, fleet, stopped, reason, timeout, on_wait)


def set_stop_from(
    node: Node,
    spin: Callable[[], None],
    fleet: str,
    stopped: bool,
    reason: str,
    timeout: float,
    on_wait: Callable[[list[int]], None] = lambda _: None,
) -> Outcome:
    """`spin` runs one of the node's callbacks, or waits a moment."""
    deadline = time.monotonic() + timeout
    latch = StopLatch(node, fleet, lambda: None)
    if stopped:
        latch.set(True, reason)  # before all else
    copies: list[Stop] = []
    node.create_subscription(Stop, latch.topic, copies.append, topics.latched(200))
    if stopped:
        return _Stop(node, fleet, latch, copies).confirm(spin, reason, deadline, on_wait)
    return Outcome(_resume(spin, latch, copies, reason, deadline), set(), [])


def _is_repeated(latch: StopLatch, copies: list[Stop]) -> bool:
    return copies.count(latch.state) > 1  # one copy is our own


def _resume(
    spin: Callable[[], None], latch: StopLatch, copies: list[Stop], reason: str, deadline: float
) -> bool:
    """A resume must first learn which stop it lifts."""
    asked = False
    first_heard = None
    while (now := time.monotonic()) < deadline:
        if latch.state and first_heard is None:
            first_heard = now
        if not asked and first_heard is not None and now - first_heard > _SETTLE:
            latch.set(False, reason)
            asked = True
        spin()
        if asked and (latch.stopped or _is_repeated(latch, copies)):
            return not latch.stopped
    return False


class _Stop:
    """Waits for every agent of the scenario, or if its size is not known, for those discovered."""

    def __init__(self, node: Node, fleet: str, latch: StopLatch, copies: list[Stop]) -> None:
        self._node = node
        self._latch = latch
        self._copies = copies
        self._confirmations = Confirmations(node, fleet, latch)
        self._measurements = re.compile(rf"{re.escape(fleet)}/agent_(\d+)/measurement")
        self._supervised_size = 0
        hear_heartbeats(node, fleet, self._take)

    def confirm(
        self,
        spin: Callable[[], None],
        reason: str,
        deadline: float,
        on_wait: Callable[[list[int]], None],
    ) -> Outcome:
        latch = self._latch
        confirmations = self._confirmations
        latched_at = None
        agents: set[int] = set()
        told = False
        while True:
            spin()
            now = time.monotonic()
            if not latch.stopped:  # a resume with a higher revision has been heard
                latch.set(True, reason)
            if latched_at is None and _is_repeated(latch, self._copies):
                latched_at = now
            waited = 0.0 if latched_at is None else now - latched_at
            size = max(confirmations.fleet_size, self._supervised_size)
            agents |= confirmations.reporting | (set(range(1, size + 1)) or self._discovered())
            missing = confirmations.missing(agents)
            done = agents and not missing and (size or waited > _SETTLE)
            if done or now > deadline:
                return Outcome(bool(done) or latched_at is not None, agents, missing)
            if waited > _SETTLE:
                confirmations.listen_to_measurements(missing)
            if missing and waited > USUAL and not told:
                told = True
                on_wait(missing)

    def _discovered(self) -> set[int]:
        names = (name for name, _ in self._node.get_topic_names_and_types())
        return {int(found[1]) for name in names if (found := self._measurements.fullmatch(name))}

    def _take(self, beat: Heartbeat) -> None:
        self._supervised_size = max(self._supervised_size, beat.fleet_size)

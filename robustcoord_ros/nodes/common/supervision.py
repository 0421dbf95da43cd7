"""Whether an agent's supervisor lets it move."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from robustcoord.msg import Heartbeat

from robustcoord_ros.model.events import Cause
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats

SILENCE = 1.5  # real seconds without a heartbeat, or `link_timeout` if that is longer


class _Word(NamedTuple):
    """What the newest heartbeat said of one agent."""

    heard_at: float
    revision: int
    released: bool
    ended: bool


_UNHEARD = _Word(-math.inf, 0, False, False)


class Supervision:
    """One for each process.

    A launcher's nodes need the heartbeat of their own run. A node that was started by hand needs
    none until it has heard a supervisor that is responsible for its agent.
    """

    def __init__(self, node: AgentNode) -> None:
        self._run = node.host.run.number
        self._latch = node.host.latch
        self._timeout = max(SILENCE, node.safety.link_timeout)
        self._words: dict[int, _Word] = {}
        self._default = _UNHEARD if self._run else None
        hear_heartbeats(node, node.fleet, self._take)

    def hold(self, agent: int) -> Cause | None:
        """Why this agent must not move. A release from before the last stop does not count."""
        word = self._words.get(agent, self._default)
        if word is None:
            return None
        if word.ended:
            return "shutdown"
        current = word.revision > self._latch.last_stop
        if word.released and current and time.monotonic() - word.heard_at < self._timeout:
            return None
        return "no_supervisor"

    def _take(self, beat: Heartbeat) -> None:
        if self._run in (0, beat.run):
            now = time.monotonic()
            released = set(beat.released)
            for agent in beat.agents:
                self._words[agent] = _Word(now, beat.revision, agent in released, beat.ended)

"""Finds a second run of the same agents that the launcher could not hear."""

from __future__ import annotations

import math
import struct
import time

from robustcoord.msg import Heartbeat

from robustcoord_ros.model.events import Fields
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
from robustcoord_ros.nodes.common.rival_runs import REMEDY, conflict
from robustcoord_ros.nodes.common.stop_latch import LISTEN

_YIELD = 5.0  # seconds in which the later of two moving runs must have ended itself
_WITH_INSTANCE = frozenset({"measurement", "command", "state", "truth", "applied"})
_INSTANCE = struct.Struct("<12xQ")  # after the CDR header and the stamp


class RivalWatch:
    """`own` is this supervisor's heartbeat. `refusal` says why this run must end."""

    def __init__(self, node: FleetNode, own: Heartbeat) -> None:
        self._node = node
        self._own = own
        self._local = frozenset(own.agents)
        self._fields = Fields(agents=tuple(own.agents))
        self._conflict = ""
        self._heard_at = -math.inf
        self._both_move_since = math.inf
        self._quiet_at = time.monotonic() + LISTEN
        self.refusal: str | None = None
        hear_heartbeats(node, node.fleet, self._hear)

    def is_foreign(self, kind: str, agent: int, raw: bytes) -> bool:
        """Whether another run has sent this message in the name of one of this host's agents."""
        if agent not in self._local or kind not in _WITH_INSTANCE or len(raw) < _INSTANCE.size:
            return False
        foreign = self._node.host.run.is_foreign(_INSTANCE.unpack_from(raw)[0])
        if foreign:
            self._quiet_at = time.monotonic() + LISTEN
        return foreign

    def is_quiet(self) -> bool:
        """Whether it has listened for a while, and heard nothing of another run."""
        return time.monotonic() > self._quiet_at and not self.refusal

    def review(self) -> None:
        now = time.monotonic()
        latch = self._node.host.latch
        present = now - self._heard_at < LISTEN
        self._node.track(self._conflict if present else None, "duplicate_id", fields=self._fields)
        if not present:
            self._both_move_since = math.inf
        elif self._heard_at - self._both_move_since > _YIELD and not latch.stopped:
            latch.set(True, f"{self._conflict}; end one of the two")

    def _hear(self, beat: Heartbeat) -> None:
        own = self._own
        reason = conflict(beat, self._local, own.fleet_size)
        if beat.run == own.run or not reason:
            return
        self._conflict = reason
        self._heard_at = now = time.monotonic()
        self._quiet_at = now + LISTEN
        if (beat.running_for, beat.run) > (own.running_for, own.run):
            self.refusal = f"{reason}; {REMEDY}"
        elif beat.running_for:
            self._both_move_since = min(self._both_move_since, now)

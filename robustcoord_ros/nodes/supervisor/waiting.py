"""What the agents say of their health, and what those that are not running wait for."""

from __future__ import annotations

import re
import time
from collections import deque
from collections.abc import Collection

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message

from robustcoord_ros.backends import PLANT_NODES
from robustcoord_ros.bag import migration
from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common.fleet_node import ERROR, OK, WARN
from robustcoord_ros.nodes.common.host import REPORT

_STALE = 5 * REPORT  # seconds after which a node that has not reported counts as absent
_KEPT = 256  # reports; more than two from each process that DDS allows on a host
_CONTROLLER = "agent_controller"
_ROLES = {"plant": PLANT_NODES, "controller": frozenset({_CONTROLLER})}


class Waiting:
    """Keeps the newest /diagnostics, and decodes them only when asked."""

    def __init__(self, fleet: str) -> None:
        self._name = re.compile(re.escape(fleet) + r"/agent_(\d+)/(\w+)")
        self._unread: deque[tuple[float, bytes]] = deque(maxlen=_KEPT)
        self._statuses: dict[tuple[int, str], tuple[float, DiagnosticStatus]] = {}

    def take(self, raw: bytes) -> None:
        self._unread.append((time.monotonic(), raw))

    def _current(self, agents: Collection[int]) -> dict[tuple[int, str], DiagnosticStatus]:
        while self._unread:
            heard_at, raw = self._unread.popleft()
            for status in deserialize_message(raw, DiagnosticArray).status:
                if named := self._name.fullmatch(status.name):
                    self._statuses[int(named[1]), named[2]] = heard_at, status
        oldest = time.monotonic() - _STALE
        return {
            node: status
            for node, (heard_at, status) in sorted(self._statuses.items())
            if node[0] in agents and heard_at > oldest
        }

    def nodes_heard(self) -> int:
        """How many of the fleet's nodes have ever reported."""
        self._current(())
        return len(self._statuses)

    def health(self, count: int) -> list[tuple[str, str]]:
        """For each agent, `ok`, `warning`, `silent` or `error`, and what its nodes say."""
        by_agent: dict[int, dict[str, DiagnosticStatus]] = {i: {} for i in range(1, count + 1)}
        for (agent, node), status in self._current(by_agent).items():
            by_agent[agent][node] = status
        return [_health(nodes) for nodes in by_agent.values()]

    def fault(self, agents: Collection[int]) -> str | None:
        """An error that one of these agents reports."""
        return _say({k: s for k, s in self._current(agents).items() if s.level == ERROR})

    def reason(self, agents: Collection[int]) -> str | None:
        """Why these agents do not run. A controller's word comes last, as it waits for the rest."""
        if fault := self.fault(agents):
            return fault
        current = self._current(agents)
        for name, nodes in _ROLES.items():
            if absent := sorted(set(agents) - {agent for agent, node in current if node in nodes}):
                noun = "agents" if len(absent) > 1 else "agent"
                return f"the {name} of {noun} {some([str(i) for i in absent])} is not heard"
        warned = {k: s for k, s in current.items() if s.level != OK and not _undriven(k[1], s)}
        return _say({k: s for k, s in warned.items() if k[1] != _CONTROLLER} or warned)


def _causes(status: DiagnosticStatus) -> list[str]:
    stated = {item.key: item.value for item in status.values}.get("causes")
    return [*migration.status_causes(status.message)] if stated is None else stated.split(",")


def _undriven(node: str, status: DiagnosticStatus) -> bool:
    """Whether this is a plant without commands, as every plant is while its controller waits."""
    return node != _CONTROLLER and "no_command" in _causes(status)


def _health(nodes: dict[str, DiagnosticStatus]) -> tuple[str, str]:
    absent = [f"its {role} is not heard" for role, own in _ROLES.items() if own.isdisjoint(nodes)]
    troubled = {node: status for node, status in nodes.items() if status.level != OK}
    level = "silent" if absent else "warning" if troubled else "ok"
    if any(status.level != WARN for status in troubled.values()):
        level = "error"
    words = absent + [f"{node}: {status.message}" for node, status in troubled.items()]
    return level, "; ".join(words) or "nothing to report"


def _say(statuses: dict[tuple[int, str], DiagnosticStatus]) -> str | None:
    if not statuses:
        return None
    (agent, _), status = next(iter(statuses.items()))
    others = len({number for number, _ in statuses}) - 1
    more = f" (and {others} more)" if others else ""
    return f"agent {agent}{more}: {status.message.rstrip('.')}"

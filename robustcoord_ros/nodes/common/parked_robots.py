"""Tells a node which robots are declared parked, and confirms that it has been told."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from std_msgs.msg import String

from robustcoord_ros.model.parked import Parked
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.host import HostedNode
from robustcoord_ros.nodes.common.park_messages import (
    KEPT_TOPIC,
    REPORT_TOPIC,
    Declaration,
    Ledger,
    Report,
)


class ParkedRobots:
    """Calls `take` with the whole set, by agent, on each change. The node's own robot may be in it.

    It is never called from the constructor.
    """

    def __init__(self, node: HostedNode, take: Callable[[dict[int, Parked]], None]) -> None:
        self._node = node
        self._copy: _Copy = node.host.shared(_Copy, node)
        self._copy.takers.append(take)
        self._copy.holders.add((node.agent, node.get_name()))

    @property
    def declarations(self) -> dict[int, Declaration]:
        return self._copy.ledger.declarations

    def rejoin(self) -> None:
        """An adapter calls this in each period in which it has a good pose, even while parked.

        It ends a declaration of its own robot that is from before its start, and no other.
        """
        own = self.declarations.get(self._node.agent)
        if own and own.centre and own in self._copy.found_at_start:
            self._copy.adopt([own.ended])
            self._node.host.event(own.agent, "unpark", "its adapter has started again")


class _Copy:
    """One for each process. What it first hears was declared before its start, by no clock."""

    def __init__(self, node: HostedNode) -> None:
        self.ledger = Ledger()
        self.takers: list[Callable[[dict[int, Parked]], None]] = []
        self.holders: set[tuple[int, str]] = set()
        self.found_at_start: tuple[Declaration, ...] = ()
        self._node = node
        self._heard = False
        self._reports: Any = None  # made when it is needed, since each publisher slows discovery
        node.create_subscription(
            String, f"{node.fleet}/{KEPT_TOPIC}", self._take, topics.latched(8)
        )

    def _take(self, message: String) -> None:
        report = Report.from_json(message.data)
        if report and report.is_for(self._node.host.run.number):
            if not self._heard:
                self._heard = True
                self.found_at_start = report.declarations
            self.adopt(report.declarations)

    def adopt(self, heard: Iterable[Declaration]) -> None:
        node = self._node
        if not self.ledger.merge(heard):
            return
        for take in self.takers:
            take(self.ledger.parked)
        if not self._reports:
            topic = f"{node.fleet}/{REPORT_TOPIC}"
            self._reports = node.create_publisher(String, topic, topics.latched())
        held = tuple(self.ledger.declarations.values())
        report = Report(node.host.run.number, held, tuple(sorted(self.holders)))
        self._reports.publish(String(data=report.to_json()))

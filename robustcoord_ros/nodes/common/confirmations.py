"""Which machines have confirmed a stop: what the plants' nodes say, and who hears it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rclpy.node import Node
from robustcoord.msg import Measurement, StopConfirmation

from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.host import HostedNode, to_stamp
from robustcoord_ros.nodes.common.stop_latch import StopLatch

TIMEOUT = 10.0  # seconds after which a stop that is not confirmed counts as failed
USUAL = 1.0  # seconds in which a stop that is not confirmed yet is no news
_TOPIC = "stop_confirmation"


class Confirmer:
    """Speaks for the plants of one process. `machines` tells, by agent, if the input is zero."""

    def __init__(self, node: HostedNode) -> None:
        self.machines: dict[int, Callable[[], bool]] = {}
        self._host = host = node.host
        self._instance = host.run.new_instance()
        self._said: tuple[int, list[int]] | None = None
        topic = f"{node.fleet}/{_TOPIC}"
        self._publisher = node.create_publisher(StopConfirmation, topic, topics.latched())
        host.after_nodes.append(self._review)

    def _review(self) -> None:
        latch = self._host.latch
        zero = [agent for agent, is_zero in self.machines.items() if latch.stopped and is_zero()]
        if (latch.revision, zero) != self._said:
            self._said = latch.revision, zero
            message = StopConfirmation(
                stamp=to_stamp(self._host.now()),
                instance=self._instance,
                fleet_size=self._host.run.fleet_size,
                agents=list(self.machines),
                revision=latch.revision,
                zero=zero,
            )
            self._publisher.publish(message)


class Confirmations:
    """Hears them. A plant node of a user's own, or of an earlier release, sends none; it confirms
    with the status STOPPED in a measurement."""

    def __init__(self, node: Node, fleet: str, latch: StopLatch) -> None:
        self._node = node
        self._fleet = fleet
        self._latch = latch
        self._reports: dict[int, StopConfirmation] = {}  # by instance
        self._listening: dict[int, Any] = {}
        self._measured: dict[int, int] = {}  # the stop under which an agent's status was STOPPED
        topic = f"{fleet}/{_TOPIC}"
        node.create_subscription(StopConfirmation, topic, self._take, topics.latched(200))

    @property
    def fleet_size(self) -> int:
        """0 unless a launcher's node has been heard."""
        return max((report.fleet_size for report in self._reports.values()), default=0)

    @property
    def reporting(self) -> set[int]:
        return {agent for report in self._reports.values() for agent in report.agents}

    def missing(self, agents: Iterable[int]) -> list[int]:
        """Those of these agents that have not confirmed the stop in force."""
        revision = self._latch.revision
        zero = {agent for agent, under in self._measured.items() if under == revision}
        zero -= self.reporting
        driven: set[int] = set()  # two processes may claim one agent
        for report in self._reports.values():
            if report.revision == revision:
                zero.update(report.zero)
                driven |= set(report.agents) - set(report.zero)
        return sorted(set(agents) - (zero - driven))

    def listen_to_measurements(self, agents: Iterable[int]) -> None:
        """Do so for those of these agents that send no confirmations."""
        for agent in set(agents) - self.reporting - self._listening.keys():
            topic = topics.agent_topic(self._fleet, agent, "measurement")
            self._listening[agent] = self._node.create_subscription(
                Measurement, topic, partial(self._take_measurement, agent), topics.receiving()
            )

    def _take(self, report: StopConfirmation) -> None:
        self._reports[report.instance] = report

    def _take_measurement(self, agent: int, measurement: Measurement) -> None:
        if self._latch.stopped and measurement.status == Measurement.STOPPED:
            self._measured[agent] = self._latch.revision

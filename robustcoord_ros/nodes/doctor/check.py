"""The base of the checks of one agent's machine."""

from __future__ import annotations

import posixpath
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass

from rclpy.node import Node

from robustcoord_ros.backends import PLANT_NODES
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.nodes.common.simulator_clock import SimulatorClock
from robustcoord_ros.nodes.doctor import graph
from robustcoord_ros.nodes.doctor.finding import Finding


@dataclass(frozen=True)
class Setting:
    """What a run would be started with."""

    scenario: Scenario
    fleet: str
    share: Collection[int]
    sim_time: bool = False
    start_from: str = ""


class Check(ABC):
    """`node` is in the agent's namespace, and must never get a publisher."""

    commands: str  # the topic

    def __init__(self, node: Node, setting: Setting, number: int) -> None:
        self.node = node
        self.number = number
        self.agent = setting.scenario.agents[number - 1]
        self.simulator = None
        if setting.sim_time:
            self.simulator = SimulatorClock(lambda: node.get_clock().now().nanoseconds)

    @property
    @abstractmethod
    def topics(self) -> set[str]:
        """Those that the scenario names for this agent."""

    @property
    @abstractmethod
    def heard(self) -> bool:
        """Whether a usable reading has come."""

    @property
    @abstractmethod
    def connected(self) -> bool:
        """Whether there is nothing more to wait for on the topic of the commands."""

    @property
    def discovered(self) -> Hashable:
        """What it has found so far. It has few values, and each new one prolongs the listening."""
        return self.heard, self.connected

    @abstractmethod
    def review(self) -> None:
        """Call it about twenty times a second."""

    @abstractmethod
    def findings(self, taken: Collection[str]) -> Iterator[Finding]:
        """`taken` has the `topics` of all agents."""

    def now(self) -> float:
        return self.simulator.monotonic() if self.simulator else time.monotonic()

    def adapters(self) -> list[str]:
        """The nodes of a run that command this machine, in whichever namespace."""
        names = graph.publishers(self.node, self.commands)
        return [name for name in names if posixpath.basename(name) in PLANT_NODES]

    def in_use(self) -> Finding | None:
        if not (adapters := self.adapters()):
            return None
        detail = (
            f"a fleet is running, and {graph.named(adapters)} commands {self.commands}, so only "
            "the readings were checked; end that run before you start another"
        )
        return Finding("commands", "fail", detail, self.commands, {"adapters": adapters})

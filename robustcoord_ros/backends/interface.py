"""All that the rest of the package knows of a back end."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key

Nodes = dict[str, dict[str, Any]]  # parameters, by executable
SIMULATED_PLANT = "plant_sim"
INPUT_UNKNOWN = "the last input may still be applied, since no zero is confirmed; cut the power"


def is_physical(node: str) -> bool:
    """Whether this plant node's readings come from a sensor, which may freeze, jump or restart.

    An emulated board or a simulated robot counts, since its node cannot tell the difference.
    """
    return node != SIMULATED_PLANT


class Entry(NamedTuple):
    """What a back end reads from an agent's entry."""

    settings: Any  # written back under the back end's key
    machine: Machine  # the entry's, unless the back end narrows it
    x0: Array | None = None  # if the back end decides the start


@dataclass(frozen=True)
class Launch:
    """One agent's place in a run."""

    scenario: Scenario
    number: int
    lockstep: bool
    folder: Path  # for the nodes' files
    timing: dict[str, Any]  # the parameters of every node of this agent
    plant: dict[str, Any]  # those of every plant node
    start_from: str = ""  # where the user says that the robots are

    def file(self, stem: str) -> str:
        return str(self.folder / f"{stem}_{self.number}.json")

    @property
    def device(self) -> dict[str, Any]:
        """The parameters of a `DeviceNode`."""
        flag = str(self.folder / f"driving_{self.number}")
        return self.plant | {"last_readings": self.file("readings"), "driving_flag": flag}


def still_driving(folder: Path) -> list[int]:
    """The agents whose `DeviceNode` has had no zero confirmed since its last active command."""
    return sorted(int(flag.name.partition("_")[2]) for flag in folder.glob("driving_[0-9]*"))


class BackendSetup(ABC):
    """A subclass is one back end, and an instance is that back end for one agent."""

    name: ClassVar[str]  # for `backend: NAME`
    key: ClassVar[str]  # in an agent's entry
    keys: ClassVar[Key]  # what stands under that key
    node: ClassVar[str]  # the executable of its plant node
    stand_in: ClassVar[str] = ""  # the one that plays the machine, if that is simulated

    can_lockstep: ClassVar[bool] = False
    real_time: ClassVar[str] = ""  # what it is, if it cannot follow a simulator's clock
    own_process: ClassVar[bool] = False  # whether its node shares a process with no other
    single_precision: ClassVar[bool] = False  # whether its numbers travel as 32-bit floats

    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        self.settings = agent.backend.settings

    @classmethod
    @abstractmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        """`folder` is the scenario's, or None if its code must never be imported."""

    @abstractmethod
    def nodes(self, launch: Launch) -> Nodes:
        """Its nodes. Parameters for `agent_controller` are added to those that it has."""

    @property
    def measuring_node(self) -> str:
        return self.node

    @property
    def physical(self) -> bool:
        return is_physical(self.measuring_node)

    @property
    def starts_at_x0(self) -> bool:
        """Otherwise the measured start is checked before the fleet moves."""
        return not self.physical

    @property
    def follows_truth(self) -> bool:
        """Whether the plant that moves is the entry's `truth`, and so is known."""
        return not self.physical

    @property
    def simulated(self) -> bool:
        """Whether a run brings the machine with it, and so needs nothing from outside."""
        return not self.physical

    @property
    def port(self) -> str | None:
        """The serial port of a real machine."""
        return None

    @property
    def on_topics(self) -> bool:
        """Whether a real machine is behind ROS topics. It then has a check in `nodes/doctor/`."""
        return False

    def topics(self) -> list[str]:
        """Those of the agent's topics that are recorded for this back end alone."""
        return [] if self.physical or self.agent.machine.reads_output_exactly else ["truth"]

    def outside_topics(self, namespace: str) -> dict[str, str]:
        """By role, the topics of others that are recorded if they exist, under their own names."""
        return {}

    def exclusive(self, namespace: str) -> dict[str, str]:
        """What no other agent may use, each with a remedy. `namespace` is the agent's."""
        return {}

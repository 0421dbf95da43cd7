"""All that one agent is told of a mission before it starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.methods.tracking.certificate import TrackingCertificate
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.settings import MissionSettings
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.mission.task import AgentTask


@dataclass(frozen=True, eq=False)
class Role:
    """`agent` has one row. `script` has the agent's share of each of the scenario's steps.

    `steps` is None if the scenario has neither a mission nor any trajectory.
    """

    certificate: TrackingCertificate
    agent: Agents
    task: AgentTask
    steps: Sequence[Step] | None

    @property
    def number(self) -> int:
        return self.agent.numbers[0]

    @cached_property
    def neighbours(self) -> list[int]:
        assert self.agent.neighbours is not None
        return list(self.agent.neighbours.tolist())

    @property
    def script(self) -> Sequence[Step]:
        return self.steps or ()

    @property
    def size(self) -> int:
        return self.certificate.agents

    @property
    def p(self) -> int:
        return self.certificate.dimension

    @property
    def allocation(self) -> bool:
        return self.certificate.problem == "allocation"

    @property
    def previews(self) -> bool:
        """An optimiser with no proof is given each problem when its time comes, and no sooner."""
        return self.certificate.optimiser is None

    @property
    def robots(self) -> bool:
        return all(getattr(tracker, "model", None) for tracker in self.certificate.trackers)

    @property
    def settings(self) -> MissionSettings:
        return self.certificate.mission_settings

    @cached_property
    def tracker(self) -> AnyTracker:
        return self.certificate.tracker(self.number)

    def holds(self, number: int, memory: Memory) -> bool:
        return 0 <= number <= len(self.script) or number in memory.offers

    def step(self, number: int, memory: Memory) -> Step:
        if number > len(self.script):
            return memory.offers[number]
        return self.script[number - 1] if number else Step()

"""A simulation's declarations of parked robots, checked and told as a supervisor does that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate, MissionAgent, takes_missions
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.parked import Parked, next_revision
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.robots.declaration import Situation, declare


class FleetParking:
    """`parked` has the balls in force."""

    def __init__(self, scenario: Scenario, certificate: Certificate) -> None:
        self.parked: dict[int, Parked] = {}
        self._scenario = scenario
        self._takes_steps = takes_missions(certificate)
        self._revisions: dict[int, int] = {}
        self._replaced: frozenset[int] = frozenset()
        self._silent: set[int] = set()

    @property
    def exchanges_places(self) -> bool:
        """Whether the fleet needs its mission agents, even if it has no mission."""
        events = self._scenario.faults.events
        return self._takes_steps and any(event.replace_with for event in events)

    def meant(self, event: FaultEvent) -> FaultEvent:
        """A silent robot that leaves once more is declared parked."""
        again = event.kind == "leave" and event.agent in self._silent and not event.silent
        if event.silent:
            self._silent.add(event.agent)
        elif event.kind in ("join", "restart"):
            self._silent.discard(event.agent)
        avoids = np.isfinite(self._scenario.radii[event.agent - 1])
        return replace(event, kind="park") if again and avoids else event

    def park(
        self,
        event: FaultEvent,
        time: float,
        seen: dict[int, tuple[float, ...]],
        present: Array,
        agents: list[MissionAgent],
    ) -> Event:
        """`seen` has each robot's last measured centre. `agents` is empty with no mission."""
        running = {agent: centre for agent, centre in seen.items() if present[agent - 1]}
        known = (self.parked, self._replaced, seen, running, self._leg(present, agents))
        try:
            declared = declare(self._scenario, event, Situation(*known, self._takes_steps))
        except InputError as error:
            raise InputError(f"faults.events: at {event.at:g} s, {error}") from None
        self.parked = self.parked | {event.agent: declared.ball}
        self._replaced |= {event.agent} if declared.heir else set()
        self._tell(event.agent, agents, declared.places)
        return Event(time, event.agent, "park", declared.detail, declared.fields)

    def rejoin(self, agent: int, time: float, agents: list[MissionAgent]) -> list[Event]:
        """Its adapter starts again."""
        if agent not in self.parked:
            return []
        self.parked = {other: ball for other, ball in self.parked.items() if other != agent}
        self._replaced -= {agent}
        self._tell(agent, agents, None)
        return [Event(time, agent, "unpark", "its adapter has started again")]

    def _tell(self, agent: int, agents: list[MissionAgent], places: Step | None) -> None:
        revision = next_revision(self._revisions.get(agent, 0), agent in self.parked)
        self._revisions[agent] = revision
        for each in agents:
            each.park(agent, revision, places)

    def _leg(self, present: Array, agents: list[MissionAgent]) -> Leg:
        leg = self._scenario.first_leg
        if not agents:
            return leg
        leader = agents[int(present.argmax())].memory.leader
        return replace(leg, tasks=tuple(each.task for each in agents), leader=leader)

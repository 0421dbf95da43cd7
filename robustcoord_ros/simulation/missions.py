"""Every agent's part in a mission, and their messages on the simulated network."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Agents, Certificate, Law, MissionAgent, mission_role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.simulation.network import Network


class FleetMission:
    def __init__(self, scenario: Scenario, certificate: Certificate, network: Network) -> None:
        for number, step in enumerate(scenario.mission, 1):
            if isinstance(step.follow, str):
                raise InputError(
                    f"mission[{number}].follow: a simulation has no topic {step.follow}; use "
                    "`robustcoord run`, or follow an agent that has a trajectory"
                )
        fleet = Agents.of(scenario)
        self._scenario = scenario
        self._network = network
        self._roles = [
            mission_role(
                certificate,
                fleet.part(np.array([row]), float(scenario.periods[row]))[0],
                agent.task,
                [step.share(row + 1) for step in scenario.mission] if scenario.moves else None,
            )
            for row, agent in enumerate(scenario.agents)
        ]
        self.agents = [MissionAgent(role) for role in self._roles]
        self._arcs = [
            np.flatnonzero(fleet.owners == row).tolist() for row in range(len(self._roles))
        ]
        self._sent: deque[list[Any]] = deque(maxlen=network.depth)
        self._heard: list[Any] = [None] * len(fleet.owners)
        self._heard_steps = np.full(len(fleet.owners), -1)
        self._restarts = 0
        self._step = 0
        self._was_absent = np.zeros(len(self._roles), bool)  # since its last step

    @property
    def problems(self) -> list[LocalProblem]:
        return [agent.problem for agent in self.agents]

    def restart(self, row: int) -> None:
        self._restarts += 1
        self.agents[row] = MissionAgent(self._roles[row], self.agents[row].memory, self._restarts)

    def step(self, step: int, law: Law, live: Array | None, present: Array) -> list[Event]:
        """After the law's step. This gives the law its targets for the next."""
        network = self._network
        self._step = step
        newest = network.newest(step)
        for arc in np.flatnonzero(newest > self._heard_steps).tolist():
            self._heard[arc] = self._sent[int(newest[arc]) - step][network.sources[arc]]
        self._heard_steps = newest.copy()
        outputs = law.x + self._scenario.offsets
        plans = law.plans()
        events = []
        self._was_absent |= ~present
        for row in np.flatnonzero(present & (step % self._scenario.strides == 0)).tolist():
            agent = self.agents[row]
            heard = [self._heard[a] if live is None or live[a] else None for a in self._arcs[row]]
            agent.step(outputs[row], plans[row], heard, bool(self._was_absent[row]))
            self._was_absent[row] = False
            if reference := agent.reference:
                law.set_target(row, reference.target, reference.adds_plan)
            agent.memory.unsaved = False
            time = step * self._scenario.period
            events += [Event(time, 0, *told) for told in agent.take_events()]
        self._sent.append([agent.message for agent in self.agents])
        return events

    def references(self, law: Law) -> Array:
        """Where the mission wants each output."""
        own = [agent.reference for agent in self.agents]
        rows = zip(own, law.plans(), self._scenario.y0, strict=True)
        return np.array([r.point + plan * r.adds_plan if r else start for r, plan, start in rows])

    def clocks(self) -> Array:
        """At the last step. An agent with a longer period has counted only up to its own."""
        since = self._step % self._scenario.strides * self._scenario.period
        return np.asarray(since + [agent.clock for agent in self.agents])

    def multipliers(self, v: Array) -> Array:
        """The optimiser's, but for the prices of agents that follow a trajectory."""
        prices = [agent.reference and agent.reference.price for agent in self.agents]
        return np.array(
            [own if price is None else price for own, price in zip(v, prices, strict=True)]
        )

"""What a method supplies: a law, a design, and a check, which its `Certificate` carries out.

The nodes, the simulator and the analysis use nothing else of a method.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic

import numpy as np

from robustcoord_ros.certificate.base import C
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array, padded
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.machine import Box, Machine
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Agents:
    """The agents that one law steps: a single one in a controller, and all in the simulator.

    Each has a row. Each direction of each of their edges is an arc, and arc e belongs to the
    agent in row `owners[e]`.
    """

    period: float
    numbers: Sequence[int]  # in the fleet, from 1
    problems: Sequence[LocalProblem]
    machines: Sequence[Machine]
    offsets: Array  # (rows, p)
    owners: Array  # (arcs,)
    weights: Array  # (arcs,)
    neighbours: Array | None = None  # (arcs,): the number of the agent at the other end
    optimiser: Plugin | None = None
    trackers: Mapping[int, Plugin | None] = field(default_factory=dict)  # by the agent's number
    # The simulator keeps here the numbers of the agents that have left, whose code must not run.
    absent: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, scenario: Scenario) -> Agents:
        """The whole fleet. Raises InputError if a cost or a constraint is private."""
        for number, agent in enumerate(scenario.agents, 1):
            if agent.problem is None:
                raise InputError(
                    f"agents[{number}].{agent.private_part}: is private, and a simulation needs "
                    "every cost and constraint"
                )
        problems = [own for own in scenario.problems if own]
        machines, arcs = [agent.machine for agent in scenario.agents], scenario.graph.arcs
        numbers = range(1, len(machines) + 1)
        return cls(
            scenario.period,
            numbers,
            problems,
            machines,
            scenario.offsets,
            arcs.owners,
            arcs.weights,
            arcs.sources + 1,
            scenario.optimiser,
            {number: agent.tracker for number, agent in enumerate(scenario.agents, 1)},
        )

    def part(self, rows: Array, period: float) -> tuple[Agents, Array]:
        """The agents in these ascending rows, which step at `period`, and which arcs are theirs."""
        arcs = np.isin(self.owners, rows)
        own = replace(
            self,
            period=period,
            numbers=[self.numbers[row] for row in rows],
            problems=[self.problems[row] for row in rows],
            machines=[self.machines[row] for row in rows],
            offsets=self.offsets[rows],
            owners=np.searchsorted(rows, self.owners[arcs]),
            weights=self.weights[arcs],
            neighbours=None if self.neighbours is None else self.neighbours[arcs],
        )
        return own, arcs

    @property
    def input_limits(self) -> Box:
        """A row for each agent."""
        limits = [machine.input_limits for machine in self.machines]
        return Box(padded([each.low for each in limits]), padded([each.high for each in limits]))


class Law(ABC):
    """A sampled control law. Its arrays are the fields of AgentState, and change in place.

    After each step an agent sends its row of `x` to every neighbour, and the row of `flows` that
    belongs to an arc to the neighbour at the other end. Where agents differ in size, their rows of
    measurements and of inputs are filled up with zeros.
    """

    x: Array  # (rows, p): the output as measured, less the formation offset
    v: Array  # (rows, p): the multipliers of the agreement, or the price; only for the analysis
    flows: Array  # (arcs, any width)
    saturated: bool  # whether the last inputs were clipped

    @abstractmethod
    def start(self, measured: Array, rows: Any = slice(None)) -> None:
        """Start these agents afresh from their measurements, with an input of zero."""

    @abstractmethod
    def step(self, measured: Array, heard_x: Array, heard_flows: Array) -> None:
        """Advance one period to these measurements, with the newest values heard on each arc."""

    def resume(self, measured: Array) -> None:  # noqa: B027
        """Called before the first step after a hold, in which the input was zero."""

    @abstractmethod
    def inputs(self) -> Array:
        """The inputs for the coming period, a row for each agent, within the limits."""

    @abstractmethod
    def set_live(self, live: Array) -> None:
        """Choose the arcs that count from now on."""

    @abstractmethod
    def set_problems(self, problems: Sequence[LocalProblem]) -> None:
        """Replace the costs, constraints and demands, one for each row."""

    def plans(self) -> Array:
        """Each agent's estimate of the optimum. Only a law that runs missions has these two."""
        raise NotImplementedError

    def set_target(self, row: int, point: Array, adds_plan: bool) -> None:
        """From now on this agent heads for the point, or for its plan plus the point."""
        raise NotImplementedError


class Method(ABC, Generic[C]):
    """C is the method's subclass of `Certificate`."""

    title: ClassVar[str]  # as a sentence names it

    @abstractmethod
    def law(self, certificate: C, agents: Agents) -> Law:
        """The law of a certificate whose `gain_id` is not None. It must import no solver."""

    @abstractmethod
    def scope_refusal(self, scenario: Scenario) -> str | None:
        """Why the scenario is outside the method's model, before anything is designed; or None."""

    @abstractmethod
    def design(self, scenario: Scenario, solver: str | None, advise: Callable[[], bool]) -> C:
        """Design a gain or check the given one. `solver` names one of cvxpy's, or is None.

        Remedies take long to find, so a refusal has them only if `advise()` is true.
        """

    @abstractmethod
    def refuse(self, scenario: Scenario, reason: str) -> C:
        """A certificate that records a refusal of this scenario."""

    @abstractmethod
    def worst_error(self, scenario: Scenario, certificate: C) -> float:
        """The largest steady error that a search finds, to set beside the certified bound."""

    def worst_agent_errors(self, scenario: Scenario, certificate: C) -> Array | None:
        """The same for each agent, if the method bounds each one's error."""
        return None

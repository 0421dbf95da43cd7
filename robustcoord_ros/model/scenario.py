"""A whole problem: plant, graph, agents, and what is asked of the gain."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import Array, frozen, padded
from robustcoord_ros.model.entry import Inline, written
from robustcoord_ros.model.faults import Faults
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.guards import Guards
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.mission.leg import Leg, legs_of
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError, Optimum
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.model.robot import DEFAULT_DELAY
from robustcoord_ros.model.timing import default_link_timeout
from robustcoord_ros.model.workspace import MARGIN, Workspace

FORMAT = 1
MAX_AGENTS = 20_000
_PASSAGE = 4  # radii: steering does not find a narrower way between two discs
MAX_BANDS = 32  # of the Laplacian's eigenvalues in a proof; more only cost time


@dataclass(frozen=True)
class Design:
    """The user's limits on the certificate; None leaves one to the design."""

    decay_rate: float | None
    max_gain: float | None
    delay: float | None
    survive_loss: bool
    bands: int | None = None
    integrator: bool | None = None
    region: Box | None = None  # of the goals that the certificate must cover beyond the scenario's


@dataclass(frozen=True)
class Safety:
    """Seconds of silence after which an input goes to zero, and an edge is dropped."""

    command_timeout: float
    link_timeout: float

    def to_dict(self) -> dict[str, Any]:
        link = self.link_timeout if math.isfinite(self.link_timeout) else "never"
        return written(self, link_timeout=link)


@dataclass(frozen=True)
class Output:
    """What reports call the agents' output."""

    name: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """Made by `load_scenario`. docs/reference/scenarios.md describes each part.

    The offsets, the problems and their optimum are those at rest after the agents' trajectories,
    and before any step of the `mission`.

    Where the agents' periods differ, `period` is the longest of which each is a whole multiple.
    """

    name: str
    method: str = "auto"
    optimiser: Plugin | None = None
    problem: str = "consensus"
    optimum_rate: float | None = None
    graph: Graph
    period: float
    duration: float
    gain: Array | None
    curvature: tuple[float, float]
    objective_scale: float | None = None
    coupling: float | None = None
    design: Design
    optimum_bound: float | None = None
    gradient_bound: float | None = None
    certificate: Path | None = None
    safety: Safety
    guards: Guards = field(default_factory=Guards)
    workspace: Workspace = field(default_factory=Workspace)
    routes: bool | None = None  # None: as `routed` decides
    deals_places: bool = False  # whether the places of a live step go to the nearest robots
    faults: Faults
    output: Output = Output()
    agents: tuple[Agent, ...]
    mission: tuple[Step, ...] = ()
    path: Path | None = None

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {len(self.agents):,} agents, {self.problem}, "
            f"period {self.period:g} s, method {self.method}>"
        )

    @property
    def plant(self) -> Plant:
        """The first agent's plant, which under the paper's method is every agent's."""
        return self.agents[0].plant

    @property
    def plugins(self) -> list[Plugin]:
        """Every exchangeable part that the scenario or an agent names."""
        parts = (part for agent in self.agents for part in (agent.backend, agent.truth))
        holders = (self, *self.agents, *parts)
        values = (value for holder in holders for value in vars(holder).values())
        return [value for value in values if isinstance(value, Plugin)]

    @property
    def dimension(self) -> int:
        """The size of the output, which is the same for every agent."""
        return self.plant.p

    @cached_property
    def x0(self) -> Array:
        """The first states, filled up with zeros where plants differ in size."""
        return frozen(padded([agent.x0 for agent in self.agents]))

    @cached_property
    def y0(self) -> Array:
        return frozen([agent.plant.C @ agent.x0 for agent in self.agents])

    @cached_property
    def offsets(self) -> Array:
        return frozen([agent.offset for agent in self.agents])

    @cached_property
    def radii(self) -> Array:
        """Each robot's radius; NaN for an agent without one."""
        return frozen([(agent.robot and agent.robot.radius) or math.nan for agent in self.agents])

    @cached_property
    def safe_radii(self) -> Array:
        """With what each robot adds for the error of its pose, for rounding, and for comfort."""
        errors = [np.linalg.norm(agent.machine.sensor.error) for agent in self.agents]
        margins = [agent.robot.margin if agent.robot else 0.0 for agent in self.agents]
        return frozen(self.radii + MARGIN + errors + margins)

    @cached_property
    def all_robots(self) -> bool:
        return all(agent.robot for agent in self.agents)

    @cached_property
    def routed(self) -> bool:
        """Whether its robots follow routes. Otherwise they steer round what they meet."""
        if not np.isfinite(self.radii).all():
            return False
        if self.routes is not None:
            return self.routes
        if any(agent.robot and agent.robot.centred for agent in self.agents):
            return True
        # A route would take the place of a user's tracker.
        shipped = all(not agent.tracker or agent.tracker.shipped for agent in self.agents)
        return shipped and self.workspace.has_walls(_PASSAGE * self.safe_radii.max())

    def overlap(
        self, goals: Array, *, anywhere: bool = False, among: Array | bool = True
    ) -> tuple[int, str] | None:
        """A robot that does not fit at its goal however it is turned, and a clause.

        With `anywhere`, only the goals' places relative to each other are known.
        """
        if not len(rows := np.flatnonzero(np.isfinite(self.radii) & among)):
            return None
        # A body is `look_ahead` from its goal, on a side that is not known. Robots that face each
        # other could share a goal, but none is steered so.
        reach = [robot.reach for row in rows if (robot := self.agents[row].robot)]
        radii = self.safe_radii[rows]
        workspace = Workspace() if anywhere else self.workspace
        return workspace.overlap(rows, goals[rows], radii, np.maximum(radii - reach, 0))

    def overlap_at_rest(self, leg: Leg) -> tuple[int, str] | None:
        """The same for the end of a leg, as far as its places are known."""
        if leg.goals is not None:
            return self.overlap(leg.goals, among=leg.living)
        in_shape = self.overlap(leg.offsets, anywhere=True, among=~leg.with_goal & leg.living)
        return in_shape or self.overlap(leg.offsets, among=leg.with_goal & leg.living)

    @cached_property
    def moves(self) -> bool:
        """Whether it has a mission or a trajectory."""
        return bool(self.mission) or any(agent.curves for agent in self.agents)

    @cached_property
    def first_leg(self) -> Leg:
        """The fleet before any step."""
        return Leg(tuple(agent.task for agent in self.agents), self.y0, Step())

    @cached_property
    def legs(self) -> list[Leg]:
        """One for each step; or with no mission, `first_leg` alone."""
        return legs_of(self.first_leg, self.mission) or [self.first_leg]

    @property
    def robot_delay(self) -> float:
        """The seconds from a robot's pose to the effect of the command that answers it."""
        return DEFAULT_DELAY if self.design.delay is None else self.design.delay

    @cached_property
    def periods(self) -> Array:
        return frozen([agent.period or self.period for agent in self.agents])

    @property
    def lost_after(self) -> float:
        """The seconds of silence after which an agent counts as lost, even if the others wait."""
        timeout = self.safety.link_timeout
        return timeout if math.isfinite(timeout) else default_link_timeout(self.periods.max())

    @cached_property
    def strides(self) -> Array:
        """Each agent's period, as a multiple of `period`."""
        return frozen(np.round(self.periods / self.period), int)

    @cached_property
    def problems(self) -> tuple[LocalProblem | None, ...]:
        return tuple(agent.problem for agent in self.agents)

    @cached_property
    def beyond_smooth(self) -> str | None:
        """What the problem has beyond agreeing on smooth, strongly convex costs; or None."""
        if self.problem == "allocation":
            return "an allocation"
        if any(agent.constraint or agent.private_constraint for agent in self.agents):
            return "a constraint"
        weak = None if self.curvature[0] > 0 else "a cost that is not strongly convex"
        known = [own.beyond_smooth for own in self.problems if own]
        return next(filter(None, [*known, *(e.beyond_smooth for e in self.faults.events)]), weak)

    @cached_property
    def travel(self) -> float:
        """The farthest that an output has to go, by the costs that are known; 0 if none is."""
        known = np.array([own is not None for own in self.problems])
        goal = self.optimum(None if known.all() else known)
        goals = [] if goal is None else [self.offsets + goal]
        if self.moves:
            goals += [places for leg in self.legs for places in leg.outline]
        return max((float(np.nanmax(abs(self.y0 - each))) for each in goals), default=0.0)

    def optimum(self, mask: Array | None = None) -> Array | None:
        """The optimum of the agents in `mask`; None if they have none, or one's cost is private.

        Under `problem: allocation` it has a row for each agent, which is NaN outside the mask. It
        has those rows too if only some agents have goals, and theirs are zero.
        """
        try:
            found = self.solution if mask is None else solve(self.problems, mask, self.dimension)
        except NoOptimumError:
            return None
        return found.point if found else None

    @cached_property
    def solution(self) -> Optimum | None:
        """Of the whole fleet. The reader refuses a scenario for which this raises."""
        return solve(self.problems, np.ones(len(self.agents), bool), self.dimension)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `scenario_from_dict` reads back, with nothing left to generate."""
        shared = all(agent.plant is self.plant for agent in self.agents)
        edges = zip((self.graph.edges + 1).tolist(), self.graph.weights.tolist(), strict=True)
        pairs = [[*pair, weight] for pair, weight in edges]
        head = {"format": FORMAT, "name": self.name}
        fleet = {"plant": self.plant.to_dict()} if shared else {}
        rest = written(
            self,
            graph={"edges": pairs} if pairs else None,
            gain="auto" if self.gain is None else self.gain.tolist(),
            certificate=self.certificate and str(self.certificate),
            workspace=Inline(self.workspace.to_dict()),
            deals_places=Inline(places="nearest_live") if self.deals_places else None,
            faults=self.faults.to_dict() if self.faults else None,
            agents=[
                agent.to_dict() | ({} if shared else {"plant": agent.plant.to_dict()})
                for agent in self.agents
            ],
            path=None,
        )
        return head | fleet | rest

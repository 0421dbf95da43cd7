"""A run, in the same terms whether it comes from a bag or from the simulator."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.approach import Approach, Touch
from robustcoord_ros.analysis.series.steps import StepLog
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.route_status import RouteChange
from robustcoord_ros.model.workspace import Workspace

if TYPE_CHECKING:
    from robustcoord_ros.methods import Certificate

BRIEF = 1.0  # seconds: a shorter outage is a minor breach


@dataclass(frozen=True)
class Breach:
    """A stretch of time in which an assumption of the certificate did not hold.

    docs/guide/analysis.md lists each `assumption`. `what` is a clause in the past tense that
    names the agents, and `detail` gives the cause or a remedy.
    """

    assumption: str
    agents: tuple[int, ...]
    start: float
    end: float
    what: str
    detail: str = ""

    @property
    def minor(self) -> bool:
        """Whether a busy computer or a dropped packet is enough to cause it."""
        brief = self.end - self.start < BRIEF
        return self.assumption in ("delay", "period") or (
            self.assumption in ("graph", "running") and brief
        )

    def __str__(self) -> str:
        start, end = wording.seconds(self.start), wording.seconds(self.end)
        when = f"at {start}" if start == end else f"from {start} to {end}"
        cause = f": {self.detail.rstrip('.')}" if self.detail else ""
        return f"{self.what} {when}{cause}"


class Suspect(NamedTuple):
    """A breach that is named only if the run missed its bound, by an error of at most `reach`,
    or if the error that it `hides` from the readings is more than the bound. It is also named for a
    collision, if the `size` by which it misplaces a robot is enough for that."""

    breach: Breach
    reach: float = math.inf
    hides: float = 0.0
    size: float = math.inf


@dataclass(frozen=True, eq=False)
class Epoch:
    """From `start` until the next epoch, the fleet and its agents' problems stay the same.

    Under allocation `optimum` has a row for each agent. `unsolvable` says why there is none.
    The problems and the optimum are those at rest, after any trajectory or path of `leg`.
    """

    start: float
    present: Array
    problems: tuple[LocalProblem | None, ...]
    optimum: Array | None
    price: Array | None = None
    changed: bool = False  # whether an agent's problem has been changed by now
    unsolvable: NoOptimumError | None = None
    leg: Leg | None = None  # None if the scenario, or a step that was taken, is not known
    step: StepLog | None = None  # the last that has begun
    held: bool = False  # whether that step was cancelled, so that the agents stay where they were
    altered: bool = False  # whether a problem is other than the scenario and the steps made it
    shift: Array | None = None  # (N, p) the offsets less the scenario's, in a run with `goals`

    @property
    def aim(self) -> Array | None:
        """The optimum that would give the same goals with the scenario's offsets."""
        if self.optimum is None or self.shift is None:
            return self.optimum
        return np.asarray(self.optimum + self.shift)


@dataclass(frozen=True, eq=False)
class Goals:
    """By sample, for a run with steps or trajectories. A goal is the optimum plus the offset."""

    optima: Array  # (S, 1, p), or (S, N, p) under allocation; NaN if not known
    offsets: Array  # (S, N, p)
    moving: Array  # (S,) whether a trajectory, a path or an outside leader is still under way
    doubt: Array  # (S,) how far the goals that the fleet follows may be from these
    clock: Array  # (S,) with the next two, as in FleetClock
    skew: Array
    slip: Array


class Trace(NamedTuple):
    """One agent's values over time."""

    agent: int
    times: Array
    values: Array


@dataclass
class Network:
    """What a bag shows of timing and loss, agent by agent. Times and durations are seconds."""

    intervals: list[Trace] = field(default_factory=list)  # between consecutive samples
    latencies: list[Trace] = field(default_factory=list)  # from a sample to its command
    delays: list[Trace] = field(default_factory=list)  # of neighbours' messages
    losses: list[Trace] = field(default_factory=list)  # share of neighbours' messages lost
    received: int = 0
    lost: int = 0
    unrecorded: float = 0.0  # share of the samples that never reached the recorder


@dataclass(frozen=True)
class Conditions:
    """What decides which of the certificate's claims a run can be held to."""

    ideal: bool  # every step from x0 is known, and all agents started together
    delayed: bool  # messages or commands may be late
    from_start: bool = True  # time 0 is the start from x0
    complete: bool = True  # every assumption that can be watched was recorded
    to_end: bool = True  # False if the recording ends before the run did
    has_events: bool = True


@dataclass(eq=False)
class Bodies:
    """What is known of the robots' bodies."""

    tracks: Tracks | None = None  # of the robots whose poses are known
    approach: Approach | None = None
    touches: list[Touch] = field(default_factory=list)  # the first of each pair, in order of time
    ground_truth: frozenset[int] = frozenset()  # the rows that are judged by a simulator's pose
    by_odometry: tuple[int, ...] = ()  # the robots whose true place no topic shows
    by_estimate: tuple[int, ...] = ()  # those whose place comes from a localiser, or may
    unseen: tuple[int, ...] = ()  # the agents with a radius whose pose is not always known


@dataclass(eq=False)
class Run:
    """`error` has every step. The agents' series, shaped (S, N, ·), may be thinned.

    They are NaN where nothing is known. `x` holds the outputs, with the formation offsets: the true
    ones where they are known, and else as measured or estimated.
    """

    name: str
    mode: str  # simulation, lockstep, real time or simulated time
    period: float
    scenario: Scenario | None
    certificate: Certificate | None
    conditions: Conditions
    offsets: Array
    edges: Array  # (E, 2), counted from 0

    times: Array
    error: Array
    least_error: Array  # the least true error that `x` and `sensor_error` allow, at every step
    sample_times: Array
    x: Array
    v: Array
    commanded: Array
    applied: Array
    recorded: Array  # (N,) whether the agent's x is known at all
    estimated: Array  # (N,) whether `x` is only a controller's estimate
    sensor_error: Array  # (N, p) how far a declared sensor may put `x` from the true output

    epochs: list[Epoch]
    events: list[Event]
    disturbances: list[float]  # times from which the fleet must settle anew, breaches aside
    edges_failed: Array  # (E,) whether the edge was down at some time
    network: Network = field(default_factory=Network)
    bodies: Bodies = field(default_factory=Bodies)
    steps: list[StepLog] = field(default_factory=list)
    routes: list[RouteChange] = field(default_factory=list)  # in the order of time
    goals: Goals | None = None  # None if they are at rest in each epoch, with the same `offsets`

    diverged: bool = False
    refusal: str | None = None  # why the certificate does not count
    breaches: list[Breach] = field(default_factory=list)
    suspects: list[Suspect] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def proof(self) -> Certificate | None:
        """The certificate, if it counts."""
        return None if self.refusal else self.certificate

    @property
    def unproved_parts(self) -> list[str]:
        """Of a run whose certificate is sound."""
        return self.proof.unproved_parts if self.proof else []

    @property
    def mission_settings(self) -> Any:
        """What the agents derive from a certificate that takes missions; else None."""
        return getattr(self.proof, "mission_settings", None)

    @property
    def has_mission(self) -> bool:
        """Whether it has steps or trajectories."""
        return bool(self.steps or (self.scenario and self.scenario.moves))

    @property
    def poses(self) -> Array | None:
        """(S, N, p + 1) each robot's centre and heading; None if no pose is known."""
        tracks = self.bodies.tracks
        if not tracks:
            return None
        poses = np.full((*self.x.shape[:2], self.x.shape[2] + 1), np.nan)
        poses[:, tracks.rows] = tracks.frames(self.sample_times)
        poses[..., -1] = (poses[..., -1] + math.pi) % math.tau - math.pi
        return poses

    @property
    def radii(self) -> Array:
        """(N,) NaN for an agent that has none."""
        return self.scenario.radii if self.scenario else np.full(len(self.recorded), np.nan)

    @property
    def workspace(self) -> Workspace:
        return self.scenario.workspace if self.scenario else Workspace()

    @property
    def agents(self) -> tuple[Agent, ...]:
        """The scenario's; none if that is not known."""
        return self.scenario.agents if self.scenario else ()

    @property
    def span(self) -> tuple[float, float]:
        """The first time and the last."""
        return float(self.times[0]), float(self.times[-1])

    @property
    def sample_steps(self) -> Array:
        """The place in `times` of each of `sample_times`."""
        return np.searchsorted(self.times, self.sample_times - self.period / 2)

    @property
    def steady(self) -> Array:
        """Which steps lie in the last fifth."""
        first, last = self.span
        window: Array = self.times >= first + 0.8 * (last - first) - 1e-6 * self.period
        return window

    @property
    def symbol(self) -> str:
        """What the figures call an agent's output: x where that is the state."""
        return "y" if any(agent.plant.output is not None for agent in self.agents) else "x"

    def labelled(self, text: str) -> str:
        """An axis's label, with the unit of the output if the scenario gives one."""
        unit = self.scenario and self.scenario.output.unit
        return f"{text} ({unit})" if unit else text

    def component(self, k: int) -> str:
        """What the figures call this entry of the output, counted from 0."""
        name = self.scenario and self.scenario.output.name
        if not name:
            return f"{self.symbol}{k + 1}"
        return f"{name} {k + 1}" if self.x.shape[2] > 1 else name

    @property
    def allocation(self) -> bool:
        known = self.scenario or self.certificate
        return getattr(known, "problem", None) == "allocation"

    @property
    def names(self) -> dict[int, str]:
        """The name of each agent that has one, by its number from 1."""
        return {number: agent.name for number, agent in enumerate(self.agents, 1) if agent.name}

    def label(self, agent: int) -> str:
        """The name of the agent with this number, from 1, or else the number."""
        return (self.agents[agent - 1].name if self.agents else None) or str(agent)

    @property
    def only_goals(self) -> bool:
        """Whether every agent has a goal, so that costs, the optimum and the graph mean little."""
        return bool(self.agents) and all(agent.has_goal for agent in self.agents)

    def period_of(self, agent: int) -> float:
        """Of the agent with this number, from 1."""
        if self.scenario:
            return float(self.scenario.periods[agent - 1])
        return self.certificate.period_of(agent) if self.certificate else self.period

    def reach_of(self, row: int) -> float:
        """The room between a robot and another body, within which it may give way."""
        robot = self.agents[row].robot
        assert self.scenario and robot
        reaction = self.scenario.robot_delay + self.period_of(row + 1) + robot.timeout
        return float(2 * (self.radii[row] + robot.look_ahead) + robot.max_speed * reaction)

    def samples_at(self, times: Array) -> Array:
        """The place in `sample_times` of the last sample up to each time."""
        return np.maximum(np.searchsorted(self.sample_times, times + self.period / 2) - 1, 0)

    def optima(self, times: Array) -> Array:
        """(T, 1, p) the optimum at each time, or (T, N, p) each agent's; NaN if not known."""
        if self.goals:
            return np.asarray(self.goals.optima[self.samples_at(times)])
        return optima_of(self.epochs, self.x.shape[2])[self.epoch_index(times)]

    def offsets_at(self, times: Array) -> Array:
        """(T, N, p). `offsets` has the scenario's, which a step or a trajectory may change."""
        if self.goals:
            return np.asarray(self.goals.offsets[self.samples_at(times)])
        return np.broadcast_to(self.offsets, (len(times), *self.offsets.shape))

    def goals_at(self, times: Array) -> Array:
        """(T, N, p) where each output should be; NaN if not known."""
        return np.asarray(self.offsets_at(times) + self.optima(times))

    def headings_at(self, times: Array) -> Array:
        """(T, N) the heading that each robot should have at its place; NaN if any will do."""
        headings = np.full((len(self.epochs), len(self.recorded)), np.nan)
        for own, epoch in zip(headings, self.epochs, strict=True):
            if epoch.leg and not epoch.held:
                own[:] = [task.heading for task in epoch.leg.tasks]
        return np.asarray(headings[self.epoch_index(times)])

    def moved_until(self, times: Array) -> Array:
        """For each time, the last until then at which the goals moved; −∞ if there is none."""
        moving = self.goals.moving if self.goals else False
        return np.maximum.accumulate(np.where(moving, self.sample_times, -np.inf))[
            self.samples_at(times)
        ]

    def present(self, times: Array) -> Array:
        """(T, N) whether each agent's cost counts at each time."""
        return np.array([epoch.present for epoch in self.epochs])[self.epoch_index(times)]

    def epoch_index(self, times: Array) -> Array:
        return epoch_index(self.epochs, times, self.period)


def epoch_index(epochs: list[Epoch], times: Array, period: float) -> Array:
    """The epoch in which each time lies."""
    starts = [epoch.start - 1e-6 * period for epoch in epochs[1:]]
    return np.searchsorted(starts, times, side="right")


def optima_of(epochs: list[Epoch], p: int) -> Array:
    """(E, 1, p), or (E, N, p) under allocation."""
    unknown = np.full((1, p), np.nan)
    rows = [unknown if epoch.optimum is None else np.atleast_2d(epoch.optimum) for epoch in epochs]
    shape = max(each.shape for each in rows)
    return np.array([np.broadcast_to(each, shape) for each in rows])

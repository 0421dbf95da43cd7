"""The certificate of the tracking method: the optimiser, and each kind of tracker."""

from __future__ import annotations

import itertools
import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robustcoord_ros.certificate.base import Certificate, step_name
from robustcoord_ros.certificate.entries import Record
from robustcoord_ros.errors import some
from robustcoord_ros.methods.tracking import claims, coverage, parts, summary
from robustcoord_ros.methods.tracking.arrival_claim import NO_SCENARIO, ArrivalClaim, arrival_lines
from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.mission.settings import MissionSettings
from robustcoord_ros.methods.tracking.moving.legs import Bound, LegBounds, moves
from robustcoord_ros.methods.tracking.moving.optimiser_lag import lag_in_rounds
from robustcoord_ros.methods.tracking.moving.pace import pace_refusal, region_refusal
from robustcoord_ros.methods.tracking.moving.report import MovingReport
from robustcoord_ros.methods.tracking.optimum import optimum_ball
from robustcoord_ros.methods.tracking.parts import AnyTracker, UnprovedOptimiser
from robustcoord_ros.methods.tracking.polytope import Polytope
from robustcoord_ros.methods.tracking.proof import Budget, LinearTracker
from robustcoord_ros.methods.tracking.reference import Governor
from robustcoord_ros.methods.tracking.trackers.centred_drive import CentredDrive
from robustcoord_ros.methods.tracking.trackers.compensator import Compensator
from robustcoord_ros.methods.tracking.trackers.forward_only import ForwardOnly
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.pid import PidGains
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.arrays import Array, frozen, grouped
from robustcoord_ros.model.effects import Gravity
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.local_problem import NEEDS_ALLOCATION, LocalProblem
from robustcoord_ros.model.machine import Box, Machine
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.robot import Kinematics
from robustcoord_ros.model.scenario import Scenario

# A stated bound is this much above the derived one, so that another machine's rounding, which is
# far smaller, still finds it proved.
_STATED = 1 + 1e-6
# The stored estimates allow these factors for a weak actuator, and for lost messages.
RATE_MARGIN, TRAVEL_MARGIN = 3, 2
_TIME_CONSTANTS = 4  # of the slowest mode, that count as the time to settle
_SAME_OPTIMUM = 1e-7  # of its size, or the starts', by which two machines may differ on an optimum


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingCertificate(Certificate):
    """The true optimum is within `optimum_radius` of `optimum`, or of the origin if that is None.

    Under allocation `optimum` has a row for each agent. The two estimates only tell the analysis
    how long to wait, and are not proved.

    `optimiser` is None for ADMM. With any other, an `UnprovedTracker` or a `ForwardOnly`, the
    certificate is runnable but not certified, and it states no ε.
    """

    method: ClassVar[str] = "tracking"

    optimum_radius: float
    offsets: Array
    problem: str
    penalty: Array
    optimum_rate: float | None = None
    trackers: tuple[AnyTracker, ...] = ()
    tracker_of_agent: tuple[int, ...] = ()
    optimiser: UnprovedOptimiser | None = None
    agent_epsilon: Array | None = None
    estimated_rate: float = 0.0
    estimated_travel: float = 0.0
    moving: MovingReport | None = None  # for one scenario's trajectories, so it is in no file
    optimiser_lag: Array | None = None  # likewise, for its costs and its `optimum_rate`
    arrival: ArrivalClaim | None = None  # likewise, for its starts and goals

    # The released interface has these of the paper's method for every certificate.
    K: ClassVar[None] = None
    theorem1: ClassVar[None] = None
    objective_scale: ClassVar[float] = 1.0
    coupling: ClassVar[float] = 1.0

    @classmethod
    def from_record(cls, record: Record) -> TrackingCertificate:
        built: Record = {
            "trackers": tuple(map(_tracker_from, record["trackers"])),
            "optimiser": record["optimiser"] and UnprovedOptimiser(**record["optimiser"]),
        }
        return cls(**record | built)

    @cached_property
    def _agents_trackers(self) -> list[AnyTracker]:
        return [self.trackers[place] for place in self.tracker_of_agent]

    @cached_property
    def runnable(self) -> bool:
        return self.certified or bool(self.trackers and self.unproved_parts)

    @property
    def unproved_parts(self) -> list[str]:
        return claims.unproved_parts(self.optimiser, self._agents_trackers)

    @property
    def remaining_claims(self) -> list[str]:
        if self.certified or (bounds := self.tracking_bounds()) is None:
            return []
        return list(claims.remaining(self.optimiser, self._agents_trackers, bounds))

    def tracking_bounds(self, optimum: Array | None = None) -> Array | None:
        if not self.runnable:
            return None
        budgets = self._own_budgets if optimum is None else self.budgets(optimum, 0.0)
        return None if isinstance(budgets, str) else _STATED * _totals(budgets)

    def resting_tolerances(self) -> Array:
        trackers = self._agents_trackers
        return np.array([t.tolerance if isinstance(t, ForwardOnly) else math.nan for t in trackers])

    @cached_property
    def mission_settings(self) -> MissionSettings:
        bounds = self.tracking_bounds()
        assert bounds is not None
        return MissionSettings.of(self._agents_trackers, np.fmax(bounds, self.resting_tolerances()))

    def tracker(self, number: int) -> AnyTracker:
        return self.trackers[self.tracker_of_agent[number - 1]]

    def budgets(self, optimum: Array | None, radius: float) -> list[Budget] | str:
        """Each agent's steady error by cause, for an optimum in this ball; or why there is none."""
        if optimum is not None and np.isnan(optimum).any():  # an agent that is away has no share
            optimum = np.where(
                np.isnan(optimum), 0 if self.optimum is None else self.optimum, optimum
            )
        goals = (self.offsets + (0 if optimum is None else optimum)).T
        found: dict[int, Budget] = {}
        for rows, first in grouped(self.tracker_of_agent):
            numbers = np.arange(self.agents)[rows].tolist()
            budgets = self.tracker(first + 1).budgets(goals[:, rows], radius)
            if isinstance(budgets, str):
                return f"for agent {first + 1}, {budgets}"
            found.update(zip(numbers, budgets, strict=True))
        return [found[index] for index in range(self.agents)]

    @cached_property
    def _own_budgets(self) -> list[Budget] | str:
        return self.budgets(self.optimum, self.optimum_radius)

    def with_claims(self) -> TrackingCertificate:
        """This certificate, claiming what its trackers give. They must have passed their check."""
        if isinstance(budgets := self._own_budgets, str):
            return replace(self, certified=False, reason=budgets, trackers=(), tracker_of_agent=())
        if self.unproved_parts:
            reason = f"nothing is proved of {some(self.unproved_parts)}"
            margin = self._least_delay if math.isfinite(self._least_delay) else None
            return replace(self, certified=False, reason=reason, delay_margin=margin)
        each = frozen(_STATED * _totals(budgets))
        epsilon, margin = _STATED * float(np.linalg.norm(each)), self._least_delay
        return replace(
            self, agent_epsilon=each, epsilon=epsilon, delay_epsilon=epsilon, delay_margin=margin
        )

    def proof_refusal(self) -> str | None:
        positive = np.array_equal(P := self.penalty, P.T) and np.linalg.eigvalsh(P)[0] > 0
        if not (self.trackers and positive):
            return "it has no trackers, or no positive penalty"
        for place, tracker in enumerate(self.trackers):
            stride = tracker.period / self.period
            if abs(stride - max(round(stride), 1)) > 1e-6:
                return f"its tracker {place} is for another period"
            if reason := tracker.proof_refusal():
                return f"its tracker {place} fails: {reason}"
        if isinstance(budgets := self._own_budgets, str):
            return budgets
        if reason := self._epsilon_refusal(budgets) or self._sector_refusal():
            return reason
        if math.isinf(self._least_delay) != (self.delay_margin is None) or (
            (self.delay_margin or 0.0) > self._least_delay
        ):
            return f"it states delay_margin = {self.delay_margin}, more than its proofs give"
        if self.decay_rate is not None or self.settling_time is not None:
            return "it states a decay rate or a settling time, which this method does not prove"
        return None

    def _sector_refusal(self) -> str | None:
        """`sector` spans those of all agents. A tracker that assumes nothing records none."""
        known = [
            each.assumptions if isinstance(each, LinearTracker) else each.model
            for each in self.trackers
        ]
        ends = [end for each in known if each for end in each.sector]
        if not all(known):
            ends += self.sector
        if (span := (min(ends), max(ends))) != self.sector:
            return f"it states the sector {list(self.sector)}, but its trackers span {list(span)}"
        return None

    def _epsilon_refusal(self, budgets: list[Budget]) -> str | None:
        if self.unproved_parts:
            stated = (self.epsilon, self.delay_epsilon, self.agent_epsilon)
            if self.certified or any(claim is not None for claim in stated):
                return f"it claims a bound, but nothing is proved of {some(self.unproved_parts)}"
            return None
        if self.agent_epsilon is None or not (self.agent_epsilon >= _totals(budgets)).all():
            notes = (each.refusal_note for each in self.trackers if isinstance(each, GoToGoal))
            return "it states an agent_epsilon below what its proof gives" + max(notes, default="")
        for name in ("epsilon", "delay_epsilon"):
            stated = getattr(self, name)
            if stated is None or stated < np.linalg.norm(self.agent_epsilon):
                return f"it states {name} = {stated}, below what its agents' bounds give"
        return None

    def scenario_refusal(self, scenario: Scenario) -> str | None:
        if len(scenario.agents) != self.agents:
            return f"the certificate is for {self.agents} agents, not {len(scenario.agents)}"
        if scenario.problem != self.problem:
            return f"the certificate is for `problem: {self.problem}`"
        if reason := (
            parts.optimiser_refusal(self.optimiser, scenario.optimiser)
            or coverage.scenario_refusal(self._agents_trackers, scenario)
            or self.problems_refusal(scenario)
        ):
            return reason
        if not np.array_equal(scenario.offsets, self.offsets):
            return "the certificate is for other formation offsets"
        optimum, radius, spare = optimum_ball(scenario)
        if optimum is None and self.optimum is not None:
            return "the certificate is for a known optimum, and these objectives are private"
        if isinstance(budgets := self.budgets(optimum, radius), str):
            return budgets
        if isinstance(after_loss := self.budgets(optimum, spare), str):
            return after_loss
        stated = self.agent_epsilon if self.certified else self.tracking_bounds()
        assert stated is not None
        proved = ["unproved" not in budget for budget in budgets]
        if not (_totals(budgets) <= stated)[proved].all():
            return "its optimum has a larger bound than the certified one"
        return None

    def leg_refusal(self, scenario: Scenario, leg: Leg) -> str | None:
        if not self.runnable:
            return self.reason
        try:
            return (
                self._changed_problem_refusal(scenario, leg)
                or self._goal_refusal(leg)
                or pace_refusal(self._agents_trackers, leg, scenario.all_robots)
            )
        except NoOptimumError as error:
            return str(error)

    def _changed_problem_refusal(self, scenario: Scenario, leg: Leg) -> str | None:
        degrees, allocation = scenario.graph.degrees(), self.problem == "allocation"
        for row, task in enumerate(leg.tasks):
            if (own := task.problem) and (
                reason := self.problem_refusal(own)
                or coverage.penalty_refusal(
                    self.penalty, allocation, degrees[row], own.objective.ell
                )
            ):
                return f"for agent {row + 1}, {reason}"
        return None

    def _goal_refusal(self, leg: Leg) -> str | None:
        if (goals := leg.goals) is None:
            return None
        reason = region_refusal(self._agents_trackers, goals[None])
        return reason or self.optimum_refusal(goals - self.offsets)

    def moving_bounds(self, scenario: Scenario, leg: Leg) -> Array:
        bounds = self._leg_bounds(scenario, leg)
        return np.array([math.nan if isinstance(bound, str) else bound for bound in bounds])

    def _leg_bounds(self, scenario: Scenario, leg: Leg) -> list[Bound]:
        if reason := self.leg_refusal(scenario, leg):
            return [reason] * self.agents
        trackers, previews = self._agents_trackers, self.optimiser is None
        settings, arrived = self.mission_settings, self._arrived(scenario, leg)
        return LegBounds(trackers, settings, leg, previews, scenario.all_robots, arrived).each()

    def _arrived(self, scenario: Scenario, leg: Leg) -> float:
        """The `within` of the step before this one; zero for the first, and for a live one."""
        pairs = itertools.pairwise(scenario.mission)
        before = (each for each, step in pairs if step is leg.step)
        return max(map(self.mission_settings.within_for, before), default=0.0)

    def with_mission(self, scenario: Scenario) -> TrackingCertificate:
        legs = scenario.legs if scenario.moves and self.runnable else []
        report = MovingReport.of(
            (
                step_name(scenario, number),
                self._leg_bounds(scenario, leg),
                self._arrived(scenario, leg),
            )
            for number, leg in enumerate(legs, 1)
            if moves(leg)
        )
        lag = None
        if scenario.optimum_rate and self.certified:
            lag = lag_in_rounds(scenario, self.penalty)
        if lag is not None:
            lag = frozen(lag * scenario.optimum_rate * scenario.periods.max())
        arrival = None
        if np.isfinite(scenario.radii).any():
            within = self.mission_settings.within if self.runnable else math.inf
            arrival = ArrivalClaim(scenario, self._arrival_doubts(scenario), within)
        if not (report or self.moving or arrival or self.arrival) and lag is self.optimiser_lag:
            return self
        return replace(self, moving=report, optimiser_lag=lag, arrival=arrival)

    def _arrival_doubts(self, scenario: Scenario) -> list[str]:
        """A robot that has a goal of its own takes nothing from the optimiser."""
        if not self.runnable:
            return ["the fleet is not certified"]
        own_goals = all(task.has_goal for leg in scenario.legs for task in leg.tasks)
        needed = claims.unproved_parts(None if own_goals else self.optimiser, self._agents_trackers)
        return [f"nothing is proved of {part}" for part in needed]

    @property
    def deadlock_free(self) -> bool | None:
        if self.deadlock_reasons:
            return False
        return True if self.arrival else None

    @property
    def deadlock_reasons(self) -> list[str]:
        if self.arrival:
            return list(self.arrival.reasons)
        return [NO_SCENARIO] if summary.has_radius(self.trackers) else []

    def statement_refusal(self, scenario: Scenario) -> str | None:
        ends = [end for agent in scenario.agents for end in agent.plant.sector]
        if not self.sector[0] <= min(ends) <= max(ends) <= self.sector[1]:
            return f"it states the sector {list(self.sector)}, and this scenario's is wider"
        optimum, radius, _ = optimum_ball(scenario)
        own, stated = (np.zeros(1) if each is None else each for each in (optimum, self.optimum))
        rounding = _SAME_OPTIMUM * max(np.linalg.norm(own), np.linalg.norm(scenario.y0))
        if np.linalg.norm(own - stated) <= self.optimum_radius + radius + rounding:
            return None
        where = f"the optimum {stated.round(6).tolist()}"
        if self.optimum is None:
            where = f"an optimum within {self.optimum_radius:g} of zero"
        return (
            f"it states {where}, which is not this scenario's. Its trackers do cover the scenario: "
            "name the file under `certificate`, and `certify -o` writes it with the right optimum"
        )

    def problems_refusal(self, scenario: Scenario) -> str | None:
        """Why the optimiser cannot take a scenario's problems, as they begin or as they change."""
        if self.optimiser is None:
            return coverage.graph_penalty_refusal(self.penalty, scenario)
        problems = list(enumerate(scenario.problems, 1))
        for event in scenario.faults.events:
            if own := scenario.problems[event.agent - 1]:
                problems.append((event.agent, replace(own, **event.changes)))
        for number, own in problems:
            if own and (reason := self.optimiser.problem_refusal(own)):
                return f"for agent {number}, {reason}"
        return None

    def agent_refusal(self, **agent: Any) -> str | None:
        if not self.runnable:
            return self.reason
        if not 1 <= (number := agent.get("number", 1)) <= self.agents:
            return f"the certificate is for {self.agents} agents"
        tracker, machine = self.tracker(number), agent.get("machine")
        reason = coverage.timing_refusal(tracker, agent.get("period"), agent.get("safety"))
        if not reason and "optimiser" in agent:
            reason = parts.optimiser_refusal(self.optimiser, agent["optimiser"])
        if not reason and "tracker" in agent:
            reason = parts.tracker_refusal(tracker, agent["tracker"])
        if not reason and "centred" in agent:
            reason = coverage.output_refusal(tracker, agent["centred"])
        if not (reason or self.optimiser) and {"degree", "ell"} <= agent.keys():
            allocation = self.problem == "allocation"
            reason = coverage.penalty_refusal(
                self.penalty, allocation, agent["degree"], agent["ell"]
            )
        if machine and not reason:
            return tracker.machine_refusal(machine, actuator=False)
        return reason

    def problem_refusal(self, problem: LocalProblem) -> str | None:
        if self.optimiser and (reason := self.optimiser.problem_refusal(problem)):
            return reason
        if self.problem == "allocation":
            return "an allocation needs each agent's `demand`" if problem.demand is None else None
        return None if problem.demand is None else NEEDS_ALLOCATION

    def start_refusal(self, number: int, machine: Machine, readings: Array) -> str | None:
        if not (self.runnable and 1 <= number <= self.agents):
            return None
        return self.tracker(number).reading_refusal(np.asarray(readings, dtype=float))

    def graph_refusal(self, graph: Graph) -> str | None:
        """ADMM converges on any connected graph."""
        if not self.runnable:
            return self.reason
        count = len(graph.parts()) if graph.size > 1 else 1
        return f"the graph is split into {count} parts" if count > 1 else None

    def restated_for(self, scenario: Scenario) -> TrackingCertificate:
        restated = replace(self, optimum_rate=scenario.optimum_rate)
        if self.optimum is None:
            return restated
        optimum, radius, _ = optimum_ball(scenario)
        return replace(restated, optimum=optimum, optimum_radius=radius)

    def epsilon_for(
        self, optimum: Array | None, agents: int, delayed: bool = False
    ) -> float | None:
        """None if the optimum is outside a governor's region. It counts the worst agents."""
        if not self.certified:
            return None
        budgets = self._own_budgets
        if optimum is not None:
            budgets = self.budgets(np.asarray(optimum, dtype=float), 0.0)
        if isinstance(budgets, str):
            return None
        return _STATED * float(np.linalg.norm(np.sort(_totals(budgets))[::-1][:agents]))

    def envelope(self, t: Any, delayed: bool = False) -> None:
        """The optimiser's way to the optimum is not bounded; each tube is around the reference."""

    def envelope_rate(self, delayed: bool) -> float:
        return max(self.estimated_rate, 1e-12)

    def envelope_starts_at(self, x: Array, tolerance: float) -> bool:
        return False

    def travel_time(self) -> float:
        return self.estimated_travel

    def time_to_cover(self, distances: Array) -> float:
        rates = [self.tracker(number).rate for number in range(1, self.agents + 1)]
        return TRAVEL_MARGIN * float(np.nan_to_num(distances / rates).max())

    def optimum_refusal(self, optimum: Array) -> str | None:
        budgets = self.budgets(optimum, 0.0) if self.runnable else None
        return budgets if isinstance(budgets, str) else None

    def covers_clipping(self, agent: int) -> bool:
        return self.runnable and 1 <= agent <= self.agents and self.tracker(agent).may_clip

    def period_of(self, agent: int) -> float:
        known = self.runnable and 1 <= agent <= self.agents
        return self.tracker(agent).period if known else self.period

    @property
    def link_delay_margin(self) -> float:
        return math.inf

    @property
    def dimension(self) -> int:
        return self.offsets.shape[1]

    @cached_property
    def gain_id(self) -> int | None:
        gains = [part for each in self.trackers for part in each.numbers]
        numbers = np.concatenate([*gains, self.penalty.ravel(), [self.period]]) + 0.0
        named = [self.optimiser, *self.trackers]
        names = "".join(getattr(part, "name", "") for part in named).encode()
        return zlib.crc32(numbers.astype("<f8").tobytes() + names) if self.trackers else None

    def parameters(self) -> dict[str, Any]:
        return {"agent_epsilon": self.agent_epsilon, "penalty": self.penalty}

    def describe(self) -> list[tuple[str, str]]:
        assert not isinstance(self._own_budgets, str)
        seconds = f"about {self._estimated_settling:.2g} s, estimated and not proved"
        if self.arrival and self.arrival.routed:
            seconds += "; waiting for a turn adds to it"
        found = [("settling time", seconds)]
        found += summary.lines(self.trackers, self.tracker_of_agent, self._own_budgets)
        if self.optimum_rate:
            found.append(summary.lag_line(self.optimum_rate, self._estimated_lag))
        if self.optimiser_lag is not None:
            found.append(summary.optimiser_lag_line(float(self.optimiser_lag.max())))
        return found

    def describe_motion(self) -> list[tuple[str, str]]:
        found = list(self.moving.lines()) if self.moving else []
        if self.deadlock_free is not None:
            found[:0] = arrival_lines(self.deadlock_reasons, self.arrival)
        return found

    def summary(self) -> dict[str, Any]:
        paper = dict.fromkeys(("K", "region", "eigenvalue_range", "theorem1"))
        found = super().summary() | paper | {"objective_scale": 1.0, "coupling": 1.0}
        found["agent_moving_epsilon"] = self.moving and self.moving.epsilon
        if not self.runnable or isinstance(self._own_budgets, str):
            return found | {"agent_epsilon": None}
        found["agent_epsilon"] = None if self.agent_epsilon is None else self.agent_epsilon.tolist()
        found["estimated_settling_time"] = self._estimated_settling if self.certified else None
        if self.optimum_rate and self.certified:
            found |= {"estimated_lag": self._estimated_lag, "lag_proved": False}
        if self.optimiser_lag is not None:
            found["optimiser_lag"] = self.optimiser_lag.tolist()
        return found | summary.entries(self._agents_trackers, self._own_budgets)

    @property
    def _estimated_settling(self) -> float:
        """To a few percent of the move: the stored estimates without their margins."""
        linear = (each for each in self.trackers if isinstance(each, LinearTracker))
        dead_time = max((each.assumptions.dead_time[1] for each in linear), default=0.0)
        decay = RATE_MARGIN * self.envelope_rate(True)
        travel = self.estimated_travel / TRAVEL_MARGIN
        if self.arrival and (lengths := self.arrival.way_lengths):
            travel = max(travel, self.time_to_cover(np.array(lengths)) / TRAVEL_MARGIN)
        centred = [each for each in self.trackers if isinstance(each, CentredDrive)]
        endings = [each.manoeuvring_time for each in centred]
        if len(centred) < len(self.trackers):
            endings.append(_TIME_CONSTANTS / decay)
        return travel + dead_time + max(endings)

    @property
    def _estimated_lag(self) -> float | None:
        """Of each agent behind the moving optimum; None if a reference cannot keep up."""
        rate = self.optimum_rate or 0.0
        slowest = min(tracker.rate for tracker in self.trackers)
        return rate / self.envelope_rate(True) if rate < slowest else None

    @property
    def _least_delay(self) -> float:
        return min(tracker.delay for tracker in self.trackers)


def _totals(budgets: list[Budget]) -> Array:
    return np.array([sum(budget.values()) for budget in budgets])


def _tracker_from(record: Record) -> AnyTracker:
    built: Record = {}
    if model := record.get("model"):
        built["model"] = RobotModel(**model | {"base": Kinematics(**model["base"])})
    if "name" in record:
        return UnprovedTracker(**record | built)
    if model and built["model"].centred:
        return CentredDrive(**record | built)
    if model:
        kind = GoToGoal if built["model"].base.reverse else ForwardOnly
        return kind(**record | built)
    known, governor = record["assumptions"], record["governor"]
    boxes: Record = {key: Box(**known[key]) for key in ("input_limits", "output_range")}
    built["assumptions"] = Assumptions(**known | boxes)
    built["gains"] = (PidGains if "kp" in record["gains"] else Gains)(**record["gains"])
    if compensator := record["compensator"]:
        gravity = compensator["gravity"] and Gravity(**compensator["gravity"])
        built["compensator"] = Compensator(**compensator | {"gravity": gravity})
    built["polytope"] = record["polytope"] and Polytope(**record["polytope"])
    built["governor"] = Governor(Box(**governor["region"]), governor["rate"], governor["start"])
    return LinearTracker(**record | built)

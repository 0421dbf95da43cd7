"""From a scenario to a certificate, or to a refusal that says what would pass."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.methods.tracking import coverage
from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.certificate import (
    RATE_MARGIN,
    TRAVEL_MARGIN,
    TrackingCertificate,
)
from robustcoord_ros.methods.tracking.design.go_to_goal import design_go_to_goal, go_to_goal_refusal
from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.design.mission import with_ways
from robustcoord_ros.methods.tracking.design.one_tracker import design_tracker, obstacle, remedy
from robustcoord_ros.methods.tracking.design.penalty import design_penalty
from robustcoord_ros.methods.tracking.design.pid import prove_pid
from robustcoord_ros.methods.tracking.optimum import optimum_ball
from robustcoord_ros.methods.tracking.parts import AnyTracker, UnprovedOptimiser
from robustcoord_ros.methods.tracking.trackers.interface import Tracker
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import grouped
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.scenario import Scenario

_log = logging.getLogger(__name__)
DEFAULT_DELAY = 0.03  # seconds: enough for DDS and a serial link on a busy computer
_DELAY_SHARES = (1, 0.3, 0.1, 0)  # of that, which are tried in turn unless a delay is asked for
_LONGEST_DEFAULT = 20  # periods; a longer delay makes the tracker large
_MOST_POLYTOPES = 30  # each adds 100 kB to a certificate that every controller receives and checks
_LONGEST_TRAVEL = 1e9  # seconds, which stands for a way of unknown length


def prove(
    scenario: Scenario, refusal: TrackingCertificate, advise: Callable[[], bool]
) -> TrackingCertificate:
    """`refusal` holds the scenario's facts, and the result is made from it."""
    agents = scenario.agents
    periods = scenario.periods.tolist()
    if named := plugins.unproved(scenario.optimiser):
        admm = None
        draft = replace(refusal, optimiser=UnprovedOptimiser.of(named))
        if scenario.moves:  # the agents plan each step by ADMM all the same
            draft = replace(draft, penalty=design_penalty(scenario).penalty)
    else:
        admm = design_penalty(scenario)
        draft = replace(refusal, penalty=admm.penalty)
    if reason := draft.problems_refusal(scenario):
        return replace(refusal, reason=reason)

    kinds = [(agent.machine, bool(agent.robot and agent.robot.centred)) for agent in agents]
    known = {kind: _model(*kind) for kind in set(kinds)}
    models = [known[kind] for kind in kinds]
    keys = (getattr(model, "key", model) for model in models)
    groups = grouped(zip(keys, periods, map(_tracker_name, agents), strict=True))
    optimum, radius, spare = optimum_ball(scenario)
    goals = scenario.offsets + (0 if optimum is None else optimum)
    tasks: dict[int, Task | RobotModel | UnprovedTracker] = {}
    chosen = np.zeros(len(agents), dtype=int)
    for place, (rows, first) in enumerate(groups):
        chosen[rows] = place
        agent = agents[first]
        model = models[first]
        h = periods[first]
        task: Task | RobotModel | UnprovedTracker
        if named := plugins.unproved(agent.tracker):
            robot = model if isinstance(model, RobotModel) else None
            delay = scenario.robot_delay if robot else math.inf
            task = UnprovedTracker(named.label, h, delay, robot)
            reason = task.machine_refusal(agent.machine, actuator=True)
        elif isinstance(model, RobotModel):
            delay = scenario.robot_delay
            task = model
            reason = None
        else:
            delay = _delays(scenario, h)[0]
            starts = np.unique([agents[row].x0 for row in np.arange(len(agents))[rows]], axis=0).T
            task = Task(
                model,
                starts - model.origin[:, None],
                np.unique(goals[rows] - model.output_origin, axis=0).T,
                radius,
                spare,
                scenario.design.integrator,
                agent.plant.gravity,
                polytope=len(groups) <= _MOST_POLYTOPES,
            )
            task = with_ways(task, scenario, np.arange(len(agents))[rows])
            reason = obstacle(task, h, delay)
        if math.isfinite(delay) and (late := coverage.timeout_refusal(delay, h, scenario.safety)):
            return replace(refusal, reason=late)
        if reason:
            return replace(refusal, reason=f"for agent {first + 1}, {reason}")
        tasks[first + 1] = task
    for number, agent in enumerate(agents, 1):  # robots that share a model may differ in actuators
        if isinstance(model := models[number - 1], RobotModel) and (
            reason := model.range_refusal() or model.machine_refusal(agent.machine, actuator=True)
        ):
            return replace(refusal, reason=f"for agent {number}, {reason}")
    for agent in agents:  # a mistake in a class is named before the design, which takes seconds
        if (named := plugins.unproved(agent.tracker)) and plugins.may_import(named):
            plugins.load(named, Tracker)  # type: ignore[type-abstract]

    trackers: list[AnyTracker] = []
    for number, own in tasks.items():
        if isinstance(own, Task):
            _log.info(
                "designing tracker %d of %d, for agent %d", len(trackers) + 1, len(tasks), number
            )
        if isinstance(found := _design(scenario, own, number, advise), str):
            return replace(refusal, reason=f"for agent {number}, {found}")
        trackers.append(found)
    draft = replace(
        draft, certified=True, trackers=tuple(trackers), tracker_of_agent=tuple(chosen.tolist())
    )
    proved = [each for each in trackers if not isinstance(each, UnprovedTracker)]
    if admm is None or len(proved) < len(trackers):
        return draft.with_claims()

    rates = [each.decay_rate for each in proved]
    distances = np.linalg.norm(goals - scenario.y0, axis=1) + (radius if optimum is None else 0)
    travel = max(
        TRAVEL_MARGIN * (own.distance if isinstance(own, Task) else distances.max()) / each.rate
        for own, each in zip(tasks.values(), proved, strict=True)
    )
    return replace(
        draft,
        estimated_rate=min(admm.rate / max(periods), *rates) / RATE_MARGIN,
        estimated_travel=min(travel, _LONGEST_TRAVEL) + admm.steps * max(periods),
    ).with_claims()


def _tracker_name(agent: Agent) -> object:
    """With the model, this decides whether two agents can share a tracker."""
    if named := plugins.unproved(agent.tracker):
        return named.label
    return repr(agent.tracker.options if agent.tracker else {}), agent.plant.gravity


def _model(machine: Machine, centred: bool) -> Assumptions | RobotModel:
    return RobotModel.of(machine, centred) if machine.base else Assumptions.of(machine)


def _design(
    scenario: Scenario,
    task: Task | RobotModel | UnprovedTracker,
    number: int,
    advise: Callable[[], bool],
) -> AnyTracker | str:
    """One tracker, or why there is none."""
    if isinstance(task, UnprovedTracker):
        return task
    h, named = float(scenario.periods[number - 1]), scenario.agents[number - 1].tracker
    failure = f"no tracker was found at a period of {h:g} s"
    if isinstance(task, RobotModel):
        delay = scenario.robot_delay
        return design_go_to_goal(task, h, delay) or go_to_goal_refusal(task, h, delay)
    plants = [SampledPlant(task.assumptions, h, delay) for delay in _delays(scenario, h)]
    if named and named.name == "pid":
        for plant in plants:
            found = prove_pid(task, plant, named, plant is plants[-1] and advise())
            if not isinstance(found, str):
                break
        return found
    tracker = next(filter(None, (design_tracker(task, plant) for plant in plants)), None)
    return tracker or failure + (remedy(task, plants[-1]) if advise() else "")


def _delays(scenario: Scenario, period: float) -> list[float]:
    """Those to design for, until one gives a tracker."""
    if scenario.design.delay is not None:
        return [scenario.design.delay]
    longest = min(
        DEFAULT_DELAY, _LONGEST_DEFAULT * period, scenario.safety.command_timeout - period
    )
    return [longest * share for share in _DELAY_SHARES]

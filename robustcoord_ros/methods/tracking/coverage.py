"""Whether a scenario's machines and timing are inside what its trackers assume."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.methods.tracking.optimum import move_after_loss
from robustcoord_ros.methods.tracking.parts import AnyTracker, tracker_refusal
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.reference import outermost_corners, steady_rows
from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.robot_model import LOOK_AHEAD_REMEDY
from robustcoord_ros.model import spectrum
from robustcoord_ros.model.arrays import Array, grouped
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.scenario import Safety, Scenario

_PENALTY_RANGE = 1e8
_TOO_FAR = (
    f"the optimiser's penalty and a cost's curvature are over {_PENALTY_RANGE:g} times apart; "
    "bring the costs, and the edge weights, nearer each other"
)
_PAPER_KEYS = "are for the paper's method; remove them, or set `method: paper`"


def request_refusal(scenario: Scenario) -> str | None:
    """What the scenario asks for that this method cannot give."""
    if scenario.gain is not None:
        return "a given gain is for the paper's method"
    if scenario.design.decay_rate or scenario.design.max_gain:
        return f"design.decay_rate and design.max_gain {_PAPER_KEYS}"
    if scenario.design.integrator and any(agent.machine.base for agent in scenario.agents):
        return "a robot's controller has no integrator; remove design.integrator"
    robots = [agent.robot for agent in scenario.agents if agent.robot]
    if not scenario.routed and any(each.centred and not each.holonomic for each in robots):
        return (
            "a differential drive brings its centre to a place only by a route; give every robot "
            f"a radius and remove `routes: false`, or {LOOK_AHEAD_REMEDY}"
        )
    if scenario.design.survive_loss and (cut := spectrum.cut_agents(scenario.graph)):
        return (
            f"design.survive_loss: the loss of agent {cut[0] + 1} would disconnect the graph; "
            "add an edge around it"
        )
    if scenario.design.survive_loss and isinstance(move := move_after_loss(scenario), str):
        return f"design.survive_loss: {move}"
    return None


def timing_refusal(tracker: AnyTracker, period: float | None, safety: Safety | None) -> str | None:
    if period is not None and period != tracker.period:
        return f"the period {period:g} s is not the certified {tracker.period:g} s"
    if safety is None or math.isinf(tracker.delay):
        return None
    return timeout_refusal(tracker.delay, tracker.period, safety)


def timeout_refusal(delay: float, period: float, safety: Safety) -> str | None:
    """A shorter timeout would zero a command that the proof counts on."""
    if safety.command_timeout - period < delay * (1 - 1e-12):
        return (
            f"a delay margin of {delay:g} s needs safety.command_timeout of at least "
            f"{period + delay:g} s; raise it, or ask for less with design.delay"
        )
    return None


def penalty_refusal(penalty: Array, allocation: bool, degree: float, ell: float) -> str | None:
    """Any penalty converges in exact arithmetic, but a cost must not swallow it in rounding."""
    values = (degree or 1.0) * np.linalg.eigvalsh(penalty)  # as ADMM takes it in a fleet of one
    return (
        _TOO_FAR if ell > _PENALTY_RANGE * (1 / values[0] if allocation else values[-1]) else None
    )


def graph_penalty_refusal(penalty: Array, scenario: Scenario) -> str | None:
    """Nor may the penalty swallow every cost."""
    degrees, ell = scenario.graph.degrees(), scenario.curvature[1]
    degrees = np.where(degrees > 0, degrees, 1.0)
    values = np.outer([degrees.min(), degrees.max()], np.linalg.eigvalsh(penalty))
    stiffness = (1 / values if scenario.problem == "allocation" else values).max(axis=1)
    fine = ell / _PENALTY_RANGE <= stiffness.min() and stiffness.max() <= ell * _PENALTY_RANGE
    return None if fine or not ell else _TOO_FAR


def output_refusal(tracker: AnyTracker, centred: bool) -> str | None:
    model = None if isinstance(tracker, LinearTracker) else tracker.model
    return model.output_refusal(centred) if model else None


def _integrator_refusal(tracker: AnyTracker, wanted: bool | None) -> str | None:
    """The key is for the trackers that are designed."""
    if wanted is None or not (
        isinstance(tracker, LinearTracker) and isinstance(tracker.gains, Gains)
    ):
        return None
    if tracker.compensator or tracker.gains.integral != wanted:
        return f"the certified tracker does not have `design.integrator: {str(wanted).lower()}`"
    return None


def _region_refusal(tracker: AnyTracker, region: Box | None) -> str | None:
    if region and isinstance(tracker, LinearTracker):
        corners = outermost_corners(steady_rows(tracker.gains), region)
        if tracker.goal_refusal(corners):
            return "the certified region of references does not hold design.region"
    return None


def scenario_refusal(trackers: Sequence[AnyTracker], scenario: Scenario) -> str | None:
    """Everything but the optimum. `trackers` has one for each agent."""
    if reason := request_refusal(scenario):
        return reason
    agents, every = scenario.agents, np.arange(len(trackers))
    machines, periods = [agent.machine for agent in agents], scenario.periods.tolist()
    named = [agent.tracker for agent in agents]
    centred = [bool(agent.robot and agent.robot.centred) for agent in agents]
    for rows, first in grouped(zip(trackers, machines, periods, named, centred, strict=True)):
        tracker = trackers[first]
        if (scenario.design.delay or 0) > tracker.delay:
            return f"design.delay asks for more than the certified {tracker.delay:.3g} s"
        if getattr(tracker, "model", None) and scenario.robot_delay != tracker.delay:
            return f"the robots' certificate is for a design.delay of {tracker.delay:.3g} s"
        if reason := (
            tracker_refusal(tracker, named[first])
            or output_refusal(tracker, centred[first])
            or _integrator_refusal(tracker, scenario.design.integrator)
            or timing_refusal(tracker, periods[first], scenario.safety)
            or tracker.machine_refusal(agents[first].machine, actuator=True)
            or _region_refusal(tracker, scenario.design.region)
            or tracker.start_refusal(np.array([agents[row].x0 for row in every[rows]]).T)
        ):
            return f"for agent {first + 1}, {reason}"
    return None

"""Why a step cannot be done, whatever the certificate. Each function gives a clause, or None."""

from __future__ import annotations

import math
from itertools import compress

import numpy as np

from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.optimisation.optimum import FLAT, NoOptimumError, rounded
from robustcoord_ros.model.scenario import Scenario

_PATH_SHARES = np.linspace(0, 1, 101)


def step_refusal(scenario: Scenario, leg: Leg) -> str | None:
    try:
        return (
            _goal_refusal(scenario, leg)
            or _form_refusal(scenario, leg)
            or _problem_refusal(leg)
            or _place_refusal(scenario, leg)
            or _time_refusal(scenario, leg)
        )
    except NoOptimumError as error:
        return str(error)


def _goal_refusal(scenario: Scenario, leg: Leg) -> str | None:
    """What goals and headings ask of the robots, and what a fleet with goals cannot do."""
    step = leg.step
    for number, own in step.agents.items():
        robot = scenario.agents[number - 1].robot
        task = leg.tasks[number - 1]
        key = "goal" if task.has_goal else "heading"
        if (task.has_goal or task.heading is not None) and not (robot and robot.centred):
            if not robot:
                return f"only a robot takes a `{key}`, and agent {number} is none"
            return (
                f"a `{key}` is for a robot's centre, and agent {number} is steered by its "
                "look-ahead point; give it `robot: {output: centre}` in the scenario"
            )
        if task.has_goal and "constraint" in own.names:
            return f"agent {number} has a goal, so give it an `offset` with its `constraint`"
    for number, (agent, task) in enumerate(zip(scenario.agents, leg.tasks, strict=True), 1):
        if agent.robot and not agent.robot.can_face(task.heading):
            return f"agent {number} is a drone, which is never turned; give it no heading"
    with_goal = leg.with_goal & leg.living
    if len(with_goal) == 1 and (step.turn or not with_goal[0]):
        return "a lone robot is no formation; give it a `goal` or a `heading`"
    if with_goal.any() and leg.leader:
        return (
            f"agent {with_goal.argmax() + 1} has a goal, and a fleet follows a leader only as a "
            "whole; give it an `offset`, or add `follow: none`"
        )
    if with_goal[leg.living].all() and (step.go_to is not None or step.turn):
        key = "turn" if step.turn else "go_to"
        return (
            f"every robot has a goal, so `{key}` would move none; give them new goals, or make a "
            "formation with `shape` and `go_to`"
        )
    costs = [task.problem for task in compress(leg.tasks, leg.living) if not task.has_goal]
    costless = costs and all(own and not own.objective.ell for own in costs)
    if costless and (with_goal.any() or scenario.first_leg.with_goal.any()):
        return "no robot of the formation has a cost that says where it is to stand; add `go_to`"
    return None


def _form_refusal(scenario: Scenario, leg: Leg) -> str | None:
    step = leg.step
    if step.turn and not scenario.all_robots:
        return "only a formation of robots can `turn`"
    if leg.travels and leg.has_trajectories:
        return "a trajectory sets its own speed, so leave out `speed`"
    if step.route_speed and not scenario.routed:
        return "`route_speed` is for robots that follow routes; give `speed`, or set `routes: true`"
    if step.route_speed and (leg.has_trajectories or leg.leader):
        return "robots take no routes behind a trajectory or a leader, so leave out `route_speed`"
    if leg.follows_topic and scenario.dimension > 3:
        return f"a pose has three entries, and the output has {scenario.dimension}"
    if leg.follows_topic and any("objective" in own.names for own in step.agents.values()):
        return "a cost has no effect while the fleet follows a topic; add `follow: none`"
    for number, agent in enumerate(scenario.agents, 1):
        if step.within and step.within <= (error := agent.machine.output_error):
            return (
                f"agent {number} measures its output only to {error:.3g}, so it can never know "
                f"that it is within {step.within:g}"
            )
    return None


def _problem_refusal(leg: Leg) -> str | None:
    """The agents bound their distance from the optimum by its curvature."""
    living = list(compress(enumerate(leg.tasks, 1), leg.living))
    known = {number: task.problem for number, task in living if task.problem}
    for number, own in known.items():
        if leg.step.go_to is not None and own.constraint:
            rounding = FLAT * (1 + abs(leg.step.go_to).max())
            if own.constraint.violation(leg.step.go_to) > rounding:
                return f"{rounded(leg.step.go_to)} is outside the constraint of agent {number}"
        fixed = own.constraint and np.array_equal(own.constraint.low, own.constraint.high)
        if own.demand is not None and len(own.demand) > 1 and not (own.objective.mu or fixed):
            return (
                f"the cost of agent {number} is not strongly convex, so the agents cannot tell "
                "when they have found their shares; give it a small `weight`"
            )
    if len(known) < len(living) or leg.with_goal[leg.living].all():
        return None
    if any(own.objective.mu or own.demand is not None for own in known.values()):
        return None
    assert leg.solution
    point = np.broadcast_to(leg.solution.point, leg.offsets.shape)[
        (leg.living & ~leg.with_goal).argmax()
    ]
    curvatures = sum(own.objective.hessian(point, FLAT) for own in known.values())
    values = np.linalg.eigvalsh(curvatures)
    if values[0] <= FLAT * values[-1]:
        return (
            "the sum of the costs is not strongly convex at the optimum, so the agents cannot tell "
            "when they have found it; add a small `regularization` or `weight`"
        )
    return None


def _place_refusal(scenario: Scenario, leg: Leg) -> str | None:
    """At the goal, and along a trajectory. Robots steer round what is on any other way."""
    for time, places in reversed(list(zip(leg.outline_times, leg.outline, strict=False))):
        where = "at the goal" if places is leg.outline[-1] else f"after {time - leg.began:.4g} s"
        numbered = enumerate(zip(scenario.agents, places, strict=True), 1)
        for number, (agent, place) in compress(numbered, leg.living):
            span = agent.machine.output_range
            if span.bounded and (span.clip(place) != place).any():
                return f"{where}, agent {number} would be at {rounded(place)}, outside its `range`"
            arena = scenario.workspace.arena
            if agent.robot and arena and (arena.clip(place) != place).any():
                return f"{where}, agent {number} would be at {rounded(place)}, outside the arena"
        if found := scenario.overlap(places, among=leg.living):
            return f"{where}, {found[1]}"
    if leg.goals is None and scenario.problem != "allocation":
        found = scenario.overlap_at_rest(leg)
        return f"at the goal, {found[1]}" if found else None
    return None


def _time_refusal(scenario: Scenario, leg: Leg) -> str | None:
    step = leg.step
    needed = leg.end - leg.began
    if leg.travels and (path := leg.path(scenario.all_robots)):
        assert step.speed and leg.starts is not None and leg.goals is not None
        needed = path.length(leg.starts[leg.living], leg.goals[leg.living]) / step.speed
        if arena := scenario.workspace.arena:
            way = path.at(leg.starts, leg.goals, _PATH_SHARES)
            outside = (arena.clip(way) != way).any(axis=(0, 2)) & np.isfinite(scenario.radii)
            outside &= leg.living
            for row in np.flatnonzero(outside)[:1] if path.turn else ():
                return f"the turn would take agent {row + 1} out of the arena"
    if step.route_speed and leg.starts is not None and leg.goals is not None:
        # A look-ahead point may also swing round its centre.
        reach = [2 * agent.robot.reach for agent in scenario.agents if agent.robot]
        ways = np.linalg.norm(leg.goals - leg.starts, axis=1) - reach - (step.within or 0)
        needed = max(float(ways[leg.living].max()), 0.0) / step.route_speed
    if (step.timeout or math.inf) <= needed + step.hold:
        return f"it takes over {needed + step.hold:.4g} s, and its timeout is {step.timeout:g} s"
    return None

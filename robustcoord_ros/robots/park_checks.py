"""What speaks against a declaration that a robot is parked, live or in a simulation."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from robustcoord_ros.errors import some
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.parked import Parked, show
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import MARGIN


def agents_refusal(
    scenario: Scenario, agent: int, heir: int, parked: Collection[int]
) -> str | None:
    """`heir` is to take the place of `agent`, or is 0."""
    for number in filter(None, (agent, heir)):
        if math.isnan(scenario.radii[number - 1]):
            return f"agent {number} is no robot with a `radius`, so no other keeps clear of it"
    if len({agent, *parked}) == len(scenario.agents):
        return f"agent {agent} is the last that is not parked; use `robustcoord stop`"
    if heir == agent or heir in parked:
        return f"agent {heir} is parked itself, so it can take no other's place"
    return None


def heir_refusal(
    scenario: Scenario, leg: Leg, agent: int, heir: int, parked: Collection[int]
) -> str | None:
    """`leg` is the one in force."""
    own = leg.tasks[agent - 1]
    robot = scenario.agents[heir - 1].robot
    assert robot
    if scenario.problem == "allocation":
        return "in an allocation the others take over a parked robot's share by themselves"
    if (own.has_goal or own.heading is not None) and not robot.centred:
        return (
            f"the place of agent {agent} is for a robot's centre, and agent {heir} is steered by "
            "its look-ahead point; send it a step with an `offset`"
        )
    others = (task for number, task in enumerate(leg.tasks, 1) if number not in {agent, *parked})
    if not own.has_goal and all(task.has_goal for task in others):
        return (
            f"only the cost of agent {agent} said where its formation was to stand; send agent "
            f"{heir} a step with a `goal`"
        )
    return None


def place_refusal(
    scenario: Scenario, ball: Parked, centres: Mapping[int, Sequence[float]]
) -> str | None:
    """Of a place that the user has given. `centres` are those of the robots that still run."""
    body = float(scenario.radii[ball.agent - 1])
    within = ball.radius - body - MARGIN
    centre = np.array(ball.centre)
    where = f"agent {ball.agent} cannot stand at {show(ball.centre)}"
    remedy = "give its centre in the fleet's frame, in metres"
    arena = scenario.workspace.arena
    if arena and (arena.clip(centre) != centre).any():
        return f"{where}, which is outside the arena; {remedy}"
    clearance = float(scenario.workspace.clearance(centre[:2]))
    if clearance <= 0 or clearance + within < body:
        return f"{where}, where its body would be in a wall or an obstacle; {remedy}"
    # Its own comes last, since a robot that has just died counts as running for a moment.
    for other, place in sorted(centres.items(), key=lambda each: each[0] == ball.agent):
        error = math.hypot(*scenario.agents[other - 1].machine.sensor.error)
        distance = math.dist(place, ball.centre)
        if other == ball.agent:
            if distance > within + error:
                return f"{where}, since it still runs, at {show(place)}; give no place, or that one"
        elif distance < body + scenario.radii[other - 1] - error:
            return f"{where}, since agent {other} is at {show(place)}; {remedy}"
        elif distance < ball.radius:
            return (
                f"a ball of {ball.radius:.3g} m round {show(ball.centre)} would cover agent "
                f"{other}, at {show(place)}; measure the place better, and lower `within`"
            )
    return None


def split_refusal(scenario: Scenario, parked: Collection[int]) -> str | None:
    """Why the other agents can agree on nothing."""
    living = _living(scenario, parked)
    parts = scenario.graph.subgraph(living).parts()
    if len(parts) < 2:
        return None
    cut_off = (np.flatnonzero(living)[min(parts, key=len)] + 1).tolist()
    return (
        f"the graph has fallen apart without {_agents(sorted(parked))}, which cuts off "
        f"{_agents(cut_off)}; each part now seeks its own optimum, and no step can begin or end; "
        "a `ring` survives the loss of one agent, and a `complete` graph any"
    )


def _goal_refusal(scenario: Scenario, goals: Array, parked: Mapping[int, Parked]) -> str | None:
    """A robot that does not fit at its goal beside a parked one, however it is turned."""
    for number, agent in enumerate(scenario.agents, 1):
        if number in parked or not agent.robot:
            continue
        goal = goals[number - 1].tolist()
        room = scenario.safe_radii[number - 1] - agent.robot.reach
        for ball in parked.values():
            if math.dist(goal, ball.centre) <= ball.radius + max(room, 0):
                return (
                    f"the goal of agent {number}, {show(goal)}, is not clear of agent "
                    f"{ball.agent}, which is parked within {ball.radius:.3g} m of "
                    f"{show(ball.centre)}"
                )
    return None


def leg_refusal(scenario: Scenario, leg: Leg, parked: Mapping[int, Parked]) -> str | None:
    """Why the parked robots keep the others from doing this step."""
    if leg.leader in parked:
        return f"the leader, agent {leg.leader}, is parked"
    goals = _goals(scenario, leg, parked) if parked else None
    return None if goals is None else _goal_refusal(scenario, goals, parked)


def warnings(scenario: Scenario, leg: Leg | None, parked: Mapping[int, Parked]) -> tuple[str, ...]:
    """What the others cannot do. `leg` is the one in force, after any exchange of places."""
    if split := split_refusal(scenario, parked):
        return (split,)
    reason = leg and leg_refusal(scenario, leg, parked)
    return (f"{reason}, so the fleet cannot arrive; send a new step",) if reason else ()


def _goals(scenario: Scenario, leg: Leg, parked: Collection[int]) -> Array | None:
    problems = [task.problem for task in leg.tasks]
    try:
        found = solve(problems, _living(scenario, parked), scenario.dimension)
    except NoOptimumError:
        return None
    return None if leg.follows_topic or not found else np.asarray(found.point + leg.offsets)


def _living(scenario: Scenario, parked: Collection[int]) -> Array:
    return ~np.isin(np.arange(1, len(scenario.agents) + 1), list(parked))


def _agents(numbers: Sequence[int]) -> str:
    return f"{'agents' if len(numbers) > 1 else 'agent'} {some(list(map(str, numbers)))}"

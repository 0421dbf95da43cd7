"""Which robot takes which place, and whether the robots fit where they stand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.scenario.goal import asks_for_centre
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key

PLACES = Key("Whether robots take the nearest places.", words="fixed nearest", default="fixed")
_MOST_ASSIGNED = 2000  # agents; the assignment's work grows with the cube


def assign_places(field: Field, agents: tuple[Agent, ...]) -> tuple[Agent, ...]:
    """Under `nearest`, deal out the offsets for the least sum of squared distances.

    That choice is the same wherever the optimum is, so hosts with private costs agree on it.
    """
    if PLACES.read(field) == "fixed":
        return agents
    if any("offset" in agent.curves for agent in agents):
        raise field.error("`nearest` cannot deal out offsets that have trajectories")
    if len(agents) > _MOST_ASSIGNED:
        raise field.error(f"`nearest` takes at most {_MOST_ASSIGNED:,} agents")

    from scipy.optimize import linear_sum_assignment

    starts = np.array([agent.plant.C @ agent.x0 for agent in agents])
    offsets = np.array([agent.offset for agent in agents])
    _, places = linear_sum_assignment((starts - starts.mean(axis=0)) @ offsets.T, maximize=True)
    return tuple(
        replace(agent, offset=agents[place].offset, heading=agents[place].heading)
        for agent, place in zip(agents, places, strict=True)
    )


def check_routes(root: Field, entries: list[Field], scenario: Scenario) -> None:
    """A centre arrives only by a route, and a route keeps clear only of bodies that it knows."""
    pairs = list(zip(entries, scenario.agents, strict=True))
    centred = [entry for entry, agent in pairs if agent.robot and agent.robot.centred]
    if centred and scenario.routes is False:
        raise root["routes"].error(
            "a robot's centre reaches its place only by a route; leave this out, or give the "
            "robots no `goal`, `heading` or `output: centre`"
        )
    if not (centred or scenario.routes):
        return
    asked = (asks_for_centre(centred[0]) or centred[0]["robot"]["output"]) if centred else None
    for number, (entry, agent) in enumerate(pairs, 1):
        if not agent.robot:
            raise (asked or root["routes"]).error(
                f"needs routes, which are for a fleet of robots, and agent {number} is none; "
                "give it a `robot`, or leave this out"
            )
        if agent.robot.radius is None:
            raise entry["robot"].error(
                "has no `radius`, and the fleet's routes need that of every body; give one"
            )


def check_clearances(root: Field, entries: list[Field], scenario: Scenario) -> None:
    """Refuse starts that overlap, and goals that overlap however the robots are turned."""
    robots = {row: agent.robot for row, agent in enumerate(scenario.agents) if agent.robot}
    if np.isnan(scenario.radii).all():
        for key in ("obstacles", "arena", "map"):
            if root[key]:
                raise root[key].error("only a robot with a `radius` keeps clear of it; give one")
        return
    for row, robot in robots.items():
        if robot.radius is None:
            raise entries[row]["robot"].error(
                "has no `radius`, so the others cannot keep clear of it; give every robot one"
            )
    rows = np.array(list(robots))
    radii = scenario.safe_radii[rows]
    starts = np.array([robot.pose[:-1] for robot in robots.values()])
    if found := scenario.workspace.overlap(rows, starts, radii, radii):
        raise entries[found[0]]["robot"]["pose"].error(f"at the start, {found[1]}")
    if scenario.mission or (scenario.solution is None and scenario.problem == "allocation"):
        return  # each step's goal is checked, and the first need not be this one
    if found := scenario.overlap_at_rest(scenario.first_leg):
        key = "goal" if scenario.agents[found[0]].has_goal else "offset"
        raise entries[found[0]][key].error(f"at the goal, {found[1]}; change the {key}s")

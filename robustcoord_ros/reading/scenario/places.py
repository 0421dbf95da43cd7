"""Which robot takes which place, and whether the robots fit where they stand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.places import nearest_places
from robustcoord_ros.model.mission.routing import UnknownPlacesError, routed_mission
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading.scenario.goal import asks_for_centre
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key

PLACES = Key(
    "Whether robots take the nearest places: always, or only in the steps that are sent live.",
    words="fixed nearest nearest_live",
    default="fixed",
)
_MOST_ASSIGNED = 2000  # agents; the assignment's work grows with the cube
_PRIVATE = (
    "`places: nearest` needs the ends of the routes, which depend on a private cost, so the hosts "
    "could disagree; {}, or write `places: fixed`"
)


def with_places(root: Field, scenario: Scenario) -> Scenario:
    """With its places dealt out if it asks for that, and with its steps as the robots take them."""
    word = PLACES.read(root["places"])
    if word == "nearest":
        scenario = _dealt(root["places"], scenario)
    if not scenario.routed or (word == "fixed" and not scenario.mission):
        return scenario
    try:
        steps = routed_mission(scenario, _route_lengths, deal=word == "nearest")
    except UnknownPlacesError as error:
        remedy = "give this step and the one before it a `go_to`"
        raise root["mission"].items()[error.args[0]].error(_PRIVATE.format(remedy)) from None
    return replace(scenario, mission=steps, deals_places=word != "fixed")


def _route_lengths(workspace: Workspace, starts: Array, goals: Array, radius: float) -> Array:
    """Every command reads a scenario, and few should wait for the planner's libraries to load."""
    from robustcoord_ros.robots.routes.lengths import route_lengths

    return route_lengths(workspace, starts, goals, radius)


def _dealt(field: Field, scenario: Scenario) -> Scenario:
    """The goals go to the robots that have goals, and the offsets to the others.

    On an open floor the choice is the same wherever the optimum is, so all hosts agree on it.
    """
    agents = list(scenario.agents)
    if any("offset" in agent.curves for agent in agents):
        raise field.error("`nearest` cannot deal out offsets that have trajectories")
    if len(agents) > _MOST_ASSIGNED:
        raise field.error(f"`nearest` takes at most {_MOST_ASSIGNED:,} agents")
    lengths = _route_lengths if scenario.routed and scenario.workspace.has_obstacles else None
    headed = np.array([agent.heading is not None for agent in agents])
    with_goal = scenario.first_leg.with_goal
    for rows in (np.flatnonzero(with_goal), np.flatnonzero(~with_goal)):
        if len(rows) < 2:
            continue
        places = scenario.offsets[rows]
        if lengths and not with_goal[rows[0]]:
            places = places + _first_optimum(field, scenario, rows[0])
        chosen = nearest_places(scenario, rows, scenario.y0[rows], places, headed[rows], lengths)
        for row, other in zip(rows.tolist(), rows[chosen].tolist(), strict=True):
            given = scenario.agents[other]
            agents[row] = replace(agents[row], offset=given.offset, heading=given.heading)
    return replace(scenario, agents=tuple(agents))


def _first_optimum(field: Field, scenario: Scenario, row: int) -> Array:
    """Where the formation goes first."""
    if scenario.mission and (point := scenario.mission[0].go_to) is not None:
        return point
    if (optimum := scenario.optimum()) is None:
        raise field.error(_PRIVATE.format("begin a `mission` with a `go_to`"))
    return np.asarray(np.broadcast_to(optimum, scenario.offsets.shape)[row])


def check_goals_stay(field: Field, scenario: Scenario) -> None:
    for event in scenario.faults.events:
        if event.changes and scenario.agents[event.agent - 1].has_goal:
            raise field.error(
                f"agent {event.agent} has a goal, and so no problem to change; give it a new goal "
                "in a step of a `mission`"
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
        if not agent.robot.can_face(agent.heading):
            given = asks_for_centre(entry) or entry["offset"]
            raise given.error("a drone is never turned; leave the heading out")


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

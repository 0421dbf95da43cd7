"""`obstacles` and `arena`, the choice of places, and whether the robots fit where they stand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.arrays import frozen
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading.scenario.machine import box, read_box
from robustcoord_ros.reading.scenario.shared_keys import CENTER
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, scalar
from robustcoord_ros.reading.syntax.units import LENGTH

_OBSTACLE = {"center": CENTER, "radius": scalar("Its radius.", "", LENGTH)}
KEYS = {
    "obstacles": Key("Round obstacles.", keys=_OBSTACLE, many=True, required="center radius"),
    "arena": box("The walls that robots keep inside."),
    "places": Key(
        "Whether robots take the nearest places.", words="fixed nearest", default="fixed"
    ),
}
_MOST_ASSIGNED = 2000  # agents; the assignment's work grows with the cube


def read_workspace(root: Field, n: int) -> Workspace:
    rows = [
        [*item.only(*_OBSTACLE)["center"].vector(2), item["radius"].positive()]
        for item in root["obstacles"].items_if_any()
    ]
    arena = read_box(root["arena"], n) if root["arena"] else None
    if arena and not np.isfinite([arena.low, arena.high]).all():
        raise root["arena"].error("expected both corners: {low: [X, Y], high: [X, Y]}")
    return Workspace(frozen(rows).reshape(-1, 3), arena)


def assign_places(field: Field, agents: tuple[Agent, ...]) -> tuple[Agent, ...]:
    """Under `nearest`, deal out the offsets for the least sum of squared distances.

    That choice is the same wherever the optimum is, so hosts with private costs agree on it.
    """
    if KEYS["places"].read(field) == "fixed":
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
        replace(agent, offset=agents[place].offset)
        for agent, place in zip(agents, places, strict=True)
    )


def check_clearances(root: Field, entries: list[Field], scenario: Scenario) -> None:
    """Refuse starts that overlap, and goals that overlap however the robots are turned."""
    robots = {row: agent.robot for row, agent in enumerate(scenario.agents) if agent.robot}
    if np.isnan(scenario.radii).all():
        for key in ("obstacles", "arena"):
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
    optimum = scenario.optimum()
    if scenario.mission or (optimum is None and scenario.problem == "allocation"):
        return  # each step's goal is checked, and the first need not be this one
    goals = scenario.offsets + (0 if optimum is None else optimum)
    if found := scenario.overlap(goals, anywhere=optimum is None):
        raise entries[found[0]]["offset"].error(f"at the goal, {found[1]}; change the offsets")

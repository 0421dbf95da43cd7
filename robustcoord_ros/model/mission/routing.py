"""What becomes of a step in a fleet that follows routes."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.places import RouteLengths, nearest_places
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.scenario import Scenario

_ROOM = 0.05  # metres by which a robot may be off a formation's path
_ROUNDING = 1e-3  # metres
_PATH_SHARES = np.linspace(0, 1, 65)


class UnknownPlacesError(Exception):
    """Places must be dealt out by routes whose ends depend on a private cost."""


def routed_step(
    scenario: Scenario,
    before: Leg,
    step: Step,
    time: float,
    starts: Array | None,
    lengths: RouteLengths,
    parked: Collection[int] = (),
) -> Step:
    """The step as the fleet takes it, if it is sent at this time to robots that are at `starts`.

    Its places are dealt out if the scenario asks for that, and its `speed` becomes a `route_speed`
    unless the formation has a free path. A step that has no optimum is left for its check.
    The `parked` agents take the places that are left over, and may stand in any path.
    """
    if not scenario.routed:
        return step
    step = _for_lone_robot(step) if len(scenario.agents) == 1 else step
    try:
        if scenario.deals_places and starts is not None:
            gone = np.isin(np.arange(len(starts)) + 1, list(parked))
            origins = np.where(gone[:, None], np.nan, starts)
            step = _dealt(scenario, before.after(step, time, starts), origins, lengths)
        if _gives_up_shape(scenario, before.after(step, time, starts), bool(parked)):
            return replace(step, speed=None, route_speed=step.speed)
    except NoOptimumError:
        pass
    return step


def routed_mission(scenario: Scenario, lengths: RouteLengths, deal: bool) -> tuple[Step, ...]:
    """The scenario's own steps, each from where the one before it ends.

    Every host does this for itself, so a choice may not rest on a cost that only some of them know.
    Raises UnknownPlacesError, with the step's index.
    """
    if not scenario.routed:
        return scenario.mission
    fixed = replace(scenario, deals_places=False)
    before = scenario.first_leg
    starts: Array | None = scenario.y0
    steps = []
    for index, step in enumerate(scenario.mission):
        try:
            if deal:
                step = _dealt_on_every_host(scenario, before, step, starts, lengths, index)
            steps.append(routed_step(fixed, before, step, 0.0, starts, lengths))
            before = before.after(steps[-1], 0.0, starts).halted(math.inf)
            starts = known_places(before)
        except NoOptimumError:  # the reader refuses that step, and names it
            return (*steps[:index], *scenario.mission[index:])
    return tuple(steps)


def known_places(leg: Leg) -> Array | None:
    """Its goals. After a `go_to` they are the same on every host, to the last digit."""
    if leg.point is None or leg.follows_topic:
        return leg.goals
    return np.asarray(leg.point + leg.offsets)


def _for_lone_robot(step: Step) -> Step:
    """One robot is no formation, so a `go_to` is its goal."""
    own = step.agents.get(1, Change())
    if step.go_to is None or own.names - {"heading"}:
        return step
    return replace(step, go_to=None, agents={1: Change(own.parts | {"goal": step.go_to})})


def _dealt_on_every_host(
    scenario: Scenario,
    before: Leg,
    step: Step,
    starts: Array | None,
    lengths: RouteLengths,
    index: int,
) -> Step:
    leg = before.after(step, 0.0, starts)
    for key in ("goal", "offset"):
        if len(rows := _given(step, key)) < 2:
            continue
        by_routes = scenario.workspace.has_obstacles
        by_routes &= not (before.follows_topic or leg.follows_topic)
        alike = len(set(before.with_goal[rows])) == 1
        origins = before.offsets if index and alike and not by_routes else starts
        if before.with_goal[rows].all() and index:
            origins = before.offsets
        places = known_places(leg) if by_routes and key == "offset" else leg.offsets
        if origins is None or places is None:
            raise UnknownPlacesError(index)
        step = _exchanged(scenario, step, key, origins, places, lengths if by_routes else None)
    return step


def _dealt(scenario: Scenario, leg: Leg, starts: Array, lengths: RouteLengths) -> Step:
    """Straight ways stand in for routes to places that are not known."""
    step = leg.step
    for key in ("goal", "offset"):
        if len(_given(step, key)) < 2:
            continue
        places = leg.offsets if key == "goal" else leg.goals
        if places is None or not scenario.workspace.has_obstacles:
            places = leg.offsets if places is None else places
            step = _exchanged(scenario, step, key, starts, places, None)
        else:
            step = _exchanged(scenario, step, key, starts, places, lengths)
    return step


def _given(step: Step, key: str) -> Array:
    """The rows of the agents to which it gives a goal, or an offset that does not move."""
    changes = step.agents.items()
    return np.array(
        [i - 1 for i, own in changes if key in own.parts and key not in own.curves], int
    )


def _exchanged(
    scenario: Scenario,
    step: Step,
    key: str,
    starts: Array,
    places: Array,
    lengths: RouteLengths | None,
) -> Step:
    """A heading goes with its place, and a cost stays with its agent."""
    rows = _given(step, key)
    changes = [step.agents[row + 1] for row in rows.tolist()]
    headed = np.array([own.parts.get("heading") is not None for own in changes])
    chosen = nearest_places(scenario, rows, starts[rows], places[rows], headed, lengths)
    agents = dict(step.agents)
    for row, own, other in zip(rows.tolist(), changes, chosen.tolist(), strict=True):
        kept = {part: value for part, value in own.parts.items() if part != "heading"}
        given = changes[other].parts
        taken = {part: given[part] for part in (key, "heading") if part in given}
        agents[row + 1] = replace(own, parts=kept | taken)
    return replace(step, agents=agents)


def _gives_up_shape(scenario: Scenario, leg: Leg, any_parked: bool) -> bool:
    """Robots that follow a leader or a trajectory take no routes."""
    if not leg.travels or leg.leader or leg.has_trajectories:
        return False
    if any_parked or leg.with_goal.any():
        return True
    workspace = scenario.workspace
    known = leg.starts is not None and np.isfinite(leg.starts).all()
    if (path := leg.path(robots=True) if known else None) is None:
        return workspace.has_obstacles
    assert leg.starts is not None and leg.goals is not None
    way = path.at(leg.starts, leg.goals, _PATH_SHARES if path.turn else _PATH_SHARES[[0, -1]])
    way = way[..., :2]
    along = workspace.clearance_along(way[:-1].reshape(-1, 2), way[1:].reshape(-1, 2))
    reach = [agent.robot.reach for agent in scenario.agents if agent.robot]
    # A robot that must start or end near a wall may pass as near on the way.
    at_ends = workspace.clearance(way[[0, -1]]).min(axis=0) - _ROUNDING
    needed = np.minimum(scenario.safe_radii + reach + _ROOM, at_ends)
    return not (along.reshape(len(way) - 1, -1) >= needed).all()

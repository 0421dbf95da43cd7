"""Whether a scenario meets the conditions of the arrival theorem."""

from __future__ import annotations

import math

from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.robots.routes.brief import Place, Traveller, end_of, travellers
from robustcoord_ros.robots.routes.planner import plan_routes


def arrival_objections(scenario: Scenario, within: float) -> list[str]:
    """Clauses that say why arrival is not proved. With none, it is.

    It makes the plans that the robots will make, from the same starts and goals. `within` is
    a step's default.
    """
    if not scenario.routed:
        return ["the robots steer round each other with no routes; `routes: true` gives them some"]
    fleet = travellers(scenario)
    if refusals := [traveller.refusal for traveller in fleet if traveller.refusal]:
        return refusals[:1]
    poses = [agent.robot.pose for agent in scenario.agents if agent.robot]
    starts = [Place(pose[:-1], pose[-1]) for pose in poses]
    for number, leg in enumerate(scenario.legs, 1):
        done_within = (leg.step.within or within) if number < len(scenario.legs) else math.inf
        if objections := _leg_objections(scenario, leg, fleet, starts, done_within):
            where = f"in step {number}, " if scenario.mission else ""
            return [where + each for each in objections]
    return []


def _leg_objections(
    scenario: Scenario, leg: Leg, fleet: list[Traveller], starts: list[Place], within: float
) -> list[str]:
    """This moves the `starts` on to where the leg ends."""
    if leg.travels or leg.has_trajectories or leg.leader:
        return ["the robots follow a goal that moves, and steer with no routes while it does"]
    if (goals := leg.goals) is None:
        return ["the goals are not known beforehand, since a cost or a constraint is private"]
    journeys = [
        traveller.journey(start, tuple(goal), leg.step.route_speed)
        for traveller, start, goal in zip(fleet, starts, goals.tolist(), strict=True)
    ]
    plan = plan_routes(scenario.workspace, journeys)
    if plan.objections:
        return list(plan.objections)
    least = 0.0
    for row, (route, task) in enumerate(zip(plan.routes, leg.tasks, strict=True)):
        assert route
        starts[row] = end_of(route, task.heading)
        least = max(least, fleet[row].least_within(route, tuple(goals[row])))
    if within < least:
        asked = math.ceil(1000 * least) / 1000
        return [f"a route need not end within {within:.3g} m; give the step `within: {asked:g}`"]
    return []

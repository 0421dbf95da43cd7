"""What a controller tells the adapter of a robot that follows routes, and what it takes from it."""

from __future__ import annotations

from robustcoord_ros.methods.tracking.mission.agent import MissionAgent
from robustcoord_ros.methods.tracking.mission.messages import Status
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.model.route_status import RouteStatus

_DIGITS = 4  # of a guess, so that one which has settled is not sent again


def route_goal(task: AgentTask, mission: MissionAgent | None, plan: Array, disturbed: bool) -> Goal:
    """`task` is the scenario's, and `plan` the optimiser's."""
    if mission and mission.reference:
        state = mission.memory.header.state
        if not mission.resting:
            return Goal(step=state.step, moving=True)
        if (place := mission.place) is None:
            return Goal(step=state.step)
        heading = None if state.status == Status.CANCELLED else mission.task.heading
        speed = mission.memory.step.route_speed
        within = mission.within if mission.has_next_step else None
        return Goal(tuple(place.tolist()), heading, speed, within, state.step, final=True)
    if task.has_goal:
        return Goal(tuple(task.offset.tolist()), task.heading, final=True)
    guess = (task.offset + plan).round(_DIGITS)
    return Goal(tuple(guess.tolist()), task.heading, disturbed=disturbed)


def is_en_route(goal: Goal, status: RouteStatus) -> bool:
    """Whether the robot has yet to finish its route to this goal."""
    return not goal.moving and (status.step != goal.step or status.state not in _ENDED)


_ENDED = ("arrived", "steering", "parked")

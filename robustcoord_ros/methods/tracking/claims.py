"""In words, what is unproved and what still holds when a fleet runs an unproved part."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from robustcoord_ros.methods.tracking.parts import AnyTracker, UnprovedOptimiser
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.summary import agent_names, avoids_collisions
from robustcoord_ros.methods.tracking.trackers.forward_only import ForwardOnly
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.arrays import Array


def unproved_parts(
    optimiser: UnprovedOptimiser | None, trackers: Sequence[AnyTracker]
) -> list[str]:
    """`trackers` has one for each agent."""
    users = defaultdict(list)
    for number, tracker in enumerate(trackers, 1):
        if isinstance(tracker, UnprovedTracker):
            users[tracker.name].append(number)
    found = [f"the optimiser {optimiser.name}"] if optimiser else []
    for name, numbers in users.items():
        found.append(f"the tracker {name} of {agent_names(numbers, len(trackers))}")
    if forwards := [i for i, each in enumerate(trackers, 1) if isinstance(each, ForwardOnly)]:
        found.append(f"the arrival of {agent_names(forwards, len(trackers))} without reversing")
    return found


def remaining(
    optimiser: UnprovedOptimiser | None, trackers: Sequence[AnyTracker], bounds: Array
) -> Iterator[str]:
    """`bounds` has each agent's steady error for a reference that tends to the optimum."""
    count = len(trackers)
    if optimiser is None:
        yield "the optimiser's estimates tend to the optimum"
    if proved := (np.flatnonzero(np.isfinite(bounds)) + 1).tolist():
        who = agent_names(proved, count)
        condition = "if the optimiser's estimates tend to the optimum, " if optimiser else ""
        claim = f"{condition}the steady error of {who} is at most {np.nanmax(bounds):.3g}"
        driven = (each for each in trackers if isinstance(each, GoToGoal))
        robots = [each for each in driven if not isinstance(each, ForwardOnly)]
        if robots:
            claim += ", for a robot that nothing blocks"
        if math.isfinite(region := min([math.inf, *(each.arrives_within for each in robots)])):
            claim += f" and that stays within {region:.2g} m of its goal"
        yield claim
    linear = {i: each for i, each in enumerate(trackers, 1) if isinstance(each, LinearTracker)}
    if tubes := {i: each.tube for i, each in linear.items() if each.tube is not None}:
        who = agent_names(list(tubes), count)
        yield f"the output of {who} stays within {max(tubes.values()):.3g} of its reference"
    if inside := [i for i, each in linear.items() if each.keeps_range]:
        yield f"the output of {agent_names(inside, count)} never leaves `range`"
    limited = [i for i, each in linear.items() if each.assumptions.input_limits.bounded]
    if unsaturated := [i for i in limited if not linear[i].may_clip]:
        yield f"the input of {agent_names(unsaturated, count)} never saturates"
    if avoids_collisions(trackers):
        yield "the robots do not collide, as far as their poses are true"

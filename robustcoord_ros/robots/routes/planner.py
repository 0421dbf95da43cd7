"""Routes for a whole fleet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.attempt import Attempt, tightest
from robustcoord_ros.robots.routes.blame import why_left_out, why_lost
from robustcoord_ros.robots.routes.check import plan_objections
from robustcoord_ros.robots.routes.plan import Journey, Plan
from robustcoord_ros.robots.routes.priorities import Tracks

_SLOWER = 1.5  # how much longer the same route is taken to last at the next narrower level
_WORTH_TRYING = 0.012  # metres


def plan_routes(workspace: Workspace, journeys: Sequence[Journey]) -> Plan:
    """The same arguments always give the same plan."""
    journeys = [_in_floats(journey) for journey in journeys]
    if all(journey.goal is None for journey in journeys):
        return Plan((None,) * len(journeys), 0)
    farthest = sorted(range(len(journeys)), key=lambda i: -_least_seconds(journeys[i]))
    best, to_beat = None, math.inf
    failed: Tracks = {}
    for narrowed, level in enumerate(_levels(journeys)):
        limit = to_beat / _SLOWER**narrowed
        if _least_seconds(journeys[farthest[0]]) >= limit:
            break
        attempt = Attempt(workspace, journeys, level, failed)
        alone = (attempt.travellers[i].alone for i in farthest if i in attempt.travellers)
        if attempt.crowded or not all(track and track.arrival < limit for track in alone):
            continue
        failed = attempt.tracks if attempt.left_out else {}
        plan = attempt.plan()
        if plan.seconds < limit and not plan_objections(workspace, journeys, plan):
            best, to_beat = plan, _SLOWER**narrowed * plan.seconds
    return best or _best_effort(attempt)


def _levels(journeys: Sequence[Journey]) -> list[int]:
    """The widest, the narrowest, and those between that differ enough from the last to try."""
    clearances = np.array([journey.clearances for journey in journeys]).T
    levels = [0]
    for level in range(1, len(clearances)):
        gain = (clearances[levels[-1]] - clearances[level]).max()
        if gain > _WORTH_TRYING or level + 1 == len(clearances):
            levels.append(level)
    return levels


def _best_effort(narrowest: Attempt) -> Plan:
    """Robots that cannot get by squeeze. Failing that, they stand and are planned round."""
    workspace, journeys, level = narrowest.workspace, narrowest.journeys, narrowest.level
    attempt, asked = narrowest, journeys
    reasons: dict[int, str] = {}
    stuck: set[int] = set()
    squeezed: set[int] = set()
    tracks: Tracks = {}
    while attempt.lost or attempt.left_out:
        if attempt.lost:
            if not squeezed.issuperset(attempt.lost):
                reasons = why_lost(attempt) | reasons
            stuck |= squeezed.intersection(attempt.lost)
            squeezed.update(attempt.lost)
        else:
            reasons = {i: why_left_out(attempt, i) for i in attempt.left_out} | reasons
            tracks = attempt.tracks
            if asked is journeys:
                asked = [_without_margin(journey) for journey in journeys]
                tight = Attempt(workspace, asked, level, tracks, stuck)
                if len(tight.left_out) < len(attempt.left_out):
                    attempt = tight
                    continue
                asked = list(journeys)
            stuck.update(attempt.left_out)
        attempt = Attempt(workspace, asked, level, tracks, stuck, squeezed)
    plan = attempt.plan()
    checked = plan_objections(workspace, journeys, plan)
    explained = [*narrowest.crowded, *(reasons[i] for i in sorted(reasons))]
    return replace(plan, objections=tuple(explained if explained and checked else checked))


def _without_margin(journey: Journey) -> Journey:
    """At each of its levels. The narrowest clearance stays last, since it sets a move's length."""
    levels = (tightest(journey),) * len(journey.clearances)
    return replace(journey, clearances=(*levels, journey.clearances[-1]))


def _in_floats(journey: Journey) -> Journey:
    goal = None if journey.goal is None else np.asarray(journey.goal, dtype=float)
    return replace(journey, start=np.asarray(journey.start, dtype=float), goal=goal)


def _least_seconds(journey: Journey) -> float:
    if journey.goal is None:
        return 0.0
    return max(math.dist(journey.start, journey.goal) - journey.look_ahead, 0) / journey.speed

"""A robot's distance from a moving goal, from the peaks of its reference's motion."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.moving import nominal
from robustcoord_ros.methods.tracking.moving.course import Course, sag
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import rotated
from robustcoord_ros.model.mission.travel import FormationPath

_RAMP_PEAK = 1.5  # of the acceleration on a ramp, over its mean
_LENGTH_ERROR = 1.02  # the agents measure a path that turns by its chords


def on_course(tracker: GoToGoal, course: Course) -> float:
    h = tracker.period
    q = nominal.phases_of(course, h, 2)
    weights, intervals = nominal.knot_responses(course, h, min(q.shape[1], 8), 2)
    remainder = float(np.linalg.norm(sag(q.reshape(-1, q.shape[2]))))

    def peak(order: int) -> float:
        known = np.linalg.norm(np.diff(q, order, axis=0), axis=-1).max()
        by_knots = nominal.summed_peaks(np.diff(weights, order), intervals[:, order:])
        return float(known + 2**order * remainder + course.tolerance * by_knots) / h**order

    miss = float(np.linalg.norm(course.miss)) + nominal.LEBESGUE * course.tolerance
    return tracker.moving_error(peak(1), peak(2)) + miss


def path_accelerations(
    path: FormationPath, starts: Array, goals: Array, speed: float, ramp: float
) -> Array:
    """Each robot's highest, with that of the turn."""
    before = starts - path.first
    after = rotated(goals - path.last, -path.turn) if path.turn else before
    radius, change = (
        np.linalg.norm(each, axis=-1).max(axis=0) for each in ([before, after], [after - before])
    )
    pace = min(speed / max(path.length(starts, goals), 1e-300), _RAMP_PEAK / ramp)
    turning = (path.turn**2 * radius + 2 * abs(path.turn) * change) * pace**2
    return np.asarray(_RAMP_PEAK * path_speed(path, speed) / ramp + turning)


def path_speed(path: FormationPath, speed: float) -> float:
    return speed * (_LENGTH_ERROR if path.turn else 1.0)


def behind_pose(tracker: GoToGoal, speed: float, age: float) -> float:
    """An old pose misleads the robot as an error in its own pose does."""
    model = replace(tracker.model, noise=tracker.model.noise + speed * age)
    misled = replace(tracker, model=model)
    return math.nan if misled.proof_refusal() else misled.lag_behind(speed)

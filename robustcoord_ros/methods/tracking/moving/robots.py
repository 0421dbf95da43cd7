"""A robot's distance from a moving goal, from the peaks of its reference's motion."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.moving import nominal
from robustcoord_ros.methods.tracking.moving.course import Course, UnprovedError, sag
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import rotated
from robustcoord_ros.model.mission.travel import FormationPath

_LENGTH_ERROR = 1.02  # the agents measure a path that turns by its chords
_MOST_TURN = 30.0  # radians, up to which the chords are that good


def on_course(tracker: GoToGoal, course: Course, start: float) -> float:
    """`start` is how far the robot may be from the course at first."""
    h = tracker.period
    q = nominal.phases_of(course, h, 2)
    weights, intervals = nominal.knot_responses(course, h, 2)
    remainder = float(np.linalg.norm(sag(q.reshape(-1, q.shape[2]))))

    def peak(order: int) -> float:
        known = np.linalg.norm(np.diff(q, order, axis=0), axis=-1).max()
        by_knots = nominal.summed_peaks(np.diff(weights, order), intervals[:, order:])
        return float(known + 2**order * remainder + course.tolerance * by_knots) / h**order

    miss = float(np.linalg.norm(course.miss)) + nominal.LEBESGUE * course.tolerance
    # The reference has small corners, so the theorem is applied to its samples' quadratic spline.
    bend = peak(2) * h**2
    smooth = _misled(tracker, bend * (1 + tracker.lead[0] / h) / 8)
    # The spline is within an eighth of `bend` of the samples' chords.
    gap = max(bend, bend / 8 + float(np.linalg.norm(nominal.off_chords(q))) + 2 * remainder)
    return smooth.moving_error(peak(1), peak(2), start) + gap + miss


def path_accelerations(
    path: FormationPath, starts: Array, goals: Array, speed: float, ramp: float
) -> Array:
    """Each robot's highest, with that of the turn."""
    before = starts - path.first
    after = rotated(goals - path.last, -path.turn) if path.turn else before
    radius, change = (
        np.linalg.norm(each, axis=-1).max(axis=0) for each in ([before, after], [after - before])
    )
    pace = min(speed / max(path.length(starts, goals), 1e-300), nominal.RAMP_PEAK / ramp)
    turning = (path.turn**2 * radius + 2 * abs(path.turn) * change) * pace**2
    return np.asarray(nominal.RAMP_PEAK * path_speed(path, speed) / ramp + turning)


def on_path(
    tracker: GoToGoal, path: FormationPath, speed: float, acceleration: float, start: float
) -> float:
    if abs(path.turn) > _MOST_TURN:
        raise UnprovedError(f"a step that turns by over {_MOST_TURN:g} rad may exceed its `speed`")
    return tracker.moving_error(path_speed(path, speed), acceleration, start)


def path_speed(path: FormationPath, speed: float) -> float:
    return speed * (_LENGTH_ERROR if path.turn else 1.0)


def behind_pose(tracker: GoToGoal, speed: float, age: float) -> float:
    """`age` is that of a pose as it arrives. The theorem covers the wait for the next one."""
    return _misled(tracker, speed * age).lag_behind(speed)


def _misled(tracker: GoToGoal, error: float) -> GoToGoal:
    """The law sees only the target less the pose, so an error of either has the same effect."""
    return replace(tracker, model=replace(tracker.model, noise=tracker.model.noise + error))

"""The robots' poses in a bag: as their adapters saw them, and as a simulator knew them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run, Suspect
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import Robot

Samples = tuple[Array, Array]  # times, and poses
_STILL = 0.005  # metres: a robot that is found this near after a silence has stood
_DRIFT = 1e-4  # metres of odometry error that are not worth naming
_DRIFT_GAIN = 3  # an error of more than this many times the drift has another cause
_PLACED = (0.02, 1.0)  # metres and degrees: a start that is nearer its `pose` is not named
_REMEDY = "declare that as `sensor.noise`, or give the robot `mocap`"


def poses_of(stream: Columns | None, dimension: int) -> Samples | None:
    """The samples that are finite, if there are any."""
    if not stream or dimension not in (2, 3):
        return None
    x, y, z, w = (stream[name] for name in ("qx", "qy", "qz", "qw"))
    heading = np.arctan2(2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2)
    poses = np.column_stack([*(stream[name] for name in "xyz"[:dimension]), heading])
    usable = np.isfinite(poses).all(axis=1)
    return (stream["t"][usable], poses[usable]) if usable.any() else None


def points_of(robot: Robot, poses: Array) -> Array:
    """`Robot.point` of many poses."""
    points = poses[:, :-1].copy()
    heading = poses[:, -1]
    points[:, :2] += robot.reach * np.column_stack([np.cos(heading), np.sin(heading)])
    return points


def with_gaps(run: Run, row: int, samples: Samples) -> Samples:
    """With a sample of NaN in each long silence in which the robot may have moved.

    A robot that is away at the start or at the end is taken to stand where it was seen.
    """
    times, poses = samples
    longest = max(BRIEF, 3 * run.period_of(row + 1))
    moved = np.linalg.norm(np.diff(poses[:, :-1], axis=0), axis=1) > _STILL
    silent = np.flatnonzero(moved & (np.diff(times) > longest))
    places = (silent + 1).tolist()
    blanks = ((times[silent] + times[silent + 1]) / 2).tolist()
    robot = run.scenario.agents[row].robot if run.scenario else None
    waited = robot and np.linalg.norm(poses[0, :-1] - robot.pose[:-1]) <= _STILL
    if times[0] > run.times[0] + longest and run.epochs[0].present[row] and not waited:
        places, blanks = [0, *places], [run.times[0], *blanks]
    if times[-1] < run.times[-1] - longest and run.epochs[-1].present[row]:
        places, blanks = [*places, len(times)], [*blanks, run.times[-1]]
    at = np.array(places, int)
    return np.insert(times, at, blanks), np.insert(poses, at, np.nan, axis=0)


def only_while_seen(samples: Samples) -> Samples:
    """With NaN before the first sample, after the last, and in each long silence."""
    times, poses = samples
    places = np.flatnonzero(np.diff(times, prepend=-np.inf, append=np.inf) > BRIEF)
    blanks = np.r_[times[0] - BRIEF, times + BRIEF / 2][places]
    return np.insert(times, places, blanks), np.insert(poses, places, np.nan, axis=0)


def drift_suspects(run: Run, row: int, truth: Samples, seen: Samples) -> Iterator[Suspect]:
    """Odometry that is farther from the true pose than its age and the declared sensor explain."""
    assert run.scenario
    agent = run.scenario.agents[row]
    first, last = run.span
    assert agent.robot
    inside = (seen[0] >= first) & (seen[0] <= last)
    times = seen[0][inside]
    age = run.scenario.robot_delay
    track = Tracks({row: truth})
    before, now, after = (
        points_of(agent.robot, track.frames(times + shift)[:, 0]) for shift in (-age, 0, age)
    )
    motion = np.linalg.norm([before - now, after - now], axis=2).max(axis=0)
    drift = np.linalg.norm(points_of(agent.robot, seen[1][inside]) - now, axis=1) - motion
    off = times[drift > np.linalg.norm(agent.machine.sensor.error) + _DRIFT]
    if len(off):
        size = float(np.nanmax(drift))
        what = f"the odometry of agent {row + 1} was off by up to {wording.number(size)} m"
        remedy = _misplaced(agent.robot, truth, first) if run.conditions.from_start else None
        span = float(off[0]), float(off[-1])
        breach = Breach("sensor", (row + 1,), *span, what, remedy or _REMEDY)
        if row in run.bodies.ground_truth:
            yield Suspect(breach, _DRIFT_GAIN * len(run.recorded) ** 0.5 * size, size=size)
        else:  # the error is by this very odometry, which is no better after the truth has ended
            yield Suspect(replace(breach, end=last), hides=size, size=size)


def _misplaced(robot: Robot, truth: Samples, start: float) -> str | None:
    """The remedy for a robot that did not start at its `pose`, which odometry cannot notice."""
    times, poses = truth
    if robot.located or times[0] > start:
        return None
    pose = poses[np.searchsorted(times, start, side="right") - 1]
    away = float(np.linalg.norm(pose[:-1] - robot.pose[:-1]))
    turned = abs(math.degrees(math.remainder(pose[-1] - robot.pose[-1], math.tau)))
    if not (away > _PLACED[0] or turned > _PLACED[1]):
        return None
    return (
        f"it started {away:.2f} m and {turned:.1f}° from its `pose`; correct that key, or give the "
        "robot `mocap`"
    )

"""A robot's pose that jumped. From then on it shows neither a contact, nor that there was none."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.causes import pose_jumps
from robustcoord_ros.analysis.series.poses import Samples
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run, Suspect

_LEAP = 5  # times the usual step between two poses
_NOISE = 0.03  # metres


def first_jump(run: Run, row: int, samples: Samples) -> tuple[float, float | None]:
    """When it was, and how far if the poses show that. A pose is stamped before its event."""
    times, poses = samples
    told = pose_jumps(run, row + 1)[0].time
    near = np.flatnonzero(abs(times[1:] - told) < BRIEF)
    steps = np.nan_to_num(np.linalg.norm(poses[near + 1, :-1] - poses[near, :-1], axis=1))
    leaps = np.flatnonzero(steps > _LEAP * np.median(steps) + _NOISE) if len(near) else near
    if not len(leaps):
        return told, None
    return min(told, float(times[near[leaps[0]] + 1])), float(steps[leaps].max())


def until(samples: Samples, time: float) -> Samples:
    """With no known pose from `time` on."""
    times, poses = samples
    return times, np.where((times >= time)[:, None], np.nan, poses)


def jump_suspect(run: Run, row: int, time: float, size: float | None, overlap: bool) -> Suspect:
    """It is always named if the poses, taken at their word, have the robot `overlap` something."""
    first, last = run.span
    time = min(max(time, first), last)
    by = "" if size is None else f" by {wording.number(size)} m"
    what = f"the pose of agent {row + 1} jumped{by}, and was in doubt"
    detail = "check where the robot really is" + ", and whether it touched anything" * overlap
    breach = Breach("sensor", (row + 1,), time, last, what, detail)
    return Suspect(breach, hides=math.inf if overlap else 0.0)

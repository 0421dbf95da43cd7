"""What a robot's poses show of its last stretch. The thresholds are not proved."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.analysis.series.metrics import evenly
from robustcoord_ros.analysis.series.run import Run

STRETCH = 5.0  # seconds: the least time without progress that counts
_POINTS = 400  # of a path that are compared
_STILL = 2e-3, 0.02  # metres and radians, beyond the errors of a pose


def stands_still(run: Run, row: int, start: float) -> bool:
    """Whether it has neither moved nor turned since `start`. False if that is not known."""
    tracks = run.bodies.tracks
    robot = run.agents[row].robot
    if not (tracks and robot) or row not in tracks.rows:
        return False
    poses = tracks.at(np.flatnonzero(tracks.rows == row), np.linspace(start, run.span[1], _POINTS))
    spans = np.ptp(poses, axis=0)
    noise = float(np.linalg.norm(run.sensor_error[row]))
    exact = run.mode == "simulation" or row in run.bodies.ground_truth
    turn = _STILL[1] + (0.0 if exact else 2 * robot.heading_error)
    return bool(np.linalg.norm(spans[:-1]) <= _STILL[0] + 2 * noise and spans[-1] <= turn)


def gets_nowhere(run: Run, row: int, start: float, left: float) -> bool:
    """Whether it has come to no new place since `start`, with this far `left` to its goal.

    So a detour is progress, and standing, dithering and circling are not.
    """
    from scipy.spatial import KDTree

    times = run.sample_times
    path = run.x[:, row]
    step = float(np.fmin(run.radii[row] / 4, left / 10))
    noise = 2 * float(np.linalg.norm(run.sensor_error[row]))
    first = np.searchsorted(times, start - 2 * (times[-1] - start))
    split = int(np.searchsorted(times, start, side="right"))
    before, late = path[first:split], path[split - 1 :]
    late = late[evenly(len(late), _POINTS)]
    if not (len(before) and np.isfinite(path[first:]).all()):
        return False
    spacing = float(np.median(np.linalg.norm(np.diff(path[split - 1 :], axis=0), axis=1)))
    new = KDTree(before).query(late)[0].max() > step + noise + spacing / 2
    # A robot that retraces its way is on known ground, but it gets somewhere.
    net = np.linalg.norm(late[-1] - late[0])
    direct = net > max(step + noise, np.linalg.norm(np.diff(late, axis=0), axis=1).sum() / 2)
    return not (new or direct)

"""How far each robot's centre has travelled."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.arrays import Array

_LEAST_CHORD = 0.005  # metres
_CHORD = 16.0  # standard deviations of the noise, which then adds about 1 % to a length
_MEDIAN_JERK = 0.6745 * math.sqrt(20)  # the median |third difference| of white noise with σ = 1


def path_lengths(run: Run) -> Array | None:
    """(N,) NaN for an agent whose pose is not always known; None if no pose is."""
    tracks = run.bodies.tracks
    if not tracks:
        return None
    lengths = np.full(len(run.recorded), np.nan)
    for robot, row in enumerate(tracks.rows.tolist()):
        centres = tracks.between(robot, *run.span)[:, :-1]
        if not np.isfinite(centres).all():
            continue
        if run.mode != "simulation":  # which keeps the true poses
            declared = float(run.sensor_error[row].max()) / math.sqrt(3)
            noise = max(declared, _noise(centres))
            centres = _chords(centres, max(_CHORD * noise, _LEAST_CHORD))
        lengths[row] = np.linalg.norm(np.diff(centres, axis=0), axis=1).sum()
    return lengths


def _noise(centres: Array) -> float:
    """Its standard deviation on the worst axis. A pose that is merely repeated shows none."""
    fresh = centres[np.r_[True, np.diff(centres, axis=0).any(axis=1)]]
    jerks = abs(np.diff(fresh, 3, axis=0))
    return float(np.median(jerks, axis=0).max()) / _MEDIAN_JERK if len(jerks) > 10 else 0.0


def _chords(centres: Array, least: float) -> Array:
    """The first point, and each that is this far from the one kept before it.

    The last chord is drawn to the last point instead, since an outlier at rest may have ended it.
    """
    points = centres.tolist()
    kept = points[:1]
    for point in points:
        if math.dist(point, kept[-1]) >= least:
            kept.append(point)
    return np.array([*kept[:-1], points[-1]] if len(kept) > 1 else kept)

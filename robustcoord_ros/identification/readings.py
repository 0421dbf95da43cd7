"""What the readings show with no model: their step, their noise, and where they stand still."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import savgol_filter

from robustcoord_ros.model.arrays import Array

STILL = 4  # readings that must agree
_OFF_GRID = 0.1  # of a step; a log's rounding moves a reading by less
_CALM = 0.1  # the share of a record, its smoothest, that shows the noise


def resolution(y: Array) -> float:
    """The step of which all differences between readings are multiples, or 0."""
    levels = np.unique(y)
    gaps = np.diff(levels)
    step = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    counts = np.round(gaps / step)
    step = float(gaps.sum() / counts.sum())
    return step if abs(gaps / step - counts).max() < _OFF_GRID else 0.0


def noise_band(y: Array) -> float:
    """By how much a few readings differ while the machine stands still."""
    if np.quantile(_spreads(y, 3 * STILL), _CALM / 2) == 0:
        return 0.0
    return 2 * float(np.quantile(_spreads(y - savgol_filter(y, 7, 2), 3 * STILL), _CALM))


def standing(y: Array) -> Array:
    """For each reading, whether the next few show no motion."""
    return _spreads(np.pad(y, (0, STILL - 1), "reflect"), STILL) <= noise_band(y)


def _spreads(values: Array, count: int) -> Array:
    return np.asarray(np.ptp(sliding_window_view(values, count), axis=1))

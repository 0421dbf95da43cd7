"""Whether each agent keeps up with its moving goal. The thresholds are not proved.

The bound cannot show that where it is very wide, is not proved, or has not yet been joined.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import agent_distances
from robustcoord_ros.analysis.verdict.moving import Moving
from robustcoord_ros.analysis.verdict.trend import least_stretch
from robustcoord_ros.model.arrays import Array

_BLOCKS = 5  # in a stretch; their means hide the noise
_STANDS = 0.1  # of its goal's way: an agent that goes less far is taken to stand
_LOSES = 0.25  # of its goal's way: an agent that loses more ground falls behind


def left_behind(run: Run, moving: Moving | None) -> str | None:
    """A clause on the agents that did not keep up, in the last stretch that shows any."""
    if not (moving and run.mission_settings):
        return None
    times = run.sample_times
    goals, errors = run.goals_at(times), agent_distances(run, False)
    least = max(least_stretch(run), moving.settling)
    for seconds in sorted({max((times[-1] - times[0]) / 5, least), least}, reverse=True):
        size = math.ceil((times > times[-1] - seconds).sum() / _BLOCKS)
        if _BLOCKS * size > len(times):
            continue
        behind = _behind(run, goals, errors, moving.undisturbed, size)
        if not behind.any():
            continue
        last = np.flatnonzero(behind.any(axis=1))[-1]
        end = len(times) - size * (len(behind) - 1 - last)
        rows = slice(end - _BLOCKS * size, end)
        return (
            f"{wording.agents_where(behind[last])} did not keep up with the moving goal from "
            f"{wording.seconds(times[rows][0])} to {wording.seconds(times[rows][-1])}, by up to "
            f"{wording.number(errors[rows, behind[last]].max())}"
        )
    return None


def _behind(run: Run, goals: Array, errors: Array, undisturbed: Array, size: int) -> Array:
    """By stretch and agent, for blocks of `size` samples.

    Standing counts before the end too, since a goal may come back to an agent that never followed
    it. That does not hold for a step's path, after which the agent must arrive somewhere else.
    """
    assert run.goals

    def means(series: Array) -> Array:
        """(stretches, ..., blocks). The last stretch ends with the run."""
        blocks = series[len(series) % size :].reshape(-1, size, *series.shape[1:]).mean(axis=1)
        return np.asarray(sliding_window_view(blocks, _BLOCKS, axis=0))

    near = run.mission_settings.within
    own, goal = (np.linalg.norm(np.diff(means(each)), axis=2) for each in (run.x, goals))
    distances = means(errors)
    way, growth = goal.sum(axis=2), np.diff(distances)
    stands = (own.sum(axis=2) < _STANDS * way) & (np.minimum(way, np.median(distances, 2)) > near)
    falls = (growth > _LOSES * goal).all(axis=2) & (growth.sum(axis=2) > near)

    index = run.epoch_index(run.sample_times)
    on_path = np.array([bool(epoch.leg and epoch.leg.travels) for epoch in run.epochs])[index]
    behind = stands & (means(undisturbed & ~on_path) == 1).all(axis=1)[:, None]
    behind[-1] = stands[-1] | falls[-1]
    counts = (np.ptp(means(index), axis=1) == 0) & means(run.goals.moving).any(axis=1)
    present = (means(run.present(run.sample_times)) == 1).all(axis=2)
    return np.asarray(behind & present & counts[:, None])

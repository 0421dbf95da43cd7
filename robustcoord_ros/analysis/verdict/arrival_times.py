"""Since when each robot has stayed at its last place, by its true pose."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.analysis.series.poses import points_of
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import agent_bounds
from robustcoord_ros.model.arrays import Array

_NEAR = 0.03  # metres, beyond the sensor's error
_ALIGNED = math.radians(5)  # beyond the error of the measured heading
_WIDEST_BOUND = 0.15  # metres: a robot that is farther has not arrived, whatever is certified


def arrival_times(run: Run, epsilon: float | None, within: float | None) -> Array | None:
    """(N,) NaN for an agent that has not arrived, or is no robot; None if no pose is known.

    `epsilon` is the fleet's bound, and `within` how near its last step had to come.
    """
    poses = run.poses
    if poses is None:
        return None
    found = np.full(len(run.recorded), np.nan)
    if run.goals and run.goals.moving[-1]:
        return found
    places = run.goals_at(run.times[-1:])[0]
    headings = run.headings_at(run.times[-1:])[0]
    own = agent_bounds(run)
    bounds = np.full(len(found), epsilon or 0.0) if own is None else np.nan_to_num(own)
    for row, agent in enumerate(run.agents):
        if not (agent.robot and run.epochs[-1].present[row]):
            continue
        allowed = _NEAR + agent.machine.output_error
        allowed = max(allowed, min(bounds[row], _WIDEST_BOUND), within or 0.0)
        allowed += np.linalg.norm(run.sensor_error[row])  # zero if the poses are the true ones
        gaps = points_of(agent.robot, poses[:, row]) - places[row]
        there = np.linalg.norm(gaps, axis=1) <= allowed
        if math.isfinite(headings[row]):
            turns = (poses[:, row, -1] - headings[row] + math.pi) % math.tau - math.pi
            there &= abs(turns) <= _ALIGNED + agent.robot.heading_error
        if there[-1]:
            found[row] = run.sample_times[np.flatnonzero(~there).max(initial=-1) + 1]
    return found

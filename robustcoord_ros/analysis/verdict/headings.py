"""Whether each robot has the heading of its place."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.precision import Precision

_UNPROVED = math.radians(5)  # beyond its `heading_error`, for a robot that has no proved tolerance


class WrongHeading(NamedTuple):
    """The angles are radians."""

    agent: int
    error: float
    tolerance: float

    def __str__(self) -> str:
        return (
            f"agent {self.agent} was turned {math.degrees(self.error):.3g}° from the heading of "
            f"its place, and the tolerance is {math.degrees(self.tolerance):.2g}°"
        )


def heading_tolerances(run: Run) -> Array:
    """(N,) infinite for an agent that is no robot."""
    found = np.full(len(run.recorded), math.inf)
    for row, agent in enumerate(run.agents):
        assert run.scenario
        if (robot := agent.robot) and robot.centred and not robot.holonomic and agent.machine.base:
            precision = Precision.of(
                agent.machine, run.period_of(row + 1), run.scenario.robot_delay
            )
            found[row] = precision.heading_tolerance
        elif robot:
            found[row] = _UNPROVED + robot.heading_error
    return found


def heading_errors(run: Run, times: Array, asked: Array) -> Array:
    """(T, N) from the headings that are `asked`; NaN where one is not, or a pose is not known."""
    headings = np.full((len(times), len(run.recorded)), np.nan)
    if (tracks := run.bodies.tracks) and np.isfinite(asked).any():
        headings[:, tracks.rows] = tracks.frames(times)[..., -1]
    errors = abs((headings - asked + math.pi) % math.tau - math.pi)
    return np.where(run.present(times), errors, np.nan)


def worst_heading(run: Run, errors: Array) -> WrongHeading | None:
    """The robot that is farthest beyond its tolerance at any of these samples."""
    peaks = np.fmax.reduce(errors, initial=0.0)
    if not peaks.any():
        return None
    tolerances = heading_tolerances(run)
    row = int(np.argmax(peaks - tolerances))
    if peaks[row] <= tolerances[row]:
        return None
    return WrongHeading(row + 1, float(peaks[row]), float(tolerances[row]))


def resting_heading_errors(run: Run) -> Array | None:
    """(S, N), with NaN while the goals move; None if no place has a heading."""
    if not run.bodies.tracks or np.isnan(asked := run.headings_at(run.sample_times)).all():
        return None
    errors = heading_errors(run, run.sample_times, asked)
    if run.goals:
        errors[run.goals.moving] = np.nan
    return errors

"""Where the goals go during one step, for the design and the refusals. No bound rests on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from robustcoord_ros.methods.tracking.moving.course import divided
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.optima import TooManySolvesError

_PARTS = 16  # of each piece of a trajectory
_MOST_NUMBERS = 2e6  # times × agents
_PATH_SHARES = np.linspace(0, 1, 65)


@dataclass(frozen=True, eq=False)
class Way:
    """The goals (time, agent, entry), at these seconds from the step's beginning."""

    seconds: Array
    places: Array

    @cached_property
    def velocities(self) -> Array:
        """From each time to the next."""
        return np.asarray(np.diff(self.places, axis=0) / np.diff(self.seconds)[:, None, None])


@lru_cache(maxsize=4)
def way_of(leg: Leg, all_robots: bool) -> Way | None:
    """None if it is not known. A path is taken at its full speed. Raises NoOptimumError."""
    if (goals := leg.goals) is None:
        return None
    if leg.travels:
        if not (path := leg.path(all_robots)):
            return None
        assert leg.starts is not None and leg.step.speed
        if duration := path.length(leg.starts, goals) / leg.step.speed:
            return Way(duration * _PATH_SHARES, path.at(leg.starts, goals, _PATH_SHARES))
    if not leg.has_trajectories:
        return Way(np.zeros(1), goals[None])
    points = np.concatenate([own.times for task in leg.tasks for own in task.curves.values()])
    seconds = np.unique(np.r_[0, np.maximum(points - leg.began, 0)].round(7))
    seconds = divided(seconds, int(np.clip(_MOST_NUMBERS / len(seconds) / len(goals), 1, _PARTS)))
    try:
        optima = leg.optima_at(leg.began + seconds, most_solves=0)
    except TooManySolvesError:
        return Way(leg.outline_times - leg.began, np.array(leg.outline))
    offsets = np.stack([task.offset_at(leg.began + seconds) for task in leg.tasks], axis=1)
    return Way(seconds, optima + offsets)

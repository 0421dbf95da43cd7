"""Where the outputs of a fleet on a mission should be, found without delaying the supervisor."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods import Header
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.travel import FormationPath, progress
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError

_REST = 4  # times as long as a job has taken, before the next begins


class Goals(NamedTuple):
    """`places` and `gaps` have a row for each agent. The gaps are those of one moment's outputs."""

    optimum: Array
    places: Array
    gaps: Array
    resting: bool  # whether the places stay as they are


@dataclass(frozen=True, eq=False)
class Moment:
    """The fleet as it was heard at one time on its clock. `leader` is a pose from outside."""

    leg: Leg
    clock: float
    header: Header
    outputs: Array
    present: Array
    leader: Array | None


class GoalFinder:
    """Solves a problem at rest only once."""

    def __init__(self) -> None:
        self._solved: tuple[object, Array | None] = None, None

    def goals(self, moment: Moment, ramp: float | None = None) -> Goals | None:
        """None if they are not known. With a path's `ramp`, they move along that path."""
        leg = moment.leg
        optimum = moment.leader if leg.follows_topic else self._optimum(moment)
        if optimum is None:
            return None
        places = optimum + np.array([task.offset_at(moment.clock) for task in leg.tasks])
        resting = moment.clock >= leg.end and not leg.leader
        state = moment.header.state
        if leg.travels and ramp and leg.starts is not None:
            if state.departure < 0:
                places = leg.starts
                resting = False
            elif (seconds := moment.clock - state.departure) < state.duration + ramp:
                first, last = np.split(moment.header.centroids, 2)
                share = progress(seconds, state.duration, ramp)
                places = FormationPath(first, last, state.turn).at(leg.starts, places, share)[0]
                resting = False
        return Goals(optimum, places, moment.outputs - places, resting)

    def _optimum(self, moment: Moment) -> Array | None:
        leg = moment.leg
        clock = min(moment.clock, leg.end)
        key = leg.tasks, clock, moment.present.tobytes()
        if key != self._solved[0]:
            problems = [task.problem_at(clock) for task in leg.tasks]
            try:
                found = solve(problems, moment.present, moment.outputs.shape[1])
                self._solved = key, found.point if found else leg.point
            except NoOptimumError:
                self._solved = key, None
        return self._solved[1]


class Worker:
    """A thread for jobs of unknown length. It leaves most of the interpreter's time to others."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._pool = ThreadPoolExecutor(1)
        self._last: Future[None] | None = None
        self._free_at = 0.0

    @property
    def free(self) -> bool:
        if self._last and not self._last.done():
            return False
        if self._last:
            self._last.result()  # a job's exception must not be lost
        return time.monotonic() >= self._free_at

    def do(self, job: Callable[[], None]) -> None:
        """Return when it is done, or after `patience` seconds."""

        def timed() -> None:
            began = time.monotonic()
            job()
            ended = time.monotonic()
            self._free_at = ended + _REST * (ended - began - self._patience)

        self._last = self._pool.submit(timed)
        wait([self._last], self._patience)

"""Each agent's bound in one step of a mission, or why it has none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking.mission.settings import MissionSettings
from robustcoord_ros.methods.tracking.moving import machines, nominal, robots
from robustcoord_ros.methods.tracking.moving.course import (
    TOO_LONG,
    Course,
    UnprovedError,
    courses_of,
)
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.centred_drive import CentredDrive
from robustcoord_ros.methods.tracking.trackers.forward_only import ForwardOnly
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.travel import FormationPath

POSE_GAP = 0.1  # seconds: the longest that is assumed from one pose of a leader to the next
_ANYWHERE = 1e100  # stands for an end that is not known
_MOST_SAMPLES = 3e7  # of all the agents' courses together

Bound = float | str  # or why there is none


def moves(leg: Leg) -> bool:
    """Whether the goals move, and do not just jump."""
    return bool(leg.step.speed) or leg.has_trajectories or leg.follows_topic


@dataclass(frozen=True, eq=False)
class LegBounds:
    """`trackers` has one for each agent. `previews` is whether the optimiser is ADMM.

    `arrived` is the `within` of the step before, by which an agent may be off the leg's `starts`.
    """

    trackers: Sequence[AnyTracker]
    settings: MissionSettings
    leg: Leg
    previews: bool
    all_robots: bool
    arrived: float

    def each(self) -> list[Bound]:
        if not moves(self.leg):
            return ["the goal jumps"] * len(self.trackers)
        found = {key: self._of(row) for key, row in self._distinct.items()}
        return [found[self._key(row)] for row in range(len(self.trackers))]

    @cached_property
    def _distinct(self) -> dict[object, int]:
        return {self._key(row): row for row in range(len(self.trackers))}

    def _key(self, row: int) -> object:
        """Equal for agents that have the same tracker and the same motion."""
        tracker, leg = self.trackers[row], self.leg
        task = leg.tasks[row]
        if leg.travels and isinstance(tracker, GoToGoal) and self._path and not leg.leader:
            return tracker, self._accelerations[row]
        if (
            leg.travels
            or "offset" in task.curves
            or (task.problem and task.problem.demand is not None)
        ):
            return row
        place = isinstance(tracker, LinearTracker) and task.offset.tobytes()
        return tracker, place, leg.leader == row + 1, task.has_goal

    def _of(self, row: int) -> Bound:
        tracker, leg = self.trackers[row], self.leg
        if isinstance(tracker, (UnprovedTracker, ForwardOnly)):
            return "the tracker has no proof"
        if isinstance(tracker, CentredDrive):
            return "a differential drive's centre is bounded only at rest"
        way: Callable[[LinearTracker | GoToGoal, int], float] = self._on_course
        if leg.follows_topic:
            way = self._behind_pose
        elif leg.leader and leg.leader != row + 1:
            return "the leader's measured place is not known ahead"
        elif leg.travels:
            way = self._on_path
        try:
            bound = way(tracker, row)
        except UnprovedError as error:
            return str(error)
        if math.isnan(bound):
            return "the speed or the acceleration is beyond the robot's proof"
        return bound if bound < math.sqrt(_ANYWHERE) else "it is not known where the goal lies"

    @cached_property
    def _courses(self) -> list[Course] | str:
        if not self.previews:
            return "an optimiser with no proof is not given the trajectories ahead"
        if self.leg.goals is None:
            return "a cost is private"
        periods = [self.trackers[row].period for row in self._distinct.values()]
        if sum((self.leg.end - self.leg.began) / h for h in periods) > _MOST_SAMPLES:
            return TOO_LONG
        try:
            return courses_of(self.leg, self.settings)
        except UnprovedError as error:
            return str(error)

    def _on_course(self, tracker: LinearTracker | GoToGoal, row: int) -> float:
        if isinstance(self._courses, str):
            raise UnprovedError(self._courses)
        if isinstance(tracker, GoToGoal):
            return robots.on_course(tracker, self._courses[row], self._farthest_start)
        return machines.moving_error(tracker, nominal.on_course(tracker, self._courses[row]))

    @cached_property
    def _farthest_start(self) -> float:
        """How far an agent may be from its goal as the trajectories begin, if that is known."""
        leg = self.leg
        if leg.starts is None:
            return self.arrived
        gaps = leg.starts - leg.goals_at(np.array([leg.began]))[0]
        return self.arrived + float(np.linalg.norm(gaps, axis=1).max())

    @cached_property
    def _path(self) -> FormationPath | None:
        return self.leg.path(self.all_robots)

    def _on_path(self, tracker: LinearTracker | GoToGoal, row: int) -> float:
        leg, settings, path = self.leg, self.settings, self._path
        speed, tolerance = leg.step.speed or 0.0, settings.tolerance_for(leg.step)
        starts, goals = leg.starts, leg.goals
        if isinstance(tracker, GoToGoal):
            if path is None:
                raise UnprovedError("an end of the path is not known, so it may turn")
            acceleration = float(self._accelerations[row])
            return robots.on_path(tracker, path, speed, acceleration, self.arrived) + tolerance
        places, speeds = _region(tracker), np.full(len(leg.offsets[row]), speed)
        if starts is not None and goals is not None:
            # The true start, and so the true length, may be off by the default `within`.
            unsure = settings.within + tolerance
            ends = np.array([starts[row], goals[row]]) - tracker.assumptions.output_origin
            places = Box(ends.min(axis=0) - unsure, ends.max(axis=0) + unsure)
            way = np.ptp(ends, axis=0) + unsure
            speeds = speeds * way / np.maximum(self._length - unsure, way)
        found = nominal.on_path(tracker, places, speeds, settings.ramp, tolerance)
        return machines.moving_error(tracker, found)

    @cached_property
    def _length(self) -> float:
        assert self._path and self.leg.starts is not None and self.leg.goals is not None
        return self._path.length(self.leg.starts, self.leg.goals)

    @cached_property
    def _accelerations(self) -> Array:
        leg = self.leg
        assert self._path and leg.starts is not None and leg.goals is not None and leg.step.speed
        ramp = self.settings.ramp
        return robots.path_accelerations(self._path, leg.starts, leg.goals, leg.step.speed, ramp)

    def _behind_pose(self, tracker: LinearTracker | GoToGoal, row: int) -> float:
        speed = self.leg.step.speed
        if not speed:
            raise UnprovedError("the step declares no `speed` for the pose")
        if (curve := self.leg.tasks[row].curves.get("offset")) and curve.end > self.leg.began:
            raise UnprovedError("the offset moves beside the pose")
        age = tracker.delay + tracker.period  # the target is set a period before it is used
        if isinstance(tracker, GoToGoal):
            return robots.behind_pose(tracker, speed, age)
        return machines.behind_pose(tracker, speed, age + POSE_GAP)


def _region(tracker: LinearTracker) -> Box:
    """A box around the references that the governor allows."""
    box = tracker.references
    if not np.isfinite([box.low, box.high]).all():
        return Box.symmetric(np.full(len(box.low), _ANYWHERE))
    return box

"""The numbers of a mission that follow from the certificate, so that every agent has the same."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.methods.tracking.mission.knots import BATCH
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import output_map
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.mission.task import AgentTask

_LEAST_WITHIN = 0.01  # in the output's units
_SPARE = 1.05  # the default `within`, over the least that the bounds guarantee
_PLAN_SHARE = 1e-4  # of `within`, for the optimiser's error, which feed-forward amplifies
_UNKNOWN_PERIODS = 10  # that stand for the time constant of a tracker with no proof
_RAMP_CONSTANTS = 2.0
_RAMP_PERIODS = 20
_LEAST_SPACING = 8  # periods between knots
_KNOTS_PER_POINT = 8
# A batch of knots lasts at least as long as a ring takes to prove one, up to a limit.
_PLAN_PERIODS = 10  # for each agent
_MOST_FLOOR = 32  # periods between knots


@dataclass(frozen=True, eq=False)
class MissionSettings:
    """`within` is a step's default, and `ramp` the seconds in which a path reaches its speed."""

    within: float
    ramp: float
    period: float  # the longest of the fleet
    resting: Array  # for each agent, how far from its goal it may be measured at rest

    @classmethod
    def of(cls, trackers: Sequence[AnyTracker], bounds: Array) -> MissionSettings:
        """For each agent, its tracker and its steady error, or NaN if that is not known."""
        errors = np.array(list(map(_sensor_error, trackers)))
        resting = np.nan_to_num(bounds) + errors
        within = _SPARE * float((resting + errors).max())
        period = max(tracker.period for tracker in trackers)
        ramp = max(_RAMP_CONSTANTS * max(map(time_constant, trackers)), _RAMP_PERIODS * period)
        return cls(max(within, _LEAST_WITHIN), ramp, period, resting)

    def within_for(self, step: Step) -> float:
        return step.within or self.within

    def tolerance_for(self, step: Step) -> float:
        """How near the optimum a plan is proved to be, before any agent follows it."""
        return _PLAN_SHARE * min(self.within_for(step), self.within)

    def spacing_for(self, task: AgentTask) -> float:
        """The seconds between knots that suit this agent's costs and demands; infinite if any do.

        It is the period times a power of two, so it says little of the agent's own times.
        """
        curves = [curve for part, curve in task.curves.items() if part != "offset"]
        gap = min((float(np.diff(curve.times).min()) for curve in curves), default=math.inf)
        floor = 2 ** math.ceil(math.log2(_PLAN_PERIODS * len(self.resting) / BATCH))
        floor = min(max(floor, _LEAST_SPACING), _MOST_FLOOR)
        periods = max(gap / _KNOTS_PER_POINT / self.period, floor)
        return float(self.period * 2.0 ** np.floor(np.log2(periods)))


def time_constant(tracker: AnyTracker) -> float:
    if isinstance(tracker, UnprovedTracker):
        return _UNKNOWN_PERIODS * tracker.period
    return 1 / tracker.decay_rate


def _sensor_error(tracker: AnyTracker) -> float:
    if isinstance(tracker, LinearTracker):
        known = tracker.assumptions
        seen = abs(output_map(known.C, known.sensor_matrix))
        return float(np.linalg.norm(seen @ known.reading_error))
    return tracker.model.point_error if tracker.model else 0.0

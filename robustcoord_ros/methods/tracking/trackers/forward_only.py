"""The tracker of a robot that does not reverse. Its arrival is not proved."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.arrays import Array

_LOOP_GAIN = 0.3  # the gain times the response's age, at which a robot hardly passes its goal
_LEAST_TOLERANCE = 0.01  # metres
# Look-aheads from the goal within which no command is shortened, so that it shows where that is.
_UNSHORTENED = 2.3


@dataclass(frozen=True, eq=False)
class ForwardOnly(GoToGoal):
    """The law of `GoToGoal`, which the safety filter carries out by driving forwards and turning.

    Its gain follows from the model alone, so the filter can tell the goal from a command.
    """

    @classmethod
    def of(cls, model: RobotModel, period: float, delay: float) -> ForwardOnly:
        base = model.base
        ramp = base.max_speed / float(base.accelerations(model.channels).min())
        age = model.lag + delay + 2 * period + ramp / 2
        gain = min(
            _LOOP_GAIN / (model.sector[1] * age),
            base.max_speed / (_UNSHORTENED * base.look_ahead),
        )
        return cls(model, period, delay, gain, 0.0)

    @property
    def tolerance(self) -> float:
        """How far past its goal the robot may see itself, and not turn round."""
        known = self.model
        stalled = math.sqrt(known.channels) * known.additive / (known.sector[0] * self.gain)
        return _LEAST_TOLERANCE + 2 * known.point_error + stalled

    @property
    def arrives_within(self) -> float:
        """There is no ε for a distance to qualify."""
        return math.inf

    def proof_refusal(self) -> str | None:
        return self.model.range_refusal() or (None if self.gain > 0 else "its gain is out of range")

    def budgets(self, goals: Array, radius: float) -> list[dict[str, float]]:
        return [{"unproved": math.nan}] * goals.shape[1]

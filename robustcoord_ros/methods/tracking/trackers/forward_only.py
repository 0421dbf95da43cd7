"""The tracker of a robot that does not reverse. Its arrival is not proved."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.forward_only import forward_gain, resting_tolerance


@dataclass(frozen=True, eq=False)
class ForwardOnly(GoToGoal):
    """The law of `GoToGoal`, which the safety filter carries out by driving forwards and turning.

    Its gain follows from the model alone, so the filter can tell the goal from a command.
    """

    @classmethod
    def of(cls, model: RobotModel, period: float, delay: float) -> ForwardOnly:
        gain = forward_gain(model.base, model.sector[1], model.lag, period, delay)
        return cls(model, period, delay, gain, 0.0)

    @property
    def tolerance(self) -> float:
        known = self.model
        return resting_tolerance(
            known.base, self.gain, known.sector[0], known.additive, known.noise
        )

    @property
    def arrives_within(self) -> float:
        """There is no ε for a distance to qualify."""
        return math.inf

    def proof_refusal(self) -> str | None:
        return self.model.range_refusal() or (None if self.gain > 0 else "its gain is out of range")

    def budgets(self, goals: Array, radius: float) -> list[dict[str, float]]:
        return [{"unproved": math.nan}] * goals.shape[1]

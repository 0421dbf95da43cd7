"""The tracker of a differential drive whose centre arrives by a route: docs/theory/routes.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.forward_only import forward_gain
from robustcoord_ros.robots.routes.precision import Precision

_STOPS = 10  # lags and delays that a route spends in coming to rest


@dataclass(frozen=True, eq=False)
class CentredDrive(GoToGoal):
    """Its adapter brings it to rest at its place, so its bound does not depend on the gain.

    The law of `GoToGoal` drives it only while its reference moves, and nothing is proved of that.
    """

    @classmethod
    def of(cls, model: RobotModel, period: float, delay: float) -> CentredDrive:
        """The centre trails the steered point, so it would weave under a higher gain."""
        gain = forward_gain(model.base, model.sector[1], model.lag, period, delay)
        return cls(model, period, delay, gain, 0.0)

    @cached_property
    def precision(self) -> Precision:
        return self.model.precision(self.period, self.delay)

    @cached_property
    def budget(self) -> dict[str, float]:
        """Each error of the pose has what it adds to the bound of the causes before it."""
        whole = self.precision
        true_heading = replace(whole, base=replace(whole.base, heading_error=0.0))
        with_noise = min(true_heading.tolerance, whole.tolerance)
        creep = min(replace(true_heading, noise=0.0).tolerance, with_noise)
        found = {"creep": creep, "sensor_noise": with_noise - creep}
        if whole.base.heading_error:
            found["heading_error"] = whole.tolerance - with_noise
        return found

    @property
    def arrives_within(self) -> float:
        return math.inf

    @property
    def manoeuvring_time(self) -> float:
        """An estimate of what a route takes beyond its length: two half turns, and the stops."""
        known, base = self.model, self.model.base
        turn_rate = min(base.max_turn_rate, base.max_speed / base.look_ahead)
        return math.tau / (known.sector[0] * turn_rate) + _STOPS * (known.lag + self.delay)

    def moving_error(self, speed: float, acceleration: float, start: float = 0.0) -> float:
        return math.nan

    def lag_behind(self, speed: float) -> float:
        return math.nan

    def proof_refusal(self) -> str | None:
        if reason := self.model.range_refusal():
            return reason
        if not self.gain > 0:
            return "its gain is out of range"
        return self.precision.refusal

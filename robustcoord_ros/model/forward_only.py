"""The numbers that the controller and the safety filter of a robot that does not reverse share."""

from __future__ import annotations

import math

from robustcoord_ros.model.robot import Kinematics

CLEAR = 1.2  # look-aheads between the centre and the goal, from which the robot comes back to it
_LOOP_GAIN = 0.3  # the gain times the response's age, at which a robot hardly passes its goal
_LEAST_TOLERANCE = 0.01  # metres
# Look-aheads from the goal within which no command is shortened, so that it shows where that is.
_UNSHORTENED = CLEAR + 1.1


def forward_gain(base: Kinematics, beta: float, lag: float, period: float, delay: float) -> float:
    ramp = base.max_speed / float(base.accelerations(2).min())
    age = lag + delay + 2 * period + ramp / 2
    return min(_LOOP_GAIN / (beta * age), base.max_speed / (_UNSHORTENED * base.look_ahead))


def resting_tolerance(
    base: Kinematics, gain: float, alpha: float, additive: float, noise: float
) -> float:
    """How far past its goal the robot may see itself, and not turn round."""
    stalled = math.sqrt(2) * additive / (alpha * gain)
    return _LEAST_TOLERANCE + 2 * (noise + base.look_ahead * base.heading_error) + stalled

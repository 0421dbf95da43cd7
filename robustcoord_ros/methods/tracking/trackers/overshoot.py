"""Theorem 3 of docs/theory/robots.md: a holonomic robot that overshoots, under a varying gain."""

from __future__ import annotations

import math

from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.robot import SINK_MEMORY

_ITERATIONS = 20  # each gives a true bound, and none a larger one than the last


def steady_error(
    model: RobotModel, period: float, delay: float, gain: float, capture: float
) -> float:
    """For a robot whose commands end up below `capture`. Infinite if nothing is proved."""
    base, top = model.base, model.base.max_speed
    alpha, beta = model.sector
    root = math.sqrt(model.channels)
    noise = gain * model.noise
    slowest = float(base.accelerations(model.channels).min())
    stored = model.lag + delay

    def age_for(command: float) -> float:
        ramp = 2 * (min(command, capture) + noise) / slowest + period if slowest < math.inf else 0
        return stored + 2 * period + ramp

    def sinking_for(amplitude: float) -> float:
        """Each horizontal axis may follow another command."""
        return float(2 * base.sinking(min(amplitude + noise, top)))

    def channel(error: float, share: float, age: float) -> float:
        """Bounds the gain times one channel's distance, if commands keep this share of it."""
        bounds = [math.inf]
        for factor, time in ((model.ringing, model.ringing * age), (1.0, age + stored)):
            if (slack := 1 - gain * beta * time) > 0:
                rest = factor * (noise + error / (alpha * share))
                bounds.append((gain * time * (beta * noise + error) + rest) / slack)
        return min(bounds)

    # A drone that is slow has commands that change little, so it hardly tilts.
    age = age_for(capture)
    sinking = sinking_for(capture)
    for _ in range(_ITERATIONS):
        speed = root * model.ringing * (beta * top + model.additive + sinking)
        sinking = min(sinking, sinking_for(gain * speed * (age - model.lag + SINK_MEMORY) / 2))

    bound = capture  # on the gain times the distance
    if capture >= top:
        push = (model.additive + sinking) / alpha
        if root * push >= top:
            return math.inf
        given = beta * top + model.additive + sinking
        stale = age * given + model.noise
        ratio = (top + root * push) / (top - root * push)
        bound = gain * root * (max(stale + push / gain, stale * ratio) + stored * given)

    for _ in range(_ITERATIONS):
        share = top / max(bound + noise, top)
        age = age_for(bound)
        level = min(channel(model.additive, share, age), bound)
        sinking = min(sinking, sinking_for(level))
        vertical = channel(model.additive + sinking, share, age)
        bound = min(bound, math.hypot(*(level, level, vertical)[: model.channels]))
    return bound / gain

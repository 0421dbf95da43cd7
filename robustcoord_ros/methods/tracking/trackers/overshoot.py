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

    def misturned(command: float) -> float:
        """The most that the heading's error moves a command of this size."""
        return base.heading_error * command

    def channel(error: float, bound: float) -> float:
        """Bounds the gain times one channel's distance, given a bound for the whole distance."""
        share = top / max(bound + noise, top)  # of a command, that is left once it is shortened
        age = age_for(bound)
        misread = noise + misturned(bound)
        bounds = [math.inf]
        for factor, time in ((model.ringing, model.ringing * age), (1.0, age + stored)):
            if (slack := 1 - gain * beta * time) > 0:
                rest = factor * (misread + error / (alpha * share))
                bounds.append((gain * time * (beta * misread + error) + rest) / slack)
        return min(bounds)

    def length(level: float, vertical: float) -> float:
        return math.hypot(*(level, level, vertical)[: model.channels])

    # A drone that is slow has commands that change little, so it hardly tilts.
    age = age_for(capture)
    sinking = sinking_for(capture)
    for _ in range(_ITERATIONS):
        speed = root * model.ringing * (beta * top + model.additive + sinking)
        change = gain * speed * (age - model.lag + SINK_MEMORY)
        sinking = min(sinking, sinking_for(change / 2 + misturned(capture + noise)))

    bound = capture  # on the gain times the distance
    if capture >= top:
        push = (model.additive + sinking) / alpha
        if root * push >= top or base.heading_error:
            return math.inf
        given = beta * top + model.additive + sinking
        stale = age * given + model.noise
        ratio = (top + root * push) / (top - root * push)
        bound = gain * root * (max(stale + push / gain, stale * ratio) + stored * given)

    for _ in range(_ITERATIONS):
        level = min(channel(model.additive, bound), bound)
        amplitude = level + misturned(bound)
        tilting = sinking_for(amplitude)
        undisturbed = not (noise or model.additive) and amplitude < top
        if undisturbed and length(level, channel(tilting, bound)) < bound:
            return 0.0  # each further round shrinks the bound by at least the same factor
        sinking = min(sinking, tilting)
        bound = min(bound, length(level, channel(model.additive + sinking, bound)))
    return bound / gain

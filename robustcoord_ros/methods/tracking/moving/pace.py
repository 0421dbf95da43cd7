"""Whether each machine can go where its goal goes, and as fast."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.methods.tracking.moving.responses import Responses
from robustcoord_ros.methods.tracking.moving.way import Way, way_of
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.leg import Leg

_SPARE = 0.98  # of the highest speed, that a refusal names
# Of an input's range, what any motion may ask for. A goal may come to rest at a limit, as an idle
# generator's does, and then no speed would be low enough. The bound allows for the clipping.
_LEAST_ROOM = 0.1


def pace_refusal(trackers: Sequence[AnyTracker], leg: Leg, all_robots: bool) -> str | None:
    """`trackers` has one for each agent. Raises NoOptimumError."""
    speed = leg.step.speed
    if (way := way_of(leg, all_robots)) is None:
        return _declared_refusal(trackers, leg, speed) if speed else None
    if leg.has_trajectories and (reason := region_refusal(trackers, way.places)):
        return reason
    if len(way.seconds) < 2:
        return None
    loads = np.array([_loads(each, way, row) for row, each in enumerate(trackers)])
    row, place = np.unravel_index(loads.argmax(), loads.shape)
    if (load := float(loads[row, place])) <= 1 + 1e-9:
        return None
    if speed:
        return _too_fast(int(row), speed, speed / load)
    own = float(np.linalg.norm(way.velocities[place, row]))
    return (
        f"agent {row + 1} cannot follow its goal, which moves at {own:.3g}/s after "
        f"{way.seconds[place]:.4g} s; it can follow at {_rounded(_SPARE * own / load):g}/s, so "
        f"multiply the times by {-_rounded(-load / _SPARE):g} or more"
    )


def _declared_refusal(trackers: Sequence[AnyTracker], leg: Leg, speed: float) -> str | None:
    """Every agent must keep up with a pose. On a path that is not known, some agent has `speed`."""
    rates = np.array([each.rate for each in trackers])
    if leg.follows_topic:
        row = int(rates.argmin())
    else:
        linear = np.array([isinstance(each, LinearTracker) for each in trackers])
        rates = rates * np.where(linear, math.sqrt(leg.offsets.shape[1]), 1)
        row = int(rates.argmax())
    slowest = min(each.rate for each in trackers)
    return _too_fast(row, speed, slowest) if speed > rates[row] else None


def _too_fast(row: int, speed: float, most: float) -> str:
    return (
        f"agent {row + 1} cannot keep up with `speed: {speed:g}`; "
        f"the fleet can go at {_rounded(_SPARE * most):g}/s"
    )


def region_refusal(trackers: Sequence[AnyTracker], places: Array) -> str | None:
    """`places` are goals, by time and agent."""
    for row, tracker in enumerate(trackers):
        if isinstance(tracker, LinearTracker) and (why := tracker.goal_refusal(places[:, row])):
            return f"for agent {row + 1}, the goal {why}"
    return None


def _loads(tracker: AnyTracker, way: Way, row: int) -> Array:
    """On each stretch of the way, its speed over the highest that the machine has there."""
    velocities = way.velocities[:, row]
    if not isinstance(tracker, LinearTracker):
        return np.asarray(np.linalg.norm(velocities, axis=1) / tracker.rate)
    loads: Array = abs(velocities).max(axis=1) / tracker.rate
    if not tracker.clipping:  # then the governor's rate keeps the input inside its limits
        return loads
    limits = tracker.loop.plant.limits
    held = (way.places[1:, row] - tracker.assumptions.output_origin) @ tracker.gains.M.T
    more = velocities @ Responses.of(tracker).cruising_input.T
    span = np.where(
        np.isfinite(limits.high - limits.low), limits.high - limits.low, abs(held).max()
    )
    room = np.where(more > 0, limits.high - held, held - limits.low)
    room = np.maximum(room, np.maximum(_LEAST_ROOM * span, 1e-300))
    return np.asarray(np.maximum(loads, (abs(more) / room).max(axis=1)))


def _rounded(value: float) -> float:
    """Down, to two digits."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")

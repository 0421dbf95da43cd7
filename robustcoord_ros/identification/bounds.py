"""From a fit to bounds that hold the true machine. Each effect is counted in one of them only."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.identification import choice, contact, intervals, readings, residuals
from robustcoord_ros.identification.contact import Breakaway
from robustcoord_ros.identification.final import Final
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.identification.intervals import Interval
from robustcoord_ros.identification.response import Model
from robustcoord_ros.model.effects import Friction, Gravity

# A short test does not see all that a machine does, so what it measures is widened.
_DRIFT = 0.03  # of the gain, the load and each entry of A
ONE_SIZE = 0.15  # of the gain, if the input had a single size
_PEAK_MARGIN = 1.25  # on the dead zone, and on the largest noise and disturbance seen
_STATIC_MARGIN = 1.03  # the sector's upper end multiplies it too
UNSEEN_STATIC = 2.5  # times the sliding friction, unless the machine was seen to start with less
_PLAY_MARGIN = 1.5  # a motor recoils from its load, so the reading shows only part of the play
_ROUNDING = 0.003  # of the largest input, as an 8-bit PWM has
_TIMING = 0.05  # periods, added to the lag
_SURROUNDINGS = 0.1  # of the largest input: the load that other surroundings may bring
_ROOM = 0.15  # of the output's span: by how much a heater's room may change
_OVERSHOOT = 0.25  # of the output's span, on each side of a range that is taken from the record
_MINOR = 0.25  # a dead zone or friction below this share of their sum is counted with the other
_NONE = Interval(0.0, 0.0)


@dataclass(frozen=True)
class Bounds:
    """Forces are in units of the command."""

    model: Model  # the best estimate
    gain: Interval
    a0: Interval
    a1: Interval
    lag: float
    dead_time: Interval
    rest: float  # the output at the operating point
    holding: Interval  # the constant input that holds the machine there
    surroundings: float  # the part of its radius that is allowed for a change of the room
    dead_zone: float
    friction: Friction | None
    breakaway: Breakaway | None  # on which the static friction rests
    gravity: Gravity | None
    backlash: float
    disturbance: float  # whatever else acts at the input
    step: float
    noise: float
    range: tuple[float, float]
    range_given: bool


def bound(final: Final, given_range: tuple[float, float] | None) -> Bounds:
    fit, found, play = final
    data = fit.data
    model = fit.model
    record = data.record
    spread = ONE_SIZE if choice.one_size(record.u) else _DRIFT
    gain = _widened(found["gain"], spread)
    step = readings.resolution(record.y)
    dead_zone, friction, breakaway = _threshold(fit, found, step)
    backlash = _PLAY_MARGIN * play
    static = friction.static if friction else 0.0
    left = residuals.unexplained(fit, min(gain.relative, 1.0), step, static, backlash)
    disturbance = max(_PEAK_MARGIN * left.disturbance, _ROUNDING * data.input_size)
    if not (dead_zone or friction):
        disturbance += max(found["threshold"].high, 0)

    per_output = abs(model.a0 / model.gain)
    surroundings = 0.0
    if not data.restart:
        surroundings = _SURROUNDINGS * data.input_size
        if not data.simulator.two_sided:
            surroundings = max(surroundings, _ROOM * data.span * per_output)
    ends = given_range or _range(fit, surroundings / per_output if surroundings else 0.0)
    if "rest" in found:
        resting = _about_zero_if_it_may_be(found["rest"])
        rest = resting.middle
        radius = resting.radius * per_output + surroundings
        holding = Interval(-radius, radius)
    else:
        rest = 0.0 if ends[0] < 0 < ends[1] else float(record.y[0])
        load = _about_zero_if_it_may_be(_widened(found.get("load", _NONE), _DRIFT))
        holding = Interval(-load.high, -load.low)
        disturbance += intervals.pull(fit).largest * float(
            abs(np.array(ends) - data.y.mean()).max()
        )
    return Bounds(
        model,
        gain,
        _widened(found.get("a0", _NONE), _DRIFT),
        _widened(found.get("a1", _NONE), _DRIFT),
        lag=found["lag"].high + _TIMING * data.period,
        dead_time=Interval(max(found["delay"].low, 0.0), max(found["delay"].high, 0.0)),
        rest=rest,
        holding=holding,
        surroundings=surroundings,
        dead_zone=dead_zone,
        friction=friction,
        breakaway=breakaway,
        gravity=_gravity(model, found, ends) if model.weight else None,
        backlash=backlash,
        disturbance=disturbance,
        step=step,
        noise=_PEAK_MARGIN * left.sensor_error - step / 2,
        range=ends,
        range_given=given_range is not None,
    )


def _threshold(
    fit: Fit, found: dict[str, Interval], step: float
) -> tuple[float, Friction | None, Breakaway | None]:
    """The dead zone and the friction. A record shows their sum much better than either."""
    model = fit.model
    both = found["threshold"]
    if both.low <= 0:
        return 0.0, None, None
    if model.friction < _MINOR * both.middle and found.get("friction", _NONE).low <= 0:
        return _PEAK_MARGIN * both.high, None, None
    width = model.dead_zone if model.dead_zone > _MINOR * both.middle else 0.0
    merged = model.dead_zone - width
    coulomb = model.friction + merged
    held, moved = contact.breakaway(fit, step)
    seen = Breakaway(held + merged, None if moved is None else moved + merged)
    most = max(UNSEEN_STATIC * coulomb, _PEAK_MARGIN * seen.held)
    static = max(min(seen.moved or most, most), both.high - width)
    return width, Friction(coulomb, _STATIC_MARGIN * static), seen


def _gravity(model: Model, found: dict[str, Interval], ends: tuple[float, float]) -> Gravity:
    """An error in the length of a turn grows with the distance from the lowest point."""
    lowest = math.remainder(model.lowest + (model.weight < 0) * model.turn / 2, model.turn)
    turns = max(abs(end - model.lowest) for end in ends) / model.turn
    shift = found["lowest"].radius + turns * found.get("turn", _NONE).radius
    angle = min(2 * math.pi * shift / model.turn, 2.0)
    error = math.hypot(found["weight"].radius, model.weight * angle)
    return Gravity(abs(model.weight), lowest, model.turn, error)


def _range(fit: Fit, room: float) -> tuple[float, float]:
    """The recorded outputs, with room for an overshoot and for other surroundings."""
    y = fit.data.record.y
    reached = np.r_[y, fit.model.rest - room, fit.model.rest + room] if room else y
    margin = _OVERSHOOT * fit.data.span
    digits = 1 - math.floor(math.log10(margin))
    low, high = float(reached.min()) - margin, float(reached.max()) + margin
    return round(low, digits), round(high, digits)


def _about_zero_if_it_may_be(interval: Interval) -> Interval:
    unsure = interval.low <= 0 <= interval.high
    return Interval(-interval.largest, interval.largest) if unsure else interval


def _widened(interval: Interval, share: float) -> Interval:
    margin = share * abs(interval.middle)
    return Interval(interval.low - margin, interval.high + margin)

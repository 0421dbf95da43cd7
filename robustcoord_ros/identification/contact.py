"""Stiction and backlash, which show only where a machine starts or turns round."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from robustcoord_ros.identification import fitting, intervals, readings
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.model.arrays import Array

_HELD_FOR = 2  # periods; a shorter push may end before the reading shows it
_RESTED = 2  # readings from which the machine stands still, before a start counts
_PLAYS = np.geomspace(0.04, 2.5, 7)  # in what friction alone would move in a time constant
_BRAKING = (0.03, 0.15, 0.6, 3.0)  # a free load's deceleration, in that of the whole machine
_SOME_FRICTION = 0.002  # of the largest input; gears have more
_OVER = 5  # readings in which a load crosses the play


class Breakaway(NamedTuple):
    held: float  # the greatest force that left the machine at rest
    moved: float | None  # the least that started it, or None if none did


def breakaway(fit: Fit, step: float) -> Breakaway:
    """The forces are what is left of the input after the dead zone, the load and the weight."""
    data = fit.data
    simulator = data.simulator
    force = simulator.push(fit.model) - simulator.spring(fit.model)
    lasting = minimum_filter1d(abs(force), round(_HELD_FOR * data.period / simulator.step))
    visible = readings.noise_band(data.y) + 1.5 * step
    edges = np.diff(np.r_[0, readings.standing(data.y), 0])
    breaks = data.record.time[list(data.record.breaks)]
    held = 0.0
    starts = []
    for first, after in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
        away = data.y[after:] - data.y[after - 1]
        left = int(np.argmax(abs(away) > visible)) if len(away) else 0
        if after - first < _RESTED or not len(away) or abs(away[left]) <= visible:
            continue
        times = data.time[[first, after, after + left]]
        if ((times[0] <= breaks) & (breaks <= times[-1])).any():
            continue
        start, end, seen = np.searchsorted(simulator.middles, times)
        held = max(held, float(lasting[start:end].max(initial=0)))
        pushed = float((force[start:seen] * np.sign(away[left] * fit.model.gain)).max(initial=0))
        if pushed > fit.model.friction:  # or else it was knocked, or the reading is noise
            starts.append(pushed)
    return Breakaway(held, max(held, min(starts)) if starts else None)


def with_play(fit: Fit, step: float) -> tuple[Fit, float]:
    """The fit again, and how far the reading shifts when the load changes flanks, if it does.

    Loads of many kinds are made to follow the model, and the one that the readings show most
    clearly is taken. Left in the readings, its shifts would pass for a lag.
    """
    data = fit.data
    model = fit.model
    simulator = data.simulator
    if model.friction < _SOME_FRICTION * data.input_size:
        return fit, 0.0
    push = simulator.push(model)
    motor = model.linear_response(push - simulator.friction(model, push), simulator.step)
    slowing = abs(model.gain) * model.friction
    unit = slowing / max(model.a1, 1 / data.length) ** 2
    gaps = [
        _gap(motor, width, braking * slowing * simulator.step**2) / width
        for width in (unit * _PLAYS).tolist()
        for braking in _BRAKING
    ]
    shifts = np.array([np.interp(data.time, simulator.grid[:-1], gap) for gap in gaps])
    found = intervals.further(fit, shifts, _OVER)
    clearest = int(np.argmax([each.middle / each.radius for each in found]))
    size = found[clearest]
    if size.low <= step:
        return fit, 0.0
    shifted = copy.copy(data)
    shifted.shift = size.middle * shifts[clearest]
    return fitting.refit(fit._replace(data=shifted)), size.high


def _gap(motor: Array, width: float, braking: float) -> Array:
    """How far a load is ahead of the motor, if it slows by `braking` in each step while free."""
    half = width / 2
    gap = speed = 0.0
    gaps = [gap]
    for moved in np.diff(motor).tolist():
        speed = speed - braking if speed > braking else speed + braking if speed < -braking else 0.0
        gap += speed - moved
        if not -half <= gap <= half:
            gap = half if gap > 0 else -half
            speed = moved
        gaps.append(gap)
    return np.array(gaps)

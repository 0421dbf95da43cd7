"""What the model leaves unexplained, as sensor error and as a disturbance at the input."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.optimize import linprog
from scipy.signal import savgol_filter

from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.identification.response import Model
from robustcoord_ros.identification.windows import Windows
from robustcoord_ros.model.arrays import Array

_SMOOTHED = 9  # samples; noise is what a straight line through so many takes away
_CALM = 1 / 3  # the share of the samples, those with the least motion, that shows the noise
_JITTER = 0.5  # periods by which a reading or a change of input may be off its time
_LONGEST = 120  # samples in one linear program
_REACTION = 5  # periods for which a disturbance acts before a loop answers it
_SLOW_REACTION = 0.1  # or so much of the slowest time constant, if the machine settles


class Unexplained(NamedTuple):
    sensor_error: float  # noise and rounding together
    disturbance: float


def unexplained(
    fit: Fit, gain_error: float, step: float, static: float, backlash: float
) -> Unexplained:
    """The least sensor error and disturbance with which the model gives every reading.

    Nothing is counted again that another bound allows: the gain may vary by the share
    `gain_error`, friction may reach `static`, and a reading may be anywhere in the `backlash`.
    """
    data = fit.data
    model = fit.model
    simulator = data.simulator
    rate = np.gradient(data.y - fit.residual, data.time)
    noise = max(_noise(data, fit.residual, rate), step / 2)
    tolerance = noise + backlash / 2 + _JITTER * data.period * abs(rate)
    v = simulator.drive(model)
    allowed = gain_error * abs(v) + _JITTER * data.period * uniform_filter1d(
        abs(np.gradient(v, simulator.step)), math.ceil(2 * data.period / simulator.step)
    )
    allowed += np.maximum(static - abs(simulator.friction(model, simulator.push(model))), 0)
    allowance = np.interp(data.time, simulator.grid, np.r_[0, np.cumsum(allowed)] * simulator.step)
    step_response = model.linear_response(np.ones(len(simulator.grid)), simulator.step)
    reaction = _REACTION * data.period
    if not data.restart:
        reaction = max(reaction, _SLOW_REACTION * model.slowest)
    # The unit of output is what the unit of input does in a reaction time, so η and δ cost alike.
    unit = data.input_size * abs(step_response[: math.ceil(reaction / simulator.step) + 1]).max()
    needs = [
        _least(
            model,
            data.time[rows],
            fit.residual[rows],
            tolerance[rows],
            np.diff(allowance[rows]) / np.diff(data.time[rows]),
            (simulator.grid - simulator.grid[0], step_response),
            data.input_size,
            unit,
        )
        for piece in np.split(np.arange(len(data.time)), data.starts[1:])
        for rows in np.array_split(piece, math.ceil(len(piece) / _LONGEST))
    ]
    more_noise, disturbance = np.max(needs, axis=0).tolist()
    return Unexplained(noise + more_noise, disturbance)


def _noise(data: Windows, residual: Array, rate: Array) -> float:
    """A model's own errors make the residual rough, and motion does the readings."""
    motion = maximum_filter1d(abs(rate), _SMOOTHED + 2)
    pieces = np.split(np.array([residual, data.y]), data.starts[1:], axis=1)
    rough = abs(np.hstack([piece - savgol_filter(piece, _SMOOTHED, 1) for piece in pieces]))
    return float(rough.min(axis=0)[motion <= np.quantile(motion, _CALM)].max())


def _least(
    model: Model,
    time: Array,
    residual: Array,
    tolerance: Array,
    allowance: Array,
    step_response: tuple[Array, Array],
    input_size: float,
    unit: float,
) -> tuple[float, float]:
    """The least (η, δ) for which some initial state and some added input d explain the residual.

    Each reading is then off by at most `tolerance` + η, and |d| ≤ `allowance` + δ.
    """
    if (abs(residual) <= tolerance).all():
        return 0.0, 0.0
    count = len(time)
    pulses = -np.diff(np.interp(time[:, None] - time, *step_response)) * input_size / unit
    free = np.transpose(model.free_responses(time - time[0]))
    effect = np.hstack([pulses, free / np.maximum(abs(free).max(axis=0), np.finfo(float).tiny)])
    added = np.eye(count - 1, len(effect.T))
    slacks = np.repeat(-np.eye(2), [2 * count, 2 * (count - 1)], axis=0)
    found = linprog(
        np.r_[np.zeros(len(effect.T)), 1, 1],
        np.hstack([np.vstack([effect, -effect, added, -added]), slacks]),
        np.r_[
            (tolerance + residual) / unit,
            (tolerance - residual) / unit,
            np.tile(allowance / input_size, 2),
        ],
        bounds=[(None, None)] * len(effect.T) + [(0, None)] * 2,
    )
    if not found.success:  # then the sensor takes all the blame, which is always enough
        return float((abs(residual) - tolerance).max()), 0.0
    return found.x[-2] * unit, found.x[-1] * input_size

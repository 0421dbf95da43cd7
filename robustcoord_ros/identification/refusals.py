"""Why a record gives no model, and what to record next."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.identification import choice, fitting, intervals
from robustcoord_ros.identification.bounds import Bounds
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.identification.windows import FEWEST_SAMPLES, Windows
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.record import Record

LEAST_FIT = 80.0  # per cent, on the data kept apart
_FEWEST_WINDOWS = 15  # of 18, so that some are left to check the fit on
_MOST_DISTURBANCE = 0.25  # of the largest input; beyond it a certificate would say next to nothing
_UNRELATED = 25.0  # per cent of fit, below which the input explains nothing
_MUCH = 2.0  # a ratio of mean squares
_CHANGED = 10.0  # the same, from the fitted data to those kept apart
_CLEAR = 0.1  # noise, as a share of the spread of the output
_ALIKE = 0.98  # a correlation
_SETTLED = 2.0  # time constants that a record should last
_TOO_LITTLE = (
    "The input excites the machine too little. Record steps of several sizes, both short and "
    "long, with stretches of zero input"
)
_DISTURBED = (
    "Look for saturation or a changing load; or record for longer, over more of the range, and "
    "with stretches of zero input"
)


def useless(record: Record) -> str | None:
    if len(record.time) < FEWEST_SAMPLES:
        return f"{len(record.time)} samples are too few; record at least {FEWEST_SAMPLES}"
    if not record.u.any():
        return "the input never changes from zero; record one that takes several sizes"
    if not np.ptp(record.y):
        return "the output never changes; check the sensor and the actuator's power"
    data = Windows(record, restart=True)
    if len(data.time) < FEWEST_SAMPLES or len(np.unique(data.window)) < _FEWEST_WINDOWS:
        return "too much of the record is lost in gaps; record again, with fewer gaps"
    if not record.u[record.u_time < data.time[data.fitted][-1]].any():
        return (
            "the input stays zero until the last third, which is kept apart to check the model; "
            "cut the idle start off, or record for longer"
        )
    return None


def poor_fit(fit: Fit, percent: float, where_fitted: float) -> str:
    return (
        f"the best model fits the data kept apart to {int(percent)} %, and {LEAST_FIT:.0f} % is "
        f"needed. {_misfit(fit, where_fitted)}"
    )


def too_wide(fit: Fit, bounds: Bounds) -> str | None:
    if not (error := bounds.gain.relative) <= choice.MOST_GAIN_ERROR:
        return (
            f"the gain is known only to within {100 * min(error, 1):.0f} %. "
            f"{_lacking(fit) or _not_linear(fit) or _TOO_LITTLE}"
        )
    unknown = bounds.disturbance + bounds.holding.radius - bounds.surroundings
    if not (share := unknown / fit.data.input_size) <= _MOST_DISTURBANCE:
        return (
            f"it takes a disturbance of {100 * share:.0f} % of the largest input to explain the "
            f"record, or to cover the range. "
            f"{_lacking(fit) or _unstable(fit) or _not_linear(fit) or _DISTURBED}"
        )
    return None


def _misfit(fit: Fit, where_fitted: float) -> str:
    data = fit.data
    residual = fit.residual
    if not np.ptp(data.record.u):
        return _lacking(fit) or _TOO_LITTLE
    if where_fitted > _UNRELATED and (runs_away := _unstable(fit)):
        return runs_away
    if _instant(data.record):
        return (
            "The output follows the input within one sample. Check that they are the right "
            "signals, and record with a shorter period"
        )
    before, after = (np.mean(residual[rows] ** 2) for rows in (data.fitted, ~data.fitted))
    if where_fitted >= LEAST_FIT and after > _CHANGED * before:
        return _too_short(fit) or (
            f"It fits the first two thirds to {where_fitted:.0f} %, so something changed after "
            "them, such as a load, another input or the level of this one. Record again with all "
            "else held constant, and visit each level early and late"
        )
    if where_fitted > _UNRELATED and (bent := _not_linear(fit)):
        return bent
    if np.mean(np.diff(residual) ** 2) / 2 * _MUCH > np.mean(residual**2):
        if data.restart and residual.std() < _CLEAR * data.y.std():
            return _longer(data)  # the motion is clear over the record, but not within a window
        return (
            "What is left is noise, which is too large beside the motion. Use larger or longer "
            "inputs, or a better sensor"
        )
    if where_fitted < _UNRELATED:
        return (
            "The output does not follow this input. Check that they are the right signals, on "
            "one clock, and that nothing else drives the machine"
        )
    return (
        "The machine has dynamics that no model here has, or something else drives it too. Hold "
        "all else constant, and record slower steps of a smaller size"
    )


def _instant(record: Record) -> bool:
    u = record.u[np.maximum(np.searchsorted(record.u_time, record.time, side="right") - 1, 0)]
    u, y = u - u.mean(), record.y - record.y.mean()
    return bool(max(abs(u @ y), abs(u[:-1] @ y[1:])) > _ALIKE * np.sqrt((u @ u) * (y @ y)))


def _lacking(fit: Fit) -> str | None:
    """What the experiment left out."""
    data = fit.data
    u = data.record.u
    if not np.ptp(u):
        return (
            "The input never changes, and the record is no step from rest. Record the machine "
            "at rest, and then inputs of several sizes"
        )
    if short := _too_short(fit):
        return short
    if choice.one_size(u):
        return (
            "The input has only one size, which cannot tell the gain from friction or a dead "
            "zone. Record inputs of several sizes, and zero"
        )
    if choice.one_way(data.y):
        return "The machine moved in one direction only. Record it moving both ways, with pauses"
    return None


def _too_short(fit: Fit) -> str | None:
    model = fit.model
    slowest = model.slowest if model.a0 else 1 / model.a1 if model.a1 else 0.0
    return _longer(fit.data) if _SETTLED * max(slowest, model.lag) > fit.data.duration else None


def _longer(data: Windows) -> str:
    return (
        "The record is too short for so slow a response. Record for at least "
        f"{5 * data.duration:.0f} s, and hold one input until the output or its rate has settled"
    )


def _unstable(fit: Fit) -> str | None:
    if fit.model.a0 or intervals.pull(fit).low <= 0:
        return None
    return (
        "The machine is unstable: the farther the output is, the faster it runs away. Derive its "
        "model from its physics, or record it about a stable position"
    )


def _not_linear(fit: Fit) -> str | None:
    if _unexplained(fit, _bends(fit)) * _MUCH >= 1:
        return None
    return (
        "The machine is not linear: its gain or its speed changes with the level or the "
        "direction. Record smaller steps, around the point at which it is to work"
    )


def _bends(fit: Fit) -> Array:
    """The effects of a gain and a speed that depend on the level or on the direction."""
    data = fit.data
    simulator = data.simulator
    v = simulator.drive(fit.model) / data.input_size
    y = np.interp(simulator.middles, data.time, data.y - fit.residual)
    level = (y - y.mean()) / data.span
    rate = np.gradient(level)
    inputs = (v**2, v**3, v * level, level**2, level**3, abs(rate), rate * abs(rate))
    return data.forced(fit.model, np.array([data.respond(fit.model, each) for each in inputs]))


def _unexplained(fit: Fit, effects: Array) -> float:
    """The share of the residual's square that `effects` leave, of what a refit alone would."""
    linear = fitting.sensitivities(fit.data, fit.model, fit.structure.parameters)

    def left(columns: Array) -> float:
        columns = columns / np.maximum(abs(columns).max(axis=0), np.finfo(float).tiny)
        shares = np.linalg.lstsq(columns, fit.residual, rcond=None)[0]
        return float(np.sum((fit.residual - columns @ shares) ** 2))

    return left(np.hstack([linear, effects.T])) / (left(linear) or 1.0)

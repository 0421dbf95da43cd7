"""From a record to a model with bounds, or to the reason why it cannot be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcoord_ros.identification import choice, refusals
from robustcoord_ros.identification.bounds import Bounds, bound
from robustcoord_ros.identification.final import Final, finalise
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.model.record import Record

_QUIET = 0.25  # a part that moves less than this share of the whole is measured against the whole


@dataclass(frozen=True)
class Estimate:
    """There are `bounds`, or a `reason` why not. There is no fit if the record is useless.

    `fit` and `percent` are those with the last third kept apart. The bounds use every reading.
    """

    reason: str | None
    fit: Fit | None = None
    percent: float | None = None
    bounds: Bounds | None = None


def estimate(record: Record, output_range: tuple[float, float] | None = None) -> Estimate:
    """Choose a model, and bound its errors for outputs in the range, or around those recorded."""
    if reason := refusals.useless(record):
        return Estimate(reason)
    fits = choice.candidates(record)
    percent = fit_percent(fits[0], ~fits[0].data.fitted)
    if not percent >= refusals.LEAST_FIT:
        earlier = fit_percent(fits[0], fits[0].data.fitted)
        return Estimate(refusals.poor_fit(fits[0], percent, earlier), fits[0], percent)
    fit, final = _best_determined(fits)
    bounds = bound(final, output_range)
    reason = refusals.too_wide(final.fit, bounds)
    return Estimate(reason, fit, fit_percent(fit, ~fit.data.fitted), None if reason else bounds)


def fit_percent(fit: Fit, rows: np.ndarray) -> float:
    """100 (1 − ‖residual‖ / ‖output‖), of the output that no constant and no restart explains."""
    data = fit.data
    y, constant = data.y, np.ones_like(data.y)
    if data.restart:
        loaded = data.respond(fit.model, np.ones_like(data.simulator.middles))
        y, constant = data.forced(fit.model, np.array([y - fit.model.rest, loaded]))

    def motion(part: np.ndarray | slice) -> float:
        share = np.linalg.lstsq(constant[part, None], y[part], rcond=None)[0]
        return _size(y[part] - share * constant[part])

    here, overall = motion(rows), motion(slice(None))
    size = here if here > _QUIET * overall else overall
    error = _size(fit.residual[rows])
    return 100 * (1 - error / size) if error < size else 0.0


def _best_determined(fits: list[Fit]) -> tuple[Fit, Final]:
    """The first of the good fits whose gain is well known, or else the best known."""
    tried: list[tuple[Fit, Final]] = []
    for fit in fits:
        if fit_percent(fit, ~fit.data.fitted) >= refusals.LEAST_FIT:
            tried.append((fit, final := finalise(fit)))
            if final.found["gain"].relative < choice.MOST_GAIN_ERROR / 2:
                break
    return min(tried, key=lambda each: each[1].found["gain"].relative)


def _size(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))

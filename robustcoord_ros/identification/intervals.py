"""How far each fitted parameter may be from the truth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from robustcoord_ros.identification import fitting
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.identification.windows import Windows
from robustcoord_ros.model.arrays import Array

CONFIDENCE = 0.999
_LAG_SHARES = np.linspace(0, 1, 6)  # of the lag and the delay together
# Periods. Moving less than this between lag and delay changes the output so little that any error
# of the model, such as a softer friction, outweighs it. A worse fit then rules nothing out.
_UNRESOLVED = 0.5


class Interval(NamedTuple):
    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> float:
        return (self.high - self.low) / 2

    @property
    def largest(self) -> float:
        return max(-self.low, self.high)

    def joined(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))


def local_intervals(data: Windows, fit: Fit) -> dict[str, Interval]:
    """Intervals that take the lag as known.

    `gain` spans both directions, `dead_zone` includes the friction, and `load` is what it is with
    the output counted from zero.
    """
    model = fit.model
    names = fit.structure.parameters
    scale = fitting.scales(data, model, names)
    unit = dict(zip(names, np.diag(scale), strict=True))
    rows = {name: (getattr(model, name), unit[name]) for name in names if name != "friction"}
    rows["dead_zone"] = (
        model.dead_zone + model.friction,
        unit["dead_zone"] + unit.get("friction", 0),
    )
    ratio = 1 + model.reverse
    rows["reverse"] = model.gain * ratio, ratio * unit["gain"] + model.gain * unit["reverse"]
    if "a0" in names:
        held = data.mean / model.gain
        slope = unit["load"] + held * (unit["a0"] - unit["gain"] * model.a0 / model.gain)
        rows["load"] = model.load + model.a0 * held, slope
    values, slopes = zip(*rows.values(), strict=True)
    J = fitting.sensitivities(data, model, names) * scale
    radii = _radii(data, fit, J, np.array(slopes))
    found = {
        name: Interval(value - radius, value + radius)
        for name, value, radius in zip(rows, values, radii.tolist(), strict=True)
    }
    reverse = found.pop("reverse")
    if data.simulator.two_sided:
        found["gain"] = found["gain"].joined(reverse)
    return found | {"lag": Interval(model.lag, model.lag)}


def intervals(data: Windows, fit: Fit) -> dict[str, Interval]:
    """A short lag looks like a delay. This spans every split that the record cannot rule out."""
    total = fit.model.lag + fit.model.delay
    own = fit.model.lag
    found = local_intervals(data, fit)
    longest = own + found["delay"].high
    acceptable = fitting.highest_equal_cost(data, fit)
    lags = (longest * _LAG_SHARES).tolist()
    for side in ([lag for lag in lags if lag > own], [lag for lag in lags[::-1] if lag < own]):
        other = fit
        for lag in side:
            start = other.model._replace(lag=lag, delay=max(total - lag, 0.0))
            other = fitting.refine(data, fit.structure, start, fit.structure.parameters)
            # The first split that fits worse is taken in too, since the truth may lie just short
            # of it. Its residual is no measure of the scatter, so the best fit's stands in.
            for name, more in local_intervals(data, other._replace(residual=fit.residual)).items():
                found[name] = found[name].joined(more)
            if other.cost > acceptable and abs(lag - own) >= _UNRESOLVED * data.period:
                break
    return found


def leak(data: Windows, fit: Fit) -> float:
    """A bound on the input lost per unit of output, were the integrator really a slow pole."""
    model = fit.model
    names = fit.structure.parameters
    spread = float(np.ptp(data.y))
    scale = data.input_size / spread
    y = np.interp(data.simulator.grid[:-1], data.time, data.y - data.mean)
    J = np.column_stack(
        [
            fitting.sensitivities(data, model, names) * fitting.scales(data, model, names),
            data.forced(model, data.respond(model, scale * y)),
        ]
    )
    estimate = np.linalg.solve(_information(J, fit), J.T @ fit.residual)[-1]
    return scale * float(abs(estimate) + _radii(data, fit, J, np.eye(len(J.T))[-1:])[0])


def _information(J: Array, fit: Fit) -> Array:
    """A parameter that the data say nothing of comes out as uncertain as its whole scale."""
    return J.T @ J + fit.cost * np.eye(len(J.T))


def _radii(data: Windows, fit: Fit, J: Array, slopes: Array) -> Array:
    """Confidence radii of `slopes`·parameters, by a jackknife over the fitted windows.

    That needs no white residual. The usual covariance is a floor, for when the windows agree
    only because none of them can tell two parameters apart.
    """
    windows = np.unique(data.window[data.fitted])
    estimates = []
    for window in windows:
        rows = data.fitted & (data.window != window)
        shift = np.linalg.solve(_information(J[rows], fit), J[rows].T @ fit.residual[rows])
        estimates.append(slopes @ shift)
    jackknife = (len(windows) - 1) * np.var(estimates, axis=0)
    covariance = fit.cost * np.linalg.inv(_information(J[data.fitted], fit))
    variance = np.maximum(jackknife, np.sum(slopes @ covariance * slopes, axis=1))
    return stdtrit(len(windows) - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance)

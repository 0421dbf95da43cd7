"""How far each fitted parameter may be from the truth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from robustcoord_ros.identification import fitting
from robustcoord_ros.identification.fitting import Fit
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

    @property
    def relative(self) -> float:
        return self.radius / abs(self.middle) if self.middle else np.inf

    def joined(self, other: Interval) -> Interval:
        return Interval(min(self.low, other.low), max(self.high, other.high))


def local_intervals(fit: Fit) -> dict[str, Interval]:
    """Intervals that take the lag as known.

    `gain` spans both directions, `threshold` is the dead zone and the friction together, and
    `lateness` is the delay and the lag together.
    """
    data = fit.data
    model = fit.model
    names = fit.structure.parameters
    scale = fitting.scales(data, model, names)
    none = np.zeros(len(names))
    unit = dict(zip(names, np.diag(scale), strict=True))
    rows = {name: (getattr(model, name), unit[name]) for name in names}
    rows["threshold"] = (
        model.dead_zone + model.friction,
        unit.get("dead_zone", none) + unit.get("friction", none),
    )
    rows["lateness"] = model.delay + model.lag, unit["delay"]
    ratio = 1 + model.reverse
    backwards = ratio * unit["gain"] + model.gain * unit.get("reverse", none)
    rows["backwards"] = model.gain * ratio, backwards
    values, slopes = zip(*rows.values(), strict=True)
    J = fitting.sensitivities(data, model, names) * scale
    radii = _radii(fit, J, np.array(slopes))
    found = {
        name: Interval(value - radius, value + radius)
        for name, value, radius in zip(rows, values, radii.tolist(), strict=True)
    }
    reverse = found.pop("backwards")
    if data.simulator.two_sided:
        found["gain"] = found["gain"].joined(reverse)
    return found | {"lag": Interval(model.lag, model.lag)}


def intervals(fit: Fit) -> dict[str, Interval]:
    """A short lag looks like a delay. This spans every split that the record cannot rule out."""
    data = fit.data
    total = fit.model.lag + fit.model.delay
    own = fit.model.lag
    found = local_intervals(fit)
    longest = found["lateness"].high
    if longest < _UNRESOLVED * data.period:
        return found | {"lag": Interval(0.0, longest), "delay": Interval(0.0, 0.0)}
    acceptable = fitting.highest_equal_cost(fit)
    lags = (longest * _LAG_SHARES).tolist()
    for side in ([lag for lag in lags if lag > own], [lag for lag in lags[::-1] if lag < own]):
        other = fit
        for lag in side:
            start = other.model._replace(lag=lag, delay=max(total - lag, 0.0))
            other = fitting.refine(data, fit.structure, start, fit.structure.parameters)
            # The first split that fits worse is taken in too, since the truth may lie just short
            # of it. Its residual is no measure of the scatter, so the best fit's stands in.
            for name, more in local_intervals(fit._replace(model=other.model)).items():
                found[name] = found[name].joined(more)
            if other.cost > acceptable and abs(lag - own) >= _UNRESOLVED * data.period:
                break
    return found


def further(fit: Fit, effects: Array, over: int = 0) -> list[Interval]:
    """How much of each row of `effects`, taken alone, the readings have beside the model.

    A sudden effect is sought in the changes `over` a few readings, where drift does not hide it.
    """
    data = fit.data
    names = fit.structure.parameters
    known = fitting.sensitivities(data, fit.model, names) * fitting.scales(data, fit.model, names)
    effects = data.forced(fit.model, effects)
    if over:
        earlier = np.arange(len(data.y)) - over
        first = data.starts[np.searchsorted(data.starts, earlier + over, side="right") - 1]
        earlier = np.maximum(earlier, first)
        known = known - known[earlier]
        effects = effects - effects[:, earlier]
        left = fit.residual - fit.residual[earlier]
        fit = fit._replace(residual=left, cost=float(np.mean(left**2)) or fit.cost)
    found = []
    for effect in effects:
        scale = data.span / (float(abs(effect).max()) or 1.0)
        J = np.column_stack([known, scale * effect])
        rows = J[data.fitted]
        share = np.linalg.solve(_information(rows, fit), rows.T @ fit.residual[data.fitted])[-1]
        radius = _radii(fit, J, np.eye(len(J.T))[-1:])[0]
        found.append(Interval(scale * float(share - radius), scale * float(share + radius)))
    return found


def pull(fit: Fit) -> Interval:
    """The input gained per unit of output, were the integrator really a slow pole."""
    data = fit.data
    effect = data.respond(fit.model, data.simulator.measured - data.y.mean())
    return further(fit, np.sign(fit.model.gain) * effect[None])[0]


def _information(J: Array, fit: Fit) -> Array:
    """A parameter that the data say nothing of comes out as uncertain as its whole scale."""
    return J.T @ J + fit.cost * np.eye(len(J.T))


def _radii(fit: Fit, J: Array, slopes: Array) -> Array:
    """Confidence radii of `slopes`·parameters, by a jackknife over the fitted windows.

    That needs no white residual. Each window in turn is given half its weight rather than none,
    because one step shows the delay in a single window. The usual covariance is a floor, for when
    the windows agree only because none of them can tell two parameters apart.
    """
    data = fit.data
    windows = np.unique(data.window[data.fitted])
    estimates = []
    for window in windows:
        root = np.sqrt(data.fitted * np.where(data.window == window, 0.5, 1))
        weighted = J * root[:, None]
        shift = np.linalg.solve(_information(weighted, fit), weighted.T @ (root * fit.residual))
        estimates.append(2 * slopes @ shift)
    jackknife = (len(windows) - 1) * np.var(estimates, axis=0)
    covariance = fit.cost * np.linalg.inv(_information(J[data.fitted], fit))
    variance = np.maximum(jackknife, np.sum(slopes @ covariance * slopes, axis=1))
    return stdtrit(len(windows) - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance)

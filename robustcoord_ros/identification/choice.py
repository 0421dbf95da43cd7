"""Which structure of model a record supports."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.identification import fitting, intervals
from robustcoord_ros.identification.fitting import Fit, Structure
from robustcoord_ros.identification.windows import Windows
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.record import Record

MOST_GAIN_ERROR = 0.35  # beyond this a certificate would say next to nothing
# Ratios of costs. A model with less freedom is preferred until it fits so much worse.
_WHOLE_RECORD = 3.0  # one that is simulated through the record, to one that starts in each window
_AT_REST = 2.0  # one that starts at rest, to one with any initial state
_SEEN_AT_REST = 5.0  # the same, if the record begins with no input
_PLAIN = 1.5  # one with no spring or weight
_HOPELESS = 30.0  # a first guess, to the best fit so far
_SMALL_DEAD_ZONE = 0.02  # of the largest input
_SWING = 1 / 8  # of a turn; over less, a weight is just a spring
_HEAVY, _STATIC = 0.6, 2.0  # of the largest input; and static friction, over the sliding one
_ONE_WAY = 0.02  # of the output's span; moving back by less shows nothing


def candidates(record: Record) -> list[Fit]:
    """The fits that are as good as the best, the preferred one first."""
    windows = Windows(record, restart=True)
    settling = [_settling(record, each) for each in (fitting.FIRST_ORDER, fitting.SECOND_ORDER)]
    if not np.ptp(record.u):
        return _ranked(settling)
    best = min(settling, key=lambda fit: fit.cost)
    restarted = Windows(record, restart=True, from_rest=best.data.from_rest)
    in_windows = min(fitting.judged(restarted, fit.structure, fit.model).cost for fit in settling)
    others = _mechanical(windows, in_windows)
    settles = best.model.slowest < windows.duration
    if settles and in_windows <= _WHOLE_RECORD * min(fit.cost for fit in others):
        return _ranked(settling)
    return _ranked(others)


def one_way(y: Array) -> bool:
    back = min((np.maximum.accumulate(y) - y).max(), (y - np.minimum.accumulate(y)).max())
    return bool(back <= _ONE_WAY * np.ptp(y))


def one_size(u: Array) -> bool:
    return len(np.unique(abs(u[u != 0]))) < 2


def _settling(record: Record, structure: Structure) -> Fit:
    """A machine that settles forgets its errors, so it is simulated through the whole record."""
    rested = Windows(record, restart=False, from_rest=True)
    plain = structure if rested.simulator.two_sided else structure.without("dead_zone")
    fit = _fitted(rested, plain)
    if np.ptp(record.u):
        free = _fitted(Windows(record, restart=False), plain)
        fit = fit if fit.cost <= (_AT_REST if record.u[0] else _SEEN_AT_REST) * free.cost else free
    if plain == structure or one_size(record.u):
        return fit
    # With inputs of one sign, a dead zone is fitted only if the record can show it.
    wider = fitting.refit(fit._replace(structure=structure))
    width = intervals.local_intervals(wider)["dead_zone"]
    return wider if width.low > 0 or width.high < _SMALL_DEAD_ZONE * rested.input_size else fit


def _mechanical(data: Windows, to_beat: float) -> list[Fit]:
    """The structures that integrate or stick, the simplest first."""
    # A load and friction act alike on a machine that never turns back.
    inertia = fitting.INERTIA.without("load") if one_way(data.y) else fitting.INERTIA
    plain, guess = fitting.first_guess(data, inertia)
    fits = [_fitted(data, fitting.INTEGRATOR), fitting.fit_structure(data, inertia, guess)]
    for structure in (fitting.SPRING, fitting.ARM):
        cost, guess = fitting.first_guess(data, structure)
        if _PLAIN * cost < plain and cost < _HOPELESS * max(to_beat, fits[1].cost):
            fit = fitting.with_usual_turn(fitting.fit_structure(data, structure, guess))
            if _PLAIN * fit.cost < min(each.cost for each in fits) and _determined(fit):
                fits.append(fit)
    if _too_heavy(fits[-1]) and _determined(spring := _fitted(data, fitting.SPRING)):
        fits[-1] = spring
    return fits


def _too_heavy(fit: Fit) -> bool:
    """Whether it is an arm that only swung, and that the recorded inputs could hardly lift."""
    forces = abs(fit.model.weight) + _STATIC * fit.model.friction
    swings = fit.model.weight and fit.data.span < fit.model.turn / 2
    return bool(swings and forces > _HEAVY * fit.data.input_size)


def _determined(fit: Fit) -> bool:
    """Whether the record really shows the spring or the weight, and not a heater's slow return."""
    found = intervals.local_intervals(fit)
    sticks = found["friction"].low > 0
    if "a0" in found:
        return sticks and found["a0"].relative < MOST_GAIN_ERROR
    swung = fit.data.span > _SWING * fit.model.turn
    pushed = sticks or fit.data.simulator.two_sided
    return swung and pushed and found["weight"].relative < MOST_GAIN_ERROR


def _fitted(data: Windows, structure: Structure) -> Fit:
    return fitting.fit_structure(data, structure, fitting.first_guess(data, structure)[1])


def _ranked(fits: list[Fit]) -> list[Fit]:
    """The simplest first, but for those with a long lag.

    A certificate takes any lag from zero up to the bound, so a long one is better made a pole.
    """
    acceptable = fitting.highest_equal_cost(min(fits, key=lambda fit: fit.cost))
    good = [fit for fit in fits if fit.cost <= acceptable]
    short = max(fits[0].data.period, 2 * min(fit.model.lag for fit in good))
    return sorted(good, key=lambda fit: fit.model.lag > short)

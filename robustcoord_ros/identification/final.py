"""The chosen model, fitted again to the whole record."""

from __future__ import annotations

import copy
from typing import NamedTuple

from robustcoord_ros.identification import contact, fitting, intervals, readings
from robustcoord_ros.identification.fitting import Fit
from robustcoord_ros.identification.intervals import Interval
from robustcoord_ros.identification.windows import Windows

_BLURRED = 0.03  # the radius of the share by which the two directions' gains differ


class Final(NamedTuple):
    """A fit to every reading, its intervals, and the play that shifts the readings."""

    fit: Fit
    found: dict[str, Interval]
    play: float


def finalise(fit: Fit) -> Final:
    data = fit.data
    everything = Windows(data.record, data.restart, data.from_rest, keep_apart=False)
    fit = fitting.refit(fit._replace(data=everything))
    reverse = intervals.local_intervals(fit)["reverse"]
    if reverse.low < 0 < reverse.high and reverse.radius > _BLURRED:
        # Nothing shows that the directions differ, and to ask blurs the load and the friction.
        alike = fit.model._replace(reverse=0.0)
        fit = fitting.refit(fit._replace(structure=fit.structure.without("reverse"), model=alike))
    fit, play = contact.with_play(fit, readings.resolution(data.record.y))
    if not data.restart:
        return Final(fit, intervals.intervals(fit), play)
    # An integrator sums every error of the model, and that drift would outweigh all else.
    whitened = copy.copy(fit.data)
    whitened.whitening = fitting.correlation(fit)
    sharp = fitting.refit(fit._replace(data=whitened))
    plain = fitting.judged(fit.data, sharp.structure, sharp.model)
    return Final(plain, intervals.intervals(sharp), play)

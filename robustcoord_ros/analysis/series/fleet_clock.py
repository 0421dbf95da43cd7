"""The fleet's clock, on which goals move, at each time of a recorded run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.series.membership import newest
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.arrays import Array

_FRESH = 3  # of an agent's periods, for which its last state tells its clock


class FleetClock(NamedTuple):
    """Seconds, by sample. `skew` is how far the slowest agent is behind.

    `slip` also has what the clock gains or loses in a period. It is infinite where the bag does
    not show the clock.
    """

    values: Array
    skew: Array
    slip: Array

    @classmethod
    def simulated(cls, clocks: Array, present: Array) -> FleetClock:
        """From the clock of each agent that is present. One that restarts trails by the delay."""
        fastest = clocks.max(axis=1, where=present, initial=0.0)
        skew = fastest - clocks.min(axis=1, where=present, initial=np.inf)
        return cls(np.maximum.accumulate(fastest), skew, skew)


def recorded_clock(run: Run, states: dict[int, Columns]) -> FleetClock:
    """It is that of the fastest agent, and stands still while none runs."""
    times = run.sample_times
    fastest, slowest = np.full((2, len(times)), np.nan)
    for agent, stream in states.items():
        rows = np.isfinite(stream["clock"]) & (stream["active"] != 0)
        if not rows.any():
            continue
        own = {"t": stream["t"][rows]}
        heard = newest(own, times, run.period)
        gaps = np.diff(own["t"], append=max(times[-1], own["t"][-1]))[heard]
        fresh = (heard >= 0) & (gaps <= _FRESH * run.period_of(agent))
        clock = np.where(fresh, np.interp(times, own["t"], stream["clock"][rows]), np.nan)
        fastest = np.fmax(fastest, clock)
        slowest = np.fmin(slowest, clock)
    if np.isnan(fastest).all():
        return _from_events(run)
    values = np.nan_to_num(np.fmax.accumulate(fastest))
    skew = np.nan_to_num(fastest - slowest)
    drift = abs(np.diff(values - times, prepend=values[0] - times[0]))
    if run.mode == "lockstep":
        return FleetClock(values, skew, skew + drift)
    # A sample's stamp and the step that answers it may be up to a period apart.
    return FleetClock(values, skew, skew + drift + run.period)


def _from_events(run: Run) -> FleetClock:
    """As if it had kept time since the last step began. A stop in a step would belie that."""
    times = run.sample_times
    values = times.copy()
    for event in run.events:
        if event.kind == "step_started" and event.fields.clock:
            values = np.where(times >= event.time, times - event.time + event.fields.clock, values)
    run.warnings.append(
        "The bag does not hold the fleet's clock, so the times of moving goals are estimates; "
        "record agent_<i>/state as well."
    )
    return FleetClock(values, 0 * times, np.full(len(times), np.inf))

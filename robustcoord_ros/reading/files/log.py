"""A log of time, input and output, in a text, NumPy or MATLAB file, to a `Record`.

The record says which columns and which unit of time were taken, and what was left out or changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError, counted
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.record import Record
from robustcoord_ros.reading.files import log_names, log_time
from robustcoord_ros.reading.files.log_columns import cannot_tell, choose_columns
from robustcoord_ros.reading.files.log_source import ROLES, Source, open_log
from robustcoord_ros.reading.files.log_wrap import find_turn

_LARGEST = 1e30  # so that squares and products stay finite
_COUNTERS = (2.0**16, 2.0**32)  # at which a board's time starts again
_COARSE = 0.05  # of the readings. If more of them differ under one stamp, the clock is too coarse
_LONG_GAP = 100  # usual steps


def read_log(
    path: Path,
    columns: Sequence[str] | None = None,
    *,
    period: float | None = None,
    time_unit: str | None = None,
    wrap: float | None = None,
) -> Record:
    """`columns` gives the time, the input and the output, or the last two, by name or from 1.

    `period` stands in for a time column, and `time_unit` is a key of `log_time.SECONDS`.
    `wrap` is the turn at which the output wraps around, or 0 if it does not.
    """
    source = open_log(path, columns)
    chosen = choose_columns(source, columns, period is not None)
    signals = source.read(chosen)
    _check_sizes(source, signals)
    u, y = signals["input"], signals["output"]
    is_counted = "time" in chosen and not source.is_clock(chosen["time"])
    if time_unit and not is_counted:
        raise InputError(f"--time-unit: is for times that are plain numbers, and {path} has none")
    if is_counted:
        time_unit = time_unit or _unit(source, chosen, signals)
        stamps = log_time.rolled_on(signals["time"], _COUNTERS)
        clock = f"{source.title(chosen['time'])} in {time_unit}"
    elif "time" in chosen:
        stamps, clock = signals["time"], f"{source.title(chosen['time'])}, a clock"
    else:
        stamps, clock = _without_time(source, y, period)
    for values in u, y:
        _check_order(source, stamps, values)
    time = log_time.SECONDS[time_unit or "s"] * (stamps - stamps[0])
    time = _refined(source, time, y)
    time, y, u_time, u = _samples(source, time, y, u)
    titles = {role: source.title(j) for role, j in chosen.items()}
    return Record(
        time - time[0],
        _unwrapped(source, source.label(chosen["output"]), y, wrap),
        u_time - time[0],
        u,
        signals=f"time: {clock}; input: {titles['input']}; output: {titles['output']}",
        columns={role: titles.get(role) for role in ROLES},
        time_unit=time_unit or "s",
        notes=tuple(source.notes),
    )


def _check_sizes(source: Source, signals: dict[str, Array]) -> None:
    for role, values in signals.items():
        if np.isnan(values).all():
            raise InputError(f"{source.heading}: the column of the {role} is empty")
        if len(huge := np.flatnonzero(abs(values) >= _LARGEST)):
            raise InputError(
                f"{source.place(huge[0])}: {role}: expected a number below {_LARGEST:g}, "
                f"found {values[huge[0]]:g}"
            )
    if np.sum(~np.isnan(signals["output"])) < 2:
        raise InputError(f"{source.path}: holds fewer than two rows with an output")


def _unit(source: Source, chosen: dict[str, int], signals: dict[str, Array]) -> str:
    """The unit that the log states, or else the one that it leaves in no doubt."""
    name, *labels = (source.label(chosen[role]) for role in ROLES)
    if unit := log_time.stated_unit(str(source.path), name):
        return unit
    time = log_time.rolled_on(signals["time"], _COUNTERS)
    u, y = signals["input"], signals["output"]
    _check_order(source, time, y)
    if not (found := log_time.evident_unit(time, source.arrivals(), u, y, labels)):
        raise InputError(
            f"{source.heading}: the time ({source.title(chosen['time'])}) states no unit, and "
            f"rises in steps of {log_time.usual_step(time):.6g}; give --time-unit with s, ms, us, "
            "ns, min or h"
        )
    source.notes.append(
        "The time states no unit. It is read in {}, since {}; --time-unit gives another.".format(
            *found
        )
    )
    return found[0]


def _without_time(source: Source, y: Array, period: float | None) -> tuple[Array, str]:
    """The seconds of a log that has no time column, and where they come from."""
    sample = _sample_numbers(y)
    if period is not None:
        return period * sample, f"a sample every {period:g} s, by --period"
    if (arrivals := source.arrivals()) is not None:
        source.notes.append("The monitor's clock is inexact; --period gives the board's own.")
        even = log_time.evenly_spaced(arrivals, sample)
        return arrivals if even is None else even, "the monitor's clock"
    for j, name in enumerate(source.names or ()):
        rate = np.unique(source.glance(j)) if name.casefold() == "fs" else np.empty(0)
        if len(rate) == 1 and 1 / _LARGEST < rate[0] < _LARGEST:
            return sample / rate[0], f"a sample every {1 / rate[0]:g} s, by {name} in Hz"
    raise cannot_tell(source, "time", " (if there is none, give --period SECONDS)")


def _sample_numbers(y: Array) -> Array:
    return np.cumsum(~np.isnan(y), dtype=float)


def _check_order(source: Source, time: Array, values: Array) -> None:
    rows = np.flatnonzero(~np.isnan(values))
    if len(wrong := np.flatnonzero(np.diff(time[rows]) < 0)):
        before, row = rows[wrong[0] : wrong[0] + 2]
        raise InputError(
            f"{source.place(row)}: time must rise from row to row, but {time[row]:.15g} "
            f"follows {time[before]:.15g}; keep one recording in a file"
        )


def _refined(source: Source, time: Array, y: Array) -> Array:
    """The times, or even ones if the stamps are too coarse to tell the readings apart."""
    rows = np.flatnonzero(~np.isnan(y))
    repeats = np.diff(time[rows]) == 0
    changes = np.diff(y[rows]) != 0
    if np.sum(repeats & changes) <= max(_COARSE * np.sum(changes), 1) and not repeats.all():
        return time
    if (even := log_time.evenly_spaced(time, _sample_numbers(y))) is None:
        raise InputError(
            f"{source.place(rows[repeats.argmax() + 1])}: the time repeats here and in many other "
            "rows; print more digits, or give --period with --columns INPUT,OUTPUT"
        )
    source.notes.append(
        "The times are too coarse to tell the rows apart, so the rows are spaced evenly, "
        f"{log_time.usual_step(even):.4g} s apart."
    )
    return even


def _samples(source: Source, time: Array, y: Array, u: Array) -> tuple[Array, Array, Array, Array]:
    """The times and values of the readings, and then of the inputs."""
    notes = source.notes
    is_sparse = np.isnan(u).any() or np.isnan(y).any()
    if is_sparse:
        notes.append("Input and output have rows of their own. Each input holds until the next.")
    inputs, repeated_inputs = _last_of_each_time(time, u)
    readings, repeated_readings = _last_of_each_time(time, y)
    if len(repeated := np.union1d(repeated_inputs, repeated_readings)):
        notes.append(
            f"Left out for having the time of the next row: {counted(len(repeated), 'row')}, "
            f"from {source.place(repeated[0])} on."
        )
    if early := int(np.sum(time[readings] < time[inputs[0]])):
        notes.append(f"Left out for coming before the first input: {counted(early, 'reading')}.")
        readings = readings[early:]
    if len(readings) < 2:
        raise InputError(f"{source.path}: holds fewer than two readings after the first input")
    inputs = inputs[time[inputs] <= time[readings[-1]]]
    gaps = np.diff(time[readings])
    if gaps.max() > _LONG_GAP * np.median(gaps):
        notes.append(
            f"There is no reading for {gaps.max():.4g} s after "
            f"{source.place(readings[gaps.argmax()])}. The input is taken to hold meanwhile."
        )
    return time[readings], y[readings], time[inputs], u[inputs]


def _last_of_each_time(time: Array, values: Array) -> tuple[Array, Array]:
    """Of the rows that hold a signal, those that are kept and those that are not."""
    rows = np.flatnonzero(~np.isnan(values))
    is_last = np.diff(time[rows], append=np.inf) > 0
    return rows[is_last], rows[~is_last]


def _unwrapped(source: Source, label: str, y: Array, turn: float | None) -> Array:
    if turn is None and not (log_names.is_temperature(label) or log_names.is_rate(label)):
        turn = find_turn(y)
    if not turn:
        return y
    if turn < 0.99 * np.ptp(y):
        raise InputError(f"--wrap: the output spans {np.ptp(y):.6g}, which is more than {turn:g}")
    turns = np.round(np.diff(y, prepend=y[0]) / turn)
    source.notes.append(
        f"The output wraps around at a turn of {turn:.10g}, and is unwrapped at "
        f"{counted(int(np.sum(turns != 0)), 'place')}; --wrap gives another turn, or 0 for none."
    )
    return y - turn * np.cumsum(turns)

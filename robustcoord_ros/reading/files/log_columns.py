"""The choice of a log's time, input and output among its columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robustcoord_ros.errors import InputError, some
from robustcoord_ros.reading.files import log_names
from robustcoord_ros.reading.files.log_source import ROLES, Source
from robustcoord_ros.reading.files.table import describe_columns, find_column, words

_MOST_FALLS = 0.01  # of the steps of a time, which may roll over or be damaged


def choose_columns(
    source: Source, wanted: Sequence[str] | None, has_period: bool
) -> dict[str, int]:
    """The column of each role, from 0. There may be none for the time. Adds to the notes."""
    if wanted:
        chosen = _named(source, wanted)
        if "time" not in chosen and not has_period:
            chosen = _time(source, list(chosen.values()), has_period) | chosen
    elif source.count < 2:
        there = describe_columns(source.names, source.count)
        raise InputError(
            f"{source.heading}: expected columns of time, input and output, but {there}"
        )
    elif not source.names:
        if source.count > 3:
            raise InputError(f"{source.heading}: has no header, and {_choices(source)}")
        chosen = dict(zip(ROLES[-source.count :], range(source.count), strict=True))
    else:
        chosen = _time(source, [], has_period)
        chosen |= _signals(source, source.names, list(chosen.values()))
    if has_period and "time" in chosen:
        raise InputError(
            f"--period: is for a log without times, and {source.path} has them in "
            f"{source.title(chosen['time'])}; leave it out, or give --columns INPUT,OUTPUT to "
            "ignore them"
        )
    return chosen


def cannot_tell(source: Source, role: str, cause: str = "") -> InputError:
    return InputError(
        f"{source.heading}: cannot tell which column is the {role}{cause}; {_choices(source)}"
    )


def _choices(source: Source) -> str:
    there = describe_columns(source.names, source.count, 40).replace("column", source.noun, 1)
    return f"{there}. Choose with --columns TIME,INPUT,OUTPUT, by name or by number"


def _named(source: Source, wanted: Sequence[str]) -> dict[str, int]:
    chosen = {}
    for role, name in zip(ROLES[-len(wanted) :], wanted, strict=True):
        found = find_column(name, source.names, source.count)
        if role == "output" and not (name.isdigit() or log_names.is_setpoint(name)):
            found = [j for j in found if not log_names.is_setpoint(source.title(j))]
        if len(found) != 1:
            raise cannot_tell(source, role)
        chosen[role] = found[0]
    if len(set(chosen.values())) < len(chosen):
        there = describe_columns(source.names, source.count)
        raise InputError(f"--columns: expected different columns; {there}")
    return chosen


def _time(source: Source, taken: list[int], has_period: bool) -> dict[str, int]:
    """Of several times, the first that counts up, or else the first that a clock shows."""
    names = source.names or []
    free = [j for j in range(source.count) if j not in taken]
    named = [j for j in log_names.candidates("time", names) if j in free]
    rising = [j for j in named if _rises(source, j)]
    found = log_names.foremost("time", names, rising) or [j for j in free if source.is_clock(j)]
    if not (found or has_period):  # a damaged time, whose error will name the line
        found = [j for j in named if len(source.glance(j)) != 1]
        found = [j for j in found if j not in log_names.candidates("output", names)]
    return {"time": found[0]} if found else {}


def _rises(source: Source, column: int) -> bool:
    steps = np.diff(source.glance(column))
    return bool((steps > 0).any() and np.mean(steps < 0) <= _MOST_FALLS)


def _signals(source: Source, names: list[str], taken: list[int]) -> dict[str, int]:
    """Of several heaters and sensors, the first heater in use and the sensor of its number."""
    inputs, outputs = (_changing(source, names, role, taken) for role in ROLES[1:])
    best = log_names.foremost("input", names, inputs)
    is_one_of_several = len(best) > 1
    if not best or (is_one_of_several and not _are_numbered([names[j] for j in best])):
        raise cannot_tell(source, "input")
    u = best[0]
    number = log_names.channel(names[u])
    paired = [j for j in outputs if number and log_names.channel(names[j]) == number]
    best = log_names.foremost("output", names, paired or outputs)
    if is_one_of_several and not paired:
        raise cannot_tell(source, "input")
    if len(best) != 1:
        raise cannot_tell(source, "output")
    (y,) = best
    is_bare = [words(names[u]), words(names[y])] == [["input"], ["output"]]
    if is_bare and any(map(log_names.is_setpoint, names)):
        raise cannot_tell(source, "input", ", since a controller's output is the machine's input")
    if others := [source.title(j) for j in inputs if j != u]:
        source.notes.append(
            f"Other inputs are left out: {some(others)}. What they do to the output counts as a "
            "disturbance."
        )
    if others := [source.title(j) for j in outputs if j != y]:
        source.notes.append(f"--columns can choose another output: {some(others)}.")
    return {"input": u, "output": y}


def _changing(source: Source, names: list[str], role: str, taken: list[int]) -> list[int]:
    """The candidates for a role, without the constant ones, or else without those that are zero."""
    found = [j for j in log_names.candidates(role, names) if j not in taken]
    if len(found) < 2:
        return found
    values = {j: np.unique(source.glance(j)) for j in found}
    return (
        [j for j in found if len(values[j]) > 1] or [j for j in found if values[j].any()] or found
    )


def _are_numbered(names: list[str]) -> bool:
    """Whether names differ in their numbers and in nothing else."""
    stems = {tuple(w for w in log_names.name_words(name) if not w.isdigit()) for name in names}
    numbers = {log_names.channel(name) for name in names} - {""}
    return len(stems) == 1 and len(numbers) == len(names)

"""A trajectory in place of a cost's centre, an offset or a demand."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.mission.curve import Curve
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array
from robustcoord_ros.reading.syntax.units import SIGNAL, TIME

_YEAR = 365 * 86400
_KEYS = {
    "times": array("Seconds from the start of the run, or of the step.", "time t", TIME),
    "values": array("A value for each of the times.", "value points", SIGNAL),
}


def may_move(key: Key) -> Key:
    """The declaration of an array that may also be a trajectory."""
    return replace(key, keys=_KEYS, required="times values")


def moving_parts(entry: Field) -> dict[str, Field]:
    """The trajectories in an agent's entry, by part."""
    given = {"offset": entry["offset"], "demand": entry["demand"]}
    if isinstance(entry["objective"].value, dict):
        given["objective"] = entry["objective"]["center"]
    return {part: field for part, field in given.items() if _is_curve(field)}


def without_curves(entry: Field, p: int) -> tuple[Field, dict[str, Curve]]:
    """An agent's entry with the last value in place of each trajectory, and those by part."""
    curves = {part: _read_curve(field, p) for part, field in moving_parts(entry).items()}
    if not curves:
        return entry, curves
    resting = {part: curve.final.tolist() for part, curve in curves.items()}
    if "objective" in curves:
        cost = entry["objective"].value
        resting["objective"] = like(cost, cost | {"center": resting["objective"]})
    return entry.child(like(entry.value, entry.value | resting), entry.path), curves


def _is_curve(field: Field) -> bool:
    """A mapping, or a table that is no vector. Anything else is read, or refused, as a vector."""
    if isinstance(field.value, dict) or not field:
        return bool(field)
    with contextlib.suppress(InputError):
        field.vector()
        return False
    with contextlib.suppress(InputError):
        field.matrix()
        return True
    return False


def _read_curve(field: Field, p: int) -> Curve:
    """From {times, values}, or from a table whose first column has the times."""
    if isinstance(field.value, dict):
        times = field.only(*_KEYS)["times"].vector()
        values = field["values"].matrix(len(times), p, "to match the times and the output")
        return _checked(field["times"], times, values)
    table = field.matrix()
    if table.shape[1] != p + 1:
        raise field.error(
            f"a table is a trajectory, and needs {p + 1} columns: the time, and then each entry of "
            f"the output; found {table.shape[1]}. Choose a file's with `columns`"
        )
    return _checked(field, table[:, 0], table[:, 1:])


def _checked(field: Field, times: Array, values: Array) -> Curve:
    if len(times) < 2:
        raise field.error("a trajectory needs at least two points; give a fixed value as it is")
    if times[0] < 0:
        raise field.error(
            f"the times count from the start, so none is negative; found {times[0]:g}"
        )
    if times[0] > _YEAR:
        raise field.error(
            f"the times count from the start, and {times[0]:g} s looks like a date; subtract the "
            "first time from all"
        )
    # Nearer points could not be told apart once a step's own start is added to them.
    for index in np.flatnonzero(np.diff(times) < 1e-6)[:1].tolist():
        raise field.error(
            f"the times must rise, but point {index + 2} is at {times[index + 1]:g} s and the one "
            f"before it at {times[index]:g} s"
        )
    return Curve(frozen(times), frozen(values))

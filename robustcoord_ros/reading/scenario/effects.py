"""The keys of `plant` and `truth` for what a machine has beside its linear model."""

from __future__ import annotations

from typing import Any

from robustcoord_ros.model.effects import Friction, Gravity, OperatingPoint
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, non_negative, positive, scalar
from robustcoord_ros.reading.syntax.units import SIGNAL, TIME

_POINT = {
    "input": array("The input that holds the machine there; zero by default.", "u0", SIGNAL),
    "output": array("The output there; zero by default.", "y0", SIGNAL),
}
_FRICTION = {
    "coulomb": non_negative("The friction while sliding; `static` by default.", "sliding", SIGNAL),
    "static": non_negative("The most that friction can be, as at rest.", "stiction", SIGNAL),
}
_GRAVITY = {
    "amplitude": non_negative("The input that holds the arm level.", "", SIGNAL),
    "lowest": scalar("The output at which the arm hangs; zero by default.", "", SIGNAL),
    "turn": positive("The output's change in a full turn; 2π by default.", "", SIGNAL),
    "error": non_negative("How far the true weight may be from this one.", "", SIGNAL),
}
KEYS = {
    "operating_point": Key("Where the linear model holds.", "equilibrium", keys=_POINT),
    "load": array("A bound on an unknown constant input.", "", SIGNAL),
    "dead_time": array("The plant's own delay in seconds, or its two ends.", "", TIME),
    "friction": Key("Dry friction, as an input.", "", SIGNAL, form="number", keys=_FRICTION),
    "backlash": non_negative("The whole play of the gears, as an output.", "play", SIGNAL),
    "gravity": Key("An arm's weight.", "", SIGNAL, form="number", keys=_GRAVITY, holds=Gravity),
}
_ONE_AXIS = ("friction", "backlash", "gravity")


def read_effects(given: dict[str, Field], inputs: int, outputs: int) -> dict[str, Any]:
    """The fields of `Plant` whose keys are given. A load may have either sign here."""
    for key in _ONE_AXIS:
        if given[key] and (inputs, outputs) != (1, 1):
            raise given[key].error(
                "is for a machine with one input and one output; bound it with a `disturbed` "
                "actuator or with sensor.noise"
            )
    readers: dict[str, Any] = {
        "operating_point": lambda field: _operating_point(field, inputs, outputs),
        "load": lambda field: _none_if_zero(field.vector(inputs, spread=True)),
        "dead_time": _dead_time,
        "friction": _friction,
        "backlash": KEYS["backlash"].read,
        "gravity": _gravity,
    }
    return {key: read(given[key]) for key, read in readers.items() if given[key]}


def _none_if_zero(values: Any) -> Any:
    return values if values.any() else None


def _operating_point(field: Field, inputs: int, outputs: int) -> OperatingPoint | None:
    field.only(*_POINT)
    held_by = field["input"].vector(inputs, spread=True, default=0.0)
    output = field["output"].vector(outputs, spread=True, default=0.0)
    return OperatingPoint(held_by, output) if held_by.any() or output.any() else None


def _dead_time(field: Field) -> tuple[float, float]:
    shortest, longest = field.vector(2, spread=True).tolist()
    if not 0 <= shortest <= longest:
        raise field.error("expected seconds, or [SHORTEST, LONGEST], and nothing below zero")
    return shortest, longest


def _friction(field: Field) -> Friction | None:
    """One size stands for both."""
    if isinstance(field.value, dict):
        field.only(*_FRICTION)
        coulomb = (field["coulomb"] or field["static"]).number(least=0)
        static = field["static"].number(coulomb, least=0)
    else:
        coulomb = static = field.number(least=0)
    if static < coulomb:
        raise field["static"].error(f"bounds all friction, so it cannot be below {coulomb:g}")
    return Friction(coulomb, static) if static else None


def _gravity(field: Field) -> Gravity | None:
    whole = isinstance(field.value, dict)
    gravity = KEYS["gravity"].build(field) if whole else Gravity(field.number(least=0))
    return gravity if gravity.amplitude or gravity.error else None

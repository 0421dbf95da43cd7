"""A `truth` entry to the `Plant` that the simulators run. Nothing is imported here."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from robustcoord_ros.model.plant import Plant
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.reading.scenario import effects
from robustcoord_ros.reading.scenario.plant import KEYS as PLANT_KEYS
from robustcoord_ros.reading.scenario.plant import matrix_or
from robustcoord_ros.reading.scenario.plugin import read_plugin
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import ABSENT, Field
from robustcoord_ros.reading.syntax.key import Key, text

_KEYS = {
    **{key: PLANT_KEYS[key] for key in ("A", "B0", "lag", *effects.KEYS)},
    "load": replace(effects.KEYS["load"], about="A constant input, with its sign."),
    "function": text("FILE.py:NAME of a function f(t, x, u) that gives dx/dt.", "type"),
}
TRUTH = Key("The simulated plant alone.", form="text", keys=_KEYS)
_IN_A_FUNCTION = ("A", "B0", "operating_point", "load", "friction", "gravity")


def read_truth(
    field: Field, plant: Plant, defaults: Field = ABSENT, code_folder: Path | None = None
) -> Plant:
    """The model at its full size, but for the keys of `field`, and then those of `defaults`.

    With no `code_folder`, a function is not trusted.
    """
    if not (field or defaults):
        return plant
    field, defaults = _as_mapping(field), _as_mapping(defaults)
    given = {key: field.first(key, defaults) for key in _KEYS}
    function = None
    if given["function"]:
        function = _function(given["function"], code_folder)
        for key in _IN_A_FUNCTION:
            if beside := field[key] if field["function"] else given[key]:
                raise beside.error(
                    "cannot stand beside a function, which gives the whole of dx/dt; write it "
                    "into the function"
                )
            given[key] = ABSENT
        plant = replace(plant, operating_point=None, load=None, friction=None, gravity=None)
    _complete(given, plant)
    return replace(
        plant,
        A=matrix_or(given["A"], plant.A),
        B0=matrix_or(given["B0"], plant.B0),
        lag=given["lag"].number(plant.lag, least=0),
        error=None,
        function=function,
        **effects.read_effects(given, plant.m, plant.p),
    )


def _as_mapping(field: Field) -> Field:
    """A function's name may stand alone, or under `type` as that of any plug-in does."""
    if isinstance(field.value, str):
        return field.child({"function": field.value}, field.path)
    if field["type"] and not field["function"]:
        named = {"function" if key == "type" else key: item for key, item in field.value.items()}
        field = field.child(named, field.path)
    return field.only(*_KEYS)


def _function(field: Field, code_folder: Path | None) -> Plugin:
    where, _, name = field.text().rpartition(":")
    if not (where and name.isidentifier()):
        raise field.error(
            f"expected FILE.py:NAME or package.module:NAME, found '{field.value:.60}'"
        )
    return read_plugin(field, (), code_folder)


def _complete(given: dict[str, Field], plant: Plant) -> None:
    """What is left out of an operating point or a weight is the model's, but for an `error`."""
    model = plant.to_dict()
    model.get("gravity", {}).pop("error", None)
    for key in ("operating_point", "gravity"):
        field, parts = given[key], given[key].value
        if field and key in model:
            if key == "gravity" and not isinstance(parts, dict):
                parts = {"amplitude": field.number(least=0)}
            if isinstance(parts, dict):
                given[key] = field.child(like(parts, model[key] | parts), field.path)

"""A scenario's `actuator` entry to an `Actuator`, with its slopes and offsets derived."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from robustcoord_ros.model import actuators
from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.reading.scenario.shared_keys import HIGH, LOW
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, Kind, array, flag, keys_of, kind_of
from robustcoord_ros.reading.syntax.units import ANGLE, FREQUENCY, SIGNAL


def read_actuator(field: Field, plant: Plant) -> Actuator:
    """Read an actuator and check Assumption 2. An absent entry is any actuator in the sector."""
    actuator = _read(field, plant)
    low, high = actuator.slopes
    if low < plant.alpha * (1 - 1e-14) or high > plant.beta * (1 + 1e-14):
        raise field.error(
            f"its slopes [{low:g}, {high:g}] are outside the sector [{plant.alpha:g}, "
            f"{plant.beta:g}] (Assumption 2); widen plant.sector or correct the actuator"
        )
    return actuator


def _read(field: Field, plant: Plant) -> Actuator:
    kind = kind_of(field, _KINDS) if field else _KEYS["type"].default
    return _KINDS[kind].read(_Entry(field, plant, kind))


class _Entry:
    """Notes each value that it reads in `spec`."""

    def __init__(self, field: Field, plant: Plant, kind: str) -> None:
        self.field = field
        self.plant = plant
        self.spec: dict[str, Any] = {"type": kind}

    def channels(self, key: str, default: float | None = None) -> Array:
        values = self.field[key].vector(self.plant.m, spread=True, default=default)
        self.spec[key] = values.tolist() if np.ptp(values) else float(values[0])
        return values

    def facts(self, *slopes: Array, time_invariant: bool) -> dict[str, Any]:
        """The fields of `Actuator`, for one whose slopes lie between these."""
        span = float(np.min(slopes)), float(np.max(slopes))
        return {"slopes": span, "time_invariant": time_invariant, "spec": self.spec}

    def effect(self, key: str) -> tuple[Actuator, Array, dict[str, Any]]:
        """The actuator behind an effect, the effect's size, and that actuator's facts."""
        field = self.field
        if field["base"] and field["gain"]:
            raise field.error("give either `gain` or a `base` actuator, not both")
        gain_only = {"type": "constant_gain", "gain": field["gain"].value if field["gain"] else 1.0}
        base = _read(field["base"] or field.child(gain_only, field.path), self.plant)
        self.spec["base"] = base.spec
        size = self.channels(key)
        if size.min() <= 0:
            raise field[key].error("expected a positive number")
        names = ("slopes", "time_invariant", "additive", "limit", "drifts")
        return base, size, {name: getattr(base, name) for name in names} | {"spec": self.spec}


def _constant_gain(entry: _Entry) -> Actuator:
    gain = entry.channels("gain")
    return actuators.ConstantGain(gain, **entry.facts(gain, time_invariant=True))


def _sinusoidal_gain(entry: _Entry) -> Actuator:
    mean, amplitude, omega = map(entry.channels, ("mean", "amplitude", "omega"))
    facts = entry.facts(mean - amplitude, mean + amplitude, time_invariant=not amplitude.any())
    return actuators.SinusoidalGain(mean, amplitude, omega, entry.channels("phase", 0.0), **facts)


def _switching_gain(entry: _Entry) -> Actuator:
    low, high, omega = map(entry.channels, ("low", "high", "omega"))
    facts = entry.facts(low, high, time_invariant=False)
    return actuators.SwitchingGain(low, high, omega, entry.channels("phase", 0.0), **facts)


def _lookup_table(entry: _Entry) -> Actuator:
    field = entry.field
    m = entry.plant.m
    inputs = field["input"].vector()
    if len(inputs) < 2 or np.diff(inputs).min() <= 0:
        raise field["input"].error("expected two or more numbers in rising order")
    rows = field["output"].matrix(None, len(inputs), "to match `input`")
    if len(rows) not in (1, m):
        raise field["output"].error(f"expected one row, or {m} (one a channel), found {len(rows)}")
    entry.spec |= {"input": inputs.tolist(), "output": rows.tolist()}
    outputs = np.broadcast_to(rows, (m, len(inputs)))
    facts = entry.facts(np.diff(outputs) / np.diff(inputs), time_invariant=True)
    points = tuple(inputs.tolist()), tuple(map(tuple, outputs.tolist()))
    table = actuators.LookupTable(*points, **facts)
    at_zero = table.apply(np.zeros(m), 0.0)
    at_zero[abs(at_zero) < 1e-15 * abs(outputs).max()] = 0  # rounding in the interpolation
    return replace(table, additive=float(abs(at_zero).max()), drifts=bool(at_zero.any()))


def _unknown(entry: _Entry) -> Actuator:
    steady = entry.spec["time_invariant"] = entry.field["time_invariant"].flag()
    sector = np.array(entry.plant.sector)
    centre = frozen(np.full(entry.plant.m, sector.mean()))
    return actuators.ConstantGain(centre, **entry.facts(sector, time_invariant=steady))


def _dead_zone(entry: _Entry) -> Actuator:
    """It moves the base's input by at most the width."""
    base, width, facts = entry.effect("width")
    facts["additive"] += base.slopes[1] * float(width.max())
    return actuators.DeadZone(base, width, **facts)


def _quantized(entry: _Entry) -> Actuator:
    """It moves the base's input by at most half a step, possibly outwards."""
    base, step, facts = entry.effect("step")
    facts["additive"] += base.slopes[1] * float(step.max()) / 2
    facts["limit"] -= float(step.max()) / 2
    if facts["limit"] <= 0:
        raise entry.field["step"].error("is coarser than the whole range of the base actuator")
    return actuators.Quantized(base, step, **facts)


def _saturation(entry: _Entry) -> Actuator:
    base, level, facts = entry.effect("limit")
    facts["limit"] = min(base.limit, float(level.min()))
    return actuators.Saturation(base, level, **facts)


def _disturbed(entry: _Entry) -> Actuator:
    base, amplitude, facts = entry.effect("amplitude")
    facts["additive"] += float(amplitude.max())
    facts |= {"time_invariant": False, "drifts": True}
    return actuators.Disturbed(base, amplitude, entry.channels("omega", 0.0), **facts)


_KEYS: dict[str, Key] = {}  # filled below, since a `base` has them too
_GAIN = {"gain": array("A constant gain.")}
_BASE = _GAIN | {"base": Key("The actuator behind this effect.", keys=_KEYS, required="type")}
_AMPLITUDE = {"amplitude": array("Of the sinusoidal gain, or of the disturbance.", "amp")}
_OMEGA = {"omega": array("An angular frequency in rad/s.", "angular_frequency", FREQUENCY)}
_WAVE = _OMEGA | {"phase": array("A phase in radians.", "phi", ANGLE)}
_MEAN = {"mean": array("The mean of a sinusoidal gain.")}
_LEVELS = {
    "low": array("The lower of a switching gain's two values.", LOW.synonyms),
    "high": array("The higher of a switching gain's two values.", HIGH.synonyms),
}
_POINTS = {
    "input": array("The commands of a lookup table, in rising order.", "inputs"),
    "output": array("What the actuator applies at those commands.", "outputs"),
}
_STEADY = {"time_invariant": flag("Whether an unknown actuator is the same at all times.")}
_WIDTH = {"width": array("The dead zone's extent on each side of zero.", "", SIGNAL)}
_STEP = {"step": array("The step of the quantisation.", "resolution", SIGNAL)}
_LIMIT = {"limit": array("The size at which the actuator saturates.", "", SIGNAL)}
_KINDS = {
    "constant_gain": Kind("constant gain linear", _GAIN, _constant_gain),
    "sinusoidal_gain": Kind("sinusoidal sine sin", _MEAN | _AMPLITUDE | _WAVE, _sinusoidal_gain),
    "switching_gain": Kind("switching", _LEVELS | _WAVE, _switching_gain),
    "lookup_table": Kind("lookup table", _POINTS, _lookup_table),
    "unknown": Kind("", _STEADY, _unknown),
    "dead_zone": Kind("deadband", _WIDTH | _BASE, _dead_zone),
    "quantized": Kind("quantised quantizer", _STEP | _BASE, _quantized),
    "saturation": Kind("saturated", _LIMIT | _BASE, _saturation),
    "disturbed": Kind("disturbance", _AMPLITUDE | _OMEGA | _BASE, _disturbed),
}
_KEYS |= keys_of(_KINDS, default="unknown")
ACTUATOR = Key("The nonlinearity φ.", "nonlinearity", keys=_KEYS, required="type")

"""Format 2 for the tracking method. Like every schema, it is written out apart from any class.

An absent limit, an unbounded region and an unlimited rate are infinite, and are stored as null.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robustcoord_ros.certificate.entries import Entries, Record
from robustcoord_ros.model.arrays import Array, frozen

FORMAT, METHOD = 2, "tracking"

_KEYS = (
    "name", "certified", "reason", "period", "agents", "sector", "optimum", "optimum_radius",
    "epsilon", "decay_rate", "settling_time", "delay_margin", "delay_epsilon", "agent_epsilon",
    "problem", "penalty", "optimum_rate", "estimated_rate", "estimated_travel", "offsets",
    "tracker_of_agent", "trackers", "checksum",
)  # fmt: skip
_OPTIONAL = (
    "epsilon",
    "decay_rate",
    "settling_time",
    "delay_margin",
    "delay_epsilon",
    "optimum_rate",
)
_ASSUMPTIONS = (
    "A", "B0", "C", "sector", "lag", "error_A", "error_B0", "sensor_matrix", "noise", "step",
    "additive", "time_invariant", "input_limits", "output_range",
)  # fmt: skip
# What later formats add to those. Each is zero in this one.
EFFECTS = ("origin", "input_origin", "load", "dead_time", "friction", "backlash", "gravity")
GAINS = ("K", "L", "W", "T", "N", "M", "integral", "smoothing")
_GOVERNOR = ("region", "rate", "start")
_OWN = ("period", "delay", "clipping")
LINEAR = (*_OWN, "assumptions", "gains", "governor")
_ROBOT, _MODEL = (
    ("period", "delay", "gain", "capture"),
    ("channels", "sector", "lag", "additive", "noise"),
)
_BASE = ("look_ahead", "max_speed", "max_turn_rate", "overshoot", "timeout", "sink_rate")
_BASE_OPTIONAL = ("radius", "max_acceleration", "max_turn_acceleration")
_MAX_STATES, _MAX_INPUTS, _MAX_AGENTS, MAX_PAST_INPUTS = 12, 24, 20_000, 120

Writer = Callable[[Record], Record]  # of one tracker
Reader = Callable[[Entries, int], Record]  # of one tracker, given the size of the output


def holds(record: Record) -> bool:
    named = record["optimiser"] or any("name" in each for each in record["trackers"])
    return not named and holds_robots(record) and holds_machines(record)


def holds_machines(record: Record) -> bool:
    """Every linear tracker of this format is an LQG design for a plant with no further effects."""
    linear = [each for each in record["trackers"] if "gains" in each]
    return not any(
        each["compensator"]
        or each["polytope"]
        or "K" not in each["gains"]
        or any(np.any(each["assumptions"][key]) for key in EFFECTS)
        for each in linear
    )


def holds_robots(record: Record) -> bool:
    """Every robot of this format reverses, and knows its heading exactly."""
    bases = [each["model"]["base"] for each in record["trackers"] if each.get("model")]
    exact = all(base["reverse"] and not base["heading_error"] for base in bases)
    return exact and holds_outputs(record)


def holds_outputs(record: Record) -> bool:
    """The output of every differential drive of this format is its look-ahead point."""
    return not any(each["model"]["centred"] for each in record["trackers"] if each.get("model"))


def tracker_entries(tracker: Record) -> Record:
    if "model" in tracker:
        return {key: tracker[key] for key in _ROBOT} | {"model": model_entries(tracker["model"])}
    return linear_entries(tracker, GAINS)


def linear_entries(tracker: Record, gains: tuple[str, ...]) -> Record:
    keys_of = {"assumptions": _ASSUMPTIONS, "gains": gains, "governor": _GOVERNOR}
    parts = {part: {key: tracker[part][key] for key in keys} for part, keys in keys_of.items()}
    return {key: tracker[key] for key in _OWN} | parts


def model_entries(model: Record) -> Record:
    base = {key: model["base"][key] for key in ("drive", *_BASE, *_BASE_OPTIONAL)}
    return {key: model[key] for key in _MODEL} | {"base": base}


def select(record: Record, entries_of: Writer = tracker_entries) -> Record:
    trackers = [entries_of(each) for each in record["trackers"]]
    return _finite(
        {"method": METHOD} | {key: record[key] for key in _KEYS} | {"trackers": trackers}
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        value = (value + 0).tolist()
    if isinstance(value, (list, tuple)):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def read_tracker(part: Entries, p: int) -> Record:
    if "model" not in part.values:
        return _linear_tracker(part, p)
    part.only([*_ROBOT, "model"])
    model = read_model(part.part("model"), p)
    return {key: part.number(key) for key in _ROBOT} | {"model": model}


def read(root: Entries, tracker_of: Reader = read_tracker) -> Record:
    root.only(["format", "method", *_KEYS])
    agents, offsets = root.count("agents", _MAX_AGENTS), root.array("offsets")
    if offsets.ndim != 2 or len(offsets) != agents or not 0 < offsets.shape[1] <= _MAX_STATES:
        root.refuse("offsets", "a row for each agent")
    p, problem = offsets.shape[1], root.typed("problem", str)
    if problem not in ("consensus", "allocation"):
        root.refuse("problem", "consensus or allocation")
    trackers = [tracker_of(part, p) for part in root.parts("trackers")]
    chosen = root.typed("tracker_of_agent", list)
    known = all(type(index) is int and 0 <= index < len(trackers) for index in chosen)
    if not known or len(chosen) != agents * bool(trackers):
        root.refuse("tracker_of_agent", "for each agent, the place of one of `trackers`, from 0")
    return {
        **{key: root.typed(key, str) for key in ("name", "reason", "checksum")},
        **{key: root.number(key) for key in ("period", "estimated_rate", "estimated_travel")},
        **{key: root.maybe(root.number, key) for key in _OPTIONAL},
        "certified": root.typed("certified", bool),
        "agents": agents,
        "sector": root.span("sector"),
        "problem": problem,
        "penalty": root.array("penalty", p, p),
        "optimum": root.maybe(root.array, "optimum", *[agents] * (problem == "allocation"), p),
        "optimum_radius": _size(root, "optimum_radius"),
        "agent_epsilon": root.maybe(root.array, "agent_epsilon", agents),
        "offsets": offsets,
        "tracker_of_agent": tuple(chosen),
        "trackers": trackers,
        "optimiser": None,
    }


def _linear_tracker(root: Entries, p: int) -> Record:
    root.only(LINEAR)
    record = read_machine(root, p)
    known = record["assumptions"]
    n, m = known["B0"].shape
    known |= {"origin": np.zeros(n), "input_origin": np.zeros(m), "load": np.zeros(m)}
    known |= {"dead_time": (0.0, 0.0), "friction": 0.0, "backlash": 0.0, "gravity": 0.0}
    past = math.ceil(record["delay"] / 2 / record["period"])
    gains = read_gains(root.part("gains"), known, past)
    return record | {"gains": gains, "compensator": None, "polytope": None}


def read_gains(gains: Entries, known: Record, past: int) -> Record:
    gains.only(GAINS)
    (n, m), p, q = known["B0"].shape, len(known["C"]), len(known["sensor_matrix"])
    order = n + m * past + p
    shapes = {"K": (m, order), "L": (n, q), "W": (p, m), "T": (p, q), "N": (n, p), "M": (m, p)}
    matrices = {key: gains.array(key, *shape) for key, shape in shapes.items()}
    return matrices | {
        "integral": gains.typed("integral", bool),
        "smoothing": gains.number("smoothing"),
    }


def read_machine(root: Entries, p: int, further: tuple[str, ...] = ()) -> Record:
    """A linear tracker but for its gains. Its assumptions may have `further` keys."""
    known, governor = root.part("assumptions"), root.part("governor")
    known.only([*_ASSUMPTIONS, *further])
    governor.only(_GOVERNOR)
    B0, S = known.array("B0"), known.array("sensor_matrix")
    if B0.ndim != 2 or not (0 < len(B0) <= _MAX_STATES and 0 < len(B0.T) <= _MAX_INPUTS):
        known.refuse("B0", f"an n × m matrix with n ≤ {_MAX_STATES} and m ≤ {_MAX_INPUTS}")
    n, m = B0.shape
    if S.ndim != 2 or S.shape[1] != n or len(S) > _MAX_STATES:
        known.refuse("sensor_matrix", f"at most {_MAX_STATES} rows of {n} numbers")
    period, delay, q = root.number("period"), root.number("delay"), len(S)
    if not 0 <= m * delay / 2 <= MAX_PAST_INPUTS * period > 0:
        root.refuse("delay", f"a positive period, and at most {MAX_PAST_INPUTS} inputs in flight")
    return {
        "period": period,
        "delay": delay,
        "clipping": root.typed("clipping", bool),
        "assumptions": {
            **{key: known.array(key, n, n) for key in ("A", "error_A")},
            **{key: known.array(key, n, m) for key in ("B0", "error_B0")},
            **{key: known.array(key, q) for key in ("noise", "step")},
            **{key: known.number(key) for key in ("lag", "additive")},
            "C": known.array("C", p, n),
            "sector": known.span("sector"),
            "sensor_matrix": S,
            "time_invariant": known.typed("time_invariant", bool),
            "input_limits": _box(known.part("input_limits"), m),
            "output_range": _box(known.part("output_range"), p),
        },
        "governor": {
            "region": _box(governor.part("region"), p + n + m),
            "rate": _size(governor, "rate"),
            "start": _ends(governor, "start", n + m, math.inf),
        },
    }


def read_model(model: Entries, p: int) -> Record:
    model.only([*_MODEL, "base"])
    base = model.part("base")
    base.only(["drive", *_BASE, *_BASE_OPTIONAL])
    if model.count("channels", 3) != p or p < 2:
        model.refuse("channels", "2 or 3, the size of the offsets")
    if base.typed("drive", str) not in ("differential", "holonomic"):
        base.refuse("drive", "differential or holonomic")
    motion = {key: base.number(key) for key in _BASE} | {"drive": base.values["drive"]}
    motion |= {key: base.maybe(base.number, key) for key in _BASE_OPTIONAL}
    known = {key: model.number(key) for key in ("lag", "additive", "noise")}
    return known | {"channels": p, "sector": model.span("sector"), "base": motion}


def _size(part: Entries, key: str) -> float:
    size = part.maybe(part.number, key)
    return math.inf if size is None else float(size)


def _box(part: Entries, size: int) -> Record:
    part.only(["low", "high"])
    return {"low": _ends(part, "low", size, -math.inf), "high": _ends(part, "high", size, math.inf)}


def _ends(part: Entries, key: str, size: int, absent: float) -> Array:
    values = part.typed(key, list)
    numbers = (
        type(each) in (int, float) and abs(each) < 1e300 for each in values if each is not None
    )
    if len(values) != size or not all(numbers):
        part.refuse(key, f"{size} entries, each a finite number or null")
    return frozen([absent if each is None else each for each in values])

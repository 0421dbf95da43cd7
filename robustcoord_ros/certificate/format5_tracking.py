"""Format 5 for the tracking method: format 4 with more in each linear tracker.

That is the plant's further effects, a PID's gains in place of an LQG design's, a compensator and a
polytope.
"""

from __future__ import annotations

import math
from typing import Any

from robustcoord_ros.certificate import format2_tracking as format2
from robustcoord_ros.certificate import format4_tracking as format4
from robustcoord_ros.certificate.entries import Entries, Record

FORMAT, METHOD = 5, "tracking"

_PID = ("kp", "ki", "kd", "N", "M")
_COMPENSATOR = ("limit", "gravity", "gain", "ramp", "band", "still", "wait")
_GRAVITY = ("amplitude", "lowest", "turn", "error")
_POLYTOPE = ("vertices", "bases")
_MAX_VERTICES, _MAX_WAIT = 5000, 10**6


def holds(record: Record) -> bool:
    return format2.holds_outputs(record)


def select(record: Record) -> Record:
    return format4.select(record, _tracker_entries)


def read(root: Entries) -> Record:
    return format4.read(root, _tracker)


def _tracker_entries(tracker: Record) -> Record:
    if "model" in tracker:
        return format2.tracker_entries(tracker)
    gains = _PID if "kp" in tracker["gains"] else format2.GAINS
    entries = format2.linear_entries(tracker, gains)
    entries["assumptions"] |= _picked(tracker["assumptions"], format2.EFFECTS)
    if compensator := _picked(tracker["compensator"], _COMPENSATOR):
        compensator["gravity"] = _picked(compensator["gravity"], _GRAVITY)
    return entries | {
        "compensator": compensator,
        "polytope": _picked(tracker["polytope"], _POLYTOPE),
    }


def _picked(record: Record | None, keys: tuple[str, ...]) -> Any:
    return record and {key: record[key] for key in keys}


def _tracker(root: Entries, p: int) -> Record:
    if "model" in root.values:
        return format2.read_tracker(root, p)
    root.only([*format2.LINEAR, "compensator", "polytope"])
    known, gains = root.part("assumptions"), root.part("gains")
    record = format2.read_machine(root, p, format2.EFFECTS)
    n, m = record["assumptions"]["B0"].shape
    record["assumptions"] |= {
        "origin": known.array("origin", n),
        **{key: known.array(key, m) for key in ("input_origin", "load")},
        "dead_time": known.span("dead_time"),
        **{key: known.number(key) for key in ("friction", "backlash", "gravity")},
    }
    shortest, longest = record["assumptions"]["dead_time"]
    nominal = (shortest + (longest + record["delay"])) / 2
    if not (0 <= shortest <= longest and m * nominal <= format2.MAX_PAST_INPUTS * record["period"]):
        known.refuse("dead_time", f"its two ends, within {format2.MAX_PAST_INPUTS} periods")
    if "kp" in gains.values:
        gains.only(_PID)
        shapes = {"kp": (m,), "ki": (m,), "kd": (m,), "N": (n, p), "M": (m, p)}
        record["gains"] = {key: gains.array(key, *shape) for key, shape in shapes.items()}
    else:
        past = math.ceil(nominal / record["period"])
        record["gains"] = format2.read_gains(gains, record["assumptions"], past)
    compensator, polytope = (root.maybe(root.part, key) for key in ("compensator", "polytope"))
    return record | {
        "compensator": compensator and _compensator(compensator),
        "polytope": polytope and _polytope(polytope),
    }


def _compensator(part: Entries) -> Record:
    part.only(_COMPENSATOR)
    if weight := part.maybe(part.part, "gravity"):
        weight.only(_GRAVITY)
        if not weight.number("turn"):
            weight.refuse("turn", "a positive number")
        sizes = {key: weight.number(key) for key in ("amplitude", "turn", "error")}
        weight = sizes | {"lowest": weight.number("lowest", signed=True)}
    return {
        **{key: part.number(key) for key in ("limit", "band", "still")},
        **{key: part.number(key, signed=True) for key in ("gain", "ramp")},
        "wait": part.count("wait", _MAX_WAIT),
        "gravity": weight,
    }


def _polytope(part: Entries) -> Record:
    part.only(_POLYTOPE)
    vertices, bases = map(part.array, _POLYTOPE)
    if vertices.ndim != 2 or len(vertices) > _MAX_VERTICES:
        part.refuse("vertices", f"at most {_MAX_VERTICES} rows of numbers")
    places = bases.ndim == 2 and bases.size and 0 <= bases.min() <= bases.max() < 2 * _MAX_VERTICES
    if not places or (bases % 1).any():
        part.refuse("bases", "rows of places of vertices, from 0")
    return {"vertices": vertices, "bases": bases.astype(int)}

"""Format 3 for the tracking method: format 2 with the names of parts that have no proof.

A name is only compared and shown. Nothing is ever imported from it.
"""

from __future__ import annotations

import math
from functools import partial

from robustcoord_ros.certificate import format2_tracking as format2
from robustcoord_ros.certificate.entries import Entries, Record

FORMAT, METHOD = 3, "tracking"

_FEATURES = ("constraint", "l1", "allocation")
_LONGEST_NAME = 500


def holds(record: Record) -> bool:
    return format2.holds_robots(record) and format2.holds_machines(record)


def select(record: Record, proved: format2.Writer = format2.tracker_entries) -> Record:
    entries = format2.select(record, partial(_tracker_entries, proved))
    optimiser = record["optimiser"]
    return entries | {
        "optimiser": optimiser and {key: optimiser[key] for key in ("name", "handles")}
    }


def _tracker_entries(proved: format2.Writer, tracker: Record) -> Record:
    if "name" not in tracker:
        return proved(tracker)
    model = tracker["model"] and format2.model_entries(tracker["model"])
    return {key: tracker[key] for key in ("name", "period", "delay")} | {"model": model}


def read(root: Entries, proved: format2.Reader = format2.read_tracker) -> Record:
    optimiser = root.maybe(root.part, "optimiser")
    del root.values["optimiser"]
    record = format2.read(root, partial(_tracker, proved))
    return record | {"optimiser": optimiser and _optimiser(optimiser)}


def _optimiser(part: Entries) -> Record:
    part.only(["name", "handles"])
    handles = part.typed("handles", list)
    if any(each not in _FEATURES for each in handles):
        part.refuse("handles", f"any of {', '.join(_FEATURES)}")
    return {"name": _name(part), "handles": tuple(handles)}


def _tracker(proved: format2.Reader, part: Entries, p: int) -> Record:
    if "name" not in part.values:
        return proved(part, p)
    part.only(["name", "period", "delay", "model"])
    model = part.maybe(part.part, "model")
    if not model and part.maybe(part.number, "delay") is not None:
        part.refuse("delay", "null, since this is no robot")
    return {
        "name": _name(part),
        "period": part.number("period"),
        "delay": part.number("delay") if model else math.inf,
        "model": model and format2.read_model(model, p),
    }


def _name(part: Entries) -> str:
    name: str = part.typed("name", str)
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        part.refuse("name", "the name of a class")
    return name

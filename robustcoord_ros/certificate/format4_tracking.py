"""Format 4 for the tracking method: format 3 with each robot's `reverse` and `heading_error`."""

from __future__ import annotations

from robustcoord_ros.certificate import format2_tracking as format2
from robustcoord_ros.certificate import format3_tracking as format3
from robustcoord_ros.certificate.entries import Entries, Record

FORMAT, METHOD = 4, "tracking"

_KEYS = ("reverse", "heading_error")


def holds(record: Record) -> bool:
    return format2.holds_machines(record) and format2.holds_outputs(record)


def select(record: Record, proved: format2.Writer = format2.tracker_entries) -> Record:
    entries = format3.select(record, proved)
    for stored, tracker in zip(entries["trackers"], record["trackers"], strict=True):
        if model := tracker.get("model"):
            stored["model"]["base"] |= {key: model["base"][key] for key in _KEYS}
    return entries


def read(root: Entries, proved: format2.Reader = format2.read_tracker) -> Record:
    added = [_take_added(part) for part in root.parts("trackers")]
    record = format3.read(root, proved)
    for tracker, keys in zip(record["trackers"], added, strict=True):
        if keys:
            tracker["model"]["base"] |= keys
    return record


def _take_added(tracker: Entries) -> Record:
    """Removes from a robot's tracker what format 3 does not know."""
    if tracker.values.get("model") is None:
        return {}
    base = tracker.part("model").part("base")
    added = {"reverse": base.typed("reverse", bool), "heading_error": base.number("heading_error")}
    for key in _KEYS:
        del base.values[key]
    return added

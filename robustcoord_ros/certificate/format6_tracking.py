"""Format 6 for the tracking method: format 5 with `centred` in each robot's model."""

from __future__ import annotations

from robustcoord_ros.certificate import format5_tracking as format5
from robustcoord_ros.certificate.entries import Entries, Record

FORMAT, METHOD = 6, "tracking"


def holds(record: Record) -> bool:
    return True


def select(record: Record) -> Record:
    entries = format5.select(record)
    for stored, tracker in zip(entries["trackers"], record["trackers"], strict=True):
        if model := tracker.get("model"):
            stored["model"]["centred"] = model["centred"]
    return entries


def read(root: Entries) -> Record:
    added = [_take_added(part) for part in root.parts("trackers")]
    record = format5.read(root)
    for tracker, keys in zip(record["trackers"], added, strict=True):
        if keys:
            tracker["model"] |= keys
    return record


def _take_added(tracker: Entries) -> Record:
    """Removes from a robot's tracker what format 5 does not know."""
    if tracker.values.get("model") is None:
        return {}
    model = tracker.part("model")
    added = {"centred": model.typed("centred", bool)}
    del model.values["centred"]
    return added

"""A robot's `goal`, and the `heading` at its place."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from robustcoord_ros.model.arrays import frozen
from robustcoord_ros.reading.scenario.robot import ROBOT
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import array, scalar
from robustcoord_ros.reading.syntax.units import ANGLE, GOAL

KEYS = {
    "goal": array("Where a robot's centre is to stand, and perhaps its heading.", "", GOAL),
    "heading": scalar("A robot's heading at its place.", "yaw", ANGLE, words="none"),
}
NO_ALLOCATION = "in an allocation every agent takes a share, so none has a `goal`"
_REPLACED = ("objective", "constraint", "demand", "offset")


def asks_for_centre(entry: Field) -> Field | None:
    """The key of an agent's entry that only a robot's centre can meet."""
    heading = entry["heading"] and not entry["heading"].is_word("none")
    return entry["goal"] or (entry["heading"] if heading else None)


def with_centre(entry: Field) -> Field:
    """The entry, with the `robot.output` that its goal or its heading implies."""
    if not (asked := asks_for_centre(entry)):
        return entry
    robot = entry["robot"]
    if not robot:
        raise asked.error("is only for a robot; give this agent an `objective` and an `offset`")
    if robot["output"] and not is_centred(entry):
        raise robot["output"].error("a `goal` or a `heading` is for the centre; leave this out")
    centred = like(robot.value, robot.value | {"output": "centre"})
    return replace(entry, value=like(entry.value, entry.value | {"robot": centred}))


def is_centred(entry: Field) -> bool:
    given = entry["robot"]["output"]
    return bool(given) and ROBOT.keys["output"].read(given) == "centre"


def read_place(entry: Field, p: int, centred: bool) -> dict[str, Any]:
    """Those of `goal`, `offset` and `heading` that the entry gives.

    A goal may end with a heading. So may the offset of a robot that is known to be `centred`.
    """
    parts: dict[str, Any] = {}
    for other in _REPLACED if entry["goal"] else ():
        if entry[other]:
            raise entry[other].error(
                "a `goal` is the robot's place wherever the others go; keep one of the two"
            )
    key = "goal" if entry["goal"] else "offset"
    if given := entry[key]:
        values = given.vector() if key == "goal" or centred else given.vector(p)
        if len(values) not in (p, p + 1):
            position = "x, y, z" if p == 3 else "x, y"
            raise given.error(
                f"expected [{position}] or [{position}, heading], found {len(values)} numbers"
            )
        parts[key] = frozen(values[:p])
        if len(values) > p:
            parts["heading"] = float(values[p])
    if heading := entry["heading"]:
        if "heading" in parts:
            raise heading.error(f"the `{key}` already ends with a heading; keep one")
        parts["heading"] = None if heading.is_word("none") else heading.number()
    if abs(parts.get("heading") or 0) > math.tau * (1 + 1e-3):
        raise (entry["heading"] or entry[key]).error(
            "the heading is over a whole turn; a plain number is in radians, so write degrees as "
            "in `90 deg`"
        )
    return parts

"""The keys that choose a method, an optimiser and a tracker."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from robustcoord_ros import plugins
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.reading.scenario.goal import asks_for_centre, is_centred
from robustcoord_ros.reading.scenario.plugin import read_plugin
from robustcoord_ros.reading.scenario.trajectory import moving_parts
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key

_TERMS = ("kp", "ki", "kd")


def _names(part: str) -> list[str]:
    return [*plugins.PROVED[part], *plugins.SHIPPED[part]]


METHOD = Key(
    "The control law and its proof.",
    words=" ".join(["auto", *plugins.SHIPPED["method"]]),
    default="auto",
)
OPTIMISER = Key(
    "The distributed algorithm: a shipped name, or FILE.py:CLASS.",
    "optimizer",
    form="plugin",
    words=" ".join(_names("optimiser")),
)
TRACKER = Key(
    "The controller of a machine: a shipped name, or FILE.py:CLASS.",
    form="plugin",
    words=" ".join(_names("tracker")),
)


def read_method(root: Field, entries: list[Field]) -> str:
    """An optimiser, a tracker, a robot's centre or a moving goal chooses the tracking method."""
    method: str = METHOD.read(root["method"])
    trackers = [entry.first("tracker", root) for entry in entries]
    curves = [field for entry in entries for field in moving_parts(entry).values()]
    moving = [root["mission"], root["design"]["region"], *curves]
    centres = [
        asks_for_centre(entry) or entry["robot"]["output"] for entry in entries if is_centred(entry)
    ]
    for named in filter(None, [root["optimiser"], *trackers, *moving, *centres]):
        if method not in ("auto", "tracking"):
            raise named.error(f"is for the tracking method; remove it, or `method: {method}`")
        if root["gain"] and not root["gain"].is_word("auto"):
            raise named.error("is for the tracking method; remove it, or the given `gain`")
        return "tracking"
    return method


def read_optimiser(field: Field, code_folder: Path | None) -> Plugin | None:
    return _read("optimiser", field, code_folder)


def read_tracker(field: Field, machine: Machine, code_folder: Path | None) -> Plugin | None:
    tracker = _read("tracker", field, code_folder)
    if tracker and tracker.name in ("lqg", "pid") and machine.base:
        raise field.error(
            f"{tracker.name} is not for a robot; use go_to_goal, or a class of your own"
        )
    if tracker and tracker.name == "pid":
        return replace(tracker, options=_pid_gains(field, machine.plant.m))
    if tracker and tracker.name == "go_to_goal" and not machine.base:
        raise field.error("go_to_goal is for a robot; use lqg, or a class of your own")
    return tracker


def _pid_gains(field: Field, inputs: int) -> dict[str, Any]:
    """Each is one number, or has one for each input."""
    if not (isinstance(field.value, dict) and any(field[term] for term in _TERMS)):
        raise field.error("needs its gains, as in {type: pid, kp: 4, ki: 5, kd: 0.2}")
    field.only("type", *_TERMS)
    terms = {term: field[term].vector(inputs, spread=True, default=0.0) for term in _TERMS}
    return {term: gain.tolist() if inputs > 1 else gain.item() for term, gain in terms.items()}


def _read(part: str, field: Field, code_folder: Path | None) -> Plugin | None:
    if not field:
        return None
    plugin = read_plugin(field, _names(part), code_folder)
    if plugin.options and plugin.name != "pid" and not plugins.unproved(plugin):
        raise field.error(f"{plugin.name} takes no options, since the design tunes it")
    return plugin

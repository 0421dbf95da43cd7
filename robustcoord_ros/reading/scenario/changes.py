"""A scenario from Python values, or from another scenario and changes to it."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from robustcoord_ros import plugins
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.scenario import machine, objects
from robustcoord_ros.reading.scenario.named_files import NamedFiles
from robustcoord_ros.reading.scenario.plant import FORMS
from robustcoord_ros.reading.scenario.population import expand_agents
from robustcoord_ros.reading.scenario.reader import scenario_from_dict
from robustcoord_ros.reading.scenario.spelling import respell
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import Field

Data = dict[str, Any]

_INHERITED = (*machine.KEYS, "tracker")  # keys of the fleet that an agent may have for itself
_AGENTS_TOO = (*_INHERITED, "period", "truth")
_MERGED = ("plant", "sensor", "design", "safety", "guards", "faults")
_DERIVED = (
    "curvature", "safety.command_timeout", "safety.link_timeout", "objective_scale", "coupling",
    "graph",
)  # fmt: skip


def build_scenario(base: Data, changes: Mapping[str, Any]) -> Scenario:
    """Each key of `changes` may be dotted. `base` is from `stated` or empty; it is not altered."""
    data = deepcopy(base)
    spelt = [(*_spelt(key, given), given) for key, given in changes.items()]
    named = {".".join(steps): given for steps, _, given in spelt}
    if len(named) < len(spelt):
        raise InputError(f"scenario: two of {', '.join(changes)} are one key; keep one of them")
    # The fleet's keys come first, so that they do not replace those of agents given with them.
    for steps, value, _ in sorted(spelt, key=lambda each: (each[0][0] == "agents", len(each[0]))):
        _change(data, steps, value)
    bare = objects.is_system(named.get("plant")) and "sector" not in data["plant"]
    if bare and not any(entry["plant"]["sector"] for entry in _agents(data)):
        raise InputError(
            "scenario: plant.sector: missing; give the range of the actuator's slopes beside the "
            "system, as in plant={'system': system, 'sector': [0.8, 1.1]}"
        )
    if objects.is_graph(graph := named.get("graph")):
        if beside := [key for key in named if key.startswith("graph.")]:
            raise InputError(f"{beside[0]}: cannot change a networkx graph; set it in the graph")
        data["graph"] = objects.graph_entry(graph, [entry["name"].value for entry in _agents(data)])
    return scenario_from_dict(data, Path.cwd())


def _spelt(key: str, given: Any) -> tuple[list[str], Any]:
    """The key's steps and its plain value, in the names that `stated` uses: `B` becomes `B0`."""
    steps = _steps(key)
    later = objects.is_graph(given) and len(steps) == 1  # its nodes are matched to the agents
    value = plain = None if later else objects.plain(given, key)
    for step in reversed(steps):
        value = {step: value}
    value = respell(Field(value, "", "scenario"), NamedFiles(Path.cwd())).value
    spelt = []
    for _ in steps:
        if not isinstance(value, dict) or len(value) != 1:  # a part of a file's description
            return steps, plain
        ((step, value),) = value.items()
        spelt.append(str(step))
    if later and spelt != ["graph"]:
        raise InputError(f"scenario: {key}: a networkx graph can stand only for `graph`")
    return spelt, None if plain is None else value


def _agents(data: Data) -> list[Field]:
    return expand_agents(Field(data, "", "scenario")["agents"])


def stated(scenario: Scenario) -> Data:
    """The scenario as a person would state it, so that what follows from a key changes with it.

    `to_dict` fixes every default, and repeats the fleet's keys in each agent.
    """
    for plugin in scenario.plugins:  # or a name from a bag would come back as the user's own
        plugins.require_trust(plugin)
    whole = scenario.to_dict()
    data: Data = json.loads(json.dumps(whole))
    for entry, agent in zip(data["agents"], scenario.agents, strict=True):
        model = agent.plant.to_dict()
        if entry.get("sensor", {}).get("matrix") == agent.plant.C.tolist():
            del entry["sensor"]["matrix"]
        if agent.plant.operating_point and entry.get("x0") == agent.plant.rest.tolist():
            del entry["x0"]
        if "truth" in entry:
            entry["truth"] = {k: v for k, v in entry["truth"].items() if v != model.get(k, 0.0)}
    data["design"] = {k: v for k, v in data["design"].items() if v is not None and v is not False}
    if edges := data.get("graph", {}).get("edges"):
        weights = {edge[2] for edge in edges}
        usual = weights.pop() if len(weights) == 1 else 1.0
        listed = [edge[:2] if edge[2] == usual else edge for edge in edges]
        data["graph"] = {"edges": listed, "weight": usual}
    robots = [number for number, agent in enumerate(scenario.agents, 1) if agent.robot]
    limits = [f"agents.{number}.input_limit" for number in robots]  # from `max_speed`
    for keys in (*([key] for key in _DERIVED), limits):
        without = deepcopy(data)
        for key in keys:
            _change(without, _steps(key), None)
        if without != data and _reads_as(without, whole):
            data = without
    _move_shared_keys(data)
    agents = data.pop("agents")
    return {key: value for key, value in data.items() if value != {}} | {"agents": agents}


def _reads_as(data: Data, whole: Data) -> bool:
    try:
        return scenario_from_dict(data, Path.cwd()).to_dict() == whole
    except InputError:
        return False


def _move_shared_keys(data: Data) -> None:
    """What every agent says alike becomes the fleet's."""

    def move(key: str, entries: list[Data], fleet: Data) -> None:
        if all(key in entry and entry[key] == entries[0][key] for entry in entries):
            for entry in entries:
                fleet[key] = entry.pop(key)

    agents = data["agents"]
    for key in _INHERITED:
        move(key, agents, data)
        if key in _MERGED and all(key in entry for entry in agents):
            for part in list(agents[0][key]):
                move(part, [entry[key] for entry in agents], data.setdefault(key, {}))


def _steps(key: str) -> list[str]:
    """`agents.2.x0` and `agents[2].x0` are the same."""
    return re.split(r"[.\[]", key.replace("]", ""))


def _change(data: Data, steps: list[str], value: Any) -> None:
    """A change to a key of the fleet reaches the agents that have their own."""
    if steps[0] == "agents" and len(steps) > 3 and steps[2] in _INHERITED:
        _inherit(data, steps)
    agents = data.get("agents", ()) if steps[0] in _AGENTS_TOO else ()
    owners = [entry for entry in agents if steps[0] in entry]
    if owners and len(steps) > 1 and steps[0] not in (*data, *_MERGED, "truth"):
        targets = owners  # the fleet has no such entry, and a part of one would not do
    else:
        targets = [data, *owners]
    for target in targets:
        _set(target, steps, _copy(value))


def _inherit(data: Data, steps: list[str]) -> None:
    """Give an agent the fleet's entry of which one part is to change, so that the rest stays."""
    entry = data.get("agents")
    entry = entry[_place(entry, steps, 1)] if isinstance(entry, list) else None
    key, part = steps[2:4]
    if entry is None or key not in data:
        return
    if key not in _MERGED:
        entry.setdefault(key, _copy(data[key]))
    elif len(steps) > 4 and part in data[key]:
        entry.setdefault(key, {}).setdefault(part, _copy(data[key][part]))


def _copy(value: Any) -> Any:
    """Text is shared, since it carries the units that it may have."""
    if isinstance(value, dict):
        return like(value, {key: _copy(item) for key, item in value.items()})
    return like(value, list(map(_copy, value))) if isinstance(value, list) else value


def _set(data: Data, steps: list[str], value: Any) -> None:
    holder: Any = data
    for depth in range(len(steps) - 1):
        place = _place(holder, steps, depth)
        if isinstance(holder, dict) and holder.get(place) is None:
            if value is None:
                return
            holder[place] = {}
        holder = holder[place]
    place = _place(holder, steps, len(steps) - 1)
    if steps[-2:-1] == ["plant"] and value is not None:
        _drop_other_forms(holder, {steps[-1]: value})
    if place in _MERGED and isinstance(value, dict) and isinstance(holder.get(place), dict):
        if place == "plant":
            _drop_other_forms(holder[place], value)
        holder[place] = {k: v for k, v in (holder[place] | value).items() if v is not None}
    elif value is None and isinstance(holder, dict) and place in holder:
        del holder[place]
    elif value is not None or isinstance(holder, list):
        holder[place] = value


def _drop_other_forms(plant: Data, new: Data) -> None:
    kept = [form for form in FORMS if any(key in new for key in form)]
    old = [key for form in FORMS if kept and form not in kept for key in form if key in plant]
    if old and plant.get("error") and "error" not in new:
        raise InputError(
            "scenario: plant.error: is for the states of the old model; give it again beside the "
            "new one, or give 'error': None"
        )
    for key in old:
        del plant[key]


def _place(holder: Any, steps: list[str], depth: int) -> Any:
    """The key or the index that a step names. Lists count from 1, and an agent has its name too."""
    step = steps[depth]
    key = ".".join(steps)
    above = ".".join(steps[:depth])
    if isinstance(holder, dict):
        return step
    if not isinstance(holder, list):
        raise KeyPathError(f"{key}: {above} is one value, and has no part '{step}'")
    if step.isdecimal() and 1 <= int(step) <= len(holder):
        return int(step) - 1
    for index, entry in enumerate(holder):
        if isinstance(entry, dict) and entry.get("name") == step:
            return index
    raise KeyPathError(f"{key}: {above} has no entry '{step}'; they count from 1 to {len(holder)}")


class KeyPathError(InputError):
    """A dotted key leads nowhere, whatever its value."""

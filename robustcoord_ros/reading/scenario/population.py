"""Entries of `agents` that stand for many agents, with values drawn from a seed."""

from __future__ import annotations

import random
from typing import Any

import numpy as np

from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.reading.scenario.agent import AGENTS, COUNT, KEYS
from robustcoord_ros.reading.scenario.names import is_number
from robustcoord_ros.reading.scenario.spelling import is_named
from robustcoord_ros.reading.syntax.document import MAX_VALUES, like
from robustcoord_ros.reading.syntax.field import Field


def expand_agents(field: Field) -> list[Field]:
    """One entry for each agent. `count` repeats an entry, drawing each `{uniform: ...}` anew."""
    if not field:
        raise field.error("missing; list at least two agents")
    entries = _entries(field)
    counts = [COUNT.read(entry["count"]) for entry in entries]
    alone = sum(counts) == 1 and entries[0]["goal"]
    if not (alone or 2 <= sum(counts) <= MAX_AGENTS):
        hint = "; only a robot with a `goal` may be alone" if sum(counts) == 1 else ""
        raise field.error(f"expected from 2 to {MAX_AGENTS:,} agents, found {sum(counts):,}{hint}")
    if sum(_size(e.value) * count for e, count in zip(entries, counts, strict=True)) > MAX_VALUES:
        raise field.error(f"more than the limit of {MAX_VALUES:,} values once `count` is expanded")
    agents: list[Field] = []
    for position, (entry, count) in enumerate(zip(entries, counts, strict=True)):
        entry.only(*AGENTS.keys).filled(*KEYS)
        # Python promises that random() keeps its sequence from one version to the next.
        rng = random.Random(entry["seed"].integer(position))
        template = {key: _compile(entry[key]) for key in KEYS if entry[key]}
        for copy in range(1, count + 1):
            path = f"{field.path}[{len(agents) + 1}]"
            if count > 1 and entry["name"]:
                template["name"] = f"{entry['name'].text()}_{copy}"
            agents.append(Field(_draw(template, rng), path, entry.source, entry.line))
    return agents


def _entries(field: Field) -> list[Field]:
    """A list of entries, one entry, or a mapping of names to entries."""
    if not isinstance(field.value, dict):
        return field.items()
    if not is_named(field.value):
        return [field]
    labels = [field.child(label, field.path) for label in field.value]
    entries = [field[label] for label in field.value]
    if all(is_number(label.value) for label in labels):
        if [label.number() for label in labels] != list(range(1, len(labels) + 1)):
            raise field.error("number the agents 1, 2, 3 and so on in order, or give them names")
        return entries
    for label, entry in zip(labels, entries, strict=True):
        if entry["name"] and entry["name"].value != label.value:
            raise entry["name"].error(
                f"this agent is already called '{label.value}'; keep one name"
            )
    return [
        entry.child(like(entry.value, (entry.value or {}) | {"name": label.value}), entry.path)
        for label, entry in zip(labels, entries, strict=True)
    ]


def _size(value: Any) -> int:
    if isinstance(value, dict):
        return 1 + sum(map(_size, value.values()))
    return 1 + sum(map(_size, value)) if isinstance(value, list) else 1


class _Uniform:
    def __init__(self, field: Field) -> None:
        ends = field.only("uniform")["uniform"].ends()
        self._low = ends[0].vector()
        self._width = ends[1].vector(len(self._low)) - self._low

    def draw(self, rng: random.Random) -> Any:
        values = (self._low + self._width * np.array([rng.random() for _ in self._low])).tolist()
        return values if len(values) > 1 else values[0]


def _compile(field: Field) -> Any:
    if not isinstance(field.value, dict):
        return field.value
    if "uniform" in field.value:
        return _Uniform(field)
    return like(field.value, {key: _compile(field[key]) for key in field.value})


def _draw(value: Any, rng: random.Random) -> Any:
    if isinstance(value, _Uniform):
        return value.draw(rng)
    if isinstance(value, dict):  # in sorted order, so that the order of keys changes nothing
        return like(value, {key: _draw(value[key], rng) for key in sorted(value, key=str)})
    return value

"""A step on its way to a running fleet. Only its sender reads the files that it names."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.scenario import objects
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.scenario.named_files import NamedFiles
from robustcoord_ros.reading.scenario.spelling import respell
from robustcoord_ros.reading.syntax.document import MAX_BYTES, parse_document
from robustcoord_ros.reading.syntax.field import Field

_SOURCE = "step"


def step_text(step: Any, folder: Path, source: str = _SOURCE) -> str:
    """From YAML's or Python's values, with the numbers of each file in place of its name."""
    given = _spelt(objects.plain(step, source), folder, source)
    return json.dumps(objects.plain(given.value, source), ensure_ascii=False)


def read_sent_step(text: str, scenario: Scenario) -> Step:
    """It reads no file and imports no code."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{_SOURCE}: is longer than the limit of {MAX_BYTES // 2**20} MiB")
    names = {agent.name: number for number, agent in enumerate(scenario.agents, 1) if agent.name}
    allocation = scenario.problem == "allocation"
    centred = any(agent.robot and agent.robot.centred for agent in scenario.agents)
    size = len(scenario.agents)
    reader = StepReader(size, scenario.dimension, allocation, names, headings=centred)
    return reader.step(_spelt(_without_lines(parse_document(text, _SOURCE)), None, _SOURCE))


def _without_lines(value: Any) -> Any:
    """The sender has seldom seen the text, so its lines would only mislead."""
    if value is not None:
        value.line = 0
    if isinstance(value, (dict, list)):
        for item in value.values() if isinstance(value, dict) else value:
            _without_lines(item)
    return value


def _spelt(step: Any, folder: Path | None, source: str) -> Field:
    if not isinstance(step, dict):
        raise InputError(f"{source}: expected the keys of one step, such as {{go_to: [1, 2]}}")
    root = respell(Field({"mission": [step]}, "", source), NamedFiles(folder))
    return Field(root.value["mission"][0], "", source)

"""A controller's memory comes back from its file as it was."""

import dataclasses

import numpy as np
import pytest
from support.mission_fleet import Fleet

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.controller import mission_store

PATH = {"times": [0, 0.3, 0.7], "values": [[0, 0], [0.1, 1 / 3], [1, 0]]}
BALL = {"type": "ball", "center": [0, 0], "radius": 9}
FIT = {"type": "huber", "matrix": [[1, 0], [1, 2]], "target": [1, 2], "regularization": 0.5}
CONSENSUS = [
    {"agents": {"1": {"objective": FIT | {"center": PATH, "l1": 0.1}, "constraint": BALL}}},
    {"go_to": [1, 2], "speed": 5, "turn": 0.3, "hold": 0.1, "timeout": 50, "within": 0.2},
    {"agents": {"1": {"offset": PATH, "constraint": "none"}}},
    {"follow": 2},
    {"follow": {"topic": "/leader"}, "speed": 1},
    {"follow": "none", "agents": {"1": {"objective": {"type": "quadratic", "center": PATH}}}},
]
ALLOCATION = [{"agents": {"1": {"demand": PATH}}}, {"agents": {"1": {"demand": [1, 2]}}}]


def plain(value):
    """Every field but a cost's `spec`, which only describes the others."""
    if dataclasses.is_dataclass(value):
        names = [each.name for each in dataclasses.fields(value) if each.name != "spec"]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.mark.slow
@pytest.mark.parametrize("steps", [CONSENSUS, ALLOCATION])
def test_every_memory_comes_back(tmp_path, steps):
    agent = {"objective": {"type": "quadratic", "center": [1, 0]}, "offset": [0.5, 0]}
    keys = {}
    if steps is ALLOCATION:
        agent["demand"] = [1, 1]
        keys["problem"] = "allocation"
    fleet = Fleet([agent] * 2, tmp_path, p=2, graph="path", **keys)
    for number, step in enumerate(steps, 2**45):
        fleet.offer(number, step)
        for tick in range(5):
            if tick == 4:
                fleet.agents[0].cancel(number)
            fleet.run(5)
            memory = fleet.agents[0].memory
            mission_store.save(tmp_path / "copy", memory)
            assert plain(mission_store.load(tmp_path / "copy", fleet.reader)) == plain(memory)
        assert memory.header.state.step == number


@pytest.mark.parametrize("text", ["", "[]", '{"header": 3}', '{"header": [[], [], [], []]}'])
def test_a_damaged_file_is_named(tmp_path, text):
    (tmp_path / "kept").write_text(text)
    with pytest.raises(InputError, match="kept: is no controller's memory"):
        mission_store.load(tmp_path / "kept", None)

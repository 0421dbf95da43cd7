"""The key `truth`, and the plant's effects on their way to a bag and through `api.build`."""

import json
import math

import pytest
from support.true_plants import HEATER, MOTOR, fleet

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.effects import Friction, Gravity
from robustcoord_ros.reading.scenario.reader import scenario_from_dict

EFFECTS = {
    "operating_point": {"input": 0.2, "output": 1},
    "load": 0.1,
    "dead_time": [0.01, 0.03],
    "friction": {"coulomb": 0.5, "static": 0.8},
    "backlash": 0.03,
    "gravity": {"amplitude": 2, "lowest": 10, "turn": 360, "error": 0.1},
}
NONE = dict.fromkeys(EFFECTS, 0) | {"operating_point": {"input": 0, "output": 0}}


@pytest.mark.parametrize("model", [MOTOR, MOTOR | EFFECTS])
@pytest.mark.parametrize(
    "truth",
    [
        {"lag": 0.01},
        EFFECTS | {"load": -0.6},
        NONE,
        {"gravity": {"amplitude": 1, "lowest": 0, "turn": "2*pi"}},
        "my.module:f",
        {"function": "/folder/file.py:f", "dead_time": 0, "backlash": "2 deg"},
    ],
)
def test_truth_is_read_back_as_it_was_written(model, truth):
    scenario = fleet(model, truth=truth)
    data = json.loads(json.dumps(scenario.to_dict()))
    for again in (scenario_from_dict(data), api.build(scenario)):
        assert again.to_dict() == data
        assert again.agents[1].truth.to_dict() == scenario.agents[1].truth.to_dict()


def test_scenario_without_effects_is_written_as_before():
    agents = fleet(MOTOR, agents=[{}, {"truth": {"lag": 0.1}}]).to_dict()["agents"]
    assert "truth" not in agents[0]
    assert agents[1]["truth"] == {"A": MOTOR["A"], "B0": MOTOR["B0"], "lag": 0.1}


def test_agents_keys_replace_the_fleets_and_those_the_models():
    shared = {"load": -0.6, "backlash": "2 deg", "gravity": 3}
    own = [{"truth": {"load": 0.2, "operating_point": {"output": 4}}}, {}, {"truth": "a:f"}]
    first, second, third = (
        a.truth for a in fleet(MOTOR | EFFECTS, truth=shared, agents=own).agents
    )
    assert (first.load[0], second.load[0], third.load) == (0.2, -0.6, None)
    assert first.backlash == third.backlash == pytest.approx(math.radians(2))
    assert (first.input_origin[0], first.operating_point.output[0]) == (0.2, 4)
    assert (first.gravity, first.friction) == (Gravity(3, 10, 360), Friction(0.5, 0.8))
    assert fleet(MOTOR | EFFECTS, truth=NONE).agents[0].truth.effects == []


def test_build_changes_the_model_and_the_truth():
    base = fleet(MOTOR | EFFECTS, agents=[{"truth": {"load": -1}}, {}])
    changes = {"plant.friction.static": 0.9, "truth.backlash": 0.1}
    first, second = (agent.truth for agent in api.build(base, **changes).agents)
    assert (first.friction.static, first.backlash, second.backlash) == (0.9, 0.1, 0.1)
    assert (first.load[0], second.load[0]) == (-1, 0.1)
    warmer = api.build(fleet(HEATER), **{"plant.operating_point.output": 50})
    assert warmer.y0[0] == pytest.approx([22])


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({"fiction": 1}, "did you mean 'friction'"),
        ({"friction": {"coulomb": 1, "static": 0.5}}, "truth.friction.static: bounds all"),
        ({"dead_time": -1}, "truth.dead_time"),
        ({"gravity": [1, 2]}, "truth.gravity"),
        ({"gravity": {"weight": 1}}, "unknown key 'weight'"),
        ({"operating_point": 3}, "truth.operating_point: expected keys"),
        ("room.py", "expected FILE.py:NAME"),
        ({"function": 3}, "truth.function"),
        (3, "truth: expected keys"),
        ({"function": "a:f", "load": 1}, "truth.load: cannot stand beside a function"),
    ],
)
def test_bad_truth_is_named(truth, words):
    with pytest.raises(InputError, match=words):
        fleet(MOTOR | EFFECTS, truth=truth)

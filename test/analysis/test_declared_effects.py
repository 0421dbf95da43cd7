"""The verdict on machines with an operating point, a load, dead time, friction, play or gravity."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.bags import fleet_lines, healthy, scenario_with, simulated, write_bag
from support.certificates import certified
from support.guarded import RIG, pair

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.analysis.series.frozen import frozen_doubts
from robustcoord_ros.analysis.series.suspects import find_suspects
from robustcoord_ros.analysis.series.truth import outside_model
from robustcoord_ros.analysis.verdict.trend import stall_clause
from robustcoord_ros.model.useless_bounds import useless_bounds
from robustcoord_ros.reading import scenario_from_dict

MOTOR = {"A": [[0, 1], [0, -14]], "B0": [[0], [40]], "C": [[1, 0]], "sector": [0.95, 1.05]}
OVEN = {"A": -0.01, "B0": 0.008, "sector": [0.95, 1.05], "operating_point": {"output": 18}}
BOARDS = [a | {"hardware": {"port": f"b{i}"}} for i, a in enumerate(RIG["agents"])]


def plant_of(plant):
    return scenario_from_dict(pair(plant)).plant


def with_effects(scenario, **keys):
    data = scenario.to_dict()
    return scenario_from_dict(data | {"plant": data["plant"] | keys})


@pytest.mark.parametrize(
    ("model", "key", "inside", "outside", "named"),
    [
        (MOTOR | {"load": 0.5}, "load", 0.4, 0.6, "`plant.load` of at least 0.6"),
        (MOTOR, "friction", 0, 0.3, "`plant.friction` of at least 0.3"),
        (MOTOR | {"backlash": 0.1}, "backlash", 0.05, 0.2, "`plant.backlash` of at least 0.2"),
        (MOTOR | {"dead_time": [1, 2]}, "dead_time", 1.5, 2.5, "`plant.dead_time` that covers 2.5"),
        (MOTOR | {"dead_time": [1, 2]}, "dead_time", 1, 0.5, "`plant.dead_time` that covers 0.5"),
        (MOTOR | {"gravity": {"amplitude": 2, "error": 0.3}}, "gravity", 2.3, 2.4, "plant.gravity"),
        (MOTOR | {"gravity": 2}, "gravity", 2, {"amplitude": 2, "lowest": 0.1}, "plant.gravity"),
        (
            OVEN | {"load": 4},
            "operating_point",
            {"output": 21},
            {"output": 22},
            "`plant.load` of at least 5, or correct `plant.operating_point`",
        ),
        (OVEN, "operating_point", {"input": 40, "output": 50}, {"output": 17}, "plant.load"),
    ],
)
def test_a_truth_outside_its_declared_effects_is_named(model, key, inside, outside, named):
    truth = model | {"load": 0}
    assert outside_model(plant_of(truth | {key: inside}), plant_of(model)) is None
    assert named in outside_model(plant_of(truth | {key: outside}), plant_of(model))


@pytest.mark.slow
def test_such_a_truth_is_the_cause_of_a_missed_bound():
    scenario, certificate, trajectory, _ = healthy()
    first, *others = scenario.agents
    loaded = replace(first, truth=replace(first.plant, load=np.array([0.0, -0.7])))
    missed = replace(trajectory, error=trajectory.error + 1)
    result = assess(missed, replace(scenario, agents=(loaded, *others)), certificate)
    assert result.verdict == "assumption_broken" and "`plant.load` of at least 0.7" in result.reason


@cache
def on_boards():
    scenario, certificate = certified(RIG | {"agents": BOARDS})
    return scenario, certificate, simulated(scenario, certificate, 12)


def standing(**keys):
    """The verdict on a fleet that has not moved in 12 s."""
    scenario, certificate, trajectory = on_boards()
    still = replace(trajectory, x=0 * trajectory.x, error=0 * trajectory.error + 1.5 * 2**0.5)
    late = with_effects(scenario, **keys)  # a lossy run is not held to the envelope
    return assess(still, replace(late, faults=replace(late.faults, loss=1e-9)), certificate)


@pytest.mark.slow
def test_the_verdict_waits_for_the_dead_time():
    assert standing().exit_status == 1
    assert standing(dead_time=15).verdict == "not_settled"


@pytest.mark.slow
@pytest.mark.parametrize(("u", "remedy"), [(-12, "a point that it can hold"), (1, "plant.load")])
def test_a_stall_has_a_remedy_that_fits_the_input(u, remedy):
    result = standing()
    run = replace(result.run, commanded=0 * result.run.commanded + u)
    assert remedy in stall_clause(run, result.bounds, 6.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "doubted"),
    [
        ({}, True),
        ({"friction": 0.5}, False),
        ({"friction": 0.2}, True),
        ({"load": 0.5}, False),
        ({"gravity": 0.4, "lowest": -np.pi / 2}, False),
        ({"gravity": 0.4, "lowest": np.pi / 2}, True),
        ({"operating_point": {"input": 0.5}}, False),
        ({"dead_time": 13}, False),
    ],
    ids=str,
)
def test_a_reading_may_stand_still_while_the_input_only_holds_the_machine(keys, doubted):
    if "gravity" in keys:
        keys = {"gravity": {"amplitude": keys["gravity"], "lowest": keys["lowest"]}}
    run = standing(**keys).run
    run = replace(run, mode="real time", commanded=0 * run.commanded + 0.5)
    assert bool(frozen_doubts(run, 0.01)) == doubted


def suspected(readings, commands, **keys):
    """The assumptions that are in doubt, for a plant with the model ẋ = 2 φ(u)."""
    steps = np.arange(len(commands))
    stream = {"t": 0.01 * steps, "step": steps, "status": 0 * steps}
    stream |= {"x": readings[:, None], "commanded": commands[:, None]}
    run = replace(standing(**keys).run, mode="real time")
    return {each.breach.assumption for each in find_suspects(run, {1: stream})}


@pytest.mark.slow
def test_pulses_that_friction_takes_are_no_noise_and_no_wrong_model():
    pulses = 0.5 + 0.2 * (np.arange(1000) % 2)
    assert suspected(np.ones(1000), pulses) == {"model", "sensor"}
    assert suspected(np.ones(1000), pulses, friction=0.7) == set()


@pytest.mark.slow
def test_a_late_and_loaded_plant_follows_its_model():
    u = np.repeat(np.random.default_rng(0).normal(size=20), 50)
    x = 0.02 * np.cumsum(0.8 * (np.r_[np.zeros(60), u[:-60]] - 1))
    assert suspected(x, u, operating_point={"input": 1}, dead_time=0.6) == set()
    assert suspected(x, u, operating_point={"input": 1}) == {"model"}
    assert suspected(x, u, dead_time=0.6) == {"model"}


@pytest.mark.slow
def test_a_reading_behind_backlash_is_not_the_true_output(tmp_path):
    scenario, certificate, trajectory = on_boards()
    short = replace(trajectory, sample_times=trajectory.sample_times[:50])
    lines = fleet_lines(with_effects(scenario, backlash=0.04), certificate, short)
    result = analyze(write_bag(tmp_path / "bag", lines))
    assert result.run.sensor_error.tolist() == [[0.04], [0.04]]


def fleet(starts, goal=10, **keys):
    agents = [{"objective": {"type": "quadratic", "center": goal}, "x0": x} for x in starts]
    return scenario_from_dict(RIG | {"agents": agents} | keys)


@pytest.mark.parametrize(
    ("starts", "bounds", "keys", "expected"),
    [
        ([0, 6], [6, 3.9], {}, []),
        ([0, 6], [6, 4.1], {}, [(2, "move")]),
        ([0, 6], 10.7, {}, []),
        ([0, 6], 10.9, {}, [(1, "move"), (2, "move")]),
        ([0, 10], [1, 1], {}, []),
        ([0, 9.9], [1, 1], {}, []),
        ([10, 10], [1, 1], {}, []),
        ([10.01, 9.99], [1, 1], {"sensor": {"noise": 0.02}}, []),
        ([10, 10], [3, 5], {"range": [8, 12]}, [(2, "range")]),
    ],
)
def test_a_bound_beyond_the_move_or_the_range_is_useless(starts, bounds, keys, expected):
    found = useless_bounds(fleet(starts, **keys), bounds)
    assert [(each.agent, each.exceeds) for each in found] == expected


def test_the_move_is_to_the_farthest_goal_of_a_run():
    goals = [np.array([10.0]), None, np.array([30.0])]
    assert useless_bounds(fleet([9, 9]), [2, 2]) and not useless_bounds(
        fleet([9, 9]), [2, 2], goals
    )


@pytest.mark.slow
def test_a_pass_inside_a_useless_bound_says_how_far_the_agent_is(tmp_path):
    scenario, certificate, trajectory, _ = healthy()
    narrow = {"low": [-0.502, 0.498], "high": [-0.498, 0.502]}
    result = assess(trajectory, scenario_with(range=narrow), certificate, tmp_path)
    listed = json.loads((tmp_path / "result.json").read_text())["useless_bounds"]
    late = trajectory.x[result.run.steady] - scenario.optimum()
    distance = np.linalg.norm(late, axis=2).max()
    assert (result.verdict, result.exit_status) == ("inside_bound", 0)
    assert [each["exceeds"] for each in listed] == ["range"] * 3
    assert listed[0]["distance"] == pytest.approx(distance)
    for text in (result.reason, result.report.read_text()):
        assert "the bound is useless" in text and f"up to {distance:.3g} from its goal" in text
    plain = assess(trajectory, scenario, certificate)
    assert not plain.to_dict()["useless_bounds"] and "useless" not in plain.reason

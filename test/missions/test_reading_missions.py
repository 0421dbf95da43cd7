"""Trajectories and steps as they are typed, and what is refused before any design."""

import copy
import json

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from support.scenarios import shipped, write_scenario

from robustcoord_ros import api
from robustcoord_ros.bringup.node_parameters import agent_nodes
from robustcoord_ros.model.mission.curve import Curve
from robustcoord_ros.model.mission.travel import FormationPath, progress
from robustcoord_ros.reading import scenario_from_dict

WAVE = {"times": [0, 1, 3], "values": [[0, 0], [0.1, 0.2], [0.3, -0.1]]}


def curve(times, values):
    return Curve(np.array(times, float), np.array(values, float).reshape(len(times), -1))


def patrol(*steps, **keys):
    return scenario_from_dict(shipped("patrol", mission=list(steps), **keys))


def motors_with(center, **keys):
    data = shipped("moving_motors", **keys)
    data["agents"][0]["objective"]["center"] = center
    return data


@pytest.mark.parametrize("seed", range(5))
def test_a_curve_is_smooth_and_passes_through_its_points(seed):
    rng = np.random.default_rng(seed)
    times, values = np.cumsum(rng.uniform(0.3, 2, 9)), rng.normal(size=(9, 2))
    found = curve(times, values)
    assert found.at(times) == pytest.approx(values)
    assert (found.at(np.array([-5.0, 1e9, np.inf])) == values[[0, -1, -1]]).all()
    inner = np.linspace(times[1], times[-2], 50)
    assert found.at(inner) == pytest.approx(CubicSpline(times, values, bc_type="clamped")(inner))
    for side in (1, 2):  # a jump of the speed or the acceleration would show in the differences
        near = found.at(times[:, None] + 1e-4 * np.arange(-3, 4))
        slopes = np.diff(near, side, axis=1) / 1e-4**side
        assert abs(slopes[:, 0] - slopes[:, -1]).max() < 0.5


def test_a_curve_rests_between_equal_values():
    found = curve([0, 2, 5, 8, 9], [1, 1, 9, 9, 3])
    assert (found.at(np.linspace(0, 2, 9)) == 1).all()
    assert (found.at(np.linspace(5, 8, 9)) == 9).all()
    assert (np.diff(found.at(np.linspace(2, 5, 99))[:, 0]) > 0).all()


@pytest.mark.parametrize(
    "center",
    [
        "path.csv",
        {"file": "wide.csv", "columns": ["t", "angle"]},
        {"times": {"file": "wide.csv", "columns": "t"}, "values": [1, 2.5, -1]},
        {"times": ["0 s", "500 ms", "0.05 min"], "values": [1, 2.5, -1]},
        [[0, 1], [0.5, 2.5], [3, -1]],
    ],
)
def test_each_way_to_give_a_trajectory(center, tmp_path):
    (tmp_path / "path.csv").write_text("time,angle\n0,1\n0.5,2.5\n3,-1\n")
    (tmp_path / "wide.csv").write_text("t,other,angle\n0,7,1\n0.5,7,2.5\n3,7,-1\n")
    scenario = api.load(write_scenario(tmp_path, motors_with(center)))
    written = scenario.to_dict()["agents"][0]["objective"]["center"]
    assert written == {"times": [0, 0.5, 3], "values": [[1], [2.5], [-1]]}
    assert scenario.method == "tracking" and scenario.optimum() == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("center", "message"),
    [
        ({"times": [0, 2, 1], "values": [0, 1, 2]}, r"center.times: the times must rise.*point 3"),
        ({"times": [0, 1], "values": [0, 1, 2]}, r"center.values: expected 2 rows"),
        ({"times": [0], "values": [1]}, "at least two points"),
        ({"times": [-1, 1], "values": [0, 1]}, "none is negative"),
        ({"times": [0, 1]}, r"center.values: missing"),
        ({"times": [0, 1], "valeus": [0, 1]}, "unknown key 'valeus'"),
        ([[0, 1, 2], [1, 2, 3]], "needs 2 columns"),
    ],
)
def test_a_wrong_trajectory_is_named(center, message):
    with pytest.raises(api.InputError, match=message):
        scenario_from_dict(motors_with(center))


def test_a_trajectory_that_leaves_the_range_on_its_way_is_refused():
    swing = {"times": [0, 5, 10], "values": [0, 30, 0]}
    with pytest.raises(api.InputError, match=r"after .* s, agent 1 would be at .* its `range`"):
        scenario_from_dict(motors_with(swing, range=[-10, 10]))


def test_a_load_that_cannot_be_met_at_noon_is_refused():
    data = shipped("dispatch_day")
    data["agents"][2]["demand"]["values"][12] = 400
    with pytest.raises(api.InputError, match=r"after 6[5-9][.\d]* s, the total demand"):
        scenario_from_dict(data)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"go_to": [3.399, 0]}, "at the goal, agent 1 is not clear of a wall"),
        ({"shape": [[0, 0], [0.1, 0], [1, 1]]}, "agents 1 and 2 overlap"),
        ({"shape": {"alicia": [0, 0]}}, "no agent is called 'alicia'; did you mean 'alice'"),
        ({"shape": [[0, 0], [1, 0]]}, "shape: expected 3 rows"),
        ({"shape": {"bob": [1, 1]}, "agents": {2: {"offset": [1, 1]}}}, "keep one"),
        ({"agents": {"bob": {"offset": [1, 1]}, 2: {"offset": [1, 1]}}}, "one entry for this"),
        ({"agents": {"bob": {"demand": [1, 1]}}}, "only `problem: allocation` has demands"),
        ({"go_to": [1, 2, 3]}, "go_to: expected 2 numbers"),
        ({"go_to": [0, 0], "follow": "bob"}, "cannot both follow"),
        ({"go_to": [0, 0], "agents": {1: {"objective": "none"}}}, "replaces the cost"),
        (
            {"go_to": [0, 0], "agents": {1: {"constraint": {"type": "box", "low": 1}}}},
            "outside the constraint of agent 1",
        ),
        ({"agents": {i: {"objective": "none"} for i in (1, 2, 3)}}, "has any curvature"),
        ({"agents": {1: {"offset": WAVE}}, "speed": 0.1}, "sets its own speed"),
        ({"go_to": [2, -1.5], "speed": 0.1, "timeout": 30}, "takes over 40 s"),
        ({"hold": 5, "timeout": 4}, "its timeout is 4 s"),
        ({"follow": {"topic": "no topic"}}, "expected a ROS topic name"),
        ({"speed": -1}, "speed: expected"),
        ({"witin": 1}, "did you mean 'within'"),
    ],
)
def test_a_step_that_cannot_be_done_is_refused_by_its_number(step, message):
    with pytest.raises(api.InputError, match=rf"mission\[2\].*({message})"):
        patrol({}, step, {"go_to": [0, 0]})


def test_a_turn_that_leaves_the_arena_on_its_way_is_refused():
    line = {"go_to": [0, 2.4], "shape": [[1, 0], [0, 0], [-1, 0]]}
    with pytest.raises(api.InputError, match=r"mission\[2\]: the turn would take agent 1 out"):
        patrol(line, {"turn": "180 deg", "speed": 0.1})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "paper"}, "is for the tracking method"),
        ({"mission": [{"turn": 1}]}, "nothing to turn"),
        ({"mission": [{"within": 0.001}]}, "can never know"),
        ({"mission": [{"follow": "bob"}]}, "give its number"),
        ({"mission": {"go_to": 1}}, "mission: expected a list"),
    ],
)
def test_what_machines_cannot_do_is_refused(keys, message):
    with pytest.raises(api.InputError, match=message):
        scenario_from_dict(shipped("moving_motors", **keys))


def test_each_step_starts_from_the_one_before():
    scenario = patrol(
        {"go_to": [1, 0]},
        {"turn": "90 deg"},
        {"agents": {"bob": {"objective": {"type": "quadratic", "center": [-2, 0]}}}},
        {"follow": "bob"},
    )
    turned = np.array([[0, 0.6], [-0.5, -0.3], [0.5, -0.3]])
    for leg, optimum in zip(scenario.legs[1:], ([1, 0], [0, 0], [-2, 0]), strict=True):
        assert leg.goals == pytest.approx(turned + optimum)


def test_a_mission_reads_back_from_its_bag_and_from_a_saved_file(tmp_path):
    steps = [
        {"shape": {"alice": {"times": [0, 9], "values": [[0.6, 0], [0.9, 0]]}}, "timeout": 60},
        {"follow": "bob", "agents": {"bob": {"objective": {"type": "quadratic", "center": WAVE}}}},
        {"follow": {"topic": "/leader/pose"}, "speed": 0.1, "hold": 3},
        {"follow": "none", "turn": 1, "within": 0.2},
    ]
    scenario = patrol(*steps, output={"name": "position", "unit": "m"})
    text = json.dumps(scenario.to_dict())
    assert json.dumps(scenario_from_dict(json.loads(text)).to_dict()) == text
    assert json.dumps(api.load(api.save(scenario, tmp_path / "saved.yaml")).to_dict()) == text


def test_no_node_is_told_another_agents_trajectory_or_change(tmp_path):
    secret = {"type": "quadratic", "center": {"times": [0, 9.125], "values": [0, 1.375]}}
    data = motors_with(copy.deepcopy(secret["center"]))
    data["mission"] = [{}, {"agents": {1: {"objective": secret}}}]
    own, other = (
        repr(agent_nodes(scenario_from_dict(data), number, False, tmp_path)["agent_controller"])
        for number in (1, 2)
    )
    assert own.count("1.375") == own.count("9.125") == 2
    assert "1.375" not in other and "9.125" not in other


@pytest.mark.parametrize("angle", [0, 0.5, -2, np.pi])
def test_a_path_between_like_shapes_keeps_the_shape_and_the_speed(angle):
    starts = np.random.default_rng(1).normal(size=(5, 2))
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    goals = starts @ rotation + [4, 1]
    path = FormationPath.fit(sum(map(FormationPath.terms, starts, goals)), 5, 0.0, True)
    duration = path.length(starts, goals) / 0.2
    times = np.linspace(0, duration + 2, 2001)
    way = path.at(starts, goals, progress(times, duration, 2.0))
    assert way[0] == pytest.approx(starts) and way[-1] == pytest.approx(goals)
    assert np.ptp(np.linalg.norm(way[:, :, None] - way[:, None], axis=3), axis=0).max() < 1e-9
    speeds = np.linalg.norm(np.diff(way, axis=0), axis=2) / times[1]
    assert 0.19 < speeds.max() < 0.2002

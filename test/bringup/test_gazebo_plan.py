"""What a run in Gazebo decides before Gazebo starts."""

from xml.etree import ElementTree

import pytest
from support.scenarios import inline_cli, shipped

from robustcoord_ros.bringup.gazebo import in_gazebo
from robustcoord_ros.bringup.options import GazeboOptions, RunOptions, read_gazebo
from robustcoord_ros.bringup.plan import make_plan
from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.simulators.gazebo.installation import VARIABLE, Gazebo
from robustcoord_ros.nodes.simulators.gazebo.pacing import PATIENCE, Pacing
from robustcoord_ros.reading import load_scenario, scenario_from_dict
from robustcoord_ros.reading.syntax.field import Field


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("five_agents", {}, r"agents\[1\]: Gazebo simulates only mobile robots"),
        ("drones", {}, "has no drones; use `simulated: rotorpy`"),
        ("two_rooms", {"lockstep": True}, "lockstep keeps its own time"),
        ("two_rooms", {"agents": "1,2"}, "leave out `agents`"),
        ("two_rooms", {"start_from": "here"}, "starts at its `pose`"),
        ("two_rooms", {"gazebo": GazeboOptions(window=True)}, "a window needs a display"),
        ("two_rooms", {}, "`gz` is not on PATH; install it with `micromamba create"),
    ],
)
def test_a_refusal_leaves_no_folder(name, options, words, tmp_path, monkeypatch):
    for variable in (VARIABLE, "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    chosen = RunOptions(**{"out": tmp_path / "out", "gazebo": GazeboOptions()} | options)
    with pytest.raises(InputError, match=words):
        make_plan(load_scenario(name), chosen)
    assert not chosen.out.exists()


def test_a_variable_that_names_no_gazebo_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(InputError, match=f"{VARIABLE}: {tmp_path} has no bin/gz"):
        make_plan(load_scenario("two_rooms"), RunOptions(tmp_path / "out", gazebo=GazeboOptions()))


@pytest.mark.parametrize("speed", ["0", "11", "fast"])
def test_a_bad_speed_is_refused(speed):
    with pytest.raises(InputError, match="--gazebo-speed: expected"):
        read_gazebo(False, False, False, Field(speed, "--gazebo-speed"))


def test_no_command_goes_to_a_real_robots_topic():
    data = shipped("two_rooms")
    real = {"simulated": False, "cmd_vel": "/tb1/cmd_vel", "mocap": "/tf", "body": "tb1"}
    data["agents"]["alice"]["robot"] |= real
    options = RunOptions(gazebo=GazeboOptions(odometry=True))
    scenario, options = in_gazebo(scenario_from_dict(data), options)
    alice, bob, *_ = (agent.robot for agent in scenario_from_dict(scenario.to_dict()).agents)
    assert (alice.cmd_vel, alice.pose_topic) == ("gazebo/cmd_vel", "ground_truth")
    assert (bob.cmd_vel, bob.pose_topic) == ("gazebo/cmd_vel", "gazebo/odom")
    assert options.use_sim_time


def test_each_run_has_its_own_partition_on_loopback(tmp_path, monkeypatch):
    for variable in ("GZ_IP", "GZ_RELAY", "GZ_PARTITION"):
        monkeypatch.setenv(variable, "lab")
    first, second = (Gazebo(tmp_path).environment() for _ in range(2))
    assert first["GZ_IP"] == "127.0.0.1" and "GZ_RELAY" not in first
    assert len({"lab", first["GZ_PARTITION"], second["GZ_PARTITION"]}) == 3


def test_the_world_names_nothing_to_fetch():
    world = ElementTree.fromstring(inline_cli("world", "two_rooms").stdout)
    assert not {"uri", "include", "mesh"} & {element.tag for element in world.iter()}
    poses = {model.get("name"): model.findtext("pose") for model in world.iter("model")}
    assert poses["agent_2"] == "-1.5 -1.8 0 0 0 1"
    assert {"obstacle_1", "obstacle_2", "walls"} < set(poses)


def test_time_waits_for_a_late_stream_but_not_for_ever():
    pacing = Pacing()
    pacing.hear("commands", 1.0, 0.05)
    assert pacing.allows(1.025, real=0)
    assert not pacing.allows(1.05, real=1)
    pacing.hear("commands", 1.05, 0.05)
    assert pacing.allows(1.05, real=2)
    assert not pacing.allows(1.1, real=10)
    assert not pacing.allows(1.1, real=10 + PATIENCE - 0.1)
    assert pacing.allows(1.1, real=10 + PATIENCE)
    assert pacing.allows(5, real=10 + PATIENCE)

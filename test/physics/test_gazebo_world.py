"""The world and the bridge's settings, in real Gazebo but without ROS."""

import json
import math
import subprocess

import numpy as np
import pytest
from PIL import Image
from support.gazebo import drive, require_gazebo
from support.scenarios import inline_cli, write_scenario

from robustcoord_ros.nodes.simulators.gazebo.installation import BINDINGS
from robustcoord_ros.nodes.simulators.gazebo.names import contact_between
from robustcoord_ros.reading import load_scenario
from robustcoord_ros.robots.physics.contacts import Contact

pytestmark = pytest.mark.slow
NOSE = 0.036  # metres by which a Burger's body reaches ahead of its axle


def robot(x, y, heading, **keys):
    limits = {"max_speed": 0.2, "max_turn_rate": 1, "radius": 0.1}
    return {"goal": [x, y], "robot": {"pose": [x, y, heading], **limits, **keys}}


def test_every_kind_of_solid_stops_a_robot_and_is_named(tmp_path):
    cells = np.full((80, 80), 254, np.uint8)  # from (−4, −4) to (4, 4)
    cells[55:65, 35:45] = 0  # a block from (−0.5, −2.5) to (0.5, −1.5)
    Image.fromarray(cells).save(tmp_path / "map.pgm")
    settings = {"image": "map.pgm", "resolution": 0.1, "origin": [-4, -4, 0], "negate": 0}
    write_scenario(tmp_path, settings | {"occupied_thresh": 0.65, "free_thresh": 0.25}, "map")
    data = {
        "period": 0.05,
        "map": "map.yaml",
        "arena": {"low": [-3, -3], "high": [3, 3]},
        "obstacles": [{"low": [1.5, 1.5], "high": [2, 2.5]}, {"center": [-2, 2], "radius": 0.2}],
        "agents": [
            robot(-0.3, 0, 0),
            robot(0.3, 0, math.pi),
            robot(1.2, 2, 0),
            robot(-1.4, 2, math.pi, radius=0.25),
            robot(2, -2.7, 0, drive="holonomic"),
            robot(-0.8, -2, 0),
            robot(-2, 0, 0),
        ],
    }
    ahead = [0.2, 0, 0]
    velocities = [ahead, ahead, ahead, ahead, [0, -0.2, 0], ahead, [0.1, 0, 0.5]]
    ticks = drive(load_scenario(write_scenario(tmp_path, data)), tmp_path, velocities, 2)
    assert ticks[-1]["time"] == 2 * 10**9
    assert {contact_between(*pair) for tick in ticks for pair in tick["contacts"]} == {
        Contact(0, "robot", 1),
        Contact(2, "obstacle", 0),
        Contact(3, "obstacle", 1),
        Contact(4, "wall", 0),
        Contact(5, "wall", 0),
    }
    expected = [
        [-NOSE, 0],
        [NOSE, 0],
        [1.5 - NOSE, 2],
        [-1.8 + 2.5 * NOSE, 2],
        [2, -2.9],
        [-0.5 - NOSE, -2],
        [-2 + 0.2 * math.sin(1), 0.2 * (1 - math.cos(1))],
    ]
    assert np.array(ticks[-1]["poses"])[:, 1:3] == pytest.approx(np.array(expected), abs=0.006)
    assert ticks[-1]["odometry"][0][1] == pytest.approx(0.4, abs=0.01)  # its wheels have slipped


# Starts a world, and prints the ways in which it serves each entry's topic with that entry's type.
DIRECTIONS = f"""
import importlib, json, os, runpy, sys
bindings = runpy.run_path({str(BINDINGS)!r})
fixture = importlib.import_module(bindings["module_name"]("sim")).TestFixture(sys.argv[1])
fixture.finalize()
fixture.server().run(True, 2, False)
node = importlib.import_module(bindings["module_name"]("transport")).Node()
for entry in json.loads(sys.argv[2]):
    topic, kind = entry["gz_topic_name"], entry["gz_type_name"]
    if [each.msg_type_name for each in node.topic_info(topic)[0]] == [kind]:
        print("GZ_TO_ROS", flush=True)
    elif node.advertise(topic, bindings["message_class"](kind.split(".")[-1])).has_connections():
        print("ROS_TO_GZ", flush=True)
os._exit(0)
"""


@pytest.mark.ros
@pytest.mark.any_load
def test_the_written_world_has_each_topic_that_ros_gz_is_told_to_bridge(tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from robustcoord_ros.nodes.simulators.gazebo.ros_gz_link import bridge_entries

    gazebo = require_gazebo()
    data = {"period": 0.05, "agents": [robot(0, 0, 0), robot(1, 0, 0, drive="holonomic")]}
    world = tmp_path / "world.sdf"
    world.write_text(inline_cli("world", write_scenario(tmp_path, data)).stdout)
    entries = bridge_entries("/lab", 2)
    command = [gazebo.python, "-c", DIRECTIONS, world, json.dumps(entries)]
    served = subprocess.check_output(command, env=gazebo.environment(), text=True, timeout=300)
    assert served.split() == [entry["direction"] for entry in entries]
    in_ros = {entry["gz_topic_name"]: entry["ros_topic_name"] for entry in entries}
    assert len(in_ros) == 9 and in_ros["/model/agent_2/pose"] == "/lab/agent_2/ground_truth"

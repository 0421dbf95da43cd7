"""The recipes of docs/guide/poses.md, run against stand-ins and judged by true positions."""

import contextlib
import json
import math
import re
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.domains import domain_environment
from support.fleet import Fleet, Program, private_domain, read_bag, wait_until
from support.scenarios import cli, write_scenario

PAGE = Path(__file__).parents[2] / "docs" / "guide" / "poses.md"
RECIPES = dict(
    zip(
        ("vrpn", "tracking", "amcl", "slam"),
        re.findall(r"(?ms)^```yaml\n(.*?)^```", PAGE.read_text()),
        strict=True,
    )
)
WAY = 2.0  # metres, over which the odometry drifts by 0.2 m
FAR = 8.0  # a declared error lowers the gain, so that only a far goal is driven to at full speed
LOOK_AHEAD = 0.2


class Lab(Program):
    """Each robot drives `WAY` along x."""

    def __init__(self, folder, *kinds):
        self.entries = {kind: yaml.safe_load(RECIPES[kind]) for kind in kinds}
        self._path = folder / "lab.json"
        self.set()
        script = Path(__file__).parents[1] / "support" / "located_robots.py"
        super().__init__([sys.executable, script, self._path], private_domain())

    def _robot(self, kind):
        return self.entries[kind]["robot"]["cmd_vel"].split("/")[1]

    def set(self, **faults):
        settings = {
            self._robot(kind): {"by": kind, "pose": entry["robot"]["pose"], **faults}
            for kind, entry in self.entries.items()
        }
        draft = self._path.with_suffix(".new")
        draft.write_text(json.dumps(settings))
        draft.replace(self._path)

    def goal(self, kind):
        return [WAY, self.entries[kind]["robot"]["pose"][1]]

    def now(self, kind):
        lines = wait_until(lambda: self.stdout.split("\n")[:-1], "the stand-ins")
        return json.loads(lines[-1])[self._robot(kind)]

    def stands(self, kind):
        return not any(self.now(kind)[3:5])

    def arrived(self, kind, within):
        x, y, heading, speed, *_ = self.now(kind)
        point = x + LOOK_AHEAD * math.cos(heading), y + LOOK_AHEAD * math.sin(heading)
        return math.dist(point, self.goal(kind)) < within and abs(speed) < 0.02

    def largest_error(self, kind, poses, until):
        """Of the positions that the adapter believed, on either axis."""
        lines = [json.loads(line) for line in self.stdout.split("\n")[:-1]]
        truth = np.array([[line["time"], *line[self._robot(kind)][:2]] for line in lines])
        believed = np.array(
            [
                [m.header.stamp.sec + m.header.stamp.nanosec / 1e9, at.x, at.y]
                for m in poses
                for at in [m.pose.position]
            ]
        )
        times, *axes = believed[believed[:, 0] < until].T
        assert axes[0].max() > 0.8 * WAY
        return abs(np.subtract(axes, [np.interp(times, truth[:, 0], a) for a in truth.T[1:]])).max()

    def resume(self):
        assert cli("resume", "--timeout", 30, env=domain_environment(self.domain)).returncode == 0


@contextlib.contextmanager
def running(folder, *kinds, far=None, **first):
    with Lab(folder, *kinds) as lab:
        lab.entries[kinds[0]]["robot"] |= first
        agents = [
            entry | {"objective": {"type": "quadratic"}, "offset": lab.goal(kind)}
            for kind, entry in lab.entries.items()
        ]
        if far:
            agents[kinds.index(far)]["offset"][0] = FAR
        data = {"graph": "path", "period": 0.05, "design": {"delay": 0.2}, "agents": agents}
        lab.now(kinds[0])
        arguments = (write_scenario(folder, data), folder / "out", "--agents-per-process", "2")
        with Fleet(*arguments, domain=lab.domain) as fleet:
            yield lab, fleet


def says(fleet, words):
    wait_until(lambda: words in fleet.stderr, f"the fleet to say '{words}'")


def test_vrpn_with_y_up_and_a_marker_beside_amcl_that_is_wrong_for_a_while(tmp_path):
    with running(tmp_path, "vrpn", "amcl", far="amcl") as (lab, fleet):
        wait_until(lambda: lab.now("amcl")[0] > WAY, "the way")
        assert "corrected the pose" not in fleet.stderr
        sound_until = time.time()
        lab.set(off=0.3)
        says(fleet, "over twice `sensor.noise`")
        wait_until(lambda: lab.stands("amcl"), "the hold")
        *held, estimates = lab.now("amcl")
        lab.set()
        wait_until(lambda: lab.now("amcl")[-1] > estimates, "the right pose")
        assert lab.now("amcl")[:-1] == held
        lab.resume()
        wait_until(lambda: not lab.stands("amcl") and lab.arrived("vrpn", 0.03), "both")
        result = fleet.end()
        bag = read_bag(tmp_path / "out" / "bag")
        assert lab.largest_error("amcl", bag["/agent_2/pose"], sound_until) < 0.06
    assert result["verdict"] != "inside_bound" and not result["by_odometry"]
    assert "For agent 2 the judgement is by the poses from a localiser" in result["reason"]
    assert all(bag[topic] for topic in ("/vrpn_mocap/r1/pose", "/r3/odom", "/r3/amcl_pose"))


@pytest.mark.needs_messages("tf2_msgs")
def test_two_robots_share_tf_and_a_localiser_dies_for_a_while(tmp_path):
    with running(tmp_path, "tracking", "slam") as (lab, fleet):
        wait_until(lambda: lab.now("slam")[0] > 0.1, "the start")
        lab.set(dead=True)
        says(fleet, "map -> r4/odom has stopped coming on /tf")
        wait_until(lambda: lab.stands("slam"), "the hold")
        assert lab.now("slam")[0] < WAY - 0.7
        lab.set()
        wait_until(lambda: lab.arrived("tracking", 0.02) and lab.arrived("slam", 0.08), "both")
        truth = lab.now("tracking")
        result = fleet.end()
    assert "a localiser's estimate is not the true pose" in result["reason"]
    bag = read_bag(tmp_path / "out" / "bag")
    assert bag["/tf_static"]
    links = {link.child_frame_id: link for message in bag["/tf"] for link in message.transforms}
    assert {"r2", "r4/odom", "robustcoord/agent_1", "robustcoord/agent_2"} < set(links)
    ours = links["robustcoord/agent_1"]
    at = ours.transform.translation
    assert ours.header.frame_id == "map" and math.dist((at.x, at.y), truth[:2]) < 0.05


@pytest.mark.needs_messages("motion_capture_tracking_interfaces", "tf2_msgs")
def test_a_list_of_named_bodies_beside_a_healthy_amcl(tmp_path):
    with running(tmp_path, "tracking", "amcl", mocap="/poses") as (lab, fleet):
        wait_until(lambda: lab.arrived("tracking", 0.02) and lab.arrived("amcl", 0.08), "both")
        result = fleet.end()
    assert not result["broken_assumptions"]

"""`robustcoord run --gazebo`. Gazebo waits for the fleet, so load does not matter."""

import json
import math
import re
import subprocess

import numpy as np
import pytest
from support.fleet import Fleet, read_bag
from support.gazebo import require_gazebo
from support.hosts import Hosts
from support.scenarios import write_scenario
from support.waiting import wait_until

pytestmark = pytest.mark.any_load
GOALS = [(2.5, -1.5, 0), (1.5, 1.8, 0), (-2.5, -1, math.pi), (-1.3, 1.9, math.pi)]


def planar(pose):
    turn = pose.orientation
    return pose.position.x, pose.position.y, 2 * math.atan2(turn.z, turn.w)


def contacts(bag):
    return [event.detail for event in bag["/events"] if event.kind == "contact"]


def test_the_door_swap(tmp_path):
    require_gazebo()
    with Fleet("two_rooms", tmp_path / "out", "--gazebo-speed", "10", "--duration", "70") as fleet:
        assert fleet.wait(600) == 0
        result = fleet.result()
    assert (result["verdict"], result["by_odometry"]) == ("inside_bound", [])
    assert result["min_distance"] > 0.2 and result["min_clearance"] > 0
    bag = read_bag(tmp_path / "out" / "bag")
    assert contacts(bag) == []
    for agent, goal in enumerate(GOALS, 1):
        *centre, heading = planar(bag[f"/agent_{agent}/ground_truth"][-1].pose)
        assert math.dist(centre, goal[:2]) < 0.03
        assert abs(math.remainder(heading - goal[2], math.tau)) < math.radians(5)


def test_robots_that_arrive_only_by_their_odometry_fail_and_nothing_leaves_the_host(tmp_path):
    """With no radius they meet head on, and their wheels slip. Ctrl-C ends the run."""
    require_gazebo()
    limits = {"max_speed": 0.4, "max_turn_rate": 2, "look_ahead": 0.1}
    agents = [
        {
            "objective": {"type": "quadratic", "center": [0, 0]},
            "offset": [-x, 0],
            "robot": {"pose": [x, 0, heading], **limits},
        }
        for x, heading in ((-0.25, 0), (0.25, math.pi))
    ]
    scenario = write_scenario(tmp_path, {"period": 0.05, "graph": "path", "agents": agents})
    flags = ("--gazebo-odometry", "--gazebo-speed", "10")
    with Hosts(1) as hosts:
        nft = [*hosts.on(0), "nft"]
        chain = "type filter hook postrouting priority 0; oifname eth0 counter;"
        subprocess.run([*nft, f"table ip sent {{ chain out {{ {chain} }}; }}"], check=True)
        with Fleet(scenario, tmp_path / "out", *flags, prefix=hosts.on(0)) as fleet:
            wait_until(lambda: re.search(r"\b\d\d\.\d s ", fleet.stderr), "ten seconds", 300)
            result = fleet.end()
            assert fleet.wait() == 1
        assert "counter packets 0 " in subprocess.check_output([*nft, "list ruleset"], text=True)
    bag = read_bag(tmp_path / "out" / "bag")
    assert contacts(bag)[0] == "agents 1 and 2"
    assert "agents 1 and 2 touched" in result["reason"].lower(), json.dumps(result)[:2000]
    believed = np.array(planar(bag["/agent_1/pose"][-1].pose))
    assert believed[:2] == pytest.approx([0.15, 0], abs=0.02)
    assert planar(bag["/agent_1/ground_truth"][-1].pose)[0] < 0
    assert result["steady_error"] > 0.15 and result["by_odometry"] == []

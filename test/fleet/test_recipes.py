"""The manual's scenario for each driver, against that driver's stand-in, by the true positions."""

import contextlib
import itertools
import json
import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.domains import domain_environment
from support.fleet import Fleet, Program, private_domain, read_bag, wait_until
from support.scenarios import cli, write_scenario

MANUAL = (Path(__file__).parents[2] / "docs" / "guide" / "drivers.md").read_text()
STAND_INS = Path(__file__).parents[1] / "support" / "upstream_drivers.py"


def recipe(heading):
    return yaml.safe_load(re.search(rf"(?ms)^## {heading}$.*?^```yaml\n(.*?)^```", MANUAL)[1])


class Room(Program):
    """The scenario's robots, with the stand-ins' settings for each in turn."""

    def __init__(self, folder, data, *settings):
        self._path = folder / "drivers.json"
        self.agents = {agent["robot"]["cmd_vel"].split("/")[1]: agent for agent in data["agents"]}
        self._settings = {
            name: own | {"pose": agent["robot"]["pose"]}
            for (name, agent), own in zip(self.agents.items(), settings, strict=True)
        }
        self.set()
        super().__init__([sys.executable, STAND_INS, self._path], private_domain())

    def set(self, **changes):
        draft = self._path.with_suffix(".new")
        draft.write_text(json.dumps({name: own | changes for name, own in self._settings.items()}))
        draft.replace(self._path)

    def all(self, key):
        lines = wait_until(lambda: self.stdout.split("\n")[:-1], "the drivers")
        return [state[key] for state in json.loads(lines[-1]).values()]

    def error(self):
        """The farthest steered point's distance from its goal. All costs have one centre."""
        errors = []
        states = zip(self.agents.values(), self.all("centre"), self.all("heading"), strict=True)
        for agent, centre, heading in states:
            goal = np.add(agent["objective"]["center"], agent["offset"])
            ahead = np.array([math.cos(heading), math.sin(heading), 0])
            point = centre + agent["robot"].get("look_ahead", 0) * ahead
            errors.append(math.dist(point[: len(goal)], goal))
        return max(errors)

    def least_gap(self):
        radii = {name: agent["robot"]["radius"] for name, agent in self.agents.items()}
        return min(
            math.dist(states[a]["centre"], states[b]["centre"]) - radii[a] - radii[b]
            for states in map(json.loads, self.stdout.split("\n")[:-1])
            for a, b in itertools.combinations(radii, 2)
        )

    @contextlib.contextmanager
    def fleet(self, folder, data):
        grouped = ("--agents-per-process", str(len(self.agents)))
        scenario = write_scenario(folder, data)
        with Fleet(scenario, folder / "out", *grouped, domain=self.domain) as fleet:
            yield fleet

    def arrive_and_stop(self):
        wait_until(lambda: self.error() < 0.1, "all to arrive", 60)
        stopped = cli("stop", "--timeout", 30, env=domain_environment(self.domain))
        assert stopped.returncode == 0, stopped.stderr
        assert not np.any(self.all("command"))
        assert self.error() < 0.2 and self.least_gap() > 0


def test_turtlebot4s_and_diff_drive_controllers_whose_clocks_are_off(tmp_path):
    """Both recipes share a fleet. The first TurtleBot4 has its goal behind it."""
    data = recipe("A TurtleBot4")
    other = recipe("A ros2_control diff_drive_controller")
    assert data | {"agents": []} == other | {"agents": []}
    data["agents"] += other["agents"]
    settings = [{"kind": "Create3"}] * 2
    settings += [{"kind": "DiffDriveController", "clock": clock} for clock in (0.6, -3600)]
    with Room(tmp_path, data, *settings) as room, room.fleet(tmp_path, data):
        room.arrive_and_stop()
        assert room.all("refused") == [0] * 4


def test_mavros_drones_stay_in_offboard_mode_from_before_the_start_until_after_a_stop(tmp_path):
    """Neither drone's east is the fleet's x axis, or its own."""
    data = recipe("A drone with MAVROS")
    settings = [{"kind": "Mavros", "stream": True, "north": north} for north in (1.0, -2.0)]
    with Room(tmp_path, data, *settings) as room, room.fleet(tmp_path, data) as fleet:
        wait_until(lambda: room.all("mode") == ["offboard"] * 2, "offboard mode")
        for name in room.agents:
            wait_until(lambda name=name: f"from /_ros2cli_{name}" in fleet.stderr, "the hold")
        room.set(stream=False)
        room.arrive_and_stop()
        assert room.all("mode") == ["offboard"] * 2


@pytest.mark.needs_messages("crazyflie_interfaces")
def test_crazyflies_arrive_and_their_commands_are_recorded(tmp_path):
    data = recipe("A Crazyflie with Crazyswarm2")
    settings = [{"kind": "Crazyflie"}] * 2
    with Room(tmp_path, data, *settings) as room, room.fleet(tmp_path, data) as fleet:
        room.arrive_and_stop()
        wait_until(lambda: "cuts its motors" in fleet.stderr, "the warning")
        result = fleet.end()
    assert {each["assumption"] for each in result["broken_assumptions"]} <= {"running"}  # the stop
    commands = read_bag(tmp_path / "out" / "bag")["/cf1/cmd_velocity_world"]
    assert min(message.vel.x for message in commands) < -0.1

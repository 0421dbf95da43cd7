"""Robots whose drivers run in another process and have faults. Each is judged by its true pose."""

import contextlib
import json
import math
import sys
from pathlib import Path

import pytest
from support import robots
from support.domains import domain_environment
from support.fleet import Fleet, Program, Watcher, private_domain, wait_until
from support.freezing import freeze
from support.scenarios import cli, write_scenario

from robustcoord_ros import api

POSES = {"r1": [1.5, 0.5, 2.5], "r2": [-1.5, -0.5, 0]}
GOALS = {"r1": (0.3, 0), "r2": (-0.3, 0)}
LOOK_AHEAD = 0.3


def two_robots(folder, **first):
    def agent(name, side, extra):
        robot = {
            "pose": POSES[name],
            "look_ahead": LOOK_AHEAD,
            "max_speed": 1,
            "max_turn_rate": 3.5,
        }
        robot |= {"odom": f"/{name}/odom", "cmd_vel": f"/{name}/cmd_vel", **extra}
        objective = {"type": "quadratic", "center": [0.5 * side, 0]}
        return {"objective": objective, "offset": list(GOALS[name]), "robot": robot}

    data = {
        "method": "paper",
        "plant": {"A": [[0, 0], [0, 0]], "B0": [[1, 0], [0, 1]], "sector": [0.9, 1.1]},
        "actuator": {"type": "disturbed", "amplitude": 0.02, "base": {"type": "unknown"}},
        "graph": "path",
        "period": 0.05,
        "safety": {"command_timeout": 0.5},
        "agents": [agent("r1", 1, {}), agent("r2", -1, {})],
    }
    path = write_scenario(folder, data, certified=True)
    data["agents"][0] = agent("r1", 1, first)
    return write_scenario(folder, data | {"certificate": path.with_suffix(".json").name})


class Drivers(Program):
    def __init__(self, folder, **settings):
        self._path = folder / "drivers.json"
        self.set(**settings)
        script = Path(__file__).parents[1] / "support" / "robot_driver.py"
        super().__init__([sys.executable, script, self._path], private_domain())

    def set(self, **settings):
        draft = self._path.with_suffix(".new")
        draft.write_text(json.dumps({"poses": POSES, **settings}))
        draft.replace(self._path)

    def now(self):
        lines = wait_until(lambda: self.stdout.split("\n")[:-1], "the drivers")
        return json.loads(lines[-1])

    def error(self):
        """The farther look-ahead point's distance from its goal."""
        now = self.now()
        return max(
            math.dist((x + LOOK_AHEAD * math.cos(yaw), y + LOOK_AHEAD * math.sin(yaw)), goal)
            for name, goal in GOALS.items()
            for x, y, yaw, *_ in [now[name]]
        )

    def moving(self, name):
        return any(self.now()[name][3:])


@contextlib.contextmanager
def running(folder, *arguments, robot=None, **settings):
    scenario, arguments = (
        two_robots(folder, **robot or {}),
        (*arguments, "--agents-per-process", "2"),
    )
    with (
        Drivers(folder, **settings) as drivers,
        Fleet(scenario, folder / "out", *arguments, domain=drivers.domain) as fleet,
    ):
        yield drivers, fleet


def says(fleet, *words):
    def line():
        progress = (line for line in fleet.stderr.splitlines() if not line.startswith("["))
        return any(all(word in line for word in words) for line in progress)

    wait_until(line, f"progress to say {words}")


def broken(result):
    return {breach["assumption"] for breach in result["broken_assumptions"]}


def test_a_stamped_driver_a_useless_twist_and_odometry_that_is_zeroed_in_mid_run(tmp_path):
    first = {"takes": "TwistStamped", "twist": "odom"}
    with running(tmp_path, r1=first, r2={"twist": "zero", "zero_after": 0.7}) as (drivers, fleet):
        wait_until(lambda: drivers.error() < 0.1, "both robots to arrive")
        result = fleet.end()
    assert not broken(result) & {"sector", "saturation", "guard", "lost", "model"}
    notes = " ".join(result["warnings"])
    assert "/r1/odom has a sideways part" in notes and "/r2/odom is left at zero" in notes
    assert "odometry of agent 2 was reset" in notes and "odometry of agent 1" not in notes


@pytest.mark.any_load
def test_each_fault_that_prevents_the_start_is_named_and_moves_nothing(tmp_path):
    with running(tmp_path, robot={"stamped": False}, r1={"rate": 0}, r2={"rate": 0}) as both:
        drivers, fleet = both
        says(fleet, "no odometry on /r1/odom")
        for fault, words in (
            ({"quaternion": False}, ["/r1/odom", "orientation"]),
            ({"takes": None}, ["/r1/cmd_vel has no subscriber"]),
            ({"takes": "TwistStamped"}, ["takes TwistStamped, not Twist", "robot.stamped"]),
        ):
            drivers.set(r1=fault, r2={"rate": 0, "takes": None})
            says(fleet, *words)
        assert [drivers.now()[name][:3] for name in POSES] == list(POSES.values())

        # A driver that comes up late, with another type than the adapter had to guess.
        with Watcher(fleet.domain, []) as watcher:
            wait_until(lambda: watcher.node.count_publishers("/r2/cmd_vel"), "the guess")
        drivers.set(r1={"takes": None}, r2={"takes": "TwistStamped"})
        wait_until(lambda: drivers.now()["r2"][:3] != POSES["r2"], "the second robot to move")


def test_robots_that_keep_clear_through_a_growing_delay_a_second_run_and_a_dead_driver(tmp_path):
    def way(name, goal):
        keys = {"max_speed": 0.6, "max_turn_rate": 3.5, "look_ahead": LOOK_AHEAD, "radius": 0.1}
        topics = {"odom": f"/{name}/odom", "cmd_vel": f"/{name}/cmd_vel", "simulated": False}
        return POSES[name], goal, keys | topics

    def run(name, *arguments):
        arguments += ("--agents-per-process", "2")
        return Fleet(scenario, tmp_path / name, *arguments, domain=drivers.domain)

    def places():
        return [drivers.now()[name][:3] for name in POSES]

    def point(x, y, heading):
        return x + LOOK_AHEAD * math.cos(heading), y + LOOK_AHEAD * math.sin(heading)

    goal = (2.0, -0.5)  # of the second robot, beyond the first
    data = robots.journeys(way("r1", (-2, 1)), way("r2", goal), design={"delay": 0.15})
    scenario = write_scenario(tmp_path, data)
    with Drivers(tmp_path) as drivers:
        with run("first") as fleet:
            wait_until(lambda: math.dist(places()[1][:2], POSES["r2"][:2]) > 0.1, "the start")
            drivers.set(r1={"late": 1.3}, r2={"late": 1.3})
            for name in POSES:
                wait_until(lambda name=name: f"/{name}/odom arrive 1.3" in fleet.stderr, "the hold")
            left = places()
            assert not drivers.moving("r1") and not drivers.moving("r2")
        drivers.set()
        with run("second") as fleet:
            says(fleet, "put back", "--start-from here")
            assert places() == left
        with run("third", "--start-from", "here") as fleet:
            wait_until(lambda: drivers.moving("r1"), "the robots to go on")
            drivers.set(r1={"rate": 0})
            parked = cli("park", 1, "--timeout", 30, env=domain_environment(drivers.domain))
            assert parked.returncode == 0 and "parked near" in parked.stdout
            wait_until(lambda: math.dist(point(*places()[1]), goal) < 0.1, "the other to arrive")
        track = [json.loads(line) for line in drivers.stdout.split("\n")[:-1]]
    assert min(math.dist(now["r1"][:2], now["r2"][:2]) for now in track) > 0.2


def test_a_heading_that_turns_the_wrong_way_stops_the_fleet_in_the_first_turn(tmp_path):
    with running(tmp_path, "--duration", "20", r1={"heading": -1}) as (drivers, fleet):
        assert fleet.wait() == 1
        assert "/r1/odom turns against the commands" in fleet.result()["reason"]
        assert abs(drivers.now()["r1"][2] - POSES["r1"][2]) < math.pi / 4


def test_late_odometry_counts_as_delay(tmp_path):
    with (
        running(tmp_path, "--duration", "6", r1={"rate": 5, "late": 0.15}) as (_, fleet),
        Watcher(fleet.domain, []) as watcher,
    ):
        adapter = "/agent_1/robot_adapter"
        wait_until(lambda: watcher.diagnostics[adapter].get("delay_certified") == "false", "it")
        assert float(watcher.diagnostics[adapter]["odometry_age_ms"]) > 150
        result = fleet.result()
    assert result["verdict"] == "assumption_broken"
    assert "its odometry was too old" in result["reason"]
    assert not [
        b for b in result["broken_assumptions"] if b["assumption"] == "sector" and 1 in b["agents"]
    ]


def test_a_slow_simulator_without_use_sim_time_is_named_and_the_run_ends(tmp_path):
    with running(tmp_path, "--duration", "5", "--start-timeout", "8", pace=0.15) as (
        drivers,
        fleet,
    ):
        assert fleet.wait() == 1
        assert "set use_sim_time" in fleet.result()["reason"]
        assert [drivers.now()[name][:3] for name in POSES] == list(POSES.values())


def test_use_sim_time_with_a_slow_clock_a_lost_clock_and_a_dead_controller(tmp_path):
    with running(tmp_path, "--use-sim-time", pace=0.15, clock=False) as (drivers, fleet):
        says(fleet, "/clock is silent")
        drivers.set(pace=0.15)
        wait_until(lambda: drivers.moving("r1") and drivers.moving("r2"), "the start")
        start = drivers.now()["time"]
        wait_until(lambda: drivers.now()["time"] > start + 0.6, "twelve periods")
        assert "]: holding" not in fleet.stderr

        drivers.set(pace=0.15, clock=False)  # the robots would roll on
        wait_until(lambda: not drivers.moving("r1") and not drivers.moving("r2"), "zero twists")
        says(fleet, "/clock has stopped")
        drivers.set(pace=1)
        wait_until(lambda: drivers.moving("r1"), "the robot to go on")

        controllers = fleet.child("agent_controller_1_to_2")
        freeze(controllers)
        try:
            wait_until(lambda: not drivers.moving("r1"), "the adapter's watchdog")
        finally:
            controllers.resume()
        wait_until(lambda: drivers.error() < 0.4, "both robots to come near")
        # The run ends between these two times; the later one includes the writing of its report.
        before, result, after = drivers.now()["time"], fleet.end(), drivers.now()["time"]
    assert not broken(result) & {"saturation", "guard", "lost", "model"}
    assert 0.5 * (before - start) <= result["duration"] <= 1.5 * (after - start)
    assert api.analyze(tmp_path / "out").run.mode == "simulated time"

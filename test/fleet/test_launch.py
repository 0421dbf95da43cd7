"""The launch files and the other `ros2` commands, upstream's own."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import termios
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml
from support.fleet import (
    Launcher,
    Program,
    Watcher,
    domain_environment,
    private_domain,
    read_bag,
    wait_until,
)
from support.freezing import terminal
from support.robots import journeys
from support.scenarios import write_scenario

from robustcoord_ros import api

ROOT = Path(__file__).resolve().parents[2]

pytestmark = [
    pytest.mark.ros2_command,
    pytest.mark.skipif(not shutil.which("ros2"), reason="the `ros2` command is not on PATH"),
]


def launch(name, out, *arguments, domain=None, prefix=()):
    command = ["ros2", "launch", "robustcoord", f"{name}.launch.py", f"out:={out}", *arguments]
    return Launcher([*prefix, *command], domain or private_domain())


def ros2(program, *arguments):
    environment = domain_environment(program.domain)
    command = ["ros2", *map(str, arguments), "--no-daemon", "--spin-time", "3"]

    def attempt():
        done = subprocess.run(command, env=environment, text=True, timeout=90, capture_output=True)
        return "Node not found" not in done.stderr and done  # discovery may need longer

    done = wait_until(attempt, "ros2 to find the node")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_five_agents_with_echo_param_a_kill_and_ctrl_c(tmp_path):
    with launch("five_agents", tmp_path) as fleet, Watcher(fleet.domain, range(1, 6)) as watcher:
        watcher.converge([-0.5, 0.5], 2)
        assert "\nx:\n" in ros2(fleet, "topic", "echo", "--once", "/agent_2/state")
        assert "Double values are" in ros2(fleet, "param", "get", "/gain_certifier", "K")
        cost = "quadratic(weight=1.1, center=[1.5, 2.5])"
        assert "successful" in ros2(
            fleet, "param", "set", "/agent_1/agent_controller", "objective", cost
        )
        fleet.child("agent_controller_4").kill()
        wait_until(lambda: len(watcher.saw("started", 4)) == 2, "the restart")
        watcher.converge([0, 1], 0.05)
        fleet.children()
        os.killpg(fleet.process.pid, signal.SIGINT)  # as a terminal does
        assert fleet.wait() == 0
        assert "[ERROR] [agent_controller_1" not in fleet.stdout
    bag = read_bag(tmp_path / "bag")
    assert not any(bag[f"/agent_{i}/command"][-1].u.any() for i in range(1, 6))


def test_view_with_the_documented_changes_of_the_problem(tmp_path):
    lines = re.findall(r"^ros2 (.*)", (ROOT / "docs/guide/problems.md").read_text(), re.MULTILINE)
    demand, constraint, message = (shlex.split(line, comments=True) for line in lines)
    with (
        launch("fleet", tmp_path, "scenario:=dispatch14", "view:=true") as fleet,
        Watcher(fleet.domain, range(1, 6)) as watcher,
    ):
        address = r"live page: http://127\.0\.0\.1:(\d+)/#\S"
        port = int(wait_until(lambda: re.search(address, fleet.stdout), "the address")[1])
        for file in (ROOT / "robustcoord_ros/nodes/supervisor/page/static").iterdir():
            with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as link:
                link.request("GET", f"/{file.name}".removesuffix("index.html"))
                assert link.getresponse().read() == file.read_bytes()
        watcher.converge([[220.97], [38.03], [0], [0], [0]], 1, steps=5)
        assert "successful" in ros2(fleet, *demand)
        assert "successful" in ros2(fleet, *constraint)
        # `topic pub` uses no daemon, and has no flag to say so.
        environment = domain_environment(fleet.domain)
        subprocess.run(["ros2", *message], env=environment, timeout=90, check=True)
        wait_until(lambda: watcher.saw("constraint_changed", 2), "the message")
        # 340 MW: the first generator is at its new limit, and the others share the rest.
        watcher.converge([[200], [41.32], [32.89], [32.89], [32.89]], 1, steps=5)


def test_sigterm_leaves_no_orphan(tmp_path, three):
    with (
        launch("fleet", tmp_path / "out", f"scenario:={three}") as fleet,
        Watcher(fleet.domain, [1, 2, 3]) as watcher,
    ):
        watcher.converge([-0.75, 0.25], 2)
        fleet.children()
        fleet.process.terminate()
        wait_until(lambda: not fleet.children(), "every node to end", 30)
    assert not read_bag(tmp_path / "out" / "bag")["/agent_1/command"][-1].u.any()


def test_the_machines_hold_on_time_while_the_terminal_is_stopped(tmp_path, three):
    with terminal() as screen:
        on_screen = "sh", "-c", f'exec "$@" >{os.ttyname(screen)} 2>&1', "sh"
        arguments = f"scenario:={three}", "duration:=4", "agents_per_process:=3"
        with (
            launch("fleet", tmp_path / "out", *arguments, prefix=on_screen) as fleet,
            Watcher(fleet.domain, [1, 2, 3]) as watcher,
        ):
            wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
            termios.tcflow(screen, termios.TCOOFF)
            wait_until(lambda: watcher.saw("run_ended"), "the end")
            wait_until(lambda: not any(watcher.command[i].active for i in (1, 2, 3)), "the hold")
            termios.tcflow(screen, termios.TCOON)
            assert fleet.wait() == 0
    assert api.analyze(tmp_path / "out" / "bag").times[-1] == pytest.approx(4, abs=1)


def test_a_second_launch_needs_start_from(tmp_path):
    def places():
        now = json.loads(wait_until(lambda: drivers.stdout.split("\n")[:-1], "the drivers")[-1])
        return [now[name][:3] for name in poses]

    def again(name, *arguments):
        arguments = f"scenario:={scenario}", "agents_per_process:=2", *arguments
        return launch("fleet", tmp_path / name, *arguments, domain=drivers.domain)

    poses = {"r1": [0, 1, 0], "r2": [0, -1, 0]}
    keys = {"max_speed": 0.4, "max_turn_rate": 2, "simulated": False}
    ways = [
        (pose, (3, pose[1]), keys | {"odom": f"/{name}/odom", "cmd_vel": f"/{name}/cmd_vel"})
        for name, pose in poses.items()
    ]
    scenario = write_scenario(tmp_path, journeys(*ways, design={"delay": 0.15}))
    (tmp_path / "drivers.json").write_text(json.dumps({"poses": poses}))
    command = [sys.executable, ROOT / "test/support/robot_driver.py", tmp_path / "drivers.json"]
    with Program(command, private_domain()) as drivers:
        with again("first", "duration:=2") as fleet:
            fleet.wait()
        left = places()
        assert left[0][0] > 0.1
        with again("second") as fleet:
            wait_until(lambda: "start_from:=here" in fleet.stdout, "the question")
            assert places() == left
        with again("third", "start_from:=here"):
            wait_until(lambda: places()[0][0] > left[0][0] + 0.2, "the robots to go on")


def test_a_refusal_ends_the_launch(tmp_path):
    with launch("fleet", tmp_path, "scenario:=printed_gain") as fleet:
        assert fleet.wait() != 0
        assert "Theorem 1" in fleet.stdout


def test_a_launch_that_cannot_start_says_why_and_ends(tmp_path, three):
    arguments = (
        f"scenario:={three}",
        "use_sim_time:=true",
        "start_timeout:=2",
        "agents_per_process:=3",
    )
    with launch("fleet", tmp_path / "out", *arguments) as fleet:
        assert fleet.wait() != 0
        assert "within 2 s; waiting: use_sim_time is set, but /clock is silent" in fleet.stdout


def test_bad_argument(tmp_path):
    with launch("five_agents", tmp_path, "agents:=0") as fleet:
        assert fleet.wait() != 0
        assert "numbering starts at 1" in fleet.stdout + fleet.stderr


def test_lockstep_ends_by_itself(tmp_path, three):
    arguments = f"scenario:={three}", "lockstep:=true", "duration:=2", "agents_per_process:=2"
    with launch("fleet", tmp_path / "out", *arguments) as fleet:
        assert fleet.wait() == 0
    expected = api.simulate(api.load(three), duration=2).steady_error
    assert api.analyze(tmp_path / "out" / "bag").steady_error == pytest.approx(expected, abs=1e-9)


def test_the_motors_reach_their_bound(tmp_path):
    with launch("motors", tmp_path / "out", "duration:=8") as fleet:
        assert fleet.wait() == 0
    result = api.analyze(tmp_path / "out" / "bag")
    assert result.steady_error <= result.epsilon, result.reason


@pytest.mark.parametrize("name", ["five_agents_hil", "rendezvous"])
def test_shipped_fleet_converges_and_each_dump_loads_back(tmp_path, name):
    scenario = api.load(name)
    agents = range(1, len(scenario.agents) + 1)
    with launch(name, tmp_path / "out") as fleet, Watcher(fleet.domain, agents) as watcher:
        watcher.converge(scenario.optimum(), 0.1 if name == "five_agents_hil" else 3)
        nodes = {node.rpartition("/")[2]: node for node in list(watcher.diagnostics)}
        for kind, node in nodes.items():
            dump = tmp_path / f"{kind}.yaml"
            dump.write_text(ros2(fleet, "param", "dump", node))
            given = yaml.safe_load(dump.read_text())[node]["ros__parameters"]
            # Under a wildcard, since not every pairing of ros2cli and rclpy finds a named node.
            wild = tmp_path / "wild.yaml"
            wild.write_text(dump.read_text().replace(node, "/**", 1))
            loaded = ros2(fleet, "param", "load", node, wild).count("successful")
            # rclpy gives every node one read-only parameter, and the certifier's results are too.
            assert loaded == (4 if kind == "gain_certifier" else len(given) - 1)
    for kind in nodes.keys() - {"supervisor", "recorder"}:
        space = nodes[kind].rpartition("/")[0] or "/"
        arguments = "--ros-args", "--params-file", tmp_path / f"{kind}.yaml", "-r", f"__ns:={space}"
        prefix = subprocess.check_output(
            ["ros2", "pkg", "prefix", "robustcoord"], text=True
        ).strip()
        with (
            Program([f"{prefix}/lib/robustcoord/{kind}", *arguments], private_domain()) as alone,
            Watcher(alone.domain, []) as watcher,
        ):
            wait_until(partial(watcher.diagnostics.get, nodes[kind]), f"{kind} from its dump", 30)

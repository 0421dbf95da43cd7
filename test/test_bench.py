"""Each benchmark's short run prints figures. How large they are is not judged."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

BENCH = Path(__file__).parents[1] / "bench"
POSITIVE = r"[\d,.]*[1-9][\d,.]*(e[-+]\d+)?"

# Lines that each must print. "#" stands for a positive number, and "…" for anything.
OFFLINE = {
    "analysis": ["rosbags` pass | # | # | # | # |", "(verdict: inside_bound) | # | # | # | # |"],
    "certificates": ["| # | # | # | # | # | # | # |", "| gain: auto | 1 of 1 | # / # / # | #"],
    "identify": [
        "| a simulated oven | second order | # | # | # |",
        "| a geared motor | 1 of 1 | 1 |",
    ],
    "moving": [
        "| two motors | # | # | # | # |",
        "| 0.1 | # | # |",
        "| 5 | # | # |",
        "first side | # | # |",
    ],
    "physics": ["Burger speed #: gain #", "sinks at # m/s", "Crazyflies: # CPU s"],
    "optimiser": ["| ring of 50, ratio 100 | # / # | # ms |", "| 5, 1 | # in … | # in … | # in "],
    "planning": ["| a generated warehouse | 3 | 1 of 1 | # / # | # / # | # / # |"],
    "pid": ["| heater | # | # | # | # | # |"],
    "robots": ["| Robotarium | # s, # |", "| 1 of 1 | # / # | # mm |"],
    "routes": ["| door, one robot | routes | 1 of 1 | #, # | #, # | # mm | 1 |"],
    "simulator": ["| 20 | # s, # GB | # s, # GB | … | # ns | 1.00 |"],
    "solvers": ["| a random fleet, n = 1 | # | #, # |"],
    "tracking": ["| QUBE-Servo 2 | # | # | # | # | # | # |", "| all | 1 of 1 | # / # / # |"],
}
ON_ROS = {
    "bridge": ["| bare pyserial echo | # | # |", "that answers at once | # | # |"],
    "campaign": ["| no fault | 1 | … | # mm |"],
    "clock": ["| 1000 Hz | # | # | "],
    "controller": [
        "| agent_controller | # | 1.00",
        "| bare node, fastest executor | # | # (# to #)",
    ],
    "fleet_scale": ["| # | # s | # GB |", "| 20 Hz | …3 (# %)"],
    "fleet_timing": [
        "| loop jitter | # | # |",
        "| steady error | # (",
        "| supervisor | # | # | # |",
    ],
    "guards": ["| template | 2 s | 0 | # | 2 s | 0 | # |", "| template | 3 | # s |"],
    "robot_fleets": ["| `hexagon` | not in # s | # m (0.2) | 0 | # m | # m |"],
    "start_up": [
        "| five_agents | # (#) | # (#) | # (#) | # (#) |",
        "confirmed |\n| --- | --- | --- |\n| five_agents | # (#) | # (#) |",
    ],
}
# The others print a failure if the fleet misses its period.
ANY_LOAD = ("campaign", "clock", "controller", "start_up")


def case(name):
    alone = [] if name in ANY_LOAD else [pytest.mark.realtime]
    return pytest.param(name, marks=[pytest.mark.ros, *alone])


def test_every_benchmark_is_listed():
    assert {path.stem for path in BENCH.glob("[a-z]*.py")} == {*OFFLINE, *ON_ROS}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*OFFLINE, *map(case, ON_ROS)])
def test_a_short_run_prints_figures(name, tmp_path):
    if name in ON_ROS:
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    if name == "campaign" and subprocess.run(["unshare", "--net", "true"]).returncode:
        pytest.skip("needs the privilege to make network namespaces")
    command = [sys.executable, BENCH / f"{name}.py", "--short"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    for line in (OFFLINE | ON_ROS)[name]:
        pattern = re.escape(line).replace(r"\#", POSITIVE).replace("…", ".*")
        assert re.search(pattern, done.stdout), f"{line!r} is not in\n{done.stdout}"
    assert not re.search(r"\b(nan|inf)\b", done.stdout)

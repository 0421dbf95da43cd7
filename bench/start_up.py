"""The time from `robustcoord run` to the first non-zero input, with a stored certificate.

The start counts until every agent has commanded one. The end is from the run's last moment until
the command has written its report and exited. CPU time is that of the command and all its nodes.
A second table has the time from `robustcoord stop` until every agent holds, and until it returns.
"""

from __future__ import annotations

import compileall
import math
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from _fleet import fleet, quiet, scenarios, seconds, table
from _options import option_parser

import robustcoord_ros

AGENTS = 5


def five_motors() -> dict[str, Any]:
    """Each is an emulated board on a pseudo-terminal."""
    data = scenarios.shipped("motors")
    return data | {"agents": (2 * data["agents"])[:AGENTS]}


def five_robots() -> dict[str, Any]:
    """Ideal robots with a radius, which therefore avoid each other."""
    robot = {"max_speed": 0.2, "max_turn_rate": 1, "look_ahead": 0.1, "radius": 0.1}
    angles = [2 * math.pi * index / AGENTS for index in range(AGENTS)]
    agents = [
        {
            "objective": {"type": "quadratic", "center": [0.2 * index, 0]},
            "offset": [math.cos(angle), math.sin(angle)],
            "robot": robot | {"pose": [index - 2, -2, 0], "simulated": True},
        }
        for index, angle in enumerate(angles)
    ]
    return {"graph": {"type": "ring"}, "period": 0.05, "agents": agents}


FLEETS = {"five_agents": scenarios.shipped, "five motors": five_motors, "five robots": five_robots}


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(scenario: Path, out: Path) -> list[float]:
    """Seconds to the first agent's input, to the last agent's, to end, and of CPU time."""
    cpu_before = cpu_seconds_of_children()
    began = time.time()
    with fleet.Fleet(scenario, out, "--duration", "1") as run:
        run.wait()
        exited = time.time()
    bag = fleet.read_bag(out / "bag")
    moved = [
        next(seconds(command.stamp) for command in bag[f"/agent_{i}/command"] if command.u.any())
        for i in range(1, AGENTS + 1)
    ]
    ended = next(seconds(event.stamp) for event in bag["/events"] if event.kind == "run_ended")
    cpu = cpu_seconds_of_children() - cpu_before
    return [min(moved) - began, max(moved) - began, exited - ended, cpu]


def measure_stops(scenario: Path, out: Path, repeats: int) -> list[list[float]]:
    """For each stop, the seconds until the last controller holds, and until the command returns."""
    asked = []
    with fleet.Fleet(scenario, out) as run, fleet.Watcher(run.domain, []) as watcher:
        environment = fleet.domain_environment(run.domain)
        for count in range(1, repeats + 1):
            fleet.wait_until(
                lambda n=count: len(watcher.saw("started") + watcher.saw("resumed")) >= n * AGENTS,
                "every agent to move",
            )
            began = time.time()
            scenarios.cli("stop", env=environment).check_returncode()
            asked.append((began, time.time()))
            scenarios.cli("resume", env=environment).check_returncode()
        holds = [seconds(event.stamp) for event in watcher.saw("holding")]
    return [[max(t for t in holds if t < end) - began, end - began] for began, end in asked]


def summary(runs: list[list[float]]) -> list[str]:
    return [f"{np.median(each):.2f} ({max(each):.2f})" for each in np.transpose(runs)]


def main(folder: Path, names: list[str], repeats: int) -> None:
    # As pip does on installing. Without bytecode, every start would compile the package.
    compileall.compile_dir(Path(robustcoord_ros.__file__).parent, quiet=1)
    rows = []
    stop_rows = []
    for name in names:
        stem = name.replace(" ", "_")
        scenario = scenarios.write_scenario(folder, FLEETS[name](), stem, certified=True)
        with quiet():
            runs = [measure(scenario, folder / f"{stem}_{count}") for count in range(repeats)]
            stops = measure_stops(scenario, folder / f"{stem}_stops", 2 * repeats - 1)
        rows.append([name, *summary(runs)])
        stop_rows.append([name, *summary(stops)])
    header = ["seconds: median (most)", "first input", "all inputs", "ending", "CPU time"]
    table(header, rows)
    table(["seconds: median (most)", "all hold", "confirmed"], stop_rows)


if __name__ == "__main__":
    short = option_parser(__doc__).parse_args().short
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), ["five_agents"] if short else list(FLEETS), 1 if short else 5)

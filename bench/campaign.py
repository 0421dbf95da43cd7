"""Seeded runs of three robots that pass a pillar, under faults of drivers, processes and network.

Every fifth run has no fault, and the others have one to three. Each is judged by the robots' true
poses, in a network namespace of its own, so run this as root.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from _campaign_faults import NAMES, Fault
from _campaign_robots import TIMEOUT, Drive, Robots
from _fleet import fleet, quiet, scenarios, table
from _options import option_parser

ROBOTS = 3
RADIUS = 0.12
LOOK_AHEAD = 0.1
PILLAR = 0.08  # its radius; it stands near the middle
AT_REST = 0.005  # metres that a robot may move after a confirmed stop
ARRIVED = 0.002  # metres beyond the certified bound: the verdict's 1 mm for each robot
PASSES = ("inside_bound", "converged")
FINDINGS = ("contact", "motion after a confirmed stop", "false pass", "healthy run stopped")


def draw_fleet(draw: random.Random) -> tuple[dict[str, Any], list[Drive]]:
    """Each robot starts on a circle, facing inwards, and its goal is on the other side."""
    agents = []
    drives = []
    for index in range(ROBOTS):
        angle = math.tau * index / ROBOTS + draw.uniform(-0.3, 0.3)
        place = 0.7 * np.array([math.cos(angle), math.sin(angle)])
        pose = [*place.tolist(), angle + math.pi + draw.uniform(-0.5, 0.5)]
        source = draw.choice(["odom", "odom", "mocap"])
        topics = {source: f"/r{index + 1}/pose", "cmd_vel": f"/r{index + 1}/cmd_vel"}
        limits = {"max_speed": 0.3, "max_turn_rate": 2, "look_ahead": LOOK_AHEAD}
        robot = {"pose": pose, "radius": RADIUS, "timeout": TIMEOUT} | limits | topics
        cost = {"type": "quadratic", "center": [0, 0]}
        agents.append({"objective": cost, "offset": (-place).tolist(), "robot": robot})
        origin = draw.choice([np.zeros(3), np.array([draw.uniform(-50, 50) for _ in range(3)])])
        gain = draw.uniform(0.85, 1.05)
        odometry = origin if source == "odom" else None
        drives.append(Drive(np.array(pose), gain, draw.uniform(0.03, 0.1), odometry))
    pillar = {"center": [draw.uniform(-0.1, 0.1) for _ in range(2)], "radius": PILLAR}
    return {"graph": "ring", "period": 0.05, "obstacles": [pillar], "agents": agents}, drives


def trial(seed: int, folder: Path, duration: float) -> dict[str, Any]:
    draw = random.Random(seed)
    data, drives = draw_fleet(draw)
    names = draw.sample(NAMES, draw.randint(1, 3)) if seed % 5 else []
    scenario = scenarios.write_scenario(folder, data)
    robots = Robots(drives, 1)
    with fleet.Fleet(scenario, folder / "out", "--duration", str(duration), domain=1) as run:
        while run.process.poll() is None and not any(drive.twist.any() for drive in drives):
            time.sleep(0.05)
        faults = [Fault(run, robots, scenario, draw.random()) for _ in names]
        with ThreadPoolExecutor() as threads:
            list(threads.map(Fault.inject, faults, names))
        result = run.result()
        (folder / "log.txt").write_text(run.stderr)
    times, poses = (np.array(part) for part in zip(*robots.history.copy(), strict=True))
    np.savez(folder / "truth.npz", times=times, poses=poses)
    stops = [interval for fault in faults for interval in fault.stops]
    record = measure(times, poses, data, stops) | {
        "seed": seed,
        "faults": [f"{name} {each.note}".strip() for name, each in zip(names, faults, strict=True)],
        "status": run.process.returncode,
        "verdict": result["verdict"],
        "reason": result["reason"],
    }
    passed = record["status"] == 0 and result["verdict"] in PASSES
    found = (
        record["clearance"] <= 0,
        record["after_stop"] > AT_REST,
        passed and record["error"] > result["epsilon"] + ARRIVED,
        not names and record["status"] != 0,
    )
    return record | {"passed": passed, "findings": list(itertools.compress(FINDINGS, found))}


def measure(
    times: np.ndarray, poses: np.ndarray, data: dict[str, Any], stops: list[list[float]]
) -> dict[str, Any]:
    centres = poses[..., :2]
    pairs = itertools.combinations(range(ROBOTS), 2)
    nearest = min(np.linalg.norm(centres[:, i] - centres[:, j], axis=1).min() for i, j in pairs)
    to_pillar = np.linalg.norm(centres - data["obstacles"][0]["center"], axis=-1).min()
    goals = np.array([agent["offset"] for agent in data["agents"]])
    headings = poses[..., 2]
    points = centres + LOOK_AHEAD * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    stopped = [points[(times >= begin) & (times <= end)] for begin, end in stops]
    moved = [np.linalg.norm(each - each[0], axis=-1).max() for each in stopped if len(each)]
    return {
        "clearance": float(min(nearest - RADIUS, to_pillar - PILLAR) - RADIUS),
        "error": float(np.linalg.norm(points[-1] - goals)),
        "stops": len(stops),
        "after_stop": float(max(moved, default=0)),
    }


def isolated_trial(seed: int, folder: Path, duration: float) -> dict[str, Any]:
    own = folder.resolve() / str(seed)
    own.mkdir(parents=True)
    command = [sys.executable, __file__, "--trial", seed, "--keep", own, "--duration", duration]
    network = "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo"
    inside = ["unshare", "--net", "sh", "-c", f'{network} && exec "$@"', "sh"]
    settings = {"XDG_STATE_HOME": str(own / "state"), "TMPDIR": str(own)}
    done = subprocess.run(
        [*inside, *map(str, command)], env=os.environ | settings, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"seed {seed} could not be run:\n{done.stderr}")
    (own / "record.json").write_text(done.stdout)
    return dict(json.loads(done.stdout))


def trial_process(seed: int, folder: Path, duration: float) -> NoReturn:
    if socket.if_nameindex() != [(1, "lo")]:  # or the loss would hit this computer's traffic
        sys.exit("a trial needs a network namespace of its own; choose it with --seeds")
    # Discovery on localhost always adds shared memory, where the kernel can drop nothing.
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
    # The drivers' node is never destroyed: Fast DDS can deadlock in it as the fleet leaves.
    try:
        with quiet():
            record = trial(seed, folder, duration)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    print(json.dumps(record), flush=True)
    os._exit(0)


def report(records: list[dict[str, Any]]) -> None:
    rows = []
    for name, faulty in (("no fault", False), ("faults", True)):
        if own := [record for record in records if bool(record["faults"]) == faulty]:
            found = Counter(finding for record in own for finding in record["findings"])
            passed = sum(record["passed"] for record in own)
            stops = sum(record["stops"] for record in own)
            clearance = 1e3 * min(record["clearance"] for record in own)
            counts = [len(own), passed, stops, *(found[finding] for finding in FINDINGS)]
            rows.append([name, *map(str, counts), f"{clearance:.0f} mm"])
    table(["", "runs", "passed", "confirmed stops", *FINDINGS, "least clearance"], rows)
    for record in records:
        if record["findings"]:
            print(record)


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 100], metavar=("FROM", "TO"))
    parser.add_argument("--duration", type=float, default=20.0, help="seconds of each run")
    parser.add_argument("--jobs", type=int, default=4, help="runs at a time")
    parser.add_argument("--keep", type=Path, help="a new folder for each run's bag, log and truth")
    parser.add_argument("--trial", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.trial is not None:
        trial_process(options.trial, options.keep, options.duration)
    seeds = [0] if options.short else range(*options.seeds)
    duration = 1.0 if options.short else options.duration
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as threads:
        folder = options.keep or Path(scratch)
        report(list(threads.map(lambda seed: isolated_trial(seed, folder, duration), seeds)))


if __name__ == "__main__":
    main()

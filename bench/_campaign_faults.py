"""The faults of the campaign. Each is a method that runs in a thread of its own."""

from __future__ import annotations

import contextlib
import math
import random
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from _campaign_robots import Robots
from _fleet import fleet, scenarios
from geometry_msgs.msg import Twist

NAMES = (
    "growing_delay", "odometry_reset", "dropout", "deaf_driver", "other_publisher", "clock_step",
    "pose_jump", "wrong_unit", "kill", "freeze", "loss", "second_run", "stop",
)  # fmt: skip


class Fault:
    """`stops` gets the interval from each confirmed stop until its resume was asked for."""

    def __init__(self, run: Any, robots: Robots, scenario: Path, seed: float) -> None:
        self._run = run
        self._robots = robots
        self._scenario = scenario
        self._random = random.Random(seed)
        self._number = self._random.randint(1, len(robots.drives))
        self._drive = robots.drives[self._number - 1]
        self._seconds = self._random.uniform(0.3, 3)
        self.stops: list[list[float]] = []
        self.note = ""

    def inject(self, name: str) -> None:
        time.sleep(self._random.uniform(0, 4))
        with contextlib.suppress(psutil.Error):  # another fault may have ended the run
            getattr(self, name)()

    def growing_delay(self) -> None:
        for _ in range(30):
            self._drive.delay += 0.05
            time.sleep(0.1)
        time.sleep(self._seconds)
        self._drive.delay = self._random.choice([0.0, self._drive.delay])

    def odometry_reset(self) -> None:
        if self._drive.odometry is None:
            self.note = "(none, under motion capture)"
        else:
            self._drive.odometry[:] = 0

    def pose_jump(self) -> None:
        """For a time, or for good, the driver reports a body that is up to a metre away."""
        jump = self._random.uniform(0.3, 1) * np.exp(1j * self._random.uniform(0, math.tau))
        self._drive.shift[:] = jump.real, jump.imag, self._random.uniform(-3, 3)
        time.sleep(self._seconds)
        if self._random.random() < 0.7:
            self._drive.shift[:] = 0

    def wrong_unit(self) -> None:
        self._drive.scale = self._random.choice([(1e3, 1e3, 1), (1e2, 1e2, 1)])

    def dropout(self) -> None:
        self._drive.silent = True
        time.sleep(self._seconds)
        self._drive.silent = False

    def deaf_driver(self) -> None:
        self._drive.deaf = True
        time.sleep(self._seconds)
        self._drive.deaf = False

    def other_publisher(self) -> None:
        publisher = self._robots.node.create_publisher(Twist, f"/r{self._number}/cmd_vel", 1)
        for _ in range(round(self._seconds / 0.05)):
            publisher.publish(Twist())
            time.sleep(0.05)

    def clock_step(self) -> None:
        self._drive.clock_offset += self._random.choice([-1, 1]) * self._random.uniform(0.1, 0.9)

    def kill(self) -> None:
        self._process("gain_certifier").kill()

    def freeze(self) -> None:
        process = self._process("launcher")
        process.suspend()
        time.sleep(self._seconds)
        process.resume()

    def loss(self) -> None:
        rule = f"numgen random mod 100 < {self._random.randint(10, 50)} counter drop"
        chain = f"chain in {{ type filter hook input priority 0; {rule}; }}"
        subprocess.run(["nft", f"table ip faults {{ {chain}; }}"], check=True)
        time.sleep(2 * self._seconds)
        listed = subprocess.check_output(["nft", "list table ip faults"], text=True)
        self.note = f"of {listed.split('counter packets')[1].split()[0]} packets"
        subprocess.run(["nft", "delete table ip faults"], check=True)

    def second_run(self) -> None:
        out = self._scenario.with_name("second")
        arguments = "run", self._scenario, "--duration", 1, "--out", out
        self.note = f"status {self._command(*arguments)}"

    def stop(self) -> None:
        status = self._command("stop", "--timeout", 4)
        self.note = f"status {status}"
        interval = [time.monotonic(), float("inf")]
        if status == 0:
            self.stops.append(interval)
        if self._random.random() < 0.7:
            time.sleep(self._seconds)
            interval[1] = time.monotonic()
            self._command("resume", "--timeout", 4)

    def _command(self, *arguments: object) -> int:
        environment = fleet.domain_environment(self._run.domain)
        return int(scenarios.cli(*arguments, env=environment).returncode)

    def _process(self, other: str) -> psutil.Process:
        own = [f"robot_adapter_{self._number}", f"agent_controller_{self._number}"]
        self.note = label = self._random.choice([*own, *own, "supervisor", other])
        if label == "launcher":
            return psutil.Process(self._run.process.pid)
        for child in self._run.children():
            if any(word.endswith(f"/nodes/{label}.yaml") for word in child.cmdline()):
                return child
        raise psutil.NoSuchProcess(0)

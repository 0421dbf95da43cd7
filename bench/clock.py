"""What another process's /clock costs a fleet of three robots, and how exactly it keeps its period.

The CPU time is that of all the fleet's processes, without the clock's publisher.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
from _fleet import fleet, quiet, seconds, table
from _options import option_parser
from rosgraph_msgs.msg import Clock

from robustcoord_ros import share
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.reading import load_scenario

SCENARIO = share.CONFIG / "templates" / "robots.yaml"


class Simulator(fleet.OwnNode):
    """Publishes each tick, as Gazebo does. When it is late, its time is too."""

    def __init__(self, domain: int, rate: int) -> None:
        super().__init__("simulator", domain)
        self.time = 0
        self._tick = 10**9 // rate
        self._due = time.monotonic()
        self._publisher = self.node.create_publisher(Clock, "/clock", 10)
        self.start(self.node)

    def spin_once(self) -> None:
        now = time.monotonic()
        self._due = max(self._due + self._tick / 1e9, now)
        time.sleep(self._due - now)
        self.time += self._tick
        self._publisher.publish(Clock(clock=to_stamp(self.time)))


def cpu_seconds(run: fleet.Fleet) -> float:
    return sum(sum(child.cpu_times()[:2]) for child in run.children())


def measure(out: Path, rate: int, duration: float) -> list[str]:
    """With a `rate` of 0, the fleet keeps real time and the clock only measures it."""
    flags = ["--use-sim-time"] if rate else []
    with (
        quiet(),
        fleet.Fleet(SCENARIO, out, *flags) as run,
        Simulator(run.domain, rate or 100) as simulator,
    ):
        fleet.wait_until(lambda: "agents, error" in run.stderr, "the start")
        used = cpu_seconds(run)
        began = simulator.time
        fleet.wait_until(lambda: simulator.time > began + duration * 1e9, "the end", interval=0.1)
        cost = (cpu_seconds(run) - used) / ((simulator.time - began) / 1e9)
        processes = len(run.children())
        run.end()
    stamps = [seconds(each.stamp) for each in fleet.read_bag(out / "bag")["/agent_1/measurement"]]
    period = load_scenario(SCENARIO).period
    jitter = 1000 * abs(np.diff(stamps[-round(duration / period) :]) - period)
    name = f"{rate} Hz" if rate else "none"
    return [name, str(processes), f"{cost:.2f}", f"{np.percentile(jitter, 95):.1f} ms"]


if __name__ == "__main__":
    short = option_parser(__doc__).parse_args().short
    with tempfile.TemporaryDirectory() as folder:
        rates = [1000] if short else [0, 100, 1000]
        rows = [measure(Path(folder, str(rate)), rate, 1 if short else 10) for rate in rates]
    table(["/clock", "processes", "CPU s per simulated s", "error of the period, 95 %"], rows)

"""How many agents one machine runs on ROS: a hundred in lockstep, and the most in real time.

A fleet on a ring holds its rate when every controller takes at least 99 % of its steps over the
last ten seconds of a run, with the recorder on.
"""

from __future__ import annotations

import contextlib
import tempfile
import time
from pathlib import Path

import psutil
from _fleet import fleet, quiet, scenarios, seconds, table

SIZES = {100: (5, 10, 15, 20, 25, 30, 40, 60), 20: (40, 60, 80, 100, 120, 160, 240)}


def lockstep(folder: Path) -> list[str]:
    began, peak = time.monotonic(), 0
    with fleet.Fleet("hundred_agents", folder / "lockstep", "--lockstep") as run:
        while run.process.poll() is None:
            with contextlib.suppress(psutil.Error):
                processes = [psutil.Process(run.process.pid), *run.children()]
                peak = max(peak, sum(process.memory_info().rss for process in processes))
            time.sleep(0.5)
        error = run.result()["steady_error"]
    return [f"{error:.1e}", f"{time.monotonic() - began:.0f} s", f"{peak / 1e9:.2f} GB"]


def share_of_steps(folder: Path, count: int, rate: int) -> float:
    data = scenarios.shipped("hundred_agents", graph={"type": "ring"}, period=1 / rate)
    data["agents"]["count"] = count
    name = f"ring_{count}_{rate}"
    path = scenarios.write_scenario(folder, data, name, certified=True)
    with fleet.Fleet(path, folder / name, "--duration", "18") as run:
        run.wait()
    bag = fleet.read_bag(folder / name / "bag")
    end = next(seconds(event.stamp) for event in bag["/events"] if event.kind == "run_ended")
    taken = [
        sum(command.active and end - 10 <= seconds(command.stamp) < end for command in commands)
        for commands in (bag[f"/agent_{agent}/command"] for agent in range(1, count + 1))
    ]
    return min(taken) / (10 * rate)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        with quiet():
            row = lockstep(Path(scratch))
        table(["hundred_agents in lockstep: steady error", "whole command", "peak memory"], [row])
        rows = []
        for rate, sizes in SIZES.items():
            held, failed = "none tried", "none tried"
            for count in sizes:
                with quiet():
                    share = share_of_steps(Path(scratch), count, rate)
                text = f"{count} ({100 * share:.1f} %)"
                if share < 0.99:
                    failed = text
                    break
                held = text
            rows.append([f"{rate} Hz", held, failed])
        table(["real time", "most agents that held", "next size tried"], rows)

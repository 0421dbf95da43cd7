"""Start-up time, loop jitter, latency and memory of `robustcoord run five_agents`."""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from _fleet import fleet, quiet, scenarios, seconds, table
from rosbags.highlevel import AnyReader


def stamps(bag: Path) -> dict[str, dict[int, float]]:
    """For each measurement and command topic, the time of each step; active commands only."""
    found: dict[str, dict[int, float]] = {}
    with AnyReader([bag]) as reader:
        wanted = [c for c in reader.connections if c.topic.endswith(("measurement", "command"))]
        for connection, _, raw in reader.messages(wanted):
            message = reader.deserialize(raw, connection.msgtype)
            if getattr(message, "active", True):
                found.setdefault(connection.topic, {})[message.step] = seconds(message.stamp)
    return found


def first_command(times: dict[str, dict[int, float]]) -> float:
    return min(min(steps.values()) for topic, steps in times.items() if topic.endswith("command"))


def main(folder: Path, duration: float) -> None:
    stored = scenarios.write_scenario(folder, scenarios.shipped(), certified=True)
    with quiet():
        began_stored = time.time()
        with fleet.Fleet(stored, folder / "short", "--duration", "1") as run:
            run.wait()
        began, memory = time.time(), []
        with fleet.Fleet("five_agents", folder / "long", "--duration", str(duration)) as run:
            fleet.wait_until(lambda: "agents, error" in run.stderr, "the start")
            labels = ("agent_controller_1", "plant_sim_1", "supervisor")
            watched, moving = [run.child(label) for label in labels], time.monotonic()
            for share in (0.1, 0.5, 0.95):
                time.sleep(max(moving + share * (duration - 5) - time.monotonic(), 0))
                sizes = [process.memory_info().rss for process in watched]
                memory.append([*sizes, sum(child.memory_info().rss for child in run.children())])
            result = run.result()

    times = stamps(folder / "long" / "bag")
    jitter, latency, missed = [], [], []
    for agent in range(1, 6):
        sensed, commanded = times[f"/agent_{agent}/measurement"], times[f"/agent_{agent}/command"]
        jitter += [
            abs(t - commanded[k - 1] - 0.01) for k, t in commanded.items() if k - 1 in commanded
        ]
        latency += [t - sensed[k] for k, t in commanded.items() if k in sensed]
        missed.append(1 - (len(commanded) - 1) * 0.01 / np.ptp(list(commanded.values())))
    rows = [
        [name, *(f"{1e3 * value:.2f}" for value in np.percentile(values, [50, 99]))]
        for name, values in (("loop jitter", jitter), ("sense to command", latency))
    ]
    table(["ms", "median", "99th percentile"], rows)
    quick = first_command(stamps(folder / "short" / "bag")) - began_stored
    rows = [
        ["start to first command, designing the gain", f"{first_command(times) - began:.1f} s"],
        ["start to first command, stored certificate", f"{quick:.1f} s"],
        ["periods without a step, worst agent", f"{100 * max(missed):.2f} %"],
        ["steady error", f"{result['steady_error']:.4f} ({result['verdict']})"],
    ]
    table([f"over {duration:g} s", ""], rows)
    rows = [
        [name, *(f"{size / 1e6:.1f}" for size in sizes)]
        for name, sizes in zip((*labels, "all nodes"), np.transpose(memory), strict=True)
    ]
    table(["resident MB", "at 10 % of the run", "at 50 %", "at 95 %"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), 60 * parser.parse_args().minutes)

"""Time and peak memory of `robustcoord analyze` on a long bag, beside a bare rosbags pass.

The bag is a simulation of five_agents at 100 Hz, written as the recorder would: a measurement, a
command and a state for each agent and step, and diagnostics once a second. Each side runs in a
process of its own, imports included, and `analyze` also writes its report.
"""

from __future__ import annotations

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _options import option_parser

BARE = """
import sys
from rosbags.rosbag2 import Reader
from robustcoord_ros.bag.message_types import typestore
decode = typestore().deserialize_cdr
with Reader(sys.argv[1]) as reader:
    print(sum(decode(raw, c.msgtype) is not None for c, _, raw in reader.messages()))
"""
START_NS = 1_800_000_000 * 10**9
SIMULATED = 20 * 3.141592653589793  # seconds; the settled second half then repeats


def write_bag(folder: Path, minutes: float) -> None:
    """Serialise one message a topic, and fill copies of it in with NumPy."""
    import numpy as np

    from robustcoord_ros.bag.cdr import dtype_of
    from robustcoord_ros.bag.message_types import typestore
    from robustcoord_ros.bag.writer import BagWriter
    from robustcoord_ros.methods import certify
    from robustcoord_ros.reading import load_scenario
    from robustcoord_ros.simulation.simulator import simulate

    scenario = load_scenario("five_agents")
    proof = certify(scenario)
    run = simulate(scenario, proof, SIMULATED)
    types, rng = typestore().types, np.random.default_rng(0)
    stamp, none, pair = types["builtin_interfaces/msg/Time"](0, 0), np.zeros(0), np.zeros(2)

    def cdr(msgtype: str, *fields: object) -> bytes:
        return bytes(typestore().serialize_cdr(types[msgtype](*fields), msgtype))

    def status(node: str, **values: object) -> object:
        values |= {"rate_hz": 100, "overruns": 0, "link_errors": 0, "round_trip_ms": 1}
        items = [types["diagnostic_msgs/msg/KeyValue"](k, str(v)) for k, v in values.items()]
        return types["diagnostic_msgs/msg/DiagnosticStatus"](0, node, "ok", "", items)

    handles = {}
    with BagWriter(folder) as bag:
        for topic, msgtype, fields in (
            ("/scenario", "std_msgs/msg/String", [json.dumps(scenario.to_dict())]),
            ("/events", "robustcoord/msg/Event", [stamp, 1, "started", ""]),
            ("/certificate", "robustcoord/msg/Certificate",
             [stamp, True, "", proof.epsilon, none, none, none, proof.to_json()]),
        ):  # fmt: skip
            handles[topic] = bag.add_topic(topic, msgtype)
            bag.write(handles[topic], START_NS, cdr(msgtype, *fields))
        array = "diagnostic_msgs/msg/DiagnosticArray"
        diagnostics, streams = bag.add_topic("/diagnostics", array), []
        for i in range(5):
            others = (scenario.graph.neighbours(i)[0] + 1).astype("u4")
            links = [others, np.zeros(2, "u1"), np.zeros(2, "u8"), np.zeros(4)]
            for kind, name, fields in (
                ("measurement", "Measurement", [0, pair, pair, pair]),
                ("command", "Command", [True, pair]),
                ("state", "AgentState", [i + 1, proof.gain_id, True, pair, pair, *links]),
            ):
                msgtype = f"robustcoord/msg/{name}"
                sample = cdr(msgtype, stamp, 1, 0, *fields)
                handle = bag.add_topic(f"/agent_{i + 1}/{kind}", msgtype)
                streams.append((i, kind, handle, sample, dtype_of(msgtype, sample)))

        half = len(run.times) // 2
        series = {"x": run.x, "v": run.v, "commanded": run.commanded, "applied": run.applied}
        series["u"] = run.commanded
        for second in range(round(60 * minutes)):
            steps = np.arange(100 * second, 100 * second + 100)
            source = np.where(steps < half, steps, half + steps % half)
            messages = []
            for i, kind, handle, sample, layout in streams:
                raw = bytearray(sample * len(steps))
                rows = np.frombuffer(raw, layout)
                sent = START_NS + steps * 10**7 + 10**6 * i + rng.integers(10**5, size=len(steps))
                sent += 300_000 * (kind != "measurement")
                (rows["sec"], rows["nanosec"]), rows["step"] = np.divmod(sent, 10**9), steps
                for name in series.keys() & set(layout.names):
                    rows[name] = series[name][source, i]
                cuts = range(0, len(raw), len(sample))
                heard = (sent + 200_000).tolist()
                messages += [
                    (t, handle, raw[a : a + len(sample)]) for t, a in zip(heard, cuts, strict=True)
                ]
            for log, handle, data in sorted(messages):
                bag.write(handle, log, data)
            header = types["std_msgs/msg/Header"](stamp, "")
            for i in range(1, 6):
                counts = {"messages_received": 200 * second, "messages_lost": 0, "delay_ms": 0}
                for line in (
                    status(f"/agent_{i}/agent_controller", delay_certified="true", **counts),
                    status(f"/agent_{i}/plant_sim", in_sector="true"),
                ):
                    bag.write(diagnostics, log, cdr(array, header, [line]))
        event = "robustcoord/msg/Event"
        bag.write(handles["/events"], log, cdr(event, stamp, 0, "run_ended", ""))


def measure(*arguments: str) -> tuple[float, float, float, str]:
    """Seconds, CPU seconds, peak resident megabytes and output of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {output}")
    cpu = usage.ru_utime + usage.ru_stime
    return time.perf_counter() - start, cpu, usage.ru_maxrss / 1024, output


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=60, help="length of the bag")
    options = parser.parse_args()
    minutes = 0.5 if options.short else options.minutes
    with tempfile.TemporaryDirectory() as folder:
        bag = Path(folder) / "bag"
        # In its own process, since a child's peak memory starts at its parent's.
        writer = multiprocessing.Process(target=write_bag, args=(bag, minutes))
        writer.start()
        writer.join()
        if writer.exitcode:
            sys.exit("the bag could not be written")
        size = sum(file.stat().st_size for file in bag.iterdir()) / 1e6
        command = ("-m", "robustcoord_ros", "analyze", str(bag), "--json", "--out", f"{folder}/out")
        ours, bare = measure(*command), measure("-c", BARE, str(bag))
    verdict = json.loads(ours[3])["verdict"]
    print(f"{minutes:g} min of five agents at 100 Hz: {int(bare[3]):,} messages, {size:.0f} MB\n")
    print("| | time (s) | against rosbags | CPU time (s) | peak memory (MB) |")
    print("| --- | --- | --- | --- | --- |")
    for name, (seconds, cpu, memory, _) in {
        "bare `rosbags` pass": bare,
        f"`robustcoord analyze` (verdict: {verdict})": ours,
    }.items():
        print(f"| {name} | {seconds:.1f} | {seconds / bare[0]:.2f} | {cpu:.1f} | {memory:.0f} |")


if __name__ == "__main__":
    main()

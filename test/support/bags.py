"""Bags as `ros2 bag record` would make them, written by rosbags from a simulation."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from robustcoord_ros.bag.message_types import typestore
from robustcoord_ros.methods import certify
from robustcoord_ros.reading import load_scenario, scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate

DATE = 1_800_000_000  # seconds: the recorder's clock at time 0
TYPES = typestore().types
_ANNOUNCED = ("objective_changed", "guard_stop")
STEADY = {"type": "constant_gain", "gain": 0.8}


def scenario_with(**changes):
    """Three of the paper's agents on a triangle, sampled slowly enough for small bags."""
    data = load_scenario("five_agents").to_dict()
    data |= {"name": "trio", "period": 0.04, "graph": "ring", "agents": data["agents"][::2]}
    del data["safety"]
    if actuator := changes.pop("actuator", None):
        data["agents"] = [agent | {"actuator": actuator} for agent in data["agents"]]
    return scenario_from_dict(data | changes)


@cache
def certificate_for(steady=False, survive_loss=False):
    changes = {"actuator": STEADY} if steady else {}
    certificate = certify(scenario_with(design={"survive_loss": survive_loss}, **changes))
    assert certificate.certified, certificate.reason
    return certificate


def simulated(scenario, certificate, duration=None):
    return simulate(scenario, certificate, duration)


@dataclass(frozen=True)
class Line:
    """One message, `time` seconds into the run. `agent` is 0 on the fleet's own topics."""

    time: float
    agent: int
    kind: str
    msgtype: str
    fields: dict

    def but(self, **fields):
        return replace(self, fields=self.fields | fields)


def event(time, agent, kind, detail=""):
    fields = {"agent": agent, "kind": kind, "detail": detail}
    return Line(time, 0, "events", "robustcoord/msg/Event", fields)


def until(time, lines):
    """The same run, had it been told to end at `time`."""
    return [*(line for line in lines if line.time <= time), event(time, 0, "run_ended")]


def held(line):
    """As the nodes send it while their agent holds."""
    if line.kind == "measurement":
        zeros = {name: 0 * line.fields[name] for name in ("commanded", "applied")}
        return line.but(status=1, **zeros)
    return line.but(active=False) if line.kind in ("state", "command") else line


def stopped(start, end, lines, deaf=None):
    """The run with a stop, which agent `deaf` ignores."""
    turns = [
        Line(time, 0, "stop_state", "robustcoord/msg/Stop", {"revision": k, "stopped": k == 1})
        for k, time in enumerate((start, end), 1)
        if time <= max(line.time for line in lines)
    ]
    lines = [held(n) if start <= n.time < end and n.agent != deaf else n for n in lines]
    return [*lines, *(turn.but(reason="smoke") for turn in turns)]


def diagnostics(time, node, **values):
    pairs = [TYPES["diagnostic_msgs/msg/KeyValue"](k, str(v)) for k, v in values.items()]
    status = TYPES["diagnostic_msgs/msg/DiagnosticStatus"](0, node, "ok", "", pairs)
    fields = {"status": [status]}
    return Line(time, 0, "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", fields)


def certificate_line(text):
    none = np.zeros(0)
    fields = {"certified": True, "reason": "", "epsilon": 0.0, "k": none, "p": none}
    fields |= {"p_check": none, "json": text}
    return Line(0.0, 0, "certificate", "robustcoord/msg/Certificate", fields)


def fleet_lines(scenario, certificate, trajectory):
    """What the nodes would publish. An agent that has left is silent, but for its plant."""
    lines = [
        Line(0.0, 0, "scenario", "std_msgs/msg/String", {"data": json.dumps(scenario.to_dict())}),
        certificate_line(certificate.to_json()),
        *(event(0.0, i + 1, "started") for i in range(len(scenario.agents))),
        *(event(*item) for item in trajectory.events if item[2] in _ANNOUNCED),
        *(event(*item[:2], "leaving") for item in trajectory.events if item[2] == "leave"),
        event(trajectory.times[-1], 0, "run_ended"),
    ]
    gain = certificate.gain_id
    for i in range(len(scenario.agents)):
        m = scenario.agents[i].plant.m
        others = scenario.graph.neighbours(i)[0]
        neighbours = (others + 1).astype("u4")
        heard, flows = np.zeros(len(others), "u8"), np.zeros(len(others) * scenario.dimension)
        for step, time in enumerate(trajectory.sample_times):
            head = {"instance": 7, "step": step}
            x, u = trajectory.x[step, i], trajectory.commanded[step, i, :m]
            sample = {
                "status": 0,
                "x": x,
                "commanded": u,
                "applied": trajectory.applied[step, i, :m],
            }
            lines.append(
                Line(time, i + 1, "measurement", "robustcoord/msg/Measurement", head | sample)
            )
            if not trajectory.present[step, i]:
                continue
            state = {"agent": i + 1, "gain_id": gain, "active": True, "x": x - scenario.offsets[i]}
            state |= {"v": trajectory.v[step, i], "neighbours": neighbours, "heard": heard}
            state |= {"links": 2 * (~trajectory.present[step, others]).astype("u1"), "flows": flows}
            lines.append(Line(time, i + 1, "state", "robustcoord/msg/AgentState", head | state))
            command = head | {"active": True, "u": u}
            lines.append(Line(time, i + 1, "command", "robustcoord/msg/Command", command))
        lines += [
            diagnostics(
                float(second), f"/agent_{i + 1}/agent_controller", delay_certified="true",
                delay_ms=1, messages_received=45 * second, messages_lost=5 * second,
            )
            for second in range(1, int(trajectory.times[-1]))
        ]  # fmt: skip
    return sorted(lines, key=lambda line: line.time)


@cache
def healthy():
    """(scenario, certificate, trajectory, lines) of a run that settles."""
    scenario, certificate = scenario_with(), certificate_for()
    trajectory = simulated(scenario, certificate)
    return scenario, certificate, trajectory, tuple(fleet_lines(scenario, certificate, trajectory))


def records(lines, *, lockstep=False, namespace="", skew=lambda agent, time: 0.0):
    """(log time, topic, type, CDR). In real time each agent has its own phase, and `skew`."""
    rng, found = np.random.default_rng(0), []
    for line in lines:
        sent = line.time + (
            0 if lockstep else 0.002 * (line.agent % 5) + 3e-4 * (line.kind != "measurement")
        )
        stamp = round(sent * 1e9)
        log = DATE * 10**9 + stamp + int(rng.integers(100_000, 900_000))
        if not lockstep:
            stamp += DATE * 10**9 + round(skew(line.agent, line.time) * 1e9)
        time = TYPES["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
        head = {"stamp": time}
        if line.kind in ("/diagnostics", "leader"):
            head = {"header": TYPES["std_msgs/msg/Header"](time, "")}
        elif line.msgtype == "std_msgs/msg/String":
            head = {}
        topic = f"{namespace}{f'/agent_{line.agent}' * bool(line.agent)}/{line.kind}"
        data = typestore().serialize_cdr(TYPES[line.msgtype](**head, **line.fields), line.msgtype)
        found.append((log, line.kind if line.kind[0] == "/" else topic, line.msgtype, bytes(data)))
    return sorted(found)


def write_records(path, found, storage="mcap", compression="none"):
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()])
    writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for log, topic, msgtype, data in found:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, msgtype, typestore=typestore())
            writer.write(connections[topic], log, data)
    return path


def write_bag(path, lines, **options):
    return write_records(path, records(lines, **options))

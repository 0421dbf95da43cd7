"""Pick one fleet's messages out of a bag."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.bag.cdr import POSE, POSE_FIELDS
from robustcoord_ros.bag.clock_steps import remove_clock_steps
from robustcoord_ros.bag.columns import Columns, ColumnStream, select
from robustcoord_ros.bag.message_types import deserialise
from robustcoord_ros.bag.mission_columns import mission_columns
from robustcoord_ros.bag.reader import read_messages
from robustcoord_ros.bag.storage import Sink
from robustcoord_ros.errors import InputError, some
from robustcoord_ros.model import route_status
from robustcoord_ros.model.scenario import MAX_AGENTS

_AGENT_TOPIC = re.compile(r"(.*)/agent_([1-9]\d{0,5})/(\w+)")
_STREAMS = {
    "measurement": (
        "robustcoord/msg/Measurement",
        ("instance", "step", "status", "x", "commanded", "applied"),
    ),
    "truth": ("robustcoord/msg/Measurement", ("instance", "step", "x")),
    "state": (
        "robustcoord/msg/AgentState",
        ("instance", "step", "gain_id", "active", "x", "v", "neighbours", "links"),
    ),
    "command": ("robustcoord/msg/Command", ("instance", "step", "active")),
    "pose": (POSE, POSE_FIELDS),
    "ground_truth": (POSE, POSE_FIELDS),
}
_STRING = "std_msgs/msg/String"
_FLEET_TOPICS = {
    "certificate": "robustcoord/msg/Certificate",
    "events": "robustcoord/msg/Event",
    "typed_events": "robustcoord/msg/Event",
    "stop_state": "robustcoord/msg/Stop",
    "scenario": _STRING,
    "steps": _STRING,
    "leader": POSE,
}
_DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
_STATUS_NAME = re.compile(r"(.*)/agent_([1-9]\d{0,5})/([^/]*)")
_STATUS_KEYS = ("in_sector", "delay_certified", "delay_ms", "messages_received", "messages_lost")
Streams = dict[str, dict[int, Columns]]


class Status(NamedTuple):
    """One node's line on /diagnostics."""

    log: int
    agent: int
    node: str
    values: dict[str, str]


@dataclass
class Recording:
    """`streams[kind][agent]` holds columns; `messages[topic]` holds (log time, message) pairs.

    Those of "routes" come from every agent's topic, and each message is (agent, RouteStatus).
    """

    streams: Streams
    messages: dict[str, list[tuple[int, Any]]]
    statuses: list[Status]
    has_clock: bool
    warnings: list[str]
    unfinished: bool  # whether a file of the bag lacks its end


class _Collector:
    def __init__(self, namespace: str | None) -> None:
        self.namespace = namespace
        self.types: dict[str, str] = {}
        self.fleets: set[str] = set()  # namespaces in which some agent's x was recorded
        self.streams: dict[tuple[str, str, int], ColumnStream] = {}
        self.messages: defaultdict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
        self.statuses: defaultdict[str, list[Status]] = defaultdict(list)
        self.malformed: Counter[str] = Counter()
        self.unfinished = False

    def cut(self) -> None:
        self.unfinished = True

    def topic(self, name: str, msgtype: str) -> Sink | None:
        name = "/" + name.lstrip("/")
        self.types[name] = msgtype
        if match := _AGENT_TOPIC.fullmatch(name):
            fleet, agent, kind = match[1], int(match[2]), match[3]
            if (kind, msgtype) == (route_status.TOPIC, _STRING) and self.namespace in (None, fleet):
                return self._decoding(name, msgtype, partial(self._add_route, name, fleet, agent))
            if kind not in _STREAMS or msgtype != _STREAMS[kind][0] or agent > MAX_AGENTS:
                return None
            if msgtype != POSE:
                self.fleets.add(fleet)
            if self.namespace not in (None, fleet):
                return None
            stream = ColumnStream(*_STREAMS[kind], mission_columns if kind == "state" else None)
            return self.streams.setdefault((fleet, kind, agent), stream).add
        fleet, _, kind = name.rpartition("/")
        if kind == "diagnostics" and msgtype == _DIAGNOSTICS:
            return self._decoding(name, msgtype, self._add_statuses)
        if _FLEET_TOPICS.get(kind) == msgtype and self.namespace in (None, fleet):
            kept = self.messages[fleet, kind]
            return self._decoding(name, msgtype, lambda log, message: kept.append((log, message)))
        return None

    def _decoding(self, name: str, msgtype: str, take: Callable[[int, Any], None]) -> Sink:
        def sink(log: int, data: bytes) -> None:
            if (message := deserialise(data, msgtype)) is None:
                self.malformed[name] += 1
            else:
                take(log, message)

        return sink

    def _add_route(self, name: str, fleet: str, agent: int, log: int, message: Any) -> None:
        if status := route_status.RouteStatus.from_json(message.data):
            self.messages[fleet, "routes"].append((log, (agent, status)))
        else:
            self.malformed[name] += 1

    def _add_statuses(self, log: int, message: Any) -> None:
        for status in message.status:
            if match := _STATUS_NAME.fullmatch("/" + status.name.lstrip("/")):
                found = {item.key: item.value for item in status.values}
                values = {key: found[key].lower() for key in _STATUS_KEYS if key in found}
                self.statuses[match[1]].append(Status(log, int(match[2]), match[3], values))


def read_recording(
    bag: Path, namespace: str | None, progress: Callable[[float], None]
) -> Recording:
    """With no `namespace`, the bag must hold exactly one fleet."""
    wanted = None if namespace is None else ("/" + namespace.strip("/")).rstrip("/")
    collector = _Collector(wanted)
    warnings = read_messages(bag, collector.topic, progress, collector.cut)

    fleets: defaultdict[str, Streams] = defaultdict(lambda: {kind: {} for kind in _STREAMS})
    for (fleet, kind, agent), stream in sorted(collector.streams.items()):
        if columns := stream.finish():
            fleets[fleet][kind][agent] = columns
        collector.malformed[f"{fleet}/agent_{agent}/{kind}"] += stream.malformed
    found = [fleet for fleet, kinds in fleets.items() if kinds["measurement"] or kinds["state"]]
    if malformed := +collector.malformed:
        warnings.append(
            f"{malformed.total():,} messages do not fit this release's definitions and were "
            f"skipped, on {some(sorted(malformed))}."
        )
    if len(found) != 1:
        raise InputError(f"{bag}: {_refusal(collector, found, warnings)}")
    (fleet,) = found
    recording = Recording(
        fleets[fleet],
        {kind: collector.messages[fleet, kind] for kind in (*_FLEET_TOPICS, "routes")},
        collector.statuses[fleet],
        not {"/clock", f"{fleet}/clock"}.isdisjoint(collector.types),
        warnings,
        collector.unfinished,
    )
    if not recording.has_clock:  # a paused simulator would look like a step
        warnings += remove_clock_steps(recording.streams, recording.messages, recording.statuses)
    for pairs in recording.messages.values():
        pairs.sort(key=lambda pair: pair[0])
    recording.statuses.sort(key=lambda status: status.log)
    for kind in (kind for kind, (msgtype, _) in _STREAMS.items() if msgtype == POSE):
        for poses in recording.streams[kind].values():
            _number(poses)
    return recording


def _number(poses: Columns) -> None:
    """A pose names no sender and no step, so it is numbered in the order of its arrival."""
    select(poses, np.lexsort((poses["stamp"], poses["log"])))
    count = len(poses["log"])
    if not poses["stamp"].any():
        poses["stamp"] = poses["log"].copy()
    poses |= {"instance": np.zeros(count, np.int64), "step": np.arange(count)}


def _refusal(collector: _Collector, found: list[str], warnings: list[str]) -> str:
    def names(fleets: Any) -> str:
        return some([fleet or "/" for fleet in sorted(fleets)])

    if found:
        return f"holds {len(found)} fleets, under {names(found)}; choose one with --namespace"
    if collector.fleets and collector.namespace not in (None, *collector.fleets):
        return (
            f"holds no fleet under {collector.namespace or '/'}; "
            f"give --namespace one of {names(collector.fleets)}"
        )
    topics = [f"{name} ({msgtype})" for name, msgtype in sorted(collector.types.items())]
    return " ".join(
        [
            "holds no robustcoord message on agent_<i>/measurement or agent_<i>/state; record "
            "those, or every topic with `ros2 bag record -a`.",
            f"Its topics are {some(topics, 40)}." if topics else "It has no topics at all.",
            *warnings,
        ]
    )

"""Writes a fleet's topics to a rosbag2."""

from __future__ import annotations

import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from robustcoord.msg import AgentState, Certificate, Command, Event, Measurement, Stop
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from robustcoord_ros.backends import backend_of
from robustcoord_ros.bag.writer import BagWriter
from robustcoord_ros.model import Scenario, route_status
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import ERROR, FleetNode, Health
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.supervisor.outside_topics import OutsideTopic

FLUSH = 0.35  # seconds; with the tick's rounding and the write, well under the promised second
Listener = Callable[[str, int, bytes], bool]  # topic's last name, agent (0: the fleet), message
_BY_AGENT = {"measurement": Measurement, "command": Command, "state": AgentState}
_BY_BACKEND = {
    "applied": Command,
    "truth": Measurement,
    "pose": PoseStamped,
    "ground_truth": PoseStamped,
}


class _Channel(NamedTuple):
    topic: str
    typename: str
    latched: bool


class Recorder(FleetNode):
    """Takes messages undecoded, and keeps those that `listener` accepts.

    The disk is written from another thread, so a slow one delays no callback, and a full one ends
    the recording but not the fleet.

    A driver's topic, or a ground truth, is recorded from when its type is known.
    """

    def __init__(
        self, host: Host, name: str, scenario: Scenario, lockstep: bool, listener: Listener
    ) -> None:
        super().__init__(host, name)
        self._listener = listener
        self._by_agent: defaultdict[int, list[Any]] = defaultdict(list)
        self._batch: list[tuple[_Channel, int, bytes]] = []
        self._recorded: set[str] = set()
        self._handles: dict[_Channel, int] = {}  # once writing has begun, for the disk's thread
        self._awaited: list[OutsideTopic] = []
        self._disk = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._flushed = 0.0
        self._failure = "not opened"
        self._bag = BagWriter(Path(self.parameters.text("bag").text()))
        self._failure = ""
        # With a simulator, log times stay real, since its clock may be silent or go back.
        self._log_time = time.time_ns if host.simulator else host.now

        # The scenario holds every private cost, so it goes into the bag and never on the network.
        channel = _Channel(f"{self.fleet}/scenario", "std_msgs/msg/String", latched=True)
        self._handle(channel)
        text = String(data=json.dumps(scenario.to_dict()))
        self._batch.append((channel, self._log_time(), serialize_message(text)))
        stream = topics.receiving(lockstep, 200)
        for agent, entry in enumerate(scenario.agents, 1):
            own = {kind: _BY_BACKEND[kind] for kind in backend_of(entry).topics()}
            for kind, message in (_BY_AGENT | own).items():
                self._record(topics.agent_topic(self.fleet, agent, kind), message, stream, agent)
            namespace = f"{self.fleet}/agent_{agent}"
            if scenario.routed:
                route = f"{namespace}/{route_status.TOPIC}"
                self._record(route, String, topics.latched(100), agent, latched=True)
            outside = backend_of(entry).outside_topics(namespace)
            measurement = f"{namespace}/measurement"
            self._awaited += [OutsideTopic(self, agent, r, outside, measurement) for r in outside]
        self._record(f"{self.fleet}/certificate", Certificate, topics.latched(4), latched=True)
        self._record(f"{self.fleet}/stop_state", Stop, topics.latched(100), latched=True)
        self._record(f"{self.fleet}/steps", String, topics.latched(100), latched=True)
        for name in topics.EVENTS:
            self._record(f"{self.fleet}/{name}", Event, topics.latched(5000), latched=True)
        self._record(f"{self.fleet}/leader", PoseStamped, topics.receiving(depth=200))
        self._record(topics.DIAGNOSTICS, DiagnosticArray, topics.receiving(depth=200))
        if lockstep:
            self._record(f"{self.fleet}/clock", Clock, topics.latched(100))
        elif host.simulator:
            self._record("/clock", Clock, topics.receiving())

    def _record(
        self, topic: str, message: type, qos: QoSProfile, agent: int = 0, latched: bool = False
    ) -> None:
        channel = self._channel(topic, message, latched)
        self._handle(channel)
        kind = topic.rpartition("/")[2]
        callback = partial(self._take, channel, kind, agent)
        subscription = self.create_subscription(message, topic, callback, qos, raw=True)
        # The adapter of an earlier release publishes neither.
        if message is not PoseStamped and kind != route_status.TOPIC:
            self._by_agent[agent].append(subscription)

    def _record_awaited(self) -> None:
        for topic in self._awaited:
            if topic.name not in self._recorded and (message := topic.message_type()):
                channel = self._channel(topic.name, message, topic.latched)
                callback = partial(self._keep, channel)
                if _BY_BACKEND.get(topic.role) is message:
                    callback = partial(self._take, channel, topic.role, topic.agent)
                qos = topics.latched(200) if topic.latched else topics.receiving(depth=200)
                self.create_subscription(message, topic.name, callback, qos, raw=True)
        self._awaited = [topic for topic in self._awaited if topic.name not in self._recorded]

    def _channel(self, topic: str, message: type, latched: bool = False) -> _Channel:
        self._recorded.add(topic)
        typename = f"{message.__module__.partition('.')[0]}/msg/{message.__name__}"
        return _Channel(topic, typename, latched)

    def _handle(self, channel: _Channel) -> int:
        if channel not in self._handles:
            self._handles[channel] = self._bag.add_topic(*channel)
        return self._handles[channel]

    def hears(self, agents: Iterable[int]) -> bool:
        """Whether each topic of these agents has a publisher; poses, routes and drivers aside."""
        return all(self._count_writers(topic) for i in agents for topic in self._by_agent[i])

    def _count_writers(self, subscription: Any) -> int:
        """The publishers that it has matched; or on Humble, which cannot tell, all known ones."""
        if hasattr(subscription, "get_publisher_count"):
            return int(subscription.get_publisher_count())
        return int(self.count_publishers(subscription.topic_name))

    def _keep(self, channel: _Channel, raw: bytes) -> None:
        if not self._failure:
            self._batch.append((channel, self._log_time(), raw))
        self.steps += 1

    def _take(self, channel: _Channel, kind: str, agent: int, raw: bytes) -> None:
        log_time = self._log_time()  # first, since in lockstep the listener moves the clock on
        if self._listener(kind, agent, raw) and not self._failure:
            self._batch.append((channel, log_time, raw))
        self.steps += 1

    def _write(self, batch: list[tuple[_Channel, int, bytes]], last: bool = False) -> None:
        if self._failure:
            return
        try:
            for channel, log_time, raw in batch:
                self._bag.write(self._handle(channel), log_time, raw)
            if last:
                self._bag.close()
            else:
                self._bag.flush()
        except OSError as error:
            self._failure = f"recording has ended, and the bag keeps what came before: {error}"
            self.get_logger().error(self._failure)

    def tick(self, now: float) -> None:
        self._record_awaited()
        now = time.monotonic()  # the disk's deadline is in real time
        if now - self._flushed >= FLUSH and (self._writing is None or self._writing.done()):
            batch = self._batch
            self._batch = []
            self._flushed = now
            self._writing = self._disk.submit(self._write, batch)

    def health(self, now: float) -> Health:
        return Health(problems=[(ERROR, self._failure)] if self._failure else [])

    def release(self) -> None:
        self._disk.shutdown()
        self._write(self._batch, last=True)

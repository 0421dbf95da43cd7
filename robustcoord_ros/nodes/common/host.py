"""What the nodes of one process share."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from rclpy.task import Future
from robustcoord.msg import Event

from robustcoord_ros.model.events import NO_FIELDS, Fields, Kind, encode
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.clock_feed import ClockFeed
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.responses import Responses
from robustcoord_ros.nodes.common.run_identity import RunIdentity
from robustcoord_ros.nodes.common.simulator_clock import SimulatorClock
from robustcoord_ros.nodes.common.stop_latch import StopLatch

TICK = 0.1  # seconds between watchdog checks
REPORT = 1.0  # seconds between diagnostics


def to_stamp(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)


class HostedNode(Node):
    """A node as its host sees it. Subclasses override the hooks, from `tick` to `release`."""

    host: Host
    fleet: str  # the fleet's namespace
    agent = 0  # the whole fleet
    closing = False
    clock_feed: ClockFeed | None = None

    def __init__(self, name: str, namespace: str | None = None) -> None:
        self.responses = Responses()  # first, since the base class makes the parameter services
        super().__init__(name, namespace=namespace)

    def create_service(self, *arguments: Any, **options: Any) -> Any:
        service = super().create_service(*arguments, **options)
        self.responses.watch(service)
        return service

    def get_clock(self) -> Any:
        """Under `use_sim_time` it is brought up to date here, so do not keep it for later."""
        if self.clock_feed:
            self.clock_feed.read()
        return super().get_clock()

    def diagnose(self, now: float, elapsed: float) -> DiagnosticStatus:
        """Called once a second, for the node's entry on /diagnostics."""
        raise NotImplementedError

    def tick(self, now: float) -> None:
        """Called ten times a second with the host's `monotonic()`."""

    def on_stop_change(self) -> None:
        """Called when the host's `latch` changes."""

    def close(self) -> None:
        """Called once at shutdown, with `closing` set. Callbacks go on for a tick or more."""

    def finished(self, now: float) -> bool:
        """Whether, after `close`, the process may end. `now` is `time.monotonic()`."""
        return True

    def release(self) -> None:
        """Called after the last callback, also when the constructor has failed half-way."""


N = TypeVar("N", bound=HostedNode)


class Host:
    """One watchdog timer, stop latch, event and diagnostics publisher, however many nodes.

    The timer runs on the steady clock, so it fires when ROS time stalls or jumps.
    """

    def __init__(self, executor: Any, interrupted: Callable[[], bool]) -> None:
        self.executor = executor
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.run = RunIdentity.of_this_process()
        self.nodes: list[HostedNode] = []
        self.after_nodes: list[Callable[[], None]] = []  # called after a tick or a change of stop
        self.exit_status: int | None = None  # set it to end the process
        self.ended: Future[None] = Future()
        self.sim_time: int | None = None  # nanoseconds, in lockstep
        self.simulator: SimulatorClock | None = None  # under `use_sim_time`
        # Seconds for every age and timeout of the loop. Use it in place of `time.monotonic`, which
        # it is unless `use_sim_time` is set.
        self.monotonic: Callable[[], float] = time.monotonic
        self.interrupted = interrupted
        self._shared: dict[Any, Any] = {}
        self._clock_feed: ClockFeed | None = None
        self._closing = False
        self._reported_at = time.monotonic()  # by `monotonic`
        self._reported_in_real_time = self._reported_at

    def add(self, node: HostedNode) -> None:
        if not self.nodes:
            enlarge_discovery_buffers()
            if node.get_parameter("use_sim_time").value:
                self.simulator = SimulatorClock(self._read_clock)
                self.monotonic = self.simulator.monotonic
            self.latch = StopLatch(node, node.fleet, self._stop_changed)
            self._events, self._typed_events = (
                node.create_publisher(Event, f"{node.fleet}/{name}", topics.latched(100))
                for name in topics.EVENTS
            )
            self._diagnostics = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
            node.create_timer(TICK, self._tick, clock=self.steady_clock)
        self.nodes.append(node)

    def share_clock(self) -> None:
        """Call it once all nodes are made. Until then, none hears /clock."""
        if self.simulator:
            self._clock_feed = ClockFeed(self.nodes, self.steady_clock)
            for node in self.nodes:
                node.clock_feed = self._clock_feed

    def release_clock(self) -> None:
        if self._clock_feed:
            self._clock_feed.release()

    def _read_clock(self) -> int:
        return self._clock_feed.read() if self._clock_feed else 0

    def shared(self, kind: Callable[[N], Any], node: N) -> Any:
        """The process's one `kind`, made on `node` if this is the first call."""
        if kind not in self._shared:
            self._shared[kind] = kind(node)
        return self._shared[kind]

    def now(self) -> int:
        """Nanoseconds for a message's stamp."""
        if self.sim_time is not None:
            return self.sim_time
        return self.simulator.stamp() if self.simulator else time.time_ns()

    def event(self, agent: int, kind: Kind, detail: str = "", fields: Fields = NO_FIELDS) -> None:
        message = Event(stamp=to_stamp(self.now()), agent=agent, kind=kind, detail=detail)
        self._events.publish(message)
        message.detail = encode(detail, fields)
        self._typed_events.publish(message)

    def close(self) -> None:
        """Let every node make its outputs safe."""
        if not self._closing:
            self._closing = True
            for node in self.nodes:
                node.closing = True
                node.close()

    def _stop_changed(self) -> None:
        for node in self.nodes:
            node.on_stop_change()
        for call in self.after_nodes:
            call()

    def _tick(self) -> None:
        real = time.monotonic()
        now = self.monotonic()
        if self._clock_feed:
            self._clock_feed.review()
        if self._closing:
            if not self.ended.done() and all(node.finished(real) for node in self.nodes):
                self.ended.set_result(None)
        elif self.exit_status is not None or self.interrupted():
            agents = {node.agent for node in self.nodes if self.exit_status is None} - {0}
            self.close()  # first, since the zeros are more urgent
            for agent in sorted(agents):
                self.event(agent, "leaving", "its process was told to end")
        else:
            for node in self.nodes:
                node.tick(now)
                node.responses.resend()
            for call in self.after_nodes:
                call()
            if real - self._reported_in_real_time > REPORT - TICK / 2:
                elapsed = max(now - self._reported_at, 1e-9)
                report = DiagnosticArray()
                report.header.stamp = to_stamp(self.now())
                report.status = [node.diagnose(now, elapsed) for node in self.nodes]
                self._diagnostics.publish(report)
                self._reported_at = now
                self._reported_in_real_time = real
                self._sweep()

    def _sweep(self) -> None:
        """Deliver latched messages that the executor was not told of.

        rmw_fastrtps counts the waiting messages and only then attaches the events executor's
        listener. One that lands in between waits for the next, and a latched topic has no next.
        """
        for node in self.nodes:
            topic: Any
            for topic in node.subscriptions:
                if topic.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                    with topic.handle:
                        while taken := topic.handle.take_message(topic.msg_type, topic.raw):
                            topic.callback(taken[0])

"""The fleet-wide stop."""

from __future__ import annotations

import time
from collections.abc import Callable

from rclpy.node import Node
from robustcoord.msg import Stop

from robustcoord_ros.nodes.common import topics

LISTEN = 1.5  # seconds of listening for a stop in force before a fleet is declared new


class StopLatch:
    """One process's copy. It repeats the newest state, so the latch lives while any copy does."""

    def __init__(self, node: Node, fleet: str, on_change: Callable[[], None]) -> None:
        self._node = node
        self._on_change = on_change
        self.topic = f"{fleet}/stop_state"
        self.state: Stop | None = None  # None until heard; a controller waits for it
        self.stopped = False
        self.resumed = False  # the newest state is a resume, which needs no stop before it
        self.revision = 0
        self.last_stop = -1  # the revision of the newest stop that was heard
        self._listening_since = time.monotonic()
        self._publisher = node.create_publisher(Stop, self.topic, topics.latched())
        node.create_subscription(Stop, self.topic, self.adopt, topics.latched(64))

    def originate(self, listen: float = LISTEN) -> None:
        """Declare a new fleet not stopped, if nothing has been heard in `listen` seconds."""
        if self.state is None and time.monotonic() - self._listening_since > listen:
            self.adopt(Stop(stamp=self._node.get_clock().now().to_msg()))

    def set(self, stopped: bool, reason: str) -> None:
        """A resume outranks only the stop that it has heard. A stop jumps to the time of day, so
        it also outranks earlier stops and resumes on the far side of a partition."""
        revision = self.revision + 1
        if stopped:
            revision = max(revision, time.time_ns() // 1000)
        stamp = self._node.get_clock().now().to_msg()
        self.adopt(Stop(stamp=stamp, revision=revision, stopped=stopped, reason=reason))

    def adopt(self, news: Stop) -> None:
        """Take this state, if it is newer."""
        known = self.state
        if known is None or (news.revision, news.stopped) > (known.revision, known.stopped):
            self.state = news
            self.stopped = news.stopped
            self.resumed = known is not None and not news.stopped
            self.revision = news.revision
            if news.stopped:
                self.last_stop = news.revision
            self._on_change()
            self._publisher.publish(self.state)  # which a guard may have changed meanwhile

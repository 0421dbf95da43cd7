"""Notices commands on a robot's cmd_vel that its adapter did not send."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any

from geometry_msgs.msg import Twist
from rclpy.node import Node

from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.robot.cmd_vel_watchdog import is_from_watchdog
from robustcoord_ros.nodes.robot.command_topic import Endpoint
from robustcoord_ros.nodes.robot.command_types import command_class

QUIET = 2.0  # real seconds without another's command, after which the robot is ours again
_DEPTH = 50


class OtherPublishers:
    """Listens to the topic while it has another publisher, which may well be idle.

    Not every rclpy says who sent a message. So each command of ours accounts for one message with
    the same content, and a message that is left over is another's.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node = node
        self._topic = topic
        self._subscription: Any = None
        self._sent: deque[Any] = deque(maxlen=1)  # and not yet heard
        self._names: set[str] = set()
        self._heard_at = -math.inf

    @property
    def listening(self) -> bool:
        return self._subscription is not None

    @property
    def trouble(self) -> str | None:
        if time.monotonic() - self._heard_at > QUIET:
            return None
        return (
            f"{self._topic} also gets commands from {' or '.join(sorted(self._names))}, so the "
            "robot is held; end that node, or put a multiplexer before the driver"
        )

    def review(self, publishers: list[Endpoint], kind: str) -> None:
        """`publishers` are all of the topic's, and ours is of the type `kind`."""
        names = [each.node for each in publishers if each.type == kind and not each.is_watchdog]
        own = self._node.get_fully_qualified_name()
        if own in names:
            names.remove(own)
        if not names:
            self.close()
            return
        if not self.trouble:  # otherwise the sender may be one that has left
            self._names.clear()
        self._names.update(name or "a node of unknown name" for name in names)
        if not self._subscription:
            self._sent = deque(self._sent, maxlen=2 * _DEPTH)
            qos = topics.receiving(depth=_DEPTH)
            self._subscription = self._node.create_subscription(
                command_class(kind), self._topic, self._hear, qos
            )

    def note(self, message: Any) -> None:
        """Call it with each command of ours."""
        self._sent.append(message)

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
            self._sent = deque(self._sent, maxlen=1)

    def _hear(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        if not self._subscription or (isinstance(twist, Twist) and is_from_watchdog(twist)):
            return
        if message in self._sent:
            self._sent.remove(message)
        else:
            self._heard_at = time.monotonic()

"""Listening to the supervisors of a fleet."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from robustcoord.msg import Heartbeat

from robustcoord_ros.nodes.common import topics

_DEPTH = 50  # messages, so that one supervisor's do not push out another's


def hear_heartbeats(node: Node, fleet: str, take: Callable[[Heartbeat], None]) -> None:
    topic = f"{fleet}/{topics.HEARTBEAT}"
    node.create_subscription(Heartbeat, topic, take, topics.receiving(depth=_DEPTH))

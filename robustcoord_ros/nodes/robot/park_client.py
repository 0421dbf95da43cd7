"""Asks a robot's adapter, from outside, to declare its robot parked."""

from __future__ import annotations

import time
from typing import Any

import rclpy
from std_srvs.srv import Trigger

from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.client_node import client_node

_RETRY = 1.0  # seconds; a request may be lost just after discovery, and a second one does no harm


def park(fleet: str, agent: int, timeout: float) -> tuple[bool, str] | None:
    """Whether the adapter has agreed, and its words; None if it has not answered."""
    with client_node("park_client") as node:
        deadline = time.monotonic() + timeout
        client: Any = node.create_client(Trigger, topics.agent_topic(fleet, agent, "park"))
        while (left := deadline - time.monotonic()) > 0 and client.wait_for_service(left):
            future = client.call_async(Trigger.Request())
            rclpy.spin_until_future_complete(node, future, timeout_sec=_RETRY)
            if future.done() and (reply := future.result()):
                return reply.success, reply.message
        return None

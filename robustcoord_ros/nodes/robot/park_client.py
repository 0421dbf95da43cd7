"""Asks a robot's adapter, from outside, to declare its robot parked."""

from __future__ import annotations

import os
import time
from typing import Any

import rclpy
from std_srvs.srv import Trigger

from robustcoord_ros.nodes.common import topics

_RETRY = 1.0  # seconds; a request may be lost just after discovery, and a second one does no harm


def park(fleet: str, agent: int, timeout: float) -> tuple[bool, str] | None:
    """Whether the adapter has agreed, and its words; None if it has not answered."""
    rclpy.init(args=[])
    node = rclpy.create_node(f"park_client_{os.getpid()}", start_parameter_services=False)
    try:
        deadline = time.monotonic() + timeout
        client: Any = node.create_client(Trigger, topics.agent_topic(fleet, agent, "park"))
        while (left := deadline - time.monotonic()) > 0 and client.wait_for_service(left):
            future = client.call_async(Trigger.Request())
            rclpy.spin_until_future_complete(node, future, timeout_sec=_RETRY)
            if future.done() and (reply := future.result()):
                return reply.success, reply.message
        return None
    finally:
        node.destroy_node()
        rclpy.try_shutdown()

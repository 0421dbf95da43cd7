"""The node of a short-lived process that talks to a running fleet."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

import rclpy
from rclpy.node import Node


@contextlib.contextmanager
def client_node(name: str) -> Iterator[Node]:
    """Starts ROS, and ends it afterwards."""
    rclpy.init(args=[])
    node = rclpy.create_node(f"{name}_{os.getpid()}", start_parameter_services=False)
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.try_shutdown()

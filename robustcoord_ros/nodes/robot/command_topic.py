"""Who is on a robot's cmd_vel, by the ROS graph."""

from __future__ import annotations

import posixpath
import re
import time
from collections.abc import Sequence
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from rclpy.topic_endpoint_info import TopicEndpointInfo

from robustcoord_ros.nodes.common.message_classes import short_name
from robustcoord_ros.nodes.robot import cmd_vel_watchdog
from robustcoord_ros.nodes.robot.command_types import PACKAGES

# The names of the nodes of `ros2 topic`, of recorders, ours too, and of viewers.
_TOOL = re.compile(r"_ros2cli|rosbag2|rqt_gui|rviz|plotjuggler|foxglove_bridge|.*recorder")
_NAMED_WITHIN = 2.0  # seconds; a node's name is discovered last, and a bare DDS program has none


class Endpoint(NamedTuple):
    node: str  # its full name, or empty if that is unknown
    type: str  # without its package
    latched: bool

    @property
    def is_watchdog(self) -> bool:
        return posixpath.basename(self.node).startswith(cmd_vel_watchdog.NAME)

    @property
    def is_tool(self) -> bool:
        return bool(_TOOL.match(posixpath.basename(self.node)))


class Subscribers(NamedTuple):
    drivers: list[Endpoint]
    watchdogs: list[Endpoint]
    listeners: list[Endpoint]  # the rest, without the node that asks
    driver_type: str | None
    reports_poses: bool = False  # whether a driver also publishes the odometry


class CommandTopic:
    """ROS does not say which subscriber drives the wheels, so that is inferred.

    A subscriber only listens if it has a tool's name, or if it reads the agent's `measurement`, as
    one that records everything does, and publishes no `odometry`. Where the others differ in their
    type, one that publishes the odometry decides, and otherwise the type is Twist.
    """

    def __init__(self, node: Node, name: str, odometry: str, measurement: str) -> None:
        self.name = name
        self._node = node
        self._odometry = odometry
        self._measurement = measurement
        self._first_seen: dict[bytes, float] = {}  # by each subscriber's identifier

    def publishers(self) -> list[Endpoint]:
        return [endpoint(info) for info in self._node.get_publishers_info_by_topic(self.name)]

    def subscribers(self) -> Subscribers:
        node = self._node
        own = node.get_fully_qualified_name()
        others = [each for each in self._discovered() if each.node != own]
        watchdogs = [each for each in others if each.is_watchdog]
        candidates = [each for each in others if not (each.is_watchdog or each.is_tool)]
        sources = _nodes(node.get_publishers_info_by_topic(self._odometry))
        observers = _nodes(node.get_subscriptions_info_by_topic(self._measurement)) - sources
        drivers = [each for each in candidates if each.node not in observers]
        listeners = [each for each in others if each not in drivers + watchdogs]
        reporting = [each for each in drivers if each.node in sources]
        types = {each.type for each in reporting or drivers}
        driver_type = next((name for name in PACKAGES if name in types), None)
        return Subscribers(drivers, watchdogs, listeners, driver_type, bool(reporting))

    def _discovered(self) -> list[Endpoint]:
        now = time.monotonic()
        infos = self._node.get_subscriptions_info_by_topic(self.name)
        readers = {bytes(info.endpoint_gid): endpoint(info) for info in infos}
        self._first_seen = {key: self._first_seen.get(key, now) for key in readers}
        return [
            reader
            for key, reader in readers.items()
            if reader.node or now - self._first_seen[key] > _NAMED_WITHIN
        ]


def endpoint(info: TopicEndpointInfo) -> Endpoint:
    named = info.node_namespace.startswith("/")
    return Endpoint(
        node=posixpath.join(info.node_namespace, info.node_name) if named else "",
        type=short_name(info.topic_type),
        latched=info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
    )


def _nodes(infos: Sequence[TopicEndpointInfo]) -> set[str]:
    return {endpoint(info).node for info in infos} - {""}

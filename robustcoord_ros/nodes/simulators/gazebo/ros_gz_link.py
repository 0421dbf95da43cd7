"""Bridges Gazebo through ros_gz_bridge. Gazebo then keeps its own pace."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import yaml

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.message_classes import message_class
from robustcoord_ros.nodes.simulators.gazebo import names
from robustcoord_ros.nodes.simulators.gazebo.installation import Gazebo
from robustcoord_ros.nodes.simulators.gazebo.processes import Processes

_CONTACTS = "ros_gz_interfaces/msg/Contacts"
_ROS_TYPES = names.Topics(
    "geometry_msgs/msg/Twist", "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped", _CONTACTS
)
_GAZEBO_TYPES = names.Topics("Twist", "Odometry", "Pose", "Contacts")
_DIRECTIONS = names.Topics("ROS_TO_GZ", "GZ_TO_ROS", "GZ_TO_ROS", "GZ_TO_ROS")


def bridge_entries(fleet: str, robots: int) -> list[dict[str, str]]:
    """The content of the bridge's `config_file`."""
    rows = [("/clock", names.CLOCK, "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for agent in range(1, robots + 1):
        both = names.ros_topics(fleet, agent), names.gazebo_topics(agent)
        rows += zip(*both, _ROS_TYPES, _GAZEBO_TYPES, _DIRECTIONS, strict=True)
    return [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gazebo_topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"gz.msgs.{gazebo_type}",
            "direction": direction,
        }
        for ros_topic, gazebo_topic, ros_type, gazebo_type, direction in rows
    ]


def start_server(gazebo: Gazebo, world: Path, processes: Processes) -> None:
    processes.start([*gazebo.command, "-s", "-r", str(world)], "Gazebo", stdout=sys.stderr)


class RosGzLink:
    """`touch` is as for `BindingsLink`."""

    def __init__(
        self, node: FleetNode, robots: int, touch: Callable[[Iterable[tuple[str, str]], int], None]
    ) -> None:
        self._fleet = node.fleet
        self._robots = robots
        self._touch = touch
        if not (contacts := message_class(_CONTACTS)):
            raise InputError(
                "ros_gz_bridge is installed, but this Python cannot import ros_gz_interfaces, so "
                "contacts would go unseen; source the ROS 2 installation that has it"
            )
        for agent in range(1, robots + 1):
            topic = names.ros_topics(node.fleet, agent).contacts
            node.create_subscription(contacts, topic, self._hear, topics.receiving(depth=50))

    def start(self, gazebo: Gazebo, world: Path, processes: Processes) -> None:
        settings = world.with_name("ros_gz_bridge.yaml")
        settings.write_text(yaml.safe_dump(bridge_entries(self._fleet, self._robots)))
        start_server(gazebo, world, processes)
        arguments = ["-p", f"config_file:={settings}", "-r", f"__ns:={self._fleet or '/'}"]
        processes.start([str(gazebo.ros_gz), "--ros-args", *arguments], "ros_gz_bridge")

    def _hear(self, message: Any) -> None:
        stamp = message.header.stamp
        pairs = [(each.collision1.name, each.collision2.name) for each in message.contacts]
        self._touch(pairs, stamp.sec * 10**9 + stamp.nanosec)

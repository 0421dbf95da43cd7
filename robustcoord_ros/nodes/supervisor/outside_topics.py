"""Topics that belong to a machine's driver or to a simulator, and whose types only they know."""

from __future__ import annotations

from rclpy.node import Node

from robustcoord_ros.nodes.common.message_classes import message_class, short_name
from robustcoord_ros.nodes.robot.command_topic import CommandTopic
from robustcoord_ros.nodes.robot.command_types import PACKAGES
from robustcoord_ros.nodes.robot.pose_messages import ONE_BODY, TF

_COMMANDS = [f"{package}/msg/{kind}" for kind, package in PACKAGES.items()]
_TYPES = {short_name(name): name for name in (*ONE_BODY, TF, *_COMMANDS)}


class OutsideTopic:
    """`role` is its key in `by_role`, which is a back end's `outside_topics`."""

    def __init__(
        self, node: Node, agent: int, role: str, by_role: dict[str, str], measurement: str
    ) -> None:
        self.agent = agent
        self.role = role
        self.name = by_role[role]
        self.latched = role == "static"
        self._node = node
        self._commands: CommandTopic | None = None
        if role == "cmd_vel":
            self._commands = CommandTopic(node, self.name, by_role["odom"], measurement)

    def message_type(self) -> type | None:
        """None while that is in doubt. A publisher of commands may only be guessing the type, so
        the driver must take it too."""
        writers = self._node.get_publishers_info_by_topic(self.name)
        types = {short_name(writer.topic_type) for writer in writers}
        if types and self._commands:
            types &= {self._commands.subscribers().driver_type}
        name = _TYPES.get(types.pop()) if len(types) == 1 else None
        return message_class(name) if name else None

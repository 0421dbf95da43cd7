"""A robot's cmd_vel, in the message type that its driver takes."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.command_checks import (
    chosen_type,
    driver_trouble,
    missing_watchdog,
    refusal,
)
from robustcoord_ros.nodes.robot.command_topic import CommandTopic
from robustcoord_ros.nodes.robot.command_types import message_class, write_command
from robustcoord_ros.nodes.robot.other_publishers import OtherPublishers
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.timing import Timing

_SURVEY_EVERY = 10  # reviews, while all is well and the topic has as many endpoints as before
_WATCHDOG_FOUND_BY = 50  # reviews


class VelocityOutput:
    """`trouble` says why the driver would not obey our twists. It is as of the last `review`."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._node = node
        self._robot = robot
        names = (robot.cmd_vel, robot.pose_topic, "measurement")
        self._topic = CommandTopic(node, *map(node.resolve_topic_name, names))
        self._others = OtherPublishers(node, self._topic.name)
        self._publisher: Any = None
        self._type: str | None = None
        self._reviews = 0
        self._warned = False
        self._counts = (0, 0)
        self._driver_trouble: str | None = None
        self.trouble: str | None = None
        self.review(discovering=True)

    def review(self, discovering: bool) -> None:
        """While `discovering`, guess no type. After that a guess serves the bridges that
        subscribe only to a topic with a publisher."""
        name = self._topic.name
        counts = (self._node.count_subscribers(name), self._node.count_publishers(name))
        if self.trouble or counts != self._counts or self._reviews % _SURVEY_EVERY == 0:
            self._survey(discovering)
        self._counts = counts
        self._reviews += 1
        self.trouble = self._driver_trouble or self._others.trouble

    def _survey(self, discovering: bool) -> None:
        name = self._topic.name
        subscribers = self._topic.subscribers()
        guess = None if discovering else "Twist"
        wanted = chosen_type(self._robot, subscribers) or self._type or guess
        if self._publisher and wanted != self._type:
            self.send((), 0.0)  # whoever took the old type keeps its last command
            self._others.close()
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        elif wanted and not (self._publisher or refusal(name, self._robot, wanted)):
            # A topic has one type in a process, and the executor lets go of the old one in its
            # own time. Until then this fails, and the next review tries again.
            with contextlib.suppress(RuntimeError):
                self._publisher = self._node.create_publisher(message_class(wanted), name, 1)
        self._type = wanted
        if wanted and self._publisher:
            self._others.review(self._topic.publishers(), wanted)
        connected = bool(self._publisher and self._publisher.get_subscription_count())
        self._driver_trouble = driver_trouble(name, self._robot, subscribers, wanted, connected)
        due = self._reviews >= _WATCHDOG_FOUND_BY and not self._warned
        if due and (warning := missing_watchdog(name, subscribers)):
            self._warned = True
            self._node.get_logger().warning(warning)

    def observe(self, reading: Reading, timing: Timing) -> None:
        """Call it with each reading, which is in the driver's own frame and clock."""

    def send(self, linear: Sequence[float], turn: float) -> None:
        """`linear` has up to three entries, in the robot's own frame."""
        if not (self._publisher and self._type):
            return
        stamp = self._node.get_clock().now().to_msg()
        message = write_command(self._type, (*linear, 0.0, 0.0, 0.0)[:3], turn, stamp, "base_link")
        self._others.note(message)
        self._publisher.publish(message)

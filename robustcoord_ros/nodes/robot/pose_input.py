"""The topic that says where a robot is."""

from __future__ import annotations

from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.robot.pose_messages import read_pose
from robustcoord_ros.robots.odometry import Reading


class PoseInput:
    """Hands each usable message to `take`. Relative topics are under the node's namespace."""

    def __init__(self, node: Node, robot: Robot, take: Callable[[Reading], None]) -> None:
        self._node = node
        self._robot = robot
        self._take = take
        self._rejection: str | None = None  # why the newest message was of no use
        self.topic = node.resolve_topic_name(robot.pose_topic)
        self.rejected = 0
        kind = PoseStamped if robot.mocap else Odometry
        node.create_subscription(kind, self.topic, self._hear, topics.receiving())

    def publisher(self) -> str:
        """The identity of whatever publishes the topic."""
        found = self._node.get_publishers_info_by_topic(self.topic)
        return " ".join(sorted(bytes(each.endpoint_gid).hex() for each in found)[:4])

    def review(self) -> None:
        """Call it a few times a second."""

    def why_silent(self) -> str:
        """Why no reading comes."""
        what, key = ("pose", "mocap") if self._robot.mocap else ("odometry", "odom")
        if self._rejection:
            return f"the {what} on {self.topic} {self._rejection}, so the robot is held"
        return f"no {what} on {self.topic}, so the robot is held; check its driver and robot.{key}"

    def _hear(self, message: Odometry | PoseStamped) -> None:
        if not (arrival := self._node.get_clock().now().nanoseconds):  # 0 until /clock is heard
            return
        try:
            reading = read_pose(message, self._robot, arrival)
        except ValueError as error:
            self.rejected += 1
            self._rejection = str(error)
            return
        self._rejection = None
        self._take(reading)

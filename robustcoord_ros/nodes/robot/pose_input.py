"""The topics that say where a robot is."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from urllib.parse import quote

from rclpy.node import Node

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.localiser_feed import LocaliserFeed
from robustcoord_ros.nodes.robot.pose_feed import PoseFeed, TopicFeed
from robustcoord_ros.nodes.robot.tf_feed import TfFeed
from robustcoord_ros.robots.odometry import Reading


class PoseInput:
    """Hands each usable pose to `take`. Relative topics are under the node's namespace.

    `error` bounds that of each entry of the position, and so the size of a localiser's corrections.
    """

    def __init__(
        self,
        node: Node,
        robot: Robot,
        take: Callable[[Reading], None],
        error: Sequence[float] = (math.inf,),
    ) -> None:
        self._node = node
        self._robot = robot
        self._feed: PoseFeed
        if robot.body:
            self._feed = TfFeed(node, robot, take, error)
        elif robot.localiser:
            self._feed = LocaliserFeed(node, robot, take, error)
        else:
            self._feed = TopicFeed(node, robot, take)
        self.topic = node.resolve_topic_name(robot.pose_topic)  # whose stamps the readings have
        self.origin = node.resolve_topic_name(robot.localiser or robot.pose_topic)  # of its place
        self.key = self.origin  # differs between any two robots
        if robot.body:
            self.key += f"/{quote(robot.body, safe='')}"

    @property
    def type_name(self) -> str | None:
        """The type that is published on `topic`, without its package."""
        return self._feed.subscription.type_name

    @property
    def frame(self) -> str | None:
        """That of the newest pose. With a localiser it is the localiser's."""
        return self._feed.frame

    @property
    def rejected(self) -> int:
        return self._feed.rejected

    @property
    def doubt(self) -> str | None:
        """Why the robot must be held, even if readings come."""
        return self._feed.doubt

    @property
    def odometry(self) -> Reading | None:
        """The newest reading without its correction, if it has one. This shows only motion."""
        return self._feed.correction.odometry if self._feed.correction else None

    @property
    def contradicted(self) -> bool:
        """Whether a correction or a reset has shown that the readings were wrong."""
        return bool(self._feed.correction and self._feed.correction.doubt)

    def publisher(self) -> str:
        """The identity of whatever publishes the topic."""
        found = self._node.get_publishers_info_by_topic(self.topic)
        return " ".join(sorted(bytes(each.endpoint_gid).hex() for each in found)[:4])

    def review(self) -> None:
        """Call it a few times a second."""
        self._feed.review()

    def resume(self) -> None:
        """The user says that the readings are right."""
        self._feed.resume()

    def why_silent(self) -> str:
        """Why no reading comes."""
        return self._feed.why_silent()

"""A robot's odometry, corrected by the poses that a localiser publishes."""

from __future__ import annotations

import posixpath
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Empty

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.pose_feed import FrameCheck, TopicFeed
from robustcoord_ros.nodes.robot.pose_messages import (
    ESTIMATE,
    ODOMETRY,
    POSE,
    frame_of,
    read_pose,
    read_spread,
)
from robustcoord_ros.nodes.robot.typed_subscription import TypedSubscription
from robustcoord_ros.robots.localiser import Localiser
from robustcoord_ros.robots.odometry import Reading

_UPDATE = "request_nomotion_update"  # without this service, AMCL says nothing of a robot at rest
_ASK_EVERY = 1.0  # seconds
_SILENT = 0.5  # seconds without odometry, after which that is the cause to name


class LocaliserFeed(TopicFeed):
    def __init__(
        self, node: Node, robot: Robot, take: Callable[[Reading], None], error: Sequence[float]
    ) -> None:
        super().__init__(node, robot, self._move)
        assert robot.localiser
        self._take_corrected = take
        self._estimate_frames = FrameCheck(robot.fixed_frame)
        self._flaw: str | None = None  # of the newest estimate
        self._estimates = TypedSubscription(
            node, robot.localiser, (ESTIMATE, POSE, ODOMETRY), self._hear_estimate, None, ESTIMATE
        )
        topic = self._estimates.topic
        self._localiser = Localiser(robot, error, topic)
        self.correction = self._localiser.correction
        service = posixpath.join(posixpath.dirname(topic), _UPDATE)
        self._update: Any = node.create_client(Empty, service)
        self._request: Any = None
        self._asked_at = self._moved_at = -_ASK_EVERY

    @property
    def doubt(self) -> str | None:
        topic = self._estimates.topic
        if trouble := self._estimates.trouble:
            return f"{topic} {trouble}, so the robot is held; check robot.localiser"
        if not self._estimates.published:
            return (
                f"{topic} has no publisher, so the robot is held; check the localiser and "
                "robot.localiser"
            )
        if self._flaw:
            return f"the pose on {topic} {self._flaw}, so the robot is held"
        return self._localiser.doubt

    def review(self) -> None:
        super().review()
        self._estimates.review()
        now = time.monotonic()
        needed = (self._localiser.overdue or self._flaw) and self._has_odometry()
        if needed and now - self._asked_at > _ASK_EVERY and self._update.service_is_ready():
            if self._request:
                self._update.remove_pending_request(self._request)
            self._request = self._update.call_async(Empty.Request())
            self._asked_at = now

    def resume(self) -> None:
        self._estimate_frames.resume()
        self._localiser.resume()

    def why_silent(self) -> str:
        waiting = self._has_odometry() and not self._localiser.correction.reading
        return (waiting and self.doubt) or super().why_silent()

    def _has_odometry(self) -> bool:
        return time.monotonic() - self._moved_at < _SILENT

    def _move(self, odometry: Reading) -> None:
        self._moved_at = time.monotonic()
        self._localiser.move(odometry)
        if reading := self._localiser.correction.reading:
            self._take_corrected(reading)

    def _hear_estimate(self, message: Any) -> None:
        self.frame = frame_of(message)
        try:
            self._estimate_frames.check(message)
            estimate = read_pose(message, self._robot, self._now())
            spread = read_spread(message)
        except ValueError as error:
            self.rejected += 1
            self._flaw = str(error)
            return
        self._flaw = None
        self._localiser.take(estimate, spread)

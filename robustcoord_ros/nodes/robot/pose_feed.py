"""What every way of getting a robot's pose has in common, and the way by one topic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.robot.pose_messages import ODOMETRY, ONE_BODY, POSE, frame_of, read_pose
from robustcoord_ros.nodes.robot.typed_subscription import TypedSubscription
from robustcoord_ros.robots.correction import Correction
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.transforms import is_odometry


class PoseFeed:
    """`PoseInput` says what the public members mean."""

    subscription: TypedSubscription
    what = "pose"
    key = "mocap"  # of the scenario, which names the topic

    def __init__(self, node: Node, robot: Robot, take: Callable[[Reading], None]) -> None:
        self._node = node
        self._robot = robot
        self._take = take
        self._rejection: str | None = None  # why the newest message was of no use
        self.rejected = 0
        self.frame: str | None = None
        self.correction: Correction | None = None

    @property
    def doubt(self) -> str | None:
        return None

    def review(self) -> None:
        self.subscription.review()

    def resume(self) -> None:
        pass

    def why_silent(self) -> str:
        topic = self.subscription.topic
        if trouble := self.subscription.trouble:
            remedy = f"check robot.{self.key}"
            if (
                self.what == "pose"
                and self.subscription.type_name
                and not self.subscription.published
            ):
                remedy += "; only a topic with many bodies, such as tf, takes robot.body"
            return f"{topic} {trouble}, so the robot is held; {remedy}"
        if self._rejection:
            return f"the {self.what} on {topic} {self._rejection}, so the robot is held"
        return (
            f"no {self.what} on {topic}, so the robot is held; check its driver and "
            f"robot.{self.key}"
        )

    def _now(self) -> int:
        """In nanoseconds; 0 until /clock is heard."""
        return int(self._node.get_clock().now().nanoseconds)

    def _reject(self, error: ValueError) -> None:
        self.rejected += 1
        self._rejection = str(error)


class FrameCheck:
    """Poses in the shared frame must keep to one frame, and to one body."""

    def __init__(self, declared: str | None) -> None:
        self._declared = declared
        self._first: tuple[str, str] | None = None
        self._changed = False

    def check(self, message: Any) -> None:
        """Raises ValueError."""
        frame = frame_of(message)
        if self._declared and frame != self._declared:
            raise ValueError(f"is in the frame '{frame}' (robot.fixed_frame is {self._declared})")
        # A PoseStamped has always been taken in any frame.
        if not self._declared and is_odometry(frame) and type(message).__name__ != "PoseStamped":
            raise ValueError(
                f"is in the frame {frame}, which seems to be the robot's own (give it as "
                "robot.odom, or if all robots share that frame, as robot.fixed_frame)"
            )
        names = frame, getattr(message, "child_frame_id", "")
        self._first = self._first or names
        self._changed = names != self._first
        for first, name in zip(self._first, names, strict=True):
            if name != first:
                raise ValueError(
                    f"has changed its frame from '{first}' to '{name}' (look for a second "
                    "publisher, or if the new frame is right, run `robustcoord resume`)"
                )

    def resume(self) -> None:
        if self._changed:
            self._first = None


class TopicFeed(PoseFeed):
    """Odometry, or motion capture with a topic for each body."""

    def __init__(self, node: Node, robot: Robot, take: Callable[[Reading], None]) -> None:
        super().__init__(node, robot, take)
        self._frames = FrameCheck(robot.fixed_frame) if robot.mocap else None
        types, guess = (ONE_BODY, POSE) if robot.mocap else ((ODOMETRY,), ODOMETRY)
        if not robot.mocap:
            self.what = "odometry"
            self.key = "odom"
        self.subscription = TypedSubscription(
            node, robot.pose_topic, types, self._hear, topics.receiving(), guess
        )

    def resume(self) -> None:
        if self._frames:
            self._frames.resume()

    def _hear(self, message: Any) -> None:
        if not (arrival := self._now()):
            return
        if not self._robot.localiser:  # whose frame the readings are then in
            self.frame = frame_of(message)
        try:
            if self._frames:
                self._frames.check(message)
            reading = read_pose(message, self._robot, arrival)
        except ValueError as error:
            self._reject(error)
            return
        self._rejection = None
        self._take(reading)

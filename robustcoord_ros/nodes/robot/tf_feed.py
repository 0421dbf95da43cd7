"""A robot's pose from tf, or from another topic that names its bodies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from robustcoord_ros.model.robot import FLEET_FRAME, Robot
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.robot.pose_feed import PoseFeed
from robustcoord_ros.nodes.robot.pose_messages import NAMED_BODIES, TF, read_links, to_reading
from robustcoord_ros.nodes.robot.typed_subscription import TypedSubscription
from robustcoord_ros.robots.correction import Correction
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.transforms import Link, TransformTree

_DEPTH = 100  # as tf2's own listener has, since most messages are about other frames


class TfFeed(PoseFeed):
    def __init__(
        self, node: Node, robot: Robot, take: Callable[[Reading], None], error: Sequence[float]
    ) -> None:
        super().__init__(node, robot, take)
        assert robot.body
        self.key = "mocap" if robot.mocap else "localiser"
        self._fixed = robot.fixed_frame or FLEET_FRAME
        self._tree = TransformTree(self._fixed, robot.body)
        self._stamp: int | None = None  # of the last reading
        self._names: list[bytes] = []  # a message without any of these is not worth decoding
        self._stopped: Link | None = None
        topic = node.resolve_topic_name(robot.pose_topic)
        guess = TF if robot.on_tf else None
        qos = topics.receiving(depth=_DEPTH)
        self._correction = Correction(robot, error, topic)
        self.subscription = TypedSubscription(
            node, topic, NAMED_BODIES, self._hear, qos, guess, raw=True
        )
        self._static = TypedSubscription(
            node, f"{topic}_static", (TF,), self._hear_static, topics.latched(_DEPTH), guess
        )

    @property
    def doubt(self) -> str | None:
        return self._correction.doubt or (self._silence(self._stopped) if self._stopped else None)

    def review(self) -> None:
        super().review()
        self._static.review()

    def resume(self) -> None:
        self._correction.resume()

    def why_silent(self) -> str:
        link = self._tree.oldest()
        if link and not (self._rejection or self.subscription.trouble):
            return self._silence(link)
        return super().why_silent()

    def _silence(self, link: Link) -> str:
        return (
            f"{link.name} has stopped coming on {self.subscription.topic}, or its stamps lag, so "
            "the robot is held; check the node that sends it"
        )

    def _hear_static(self, message: Any) -> None:
        self._tree.add(read_links(message, static=True), self._now() / 1e9)

    def _hear(self, raw: bytes) -> None:
        if self._names and not any(name in raw for name in self._names):
            return
        if not (arrival := self._now()):
            return
        tree = self._tree
        now = arrival / 1e9
        tree.add(read_links(deserialize_message(raw, self.subscription.kind)), now)
        try:
            pose, stamp, local = tree.lookup(now)
            reading = to_reading(pose, stamp, self._robot, arrival)
            odometry = to_reading(local, stamp, self._robot, arrival) if local else None
        except ValueError as error:
            self._reject(error)
            return
        finally:
            self._names = [link.child.encode() + b"\0" for link in tree.chain]
        self._rejection = None
        self.frame = self._fixed
        self._stopped = tree.stopped(now)
        if stamp == self._stamp:
            return
        self._stamp = stamp
        self.correction = self._correction if odometry else None
        if odometry:
            self._correction.move(odometry)
            self._correction.correct(reading, odometry)
        self._take(reading)

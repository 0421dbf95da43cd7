"""The pose from outside that a fleet follows after a step with `follow: {topic}`."""

from __future__ import annotations

import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rclpy.serialization import deserialize_message
from rclpy.type_support import check_for_type_support

from robustcoord_ros.methods import MissionAgent, Status
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import FLEET_FRAME
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import WARN, AgentNode, Health
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.common.message_classes import message_class
from robustcoord_ros.nodes.controller.leader_point import LeaderPoint, leader_types, stale_after
from robustcoord_ros.nodes.robot.pose_messages import POSE
from robustcoord_ros.nodes.robot.typed_subscription import TypedSubscription


def _load(types: tuple[str, ...]) -> None:
    for kind in filter(None, map(message_class, types)):
        check_for_type_support(kind)


class _Source:
    """One topic, for all the controllers of a process. A message is decoded when it is needed."""

    def __init__(self, node: AgentNode, topic: str, p: int) -> None:
        self._node = node
        self._topic = topic
        self._types = leader_types(p)
        self._unread: tuple[bytes, float] | None = None
        self._reviewed = -math.inf
        self.subscription: TypedSubscription | None = None
        self.newest = LeaderPoint(p)
        # Loading the message types takes longer than a period.
        pool = ThreadPoolExecutor(1)
        self._loading: Future[None] = pool.submit(_load, self._types)
        pool.shutdown(wait=False)

    def review(self, now: float) -> None:
        if now == self._reviewed or not self._loading.done():
            return
        self._reviewed = now
        if self.subscription:
            self.subscription.review()
        else:  # a best-effort reader hears either kind of writer, and no pose from the past
            self.subscription = TypedSubscription(
                self._node, self._topic, self._types, self._hear, topics.receiving(), raw=True
            )

    def _hear(self, raw: bytes) -> None:
        self._unread = raw, self._node.host.monotonic()

    def point(self, now: float, timeout: float) -> Array | None:
        if self._unread and self.subscription:
            raw, heard_at = self._unread
            self._unread = None
            self.newest.take(deserialize_message(raw, self.subscription.kind), heard_at, timeout)
        return self.newest.at(now, timeout)

    def trouble(self, now: float, timeout: float) -> str | None:
        if self.point(now, timeout) is not None:
            return None
        subscription = self.subscription
        if subscription and not subscription.published:
            return subscription.trouble or "has no publisher"
        return (subscription and subscription.trouble) or self.newest.trouble(now, timeout)


class _Sources(dict[str, _Source]):
    """A subscription is never destroyed, since that can upset Fast DDS's discovery."""

    def __init__(self, node: AgentNode) -> None:
        super().__init__()


class LeaderFeed:
    """Gives a controller's mission the leader's point. The root repeats it for the bag."""

    def __init__(self, node: AgentNode, p: int) -> None:
        self._node = node
        self._p = p
        self._timeout = stale_after(node.period)
        self._record = f"{node.fleet}/leader"
        self._topic = ""  # that is followed now
        self._source: _Source | None = None
        self._publisher: Any = None
        self._recorded: Array | None = None
        self._is_root = False

    def before_step(self, mission: MissionAgent, now: float) -> None:
        memory = mission.memory
        leader = memory.leader
        self._is_root = mission.is_root
        if not isinstance(leader, str) or memory.header.state.status == Status.CANCELLED:
            self._topic = ""
            self._source = mission.outside = None
            return
        topic = leader if leader.startswith("/") else f"{self._node.fleet}/{leader}"
        if topic != self._topic:
            self._topic = topic
            self._source = None
        mission.outside = point = self._source.point(now, self._timeout) if self._source else None
        # To repeat a pose on its own topic would keep it fresh for ever.
        if self._publisher and self._is_root and point is not None and topic != self._record:
            self._repeat(point)

    def tick(self, now: float) -> None:
        if not self._topic:
            return
        node = self._node
        sources = node.host.shared(_Sources, node)
        if self._topic not in sources:
            sources[self._topic] = _Source(node, self._topic, self._p)
        self._source = source = sources[self._topic]
        source.review(now)
        if source.subscription and self._is_root and self._topic != self._record:
            self._publisher = self._publisher or node.create_publisher(
                message_class(POSE), self._record, topics.sending()
            )

    def add_to(self, health: Health, now: float) -> None:
        if not (source := self._source) or not source.subscription:
            return
        if trouble := source.trouble(now, self._timeout):
            sentence = f"the fleet stays where it is, since the leader's topic {self._topic}"
            health.problems.append((WARN, f"{sentence} {trouble}"))
        elif self._topic == self._record and source.subscription.kind is not message_class(POSE):
            sentence = f"the bag cannot hold the leader, since it keeps {self._record} for itself"
            health.problems.append((WARN, f"{sentence}; give the leader's topic another name"))

    def _repeat(self, point: Array) -> None:
        if point is self._recorded:
            return
        self._recorded = point
        message = message_class(POSE)()
        message.header.stamp = to_stamp(self._node.host.now())
        message.header.frame_id = FLEET_FRAME
        place = message.pose.position
        place.x, place.y, place.z = (*point.tolist(), 0.0, 0.0)[:3]
        self._publisher.publish(message)

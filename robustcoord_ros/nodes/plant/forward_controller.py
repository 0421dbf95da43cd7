"""A forward command controller of ros2_control, as seen through its topic and its parameters."""

from __future__ import annotations

import math
import posixpath
import time
from array import array
from collections.abc import Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from robustcoord_ros.errors import some
from robustcoord_ros.model.arrays import Array

_ANSWER_TIMEOUT = 2.0  # seconds after which subscribers that name no interface go unchecked
_ASK_AGAIN = 0.5  # seconds; a reply is lost if its service has not discovered the client yet
_MOST_REQUESTS = 20
_NO_CONTROLLER = "check that it runs, and joint.commands"
_POSITION = "to which zero is a move and not a stop; use a velocity or an effort controller"


class _Subscriber:
    """Asks a node for the parameters that a forward command controller has."""

    def __init__(self, node: Node, name: str) -> None:
        self.name = name
        self.client: Any = node.create_client(GetParameters, f"{name}/get_parameters")
        # One request each, since rclcpp gives no value at all if one of the names is unknown.
        self._replies: dict[str, Any] = dict.fromkeys(
            ("joints", "interface_name", "interface_names")
        )
        self._asked_at = -math.inf
        self._requests = 0

    def ask(self, now: float) -> None:
        due = now - self._asked_at > _ASK_AGAIN and self._requests < _MOST_REQUESTS
        if due and not self.answered and self.client.service_is_ready():
            self._asked_at = now
            self._requests += 1
            for name, reply in self._replies.items():
                if not (reply and reply.done()):
                    request = GetParameters.Request(names=[name])
                    self._replies[name] = self.client.call_async(request)

    @property
    def answered(self) -> bool:
        return all(reply and reply.done() for reply in self._replies.values())

    def words(self, name: str) -> list[str]:
        reply = self._replies[name]
        values = reply.result().values if reply and reply.done() else []
        return [w for value in values for w in (value.string_value, *value.string_array_value) if w]

    @property
    def interfaces(self) -> list[str]:
        """Empty unless it is a controller."""
        return self.words("interface_name") + self.words("interface_names")


class ForwardController:
    """`trouble`, `refusal` and `warning` are as of the last `review`.

    Nothing may be sent, not even zero, until `checked`; and nothing after a `refusal`. Unless it
    `sends`, it has no publisher, and only judges.
    """

    def __init__(self, node: Node, topic: str, joints: Sequence[str], sends: bool = True) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._joints = list(joints)
        self._publisher: Any = sends and node.create_publisher(Float64MultiArray, self._topic, 1)
        self._subscribers: dict[bytes, _Subscriber] = {}
        self._matched_at = math.inf
        self._had_controller = False
        self.checked = False
        self.trouble: str | None = None
        self.refusal: str | None = None
        self.warning: str | None = None
        self.review()

    @property
    def connected(self) -> bool:
        """Once a controller has named itself, no other subscriber stands in for it."""
        present = any(each.interfaces for each in self._subscribers.values())
        return self._matched() and (present or not self._had_controller)

    def _matched(self) -> bool:
        if self._publisher:
            return self._publisher.get_subscription_count() > 0
        return any(
            reader.topic_type == "std_msgs/msg/Float64MultiArray"
            and reader.qos_profile.durability != DurabilityPolicy.TRANSIENT_LOCAL
            for reader in self._node.get_subscriptions_info_by_topic(self._topic)
        )

    def send(self, u: Array) -> None:
        self._publisher.publish(Float64MultiArray(data=array("d", u.tolist())))

    def acknowledged(self) -> bool:
        """Whether every subscriber has acknowledged all commands. A best-effort one never does."""
        readers = self._node.get_subscriptions_info_by_topic(self._topic)
        kinds = {reader.qos_profile.reliability for reader in readers}
        reliable = kinds == {ReliabilityPolicy.RELIABLE}
        return reliable and self._publisher.wait_for_all_acked(Duration(seconds=0.001))

    def review(self) -> None:
        now = time.monotonic()
        topic = self._topic
        self._ask_subscribers(now)
        controllers = [each for each in self._subscribers.values() if each.interfaces]
        self._had_controller |= bool(controllers)
        self.refusal = self.refusal or next(filter(None, map(self._refusal, controllers)), None)
        self._matched_at = min(self._matched_at, now) if self.connected else math.inf
        known = any(each.answered for each in controllers)
        overdue = not known and now - self._matched_at > _ANSWER_TIMEOUT
        # Where ros2_control itself is in sight its controllers answer, so this subscriber is a
        # recorder or a viewer, and the controller that comes later may be a position controller.
        unknown = overdue and "controller_manager" not in self._node.get_node_names()
        if unknown and "position" in topic.lower():
            self.refusal = f"by its name, {topic} is a position controller's, {_POSITION}"
        self.checked = self.connected and (known or unknown) and not self.refusal
        self.trouble = self.refusal
        if not self.connected:
            self.trouble = f"{topic} has no controller; {_NO_CONTROLLER}"
        elif overdue and not unknown:
            self.trouble = f"{topic} has a subscriber, but no controller; {_NO_CONTROLLER}"
        elif not (self.checked or self.refusal):
            self.trouble = f"asking the subscriber of {topic} which interface it commands"
        self.warning = self._rival()
        if unknown and not self.warning:
            self.warning = (
                f"no subscriber of {topic} names its interface, so nothing has checked the order "
                "of joint.names, or that this is no position controller"
            )

    def _ask_subscribers(self, now: float) -> None:
        readers = {
            bytes(reader.endpoint_gid): posixpath.join(reader.node_namespace, reader.node_name)
            for reader in self._node.get_subscriptions_info_by_topic(self._topic)
            if reader.node_namespace.startswith("/")  # a node's name is discovered last
        }
        for gone in self._subscribers.keys() - readers.keys():
            self._node.destroy_client(self._subscribers.pop(gone).client)
        for key, name in readers.items():
            if key not in self._subscribers:
                self._subscribers[key] = _Subscriber(self._node, name)
            self._subscribers[key].ask(now)

    def _refusal(self, controller: _Subscriber) -> str | None:
        if "position" in controller.interfaces:
            return f"{controller.name} is a position controller, {_POSITION}"
        joints = controller.words("joints")
        if joints and joints != self._joints:
            return (
                f"{controller.name} commands [{', '.join(joints)}], and joint.names is "
                f"[{', '.join(self._joints)}]; give the same joints in the same order"
            )
        return None

    def _rival(self) -> str | None:
        """Our own name may be there twice, since a node that was killed lingers."""
        others = {
            posixpath.join(writer.node_namespace, writer.node_name)
            for writer in self._node.get_publishers_info_by_topic(self._topic)
            if writer.node_namespace.startswith("/")
        } - {self._node.get_fully_qualified_name()}
        if not others:
            return None
        return f"{self._topic} is also published by {some(sorted(others))}, which can undo a stop"

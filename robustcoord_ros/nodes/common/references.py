"""An agent's reference on a mission, from its controller to the guards in its plant's node."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from robustcoord.msg import Command

from robustcoord_ros.bag.cdr import Decoder, Encoder
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.host import REPORT
from robustcoord_ros.safety.neighbour import usable

_TOPIC = "reference"
_REPEAT = 20  # steps after which a reference that rests is sent again


class ReferenceSender:
    """It has no publisher until the agent has a reference."""

    def __init__(self, node: AgentNode, p: int) -> None:
        self._node = node
        self._encode = Encoder("Command", u=p)
        self._publisher: Any = None
        self._sent = b""

    def send(self, point: Array) -> None:
        node = self._node
        if (numbers := point.tobytes()) == self._sent and node.steps % _REPEAT:
            return
        self._sent = numbers
        if not self._publisher:
            self._publisher = node.create_publisher(Command, node.topic(_TOPIC), topics.sending())
        stamp = divmod(node.host.now(), 10**9)
        raw = self._encode(*stamp, node.instance, node.steps, True, numbers)
        self._publisher.handle.publish_raw(raw)


class ReferenceListener:
    """It subscribes only once there is a mission, so that other fleets have no more to discover."""

    def __init__(self, node: AgentNode, p: int, take: Callable[[Array], None]) -> None:
        self._node = node
        self._p = p
        self._take = take
        self._decode = Decoder("Command")
        self._topic = node.topic(_TOPIC)
        self._subscribed = False
        self._looked_at = -math.inf

    def subscribe(self) -> None:
        if not self._subscribed:
            self._subscribed = True
            qos = topics.receiving()
            self._node.create_subscription(Command, self._topic, self._hear, qos, raw=True)

    def tick(self, now: float) -> None:
        """For a node that has missed the start of the mission."""
        if not self._subscribed and now - self._looked_at > REPORT:
            self._looked_at = now
            if self._node.count_publishers(self._topic):
                self.subscribe()

    def _hear(self, raw: bytes) -> None:
        message = self._decode(raw)
        own = message and not self._node.host.run.is_foreign(message.instance)
        if own and usable(message.u, self._p):
            self._take(np.array([message.u]))

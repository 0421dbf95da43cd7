"""A subscription that takes its type from the topic's publisher, which may appear at any time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common.message_classes import message_class, short_name

_SURVEY_EVERY = 5  # reviews without a message
_GUESS_AFTER = 30  # reviews without a publisher
# Reviews for which a subscription outlasts its use. Fast DDS may tell a process of none of our
# later endpoints if one is destroyed while that process is still being discovered.
_REPLACE_AFTER = 10


class _Choice(NamedTuple):
    type: str
    reliable: bool = False
    latched: bool = False


class TypedSubscription:
    """`types` are full names. If no publisher is found it takes `guess`, since some bridges
    publish only to a subscriber. Without `qos` it takes all that the publishers offer, as a topic
    with few messages needs. With `raw`, `hear` gets bytes, whose class is `kind`.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        types: Collection[str],
        hear: Callable[[Any], None],
        qos: QoSProfile | None,
        guess: str | None = None,
        raw: bool = False,
    ) -> None:
        self.topic = node.resolve_topic_name(topic)
        self.kind: Any = None
        self.type_name: str | None = None  # the publisher's, without its package
        self.trouble: str | None = None  # why that type cannot be read
        self.published = False
        self._node = node
        self._types = types
        self._hear = hear
        self._qos = qos
        self._raw = raw
        self._subscription: Any = None
        self._guess = guess
        self._choice: _Choice | None = None  # of the subscription
        self._unfit = 0  # reviews in which it has not been that of the publishers
        self._quiet = 0
        self.review()

    def review(self) -> None:
        """Call it a few times a second."""
        self._quiet += 1
        settled = self._subscription and self.published and not self._unfit
        if not settled or self._quiet % _SURVEY_EVERY == 0:
            self._survey()

    def _survey(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        found = sorted({each.topic_type for each in publishers})
        known = [name for name in found if name in self._types]
        choice = self._choice
        self.published = bool(known)
        self.type_name = short_name(found[0]) if found else None
        self.trouble = None
        if known:
            name = choice.type if choice and choice.type in known else known[0]
            offers = [each.qos_profile for each in publishers if each.topic_type == name]
            choice = _Choice(name) if self._qos else _offered(name, offers)
            self.type_name = short_name(name)
        elif found:
            expected = " or ".join(map(short_name, self._types))
            self.trouble = f"has the type {some(found)}, and not {expected}"
        elif self._guess and not choice and (len(self._types) == 1 or self._quiet > _GUESS_AFTER):
            choice = _Choice(self._guess)
        self._unfit = self._unfit + 1 if self._subscription and choice != self._choice else 0
        if self._unfit > _REPLACE_AFTER:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
        elif choice and not self._subscription:
            self._choice = choice
            self._subscribe(choice)

    def _subscribe(self, choice: _Choice) -> None:
        name, reliable, latched = choice
        if not (kind := message_class(name)):
            package = name.partition("/")[0]
            self.trouble = f"needs the package {package}, which is not installed"
            return
        qos = self._qos or QoSProfile(
            depth=10,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )

        def hear(message: Any) -> None:
            self._quiet = 0
            self.published = True
            self.kind = kind
            self.type_name = kind.__name__
            self.trouble = None
            self._hear(message)

        # A topic has one type in a process, and the executor lets go of the old one in its own
        # time. Until then this fails, and the next review tries again.
        with contextlib.suppress(RuntimeError):
            self._subscription = self._node.create_subscription(
                kind, self.topic, hear, qos, raw=self._raw
            )


def _offered(name: str, offers: list[QoSProfile]) -> _Choice:
    reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
    latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
    return _Choice(name, reliable, latched)

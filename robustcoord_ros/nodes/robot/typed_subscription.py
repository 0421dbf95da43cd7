"""A subscription that takes its type from the topic's publisher, which may appear at any time."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from robustcoord_ros.errors import some

_SURVEY_EVERY = 5  # reviews without a message


def message_class(name: str) -> Any:
    """That of a type such as tf2_msgs/msg/TFMessage, or None if its package is not installed."""
    module, _, short = name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), short, None)
    except ImportError:
        return None


class TypedSubscription:
    """`types` are full names. Until a publisher is found it takes `guess`, since some bridges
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
        self._wanted = guess
        self._offered: tuple[bool, bool] | None = None  # reliable, and latched
        self._quiet = 0
        self.review()

    def review(self) -> None:
        """Call it a few times a second."""
        self._quiet += 1
        if not (self._subscription and self.published) or self._quiet % _SURVEY_EVERY == 0:
            self._survey()

    def _survey(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        found = sorted({each.topic_type for each in publishers})
        known = [name for name in found if name in self._types]
        wanted = known[0] if known and self._wanted not in known else self._wanted
        self.published = bool(known)
        self.type_name = _short(wanted or "") if known else _short(found[0]) if found else None
        self.trouble = None
        if found and not known:
            expected = " or ".join(map(_short, self._types))
            self.trouble = f"has the type {some(found)}, and not {expected}"
        offered = self._offered
        if known and not self._qos:
            offers = [each.qos_profile for each in publishers if each.topic_type == wanted]
            offered = (
                all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers),
                all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers),
            )
        changed = (wanted, offered) != (self._wanted, self._offered)
        self._wanted = wanted
        self._offered = offered
        if self._subscription and changed:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
        elif wanted and not self._subscription:
            self._subscribe(wanted)

    def _subscribe(self, name: str) -> None:
        if not (kind := message_class(name)):
            package = name.partition("/")[0]
            self.trouble = f"needs the package {package}, which is not installed"
            return
        reliable, latched = self._offered or (False, False)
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


def _short(name: str) -> str:
    return name.rpartition("/")[2]

"""What the ROS graph says of a topic that should bring readings."""

from __future__ import annotations

import difflib
from collections.abc import Collection

from rclpy.node import Node

from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common.message_classes import short_name
from robustcoord_ros.nodes.doctor.finding import Finding
from robustcoord_ros.nodes.robot.command_topic import endpoint


def publishers(node: Node, topic: str) -> list[str]:
    """The full name of each publisher's node, which is empty until that is discovered."""
    return sorted(endpoint(each).node for each in node.get_publishers_info_by_topic(topic))


def named(nodes: Collection[str]) -> str:
    return some(sorted({name or "a node of unknown name" for name in nodes}))


def types_on(node: Node, topic: str) -> list[str]:
    """Those that are published, without their packages."""
    found = node.get_publishers_info_by_topic(topic)
    return sorted({short_name(each.topic_type) for each in found})


def nearest(node: Node, topic: str, types: Collection[str], taken: Collection[str]) -> str | None:
    """The topic of one of these types whose name is most like this one, apart from `taken`."""
    fitting = [
        name
        for name, found in node.get_topic_names_and_types()
        if name not in taken and any(short_name(each) in types for each in found)
    ]
    return next(iter(difflib.get_close_matches(topic, fitting, n=1, cutoff=0)), None)


def silence(
    node: Node, check: str, topic: str, why: str, types: Collection[str], taken: Collection[str]
) -> Finding:
    """`why` is the adapter's reason to hold. `taken` has the topics that the scenario names."""
    sources = publishers(node, topic)
    found = types_on(node, topic)
    guess = None
    seen = f"{topic} is published by {named(sources)}" if found else "it has no publisher"
    if set(found).isdisjoint(types):
        if guess := nearest(node, topic, types, {topic, *taken}):
            seen += f"; did you mean {guess}?"
        elif not found:
            seen += ", so check --discovery and ROS_DOMAIN_ID too"
    figures = {"publishers": sources, "types": found, "nearest": guess}
    return Finding(check, "fail", f"{why}; {seen}", topic, figures)

"""Names and quality of service."""

from __future__ import annotations

import re

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

DIAGNOSTICS = "/diagnostics"
HEARTBEAT = "heartbeat"
EVENTS = ("events", "typed_events")  # each event goes on both: as a sentence, and with its fields


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sending(lockstep: bool = False) -> QoSProfile:
    """For per-step topics. Reliable, so that a reader of either kind can listen in."""
    return latched(4) if lockstep else QoSProfile(depth=1)


def receiving(lockstep: bool = False, depth: int = 1) -> QoSProfile:
    """In real time the next sample is worth more than a resent one; lockstep needs them all."""
    if lockstep:
        return latched(max(depth, 4))
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def split_namespace(namespace: str) -> tuple[str, int | None]:
    """The fleet's namespace, with no trailing slash, and the agent that `namespace` names."""
    if match := re.fullmatch(r"(.*)/agent_(\d+)", namespace):
        return match[1], int(match[2])
    return namespace.rstrip("/"), None


def agent_topic(fleet: str, agent: int, name: str) -> str:
    return f"{fleet}/agent_{agent}/{name}"

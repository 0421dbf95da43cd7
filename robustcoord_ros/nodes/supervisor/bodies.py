"""Where the robots' bodies are, from their newest poses."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message

POSE_KINDS = ("ground_truth", "pose")  # the better one first
_FRESH = 2.0  # seconds


class Bodies:
    """Keeps the poses undecoded until they are asked for."""

    def __init__(self) -> None:
        self._raw: dict[tuple[str, int], tuple[bytes, float]] = {}

    def take(self, kind: str, agent: int, raw: bytes, now: float) -> None:
        self._raw[kind, agent] = raw, now

    def pose(self, agent: int, now: float) -> tuple[float, float, float] | None:
        """The centre's x and y, and the heading; None without a fresh, finite pose."""
        for kind in POSE_KINDS:
            raw, heard_at = self._raw.get((kind, agent), (b"", -math.inf))
            if now - heard_at < _FRESH:
                pose = deserialize_message(raw, PoseStamped).pose
                q = pose.orientation
                sin = 2 * (q.w * q.z + q.x * q.y)
                cos = 1 - 2 * (q.y * q.y + q.z * q.z)
                found = pose.position.x, pose.position.y, math.atan2(sin, cos)
                if all(map(math.isfinite, found)):
                    return found
        return None

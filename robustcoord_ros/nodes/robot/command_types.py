"""The message types in which drivers take a velocity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped

from robustcoord_ros.nodes.common.message_classes import message_class

# Each type's package. Where drivers differ in their type, the first of these is chosen.
PACKAGES = {
    "Twist": "geometry_msgs",
    "TwistStamped": "geometry_msgs",
    "VelocityWorld": "crazyflie_interfaces",
}
WORLD_ONLY = "VelocityWorld"


def command_class(kind: str) -> Any:
    """None if `kind` is no command, or if its package is not installed."""
    return message_class(f"{PACKAGES[kind]}/msg/{kind}") if kind in PACKAGES else None


def write_command(kind: str, linear: Sequence[float], turn: float, stamp: Time, frame: str) -> Any:
    """`linear` has three entries. `frame` is the header's, if the type has one."""
    message = command_class(kind)()
    if kind == WORLD_ONLY:  # its drones are never turned, so `yaw_rate` stays 0
        message.vel.x, message.vel.y, message.vel.z = linear
    else:
        twist = message.twist if isinstance(message, TwistStamped) else message
        twist.linear.x, twist.linear.y, twist.linear.z = linear
        twist.angular.z = turn
    if not isinstance(message, Twist):
        message.header.stamp = stamp
        message.header.frame_id = frame
    return message

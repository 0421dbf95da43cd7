"""A robot's pose in the standard messages."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Odometry

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.safety.neighbour import usable

_UNIT = 0.05  # how far a quaternion's length may be from 1
_STEEPEST = math.radians(40)  # of a ground robot's x axis


def read_pose(message: Odometry | PoseStamped, robot: Robot, now: int) -> Reading:
    """Raises ValueError with what is wrong with the message. `now` is in nanoseconds."""
    pose = message.pose
    motion = (0.0, 0.0, 0.0)
    flies = len(robot.pose) > 3
    if isinstance(message, Odometry):
        pose = pose.pose
        twist = message.twist.twist
        motion = twist.linear.x, twist.linear.y, twist.angular.z
        if robot.holonomic:
            motion = math.hypot(*motion[:2], twist.linear.z if flies else 0), 0.0, motion[2]
    p = pose.position
    q = pose.orientation
    height = p.z if flies else 0.0
    if not usable((p.x, p.y, height, q.x, q.y, q.z, q.w, *motion), 10):
        raise ValueError("holds a number that is not finite")
    if abs(math.hypot(q.x, q.y, q.z, q.w) - 1) > _UNIT:
        raise ValueError("has an orientation that is not a unit quaternion")
    if not flies and abs(2 * (q.x * q.z - q.w * q.y)) > math.sin(_STEEPEST):
        raise ValueError("points up or down, as it does if the up axis is y and not z")
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
    stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
    return Reading((p.x, p.y, heading), *motion, stamp / 1e9, (now - stamp) / 1e9, height, p.z)


def write_pose(target: Pose, pose: tuple[float, ...]) -> None:
    position = target.position
    position.x, position.y, position.z = (*pose[:-1], 0.0)[:3]
    target.orientation.z = math.sin(pose[-1] / 2)
    target.orientation.w = math.cos(pose[-1] / 2)


def in_common_frame(pose: tuple[float, ...], stamp: Any) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp = stamp
    message.header.frame_id = "map"
    write_pose(message.pose, pose)
    return message

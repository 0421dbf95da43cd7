"""A robot's pose in the standard messages, and in those of motion capture."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Odometry

from robustcoord_ros.model.robot import FLEET_FRAME, Robot
from robustcoord_ros.robots.kinematics import compose, invert
from robustcoord_ros.robots.localiser import Spread
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.transforms import Link, Transform
from robustcoord_ros.safety.neighbour import usable

ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseStamped"
ESTIMATE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORM = "geometry_msgs/msg/TransformStamped"
TF = "tf2_msgs/msg/TFMessage"
ONE_BODY = (POSE, ESTIMATE, ODOMETRY, TRANSFORM)
_LISTS = {  # the field that lists the bodies, and the field that names each
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": ("poses", "name"),
    "mocap4r2_msgs/msg/RigidBodies": ("rigidbodies", "rigid_body_name"),
}
NAMED_BODIES = (TF, TRANSFORM, *_LISTS)
_STEEPEST = math.radians(40)  # of a ground robot's x axis


def read_pose(message: Any, robot: Robot, now: int) -> Reading:
    """Of a type in `ONE_BODY`. Raises ValueError with what is wrong. `now` is in nanoseconds."""
    reading = to_reading(_transform(message), _stamp(message), robot, now)
    if robot.mocap or not isinstance(message, Odometry):
        return reading
    twist = message.twist.twist
    speed = twist.linear.x
    sideways = twist.linear.y
    if robot.holonomic:
        speed = math.hypot(speed, sideways, twist.linear.z if robot.flies else 0)
        sideways = 0.0
    if not usable((speed, sideways, twist.angular.z), 3):
        raise ValueError("holds a number that is not finite")
    return reading._replace(speed=speed, sideways=sideways, turn=twist.angular.z)


def to_reading(body: Transform, stamp: int, robot: Robot, now: int) -> Reading:
    """The robot's centre, from the pose of the body that is tracked. Raises ValueError."""
    if robot.up == "y":
        body = body.from_y_up()
    z = body.z
    body = (body if robot.flies else body._replace(z=0.0)).checked()
    if not robot.flies and abs(body.climb) > math.sin(_STEEPEST):
        other = "z" if robot.up == "y" else "y"
        remedy = f" (set `robot.up: {other}`)" if robot.mocap else ""
        raise ValueError(
            f"points up or down, as it does if the up axis is {other} and not {robot.up}{remedy}"
        )
    marker = robot.marker
    if marker and robot.flies:  # it tilts, and its marker with it
        x, y, height, turn = marker
        mount = Transform(x, y, height, qz=math.sin(turn / 2), qw=math.cos(turn / 2))
        body = body.then(mount.inverse())
        z = body.z
    pose = body.x, body.y, body.heading
    if marker and not robot.flies:
        x, y, heading = compose(pose, invert((marker[0], marker[1], marker[2])))
        pose = x, y, math.remainder(heading, math.tau)
    return Reading(pose, 0.0, 0.0, 0.0, stamp / 1e9, (now - stamp) / 1e9, body.z, z)


def read_spread(message: Any) -> Spread:
    """Zeros for a message that has no covariance. Raises ValueError."""
    if not hasattr(message.pose, "covariance"):
        return 0.0, 0.0
    x, y, heading = (float(message.pose.covariance[index]) for index in (0, 7, 35))
    if math.isnan(x + y + heading):
        raise ValueError("has a covariance that is not a number")
    return math.sqrt(max(x, y, 0.0)), math.sqrt(max(heading, 0.0))


def read_links(message: Any, static: bool = False) -> Iterator[Link]:
    """Of a type in `NAMED_BODIES`."""
    for bodies, name in _LISTS.values():
        if hasattr(message, bodies):
            parent = frame_of(message) or FLEET_FRAME
            for body in getattr(message, bodies):
                yield Link(parent, getattr(body, name), _transform(body), _stamp(message))
            return
    for each in getattr(message, "transforms", [message]):
        stamp = None if static else _stamp(each)
        yield Link(frame_of(each), each.child_frame_id.lstrip("/"), _transform(each), stamp)


def frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def _transform(message: Any) -> Transform:
    if hasattr(message, "transform"):
        p, q = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        p, q = pose.position, pose.orientation
    return Transform(p.x, p.y, p.z, q.x, q.y, q.z, q.w)


def write_pose(target: Pose, pose: tuple[float, ...]) -> None:
    position = target.position
    position.x, position.y, position.z = (*pose[:-1], 0.0)[:3]
    target.orientation.z = math.sin(pose[-1] / 2)
    target.orientation.w = math.cos(pose[-1] / 2)


def in_common_frame(pose: tuple[float, ...], stamp: Any) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp = stamp
    message.header.frame_id = FLEET_FRAME
    write_pose(message.pose, pose)
    return message

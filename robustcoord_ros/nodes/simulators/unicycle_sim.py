"""An ideal robot, which does at once what it is told."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.robot.pose_messages import in_common_frame, write_pose
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.robots.kinematics import moved, turned
from robustcoord_ros.safety.neighbour import usable

_TIMEOUT = 0.5  # seconds without a command, after which the wheels stop
_ODOMETRY_PERIOD = 0.01  # the odometry's age counts as delay, so it is well under a period


class UnicycleSim(AgentNode):
    """Behaves as a robot's driver does: it obeys cmd_vel, and its odometry starts at zero."""

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "unicycle_sim", namespace)
        self._robot = robot = read_robot(self.parameters["robot"])
        self._pose = robot.pose if robot.mocap else (0.0,) * len(robot.pose)
        self._twist = Twist()
        self._moved_at = self._heard_at = host.monotonic()
        self._odometry = Odometry(child_frame_id="base_link")
        self._odometry.header.frame_id = "odom"
        self._publisher = self.create_publisher(
            PoseStamped if robot.mocap else Odometry, robot.pose_topic, 1
        )
        self.create_subscription(
            TwistStamped if robot.stamped else Twist, robot.cmd_vel, self._obey, 1
        )
        clock = None if host.simulator else host.steady_clock
        self.create_timer(
            1 / self.parameters["rate"].positive(1 / min(self.period, _ODOMETRY_PERIOD)),
            self._report,
            clock=clock,
        )

    def _move(self) -> float:
        now = self.host.monotonic()
        robot = self._robot
        linear = self._twist.linear
        channels = [linear.x, robot.look_ahead * self._twist.angular.z]
        if robot.holonomic:
            channels = [linear.x, linear.y, linear.z][: len(self._pose) - 1]
        seconds = now - self._moved_at
        spin = seconds * self._twist.angular.z
        self._pose = moved(robot, self._pose, seconds * np.array(channels), spin)
        self._moved_at = now
        return now

    def _obey(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        if usable((twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z), 4):
            self._heard_at = self._move()
            self._twist = twist
            if self._robot.frame == "world":  # it turns only on the spot, so once is enough
                own = turned(np.array([twist.linear.x, twist.linear.y]), -self._pose[-1])
                twist.linear.x, twist.linear.y = own.tolist()

    def _report(self) -> None:
        if self._move() - self._heard_at > _TIMEOUT:
            self._twist = Twist()
        message = self._odometry
        stamp = self.get_clock().now().to_msg()
        message.header.stamp = stamp
        message.twist.twist = self._twist
        write_pose(message.pose.pose, self._pose)
        self._publisher.publish(
            in_common_frame(self._pose, stamp) if self._robot.mocap else message
        )
        self.steps += 1

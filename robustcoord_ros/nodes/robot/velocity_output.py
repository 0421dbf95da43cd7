"""A robot's cmd_vel, in the message type, the frame and the clock that its driver takes."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

from robustcoord_ros.model.robot import FLEET_FRAME, Robot
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.robot.command_checks import (
    caution,
    chosen_type,
    driver_trouble,
    refusal,
)
from robustcoord_ros.nodes.robot.command_topic import CommandTopic
from robustcoord_ros.nodes.robot.command_types import WORLD_ONLY, command_class, write_command
from robustcoord_ros.nodes.robot.other_publishers import OtherPublishers
from robustcoord_ros.robots.driver_clock import DriverClock
from robustcoord_ros.robots.odometry import Reading

_SURVEY_EVERY = 10  # reviews, while all is well and the topic has as many endpoints as before
_WATCHDOG_FOUND_BY = 50  # reviews
# Seconds for which a publisher outlasts its use. Fast DDS may tell a process of none of our later
# endpoints if one is destroyed while that process is still being discovered.
_REPLACE_AFTER = 1.0


class VelocityOutput:
    """`trouble` says why the driver would not obey our twists. It is as of the last `review`.

    Any command takes a Crazyflie from its own position control, and it falls once commands cease.
    So it is sent no zero until it is `under_way`, by our commands or another node's.
    """

    def __init__(self, node: Node, robot: Robot, under_way: bool = True) -> None:
        self._under_way = under_way
        self._node = node
        self._robot = robot
        names = (robot.cmd_vel, robot.pose_topic, "measurement")
        self._topic = CommandTopic(node, *map(node.resolve_topic_name, names))
        self._others = OtherPublishers(node, self._topic.name)
        self._publisher: Any = None
        self._type: str | None = None
        self._fitted_at = math.inf  # when that was last the type to publish
        self._heading = 0.0  # in the driver's fixed frame
        self._clock = DriverClock()
        self._reports_poses = False
        self._moving_stamp = -math.inf  # the latest of any command that was not zero
        self._reviews = 0
        self._warned = False
        self._counts = (0, 0)
        self._driver_trouble: str | None = None
        self.trouble: str | None = None
        self.review(discovering=True)

    def review(self, discovering: bool) -> None:
        """While `discovering`, guess no type. After that a guess serves the bridges that
        subscribe only to a topic with a publisher."""
        name = self._topic.name
        counts = (self._node.count_subscribers(name), self._node.count_publishers(name))
        if self.trouble or counts != self._counts or self._reviews % _SURVEY_EVERY == 0:
            self._survey(discovering)
        self._counts = counts
        self._reviews += 1
        self._under_way |= bool(self._others.trouble)
        self.trouble = self._driver_trouble or self._others.trouble

    def _survey(self, discovering: bool) -> None:
        name = self._topic.name
        subscribers = self._topic.subscribers()
        guess = None if discovering else "Twist"
        wanted = chosen_type(self._robot, subscribers) or self._type or guess
        now = time.monotonic()
        if not self._publisher or wanted == self._type:
            self._type = wanted
            self._fitted_at = now
        if now - self._fitted_at > _REPLACE_AFTER:
            self.send((), 0.0)  # whoever took the old type keeps its last command
            self._others.close()
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        elif wanted and not (self._publisher or refusal(name, self._robot, wanted)):
            # A topic has one type in a process, and the executor lets go of the old one in its
            # own time. Until then this fails, and the next review tries again.
            with contextlib.suppress(RuntimeError):
                self._publisher = self._node.create_publisher(command_class(wanted), name, 1)
        self._reports_poses = subscribers.reports_poses
        connected = False
        if wanted and self._publisher and wanted == self._type:
            self._others.review(self._topic.publishers(), wanted)
            connected = bool(self._publisher.get_subscription_count())
        self._driver_trouble = driver_trouble(name, self._robot, subscribers, wanted, connected)
        due = self._reviews >= _WATCHDOG_FOUND_BY and not self._warned
        if due and (warning := caution(name, self._robot, subscribers)):
            self._warned = True
            self._node.get_logger().warning(warning)

    def observe(self, reading: Reading) -> None:
        """Call it with each reading, which is in the driver's own frame and clock."""
        self._heading = reading.pose[2]
        self._clock.take(reading.stamp, time.monotonic())

    def in_driver_axes(self, pose: tuple[float, ...]) -> tuple[float, ...]:
        """The newest pose, with the angle of the axes of a command in place of its heading.

        The driver's gains act along those axes, so the safety filter must work along them too.
        """
        return (*pose[:-1], pose[-1] - self._heading) if self._takes_world else pose

    @property
    def _takes_world(self) -> bool:
        return self._robot.frame == "world" or self._type == WORLD_ONLY

    def send(self, linear: Sequence[float], turn: float) -> None:
        """`linear` has up to three entries, along the driver's axes."""
        if not (self._publisher and self._type):
            return
        velocity = (*linear, 0.0, 0.0, 0.0)[:3]
        frame = "base_link"
        if self._takes_world:
            frame = FLEET_FRAME if self._robot.mocap else "odom"
        stamp = self._driver_time()
        if turn or any(velocity):
            self._under_way = True
            self._moving_stamp = max(self._moving_stamp, stamp)
        elif self._type == WORLD_ONLY and not self._under_way:
            return
        else:  # so a driver finds a zero too old only once every command before it has expired
            stamp = max(stamp, self._moving_stamp)
        message = write_command(self._type, velocity, turn, to_stamp(round(stamp * 1e9)), frame)
        self._others.note(message)
        self._publisher.publish(message)

    def _driver_time(self) -> float:
        """Where the driver's clock is in doubt, the earlier time, which lengthens no timeout."""
        clock: Any = self._node.get_clock()
        ours: float = clock.now().nanoseconds / 1e9
        theirs = self._clock.time(time.monotonic())
        if theirs is None or clock.ros_time_is_active:
            return ours
        if self._reports_poses:
            return theirs
        # Another node's odometry most likely comes from the robot's computer, and a camera's not.
        return ours if self._robot.mocap else min(ours, theirs)

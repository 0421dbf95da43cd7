"""Differential drives behind their topics, with faults, and none of the product's code."""

from __future__ import annotations

import math
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from _fleet import fleet
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

STEP = 0.02  # seconds between poses
TIMEOUT = 0.5  # seconds after which a driver drops its last command


@dataclass
class Drive:
    """`pose` is the truth. The fields from `delay` on are faults, and may change at any time."""

    pose: np.ndarray
    gain: float
    lag: float
    odometry: np.ndarray | None  # in the driver's own frame; None under motion capture
    delay: float = 0.0
    shift: np.ndarray = field(default_factory=lambda: np.zeros(3))  # of what is reported
    scale: tuple[float, float, float] = (1.0, 1.0, 1.0)  # likewise
    clock_offset: float = 0.0
    silent: bool = False
    deaf: bool = False
    command: np.ndarray = field(default_factory=lambda: np.zeros(2))
    commanded_at: float = -math.inf
    twist: np.ndarray = field(default_factory=lambda: np.zeros(2))
    on_the_way: deque[tuple[float, Any]] = field(default_factory=deque)

    def take(self, message: Twist) -> None:
        if not self.deaf:
            self.command = np.array([message.linear.x, message.angular.z])
            self.commanded_at = time.monotonic()

    def advance(self, now: float, seconds: float) -> None:
        wanted = self.gain * self.command if now - self.commanded_at < TIMEOUT else np.zeros(2)
        self.twist = wanted + (self.twist - wanted) * math.exp(-seconds / self.lag)
        distance, turn = self.twist * seconds
        for pose in [self.pose] if self.odometry is None else [self.pose, self.odometry]:
            heading = pose[2] + turn / 2
            pose += distance * math.cos(heading), distance * math.sin(heading), turn

    def report(self) -> Odometry | PoseStamped:
        if self.odometry is None:
            message = PoseStamped()
            pose = message.pose
        else:
            message = Odometry()
            pose = message.pose.pose
            message.twist.twist.linear.x, message.twist.twist.angular.z = self.twist.tolist()
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.time_ns() + round(self.clock_offset * 1e9), 10**9)
        seen = self.pose if self.odometry is None else self.odometry
        pose.position.x, pose.position.y, heading = (seen * self.scale + self.shift).tolist()
        pose.orientation.z = math.sin(heading / 2)
        pose.orientation.w = math.cos(heading / 2)
        return message


class Robots(fleet.OwnNode):
    """Robot i has the topics /ri/pose and /ri/cmd_vel. `history` has the times and true poses."""

    def __init__(self, drives: list[Drive], domain: int) -> None:
        super().__init__("drivers", domain)
        self.drives = drives
        self.history: list[tuple[float, np.ndarray]] = []
        self._publishers = []
        for number, drive in enumerate(drives, 1):
            self.node.create_subscription(Twist, f"/r{number}/cmd_vel", drive.take, 1)
            kind = type(drive.report())
            self._publishers.append(self.node.create_publisher(kind, f"/r{number}/pose", 5))
        self._stepped_at = time.monotonic()
        self.node.create_timer(STEP, self._step)
        self.start(self.node)

    def _step(self) -> None:
        now = time.monotonic()
        for drive, publisher in zip(self.drives, self._publishers, strict=True):
            drive.advance(now, now - self._stepped_at)
            if not drive.silent:
                drive.on_the_way.append((now, drive.report()))
            while drive.on_the_way and now - drive.on_the_way[0][0] >= drive.delay:
                publisher.publish(drive.on_the_way.popleft()[1])
        self._stepped_at = now
        self.history.append((now, np.array([drive.pose for drive in self.drives])))

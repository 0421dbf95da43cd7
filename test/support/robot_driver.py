"""Two differential-drive robots and their drivers, from ROS's conventions alone.

Run as `python robot_driver.py SETTINGS.json`. The file is read again whenever it changes. Each line
of the output has the robots' true poses. Nothing of robustcoord is imported.
"""

import json
import math
import signal
import sys
import time
from collections import deque
from pathlib import Path

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

HEALTHY = {
    "takes": "Twist",  # or TwistStamped, or None
    "rate": 50,  # of the odometry; 0 for none
    "late": 0.0,
    "twist": "body",  # or zero, or odom
    "quaternion": True,
    "heading": 1,  # or -1: the odometry turns the other way than the robot
    "zero_after": None,  # metres from the start
}


def stamp(seconds):
    return Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))


def roll(pose, speed, turn, dt):
    middle = pose[2] + turn * dt / 2
    step = speed * dt
    return [
        pose[0] + step * math.cos(middle),
        pose[1] + step * math.sin(middle),
        pose[2] + turn * dt,
    ]


class Robot:
    """It has no command timeout, so only a zero twist stops it."""

    def __init__(self, node, name, pose):
        self.node, self.name, self.pose = node, name, pose
        self.odometry, self.motion = [0.0, 0.0, 0.0], (0.0, 0.0)
        self.publisher = node.create_publisher(Odometry, f"/{name}/odom", 10)
        self.takes = self.subscription = None
        self.queue, self.due, self.zeroed = deque(), 0.0, False

    def configure(self, settings):
        self.settings = HEALTHY | settings
        if self.settings["takes"] != self.takes:
            if self.subscription:
                self.node.destroy_subscription(self.subscription)
            self.takes = self.settings["takes"]
            kind = {"Twist": Twist, "TwistStamped": TwistStamped}.get(self.takes)
            topic = f"/{self.name}/cmd_vel"
            self.subscription = kind and self.node.create_subscription(kind, topic, print, 10)

    def step(self, now, dt):
        settings, reader = self.settings, self.subscription
        self.pose = roll(self.pose, *self.motion, dt)
        self.odometry = roll(
            self.odometry, self.motion[0], settings["heading"] * self.motion[1], dt
        )
        while reader and (taken := reader.handle.take_message(reader.msg_type, False)):
            twist = getattr(taken[0], "twist", taken[0])
            self.motion = twist.linear.x, twist.angular.z
        if not self.zeroed and math.hypot(*self.odometry[:2]) > (
            settings["zero_after"] or math.inf
        ):
            self.odometry, self.zeroed = [0.0, 0.0, 0.0], True
        if settings["rate"] and now >= self.due:
            self.due = max(self.due + 1 / settings["rate"], now)
            self.queue.append((now + settings["late"], self.message(now)))
        while self.queue and self.queue[0][0] <= now:
            self.publisher.publish(self.queue.popleft()[1])

    def message(self, now):
        message, (x, y, yaw) = Odometry(child_frame_id="base_link"), self.odometry
        message.header.stamp, message.header.frame_id = stamp(now), "odom"
        pose, twist, valid = message.pose.pose, message.twist.twist, self.settings["quaternion"]
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = (
            valid * math.sin(yaw / 2),
            valid * math.cos(yaw / 2),
        )
        if self.settings["twist"] != "zero":
            speed, twist.angular.z = self.motion
            angle = yaw if self.settings["twist"] == "odom" else 0.0
            twist.linear.x, twist.linear.y = speed * math.cos(angle), speed * math.sin(angle)
        return message


def main(path):
    """With `pace`, this is a simulator at that share of real time; `clock` false hides /clock."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node, text = rclpy.create_node("drivers"), None
    settings = json.loads(path.read_text())
    robots = [Robot(node, name, pose) for name, pose in settings["poses"].items()]
    clock = node.create_publisher(Clock, "/clock", 10) if "pace" in settings else None
    before = printed = time.time()
    now = 100.0 if clock else before
    while True:
        if (newest := path.read_text()) != text:
            text, settings = newest, json.loads(newest)
            for robot in robots:
                robot.configure(settings.get(robot.name, {}))
        real = time.time()
        dt, before = (real - before) * settings.get("pace", 1), real
        now += dt
        if clock and dt and settings.get("clock", True):
            clock.publish(Clock(clock=stamp(now)))
        for robot in robots:
            robot.step(now, dt)
        if real - printed > 0.1:
            printed = real
            state = {robot.name: [*robot.pose, *robot.motion] for robot in robots}
            print(json.dumps(state | {"time": now}), flush=True)
        time.sleep(0.01 if clock else 0.004)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

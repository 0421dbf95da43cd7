"""Robots whose odometry drifts, with the motion capture and the localisers that see them.

Run as `python located_robots.py SETTINGS.json`. The file is read again whenever it changes. Each
line of the output has the true poses, the twists, and the number of AMCL's poses. Nothing of
robustcoord is imported. A robot's `by` is:

vrpn      vrpn_mocap: best-effort PoseStamped in `world`, here with y up and an offset body.
tracking  motion_capture_tracking: world -> NAME on /tf, and in a NamedPoseArray on /poses.
amcl      nav2_amcl: a latched pose with the scan's stamp, after 0.25 m or 0.2 rad or on request.
slam      slam_toolbox: map -> odom on /tf, post-dated, above the driver's link and a static one.
"""

import importlib.util
import json
import math
import random
import signal
import sys
import time
from collections import deque
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from robot_driver import roll, stamp
from std_srvs.srv import Empty

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SCAN = 0.1  # seconds between two scans
LATE = 0.15  # seconds that a localiser takes for one
POST_DATED = 1.0
WHEELS = (0.93, 0.08)  # the odometry's share of the true way, and its false radians in a metre


def join(a, b):
    cos, sin = math.cos(a[2]), math.sin(a[2])
    return [a[0] + cos * b[0] - sin * b[1], a[1] + sin * b[0] + cos * b[1], a[2] + b[2]]


def undo(a):
    return join([0, 0, -a[2]], [-a[0], -a[1], 0])


def place(position, orientation, pose, z=0.0):
    position.x, position.y, position.z = float(pose[0]), float(pose[1]), z
    orientation.z, orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def stamped(message, frame, now):
    message.header.frame_id, message.header.stamp = frame, stamp(now)
    return message


def link(parent, child, pose, now, z=0.0):
    message = stamped(TransformStamped(child_frame_id=child), parent, now)
    place(message.transform.translation, message.transform.rotation, pose, z)
    return message


class Robot:
    """It has no command timeout. The settings `off` and `dead` are its localiser's faults."""

    def __init__(self, node, name, settings):
        self.node, self.name, self.settings = node, name, settings
        self.pose, self.odometry, self.motion = settings["pose"], [3.0, -1.0, 2.0], (0.0, 0.0)
        self.random = random.Random(name)
        self.scanned, self.updated_at, self.asked, self.results = 0.0, None, False, deque()
        self.correction, self.estimates = None, 0
        self.report = getattr(self, settings["by"])
        node.create_subscription(Twist, f"/{name}/cmd_vel", self.obey, 10)
        if settings["by"] == "vrpn":
            topic = f"/vrpn_mocap/{name}/pose"
            self.poses = node.create_publisher(PoseStamped, topic, qos_profile_sensor_data)
        elif settings["by"] == "amcl":
            self.odom = node.create_publisher(Odometry, f"/{name}/odom", 10)
            topic = f"/{name}/amcl_pose"
            self.poses = node.create_publisher(PoseWithCovarianceStamped, topic, LATCHED)
            node.create_service(Empty, f"/{name}/request_nomotion_update", self.ask)
        else:
            from tf2_msgs.msg import TFMessage

            tf = node.create_publisher(TFMessage, "/tf", 100)
            self.send = lambda *links: tf.publish(TFMessage(transforms=links))
            base = link(f"{name}/base_footprint", f"{name}/base_link", [0, 0, 0], 0, z=0.01)
            if settings["by"] == "slam":
                static = node.create_publisher(TFMessage, "/tf_static", LATCHED)
                static.publish(TFMessage(transforms=[base]))
            self.poses = None
            if importlib.util.find_spec("motion_capture_tracking_interfaces"):
                from motion_capture_tracking_interfaces import msg

                self.named = msg
                self.poses = node.create_publisher(msg.NamedPoseArray, "/poses", 1)

    def obey(self, twist):
        self.motion = twist.linear.x, twist.angular.z

    def ask(self, _, response):
        self.asked = True
        return response

    def move(self, dt):
        speed, turn = self.motion
        self.pose = roll(self.pose, speed, turn, dt)
        self.odometry = roll(self.odometry, WHEELS[0] * speed, turn + WHEELS[1] * speed, dt)

    def vrpn(self, now):
        x, y, heading = join(self.pose, [-0.08, 0, math.pi / 2])
        message = stamped(PoseStamped(), "world", now)
        at, turn = message.pose.position, message.pose.orientation
        at.x, at.y, at.z = x, 0.2, -y
        turn.y, turn.w = math.sin(heading / 2), math.cos(heading / 2)
        self.poses.publish(message)

    def tracking(self, now):
        self.send(link("world", "wand", [9, 9, 0], now), link("world", self.name, self.pose, now))
        if self.poses:
            bodies = [self.named.NamedPose(name=name) for name in ("wand", self.name)]
            place(bodies[1].pose.position, bodies[1].pose.orientation, self.pose)
            self.poses.publish(stamped(self.named.NamedPoseArray(poses=bodies), "world", now))

    def amcl(self, now):
        message = stamped(Odometry(child_frame_id="base_footprint"), "odom", now)
        place(message.pose.pose.position, message.pose.pose.orientation, self.odometry)
        message.twist.twist.linear.x, message.twist.twist.angular.z = self.motion
        self.odom.publish(message)
        for scanned, estimate, _ in self.scans(now):
            if estimate:
                message = stamped(PoseWithCovarianceStamped(), "map", scanned)
                place(message.pose.pose.position, message.pose.pose.orientation, estimate)
                message.pose.covariance[[0, 7, 35]] = 0.01, 0.01, 0.005
                self.poses.publish(message)
                self.estimates += 1

    def slam(self, now):
        self.send(link(f"{self.name}/odom", f"{self.name}/base_footprint", self.odometry, now))
        for scanned, estimate, odometry in self.scans(now):
            self.correction = join(estimate, undo(odometry)) if estimate else self.correction
            self.send(link("map", f"{self.name}/odom", self.correction, scanned + POST_DATED))

    def scans(self, now):
        """Those that are done: the stamp, an estimate if the filter was updated, the odometry."""
        if now - self.scanned >= SCAN and not self.settings.get("dead"):
            self.scanned, estimate = now, None
            moved = [abs(a - b) for a, b in zip(self.odometry, self.updated_at or (), strict=False)]
            if self.asked or not moved or max(moved[:2]) > 0.25 or moved[2] > 0.2:
                self.asked, self.updated_at = False, self.odometry
                estimate = [value + self.random.uniform(-0.01, 0.01) for value in self.pose]
                estimate[1] += self.settings.get("off", 0)
            self.results.append((now, estimate, self.odometry))
        while self.results and self.results[0][0] + LATE <= now:
            yield self.results.popleft()


def main(path):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("drivers")
    robots = [Robot(node, *each) for each in json.loads(path.read_text()).items()]
    times = {"moved": time.time(), "printed": 0.0}

    def step():
        now, settings = time.time(), json.loads(path.read_text())
        for robot in robots:
            # A new `off` stands for a pose that the user gives, which is answered at once.
            robot.asked |= robot.settings.get("off") != settings[robot.name].get("off")
            robot.settings = settings[robot.name]
            robot.move(now - times["moved"])
            robot.report(now)
        times["moved"] = now
        if now - times["printed"] > 0.1:
            times["printed"] = now
            state = {r.name: [*r.pose, *r.motion, r.estimates] for r in robots}
            print(json.dumps(state | {"time": now}), flush=True)

    node.create_timer(0.02, step)
    rclpy.spin(node)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

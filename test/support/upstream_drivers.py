"""Stand-ins for real drivers, each with the nodes, topics, QoS and rules of its upstream source.

Run as `python upstream_drivers.py SETTINGS.json`. The file has a `kind` and a true `pose` for each
robot's name, and is read again whenever it changes. Each line of the output has the true states.
Nothing of robustcoord is imported.
"""

import cmath
import json
import math
import signal
import sys
import time
from pathlib import Path

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT
from rclpy.signals import SignalHandlerOptions

STEP = 0.004


def new_node(name, namespace):
    quiet = {"enable_rosout": False, "start_parameter_services": False}
    return rclpy.create_node(name, namespace=namespace, **quiet)


def heard(subscription):
    while taken := subscription.handle.take_message(subscription.msg_type, False):
        yield taken[0]


def clip(value, limit):
    return max(-limit, min(value, limit))


class Machine:
    """`place` is x + iy. The setting `clock` is by how much its clock is ahead, and `north` by how
    much the frame of its poses is turned against the room's."""

    def __init__(self, settings):
        self.settings = settings
        x, y, *height, self.heading = settings["pose"]
        self.place = self.origin = complex(x, y)
        self.height = sum(height)
        self.north = settings.get("north", 0.0)
        self.due = 0.0
        self.commanded_at = None
        self.refused = 0  # commands

    def run(self, dt):
        now = time.time() + self.settings.get("clock", 0.0)
        self.listen(now)
        self.move(now, dt)
        if now >= self.due:
            self.due = max(self.due + 1 / self.RATE, now)
            message = self.report()
            message.header.stamp = Time(sec=int(now), nanosec=int(now % 1 * 1e9))
            self.publisher.publish(message)

    def fill(self, pose):
        place = (self.place - self.origin) * cmath.rect(1, -self.north)
        pose.position.x, pose.position.y = place.real, place.imag
        pose.position.z = float(self.height)
        pose.orientation.z = math.sin((self.heading - self.north) / 2)
        pose.orientation.w = math.cos((self.heading - self.north) / 2)

    def state(self):
        return {
            "centre": [self.place.real, self.place.imag, self.height],
            "heading": self.heading,
            "command": self.command,
            "refused": self.refused,
        }


class Wheeled(Machine):
    LAG = 0.08
    TIMEOUT = 0.5

    def __init__(self, settings):
        super().__init__(settings)
        self.north = self.heading  # wheel odometry starts at zero
        self.command = (0.0, 0.0)
        self.speed = self.turn = 0.0

    def roll(self, speed, turn, dt):
        share = 1 - math.exp(-dt / self.LAG)
        self.speed += share * (speed - self.speed)
        self.turn += share * (turn - self.turn)
        self.place += cmath.rect(self.speed * dt, self.heading + self.turn * dt / 2)
        self.heading += self.turn * dt

    def report(self):
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = "odom"
        self.fill(message.pose.pose)
        message.twist.twist.linear.x = self.speed
        message.twist.twist.angular.z = self.turn
        return message


class DiffDriveController(Wheeled):
    """Its timeout runs from a command's stamp."""

    RATE = 50

    def __init__(self, name, settings):
        super().__init__(settings)
        node = new_node("diff_drive_controller", name)
        self.commands = node.create_subscription(TwistStamped, "~/cmd_vel", print, 10)
        self.publisher = node.create_publisher(Odometry, "~/odom", 10)
        self.stamp = 0.0

    def listen(self, now):
        for message in heard(self.commands):
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9 or now
            if now - stamp < self.TIMEOUT:
                self.stamp = stamp
                self.command = message.twist.linear.x, message.twist.angular.z
            elif message.twist != Twist():
                self.refused += 1

    def move(self, now, dt):
        if now - self.stamp > self.TIMEOUT:
            self.command = (0.0, 0.0)
        self.roll(*self.command, dt)


class Create3(Wheeled):
    """With `safety_override: none`. It may back over the last 15 cm that it has driven."""

    RATE = 62
    HALF_TRACK = 0.233 / 2

    def __init__(self, name, settings):
        super().__init__(settings)
        control = new_node("motion_control", name)
        self.commands = control.create_subscription(TwistStamped, "cmd_vel", print, BEST_EFFORT)
        self.publisher = new_node("robot_state", name).create_publisher(
            Odometry, "odom", BEST_EFFORT
        )
        self.room_behind = 0.0
        self.wheels = [0.0, 0.0]

    def listen(self, now):
        for message in heard(self.commands):
            self.commanded_at = now
            self.command = message.twist.linear.x, clip(message.twist.angular.z, 1.9)

    def move(self, now, dt):
        if now - (self.commanded_at or now) > self.TIMEOUT:
            self.command = (0.0, 0.0)
        speed, turn = self.command
        if speed < 0 and self.room_behind <= 0:
            speed = turn = 0.0
            self.refused += 1
        wanted = speed - turn * self.HALF_TRACK, speed + turn * self.HALF_TRACK
        excess = max(1.0, max(map(abs, wanted)) / 0.306)
        left, right = self.wheels = [
            wheel + clip(goal / excess - wheel, 0.9 * dt)
            for wheel, goal in zip(self.wheels, wanted, strict=True)
        ]
        self.roll((left + right) / 2, (right - left) / 2 / self.HALF_TRACK, dt)
        self.room_behind = min(self.room_behind + self.speed * dt, 0.15)


class Drone(Machine):
    """It hovers at first. Its velocity swings towards `command`, which is along fixed axes."""

    def __init__(self, settings):
        super().__init__(settings)
        self.command = (0.0, 0.0, 0.0)
        self.velocity = [0.0, 0.0, 0.0]
        self.acceleration = [0.0, 0.0, 0.0]

    def fly(self, goal, dt):
        steps = math.ceil(dt / STEP)
        for _ in range(steps):
            for axis in range(3):
                jerk = 36 * (goal[axis] - self.velocity[axis]) - 6 * self.acceleration[axis]
                self.acceleration[axis] += jerk * dt / steps
                self.velocity[axis] += self.acceleration[axis] * dt / steps
            self.place += complex(*self.velocity[:2]) * cmath.rect(dt / steps, self.north)
            self.height += self.velocity[2] * dt / steps


class Mavros(Drone):
    """With PX4, whose pilot asks for offboard mode once. With the setting `stream`, a
    `ros2 topic pub` sends zeros."""

    RATE = 30

    def __init__(self, name, settings):
        super().__init__(settings)
        setpoints = new_node("setpoint_velocity", f"{name}/mavros")
        self.commands = setpoints.create_subscription(TwistStamped, "~/cmd_vel", print, BEST_EFFORT)
        position = new_node("local_position", f"{name}/mavros")
        self.publisher = position.create_publisher(Odometry, "~/odom", BEST_EFFORT)
        self.tool = new_node(f"_ros2cli_{name}", "")
        self.stream = self.tool.create_publisher(TwistStamped, self.commands.topic_name, 10)
        self.streamed_at = 0.0
        self.mode = "position"
        self.streaming_since = math.inf

    def listen(self, now):
        if self.stream and not self.settings.get("stream"):
            self.tool.destroy_node()
            self.stream = None
        if self.stream and now - self.streamed_at > 0.1:
            self.streamed_at = now
            self.stream.publish(TwistStamped())
        for message in heard(self.commands):
            self.commanded_at = now
            self.streaming_since = min(self.streaming_since, now)
            linear = message.twist.linear
            self.command = linear.x, linear.y, linear.z

    def move(self, now, dt):
        if now - (self.commanded_at or now) > 0.5:
            self.streaming_since = math.inf
            self.mode = "position" if self.mode == "position" else "failsafe"
        if self.mode == "position" and now - self.streaming_since > 1:
            self.mode = "offboard"
        self.fly(self.command if self.mode == "offboard" else (0, 0, 0), dt)

    def report(self):
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = "map"
        self.fill(message.pose.pose)
        own = complex(*self.velocity[:2]) * cmath.rect(1, self.north - self.heading)
        linear = message.twist.twist.linear
        linear.x, linear.y, linear.z = own.real, own.imag, self.velocity[2]
        return message

    def state(self):
        return super().state() | {"mode": self.mode}


class Crazyflie(Drone):
    """Under the high-level commander until the first setpoint, and then under the firmware's
    watchdog. All share one server."""

    RATE = 10
    server = None

    def __init__(self, name, settings):
        from crazyflie_interfaces.msg import VelocityWorld

        super().__init__(settings)
        self.origin = 0
        node = Crazyflie.server = Crazyflie.server or new_node("crazyflie_server", "")
        topic = f"{name}/cmd_velocity_world"
        self.commands = node.create_subscription(VelocityWorld, topic, print, 10)
        self.legacy = node.create_subscription(Twist, f"{name}/cmd_vel_legacy", print, 10)
        self.publisher = node.create_publisher(PoseStamped, f"{name}/pose", 10)
        self.motors = True

    def listen(self, now):
        for message in heard(self.commands):
            self.commanded_at = now
            self.command = message.vel.x, message.vel.y, message.vel.z
        for _ in heard(self.legacy):  # a speed is no thrust to speak of
            self.motors = False

    def move(self, now, dt):
        silence = now - (self.commanded_at or now)
        self.motors &= silence < 2
        if not self.motors:
            self.height = 0.0
        else:
            self.fly(self.command if silence < 0.5 else (*self.velocity[:2], self.command[2]), dt)

    def report(self):
        message = PoseStamped()
        message.header.frame_id = "world"
        self.fill(message.pose)
        return message


def main(path):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    kinds = {kind.__name__: kind for kind in (DiffDriveController, Create3, Mavros, Crazyflie)}
    text = path.read_text()
    machines = {name: kinds[own["kind"]](name, own) for name, own in json.loads(text).items()}
    before = printed = time.monotonic()
    while True:
        if (newest := path.read_text()) != text:
            text = newest
            for name, own in json.loads(text).items():
                machines[name].settings = own
        now = time.monotonic()
        for machine in machines.values():
            machine.run(now - before)
        before = now
        if now - printed > 0.1:
            printed = now
            print(json.dumps({name: each.state() for name, each in machines.items()}), flush=True)
        time.sleep(STEP)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Stops a robot whose velocity commands have ceased. Run it on the robot, beside the driver.

    python3 cmd_vel_watchdog.py /tb1/cmd_vel --timeout 0.4

This one file needs only rclpy and geometry_msgs. It listens to the topic, and publishes zero on it
whenever nothing has been heard for the timeout. Commands do not pass through it.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import sys
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import remove_ros_args

NAME = "cmd_vel_watchdog"
TYPES = {"Twist": Twist, "TwistStamped": TwistStamped}


def zero() -> Twist:
    """Two of its zeros are negative. That changes nothing for a driver, and shows who sent it."""
    twist = Twist()
    twist.angular.x = twist.angular.y = -0.0
    return twist


def is_from_watchdog(twist: Twist) -> bool:
    negative = all(math.copysign(1, value) < 0 for value in (twist.angular.x, twist.angular.y))
    return negative and twist == zero()


def subscribed_type(node: Node, topic: str) -> str:
    """Wait until the topic's subscribers agree on a type."""
    while True:
        readers = node.get_subscriptions_info_by_topic(topic)
        types = {reader.topic_type.rpartition("/")[2] for reader in readers} & TYPES.keys()
        if len(types) == 1:
            return types.pop()
        cause = "subscribers of both types; give --type" if types else "no subscriber yet"
        node.get_logger().warning(f"not watching: {topic} has {cause}", throttle_duration_sec=5)
        time.sleep(0.2)


def watch(node: Node, topic: str, kind: str, timeout: float) -> None:
    """The zero is repeated after each timeout, so it also ends a command that was not heard."""
    due = time.monotonic() + timeout

    def hear(_: bytes) -> None:
        nonlocal due
        due = time.monotonic() + timeout

    publisher = node.create_publisher(TYPES[kind], topic, 1)
    node.create_subscription(TYPES[kind], topic, hear, qos_profile_sensor_data, raw=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    node.get_logger().info(f"watching {topic} ({kind}), with a timeout of {timeout:g} s")
    while rclpy.ok():
        executor.spin_once(max(due - time.monotonic(), 0.0))
        if time.monotonic() >= due:
            due = time.monotonic() + timeout
            stamped = TwistStamped(twist=zero())
            stamped.header.stamp = node.get_clock().now().to_msg()
            publisher.publish(stamped if kind == "TwistStamped" else stamped.twist)


def main() -> None:
    parser = argparse.ArgumentParser(description="Stops a robot whose commands have ceased.")
    parser.add_argument("topic", help="the driver's cmd_vel")
    parser.add_argument("--timeout", type=float, default=0.4, help="seconds (default: 0.4)")
    parser.add_argument("--type", choices=TYPES, help="default: the type that is subscribed to")
    options = parser.parse_args(remove_ros_args(sys.argv)[1:])
    if not 0.01 <= options.timeout <= 60:
        parser.error("--timeout: expected 0.01 to 60 seconds")
    rclpy.init()
    node = rclpy.create_node(NAME)
    try:
        topic = node.resolve_topic_name(options.topic)
    except (InvalidTopicNameException, RuntimeError):
        parser.error(f"expected a topic's name, such as /tb1/cmd_vel, found {options.topic!r}")
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            watch(node, topic, options.type or subscribed_type(node, topic), options.timeout)
    except RuntimeError:
        if rclpy.ok():  # otherwise a signal has ended ROS in the middle of a call
            raise


if __name__ == "__main__":
    main()

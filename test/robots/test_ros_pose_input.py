"""A robot's poses from publishers that appear late, each a DDS participant of its own."""

import contextlib
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.fleet import private_domain, rclpy, wait_until

# isort: split
from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from std_srvs.srv import Empty
from support.own_node import OwnNode

from robustcoord_ros.nodes.common.spin import _FastestExecutor
from robustcoord_ros.nodes.robot.pose_input import PoseInput
from robustcoord_ros.nodes.robot.pose_messages import read_pose
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.start_pose import Doubt, Start, check_captured_start

pytestmark = pytest.mark.any_load


def robot_with(**keys):
    return read_robot(Field({"pose": [1, 2, 0], "max_speed": 1, "max_turn_rate": 1} | keys))


def at(kind, x, frame="map", child=""):
    message = kind()
    message.header.frame_id = frame
    if kind is TransformStamped:
        message.child_frame_id, message.transform.translation.x = child, x
    else:
        getattr(message.pose, "pose", message.pose).position.x = x
    return message


class Lab(contextlib.ExitStack):
    """An input on the executor that the adapter has. `sent` is published at every review."""

    def __init__(self, **keys):
        super().__init__()
        domain = private_domain()
        own, other = (self.enter_context(OwnNode(name, domain)) for name in ("adapter", "driver"))
        own.start(rclpy.create_node("idle", context=own.node.context))
        other.start(other.node)
        self.driver, self.sent, self.readings = other.node, {}, []
        self._executor = _FastestExecutor(context=own.node.context)
        self._executor.add_node(own.node)
        self.callback(self._executor.shutdown)
        self.input = PoseInput(own.node, robot_with(**keys), self.readings.append, [0.05, 0.05])
        own.node.create_timer(0.02, self._tick)

    def publish(self, topic, message, qos=1):
        def create():
            with contextlib.suppress(RuntimeError):  # until the topic's former type is let go
                return self.driver.create_publisher(type(message), topic, qos)

        publisher = wait_until(create, "a publisher", 30)
        self.sent[publisher] = message
        return publisher

    def _tick(self):
        self.input.review()
        for publisher, message in self.sent.items():
            for each in getattr(message, "transforms", [message]):
                if hasattr(each, "header"):
                    each.header.stamp = self.driver.get_clock().now().to_msg()
            publisher.publish(message)
        if not self._turn.done():
            self._turn.set_result(None)

    def until(self, condition, what):
        def turn():
            self._turn = Future()
            self._executor.spin_until_future_complete(self._turn, 1.0)
            return condition()

        wait_until(turn, what, 30, interval=0)

    def until_at(self, x):
        self.until(lambda: self.readings and math.isclose(self.readings[-1].pose[0], x), f"x = {x}")

    def until_says(self, words):
        self.until(lambda: words in (self.input.doubt or self.input.why_silent()), words)


def test_each_type_is_found_when_its_publisher_appears():
    with Lab(mocap="/body") as lab:
        lab.until_says("no pose on /body")
        kinds = Point, Odometry, PoseStamped, TransformStamped, PoseWithCovarianceStamped
        for x, kind in enumerate(kinds):
            publisher = lab.publish("/body", at(kind, float(x)) if x else Point())
            if x:
                lab.until_at(x)
            else:
                lab.until_says("has the type geometry_msgs/msg/Point, and not PoseStamped or")
            assert lab.input.type_name == kind.__name__
            lab.sent.clear()
            lab.driver.destroy_publisher(publisher)
        assert lab.input.frame == "map"


def test_a_frame_that_is_the_robots_own_or_changes_gives_no_reading():
    with Lab(mocap="/body") as lab:
        publisher = lab.publish("/body", at(Odometry, 1.0, "r1/odom"))
        lab.until_says("give it as robot.odom")
        lab.sent[publisher] = at(Odometry, 2.0)
        lab.until_at(2)
        lab.sent[publisher] = at(Odometry, 3.0, "world")
        lab.until_says("changed its frame from 'map' to 'world'")
        assert {reading.pose[0] for reading in lab.readings} == {2}
        lab.input.resume()
        lab.until_at(3)


def test_amcl_is_asked_for_a_new_pose_and_watched():
    with Lab(localiser="/r1/amcl_pose", odom="/r1/odom", fixed_frame="map", heading_error=1) as lab:
        lab.until_says("/r1/amcl_pose has no publisher")
        lab.publish("/r1/odom", at(Odometry, 5.0, "odom"))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        amcl = lab.driver.create_publisher(PoseWithCovarianceStamped, "/r1/amcl_pose", latched)
        old = at(PoseWithCovarianceStamped, 9.0)
        old.header.stamp.sec = 1000
        amcl.publish(old)
        lab.until_says("latched")

        def update(_, response):
            new = at(PoseWithCovarianceStamped, 1.0)
            new.header.stamp = lab.driver.get_clock().now().to_msg()
            amcl.publish(new)
            return response

        lab.driver.create_service(Empty, "/r1/request_nomotion_update", update)
        lab.until_at(1)
        assert not lab.input.doubt and lab.input.odometry.pose[0] == 5
        assert {reading.pose[0] for reading in lab.readings} == {1}
        lab.sent[amcl] = at(PoseWithCovarianceStamped, 1.0, "world")
        lab.until_says("is in the frame 'world' (robot.fixed_frame is map)")


def test_a_body_is_picked_from_a_shared_topic():
    with Lab(mocap="/bodies", body="r2") as lab:
        lab.publish("/bodies", at(TransformStamped, 1.0, child="r1"))
        lab.until_says("has no frame r2 (only map and r1; check robot.body)")
        publisher = lab.publish("/bodies", at(TransformStamped, 2.0, child="r2"), 10)
        lab.until_at(2)
        del lab.sent[publisher]
        lab.until_says("map -> r2 has stopped coming on /bodies")
        assert {reading.pose[0] for reading in lab.readings} == {2}
        assert lab.input.key == "/bodies/r2"


@pytest.mark.needs_messages("tf2_msgs")
def test_a_correction_on_tf_is_held_to_its_bound_under_mocap_too():
    from tf2_msgs.msg import TFMessage

    with Lab(mocap="/tf", body="base") as lab:
        lab.publish("/tf", TFMessage(transforms=[at(TransformStamped, 1.0, "odom", "base")]))
        lab.until_says("has no link from map to odom -> base")
        correction = at(TransformStamped, 2.0, child="odom")
        lab.publish("/tf", TFMessage(transforms=[correction]))
        for x, held in ((2.0, False), (2.09, False), (2.3, True)):
            correction.transform.translation.x = x
            lab.until_at(1 + x)
            assert ("by 0.210 m" in (lab.input.doubt or "")) == held == lab.input.contradicted
        lab.input.resume()
        assert not lab.input.doubt


def captured(position, turn, up):
    """As a system sends it whose world and bodies have this axis up."""
    axes = Rotation.from_euler("x", -90 if up == "y" else 0, degrees=True)
    message = PoseStamped()
    p, q = message.pose.position, message.pose.orientation
    p.x, p.y, p.z = axes.apply(position)
    q.x, q.y, q.z, q.w = (axes * turn * axes.inv()).as_quat()
    return message


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize("flies", [False, True])
def test_a_marker_and_the_up_axis_give_the_true_centre(up, flies):
    centre, offset = np.array([1.0, 2.0, 0.7]), [0.1, -0.05, 0.04]
    body = Rotation.from_euler("ZYX", [2.5, 0.3 * flies, -0.2 * flies])
    message = captured(centre + body.apply(offset), body * Rotation.from_euler("z", 1.0), up)
    keys = {"drive": "holonomic", "pose": [0, 0, 1, 0]} if flies else {}
    robot = robot_with(mocap="/body", up=up, marker=[*offset[: 2 + flies], 1.0], **keys)
    reading = read_pose(message, robot, 0)
    assert (*reading.pose, reading.height) == pytest.approx((1, 2, 2.5, 0.7 * flies))


@pytest.mark.parametrize(("sent", "declared"), ["yz", "zy"])
def test_the_wrong_up_axis_names_the_key(sent, declared):
    robot, words = robot_with(mocap="/body", up=declared), f"set `robot.up: {sent}`"
    with pytest.raises(ValueError, match=words):
        read_pose(captured([1, 2, 0.2], Rotation.from_euler("z", 1.0), sent), robot, 0)
    first = read_pose(captured([1, 2, 0.2], Rotation.identity(), sent), robot, 0)
    with pytest.raises(Doubt, match=words):
        check_captured_start(robot, Start(), None, first, "/body")

"""A robot's cmd_vel among drivers, recorders and joysticks, each a DDS participant of its own."""

import contextlib
import time

import pytest
from support.fleet import private_domain, rclpy, wait_until

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from robustcoord.msg import Measurement
from support.own_node import OwnNode

from robustcoord_ros.nodes.common.spin import _FastestExecutor
from robustcoord_ros.nodes.robot import cmd_vel_watchdog, other_publishers
from robustcoord_ros.nodes.robot.velocity_output import VelocityOutput
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.odometry import Reading

pytestmark = pytest.mark.any_load
TOPIC = "/cmd_vel"
DRONE = {"drive": "holonomic", "pose": [0, 0, 1, 2]}


class Lab(contextlib.ExitStack):
    """An output on the executor that the adapter has. It sends `speed` at every review."""

    def __init__(self, **keys):
        super().__init__()
        self.domain = private_domain()
        self.speed = 0.0
        self.node = self.add("robot_adapter", spin=False)
        self._executor = _FastestExecutor(context=self.node.context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        robot = read_robot(Field({"pose": [0, 0, 0], "max_speed": 1, "max_turn_rate": 1} | keys))
        self.output = VelocityOutput(self.node, robot, under_way=False)
        self.node.create_timer(0.01, self._tick)

    def _tick(self):
        for _ in range(2):  # as when ticks bunch up on a busy computer
            self.output.review(discovering=False)
        self.output.send([self.speed], 0.0)
        if not self._turn.done():
            self._turn.set_result(None)

    def add(self, name, spin=True):
        own = self.enter_context(OwnNode(name, self.domain))
        own.start(own.node if spin else rclpy.create_node("idle", context=own.node.context))
        return own.node

    def subscribe(self, node, kind, qos=10):
        speeds = []
        node.create_subscription(
            kind, TOPIC, lambda m: speeds.append(getattr(m, "twist", m).linear.x), qos
        )
        return speeds

    def listen(self, node, kind, topic=TOPIC):
        messages = []
        node.create_subscription(kind, topic, messages.append, 10)
        return messages

    def observe(self, heading=0.0, stamp=0.0):
        self.output.observe(Reading((0, 0, heading), 0, 0, 0, stamp, 0))

    def until(self, condition, what):
        def turn():
            self._turn = Future()
            self._executor.spin_until_future_complete(self._turn, 1.0)
            return condition()

        wait_until(turn, what, 30, interval=0)

    def until_trouble(self, words):
        self.until(lambda: words in (self.output.trouble or ""), words)


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


@pytest.mark.parametrize("listener", [None, "rosbag2_recorder", "_ros2cli_4711", "my_logger"])
def test_a_late_stamped_driver_is_served_and_no_listener_passes_for_it(lab, listener):
    lab.until(lambda: lab.node.count_publishers(TOPIC), "the guess")
    if listener:
        node = lab.add(listener)
        if listener == "my_logger":  # known only by its recording everything
            node.create_subscription(Measurement, "/measurement", lambda _: None, 1)
        recorded = lab.subscribe(node, Twist)
        lab.until(lambda: recorded, "the listener to hear")
        lab.until_trouble(f"no subscriber that is a driver (only /{listener})")
    lab.speed = 0.3
    obeyed = lab.subscribe(lab.add("base"), TwistStamped)
    lab.until(lambda: 0.3 in obeyed and not lab.output.trouble, "the driver to get commands")


def test_the_node_that_publishes_the_odometry_decides_the_type(lab):
    plotted = lab.subscribe(lab.add("my_plot"), Twist)
    lab.until(lambda: plotted, "the unknown node to hear")
    base = lab.add("base")
    base.create_publisher(Odometry, "/odom", 1)
    obeyed = lab.subscribe(base, TwistStamped)
    lab.until(lambda: obeyed and not lab.output.trouble, "the driver to get commands")


def test_a_recorder_hides_no_driver_that_cannot_connect(lab):
    recorded = lab.subscribe(lab.add("rosbag2_recorder"), Twist)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    lab.subscribe(lab.add("base"), Twist, latched)
    lab.until(lambda: recorded, "the recorder to hear")
    lab.until_trouble("durability")


@pytest.mark.parametrize(("kind", "speed"), [(Twist, 0.0), (TwistStamped, 0.3)])
def test_another_publisher_holds_the_robot_only_while_it_sends(lab, monkeypatch, kind, speed):
    """With a speed of zero, the joystick's messages are just like ours."""
    monkeypatch.setattr(other_publishers, "QUIET", 0.2)
    lab.speed = speed
    obeyed = lab.subscribe(lab.add("base"), kind)
    joystick = lab.add("joystick").create_publisher(kind, TOPIC, 1)
    guard = lab.add(cmd_vel_watchdog.NAME)
    lab.subscribe(guard, kind)
    watchdog = guard.create_publisher(kind, TOPIC, 1)
    zero = cmd_vel_watchdog.zero()
    lab.until(lambda: watchdog.get_subscription_count() == 3, "the adapter to listen")
    lab.until(lambda: not lab.output.trouble, "the driver")

    def undisturbed():
        watchdog.publish(zero if kind is Twist else TwistStamped(twist=zero))
        assert not lab.output.trouble
        return len(obeyed) > 60

    obeyed.clear()
    lab.until(undisturbed, "commands and the watchdog's zeros")
    lab.until(lambda: joystick.publish(kind()) or lab.output.trouble, "the hold")
    assert "/cmd_vel also gets commands from /joystick, so" in lab.output.trouble
    lab.until(lambda: not lab.output.trouble, "the release")


def test_a_watchdog_is_no_driver_and_must_have_the_drivers_type(lab):
    lab.subscribe(lab.add(cmd_vel_watchdog.NAME), Twist)
    lab.until(lambda: lab.node.count_subscribers(TOPIC), "the watchdog")
    lab.until_trouble("has no subscriber")
    lab.subscribe(lab.add("base"), TwistStamped)
    lab.until_trouble("--type TwistStamped")


def test_a_turtlebot3_without_a_watchdog_gets_one_warning(lab, capfd):
    obeyed = lab.subscribe(lab.add("turtlebot3_node"), Twist)
    lab.until(lambda: len(obeyed) > 45, "commands")
    assert not lab.output.trouble
    assert capfd.readouterr().err.count("has no watchdog") == 1


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


@pytest.mark.parametrize(("frame", "angle"), [("body", 2), ("world", 0.5)])
def test_a_command_goes_along_the_axes_that_the_safety_filter_is_given(frame, angle):
    """The driver's world is the frame of its odometry, which is turned against the fleet's."""
    with Lab(frame=frame, **DRONE) as lab:
        lab.observe(heading=1.5)
        lab.speed = 0.3
        obeyed = lab.listen(lab.add("base"), Twist)
        lab.until(lambda: obeyed, "a command")
    assert lab.output.in_driver_axes((0, 0, 1, 2)) == (0, 0, 1, angle)
    assert (obeyed[0].linear.x, obeyed[0].linear.y) == (0.3, 0)


@pytest.mark.parametrize(
    ("own", "key", "ahead", "used"),
    [
        (True, "odom", 500, 500),
        (True, "odom", -500, -500),
        (False, "odom", 500, 0),
        (False, "odom", -500, -500),
        (False, "mocap", -500, 0),
    ],
)
def test_the_clock_of_the_stamps(own, key, ahead, used):
    """`own` is whether the driver publishes the poses. A stamp is never in that clock's future."""
    with Lab(**{key: "poses"}) as lab:
        base = lab.add("base")
        if own:
            base.create_publisher(Odometry, "/poses", 1)
        obeyed = lab.listen(base, TwistStamped)
        lab.observe(stamp=time.time() + ahead)
        lab.speed = 0.3
        lab.until(lambda: len(obeyed) > 12, "commands")
        lab.until(lambda: -30 < seconds(obeyed[-1]) - time.time() - used <= 0, "the stamps")


def test_a_zero_is_no_older_than_the_commands_that_it_must_end(lab):
    obeyed = lab.listen(lab.add("base"), TwistStamped)
    lab.speed = 0.3
    lab.until(lambda: obeyed, "a command")
    lab.observe(stamp=time.time() - 500)  # as when the odometry's first message has been held up
    lab.until(lambda: seconds(obeyed[-1]) < time.time() - 400, "commands that are too old")
    lab.speed = 0.0
    lab.until(lambda: not obeyed[-1].twist.linear.x, "the zero")
    assert seconds(obeyed[-1]) == max(map(seconds, obeyed))


def test_nothing_is_sent_where_a_twist_is_no_velocity():
    topic = "/cf1/cmd_vel_legacy"
    with Lab(cmd_vel=topic, stamped=False, **DRONE) as lab:
        obeyed = lab.listen(lab.add("crazyflie_server"), Twist, topic)
        lab.until(lambda: lab.node.count_subscribers(topic), "the server")
        lab.until_trouble("set robot.cmd_vel to /cf1/cmd_velocity_world")
        assert not lab.node.count_publishers(topic) and not obeyed


@pytest.mark.needs_messages("crazyflie_interfaces")
def test_a_crazyflie_is_left_to_hover_until_it_is_first_to_move_and_then_never_left():
    from crazyflie_interfaces.msg import VelocityWorld

    with Lab(**DRONE) as lab:
        lab.observe(heading=1.5)
        obeyed = lab.listen(lab.add("crazyflie_server"), VelocityWorld)
        lab.until(lambda: not lab.output.trouble, "the server")
        turns = iter(range(20))
        lab.until(lambda: next(turns, None) is None, "twenty zeros")
        lab.speed = 0.3
        lab.until(lambda: obeyed, "a command")
        assert (obeyed[0].vel.x, obeyed[0].vel.y) == pytest.approx((0.3, 0))
        assert lab.output.in_driver_axes((0, 0, 1, 2)) == (0, 0, 1, 0.5)
        lab.speed = 0.0
        lab.until(lambda: sum(not each.vel.x for each in obeyed) > 5, "zeros")

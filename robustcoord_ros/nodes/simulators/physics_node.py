"""The base of the nodes that stand in for the drivers of all robots in one simulated world."""

from __future__ import annotations

import math
import time
from functools import partial

from geometry_msgs.msg import Point, Pose, PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from numpy.typing import ArrayLike
from rosgraph_msgs.msg import Clock

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common.fleet_node import WARN, FleetNode, Health
from robustcoord_ros.nodes.common.host import Host, to_stamp
from robustcoord_ros.nodes.simulators.physics_setup import PhysicsSetup, read_setup
from robustcoord_ros.robots.physics.world import TICK, World
from robustcoord_ros.safety.neighbour import usable

_BACKLOG = 10  # ticks that may be made up for; real time beyond them is given up


class PhysicsNode(FleetNode):
    """Subclasses give `build` and `translate`. `columns` names the entries of a pose."""

    own_timeout = math.inf  # seconds without a command, after which the robot stops by itself

    def __init__(
        self, host: Host, name: str, namespace: str | None, columns: tuple[str, ...]
    ) -> None:
        super().__init__(host, name, namespace)
        setup = self._setup = read_setup(self.parameters, columns)
        if host.simulator and not setup.clock:
            raise InputError("use_sim_time needs clock:=true, since this node is the simulator")
        self.world = self.build(setup)
        self._expires: dict[int, float] = {}  # when each robot's command ends
        self._ticks = 0
        self._began: float | None = None  # the real time of tick 0, moved on by what is given up
        self._diagnosed = (time.monotonic(), 0, 0)  # when, and the ticks and overruns by then
        self._odometry = Odometry(child_frame_id="base_link")
        self._odometry.header.frame_id = "odom"
        self._truth = PoseStamped()
        self._truth.header.frame_id = "world"
        self._odom = [self.create_publisher(Odometry, topic, 1) for topic in setup.odom]
        self._mocap = [self.create_publisher(PoseStamped, topic, 1) for topic in setup.ground_truth]
        kind = TwistStamped if setup.stamped else Twist
        for robot, topic in enumerate(setup.cmd_vel):
            self.create_subscription(kind, topic, partial(self._obey, robot), 1)
        if setup.clock:
            self._time = self.create_publisher(Clock, "/clock", 1)
        pace = self._lead if setup.clock else self._follow
        self.create_timer(TICK / setup.speed, pace, clock=host.steady_clock)

    def build(self, setup: PhysicsSetup) -> World:
        raise NotImplementedError

    def translate(self, robot: int, twist: Twist) -> ArrayLike:
        """The world's command for a twist in the robot's frame."""
        raise NotImplementedError

    def _seconds(self) -> float:
        return self._ticks * TICK if self._setup.clock else time.monotonic()

    def _obey(self, robot: int, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        if usable((twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z), 4):
            self.world.command(robot, self.translate(robot, twist))
            timeout = self._setup.timeouts[robot] or self.own_timeout
            self._expires[robot] = self._seconds() + timeout

    def _lead(self) -> None:
        """One tick a call. The timer skips the calls that it misses, which slows the clock."""
        stamp = self.host.sim_time = (self._ticks + 1) * round(TICK * 1e9)
        due = self._advance()
        self._time.publish(Clock(clock=to_stamp(stamp)))
        if due:
            self._report(stamp)

    def _follow(self) -> None:
        """Catch up with real time, but leave the executor a turn for the commands."""
        now = time.monotonic()
        if self._began is None:
            self._began = now - 1.5 * TICK  # so the timer's jitter is far from a tick's edge
        owed = math.floor((now - self._began) / TICK) - self._ticks
        if owed > _BACKLOG:
            self._began += (owed - _BACKLOG) * TICK
            self.overruns += owed - _BACKLOG
        due = False
        for _ in range(min(owed, _BACKLOG)):
            due |= self._advance()
            if time.monotonic() - now > 2 * TICK:
                break
        if due:
            age = time.monotonic() - self._began - self._ticks * TICK
            self._report(time.time_ns() - round(age * 1e9))

    def _advance(self) -> bool:
        """Step the world, and return whether a report is due."""
        now = self._seconds()
        for robot in [robot for robot, at in self._expires.items() if now > at]:
            del self._expires[robot]
            self.world.command(robot, self.translate(robot, Twist()))
        for contact in self.world.step():
            agents = self._setup.agents
            self.event("contact", contact.names(agents), contact.fields(agents), warn=True)
        self._ticks += 1
        before, after = (
            math.floor(ticks * TICK * self._setup.rate + 1e-6)
            for ticks in (self._ticks - 1, self._ticks)
        )
        return after > before

    def _report(self, stamp: int) -> None:
        odometry = self._odometry
        truth = self._truth
        odometry.header.stamp = truth.header.stamp = to_stamp(stamp)
        for publisher, position, orientation, linear, angular in zip(
            self._odom, *self.world.odometry(), strict=True
        ):
            _set_pose(odometry.pose.pose, position, orientation)
            _set_vector(odometry.twist.twist.linear, linear)
            _set_vector(odometry.twist.twist.angular, angular)
            publisher.publish(odometry)
        for mocap, position, orientation in zip(self._mocap, *self.world.truth(), strict=True):
            _set_pose(truth.pose, position, orientation)
            mocap.publish(truth)
        self.steps += 1

    def health(self, now: float) -> Health:
        then, ticks, overruns = self._diagnosed
        self._diagnosed = (time.monotonic(), self._ticks, self.overruns)
        factor = (self._ticks - ticks) * TICK / (self._diagnosed[0] - then)
        health = Health({"real_time_factor": factor})
        if self.overruns > overruns:
            lost = (self.overruns - overruns) * TICK
            remedy = "set clock:=true, and run the fleet with use_sim_time"
            health.problems.append((WARN, f"physics fell {lost:.2f} s behind real time; {remedy}"))
        return health


def _set_vector(vector: Point | Vector3, values: Array) -> None:
    vector.x, vector.y, vector.z = values.tolist()


def _set_pose(pose: Pose, position: Array, orientation: Array) -> None:
    _set_vector(pose.position, position)
    quaternion = pose.orientation
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = orientation.tolist()

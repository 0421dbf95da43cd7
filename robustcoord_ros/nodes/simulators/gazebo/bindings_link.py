"""Bridges Gazebo through its Python bindings, and steps it no faster than the fleet can follow."""

from __future__ import annotations

import contextlib
import json
import math
import select
import subprocess
import time
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import Pose, PoseStamped, Twist
from nav_msgs.msg import Odometry
from robustcoord.msg import Command, Heartbeat
from rosgraph_msgs.msg import Clock

from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.simulators.gazebo import names
from robustcoord_ros.nodes.simulators.gazebo.installation import BINDINGS, Gazebo
from robustcoord_ros.nodes.simulators.gazebo.pacing import Pacing
from robustcoord_ros.nodes.simulators.gazebo.processes import Processes
from robustcoord_ros.nodes.simulators.gazebo.world import Timing, robots_of
from robustcoord_ros.safety.neighbour import usable

_LONGEST_BLOCK = 0.1  # real seconds for which one callback waits for Gazebo
_SIGN_OF_LIFE = 0.2  # real seconds
_SUPERVISOR_INTERVAL = 2.0  # simulated seconds, of which its recorder's queues hold several
_STILL = (0.0, 0.0, 0.0)


class BindingsLink:
    """`touch` is given the pairs of shapes that are in contact, and the time in nanoseconds."""

    def __init__(
        self,
        node: FleetNode,
        scenario: Scenario,
        speed: float,
        touch: Callable[[Iterable[tuple[str, str]], int], None],
    ) -> None:
        self._node = node
        self._touch = touch
        self._timing = Timing.of(scenario)
        self._speed = speed
        self._pacing = Pacing()
        self._robots = robots_of(scenario)
        self._periods = scenario.periods.tolist()
        self._velocities = [_STILL] * len(self._robots)
        self._expires = [math.inf] * len(self._robots)
        self._time = 0  # nanoseconds
        self._shown = 0  # on /clock
        self._shown_at = -math.inf
        self._next_tick = -math.inf  # in real time
        self._stepping = False
        self._truth = PoseStamped()
        self._truth.header.frame_id = "world"
        self._odometry = Odometry(child_frame_id="base_link")
        self._odometry.header.frame_id = "odom"
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._truths = []
        self._odometries = []
        for row in range(len(self._robots)):
            own = names.ros_topics(node.fleet, row + 1)
            self._truths.append(node.create_publisher(PoseStamped, own.ground_truth, 1))
            self._odometries.append(node.create_publisher(Odometry, own.odom, 1))
            node.create_subscription(Twist, own.cmd_vel, partial(self._obey, row), 1)
            command = topics.agent_topic(node.fleet, row + 1, "command")
            self._wait_for(Command, command, self._periods[row])
        self._wait_for(Heartbeat, f"{node.fleet}/{topics.HEARTBEAT}", _SUPERVISOR_INTERVAL)
        node.create_timer(self._timing.tick / speed, self._advance, clock=node.host.steady_clock)

    def start(self, gazebo: Gazebo, world: Path, processes: Processes) -> None:
        robots = [names.gazebo_topics(row + 1)._asdict() for row in range(len(self._robots))]
        arguments = [str(world), str(self._timing.steps), json.dumps(robots)]
        server = processes.start(
            [gazebo.python, str(BINDINGS), *arguments],
            "Gazebo",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert server.stdin and server.stdout
        self._requests = server.stdin
        self._answers = server.stdout

    def _wait_for(self, kind: type, topic: str, interval: float) -> None:
        hear = partial(self._hear, topic, interval)
        self._node.create_subscription(kind, topic, hear, topics.receiving(), raw=True)

    def _hear(self, stream: Hashable, interval: float, _: object = None) -> None:
        self._pacing.hear(stream, self._time / 1e9, interval)
        self._advance()

    def _obey(self, row: int, twist: Twist) -> None:
        velocity = (twist.linear.x, twist.linear.y, twist.angular.z)
        if usable(velocity, 3):
            self._velocities[row] = velocity
            self._expires[row] = self._time / 1e9 + (self._robots[row].timeout or math.inf)
        if any(self._velocities[row]):
            self._hear(row, self._periods[row])
        else:  # the adapter of a robot that stands need not repeat itself in each period
            self._pacing.forget(row)
            self._advance()

    def _advance(self) -> None:
        if self._node.closing:
            return
        real = time.monotonic()
        due = not self._stepping and real >= self._next_tick
        if due and self._pacing.allows(self._time / 1e9, real):
            self._request_tick(real)
        elif (due or not self._time) and real - self._shown_at > _SIGN_OF_LIFE:
            # The world waits for the fleet, or is loading, so the clock must not seem lost.
            self._show_time(self._shown + 1)
        if not (self._stepping and select.select([self._answers], [], [], _LONGEST_BLOCK)[0]):
            return
        if (line := self._answers.readline()).endswith(b"\n"):  # or else Gazebo has ended
            self._stepping = False
            self._report(json.loads(line))

    def _request_tick(self, real: float) -> None:
        """A tick that is late lets the next one come sooner, but only the next."""
        interval = self._timing.tick / (self._speed if self._pacing.follows_anyone else 1.0)
        self._next_tick = max(self._next_tick + interval, real)
        now = self._time / 1e9
        pairs = zip(self._velocities, self._expires, strict=True)
        velocities = [velocity if now < expires else _STILL for velocity, expires in pairs]
        self._stepping = True
        with contextlib.suppress(BrokenPipeError):  # the node finds that Gazebo has ended
            self._requests.write(json.dumps(velocities).encode() + b"\n")
            self._requests.flush()

    def _report(self, answer: dict[str, Any]) -> None:
        """The poses go first, so that a node that wakes at this time has them."""
        self._time = self._node.host.sim_time = answer["time"]
        for publisher, (stamp, *pose) in zip(self._truths, answer["poses"], strict=True):
            self._truth.header.stamp = to_stamp(stamp)
            _set_pose(self._truth.pose, pose)
            publisher.publish(self._truth)
        for publisher, reading in zip(self._odometries, answer["odometry"], strict=True):
            if reading:
                self._odometry.header.stamp = to_stamp(reading[0])
                _set_pose(self._odometry.pose.pose, reading[1:8])
                twist = self._odometry.twist.twist
                twist.linear.x, twist.linear.y, twist.angular.z = reading[8:]
                publisher.publish(self._odometry)
        self._show_time(self._time)
        self._touch(answer["contacts"], self._time)
        self._node.steps += 1

    def _show_time(self, nanoseconds: int) -> None:
        self._shown = nanoseconds
        self._shown_at = time.monotonic()
        self._clock.publish(Clock(clock=to_stamp(nanoseconds)))


def _set_pose(pose: Pose, values: list[float]) -> None:
    point = pose.position
    turn = pose.orientation
    point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w = values

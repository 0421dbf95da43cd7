"""A robot's safety filter on ROS: its messages to the other robots, and what is in its way."""

from __future__ import annotations

import contextlib
import math
import time
from array import array
from pathlib import Path

import numpy as np
from robustcoord.msg import Separation

from robustcoord_ros.errors import some
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.store import keep
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.robot.route_link import RouteLink
from robustcoord_ros.reading.scenario.workspace import ROOM_KEYS, read_workspace
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.kinematics import travel_between
from robustcoord_ros.robots.parking import Parking
from robustcoord_ros.robots.reappearance import Reappearances
from robustcoord_ros.robots.routes.navigator import Navigator
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.separation import Message
from robustcoord_ros.robots.stopping import POSE_AGE
from robustcoord_ros.safety.neighbour import usable

_BLOCKED = 5.0  # seconds without progress
_PROGRESS = 0.1  # of the way that the commands ask for
_SILENT = 2.0  # seconds without the answer that a robot owes


class SeparationLink:
    """`travelled` has the distances on the robot's channels, which the guards watch."""

    def __init__(self, node: PlantNode, robot: Robot, settings: Field, store: Path | None) -> None:
        assert node.machine.base
        self._base = node.machine.base
        settings.only("others", "delay", "without_odometry", "routes", *ROOM_KEYS)
        others = _agents(settings["others"])
        self.reappearances = Reappearances(_agents(settings["without_odometry"]))
        self._node = node
        self._n = node.plant.p
        self._delay = delay = settings["delay"].number(least=0)
        workspace = read_workspace(settings, self._n)
        routes = settings["routes"]
        own = Assignment(
            node.agent, others, workspace, delay, _incarnation(store), robot.margin, bool(routes)
        )
        self.safety_filter = SafetyFilter(node.machine, node.period, own)
        self.routes = RouteLink(node, robot, routes, self.safety_filter) if routes else None
        self.arena = workspace.arena
        self.oldest_pose = POSE_AGE * delay if self.safety_filter.avoids else math.inf
        self.travelled = np.zeros(self._n)
        self._pose: tuple[float, ...] | None = None
        self._inbox: dict[int, Message] = {}
        self._asked_at: dict[int, float] = {}  # of each robot that owes an answer
        self._since: tuple[float, Array] | None = None  # the last progress: when, and where
        self.rejected = 0
        self._parking: Parking | None = None
        self._publishers = {
            other: node.create_publisher(
                Separation, topics.agent_topic(node.fleet, other, "separation"), topics.sending()
            )
            for other in self.safety_filter.surroundings.pairs
        }
        if self._publishers:
            qos = topics.receiving(depth=2 * len(others))
            node.create_subscription(Separation, node.topic("separation"), self._receive, qos)

    def sample(
        self, pose: tuple[float, ...], age: float, now: float, uncorrected: tuple[float, ...]
    ) -> None:
        """Call once a period. A pose that is too old can vouch for no plane."""
        if self._pose:
            self.travelled = self.travelled + travel_between(self._base, self._pose, uncorrected)
        self._pose = uncorrected
        if age > self.oldest_pose or self._node.closing:
            return
        if self._publishers:
            arrived = self._inbox
            self._inbox = {}
            self._send(self.safety_filter.exchange(pose, now, arrived.values()))
        if self.routes:
            self.routes.sample(pose, now)

    def skip(self) -> None:
        """The way from the last pose to the next was not driven."""
        self._pose = None

    def command(
        self, pose: tuple[float, ...], age: float, now: float, velocity: Array | None
    ) -> Array:
        """`velocity` is the controller's, or None while the robot is held."""
        velocity = velocity if age <= self.oldest_pose else None
        if self.routes:
            return self.routes.navigator.command(pose, now, velocity)
        wanted = np.zeros(self._n) if velocity is None else velocity
        return self.safety_filter.command(pose, now, wanted)

    def park(self, pose: tuple[float, ...], age: float, now: float) -> bool:
        """False, with nothing sent, if the pose is too old to say where the robot stays."""
        if fresh := age <= self.oldest_pose:
            self._send(self.safety_filter.park(pose, now))
        return fresh

    def declare_parked(self, pose: tuple[float, ...]) -> None:
        """From now on, call `announce` in place of `sample` and `park`."""
        self._parking = Parking(self._node.machine, self._node.period, self._delay, pose)

    def announce(self, now: float) -> None:
        assert self._parking
        arrived = self._inbox
        self._inbox = {}
        self._send(self._parking.exchange(self.safety_filter, now, arrived.values()))

    def waits_for(self) -> str | None:
        """Why the robot may not move yet."""
        if not (unheard := self.safety_filter.unheard()):
            return None
        noun = "agents" if len(unheard) > 1 else "agent"
        return f"no agreement yet with the robot of {noun} {some(list(map(str, unheard)))}"

    def obstruction(self, now: float, velocity: Array) -> str | None:
        """What is in the way, if the robot is asked to move and has long made no progress."""
        around = self.safety_filter.surroundings
        speed = float(np.linalg.norm(velocity))
        if self.routes and not self.routes.navigator.driver.steers:
            return self._route_obstruction(self.routes.navigator, now)
        if not (self._pose and around.near and speed > _PROGRESS * self._base.max_speed):
            self._since = None
            return None
        centre = np.array(self._pose[:-1])
        if (
            not self._since
            or np.linalg.norm(centre - self._since[1]) > _PROGRESS * speed * _BLOCKED
        ):
            self._since = now, centre
        if now - self._since[0] < _BLOCKED:
            return None
        return self._in_the_way(now)

    def _route_obstruction(self, navigator: Navigator, now: float) -> str | None:
        """To wait for a robot that answers is no fault."""
        if silent := sorted(set(navigator.status.waits_for) & set(navigator.silent)):
            return _does_not_answer(silent[0])
        blocked = navigator.driver.blocked_for > _BLOCKED and self.safety_filter.surroundings.near
        return self._in_the_way(now) if blocked else None

    def _in_the_way(self, now: float) -> str:
        around = self.safety_filter.surroundings
        for key in around.near:
            if now - self._asked_at.get(key, now) > _SILENT:
                return _does_not_answer(key)
        names = list(dict.fromkeys(map(around.name, around.near)))
        return f"{some(names)} {'are' if len(names) > 1 else 'is'} in the way"

    def _receive(self, given: Separation) -> None:
        sizes = usable(given.position, self._n) and usable((given.radius, given.reach), 2)
        plane = np.array(given.plane)
        unit = usable(plane, self._n + 1) and abs(np.linalg.norm(plane[:-1]) - 1) < 1e-9
        if not (given.agent in self._publishers and sizes and (unit or not len(plane))):
            self.rejected += 1
            return
        fields = {name: getattr(given, name) for name in Message._fields}
        message = Message(**fields)._replace(position=np.array(given.position), plane=plane)
        if not self.reappearances.admits(message):
            return
        last = self._inbox.get(given.agent, message)
        if (message.incarnation, message.sequence) >= (last.incarnation, last.sequence):
            self._inbox[given.agent] = message
        self._asked_at.pop(given.agent, None)

    def _send(self, messages: list[tuple[int, Message]]) -> None:
        for other, message in messages:
            if message.wants_reply:
                self._asked_at.setdefault(other, self._node.host.monotonic())
            vectors = {key: array("d", getattr(message, key)) for key in ("position", "plane")}
            self._publishers[other].publish(Separation(**message._asdict() | vectors))


def _does_not_answer(agent: int) -> str:
    return (
        f"agent {agent} does not answer, and may be anywhere on its side; if it stands still, run "
        f"`robustcoord park {agent}`"
    )


def _agents(listed: Field) -> list[int]:
    return [item.integer(least=1, most=MAX_AGENTS) for item in (listed.items() if listed else [])]


def _incarnation(store: Path | None) -> int:
    """The time, unless a clock that was set back makes that no larger than at the last start."""
    number = int(time.time())
    if store:
        path = store.with_suffix(".incarnation")
        number = max(number, int(path.read_text()) + 1 if path.exists() else 1)
        with contextlib.suppress(OSError):  # on a full disk, the time alone must do
            keep(path, str(number))
    return number

"""A robot's navigator on ROS: its goal, its messages to the other robots, and its status."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from std_msgs.msg import String

from robustcoord_ros.model import route_goal, route_status
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.routes.brief import Brief, Traveller
from robustcoord_ros.robots.routes.messages import Message
from robustcoord_ros.robots.routes.navigator import Navigator
from robustcoord_ros.robots.routes.plan import Plan
from robustcoord_ros.robots.safety_filter import SafetyFilter

_TOPIC = "route_messages"


class RouteLink:
    def __init__(
        self, node: PlantNode, robot: Robot, settings: Field, safety_filter: SafetyFilter
    ) -> None:
        self._node = node
        self._n = node.plant.p
        settings.only("name", "room", "places")
        places = settings["places"].items_if_any()
        brief = Brief(
            name=settings["name"].text(),
            room=settings["room"].number(least=0),
            places=tuple(tuple(p.vector(self._n).tolist()) if p.value else () for p in places),
        )
        delay = safety_filter.assignment.delay
        traveller = Traveller.of(brief, robot, node.machine, node.period, delay)
        self.navigator = Navigator(traveller, safety_filter, robot.pose, _in_thread)
        self.rejected = 0
        self._others = safety_filter.surroundings.pairs.keys()
        self._inbox: list[Message] = []
        self._publishers: dict[int, Any] = {}  # made when needed, since most pairs never meet
        self._status: RouteStatus | None = None
        topic = node.topic(route_status.TOPIC)
        self._statuses = node.create_publisher(String, topic, topics.latched(8))
        topic = node.topic(route_goal.TOPIC)
        node.create_subscription(String, topic, self._hear_goal, topics.latched())
        if self._others:
            qos = topics.receiving(depth=2 * len(self._others))
            node.create_subscription(String, node.topic(_TOPIC), self._receive, qos)

    def sample(self, pose: tuple[float, ...], now: float) -> None:
        """Call once a period, while the pose is fresh."""
        node = self._node
        arrived = self._inbox
        self._inbox = []
        outgoing = self.navigator.exchange(pose, now, arrived, node.driven(), node.fleet_is_held())
        for other, message in outgoing:
            if other not in self._publishers:
                topic = topics.agent_topic(node.fleet, other, _TOPIC)
                self._publishers[other] = node.create_publisher(String, topic, topics.sending())
            self._publishers[other].publish(String(data=message.to_json()))
        self._tell(self.navigator.status)

    def tell_parked(self) -> None:
        status = self.navigator.status
        self._tell(RouteStatus("parked", status.plan, status.step))

    def _tell(self, status: RouteStatus) -> None:
        if status != self._status:
            self._status = status
            self._statuses.publish(String(data=status.to_json()))

    def _hear_goal(self, message: String) -> None:
        if goal := Goal.from_json(message.data, self._n):
            self.navigator.goal = goal
        else:
            self.rejected += 1

    def _receive(self, given: String) -> None:
        message = Message.from_json(given.data)
        if message and message.agent in self._others:
            self._inbox = [*self._inbox[-4 * len(self._others) :], message]
        else:
            self.rejected += 1


def _in_thread(work: Callable[[], Plan]) -> Future[Plan]:
    """The adapter must keep its period meanwhile, and need not wait for the thread at its end."""
    future: Future[Plan] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:  # the node raises it
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future

"""A controller's goal to the adapter of a robot that follows routes, and its progress back."""

from __future__ import annotations

from std_msgs.msg import String

from robustcoord_ros.methods import is_en_route, route_goal
from robustcoord_ros.model import route_goal as goals
from robustcoord_ros.model import route_status
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.controller.controller import Controller


class GoalLink:
    def __init__(self, node: AgentNode, task: AgentTask) -> None:
        self._task = task
        self._status = RouteStatus()
        self._sent = Goal()
        self._publisher = node.create_publisher(String, node.topic(goals.TOPIC), topics.latched())
        self._publisher.publish(String(data=self._sent.to_json()))
        topic = node.topic(route_status.TOPIC)
        node.create_subscription(String, topic, self._hear, topics.latched())

    def after_step(self, controller: Controller) -> None:
        mission = controller.mission
        goal = route_goal(self._task, mission, controller.law.plans()[0], controller.disturbed)
        if mission:
            mission.en_route = is_en_route(goal, self._status)
        if goal != self._sent:
            self._sent = goal
            self._publisher.publish(String(data=goal.to_json()))

    def _hear(self, message: String) -> None:
        self._status = RouteStatus.from_json(message.data) or self._status

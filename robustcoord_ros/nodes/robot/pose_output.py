"""Publishes the pose that a robot's adapter believes."""

from __future__ import annotations

from geometry_msgs.msg import PoseStamped

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.robot.pose_messages import in_common_frame


class PoseOutput:
    def __init__(self, node: PlantNode, robot: Robot) -> None:
        self._poses = node.create_publisher(PoseStamped, node.topic("pose"), topics.sending())

    def publish(self, pose: tuple[float, ...], nanoseconds: int) -> None:
        self._poses.publish(in_common_frame(pose, to_stamp(nanoseconds)))

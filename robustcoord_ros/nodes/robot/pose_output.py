"""Publishes the pose that a robot's adapter believes."""

from __future__ import annotations

from geometry_msgs.msg import PoseStamped, TransformStamped

from robustcoord_ros.model.robot import OWN_FRAMES
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.host import to_stamp
from robustcoord_ros.nodes.common.message_classes import message_class
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.robot.pose_messages import TF, in_common_frame


class PoseOutput:
    """On tf too, if tf2_msgs is installed. The frame is a leaf with a name of our own, which holds
    the agent's namespace, so it gives no frame of a robot or of another fleet a second parent."""

    def __init__(self, node: PlantNode) -> None:
        self._poses = node.create_publisher(PoseStamped, node.topic("pose"), topics.sending())
        self._tf = None
        if kind := message_class(TF):
            frame = OWN_FRAMES + f"{node.fleet}/agent_{node.agent}".lstrip("/")
            self._link = TransformStamped(child_frame_id=frame)
            self._links = kind(transforms=[self._link])
            self._tf = node.create_publisher(kind, "/tf", topics.sending())

    def publish(self, pose: tuple[float, ...], nanoseconds: int) -> None:
        message = in_common_frame(pose, to_stamp(nanoseconds))
        self._poses.publish(message)
        if self._tf:
            link = self._link
            at, to = message.pose.position, link.transform.translation
            link.header = message.header
            to.x, to.y, to.z = at.x, at.y, at.z
            link.transform.rotation = message.pose.orientation
            self._tf.publish(self._links)

"""The drivers of TurtleBot3 Burgers that share one MuJoCo world."""

from __future__ import annotations

from geometry_msgs.msg import Twist
from numpy.typing import ArrayLike

from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.simulators.physics_node import PhysicsNode
from robustcoord_ros.nodes.simulators.physics_setup import PhysicsSetup, needs_extra
from robustcoord_ros.robots.physics.world import World


class MujocoSim(PhysicsNode):
    """Like a real Burger, one without a watchdog keeps its last command for ever."""

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "mujoco_sim", namespace, ("x", "y", "heading"))

    def build(self, setup: PhysicsSetup) -> World:
        with needs_extra("mujoco"):
            from robustcoord_ros.robots.physics.burgers import Burgers
        return Burgers(setup.poses, setup.room, setup.arena)

    def translate(self, robot: int, twist: Twist) -> ArrayLike:
        return twist.linear.x, twist.angular.z

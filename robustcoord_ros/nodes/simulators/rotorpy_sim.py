"""The drivers of Crazyflies that RotorPy simulates."""

from __future__ import annotations

import math

from geometry_msgs.msg import Twist
from numpy.typing import ArrayLike

from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.simulators.physics_node import PhysicsNode
from robustcoord_ros.nodes.simulators.physics_setup import PhysicsSetup, needs_extra
from robustcoord_ros.robots.physics.world import World


class RotorpySim(PhysicsNode):
    own_timeout = 0.5

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "rotorpy_sim", namespace, ("x", "y", "z", "heading"))

    def build(self, setup: PhysicsSetup) -> World:
        with needs_extra("rotorpy"):
            from robustcoord_ros.robots.physics.crazyflies import Crazyflies
        self._drones = Crazyflies(setup.poses, setup.room, setup.arena)
        return self._drones

    def translate(self, robot: int, twist: Twist) -> ArrayLike:
        heading = self._drones.heading(robot)
        v = twist.linear
        cos, sin = math.cos(heading), math.sin(heading)
        return cos * v.x - sin * v.y, sin * v.x + cos * v.y, v.z

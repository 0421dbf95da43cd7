"""TurtleBot3 Burgers in one MuJoCo world."""

from __future__ import annotations

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.physics.burger_firmware import DeadReckoning, Servos, wheel_goals
from robustcoord_ros.robots.physics.burger_scene import TIMESTEP, scene
from robustcoord_ros.robots.physics.contacts import Contact, Touches
from robustcoord_ros.robots.physics.world import TICK, Odometry


class Burgers:
    """A `World`. Rows of `poses` are x, y and heading, and `room` has the obstacles and map.

    `arena` is [[xmin, ymin], [xmax, ymax]]. A pose is that of the axle's midpoint.
    """

    def __init__(
        self, poses: ArrayLike, room: Workspace | None = None, arena: ArrayLike | None = None
    ) -> None:
        poses = np.array(poses, float)
        self._room = room = room or Workspace()
        corners = None if arena is None else np.array(arena, float)
        self.model = mujoco.MjModel.from_xml_string(scene(poses, room, corners))
        self.data = mujoco.MjData(self.model)
        robots = len(poses)
        self._columns = [*room.disc_columns.tolist(), *room.edge_columns.tolist()]  # of geom 1 on
        # Views, a row a robot: its free joint, then its left and right wheel.
        self._positions = self.data.qpos.reshape(robots, 9)
        self._velocities = self.data.qvel.reshape(robots, 8)
        self._duty = self.data.ctrl.reshape(robots, 2)
        roots = self.model.body_rootid[self.model.geom_bodyid]
        self._owner = (np.unique(roots, return_inverse=True)[1] - 1).tolist()  # -1 if fixed
        self._servos = Servos(robots)
        self._reckoning = DeadReckoning(robots)
        self._gyro = np.zeros(robots)  # its integral
        self._touches = Touches()

    def command(self, robot: int, command: ArrayLike) -> None:
        """Speed in m/s and turn rate in rad/s."""
        self._servos.goals[robot] = wheel_goals(*np.asarray(command, float))

    def step(self) -> list[Contact]:
        pairs: set[tuple[int, int]] = set()
        for _ in range(round(TICK / TIMESTEP)):
            self._duty[:] = self._servos.duty(self._velocities[:, 6:], TIMESTEP)
            mujoco.mj_step(self.model, self.data)
            self._gyro += self._velocities[:, 5] * TIMESTEP
            pairs.update(map(tuple, self.data.contact.geom.tolist()))
        touching = [self._contact(*sorted(pair)) for pair in pairs if 0 not in pair]  # the floor
        return self._touches.begun(touching, self.data.time)

    def _contact(self, earlier: int, later: int) -> Contact:
        robot = self._owner[later]
        if self._owner[earlier] >= 0:
            return Contact(self._owner[earlier], "robot", robot)
        if earlier <= len(self._columns):
            return Contact.with_solid(robot, self._room, self._columns[earlier - 1])
        return Contact(robot, "wall", earlier - 1 - len(self._columns))

    def truth(self) -> tuple[Array, Array]:
        return self._positions[:, :3].copy(), self._positions[:, [4, 5, 6, 3]]

    def odometry(self) -> Odometry:
        """Each call is one update of the dead reckoning, so call it at the driver's rate."""
        return self._reckoning.read(self._positions[:, 7:], self._gyro, self.data.time)

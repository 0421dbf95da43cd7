"""RotorPy's Crazyflies under RotorPy's velocity control."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.physics.contacts import Contact, Touches
from robustcoord_ros.robots.physics.world import TICK, Odometry, yaw

RADIUS = 0.046  # half of the published 92 mm
# Where RotorPy keeps each part in its state vector.
_POSITION = slice(0, 3)
_VELOCITY = slice(3, 6)
_ATTITUDE = slice(6, 10)
_RATES = slice(10, 13)
_ROTORS = slice(16, 20)


class Crazyflies:
    """A `World`. Rows of `poses` are x, y, z and heading, and `room` has the obstacles and map.

    `arena` is [[xmin, ymin], [xmax, ymax]]. RotorPy's control always turns a drone to a yaw of
    zero, so each one flies in the frame of its start, and thereby keeps its heading.
    """

    def __init__(
        self, poses: ArrayLike, room: Workspace | None = None, arena: ArrayLike | None = None
    ) -> None:
        poses = np.array(poses, float)
        self._starts = poses[:, :3]
        self._start_yaws = poses[:, 3]
        self._headings = Rotation.from_rotvec(np.outer(poses[:, 3], [0, 0, 1]))
        self._frames = self._headings.as_matrix()
        self._room = room or Workspace()
        self._arena = None if arena is None else np.array(arena, float)
        vehicle = Multirotor(quad_params, control_abstraction="cmd_vel")
        self._vehicle = vehicle
        self._states = np.zeros((len(poses), 20))
        self._states[:, _ATTITUDE] = 0, 0, 0, 1
        self._states[:, _ROTORS] = math.sqrt(vehicle.mass * vehicle.g / (4 * vehicle.k_eta))
        self._slopes = np.zeros_like(self._states)
        self._commands = np.zeros((len(poses), 3))
        self._touches = Touches()
        self._time = 0.0

    def command(self, robot: int, command: ArrayLike) -> None:
        """A velocity in the world frame, in m/s."""
        self._commands[robot] = np.asarray(command, float) @ self._frames[robot]

    def heading(self, robot: int) -> float:
        """The present yaw in the world frame, not wrapped."""
        return self._start_yaws[robot] + yaw(self._states[robot, _ATTITUDE])

    def step(self) -> list[Contact]:
        """The midpoint rule, with one call of RotorPy's dynamics instead of eight or more.

        The last step's slope predicts the midpoint, and the rotors' lag is solved exactly.
        """
        vehicle = self._vehicle
        states = self._states
        goals = np.array(list(map(self._rotor_goals, states, self._commands)))
        gap = states[:, _ROTORS] - goals
        decay = math.exp(-TICK / 2 / vehicle.tau_m)
        middles = states + TICK / 2 * self._slopes
        middles[:, _ROTORS] = goals + gap * decay
        for slope, middle, goal in zip(self._slopes, middles, goals, strict=True):
            slope[:] = vehicle._s_dot_fn(0.0, middle, goal)
        states += TICK * self._slopes
        states[:, _ROTORS] = goals + gap * decay**2
        states[:, _ATTITUDE] /= np.linalg.norm(states[:, _ATTITUDE], axis=1, keepdims=True)
        self._time += TICK
        return self._touches.begun(self._touching(), self._time)

    def _rotor_goals(self, state: Array, command: Array) -> Array:
        vehicle = self._vehicle
        parts = {"v": state[_VELOCITY], "q": state[_ATTITUDE], "w": state[_RATES]}
        with np.errstate(invalid="ignore"):  # a demand for free fall has no attitude
            goals = vehicle.get_cmd_motor_speeds(parts, {"cmd_v": command})
        return np.fmin(np.fmax(goals, vehicle.rotor_speed_min), vehicle.rotor_speed_max)

    def _centres(self) -> Array:
        return self._starts + np.einsum("nij,nj->ni", self._frames, self._states[:, _POSITION])

    def _touching(self) -> list[Contact]:
        centres = self._centres()
        near = np.linalg.norm(centres[:, None] - centres, axis=2) < 2 * RADIUS
        found = [Contact(i, "robot", j) for i, j in np.argwhere(near).tolist() if i < j]
        room = self._room
        if room.has_obstacles and (room.clearance(centres[:, :2]) < RADIUS).any():
            near = room.clearances(centres)[:, :-1] < RADIUS
            found += [Contact.with_solid(i, room, j) for i, j in np.argwhere(near).tolist()]
        if self._arena is not None:
            gaps = np.hstack([centres[:, :2] - self._arena[0], self._arena[1] - centres[:, :2]])
            found += [Contact(i, "wall", j) for i, j in np.argwhere(gaps < RADIUS).tolist()]
        return found

    def truth(self) -> tuple[Array, Array]:
        attitudes = self._headings * Rotation.from_quat(self._states[:, _ATTITUDE])
        return self._centres(), attitudes.as_quat()

    def odometry(self) -> Odometry:
        states = self._states.copy()
        linear = Rotation.from_quat(states[:, _ATTITUDE]).apply(states[:, _VELOCITY], inverse=True)
        return Odometry(states[:, _POSITION], states[:, _ATTITUDE], linear, states[:, _RATES])

"""A mobile robot. A differential drive is steered through a point ahead of its axle."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.entry import written

Pose = tuple[float, float, float]  # x, y and heading
SIMULATORS = ("mujoco", "rotorpy")
START_FROM = ("pose", "here")  # the robots were put back, or go on from where they stand
FLEET_FRAME = "map"
OWN_FRAMES = "robustcoord/"  # begins the name of each frame that an adapter publishes on tf
DEFAULT_SECTOR = (0.8, 1.1)
DEFAULT_LAG = 0.15
DEFAULT_DELAY = 0.1  # seconds: the age of odometry at 20 Hz, and a wireless link each way
SINK_MEMORY = 0.5  # seconds for which a change of the horizontal command may make a drone sink


@dataclass(frozen=True, kw_only=True)
class Kinematics:
    """How a robot moves. It has one velocity channel for each entry of its position.

    A differential drive's channels are its speed and `look_ahead` times its turn rate, and a
    holonomic one's are the axes of its own frame. Either way, turning the channels by the heading
    gives the velocity of the point p = centre + look_ahead · (cos θ, sin θ).
    """

    look_ahead: float  # 0 for a holonomic drive
    max_speed: float
    max_turn_rate: float
    drive: str = "differential"
    radius: float | None = None
    max_acceleration: float | None = None
    max_turn_acceleration: float | None = None
    overshoot: float = 0.0
    timeout: float = 0.0
    sink_rate: float = 0.0  # of a drone whose horizontal commands swing by ±`max_speed`
    reverse: bool = True  # whether its driver lets it drive backwards
    heading_error: float = 0.0  # bounds that of the measured heading

    @property
    def holonomic(self) -> bool:
        return self.drive == "holonomic"

    @property
    def plain(self) -> bool:
        """Whether a box on the point's velocity can stand for all of it."""
        limits = {key: getattr(self, key) for key in ("look_ahead", "max_speed", "max_turn_rate")}
        return self == Kinematics(**limits)

    def accelerations(self, channels: int) -> Array:
        """The limit on each channel; infinite if there is none."""
        limits = np.full(channels, self.max_acceleration or math.inf)
        if not self.holonomic:
            limits[1] = self.look_ahead * (self.max_turn_acceleration or math.inf)
        return limits

    def sinking(self, amplitude: Any) -> Any:
        """The most that tilting adds to a drone's speed downwards.

        `amplitude` is the radius of a disc that holds the horizontal commands of `SINK_MEMORY`.
        """
        return self.sink_rate * (amplitude / self.max_speed) ** 2

    def point(self, pose: tuple[float, ...]) -> Array:
        """A pose is the centre, then the heading."""
        point = np.array(pose[:-1])
        point[:2] += self.look_ahead * math.cos(pose[-1]), self.look_ahead * math.sin(pose[-1])
        return point


@dataclass(frozen=True, kw_only=True)
class Robot(Kinematics):
    """`simulated` is true for the ideal simulator, or one of `SIMULATORS`."""

    pose: tuple[float, ...]  # at the start, in the fleet's frame: x, y, z if it flies, and heading
    odom: str
    cmd_vel: str
    stamped: bool | None  # None: whichever type the robot's driver subscribes to
    simulated: bool | str
    mocap: str | None = None
    frame: str = "body"  # or "world": the axes along which its driver takes a velocity
    localiser: str | None = None
    body: str | None = None  # its name on a topic that carries many, such as tf
    fixed_frame: str | None = None  # None: `FLEET_FRAME` with a `body`, and otherwise any one frame
    marker: tuple[float, ...] | None = None  # the tracked body's pose on the robot
    up: str = "z"
    margin: float = 0.0  # metres that it keeps clear beyond what the proof needs
    output: str = "look_ahead"  # or "centre": which of its points is the agent's output

    @property
    def centred(self) -> bool:
        """Whether it is its centre that arrives, by a route."""
        return self.output == "centre"

    @property
    def reach(self) -> float:
        """From its centre to its output."""
        return 0.0 if self.centred else self.look_ahead

    def point(self, pose: tuple[float, ...]) -> Array:
        return np.array(pose[:-1]) if self.centred else super().point(pose)

    @property
    def flies(self) -> bool:
        return len(self.pose) > 3

    def can_face(self, heading: float | None) -> bool:
        """A drone is never turned, so it keeps the heading of its `pose`."""
        if heading is None or not self.flies:
            return True
        return abs(math.remainder(heading - self.pose[-1], math.tau)) <= math.radians(1)

    @property
    def located(self) -> bool:
        """Whether its poses come in the fleet's frame, and need not be tied to its `pose`."""
        return bool(self.mocap or self.localiser)

    @property
    def pose_topic(self) -> str:
        """The topic that shows its motion. With a `body`, a localiser's has the odometry too."""
        return self.mocap or (self.body and self.localiser) or self.odom

    @property
    def on_tf(self) -> bool:
        return (self.mocap or self.localiser or "").rpartition("/")[2] == "tf"

    @property
    def as_run(self) -> Robot:
        """A simulator gives the centre's true pose, and has no localiser, tf or marker."""
        if not self.simulated:
            return self
        mocap = "ground_truth" if self.body or self.localiser else self.mocap
        return replace(
            self, mocap=mocap, localiser=None, body=None, fixed_frame=None, marker=None, up="z"
        )

    @property
    def base(self) -> Kinematics:
        return Kinematics(**{field.name: getattr(self, field.name) for field in fields(Kinematics)})

    @property
    def planar_pose(self) -> Pose:
        return self.pose[0], self.pose[1], self.pose[-1]

    @property
    def input_limit(self) -> float:
        """The bound on each |uⱼ| that keeps both speed limits at every heading."""
        return min(self.max_speed, self.look_ahead * self.max_turn_rate) / math.sqrt(2)

    def to_dict(self) -> dict[str, Any]:
        return written(self, look_ahead=self.look_ahead or None, pose=self.pose)

    def twist(self, u: Array, heading: float) -> tuple[float, float]:
        """The speed and turn rate that move the point at u, slowed together to keep the limits."""
        cos, sin = math.cos(heading), math.sin(heading)
        speed = float(cos * u[0] + sin * u[1])
        turn = float(cos * u[1] - sin * u[0]) / self.look_ahead
        excess = max(1.0, abs(speed) / self.max_speed, abs(turn) / self.max_turn_rate)
        return speed / excess, turn / excess

    def point_velocity(self, speed: float, turn: float, heading: float) -> Array:
        cos = math.cos(heading)
        sin = math.sin(heading)
        side = self.look_ahead * turn
        return np.array([cos * speed - sin * side, sin * speed + cos * side])

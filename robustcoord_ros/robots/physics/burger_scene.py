"""A world of TurtleBot3 Burgers, as MJCF. docs/guide/simulators.md has the sources."""

from __future__ import annotations

import math

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace

WHEEL_RADIUS = 0.033
TRACK = 0.16
RADIUS = 0.1  # of the footprint, about the axle's midpoint; the back of the body sets it
STALL_TORQUE = 1.5  # N m, of an XL430-W250 at 12 V
FREE_SPEED = 61 * math.tau / 60  # rad/s, of the same
TIMESTEP = 0.002
_ARMATURE = 0.005  # kg m², the rotor as the wheel feels it; assumed
_CENTRE = -0.032  # of the plates, ahead of the axle
_SKIN = 0.001  # metres; an edge is a plate this thick, on its solid side

# A `rolling` geom meets only the floor, and any other meets all but the floor. A tyre rolls as a
# sphere, since a rigid cylinder would stand on its two edges and scrub in every turn.
_HEAD = f"""
<option timestep="{TIMESTEP}" integrator="implicitfast" cone="elliptic"/>
<compiler angle="radian"/>
<default>
  <geom contype="1" conaffinity="1" friction="0.3" solref="0.01 1" mass="0"/>
  <joint axis="0 1 0" armature="{_ARMATURE}" damping="{STALL_TORQUE / FREE_SPEED}"/>
  <motor gear="{STALL_TORQUE}" ctrlrange="-1 1"/>
  <default class="rolling">
    <geom type="sphere" contype="2" conaffinity="0" priority="1"/>
  </default>
</default>"""
_FLOOR = '<geom name="floor" type="plane" size="0 0 1" contype="0" conaffinity="2"/>'


def scene(poses: Array, room: Workspace, arena: Array | None) -> str:
    """Geom 0 is the floor. Then come the discs, the edges, the walls and each robot's geoms."""
    fixed = [
        f'<geom type="cylinder" pos="{x} {y} 0.25" size="{radius} 0.25"/>'
        for x, y, radius in room.obstacles
    ]
    fixed += [_plate(*start, *end) for start, end in room.edges.tolist()]
    if arena is not None:
        for (x, y), sign in zip(arena, (1, -1), strict=True):
            fixed += [
                f'<geom type="plane" pos="{x} {y} 0" zaxis="{normal} 0" size="0 0 1"/>'
                for normal in (f"{sign} 0", f"0 {sign}")
            ]
    robots = [_burger(robot, *pose) for robot, pose in enumerate(poses)]
    motors = [f'<motor joint="{side}{i}"/>' for i in range(len(poses)) for side in "LR"]
    return (
        f"<mujoco>{_HEAD}<worldbody>{_FLOOR}{''.join(fixed + robots)}</worldbody>"
        f"<actuator>{''.join(motors)}</actuator></mujoco>"
    )


def _plate(x0: float, y0: float, x1: float, y1: float) -> str:
    angle = math.atan2(y1 - y0, x1 - x0)
    x = (x0 + x1 - _SKIN * math.sin(angle)) / 2
    y = (y0 + y1 + _SKIN * math.cos(angle)) / 2
    size = f"{math.hypot(x1 - x0, y1 - y0) / 2} {_SKIN / 2} 0.25"
    return f'<geom type="box" pos="{x} {y} 0.25" euler="0 0 {angle}" size="{size}"/>'


def _burger(robot: int, x: float, y: float, heading: float) -> str:
    """Its frame is at the axle's midpoint."""
    return f"""
<body pos="{x} {y} {WHEEL_RADIUS}" euler="0 0 {heading}">
  <freejoint/>
  <inertial pos="{_CENTRE} 0 0.047" mass="0.831" diaginertia="2.21e-3 2.12e-3 2.01e-3"/>
  <geom type="cylinder" pos="{_CENTRE} 0 0.047" size="{RADIUS + _CENTRE} 0.0715"/>
  <geom class="rolling" pos="-0.081 0 {0.005 - WHEEL_RADIUS}" size="0.005" friction="0.02"/>
  <body pos="{_CENTRE} 0 0.1425">
    <geom type="cylinder" size="0.055 0.016" mass="0.114" conaffinity="0" contype="2"/>
  </body>
  {_wheel(f"L{robot}", TRACK / 2)}
  {_wheel(f"R{robot}", -TRACK / 2)}
</body>"""


def _wheel(name: str, y: float) -> str:
    return f"""
<body pos="0 {y} 0">
  <joint name="{name}"/>
  <inertial pos="0 0 0" mass="0.0285" diaginertia="1.12e-5 2.07e-5 1.12e-5"/>
  <geom class="rolling" size="{WHEEL_RADIUS}" friction="1"/>
  <geom type="cylinder" zaxis="0 1 0" size="{WHEEL_RADIUS} 0.009"/>
</body>"""

"""A scenario as a Gazebo world. It has no mesh and no address, so Gazebo fetches nothing."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.nodes.simulators.gazebo import names, sdf
from robustcoord_ros.nodes.simulators.gazebo.robot_models import HEIGHT, robot_model, scale_of
from robustcoord_ros.reading.syntax.field import Field

_LONGEST_STEP = 0.005  # seconds
_SLOWEST = 0.1  # times real time; the ticks must come well within the fleet's silence of a second
_FASTEST = 10.0
_POSES_IN_A_DELAY = 3
_THICKNESS = 0.002  # metres of a wall, all on the solid's side of its edge
_GREY = "0.55 0.55 0.6 1"
_LIGHT = (
    '<light type="directional" name="sun"><pose>0 0 10 0 0 0</pose>'
    "<diffuse>0.9 0.9 0.9 1</diffuse><direction>-0.4 0.2 -0.9</direction></light>"
)


class Timing(NamedTuple):
    """The robots report after every `steps` steps of the physics, which is one tick."""

    step: int  # nanoseconds
    steps: int

    @classmethod
    def of(cls, scenario: Scenario) -> Timing:
        """A period has a whole number of ticks."""
        ticks = math.ceil(_POSES_IN_A_DELAY * scenario.period / (scenario.robot_delay or math.inf))
        tick = scenario.period / max(ticks, 1)
        steps = math.ceil(tick / _LONGEST_STEP - 1e-9)
        return cls(math.ceil(1e9 * tick / steps - 1e-3), steps)

    @property
    def tick(self) -> float:
        return self.step * self.steps / 1e9


def read_speed(field: Field) -> float:
    if not _SLOWEST <= (speed := field.positive(1.0)) <= _FASTEST:
        raise field.error(f"expected a number from {_SLOWEST:g} to {_FASTEST:g}")
    return speed


def robots_of(scenario: Scenario) -> list[Robot]:
    """Raises InputError unless Gazebo can simulate every agent."""
    for number, agent in enumerate(scenario.agents, 1):
        if not agent.robot:
            raise InputError(
                f"agents[{number}]: Gazebo simulates only mobile robots, and this agent has no "
                "`robot`; try the scenario two_rooms"
            )
        if agent.robot.flies:
            raise InputError(
                f"agents[{number}].robot: the Gazebo world has no drones; use `simulated: rotorpy`"
            )
    return [agent.robot for agent in scenario.agents if agent.robot]


def world_text(scenario: Scenario, speed: float = 1.0) -> str:
    """`speed` is the most simulated seconds in a real one; 0 for no limit."""
    robots = robots_of(scenario)
    timing = Timing.of(scenario)
    step = timing.step / 1e9
    rate = 1 / (timing.tick - step / 2)  # so that rounding cannot make a report one step late
    height = 2 * HEIGHT * max(map(scale_of, robots))
    physics = sdf.elements(max_step_size=(timing.step + 0.25) / 1e9, real_time_factor=speed)
    parts = [
        f'<physics name="fleet" type="ignored">{physics}</physics>',
        sdf.system("physics", "Physics"),
        sdf.system("contact", "Contact"),
        sdf.system("user-commands", "UserCommands"),
        sdf.system("scene-broadcaster", "SceneBroadcaster"),
        _LIGHT,
        _floor(),
        *(_fixed(*each) for each in _shapes(scenario.workspace, height).items()),
        *(robot_model(agent, robot, rate) for agent, robot in enumerate(robots, 1)),
    ]
    head = f'<?xml version="1.0"?>\n<sdf version="1.9"><world name="{names.WORLD}">'
    return "\n".join([head, *parts, "</world></sdf>\n"])


def _floor() -> str:
    plane = "<geometry><plane><normal>0 0 1</normal><size>2000 2000</size></plane></geometry>"
    link = sdf.collision("floor", plane, sdf.ROLLING, 1) + sdf.visual("floor", plane, "1 1 1 1")
    return _static("floor", link)


def _shapes(workspace: Workspace, height: float) -> dict[str, list[str]]:
    """By model. The map's walls and the arena's share one."""
    shapes = defaultdict(list)
    for column, (x, y, radius) in zip(workspace.disc_columns, workspace.obstacles, strict=True):
        disc = sdf.pose(x, y, height / 2) + sdf.cylinder(radius, height)
        shapes[names.obstacle_model(column + 1)].append(disc)
    for column, edge in zip(workspace.edge_columns, workspace.edges, strict=True):
        numbered = column < workspace.obstacle_count
        model = names.obstacle_model(column + 1) if numbered else names.WALLS
        shapes[model].append(_wall(*edge, height=height))
    if arena := workspace.arena:
        (left, bottom), (right, top) = arena.low, arena.high
        corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]])
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            shapes[names.WALLS].append(_wall(start, end, height=height))
    return shapes


def _wall(start: Array, end: Array, *, height: float) -> str:
    """A box to the left of an edge. Gazebo's default physics ignores an extruded outline."""
    dx, dy = end - start
    length = math.hypot(dx, dy)
    x, y = (start + end) / 2 + np.array([-dy, dx]) * _THICKNESS / (2 * length)
    place = sdf.pose(x, y, height / 2, heading=math.atan2(dy, dx))
    return place + sdf.box(length, _THICKNESS, height)


def _fixed(name: str, shapes: list[str]) -> str:
    parts = (
        sdf.collision(f"side_{k}", shape, sdf.SOLID, 1) + sdf.visual(f"side_{k}", shape, _GREY)
        for k, shape in enumerate(shapes, 1)
    )
    return _static(name, "\n".join(parts))


def _static(name: str, link: str) -> str:
    return f'<model name="{name}"><static>true</static><link name="link">{link}</link></model>'

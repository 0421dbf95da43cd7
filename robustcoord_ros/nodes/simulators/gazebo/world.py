"""A scenario as a Gazebo world. It names no file and no address, so Gazebo fetches nothing."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.nodes.simulators.gazebo import names, sdf
from robustcoord_ros.nodes.simulators.gazebo.robot_models import HEIGHT, robot_model, scale_of
from robustcoord_ros.reading.syntax.field import Field

_LONGEST_STEP = 0.0125  # seconds
_SLOWEST = 0.1  # times real time; the ticks must come well within the fleet's silence of a second
_FASTEST = 10.0
_POSES_IN_A_DELAY = 3
_THICKNESS = 0.1  # metres, of the arena's walls
_HEAD = '<?xml version="1.0"?>\n<sdf version="1.9" xmlns:gz="urn:gazebo">'
_GREY = "0.55 0.55 0.6 1"
_LIGHT = (
    '<light type="directional" name="sun"><pose>0 0 10 0 0 0</pose>'
    "<diffuse>0.9 0.9 0.9 1</diffuse><direction>-0.4 0.2 -0.9</direction></light>"
)


class Timing(NamedTuple):
    """The robots report after every `steps` steps of the physics, which is one tick."""

    step: int  # microseconds, in which the bindings tell the time
    steps: int

    @classmethod
    def of(cls, scenario: Scenario) -> Timing:
        """A period has a whole number of ticks."""
        ticks = math.ceil(_POSES_IN_A_DELAY * scenario.period / (scenario.robot_delay or math.inf))
        tick = scenario.period / max(ticks, 1)
        steps = math.ceil(tick / _LONGEST_STEP - 1e-9)
        return cls(math.ceil(1e6 * tick / steps - 1e-6), steps)

    @property
    def tick(self) -> float:
        return self.step * self.steps / 1e6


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


def world_text(scenario: Scenario, speed: float = 1.0, *, window: bool = True) -> str:
    """`speed` is the most simulated seconds in a real one; 0 for no limit."""
    robots = robots_of(scenario)
    timing = Timing.of(scenario)
    step = timing.step / 1e6
    rate = 1 / (timing.tick - step / 2)  # so that rounding cannot make a report one step late
    height = 2 * HEIGHT * max(map(scale_of, robots))
    # Gazebo cuts the step off at whole nanoseconds, so it must not be rounded down.
    physics = sdf.elements(max_step_size=step + 1e-10, real_time_factor=speed)
    for_window = [
        sdf.system("user-commands", "UserCommands"),
        sdf.system("scene-broadcaster", "SceneBroadcaster"),
    ]
    parts = [
        f'<physics name="fleet" type="ignored">{physics}</physics>',
        f"<gz:policies>{sdf.elements(include_server_config_plugins='false')}</gz:policies>",
        sdf.system("physics", "Physics"),
        sdf.system("contact", "Contact"),
        *(for_window if window else ()),
        _LIGHT,
        _floor(),
        *(_fixed(*each) for each in _shapes(scenario.workspace, height).items()),
    ]
    for row, robot in enumerate(robots):
        parts.append(robot_model(row + 1, robot, scenario.agents[row].plant.lag, rate))
    return "\n".join([_HEAD, f'<world name="{names.WORLD}">', *parts, "</world></sdf>\n"])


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
    for column, part in workspace.edged_parts.items():
        numbered = column < workspace.obstacle_count
        model = names.obstacle_model(column + 1) if numbered else names.WALLS
        shapes[model].append(sdf.extrusion(part.outlines, height))
    if arena := workspace.arena:
        (left, bottom), (right, top) = arena.low - _THICKNESS / 2, arena.high + _THICKNESS / 2
        x, y = (arena.low + arena.high) / 2
        across = sdf.box(right - left + _THICKNESS, _THICKNESS, height)
        upwards = sdf.box(_THICKNESS, top - bottom + _THICKNESS, height)
        shapes[names.WALLS] += [sdf.pose(x, side, height / 2) + across for side in (bottom, top)]
        shapes[names.WALLS] += [sdf.pose(side, y, height / 2) + upwards for side in (left, right)]
    return shapes


def _fixed(name: str, shapes: list[str]) -> str:
    parts = (
        sdf.collision(f"part_{k}", shape, sdf.SOLID, 1) + sdf.visual(f"part_{k}", shape, _GREY)
        for k, shape in enumerate(shapes, 1)
    )
    return _static(name, "\n".join(parts))


def _static(name: str, link: str) -> str:
    return f'<model name="{name}"><static>true</static><link name="link">{link}</link></model>'

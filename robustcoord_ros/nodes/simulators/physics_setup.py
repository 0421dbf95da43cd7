"""What a physics simulator needs before it starts: its parameters, and its engine."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_full_topic_name import validate_full_topic_name

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.nodes.common.parameters import Parameters
from robustcoord_ros.reading.scenario.workspace import read_workspace
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.physics.world import TICK

_FARTHEST = 1e6  # metres


@dataclass(frozen=True)
class PhysicsSetup:
    poses: Array
    room: Workspace  # with no arena
    arena: Array | None
    agents: list[int]
    odom: list[str]
    cmd_vel: list[str]
    ground_truth: list[str]
    stamped: bool
    timeouts: list[float]  # 0 where the robot has only its own, if any
    rate: float
    clock: bool
    speed: float


def read_setup(parameters: Parameters, columns: tuple[str, ...]) -> PhysicsSetup:
    """`columns` names the entries of a pose."""
    poses = _places(parameters["poses"], None, columns)
    robots = len(poses)
    agents = parameters["agents"]
    numbers = list(range(1, robots + 1))
    if agents:
        numbers = [item.integer(least=1, most=MAX_AGENTS) for item in _each(agents, robots)]
        _refuse_repeats(agents, numbers)
    rate = parameters["rate"]
    speed = parameters["speed"]
    clock = parameters["clock"].flag()
    if rate.positive(50) > 1 / TICK:
        raise rate.error(f"expected at most {1 / TICK:g} Hz, which is the rate of the physics")
    if not 1e-3 <= speed.positive(1) <= 1e3:
        raise speed.error("expected a number from 0.001 to 1000")
    if speed.positive(1) != 1 and not clock:
        raise speed.error("needs clock:=true; without it the physics runs in real time")
    return PhysicsSetup(
        poses=poses,
        room=_room(parameters["room"], parameters["obstacles"]),
        arena=_arena(parameters["arena"], poses),
        agents=numbers,
        odom=_topics(parameters["odom"], robots),
        cmd_vel=_topics(parameters["cmd_vel"], robots),
        ground_truth=_topics(parameters["ground_truth"], robots),
        stamped=parameters["stamped"].flag(),
        timeouts=_timeouts(parameters["timeouts"], robots),
        rate=rate.positive(50),
        clock=clock,
        speed=speed.positive(1),
    )


@contextlib.contextmanager
def needs_extra(name: str) -> Iterator[None]:
    """For the import of an engine. Its module and its extra have the same name."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{name} cannot be imported ({error}); run: pip install 'robustcoord[{name}]' "
            "(in a ROS workspace, see docs/guide/install.md)"
        ) from None


def _places(field: Field, rows: int | None, columns: tuple[str, ...]) -> Array:
    matrix = field.matrix(rows, len(columns), f"({', '.join(columns)})" if rows is None else "")
    if np.abs(matrix).max() > _FARTHEST:
        raise field.error(f"expected numbers of size at most {_FARTHEST:g}")
    return matrix


def _room(field: Field, discs: Field) -> Workspace:
    if field and discs:
        raise discs.error("cannot be given beside `room`; list the discs among its `obstacles`")
    if field:
        return read_workspace(field.only("obstacles", "map"), 2)
    return Workspace(_obstacles(discs))


def _obstacles(field: Field) -> Array:
    obstacles = _places(field, None, ("x", "y", "radius")) if field else np.zeros((0, 3))
    if (obstacles[:, 2] <= 0).any():
        raise field.error("every radius must be positive")
    return obstacles


def _arena(field: Field, poses: Array) -> Array | None:
    if not field:
        return None
    low, high = arena = _places(field, 2, ("x", "y"))
    if (low >= high).any():
        raise field.error("expected [[xmin, ymin], [xmax, ymax]], with each minimum the smaller")
    for row, place in enumerate(poses[:, :2], 1):
        if (place <= low).any() or (place >= high).any():
            raise field.error(f"row {row} of poses is outside it")
    return arena


def _each(field: Field, robots: int) -> list[Field]:
    if len(items := field.items()) != robots:
        raise field.error(
            f"expected one entry for each row of poses, so {robots}, not {len(items)}"
        )
    return items


def _timeouts(field: Field, robots: int) -> list[float]:
    return [item.number(least=0) for item in _each(field, robots)] if field else [0.0] * robots


def _topics(field: Field, robots: int) -> list[str]:
    names = []
    for item in _each(field, robots):
        names.append(item.text())
        try:
            validate_full_topic_name(names[-1])
        except InvalidTopicNameException:
            raise item.error(f"expected an absolute topic name, found '{names[-1]}'") from None
    _refuse_repeats(field, names)
    return names


def _refuse_repeats(field: Field, values: list[int] | list[str]) -> None:
    if len(set(values)) < len(values):
        raise field.error("has an entry twice; each robot needs its own")

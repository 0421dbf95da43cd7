"""What a user may choose about a run, apart from the scenario."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.simulators.gazebo.world import read_speed
from robustcoord_ros.reading.scenario.names import read_agent_number
from robustcoord_ros.reading.syntax.field import Field


@dataclass(frozen=True)
class GazeboOptions:
    window: bool = False
    odometry: bool = False  # steer by the wheels' odometry, and not by the true pose
    speed: float = 1.0  # the most simulated seconds in a real one


@dataclass(frozen=True)
class RunOptions:
    out: Path | None = None
    duration: float | None = None  # None: until interrupted, or the scenario's in lockstep
    lockstep: bool = False
    agents: str = ""  # this host's share, such as 1,2,5-8; empty for all
    namespace: str = ""
    discovery: str | None = None
    agents_per_process: int | None = None
    use_sim_time: bool = False
    start_timeout: float | None = None  # None: by the kind of run
    view: bool = False  # serve the live page
    view_port: int = 0  # 0: a free one
    start_from: str | None = None  # one of `START_FROM`
    gazebo: GazeboOptions | None = None


def read_gazebo(asked: bool, window: bool, odometry: bool, speed: Field) -> GazeboOptions | None:
    """Each of Gazebo's options asks for Gazebo."""
    if not (asked or window or odometry or speed):
        return None
    return GazeboOptions(window, odometry, read_speed(speed))


def read_share(text: str, count: int) -> list[int]:
    """The agent numbers in a list such as 1,2,5-8."""
    numbers: set[int] = set()
    for part in text.strip("[] ").split(",") if text else [f"1-{count}"]:
        if not (match := re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", part)):
            raise InputError(f"agents: expected numbers and ranges such as 1,2,5-8, found {text!r}")
        ends = (match[1], match[2] or match[1])
        first, last = sorted(read_agent_number(Field(end, "agents"), count) for end in ends)
        numbers.update(range(first, last + 1))
    return sorted(numbers)


def read_namespace(text: str) -> str:
    """A fleet's namespace with a leading slash and no trailing one; empty for the root."""
    name = text.strip("/")
    if name and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise InputError(
            f"namespace: {text!r} is not a ROS name; use letters, digits and underscores, "
            "beginning with a letter"
        )
    if re.search(r"(^|/)agent_\d+$", name):
        raise InputError(f"namespace: {text!r} is an agent's name; choose another for the fleet")
    return f"/{name}" if name else ""

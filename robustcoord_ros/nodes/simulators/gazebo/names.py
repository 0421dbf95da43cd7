"""What the world calls its models and its topics."""

from __future__ import annotations

import re
from typing import NamedTuple

from robustcoord_ros.robots.physics.contacts import Contact

WORLD = "fleet"
WALLS = "walls"
CLOCK = f"/world/{WORLD}/clock"
_NUMBERED = re.compile(r"(agent|obstacle)_(\d+)::")


class Topics(NamedTuple):
    """Those of one robot."""

    cmd_vel: str
    odom: str
    ground_truth: str
    contacts: str


# Under agent_<i>. They are not the scenario's, so that no real robot hears a command.
IN_ROS = Topics("gazebo/cmd_vel", "gazebo/odom", "ground_truth", "gazebo/contacts")


def robot_model(agent: int) -> str:
    return f"agent_{agent}"


def obstacle_model(number: int) -> str:
    return f"obstacle_{number}"


def gazebo_topics(agent: int) -> Topics:
    names = ("cmd_vel", "odometry", "pose", "contacts")
    return Topics(*(f"/model/{robot_model(agent)}/{name}" for name in names))


def ros_topics(fleet: str, agent: int) -> Topics:
    return Topics(*(f"{fleet}/agent_{agent}/{name}" for name in IN_ROS))


def contact_between(first: str, second: str) -> Contact | None:
    """From the full names of two collision shapes. What has no number counts as a wall."""
    found = [_NUMBERED.match(name) for name in (first, second)]
    bodies = sorted((match[1], int(match[2]) - 1) for match in found if match)
    if not bodies or bodies[0][0] != "agent":
        return None
    robot = bodies[0][1]
    if len(bodies) == 1:
        return Contact(robot, "wall", 0)
    kind, other = bodies[1]
    return Contact(robot, "robot" if kind == "agent" else "obstacle", other)

"""Where a controller wants its robot, as it tells the robot's adapter."""

from __future__ import annotations

from typing import NamedTuple

TOPIC = "goal"  # under agent_<i>: a latched std_msgs/String with JSON, sent on each change


class Goal(NamedTuple):
    """With no `point`, the robot steers by the commands if the goal is `moving`, and else waits.

    A point that is not `final` is an optimiser's present guess. That may tend to another point
    than the scenario's once the agent is `disturbed`, by a new cost or the loss of an edge.
    """

    point: tuple[float, ...] | None = None
    heading: float | None = None
    speed: float | None = None
    step: int = 0
    final: bool = False
    moving: bool = False
    disturbed: bool = False

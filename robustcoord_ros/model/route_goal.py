"""Where a controller wants its robot, as it tells the robot's adapter."""

from __future__ import annotations

import json
from typing import NamedTuple

TOPIC = "goal"  # under agent_<i>: a latched std_msgs/String with JSON, sent on each change
_OPTIONAL = ("heading", "speed", "within")


class Goal(NamedTuple):
    """With no `point`, the robot steers by the commands if the goal is `moving`, and else waits.

    A point that is not `final` is an optimiser's present guess. That may tend to another point
    than the scenario's once the agent is `disturbed`, by a new cost or the loss of an edge.

    `within` is that of a step which the scenario's mission follows with another.
    """

    point: tuple[float, ...] | None = None
    heading: float | None = None
    speed: float | None = None
    within: float | None = None
    step: int = 0
    final: bool = False
    moving: bool = False
    disturbed: bool = False

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str, size: int) -> Goal | None:
        """None if the text is no goal for an output of this size."""
        try:
            data = json.loads(text)
            point = None if data["point"] is None else tuple(map(float, data["point"]))
            heading, speed, within = (
                None if data[k] is None else float(data[k]) for k in _OPTIONAL
            )
            flags = (bool(data[key]) for key in ("final", "moving", "disturbed"))
            goal = cls(point, heading, speed, within, int(data["step"]), *flags)
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return None
        finite = all(abs(each or 0) < 1e8 for each in (*(point or ()), heading, speed, within))
        fits = (point is None or len(point) == size) and (speed is None or speed > 0)
        return goal if finite and fits else None

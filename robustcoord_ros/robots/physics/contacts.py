"""Touches between bodies, each reported once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from robustcoord_ros.model.events import Fields
from robustcoord_ros.model.workspace import MAP_WALL, Workspace

_APART = 0.5  # seconds; a shorter gap is a bounce within one touch


class Contact(NamedTuple):
    """A robot and what it touches, counted from 0. Of two robots, the lower comes first."""

    robot: int
    kind: Literal["robot", "obstacle", "map", "wall"]
    other: int

    @classmethod
    def with_solid(cls, robot: int, room: Workspace, column: int) -> Contact:
        """With an obstacle or the map, by its column of `Workspace.clearances`."""
        if column < room.obstacle_count:
            return cls(robot, "obstacle", column)
        return cls(robot, "map", 0)

    def fields(self, agents: Sequence[int]) -> Fields:
        """Of the event `contact`. `agents` has each robot's number."""
        agent = agents[self.robot]
        if self.kind == "robot":
            return Fields(agents=tuple(sorted((agent, agents[self.other]))))
        if self.kind in ("map", "wall"):
            return Fields(agents=(agent,), wall=True)
        return Fields(agents=(agent,), obstacle=self.other + 1)

    def names(self, agents: Sequence[int]) -> str:
        agent = agents[self.robot]
        if self.kind == "robot":
            return "agents {} and {}".format(*sorted((agent, agents[self.other])))
        other = {"map": MAP_WALL, "wall": "a wall"}.get(self.kind, f"obstacle {self.other + 1}")
        return f"agent {agent} and {other}"


class Touches:
    def __init__(self) -> None:
        self._last: dict[Contact, float] = {}

    def begun(self, touching: Iterable[Contact], now: float) -> list[Contact]:
        """Those of the present contacts that do not continue an earlier touch."""
        present = dict.fromkeys(touching, now)
        new = [contact for contact in present if now - self._last.get(contact, -math.inf) > _APART]
        self._last.update(present)
        return sorted(new)

"""What a planner is asked, and what it gives. All of it is in the plane."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Journey:
    """One robot's request. Without a `goal`, it stands at `start` for good.

    Each of the `clearances` is a radius that the robot may need around its route, the widest
    first. Every robot has as many, and a plan takes the same one of each.

    With a `look_ahead`, the goal is for the point that far ahead of the centre.
    """

    name: str  # as a sentence calls it
    start: Array
    goal: Array | None
    clearances: tuple[float, ...]
    radius: float  # nearer than this to anything, the safety filter holds the robot
    speed: float
    turn_rate: float  # infinite if it need not turn
    start_heading: float | None = None  # None: not known
    look_ahead: float = 0.0
    heights: tuple[float, float] | None = None  # between which a drone and its clearance stay


class Dependency(NamedTuple):
    """Before this robot takes its `move`, the `other` must have passed its own move `after`."""

    move: int
    other: int  # the row of its journey
    after: int


@dataclass(frozen=True, eq=False)
class Route:
    """Move k, from 1, leads from `points[k − 1]` to `points[k]`, and has a length above zero.

    A route with one point has no move. `corners` has the indices of the first and the last point,
    and of each at which the direction changes. Between two of them, the points are on one line.
    """

    points: Array
    corners: tuple[int, ...]
    dependencies: tuple[Dependency, ...] = ()  # in the order of their moves
    heading: float | None = None  # at the end, which puts a look-ahead point at its goal


@dataclass(frozen=True, eq=False)
class Plan:
    """`routes` has one for each journey; None for a robot that has no goal, or no way to it.

    `level` indexes the journeys' clearances. Each of the `objections` is a clause that says what
    blocks what. With none, the plan meets the conditions of the arrival theorem.
    """

    routes: tuple[Route | None, ...]
    level: int
    objections: tuple[str, ...] = ()
    seconds: float = 0.0  # until the last robot arrives, by the planner's estimate

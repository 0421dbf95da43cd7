"""What one robot is told before it starts, and the journeys that it makes of that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import MARGIN
from robustcoord_ros.plugins import unproved
from robustcoord_ros.robots.routes.plan import Journey, Route
from robustcoord_ros.robots.routes.precision import CORNER, Precision, actuator_refusal
from robustcoord_ros.robots.spin import as_differential

Point = tuple[float, ...]
_SLACK = 1e-3  # metres
_SPARE = 1.01  # for the error of a mission's plan


class Place(NamedTuple):
    """Where a robot is to stand, or stands. It may have any heading if that is None."""

    point: Point
    heading: float | None = None


@dataclass(frozen=True, kw_only=True)
class Brief:
    """`room` is what every robot of the fleet needs around it, so as never to be held for good.

    `places` has the robot's place in each step of the scenario; empty where that is not known.
    """

    name: str
    room: float
    places: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Traveller:
    """One robot. `look_ahead` is how far ahead of its centre the point is that has the goal."""

    brief: Brief
    precision: Precision
    margin: float
    look_ahead: float
    refusal: str | None  # why its arrival is not proved on any route

    @classmethod
    def of(
        cls, brief: Brief, robot: Robot, machine: Machine, period: float, delay: float
    ) -> Traveller:
        precision = Precision.of(machine, period, delay)
        look_ahead = 0.0 if robot.centred else robot.look_ahead
        refusal = precision.refusal or actuator_refusal(machine.actuator)
        if robot.holonomic and not robot.flies:
            refusal = refusal or Precision.of(as_differential(machine), period, delay).turn_refusal
        refusal = refusal and f"for {brief.name}, {refusal}"
        return cls(brief, precision, robot.margin, look_ahead, refusal)

    @property
    def stays(self) -> bool:
        """Whether it rests where its route ends. Any other robot then follows its controller."""
        return not (self.look_ahead or self.precision.base.holonomic)

    def least_within(self, route: Route, goal: Point) -> float:
        """With which a step is sure to be done, if the robot stays where this route leaves it."""
        precision = self.precision
        heading = route.heading or 0.0
        ahead = self.look_ahead * np.array([math.cos(heading), math.sin(heading)])
        planned = math.dist(route.points[-1] + ahead, goal[:2])
        reached = precision.tolerance + self.look_ahead * precision.heading_tolerance
        misread = precision.noise + precision.base.look_ahead * precision.base.heading_error
        return _SPARE * (planned + reached + 2 * misread)

    def journey(self, start: Place, goal: Point | None, speed: float | None = None) -> Journey:
        precision = self.precision
        base = precision.base
        assert base.radius
        radius = base.radius + self.margin + MARGIN
        strays = list(precision.strays)
        if not all(map(math.isfinite, strays)):
            strays = [CORNER * width for width in precision.widths]
        if goal is None:
            strays = [strays[-1]] * len(strays)
        clearances = tuple(radius + self.brief.room + stray for stray in strays)
        heights = None
        if len(start.point) > 2:
            ends = (start.point[2], (goal or start.point)[2])
            heights = min(ends) - clearances[-1], max(ends) + clearances[-1]
        return Journey(
            name=self.brief.name,
            start=np.array(start.point[:2]),
            goal=None if goal is None else np.array(goal[:2]),
            clearances=clearances,
            radius=radius + precision.noise,
            speed=min(base.max_speed, speed or math.inf),
            turn_rate=math.inf if base.holonomic else base.max_turn_rate,
            start_heading=start.heading,
            look_ahead=self.look_ahead,
            heights=heights,
        )


def briefs(scenario: Scenario) -> list[Brief]:
    """Of a fleet that is `routed`."""
    periods = zip(scenario.agents, scenario.periods.tolist(), strict=True)
    kinds = {(agent.machine, period) for agent, period in periods}
    precisions = [Precision.of(machine, period, scenario.robot_delay) for machine, period in kinds]
    noise = max(each.noise for each in precisions)
    room = 4 * noise + 1.5 * max(each.creep_reach for each in precisions) + _SLACK
    known = [leg.goals for leg in scenario.legs]
    if not scenario.moves and unproved(scenario.optimiser):
        known = []
    return [
        Brief(
            name=agent.name or f"agent {row + 1}",
            room=room,
            places=tuple(() if goals is None else tuple(goals[row].tolist()) for goals in known),
        )
        for row, agent in enumerate(scenario.agents)
    ]


def travellers(scenario: Scenario) -> list[Traveller]:
    found = []
    periods = scenario.periods.tolist()
    for brief, agent, period in zip(briefs(scenario), scenario.agents, periods, strict=True):
        assert agent.robot
        found.append(Traveller.of(brief, agent.robot, agent.machine, period, scenario.robot_delay))
    return found


def end_of(route: Route, heading: float | None) -> Place:
    """Where it leaves the centre, in the plane. `heading` is that of the robot's place."""
    return Place(tuple(route.points[-1].tolist()), route.heading if heading is None else heading)

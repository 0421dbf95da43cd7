"""From the goals that a controller sends, which may still change, to the one to plan for."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.robots.routes.brief import Point

_PROVED = 2e-4  # metres: a goal that a mission has proved is this near the scenario's place
_CONVERGED = 0.01  # metres from the scenario's place, at which a guess counts as that place
_STILL = 3e-3  # metres that a guess may move in `_STILL_FOR`, and still count as settled
_STILL_FOR = 0.5  # seconds
_RESTLESS = 10.0  # seconds, after which a guess that has not settled is followed by steering
_OWN_CONTROLLER = 2.0  # seconds of commands with no goal, which show that none will come
_ABSENT = 8.0  # seconds with no command, after which the others plan round the robot


class Request(NamedTuple):
    """To `wait` is not to know yet. A robot that is to `stand` has no goal, and stays."""

    kind: Literal["wait", "stand", "steer", "go"] = "wait"
    point: Point | None = None
    heading: float | None = None
    speed: float | None = None
    within: float | None = None
    step: int = 0


class GoalFilter:
    """While nothing has disturbed the fleet, a guess counts only when it has reached its place.

    A guess that has moved by less than `slack` does not change the request.
    """

    def __init__(self, places: tuple[Point, ...], slack: float) -> None:
        self._places = places
        self._slack = slack
        self._request = Request()
        self._anchor: Point | None = None  # of the guess
        self._still_for = self._restless_for = self._absent_for = self._unheard_for = 0.0

    def update(self, goal: Goal | None, seconds: float, driven: bool, disturbed: bool) -> Request:
        """`seconds` leaves out any time in which the whole fleet was held."""
        self._absent_for = 0.0 if driven else self._absent_for + seconds
        if self._absent_for > _ABSENT:
            return Request("stand")
        if goal is None:
            self._unheard_for += seconds * driven
            return Request("steer" if self._unheard_for > _OWN_CONTROLLER else "wait")
        if goal.point is None:
            self._request = Request("steer" if goal.moving else "wait", step=goal.step)
        elif goal.final:
            self._go(goal, self._place_near(goal, _PROVED) or goal.point)
        elif any(self._places) and not disturbed:
            if place := self._place_near(goal, _CONVERGED):
                self._go(goal, place)
        elif driven:
            self._follow_guess(goal, goal.point, seconds)
        return self._request

    def _place_near(self, goal: Goal, distance: float) -> Point | None:
        """The scenario's for this step, if the goal is that near it."""
        for place in self._places[max(goal.step - 1, 0) :][:1]:
            if place and goal.point and math.dist(place, goal.point) <= distance:
                return place
        return None

    def _go(self, goal: Goal, point: Point) -> None:
        self._request = Request("go", point, goal.heading, goal.speed, goal.within, goal.step)

    def _follow_guess(self, goal: Goal, point: Point, seconds: float) -> None:
        self._still_for += seconds
        if self._anchor is None or math.dist(self._anchor, point) > _STILL:
            self._anchor = point
            self._still_for = 0.0
        asked = self._request.point
        if asked and math.dist(asked, point) <= self._slack:
            self._restless_for = 0.0
        elif self._still_for >= _STILL_FOR:
            self._go(goal, self._place_near(goal, _PROVED) or point)
        else:
            self._restless_for += seconds
            if self._restless_for > _RESTLESS:
                self._request = Request("steer")

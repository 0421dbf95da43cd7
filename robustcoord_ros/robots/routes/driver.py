"""What one robot does with its request and its order, from the stop before a plan to its end."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.brief import Place, Traveller, end_of
from robustcoord_ros.robots.routes.follower import Follower
from robustcoord_ros.robots.routes.goal_filter import Request
from robustcoord_ros.robots.routes.messages import PASSED_ALL, Order
from robustcoord_ros.robots.routes.plan import Journey
from robustcoord_ros.robots.routes.pursuit import Pursuit
from robustcoord_ros.robots.safety_filter import SafetyFilter

_STOPPED = 0.01  # metres that a robot may still travel when it says where it starts
_NEAR_HOME = 0.02  # metres from where it should be, at which a robot still counts as there
_PUSHED = 0.02  # metres beyond all that the proof allows, at which a robot plans again
_TWISTED = 0.05  # the same in radians, for a robot that has arrived
_GIVE_UP = 30.0  # seconds without a move on a route that is not proved
_DETOUR = 15.0  # seconds for which it then steers, before it asks for a new plan


class Driver:
    """`ticket` counts its requests. It has an `order` from the plan that it follows."""

    def __init__(self, traveller: Traveller, safety_filter: SafetyFilter, start: Place) -> None:
        self.request = Request()
        self.ticket = 0
        self.order: Order | None = None
        self.follower: Follower | None = None
        self.blocked_for = 0.0  # seconds for which the safety filter has refused its route
        self._traveller = traveller
        self._filter = safety_filter
        self._home = start  # where the scenario or its last route has left it
        self._start: Place | None = None  # of the next route, once it has stopped
        self._moved = False
        self._stays = False  # where its order leaves it
        self._gave_up_for: float | None = None
        precision = traveller.precision
        widest = precision.strays[0]
        self._stray = widest if math.isfinite(widest) else 2 * precision.widths[0]
        self._tolerance = min(precision.tolerance, self._stray)

    @property
    def ready(self) -> bool:
        return self.request.kind == "steer" or (self.request.kind != "wait" and bool(self._start))

    @property
    def passed(self) -> int:
        if self._gave_up_for is not None:
            return PASSED_ALL
        return self.follower.passed if self.follower else 0

    @property
    def arrived(self) -> bool:
        return bool(self.follower and self.follower.arrived)

    @property
    def finished(self) -> bool:
        return bool(self.order) and (not self.follower or self.arrived)

    @property
    def objection(self) -> str:
        """Why its arrival by its order is not proved."""
        return (self.order.objection or self._traveller.refusal or "") if self.order else ""

    @property
    def steers(self) -> bool:
        """Whether the controller's commands drive it. Some robots stay where their routes end."""
        if self.request.kind == "steer" or self._gave_up_for is not None:
            return True
        return bool(self.order and self.order.over and not self._stays)

    def journey(self, pose: tuple[float, ...]) -> Journey:
        start = self._start if self._start and not self.order else Place(pose[:-1], pose[-1])
        return self._traveller.journey(start, self.request.point, self.request.speed)

    def ask(self, request: Request) -> None:
        if request != self.request:
            self.request = request
            self.ask_again()

    def ask_again(self) -> None:
        self.ticket += 1
        self.stop()

    def stop(self) -> None:
        """For a new plan."""
        self.order = self.follower = self._start = self._gave_up_for = None

    def take(self, order: Order) -> None:
        first = not self.order
        self.order = order
        request = self.request
        if not first:
            return
        if not (order.route and request.point):
            self._stays = not (order.steer or self._sees_goal())
            return
        precision = self._traveller.precision
        speed = min(precision.base.max_speed, request.speed or math.inf)
        pursuit = Pursuit(precision, speed, request.point[2] if precision.channels > 2 else None)
        heading = end_of(order.route, request.heading).heading
        # The next route of a mission was certified to begin where this one ends.
        least = self._traveller.least_within(order.route, request.point)
        between_steps = not self.objection and (request.within or 0.0) >= least
        self._stays = self._traveller.stays or between_steps
        self.follower = Follower(
            order.route,
            precision.widths[order.level],
            precision,
            self._filter,
            pursuit,
            None if precision.channels > 2 else heading,
            not self.objection,
        )

    def review(self, pose: tuple[float, ...], now: float, passed: Mapping[int, int]) -> None:
        """Once a period."""
        self._filter.steers = self.steers
        if not self.order and not self._start:
            self._filter.stopping.move_on(now)
            if not self._moved or self._filter.stopping.travel().max() <= _STOPPED:
                self._start = self._standing_place(pose)
        if not (follower := self.follower) or self._gave_up_for is not None:
            return
        follower.review(passed)
        if follower.arrived:
            self._home = end_of(follower.route, self.request.heading)
        if not self.steers and self._is_displaced(follower, pose):
            self.ask_again()
        elif self.objection and follower.stuck_for > _GIVE_UP:
            self._gave_up_for = 0.0

    def command(self, pose: tuple[float, ...], now: float, seconds: float, u: Array) -> Array:
        """The channels to send. `u` is the controller's velocity."""
        follower = self.follower
        if self._gave_up_for is not None:
            self._gave_up_for += seconds
            if self._gave_up_for > _DETOUR:
                self.ask_again()
        if self.steers:
            sent = self._filter.command(pose, now, u)
        elif follower:
            sent = follower.command(pose, now, seconds)
        else:
            sent = self._filter.send(pose, now, None)
        if sent.any() or not follower or follower.waiting or follower.arrived:
            self.blocked_for = 0.0
        elif self._filter.is_held_back:  # and not only waiting to come to rest
            self.blocked_for += seconds
        self._moved = self._moved or bool(sent.any())
        return sent

    def _sees_goal(self) -> bool:
        """With a wall between, steering would only take it into a corner."""
        if not (self._start and self.request.point):
            return False
        start, goal = np.array([self._start.point[:2], self.request.point[:2]])[:, None]
        return bool(self._filter.assignment.workspace.clearance_along(start, goal)[0] > 0)

    def _standing_place(self, pose: tuple[float, ...]) -> Place:
        """A robot that is where it should be says so, and gets the route that was certified."""
        precision = self._traveller.precision
        near = max(self._tolerance, _NEAR_HOME) + 2 * precision.noise
        if math.dist(pose[:2], self._home.point[:2]) > near:
            return Place(pose[:-1], pose[-1])
        return self._home._replace(point=(*self._home.point[:2], *pose[2:-1]))

    def _is_displaced(self, follower: Follower, pose: tuple[float, ...]) -> bool:
        precision = self._traveller.precision
        resting = follower.arrived and self._stays
        if follower.distance(pose) - precision.noise - _PUSHED > (
            self._tolerance if resting else self._stray
        ):
            return True
        if not resting or follower.heading is None or precision.base.holonomic:
            return False
        error = abs(math.remainder(pose[-1] - follower.heading, math.tau))
        return error > precision.heading_tolerance + precision.base.heading_error + _TWISTED

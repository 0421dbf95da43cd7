"""One robot on one route: fast while that makes progress, and by creeping where it does not."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.corridor import Corridor, LooseCorridor
from robustcoord_ros.robots.routes.creep import Creep, Manoeuvre
from robustcoord_ros.robots.routes.plan import Route
from robustcoord_ros.robots.routes.precision import Precision
from robustcoord_ros.robots.routes.pursuit import Pursuit
from robustcoord_ros.robots.safety_filter import SafetyFilter
from robustcoord_ros.robots.spin import Spin
from robustcoord_ros.robots.stopping import AT_REST

_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2, 0.08)  # of a command, which are tried in turn
_CORNER_SPARE = 0.3  # of the width: room that a robot must have in the next corridor
_SLOW = 0.25  # of its speed, below which a move counts as stuck
_STUCK = 3.0  # seconds, beyond those of the move and of half a turn
_RETRIES = 2  # of a move, after each of which the robot only creeps back to its route
_NEARLY_AT_REST = 2e-3  # metres
_ROUGHLY_AHEAD = 0.1  # radians, beyond the heading's error
_ENDED = object()


class Follower:
    """The centre stays near the route from point `passed` to point `allowed`.

    It has `arrived` when it stands at the last point, with the `heading`.
    """

    def __init__(
        self,
        route: Route,
        width: float,
        precision: Precision,
        safety_filter: SafetyFilter,
        pursuit: Pursuit,
        heading: float | None,
        proved: bool,
    ) -> None:
        self.route = route
        self.passed = self.allowed = 0
        self.arrived = False
        self.stuck_for = 0.0  # seconds of trying since the last move
        self.heading = heading
        self._width = width
        self._proved = proved
        self._precision = precision
        self._filter = safety_filter
        self._stopping = safety_filter.stopping
        self._pursuit = pursuit
        self._creep = Creep(precision, self._stopping)
        self._last = len(route.points) - 1
        steps = np.diff(route.points, axis=0)
        self._lengths = np.hypot(*steps.T)
        self._ways = steps / self._lengths[:, None]
        self._left = np.r_[np.cumsum(self._lengths[::-1])[::-1], 0.0]
        self._met = 0  # of the dependencies
        self._manoeuvre: Manoeuvre | None = None
        self._now = 0.0
        self._retries = 0
        self._trying = 0.0  # seconds of pursuit since the last move or creep
        self._corridors: dict[tuple[int, int], Corridor] = {}
        self.review({})

    @property
    def waiting(self) -> bool:
        return self.passed == self.allowed < self._last

    def review(self, passed: Mapping[int, int]) -> None:
        """Take the moves that the others have passed, by the rows of their journeys."""
        dependencies = self.route.dependencies
        self.allowed = self._last
        for dependency in dependencies[self._met :]:
            if passed.get(dependency.other, 0) < dependency.after:
                self.allowed = dependency.move - 1
                break
            self._met += 1

    def awaited(self, passed: Mapping[int, int], distance: float) -> set[int]:
        """The rows of the robots that have yet to free the way for this many metres."""
        near = itertools.takewhile(
            lambda each: self._left[self.passed] - self._left[each.move - 1] <= distance,
            self.route.dependencies[self._met :],
        )
        return {each.other for each in near if passed.get(each.other, 0) < each.after}

    def distance(self, pose: tuple[float, ...]) -> float:
        """From the part of the route that it is on."""
        return math.dist(self._nearest(pose, self._end(self.passed)), pose[:2])

    def command(self, pose: tuple[float, ...], now: float, seconds: float) -> Array:
        """The channels, as the safety filter has passed them. `seconds` went by since the last."""
        self._stopping.move_on(now)
        self._creep.pose = pose
        self._now = now
        if not (self.arrived or self.waiting):
            self.stuck_for += seconds
        if not self._manoeuvre:
            self._advance(pose)
            if self.waiting:
                return self._turn_ahead(pose, now)
            if self.passed < self._last and (found := self._pursue(pose, now, seconds)) is not None:
                return found
            if not self.arrived:
                self._manoeuvre = self._recover() if self.passed < self._last else self._finish()
        wanted = next(self._manoeuvre, _ENDED) if self._manoeuvre else None
        if wanted is _ENDED:
            self._manoeuvre = None
            self._trying = 0.0
        if not isinstance(wanted, np.ndarray):
            return self._filter.send(pose, now, None)
        return self._filter.send(pose, now, [self._ramped(wanted, now)])

    def _ramped(self, wanted: Array, now: float) -> Array:
        """Between zero and what is wanted, on each channel."""
        limited = self._filter.limited(wanted, now)
        return np.clip(limited, np.minimum(wanted, 0), np.maximum(wanted, 0))

    def _end(self, first: int) -> int:
        """Of the straight part that begins at this point, as far as it is allowed."""
        corners = self.route.corners
        following = corners[min(bisect.bisect_right(corners, first), len(corners) - 1)]
        return max(min(following, self.allowed), first)

    def _corridor(self, first: int) -> Corridor:
        key = first, self._end(first)
        if key not in self._corridors:
            start, end = self.route.points[list(key)]
            kind = Corridor if self._proved else LooseCorridor
            self._corridors[key] = kind(start, end, self._width, self._precision.channels)
        return self._corridors[key]

    def _nearest(self, pose: tuple[float, ...], end: int) -> Array:
        start = self.route.points[self.passed]
        if end == self.passed:
            return np.asarray(start)
        way = self._ways[self.passed]
        length = self._left[self.passed] - self._left[end]
        return np.asarray(start + way * min(max(way @ (pose[:2] - start), 0.0), length))

    def _pass(self) -> None:
        self.passed += 1
        self._retries = 0
        self._trying = self.stuck_for = 0.0

    def _advance(self, pose: tuple[float, ...]) -> None:
        """A move is passed when the robot can stop in the corridor that begins after it."""
        precision = self._precision
        while self.passed < self.allowed:
            point = self.passed + 1
            ahead = self._ways[self.passed] @ (self.route.points[point] - pose[:2])
            spare = precision.noise
            if point == self._last:
                due = ahead <= precision.creep_distance / 4
            elif point == self._end(self.passed):
                due = ahead <= self._width
                spare += _CORNER_SPARE * (self._width - precision.noise)
            else:
                due = ahead <= 0
            if not (due and self._corridor(point).holds(self._stopping, pose, spare)):
                return
            self._pass()

    def _pursue(self, pose: tuple[float, ...], now: float, seconds: float) -> Array | None:
        """None if it is time to creep."""
        precision = self._precision
        base = precision.base
        self._trying += seconds
        longest = _STUCK + self._lengths[self.passed] / (_SLOW * self._pursuit.speed)
        if self._trying > longest + math.pi / base.max_turn_rate:
            return None
        end = self._end(self.passed)
        point = self.route.points[end]
        way = self._ways[self.passed]
        corridor = self._corridor(self.passed)
        at_end = way @ (point - pose[:2]) <= precision.creep_distance / 4
        outside = self._proved and not corridor.holds(self._stopping, pose, precision.noise)
        if (at_end or outside) and self._stopping.travel().max() <= _NEARLY_AT_REST:
            return None
        if at_end:
            return self._filter.send(pose, now, None)
        beyond = 0.0
        if end < self.allowed:
            beyond = self._width * max(float(way @ self._ways[end]), 0.0)
        wanted = self._pursuit.channels(pose, point, way, beyond, self._left[self.passed])
        return self._send_inside(pose, now, self._shares(wanted, now))

    def _send_inside(self, pose: tuple[float, ...], now: float, commands: Iterable[Array]) -> Array:
        """The first after which the robot would stop in its corridor, and that is safe."""
        holds = partial(self._corridor(self.passed).holds, self._stopping, pose)
        noise = self._precision.noise
        return self._filter.send(pose, now, (each for each in commands if holds(noise, each)))

    def _shares(self, wanted: Array, now: float) -> Iterable[Array]:
        """A differential drive slows down before it gives up turning."""
        limited = self._filter.limited(wanted, now)
        if not self._precision.base.holonomic:
            return (limited * (share, 1) for share in (*_SHARES, 0.0))
        low, high = np.minimum(limited, 0), np.maximum(limited, 0)
        return itertools.chain([limited], (np.clip(s * wanted, low, high) for s in _SHARES[1:]))

    def _turn_ahead(self, pose: tuple[float, ...], now: float) -> Array:
        """A differential drive that waits turns to its next move."""
        base = self._precision.base
        way = self._ways[self.passed]
        error = math.remainder(math.atan2(way[1], way[0]) - pose[-1], math.tau)
        if base.holonomic or abs(error) <= _ROUGHLY_AHEAD + 2 * base.heading_error:
            return self._filter.send(pose, now, None)
        turn = self._ramped(np.array([0.0, self._pursuit.turn(error)]), now)
        return self._send_inside(pose, now, [turn])

    def _recover(self) -> Manoeuvre:
        """Back to the route. If that has not helped before, on to the end of the move too."""
        creep = self._creep
        points = self.route.points
        self._retries += 1
        yield from creep.rest()
        target = self._nearest(creep.pose, self._end(self.passed))
        yield from creep.to(target)
        way = self._ways[self.passed]
        left = float(way @ (points[self.passed + 1] - target))
        if left > AT_REST and self._retries <= _RETRIES:
            return
        strides = math.ceil(left / self._precision.stride) if left > AT_REST else 0
        for stride in range(1, strides + 1):
            yield from creep.to(target + way * left * stride / strides)
        self._pass()

    def _finish(self) -> Manoeuvre:
        """It creeps to its goal unless the pose shows that it will stop near enough."""
        creep = self._creep
        precision = self._precision
        goal = self.route.points[-1]
        yield from creep.rest(_NEARLY_AT_REST)
        travel = self._stopping.travel()[:, : 2 if precision.base.holonomic else 1]
        error = math.dist(creep.pose[:2], goal) + precision.noise + travel.max(axis=0).sum()
        if error > precision.tolerance:
            yield from creep.to(goal)
        if self.heading is not None:
            spin = self._filter.spin
            yield from self._spin(spin, self.heading) if spin else creep.face(self.heading)
        self.arrived = True

    def _spin(self, spin: Spin, heading: float) -> Manoeuvre:
        """A holonomic robot's turn, which is none of its channels."""
        yield from self._creep.rest()
        precision = Precision.of(spin.machine, self._precision.period, self._precision.delay)
        turning = Creep(precision, spin.stopping)
        steps = turning.face(heading)
        while True:
            spin.stopping.move_on(self._now)
            turning.pose = (0.0, 0.0, self._creep.pose[-1] + spin.offset)
            if (wanted := next(steps, _ENDED)) is _ENDED:
                return
            spin.wanted = wanted if isinstance(wanted, np.ndarray) else None
            yield None

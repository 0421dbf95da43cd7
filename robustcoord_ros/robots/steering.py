"""The way around what is ahead, by the right-hand rule. Safety does not depend on it."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import between_segments, to_segments
from robustcoord_ros.robots.kinematics import turned

_ANGLES = np.radians(7.5) * np.arange(-24, 25)  # from the way to the goal; positive is to the left
_COS, _SIN = np.cos(_ANGLES)[:, None], np.sin(_ANGLES)[:, None]
# What each angle costs, by the side on which the robot is already passing something. A turn to the
# left costs more at first, so that robots which meet turn alike.
_COSTS = {
    0: np.maximum(-_ANGLES, 2.5 * _ANGLES),
    **{side: abs(_ANGLES) + math.pi * (side * _ANGLES < 0) for side in (-1, 1)},
}
_SPEED_SHARES = (1.0, 0.5, 0.2)  # a narrower way will do at a lower speed
_DETOUR = math.radians(135)  # beyond this angle, a lower speed is tried
_COMMITTED = math.radians(95)  # beyond this angle, a robot keeps its side until the way is free
_COMPANY = 0.3  # of its own speed: a robot does not overtake one that goes its way this fast
PREVIEW_TIME = 1.2  # seconds of free way that are looked for


class Steering:
    """A robot adds to its radius the distance that it covers in `headway` seconds.

    A way counts as free only if it stays so when it is turned by `heading_error` to either side.
    """

    def __init__(self, radius: float, headway: float, heading_error: float) -> None:
        self._heading_error = heading_error
        self._radius = radius
        self._headway = headway
        self._side = 0

    def __call__(
        self,
        velocity: Array,
        centre: Array,
        balls: Array,
        walls: Array,
        edges: Array,
        closed: Array,
    ) -> Array:
        """The velocity, turned the least so that the way is free. If none is, it is left as it is.

        The shapes are those of `Surroundings.shapes`. No way has a part along a row of `closed`.
        """
        if len(centre) == 3:
            velocity, walls = self._levelled(velocity, centre, walls)
        if not (speed := float(np.linalg.norm(velocity))):
            return velocity
        ahead = velocity / speed
        left = np.zeros(len(centre))
        level = math.hypot(*ahead[:2])
        if level > 1e-3:
            left[:2] = -ahead[1] / level, ahead[0] / level
        else:
            left[1] = np.sign(ahead[-1])
        ways = _COS * ahead + _SIN * left
        tried = ways
        if error := self._heading_error:
            tried = np.r_[ways, turned(ways.T, error).T, turned(ways.T, -error).T]
        barred = (ways @ closed.T > 1e-9).any(axis=1)
        found = []
        for trial_speed in (speed * share for share in _SPEED_SHARES):
            radius = self._radius + self._headway * trial_speed
            blocked = _blocked(tried, centre, radius, PREVIEW_TIME * trial_speed, balls, walls)
            if len(edges):
                moves = PREVIEW_TIME * trial_speed * tried[:, :2]
                blocked |= self._meets(moves, edges - centre[:2], radius)
            if error:
                blocked = np.asarray(blocked.reshape(3, -1).any(axis=0))
            blocked |= barred
            if not blocked.all():
                best = int(np.argmin(np.where(blocked, np.inf, _COSTS[self._side])))
                detour = _COSTS[self._side][best] if self._side else abs(_ANGLES[best])
                found.append((detour, trial_speed, best))
                if detour <= _DETOUR:
                    break
        if not found:
            return velocity
        _, trial_speed, best = min(found, key=lambda each: each[0])
        angle = _ANGLES[best]
        if not angle or abs(angle) > _COMMITTED:
            self._side = int(np.sign(angle))
        way: Array = trial_speed * ways[best]
        return way

    def follows(self, velocity: Array, gap: Array, radius: float, its: Array) -> bool:
        """Whether there is no need to steer round a ball at `gap` that has the velocity `its`.

        It must be moving away, and either go the same way or leave the way free in time.
        """
        if gap @ its <= 0:
            return False
        if its @ velocity >= _COMPANY * (velocity @ velocity):
            return True
        relative = velocity - its
        speed = float(np.linalg.norm(relative))
        seconds = min(max(float(gap @ relative) / speed**2, 0), PREVIEW_TIME)
        missed = float(np.linalg.norm(gap - seconds * relative))
        return missed >= radius + self._radius + self._headway * speed

    def _meets(self, moves: Array, edges: Array, radius: float) -> Array:
        """For each move from the origin, whether it takes a body too near to an edge.

        A robot that is within `radius` of a wall already may go along it.
        """
        origin = np.zeros(2)
        distances = np.hypot(*to_segments(origin, edges[:, 0], edges[:, 1]).T)
        wanted = min(radius, max(distances.min(), self._radius))
        reached = distances < wanted + np.hypot(*moves.T).max()
        passed = between_segments(origin, moves[:, None], edges[reached, 0], edges[reached, 1])
        return np.asarray((passed < np.minimum(distances[reached], wanted) - 1e-9).any(axis=1))

    def _levelled(self, velocity: Array, centre: Array, walls: Array) -> tuple[Array, Array]:
        """No turn leads round a floor or a ceiling, so a drone levels off instead.

        Gives that velocity, and the other walls.
        """
        flat = ~walls[:, :2].any(axis=1)
        velocity = velocity.copy()
        for sign, offset in walls[flat, 2:]:
            gap = max(offset - sign * centre[2] - self._radius, 0)
            velocity[2] = sign * min(sign * velocity[2], gap / (PREVIEW_TIME + self._headway))
        return velocity, walls[~flat]


def _blocked(
    ways: Array, centre: Array, radius: float, length: float, balls: Array, walls: Array
) -> Array:
    """For each direction, whether a body meets something within `length`."""
    n = len(centre)
    # An obstacle is an upright cylinder, so heights do not count for it.
    counts = np.where(np.arange(n) < 2, 1.0, balls[:, -1:])
    gaps = (balls[:, :n] - centre) * counts
    towards = ways @ gaps.T
    squares = ways**2 @ counts.T
    nearest = np.minimum(towards / np.maximum(squares, 1e-9), length)
    missed = (gaps**2).sum(axis=1) - 2 * nearest * towards + nearest**2 * squares
    blocked: Array = ((towards > 0) & (missed < (radius + balls[:, n]) ** 2)).any(axis=1)
    distances = np.maximum(walls[:, n] - walls[:, :n] @ centre - radius, 0)
    return blocked | (length * ways @ walls[:, :n].T > distances + 1e-9).any(axis=1)

"""The robots that travel with this one, as in a formation. Safety does not depend on it."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.steering import Steering
from robustcoord_ros.robots.surroundings import Surroundings

_WINDOW = 0.4  # seconds over which a velocity is taken, so that noise and jitter matter little
_STALE = 1.0  # seconds with no position, after which a velocity is not known
_FULL_SPEED = 0.99  # of the top speed
_CATCHING_UP = 3.0  # seconds for which a robot in a formation may be asked for that


class Company:
    """Estimates each robot's velocity from its positions.

    A robot that is asked for its full speed is far from its goal, and so in no formation. It takes
    the others to stand still, since a crowd that crosses then clears sooner.
    """

    def __init__(self, surroundings: Surroundings, steering: Steering) -> None:
        self._surroundings = surroundings
        self._steering = steering
        self._positions: defaultdict[int, deque[tuple[float, Array]]] = defaultdict(deque)
        self._hurries = False
        self._followed_at = -math.inf  # when it last followed a robot at less than full speed

    def note(self, agent: int, position: Array, now: float) -> None:
        positions = self._positions[agent]
        positions.append((now, position))
        while len(positions) > 2 and positions[1][0] <= now - _WINDOW:
            positions.popleft()
        if positions[0][0] < now - _WINDOW - _STALE:
            positions.popleft()

    def note_speed(self, share: float) -> None:
        """The share of its top speed that this robot is asked for."""
        self._hurries = share >= _FULL_SPEED

    def velocities(self, own: int, other: int, now: float) -> list[Array]:
        """Those of both robots, or none."""
        found = [each for key in (own, other) if (each := self._velocity(key, now)) is not None]
        return found if len(found) == 2 else []

    def followed(self, centre: Array, velocity: Array, now: float) -> set[int]:
        """The robots that this one need not steer round at this velocity."""
        found = set()
        for key in self._surroundings.near:
            pair = self._surroundings.pairs.get(key)
            if not (pair and (other := pair.heard)) or other.parked:
                continue
            its = self._velocity(key, now)
            gap = other.position - centre
            if its is not None and self._steering.follows(velocity, gap, other.radius, its):
                found.add(key)
        if found and not self._hurries:
            self._followed_at = now
        return found

    def _velocity(self, agent: int, now: float) -> Array | None:
        if self._hurries and now > self._followed_at + _CATCHING_UP:
            return None
        if not (positions := self._positions[agent]):
            return None
        began, first = positions[0]
        ended, last = positions[-1]
        if ended - began < _WINDOW / 2 or now - ended > _STALE:
            return None
        return (last - first) / (ended - began)

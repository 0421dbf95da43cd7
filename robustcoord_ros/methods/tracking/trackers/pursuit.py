"""Theorems 4 and 5 of docs/theory/robots.md: how far a robot can be from a moving reference."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel

_ITERATIONS = 2000
_INFLATION = 1.001  # so that the iteration passes its fixed point, and ends on a strict inequality
_LEAST = 1e-9  # metres
_FARTHEST = 1000.0  # metres: no larger bound is looked for
_DISTANCES = np.geomspace(0.01, _FARTHEST, 600)


@dataclass(frozen=True)
class Pursuit:
    """A robot's loop, after a reference that is no faster than `speed`.

    Each bound is infinite if nothing is proved. With a `start`, which is how far the robot may be
    from the reference at first, it holds in the limit.
    """

    model: RobotModel
    period: float
    delay: float
    gain: float
    speed: float
    start: float = 0.0

    def with_offset(self, offset: float) -> float:
        """For any target that stays within `offset` of the reference."""
        if not self.model.base.holonomic:
            return self._differential(offset)
        return self._holonomic(offset, None)

    def with_feed_forward(self, acceleration: float) -> float:
        """For the target that leads by the velocity, over the gain and the sector's middle."""
        lead = 2 * self.speed / (sum(self.model.sector) * self.gain)
        bound = self.with_offset(lead)
        if self.model.base.holonomic and math.isfinite(acceleration):
            return min(bound, self._holonomic(0.0, acceleration))
        return bound

    def _age(self, command: float) -> float:
        """Of the oldest pose whose command may be entering the lag, if none is larger than this."""
        slowest = float(self.model.base.accelerations(self.model.channels).min())
        ramp = 2 * command / slowest + self.period if slowest < math.inf else 0.0
        return self.delay + 2 * self.period + ramp

    def _holonomic(self, offset: float, acceleration: float | None) -> float:
        near = math.hypot(*self._lasting(offset, acceleration))
        if not self.start or math.isinf(near):
            return near
        bounds = self._lasting(offset + self.start, acceleration)
        # Bounds that hold from some time on give the next ones, which hold from a later time on.
        for _ in range(_ITERATIONS):
            if not near < math.hypot(*bounds) < math.inf:
                break
            bounds = list(map(min, bounds, self._axes(bounds, offset, acceleration)))
        return max(near, math.hypot(*bounds))

    def _lasting(self, offset: float, acceleration: float | None) -> list[float]:
        """The bounds of Theorem 4 for each axis."""
        bounds = [0.0] * self.model.channels
        for _ in range(_ITERATIONS):
            found = self._axes(bounds, offset, acceleration)
            if all(new < old for new, old in zip(found, bounds, strict=True)):
                return found
            if not max(found) < _FARTHEST:
                break
            bounds = [_INFLATION * each + _LEAST for each in found]
        return [math.inf]

    def _axes(self, bounds: list[float], offset: float, acceleration: float | None) -> list[float]:
        """If the error on each axis has been within `bounds`, it has been within the result.

        `acceleration` is None if there is no feed-forward.
        """
        known, base, k, speed = self.model, self.model.base, self.gain, self.speed
        alpha, beta = known.sector
        middle = (alpha + beta) / 2
        fed = 0.0 if acceleration is None else speed / middle
        misread = offset + known.noise + speed * max(self.delay, self.period)
        command = k * (math.hypot(*bounds) + misread) + fed
        misread += base.heading_error * command / k
        least_gain = alpha * base.max_speed / max(command, base.max_speed)
        age = known.lag + self._age(min(command, base.max_speed))
        stored = known.lag + self.delay
        if acceleration is None:
            drift = speed
            trailing = stored * speed
            fastest = beta * base.max_speed + speed
        else:
            drift = (1 - least_gain / middle) * speed
            drift += beta / middle * acceleration * (age + 1.5 * self.period)
            trailing = stored**2 * acceleration
            fastest = beta * base.max_speed + speed + stored * acceleration
        passing = age  # seconds at its highest rate, by which the error can pass the barrier
        if not base.overshoot:
            passing = min(age, beta * k * (age**2 + known.lag**2) / 2)
        level = min(k * (bounds[0] + misread) + fed, base.max_speed)
        errors = (known.additive, known.additive, known.additive + 2 * base.sinking(level))
        found = []
        for bound, error in zip(bounds, errors, strict=False):
            rate = min(beta * k * (bound + misread) + drift, fastest) + error
            barrier = trailing + misread + (drift + error) / (least_gain * k)
            peak = barrier + passing * rate
            found.append(min(known.ringing * peak, peak + stored * rate) + trailing)
        return found

    def _differential(self, offset: float) -> float:
        if self.model.base.overshoot:
            return math.inf
        return min(self._beyond(distance, offset) for distance in _DISTANCES.tolist())

    def _beyond(self, distance: float, offset: float) -> float:
        """The bound that follows from what the robot does while it is at least this far away."""
        known, base = self.model, self.model.base
        alpha, beta = known.sector
        look_ahead, top, lag = base.look_ahead, base.max_speed, known.lag
        age = self._age(top)
        fastest = beta * top + known.additive
        parting = self.speed + fastest
        misread = offset + look_ahead + known.point_error + parting * (self.delay + self.period)
        if distance <= misread:
            return math.inf
        command = min(top, self.gain * (distance - misread))
        misturned = math.asin(misread / distance) + base.heading_error
        sideways = min(top, look_ahead * base.max_turn_rate)
        drift = parting / distance  # of the bearing
        needed = (look_ahead * drift + known.additive) / alpha  # sideways, to turn as fast
        if needed >= min(command, sideways):
            return math.inf

        swing = (beta * sideways + known.additive) / look_ahead + drift
        heading_gain = beta * top / look_ahead
        tapering = min(age, 1 / heading_gain)
        overshoot = swing * (lag + age - tapering + heading_gain * tapering**2 / 2)
        cone = misturned + math.asin(needed / command) + _INFLATION * overshoot
        if (widest := cone + misturned) >= math.pi / 2:
            return math.inf
        ahead = min(command * math.cos(widest), sideways / math.tan(widest))
        forward = alpha * ahead - known.additive
        if forward * math.cos(cone) <= self.speed:
            return math.inf

        inner = cone - swing * lag / math.e
        turn = alpha * (min(command * math.sin(inner - misturned), sideways) - needed) / look_ahead
        turning = age + 2 * (age + lag) + (math.pi - 2 * inner) / turn
        return distance + look_ahead + parting * turning + 3 * (forward + fastest) * (age + lag)

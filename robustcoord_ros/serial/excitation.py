"""Pulses that show an unknown machine's dynamics and keep its output inside a range.

Nothing is assumed of the gain, its sign or the dead zone. The pulses start tiny, and each is only
a little larger than one whose whole effect has been seen. Time is counted in samples.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Generator

SHORTEST = 5  # samples in the first pulses
_REST = 25  # samples at the start, which show the noise
_FIRST = 0.01  # the first pulse, as a share of the input limit
_GROWTH = 1.4  # from one pulse to the next
_LONGEST = 1 / 30  # a pulse, as a share of the whole test
_SMALLEST = 0.02  # a pulse of random height, as a share of the highest
_LOOK_AHEAD = 3  # samples that a zero input may take to act
_AMPLE = 2.5  # times a pulse's travel: room for one that a stalled computer makes twice as long
_RAMPING = 300  # samples at the end, or a quarter of the test, for the ramps
_STEEP, _GENTLE = 1.15, 1.012  # a ramp's growth from one sample to the next
_BELOW = 0.72  # a ramp starts at this share of where the last one ended, or its square if steep
# Shares of the distance that the output may travel:
_SEEN = 0.02  # a smaller motion may be drift
_REACH = 0.2  # a pulse ends here, and is then braked
_GROW_BELOW = 0.3
_SHRINK_ABOVE = 0.45
_OUTER = 0.7  # from the middle; what lies beyond is a distance of its own, to be used as sparingly
_NEAR = 0.6  # the test is given up here if the output is moving out fast
_EDGE = 0.9  # and here in any case
_CEILING = 0.3, 0.65  # a one-sided input stays off beyond this, at the start and at the end

Inputs = Generator[float, None, None]


class Stopped(Exception):
    """The test cannot go on. The message gives the cause and a remedy."""


class Excitation:
    """Call `answer` with each reading. `limits` holds zero, and may have it at one end.

    The test runs a little over `samples`, to finish its last pulse and bring the machine to rest.
    """

    def __init__(
        self, limits: tuple[float, float], output_range: tuple[float, float], samples: int
    ) -> None:
        self._limits = limits
        self._samples = samples
        self._low, self._high = output_range
        self._y: list[float] = []
        self._band = 0.0  # the spread of the readings at rest
        # What pushes one way must be able to brake the other.
        self._limit = min(abs(end) for end in limits if end)
        self._height = _FIRST * self._limit
        self._width = float(SHORTEST)
        self._longest = max(SHORTEST, round(_LONGEST * samples))
        self._rng = random.Random(0)
        self._inputs = self._plan()

    def answer(self, y: float) -> float | None:
        """The next input. After None, which is the end, or `Stopped`, the input must be zero."""
        self._y.append(y)
        self._watch()
        return next(self._inputs, None)

    def _watch(self) -> None:
        y = self._y[-1]
        first = self._y[0]
        span = f"the range [{self._low:g}, {self._high:g}]"
        if not self._low < first < self._high:
            raise Stopped(f"the output starts at {y:g}, which is not inside {span}; move it there")
        ahead = self._ahead(_LOOK_AHEAD)
        if self._used(y) > _EDGE or (self._used(y) > _NEAR and self._used(ahead) > 1):
            raise Stopped(
                f"the output, at {y:g}, was about to leave {span}. The machine may be unstable, "
                "or moving by itself; otherwise start nearer the middle, or lower the input limit"
            )

    def _ahead(self, samples: int) -> float:
        """Where the output will be if it keeps its speed."""
        change = self._y[-1] - self._y[-2:][0]
        return self._y[-1] + samples * math.copysign(max(abs(change) - self._band, 0), change)

    def _used(self, y: float) -> float:
        """The share of the way from the first reading to the end of the range, on y's side."""
        first = self._y[0]
        return (y - first) / ((self._high if y > first else self._low) - first)

    def _plan(self) -> Inputs:
        for _ in range(_REST):
            yield 0.0
        self._band = max(self._y) - min(self._y)
        room = min(self._high - self._y[0], self._y[0] - self._low)
        if self._band > _REACH * room / 2:
            raise Stopped(
                f"with no input the output varies by {self._band:.3g}, and the nearer end of the "
                f"range is {room:.3g} away; let the machine come to rest, or widen the range"
            )
        side = 1 if self._limits[1] else -1
        direction = yield from self._find_direction(side, room)
        if self._limits[0] and self._limits[1]:
            yield from self._both_ways(side * direction)
        else:
            yield from self._one_way(side, direction)

    def _find_direction(self, side: int, room: float) -> Generator[float, None, int]:
        """Push one way only, so that a late response cannot be taken for a reversed one."""
        visible = max(2 * self._band, _SEEN * room)
        largest = False
        third = _REST // 3
        change = (sum(self._y[-third:]) - sum(self._y[:third])) / third
        drift = change / (len(self._y) - third) if abs(change) > self._band / 2 else 0.0
        while True:
            for k in range(2 * round(self._width)):
                drifted = drift * len(self._y)  # and it may be twice as fast by now
                if abs(moved := self._y[-1] - self._y[0] - drifted) > visible + abs(drifted):
                    return 1 if moved > 0 else -1
                yield side * self._height if k < round(self._width) else 0.0
            if largest:
                raise Stopped(
                    "the output does not follow the input, even at the limit. Check the sensor "
                    "and the actuator's power; a slow machine needs a longer period and duration"
                )
            largest = not self._grow()

    def _both_ways(self, sign: int) -> Inputs:
        """`sign` is that of the gain. Pulses go inwards unless there is ample room outwards."""
        half = (self._high - self._low) / 2
        middle = (self._high + self._low) / 2
        outer = max(abs(self._y[0] - middle), _OUTER * half)
        travel = half  # how far the largest pulse goes
        direction = 1  # of the last pulse
        top = True  # whether the next pulse is the largest
        growing = True
        steady = False  # whether the largest pulse is no smaller since it went so far
        while len(self._y) < self._samples - min(_RAMPING, self._samples / 4):
            y = self._y[-1]
            off = self._ahead(2 * SHORTEST) - middle
            top = top or abs(off) > half / 2  # a low pulse might not turn it round
            direction = -direction if top else self._rng.choice((-1, 1))
            if half - direction * off < max(_AMPLE * travel, half / 2):
                direction = 1 if off < 0 else -1
            height, width = self._size(top)
            start = len(self._y) - 1
            cut = yield from self._pulse(
                sign * direction * height, width, direction, _REACH * half, brake=True
            )
            moved = max(abs(value - y) for value in self._y[start:])
            if top and steady and not moved and travel > _REACH * half / 2:
                raise Stopped("the output has ceased to follow the input; check the sensor")
            beyond = max(abs(value - middle) for value in self._y[start:]) - outer
            share = max(moved / half, beyond / (half - outer))
            if top or moved > travel or share > _SHRINK_ABOVE:
                travel = moved
                growing = self._adapt(share, top and not cut)
                steady = top and share <= _SHRINK_ABOVE
            top = growing or not top
        yield from self._halt(sign)
        yield from self._ramps(sign, middle, half)

    def _ramps(self, sign: int, middle: float, half: float) -> Inputs:
        """Show the least input that moves the machine from rest, inwards first and then back.

        A machine that does not stop by itself has no friction to speak of, and is spared them.
        """
        inwards = 1 if self._y[-1] < middle else -1
        farthest = abs(self._y[-1] - middle) + _REACH * half / 4
        starts: dict[int, float] = {}
        for direction in itertools.cycle((inwards, -inwards)):
            if not (yield from self._rest()) or abs(self._y[-1] - middle) > farthest:
                yield from self._halt(sign)
                return
            if len(self._y) >= self._samples:
                return
            if direction in starts:
                end = yield from self._ramp(sign * direction, starts[direction], _GENTLE)
                starts[direction] = _BELOW * end
            else:
                end = yield from self._ramp(sign * direction, 0.0, _STEEP)
                starts[direction] = _BELOW**2 * end

    def _rest(self) -> Generator[float, None, bool]:
        """No input until the output stands still. Return whether it does."""
        for waited in range(2 * _REST):
            last = self._y[-2 * SHORTEST :]
            if waited >= 2 * SHORTEST and max(last) - min(last) <= self._band:
                return True
            yield 0.0
        return False

    def _ramp(self, side: int, height: float, growth: float) -> Generator[float, None, float]:
        """Raise the input until two readings have left the place. Return how high it came."""
        y = self._y[-1]
        left: set[float] = set()
        height = max(height, _FIRST * self._limit)
        while height < self._height and len(left) < 2:
            yield side * height
            height *= growth
            if abs(self._y[-1] - y) > self._band:
                left.add(self._y[-1])
        return height

    def _halt(self, sign: int) -> Inputs:
        """Brake ever more lightly, or a machine with little friction would coast out of range."""
        height = self._height
        while height > _FIRST * self._limit:
            height /= _GROWTH
            speed = self._y[-1] - self._y[-2]
            for _ in range(self._longest):
                if math.copysign(1, speed) * (self._y[-1] - self._y[-2]) <= self._band:
                    break
                yield -sign * math.copysign(height, speed)
            yield from [0.0] * _LOOK_AHEAD

    def _one_way(self, side: int, direction: int) -> Inputs:
        """Nothing can brake, so each pulse is watched to its peak, and the output must return."""
        room = self._high - self._y[0] if direction > 0 else self._y[0] - self._low
        top = True
        yield from self._coast(direction, len(self._y) - 1, math.inf, self._samples)
        while (elapsed := len(self._y) / self._samples) < 1:
            ceiling = _CEILING[0] + (_CEILING[1] - _CEILING[0]) * elapsed
            if self._used(self._y[-1]) > ceiling - _REACH:
                yield 0.0
                continue
            height, width = self._size(top)
            start = len(self._y) - 1
            y = self._y[-1]
            yield from self._pulse(side * height, width, direction, _REACH * room, brake=False)
            moved = max(direction * (value - y) for value in self._y[start:])
            growing = self._adapt(moved / room, top and moved < _REACH * room / _GROWTH)
            top = growing or not top

    def _size(self, top: bool) -> tuple[float, int]:
        """The largest pulse so far, or a lower and longer one of no greater area."""
        if top:
            return self._height, round(self._width)
        share = _SMALLEST ** (self._rng.random() ** 2)
        width = min(self._width / share, self._longest) * self._rng.uniform(0.5, 1)
        return share * self._height, round(width)

    def _pulse(
        self, u: float, width: int, direction: int, reach: float, brake: bool
    ) -> Generator[float, None, bool]:
        """Push, coast, and brake if that goes too far. Return whether the push was cut short."""
        start = len(self._y) - 1
        pushed = 0
        while pushed < width:
            moved = direction * (self._y[-1] - self._y[start])
            if moved >= reach or (brake and moved < -reach / 2 and pushed >= SHORTEST):
                break
            pushed += 1
            yield u
        if brake:
            yield from self._coast(direction, start, reach, self._longest)
            for _ in range(2 * pushed):
                if direction * (self._y[-1] - self._y[-2]) <= self._band:
                    break
                yield -u
            yield from self._coast(direction, len(self._y) - 1, reach / 2, SHORTEST)
            # A spring pulls the output back. The next pulse is chosen from where that leaves it.
            away = direction * (self._y[-1] - self._y[start])
            if direction * (self._y[-2] - self._y[-1]) > self._band:
                yield from self._coast(-direction, len(self._y) - 1, away, self._longest)
        else:
            yield from self._coast(direction, start, math.inf, self._samples - len(self._y))
        return pushed < width

    def _coast(self, direction: int, start: int, reach: float, longest: int) -> Inputs:
        """No input until the output has stopped advancing, or is `reach` from where it began."""
        peak = direction * self._y[-1]
        peaked = len(self._y)
        for _ in range(longest):
            y = self._y[-1]
            now = len(self._y)
            if direction * y > peak + self._band / 2:
                peak = direction * y
                peaked = now
            if abs(y - self._y[start]) >= reach or now - peaked > max(SHORTEST, (now - start) / 3):
                return
            yield 0.0

    def _adapt(self, share: float, may_grow: bool) -> bool:
        """Resize the largest pulse after one that travelled `share`. Return whether it grew."""
        if share > _SHRINK_ABOVE:
            if self._width > SHORTEST:
                self._width = max(self._width / _GROWTH**2, SHORTEST)
            else:
                self._height /= _GROWTH
        return may_grow and share < _GROW_BELOW and self._grow()

    def _grow(self) -> bool:
        """First in height, then in width."""
        if self._height < self._limit:
            self._height = min(self._height * _GROWTH, self._limit)
        elif self._width < self._longest:
            self._width = min(self._width * _GROWTH, self._longest)
        else:
            return False
        return True

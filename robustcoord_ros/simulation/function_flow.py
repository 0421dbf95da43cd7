"""Plants whose dx/dt is a user's function, which may be stiff or discontinuous."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import Plant, discretise

Rates = Callable[[Array], Array]

_TOLERANCE = 1e-3  # of a step's error, as a share of its motion
_SHORTEST = 1 / 128  # of a period
_LONGEST_ON_A_JUMP = 1 / 4
_BISECTIONS = 20
_NUDGE = 1e-7  # relative, for the Jacobian


class FunctionFlow:
    """Rows are agents. Whatever goes wrong in a function leaves as an `InputError`."""

    def __init__(
        self, plants: Sequence[Plant], numbers: Sequence[int], x0: Array, period: float
    ) -> None:
        rows = zip(plants, numbers, x0, strict=True)
        self._agents = [_Agent(plant, number, x, period) for plant, number, x in rows]

    def step(self, x: Array, drive: Array, t: float, seconds: float) -> Array:
        """The states after `seconds`, for which the lag's input is held at `drive`."""
        rows = zip(self._agents, x, drive, strict=True)
        return np.array([agent.step(state, held, t, seconds) for agent, state, held in rows])


class _Agent:
    """Its vector z holds the model's states, those of the lag, and the time."""

    def __init__(self, plant: Plant, number: int, x0: Array, period: float) -> None:
        assert plant.function
        self._function = plugins.load_function(plant.function, "t", "x", "u")
        self._calling = plugins.UserCall(f"the true plant {plant.function.label}", number)
        self._plant = plant
        self._integrator = _Integrator(self._rates, period)
        self._drive = np.zeros(plant.m)
        start = np.append(x0, 0.0)
        with self._calling, np.errstate(all="ignore"):
            if not np.array_equal(self._rates(start), self._rates(start)):
                raise plugins.ResultError(
                    "two calls with the same t, x and u gave different results; it may keep no "
                    "state and draw no random numbers"
                )

    def step(self, x: Array, drive: Array, t: float, seconds: float) -> Array:
        self._drive = drive
        with self._calling, np.errstate(all="ignore"):
            return self._integrator.advance(np.append(x, t), seconds)[:-1]

    def _rates(self, z: Array) -> Array:
        n, lag, t = self._plant.n, self._plant.lag, float(z[-1])
        u = z[n:-1] if lag else self._drive
        result = self._function(t, z[:n].copy(), u.copy())
        rates = np.ones(len(z))
        rates[:n] = plugins.finite_vector(result, f"dx/dt at t = {t:.4g} s", n)
        if lag:
            rates[n:-1] = (self._drive - u) / lag
        return rates


class _Integrator:
    """An exponential Rosenbrock method for dz/dt = rates(z), whose steps have a least length.

    So its work is bounded. It is exact for linear rates, however stiff. Where a step of the least
    length meets a jump of the rates, it either finds when the jump is crossed, or stays on it with
    a mixture of the rates of both sides, as Filippov's solution does.
    """

    def __init__(self, rates: Rates, period: float) -> None:
        self._rates = rates
        self._period = period
        self._length = period
        self._on_a_jump = False

    def advance(self, z: Array, seconds: float) -> Array:
        left, shortest = seconds, _SHORTEST * self._period
        while left > 1e-9 * seconds:
            start, jacobian = self._rates(z), _jacobian(self._rates, z)
            while True:
                length = min(self._length, left)
                last_try = length <= shortest
                try:
                    end = self._step(z, start, jacobian, length, last_try)
                except Exception:  # a long step may leave the function's domain
                    if last_try:
                        raise
                    end = None
                if end is not None:
                    break
                self._length, self._on_a_jump = max(length / 2, shortest), False
            longest = self._period * (_LONGEST_ON_A_JUMP if self._on_a_jump else 1)
            self._length = min(max(2 * length, self._length), longest)
            z, left = end, left - length
        return z

    def _step(
        self, z: Array, start: Array, jacobian: Array, length: float, last_try: bool
    ) -> Array | None:
        """None if the step is too long. `start` has the rates at z."""
        flow = discretise(jacobian, np.eye(len(z)), length)[1]

        def beyond_linear(move: Array) -> Array:
            return np.asarray(self._rates(z + move) - start - jacobian @ move)

        move = flow @ start
        change = beyond_linear(move)
        correction = flow @ change
        if (abs(correction) <= _TOLERANCE * abs(move) + 1e-10 * abs(z) + 1e-14).all():
            self._on_a_jump = False
            return np.asarray(z + move + correction / 3)
        if not (last_try or self._on_a_jump):
            return None

        def changed(move: Array) -> float:
            """0 on this side of the jump, and 1 on the other."""
            return float(beyond_linear(move) @ change / (change @ change))

        self._on_a_jump = changed(move + correction) < 0.5  # the other side sends it back
        if self._on_a_jump:
            share = _bisect(lambda share: changed(move + share * correction) < share)
        elif last_try:
            share = 1 - _bisect(lambda share: changed(share * move) > 0.5)
        else:
            return None
        return np.asarray(z + move + share * correction)


def _bisect(is_past: Callable[[float], bool]) -> float:
    """Where between 0 and 1 this becomes true."""
    share = 0.5
    for halvings in range(2, _BISECTIONS + 2):
        share += (-1 if is_past(share) else 1) * 0.5**halvings
    return share


def _jacobian(rates: Rates, z: Array) -> Array:
    """Each slope is the smaller of those on either side of z, so that a jump counts as none."""
    slopes = np.full((2, len(z), len(z)), np.inf)
    for column, nudge in enumerate(np.diag(_NUDGE * np.maximum(abs(z), 1))):
        for side, step in enumerate((nudge, -nudge)):
            with contextlib.suppress(Exception):  # z may be at the edge of the function's domain
                slopes[side, :, column] = (rates(z + 2 * step) - rates(z + step)) / step[column]
    smaller = np.where(abs(slopes[0]) <= abs(slopes[1]), *slopes)
    return np.where(np.isfinite(smaller), smaller, 0.0)

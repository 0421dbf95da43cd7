"""An agent's linear dynamics."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.effects import Friction, Gravity, OperatingPoint
from robustcoord_ros.model.entry import Inline, written
from robustcoord_ros.model.plugin import Plugin

MAX_STATES = 12
MAX_INPUTS = 24


def discretise(A: Array, B: Array, seconds: float) -> tuple[Array, Array]:
    """(Ad, Bd) such that ẋ = A x + B u gives x(t + seconds) = Ad x(t) + Bd u while u is held."""
    from scipy.linalg import expm

    n, m = B.shape
    # A large B would make the exponential scale itself down, and lose the digits of A.
    units = np.maximum(1.0, seconds * abs(B).max(axis=0))
    transition = expm(seconds * np.block([[A, B / units], [np.zeros((m, n + m))]]))
    return transition[:n, :n], transition[:n, n:] * units


@dataclass(frozen=True, eq=False)
class Plant:
    """ẋ = A x + B0 φ(u, t) and y = C x, where every slope of φ lies in `sector` = (α, β).

    The real plant may differ. Its actuator may follow φ with a first-order lag of up to `lag`
    seconds, and each entry of its A and B0 may be off by a constant of up to that in `error`.

    With an `operating_point`, A acts on x − `origin`, and a constant is taken from φ: its value
    at the point's input or, if φ may vary in time, that input times the sector's centre.
    A command acts after `dead_time`. The load, friction and gravity are added to φ after the lag.
    `load` is a bound in a model, and the value itself in a true plant. Only a true plant may have
    a `function`, which gives dx/dt in place of A, B0, the operating point and those three forces.
    """

    A: Array
    B0: Array
    sector: tuple[float, float]
    output: Array | None = None  # C, unless that is the identity
    lag: float = 0.0
    error: tuple[Array, Array] | None = None  # for A and for B0, unless both are zero
    operating_point: OperatingPoint | None = None
    load: Array | None = None
    dead_time: tuple[float, float] = (0.0, 0.0)  # its shortest and its longest
    friction: Friction | None = None
    backlash: float = 0.0
    gravity: Gravity | None = None
    function: Plugin | None = None

    @cached_property
    def C(self) -> Array:
        return frozen(np.eye(self.n)) if self.output is None else self.output

    @cached_property
    def error_bounds(self) -> tuple[Array, Array]:
        return self.error or (frozen(0 * self.A), frozen(0 * self.B0))

    @cached_property
    def origin(self) -> Array:
        """The state at the operating point: the one at rest that has its output."""
        if self.operating_point is None:
            return frozen(np.zeros(self.n))
        output = self.operating_point.output
        rates = np.hstack([self.A, self.B0])
        rates /= np.maximum(abs(rates).max(axis=1, keepdims=True), 1e-300)
        sizes = np.maximum(abs(rates).max(axis=0), 1e-300)
        units = np.r_[np.ones(self.n), 1 / sizes[self.n :]]
        system = np.vstack([rates, np.pad(self.C, ((0, 0), (0, self.m)))]) * units
        x = np.linalg.lstsq(system, np.r_[np.zeros(self.n), output], rcond=None)[0][: self.n]
        x[abs(x) < 1e-12 * abs(x).max()] = 0
        return frozen(x + np.linalg.pinv(self.C) @ (output - self.C @ x))

    def origin_of(self, truth: Plant) -> Array:
        """By the model's matrices, since `error` bounds errors about the model's own origin."""
        if truth.operating_point is self.operating_point:
            return self.origin
        return replace(self, operating_point=truth.operating_point).origin

    @cached_property
    def input_origin(self) -> Array:
        """The input at the operating point."""
        return self.operating_point.input if self.operating_point else frozen(np.zeros(self.m))

    @cached_property
    def rest(self) -> Array:
        """The state before the first input: where a stable plant comes to rest, or `origin`."""
        if not self.input_origin.any() or np.linalg.eigvals(self.A).real.max() >= 0:
            return self.origin
        lost = sum(self.sector) / 2 * self.B0 @ self.input_origin
        return frozen(self.origin + np.linalg.solve(self.A, lost))

    @property
    def effects(self) -> list[str]:
        """The keys of all that it has beside the linear model, the lag and the errors."""
        keys = ("operating_point", "load", "friction", "gravity")
        found = [key for key in keys if getattr(self, key) is not None]
        return found + ["dead_time"] * any(self.dead_time) + ["backlash"] * bool(self.backlash)

    @property
    def n(self) -> int:
        return self.B0.shape[0]

    @property
    def m(self) -> int:
        return self.B0.shape[1]

    @property
    def p(self) -> int:
        return len(self.C)

    @property
    def alpha(self) -> float:
        return self.sector[0]

    @property
    def beta(self) -> float:
        return self.sector[1]

    def discretise(self, seconds: float) -> tuple[Array, Array]:
        """(Ad, Bd) for a held φ. This leaves out the lag; `with_lag_states` puts it in."""
        return discretise(self.A, self.B0, seconds)

    def with_lag_states(self) -> Plant:
        """The plant whose lag is exactly `lag`, with the actuator's output as m further states."""
        if not self.lag:
            return self
        n, m = self.B0.shape
        rate = np.eye(m) / self.lag
        A = np.block([[self.A, self.B0], [np.zeros((m, n)), -rate]])
        B0 = np.vstack([0 * self.B0, rate])
        C = np.hstack([self.C, np.zeros((self.p, m))])
        return replace(self, A=A, B0=B0, output=C, lag=0.0, error=None)

    def to_dict(self) -> dict[str, Any]:
        C = None if self.output is None else self.output.tolist()
        error = self.error and {"A": self.error[0].tolist(), "B0": self.error[1].tolist()}
        return written(self, output=Inline(C=C), error=error)

"""The nominal plant at the samples, and the form in which a linear tracker is run and proved."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.plant import discretise

MOST_IN_FLIGHT = 120  # past inputs in a tracker's state


@dataclass(frozen=True, eq=False)
class SampledPlant:
    """The nominal plant: x⁺ = Φ x + Γ (u, q), where q lists the past inputs, newest first."""

    assumptions: Assumptions
    period: float
    delay: float  # the longest of the link that is covered
    compensation: float = 0.0  # the most that a compensator adds to the tracker's command

    @property
    def earliest(self) -> float:
        """The seconds from a sample until its command can first act."""
        return self.assumptions.dead_time[0]

    @property
    def latest(self) -> float:
        return self.assumptions.dead_time[1] + self.delay

    @property
    def nominal(self) -> float:
        return (self.earliest + self.latest) / 2

    @property
    def in_flight(self) -> int:
        """How many past commands the model needs."""
        return math.ceil(self.nominal / self.period)

    @cached_property
    def limits(self) -> Box:
        """On the tracker's own command. It may pass the input's by what a compensator may add."""
        limits = self.assumptions.input_limits
        return Box(limits.low - self.compensation, limits.high + self.compensation)

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """(Φ, Γ)."""
        A, B, h = self.assumptions.A, self.assumptions.B, self.period
        Phi, whole = discretise(A, B, h)
        if not (past := self.in_flight):
            return Phi, whole
        newer = discretise(A, B, past * h - self.nominal)[1]
        return Phi, np.hstack([0 * whole] * (past - 1) + [newer, whole - newer])

    @cached_property
    def constant_forcing(self) -> Array:
        """What a constant added to each φⱼ, and then to each ẋᵢ, adds to x in a period."""
        A, B0 = self.assumptions.A, self.assumptions.B0
        return discretise(A, np.hstack([B0, np.eye(len(A))]), self.period)[1]


@dataclass(frozen=True, eq=False)
class Realisation:
    """A tracker's step as matrices that act on (s, m, ρ), for the reading m and the reference ρ.

    The state s is the tracker's own memory, then q, then the integrator ι. This is the one
    statement of the tracker: the controllers run it, and the proof analyses it.
    """

    command: Array  # gives v
    estimate: Array  # gives ŷ
    update: Array  # gives the next s, if nothing is clipped
    clipping: Array  # adds to that, from u − v
    rest: Array  # s at rest, from ρ
    past: slice  # the place of q in s

    @property
    def order(self) -> int:
        return len(self.update)

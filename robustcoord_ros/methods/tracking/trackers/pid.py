"""A PID with the user's gains, in the form that is proved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.trackers.sampled import Realisation, SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plugin import Plugin


def pid_terms(named: Plugin, inputs: int) -> list[Array]:
    """kp, ki and kd, as a scenario gives them."""
    return [np.zeros(inputs) + named.options.get(term, 0.0) for term in ("kp", "ki", "kd")]


@dataclass(frozen=True, eq=False)
class PidGains:
    """Each input has its own output and its own gains. With the reading ŷ, a step is

    v = −kp (ŷ − ρ) − ki ι − kd (ŷ − the ŷ before) / h        u = v, clipped to the limits
    ι ← ι + h (ŷ − ρ) + W (v − u)

    Without an integral term, v also has the input at rest, Mρ.
    """

    kp: Array
    ki: Array
    kd: Array
    N: Array
    M: Array

    smoothing: ClassVar[float] = 0.0

    @property
    def T(self) -> Array:
        return np.eye(len(self.kp))

    @property
    def integral(self) -> bool:
        return bool(self.ki.any())

    @property
    def numbers(self) -> list[Array]:
        return [self.kp, self.ki, self.kd]

    def refusal(self, known: Assumptions) -> str | None:
        if known.B0.shape[1] != len(known.C) or not known.reads_output:
            return "a PID needs an input for each output, and a sensor that reads the outputs"
        if self.integral and not self.ki.all():
            return "a PID needs a ki for every input, or for none"
        return None

    def realisation(self, plant: SampledPlant) -> Realisation:
        h, past, p = plant.period, plant.in_flight, len(self.kp)
        cuts = np.cumsum([p, past * p, p, p, p])
        before, q, integral, y, reference = np.split(np.eye(cuts[-1]), cuts[:-1])
        kp, ki, kd = map(np.diag, self.numbers)
        v = -kp @ (y - reference) - ki @ integral - kd @ (y - before) / h
        if self.integral:
            held = -np.linalg.solve(ki, self.M)
            # While the input is clipped, the integrator gives way within the integral time.
            W = np.diag(h / np.maximum(abs(self.kp), h * abs(self.ki)) * np.sign(self.ki))
        else:
            v = v + self.M @ reference
            held = W = np.zeros((p, p))
        next_integral = self.integral * (integral + h * (y - reference))
        update = np.vstack([y, np.vstack([v, q])[: past * p], next_integral])
        clipping = np.vstack([np.zeros((p, p)), np.eye(past * p, p), -W])
        rest = np.vstack([np.eye(p), *[self.M] * past, held])
        return Realisation(v, y, update, clipping, rest, slice(p, p + past * p))

"""One agent's own loop: an observer, state feedback and an integrator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcoord_ros.methods.tracking.trackers.sampled import Realisation, SampledPlant
from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Gains:
    """With the reference ρ and the reading m, a step is

    x̂ ← x̂ + L (m − S x̂)                    ŷ = T m + (C − T S) x̂
    v = M ρ − K (x̂ − N ρ, q − M ρ, ι)       u = v, clipped to the limits
    ι ← ι + h (ŷ − ρ) + W (v − u)           x̂ ← Φ x̂ + Γ (u, q)

    Without `integral`, ι stays zero. An integrator removes every constant error, but it doubles the
    peak that a load can cause by reversing, so a tracker may do better without one.
    """

    K: Array
    L: Array
    W: Array
    T: Array
    N: Array
    M: Array
    integral: bool
    smoothing: float  # the pole, in [0, 1), of a first-order filter between the governor and ρ

    @property
    def numbers(self) -> list[Array]:
        return [self.K.ravel(), self.L.ravel()]

    def realisation(self, plant: SampledPlant) -> Realisation:
        S, C, (Phi, Gamma) = plant.assumptions.sensor_matrix, plant.assumptions.C, plant.matrices
        (n, p), m, past = self.N.shape, len(self.M), plant.in_flight
        cuts = np.cumsum([n, past * m, p, len(S), p])
        prior, q, integral, reading, reference = np.split(np.eye(cuts[-1]), cuts[:-1])
        x = prior + self.L @ (reading - S @ prior)
        y = self.T @ reading + (C - self.T @ S) @ x
        rest = np.vstack([self.N, *[self.M] * past, np.zeros((p, p))])
        v = self.M @ reference - self.K @ (np.vstack([x, q, integral]) - rest @ reference)
        inputs = np.vstack([v, q])
        newest = np.eye(past * m, m)
        next_integral = self.integral * (integral + plant.period * (y - reference))
        update = np.vstack([Phi @ x + Gamma @ inputs, inputs[: past * m], next_integral])
        clipping = np.vstack([Gamma[:, :m], newest, -self.W * self.integral])
        return Realisation(v, y, update, clipping, rest, slice(n, n + past * m))

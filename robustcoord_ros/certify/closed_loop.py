"""A gain under some assumptions: the steady state that it aims at, and how far off it starts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.certify.assumptions import Assumptions
from robustcoord_ros.certify.sampled_loop import Loop, band_count
from robustcoord_ros.model.arrays import Array

_ROUNDING = 1e-12  # a difference this much smaller than its terms is zero


@dataclass(frozen=True)
class SteadyState:
    """Agent i rests at z̄ᵢ = z_optimum·x* + z_gradient·∇fᵢ(x*), and likewise for ūᵢ."""

    z_optimum: Array
    z_gradient: Array
    u_optimum: Array
    u_gradient: Array


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    facts: Assumptions
    K: Array
    objective_scale: float
    coupling: float

    def loop(self, delay: float, decay_rate: float, bands: int | None = None) -> Loop:
        facts, scale, coupling = self.facts, self.objective_scale, self.coupling
        (mu, ell), (low, high) = facts.curvature, facts.eigenvalue_range
        return Loop(
            A=facts.A,
            B0=facts.B0,
            K=self.K,
            slopes=facts.sector,
            curvature=(scale * mu, scale * ell),
            eigenvalues=(coupling * low, coupling * high),
            degree=coupling * facts.degree,
            period=facts.period,
            delay=delay,
            decay_rate=decay_rate,
            bands=bands or band_count((low, high), len(facts.A)),
        )

    def steady_state(self, slope: float) -> SteadyState:
        """The equilibrium when every actuator is φ = slope·u. Needs B0·K4 to be invertible."""
        A, B = self.facts.A, slope * self.facts.B0
        n, m = B.shape
        K1, K2, K3, K4 = np.split(self.K, 4, axis=1)
        K2 = self.objective_scale * K2
        W = np.linalg.inv(B @ K4)
        one, zero = np.eye(n), np.zeros((n, n))

        def unseen(part: Array) -> Array:
            """What remains of an input once η has cancelled its effect on x."""
            rest = part - K4 @ W @ B @ part
            return rest * (m > n and abs(rest).max() > _ROUNDING * abs(self.K).max())

        return SteadyState(
            z_optimum=np.vstack([one, zero, one, -W @ (A + B @ (K1 + K3))]),
            z_gradient=np.vstack([zero, self.objective_scale * one, zero, -W @ B @ K2]),
            u_optimum=unseen(K1 + K3) - K4 @ W @ A,
            u_gradient=unseen(K2),
        )

    @cached_property
    def rest(self) -> SteadyState:
        """The reference of every bound: the equilibrium at the sector's centre."""
        return self.steady_state(sum(self.facts.sector) / 2)

    def steady_inputs(self, optimum: Array | None = None) -> Array:
        """A bound on every agent's |ūⱼ|; infinite where it needs a bound that was not given."""
        facts, M = self.facts, self.rest.u_optimum
        optimum = facts.optimum if optimum is None else optimum
        if optimum is None:
            inputs = _times(M, facts.optimum_bound)
        else:
            inputs = abs(M @ optimum)
            spread = (facts.gradient_bound or 0) / facts.curvature[1]
            inputs[inputs <= _ROUNDING * _times(M, float(np.linalg.norm(optimum)) + spread)] = 0
        return inputs + _times(self.rest.u_gradient, facts.gradient_bound)

    def swing(self, optimum: Array | None = None) -> Array:
        """D: how far an actuator's output at ū can be from the reference's."""
        alpha, beta = self.facts.sector
        if alpha == beta:
            return np.full(len(self.K), self.facts.additive)
        return (beta - alpha) / 2 * self.steady_inputs(optimum) + self.facts.additive

    def lasting_swing(self, optimum: Array | None = None) -> Array:
        """The part of D that the integrators cannot remove."""
        if self.facts.time_invariant:
            return np.full(len(self.K), self.facts.additive)
        return self.swing(optimum)

    @cached_property
    def bumpless(self) -> Array:
        """The controller's first state is z = bumpless·x0."""
        K1, _, K3, K4 = np.split(self.K, 4, axis=1)
        one = np.eye(K1.shape[1])
        return np.vstack([one, 0 * one, one, -np.linalg.pinv(K4) @ (K1 + K3)])

    @cached_property
    def start_moments(self) -> tuple[Array, Array] | None:
        """Bounds on Σ zzᵀ at the start, over the consensus mode and over all the others."""
        facts, rest = self.facts, self.rest
        mean = self.bumpless @ facts.start_mean
        mix = np.hstack([self.bumpless, -rest.z_gradient])
        others = mix @ facts.start_scatter @ mix.T
        if facts.optimum is not None:
            mean = mean - rest.z_optimum @ facts.optimum
            return facts.agents * np.outer(mean, mean), others
        if facts.optimum_bound is None or facts.gradient_bound is None:
            return None
        optimum = facts.optimum_bound * rest.z_optimum
        gradient = facts.gradient_bound * rest.z_gradient
        return (
            2 * facts.agents * (np.outer(mean, mean) + optimum @ optimum.T),
            2 * (others + facts.agents * gradient @ gradient.T),
        )

    def start_weights(self, loop: Loop) -> dict[str, Array]:
        """V(0) ≤ Σ ⟨weight, P⟩, where `start_moments` is known."""
        assert self.start_moments is not None
        consensus, others = self.start_moments
        kept = loop.states("P0")
        weights = dict.fromkeys(loop.lyapunov_names(), others)
        return weights | {"P0": consensus[np.ix_(kept, kept)]}


def _times(matrix: Array, bound: float | None) -> Array:
    """The largest |matrix·y| in each row, over ‖y‖ ≤ bound."""
    norms = np.linalg.norm(matrix, axis=1)
    return np.where(norms > 0, math.inf, 0.0) if bound is None else norms * bound

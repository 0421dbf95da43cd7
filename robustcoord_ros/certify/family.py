"""The gains that the design searches: a few numbers, whatever the size of the plant or fleet.

    K = (c B0)⁺ [ −cancel·(A − σI) − (pole + max(σ, 0))·I,  k₂I,  k₃I,  −k₄I ]

with c the sector's centre and σ = tr(A)/n. All but `cancel` and k₂ are searched as logarithms of
ratios, so the data's units do not matter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustcoord_ros.certify.assumptions import Assumptions
from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import Design

Point = dict[str, float]

# First guesses, boldest first: the agent's own bandwidth times the lag, the fleet's pace, and
# the power of μ/ℓ that weakens the coupling, so that even the flattest cost damps the fleet.
_GUESSES = (
    (0.35, 1, 0), (0.3, 0.6, 1), (0.25, 0.25, 2), (0.1, 0.25, 2), (0.3, 0.03, 2),
    (0.5, 0.03, 2), (0.15, 0.03, 2), (0.7, 0.03, 2), (0.05, 0.03, 2), (0.015, 0.03, 2),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Request:
    """What is given. A K or a scaling that is None is left to the design."""

    facts: Assumptions
    limits: Design
    K: Array | None
    objective_scale: float | None
    coupling: float | None

    def changed(self, **facts: object) -> Request:
        return replace(self, facts=replace(self.facts, **facts))  # type: ignore[arg-type]

    def closed_loop(self, point: Point) -> ClosedLoop:
        facts = self.facts
        ell, top = facts.curvature[1], facts.eigenvalue_range[1]
        scale = self.objective_scale or math.exp(point["curvature"]) / ell
        coupling = self.coupling or math.exp(point["coupling"]) / top
        if self.K is not None:
            return ClosedLoop(facts, self.K, scale, coupling)
        one = np.eye(len(facts.A))
        drift, pole = float(np.trace(facts.A)) / len(one), math.exp(point["pole"])
        K1 = -point["cancel"] * (facts.A - drift * one) - (pole + max(drift, 0)) * one
        k3 = (pole + max(-drift, 0)) * math.exp(point["pace"]) / (scale * ell + coupling * top)
        k2, k4 = k3 * point.get("flow", 0.0), k3 * math.exp(point["integral"])
        inverse = np.linalg.pinv(sum(facts.sector) / 2 * facts.B0)
        K = inverse @ np.hstack([K1, k2 * one, k3 * one, -k4 * one]) + 0.0
        return ClosedLoop(facts, K, scale, coupling)

    def guesses(self, delay: float) -> Iterator[Point]:
        """Points to start from. `rate` is the share of the nominal decay to prove, as a logit."""
        if self.K is not None:
            yield from ({"rate": rate} for rate in (0.0, -2.0, -6.0))
            return
        facts = self.facts
        lag = delay + 2 * facts.period / math.pi
        flatness = facts.curvature[0] / facts.curvature[1]
        for bandwidth, boldness, power in _GUESSES:
            pole = bandwidth / lag
            pace = boldness * min(1.0, pole / 6)
            curvature, coupling = pace * flatness**-0.25, 1.5 * pace**2 * flatness**power
            point = {"pole": pole, "pace": curvature + coupling, "integral": 0.6 * pace}
            if self.objective_scale is None:
                point["curvature"] = curvature
            if self.coupling is None:
                point["coupling"] = coupling
            if self.objective_scale and not self.coupling:  # keep their ratio
                point["coupling"] *= self.objective_scale * facts.curvature[1] / curvature
            if self.coupling and not self.objective_scale:
                point["curvature"] *= self.coupling * facts.eigenvalue_range[1] / coupling
            point = {key: math.log(value) for key, value in point.items()}
            point |= {"cancel": 1.0, "rate": -1.0 if boldness > 0.1 else -4.0}
            # Feeding v back costs delay margin, and pays only when speed is asked for.
            yield point | ({"flow": -0.05} if self.limits.decay_rate else {})

    def miniature(self) -> Request:
        """A two-state stand-in with like drift and conditioning, on which searching is cheap."""
        facts = self.facts
        n = len(facts.A)
        square = facts.B0.shape == (n, n)
        columns = facts.B0 / np.linalg.norm(facts.B0, axis=0) if square else facts.B0
        drift = float(np.trace(facts.A)) / n
        rest = np.linalg.pinv(columns) @ (facts.A - drift * np.eye(n)) @ columns
        B0 = np.diag([math.sqrt(np.linalg.cond(columns)), 1]) @ np.array([[1, 1], [-1, 1]])
        B0 *= np.linalg.svd(facts.B0, compute_uv=False)[-1] / math.sqrt(2)
        mixing = 0.7 * np.linalg.norm(rest, 2) * np.array([[0, 1], [1, 0]])
        return self.changed(
            A=drift * np.eye(2) + B0 @ mixing @ np.linalg.inv(B0),
            B0=B0,
            input_limit=None,
            optimum=np.ones(2),
            start_mean=np.zeros(2),
            start_scatter=np.zeros((4, 4)),
        )


def logistic(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))

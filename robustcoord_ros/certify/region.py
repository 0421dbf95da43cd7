"""The starts from which no input reaches its limit: Theorem 4 in docs/theory.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.certify.lmi import Program
from robustcoord_ros.certify.proof import Proof
from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True)
class Region:
    """An intersection of ellipsoids, whose edge the scenario's x0 is `share` of the way to.

    It holds every start with ‖x0 − 1⊗x*‖ ≤ `radius`, which is None if there is no such ball or
    the optimum is private.
    """

    share: float
    radius: float | None


def room(closed: ClosedLoop) -> Array:
    """How far each channel's command may stray from ū."""
    assert closed.facts.input_limit is not None
    return closed.facts.input_limit - closed.steady_inputs()


def channel_groups(m: int) -> list[list[int]]:
    """The channels that each ellipsoid guards. One each is tighter, but costs a solve each."""
    return [[channel] for channel in range(m)] if m <= 3 else [list(range(m))]


def region_program(closed: ClosedLoop, proof: Proof, channels: list[int]) -> Program:
    """Minimise V(0) + Γ, where V ≤ 1 keeps these channels' commands in their room."""
    loop = closed.loop(proof.delay, proof.decay_rate, proof.bands)
    outputs = [row[None] for row in (closed.K / room(closed)[:, None])[channels]]
    prices = closed.start_weights(loop)
    # A fleet that starts at rest would leave nothing to minimise.
    swing = closed.swing() + 1e-4 * room(closed) * proof.decay_rate / loop.speed
    prices["offset"] = np.diag(closed.facts.agents * swing**2 / (2 * proof.decay_rate))
    return Program(loop.unknowns(), loop.inequalities(outputs), prices)


def region_programs(closed: ClosedLoop, proof: Proof) -> list[Program]:
    return [region_program(closed, proof, group) for group in channel_groups(len(closed.K))]


def region_of(closed: ClosedLoop, proofs: Sequence[Proof]) -> Region:
    """What the solutions of `region_programs` prove. x0 is inside when `share` is at most 1."""
    share = max(shares(closed, proofs))
    groups = list(zip(proofs, channel_groups(len(closed.K)), strict=True))
    radius = min(
        _radius(closed, proof, _safe_level(closed, proof, group)) for proof, group in groups
    )
    return Region(share, radius if radius > 0 and share < math.inf else None)


def shares(closed: ClosedLoop, proofs: Sequence[Proof]) -> list[float]:
    """For each ellipsoid, how far towards its edge the run from x0 can get."""
    if not room(closed).min() > 0:
        return [math.inf] * len(proofs)
    found = []
    for proof, group in zip(proofs, channel_groups(len(closed.K)), strict=True):
        highest = max(proof.start_level(closed), proof.level(closed.swing(), closed.facts.agents))
        found.append(math.sqrt(highest / _safe_level(closed, proof, group)))
    return found


def _safe_level(closed: ClosedLoop, proof: Proof, channels: list[int]) -> float:
    """A value of V up to which these channels stay in their room."""
    facts, n = closed.facts, len(closed.facts.A)
    loop = closed.loop(proof.delay, proof.decay_rate, proof.bands)
    matrices = [(proof.matrices[name], loop.states(name)) for name in loop.lyapunov_names()]

    def reach(C: Array) -> float:
        """The largest ‖C zᵢ‖ of one agent when V ≤ 1. Consensus is shared among all of them."""
        squares = [_largest(C[:, kept] @ np.linalg.solve(P, C[:, kept].T)) for P, kept in matrices]
        return math.sqrt((squares[0] + (facts.agents - 1) * max(squares[1:])) / facts.agents)

    window = 2 * facts.period + proof.delay if proof.delay else 0.0
    lag = window * loop.degree * reach(np.eye(n, 4 * n))
    peaks = [reach(row[None]) + lag * np.linalg.norm(row[n : 2 * n]) for row in closed.K[channels]]
    return max(float(np.max(peaks / room(closed)[channels])), 1e-100) ** -2 * (1 - 1e-4)


def _radius(closed: ClosedLoop, proof: Proof, level: float) -> float:
    """√V(0) is at most its value for a start at the optimum, plus a gain times the distance."""
    facts, T, rest = closed.facts, closed.bumpless, closed.rest
    if facts.optimum is None or proof.level(closed.swing(), facts.agents) > level:
        return 0.0
    n, loop = len(facts.A), closed.loop(proof.delay, proof.decay_rate, proof.bands)
    P0, *bands = (proof.matrices[name] for name in loop.lyapunov_names())
    others, kept = np.sum(bands, axis=0), loop.states("P0")
    mean = ((T - rest.z_optimum) @ facts.optimum)[kept]
    spread = rest.z_gradient @ facts.start_scatter[n:, n:] @ rest.z_gradient.T
    centre = math.sqrt(max(facts.agents * mean @ P0 @ mean + np.vdot(others, spread), 0))
    gain = math.sqrt(max(_largest(T[kept].T @ P0 @ T[kept]), _largest(T.T @ others @ T)))
    return (math.sqrt(level) - centre) / gain


def _largest(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(matrix)[-1])

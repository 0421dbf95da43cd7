"""Theorem 1 of Namba (2026) and its bound, as the paper states them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.certify.lmi import Inequality, Program, Unknown, first_failure
from robustcoord_ros.model.arrays import Array

NAMES = {
    "P": "LMI 1 (on P, for the disagreement modes λ₂ to λ_N)",
    "P_check": "LMI 2 (on P̌, for the consensus mode)",
}


@dataclass(frozen=True, eq=False)
class Theorem1:
    """`rho` is the margin ρ of both inequalities; `reason` names those that fail."""

    holds: bool
    reason: str = ""
    epsilon: float | None = None
    rho: float | None = None
    P: Array | None = None
    P_check: Array | None = None


def program(closed: ClosedLoop, name: str) -> Program:
    """One of the two LMIs, for the largest ρ.

    It is divided by ρ, so the unknowns are P/ρ and `scale` = 1/ρ. Being affine in the eigenvalue,
    the first needs only the ends of the range.
    """
    facts = closed.facts
    (n, m), (alpha, beta) = facts.B0.shape, facts.sector
    mu, ell = closed.objective_scale * np.array(facts.curvature)
    kept = np.arange(4 * n) if name == "P" else np.r_[:n, 2 * n : 4 * n]
    size = len(kept) + m + n
    xi, w, g = np.split(np.eye(size), [len(kept), len(kept) + m])
    z = np.eye(4 * n)[:, kept] @ xi
    x, v, zeta, _ = np.split(z, 4)
    u = closed.K @ z
    units = np.r_[np.ones(len(kept)), np.full(m, 1 / np.linalg.norm(beta * facts.B0, 2)), [1] * n]

    positive = Inequality.homogeneous(f"{name} ≻ 0", units[: len(kept)])
    positive.add(name, -1, np.eye(len(kept)))
    inequalities = [positive]
    for eigenvalue in closed.coupling * np.array(facts.eigenvalue_range if name == "P" else [0]):
        dx = facts.A @ x + beta * facts.B0 @ (u - w)
        dz = np.vstack([dx, -eigenvalue * x, v - (eigenvalue + ell) * x + ell * g, x - zeta])
        lmi = Inequality(NAMES[name], xi.T @ xi, units)
        lmi.add(name, 2, xi, dz[kept])
        residuals = np.vstack([w, g])
        slopes = np.vstack([(beta - alpha) / beta * u, (ell - mu) / ell * x])
        lmi.add("scale", 2, residuals, slopes - residuals)
        inequalities.append(lmi)
    unknowns = {name: Unknown(len(kept)), "scale": Unknown(m + n, "scalar")}
    return Program(unknowns, inequalities, {"scale": np.eye(m + n)})


def failure(closed: ClosedLoop, P: Array, P_check: Array, rho: float) -> str | None:
    """The first inequality that these matrices do not satisfy with the margin ρ."""
    for name, matrix in (("P", P), ("P_check", P_check)):
        stated = program(closed, name)
        values = {name: matrix / rho, "scale": np.eye(stated.unknowns["scale"].size) / rho}
        if not stated.unknowns[name].admits(matrix):
            return f"{name} = {name}ᵀ"
        if failed := first_failure(stated.inequalities, values):
            return failed.name
    return None


def bound(closed: ClosedLoop, P: Array, P_check: Array, rho: float) -> float | None:
    """ε = 2 √(λmax/λmin) ‖B‖ λmax ‖ū‖ / ρ. None outside Assumption 2, or if ū is unknown."""
    facts, n = closed.facts, len(closed.facts.A)
    if facts.additive or facts.input_limit is not None:
        return None
    rest = closed.steady_state(facts.sector[1])
    M, G = rest.u_optimum, rest.u_gradient
    if facts.optimum is not None:
        squared = facts.agents * np.sum((M @ facts.optimum) ** 2)
        squared += np.vdot(G @ facts.start_scatter[n:, n:], G)
    else:
        parts = [(M, facts.optimum_bound), (G, facts.gradient_bound)]
        if any(size is None and part.any() for part, size in parts):
            return None
        squared = facts.agents * sum((np.linalg.norm(p, 2) * (size or 0)) ** 2 for p, size in parts)
    eigenvalues = np.r_[np.linalg.eigvalsh(P), np.linalg.eigvalsh(P_check)]
    least, most = eigenvalues.min(), eigenvalues.max()
    if least <= 0:
        return None
    B = facts.sector[1] * np.linalg.norm(facts.B0, 2)
    return float(2 * math.sqrt(most / least) * B * most / rho * math.sqrt(max(squared, 0)))


def check(closed: ClosedLoop) -> Theorem1:
    """Look for P and P̌."""
    from robustcoord_ros.certify.sdp import solve

    matrices, margins = {}, []
    for name in NAMES:
        if solution := solve(program(closed, name)):
            margins.append(1 / float(solution.values["scale"][0, 0]))
            matrices[name] = solution.values[name] * margins[-1]
    failed = " and ".join(label for name, label in NAMES.items() if name not in matrices)
    if not failed:
        P, P_check, rho = matrices["P"], matrices["P_check"], min(margins)
        failed = failure(closed, P, P_check, rho) or ""
        if not failed:
            return Theorem1(True, "", bound(closed, P, P_check, rho), rho, P, P_check)
    return Theorem1(False, f"Theorem 1 fails: no solution found for {failed}")

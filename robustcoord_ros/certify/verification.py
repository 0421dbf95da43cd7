"""Recheck a certificate with NumPy alone: rebuild each inequality, and derive each claim again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.certify import coverage, region, theorem1
from robustcoord_ros.certify.assumptions import assumptions_of, needed_eigenvalues
from robustcoord_ros.certify.certificate import CLAIMS, Certificate
from robustcoord_ros.certify.certificate_file import checksum
from robustcoord_ros.certify.lmi import MARGIN, Program, first_failure
from robustcoord_ros.certify.proof import Proof
from robustcoord_ros.model.scenario import Scenario


def verify(certificate: Certificate, scenario: Scenario | None = None) -> str | None:
    """None if every claim holds, and covers `scenario` if one is given; otherwise the reason."""
    if not certificate.certified:
        return f"it records a refusal: {certificate.reason}"
    try:
        with np.errstate(all="ignore"):
            reason = _data(certificate) or _proofs(certificate) or _claims(certificate)
            reason = reason or _theorem1(certificate)
    except (ArithmeticError, ValueError):  # LinAlgError is a ValueError
        return "its numbers are singular or out of range"
    if reason is None and certificate.checksum != checksum(certificate):
        return "it was edited: its checksum does not match its content"
    if reason is None and scenario is not None and (gap := _scenario_gap(certificate, scenario)):
        return f"it does not cover this scenario: {gap}"
    return reason


def restarted(certificate: Certificate, scenario: Scenario) -> Certificate:
    """The claims for a covered scenario's own x0, which may differ from the one certified."""
    fleet = assumptions_of(scenario, certificate.eigenvalue_range)
    scatter, n = fleet.start_scatter.copy(), len(fleet.A)
    bound = fleet.gradient_bound
    if certificate.optimum is None:
        scatter[n:], scatter[:, n:], bound = 0, 0, certificate.gradient_bound
    changes = {"start_mean": fleet.start_mean, "start_scatter": scatter, "gradient_bound": bound}
    moved = replace(certificate, **changes)  # type: ignore[arg-type]
    paper = moved.theorem1
    if paper.P is not None and paper.P_check is not None and paper.holds and paper.rho:
        bound = theorem1.bound(moved.closed_loop, paper.P, paper.P_check, paper.rho)
        moved = replace(moved, theorem1=replace(paper, epsilon=bound))
    return moved.with_claims()


def _data(c: Certificate) -> str | None:
    for name in ("sector", "curvature", "eigenvalue_range"):
        low, high = getattr(c, name)
        if not 0 < low <= high:
            return f"its {name} is not a positive interval"
    if not min(c.period, c.degree, c.objective_scale, c.coupling) > 0 or c.agents < 2:
        return "its period, degree and scalings must be positive, for two or more agents"
    spread = np.linalg.eigvalsh(c.start_scatter)
    if spread[0] < -1e-9 * spread[-1]:
        return "its start_scatter is not positive semidefinite"
    if c.K is None or c.proof is None:
        return "it has no gain or no proof"
    return None


def _proofs(c: Certificate) -> str | None:
    closed, (m, _) = c.closed_loop, c.closed_loop.K.shape
    for name, proof in (("proof", c.proof), ("delay_proof", c.delay_proof)):
        if proof and (flaw := _rates(proof) or _flaw(proof, proof.program(closed, np.ones(m)))):
            return f"its {name} fails: {flaw}"
    groups = [] if c.input_limit is None else region.channel_groups(m)
    if len(c.region_proofs) != len(groups):
        return "its region proofs do not match its input limit"
    if groups and (closed.start_moments is None or not region.room(closed).min() > 0):
        return "its steady input is not known to be inside the input limit"
    margin = max(proof.delay for proof in (c.proof, c.delay_proof) if proof)
    for proof, channels in zip(c.region_proofs, groups, strict=True):
        if proof.delay < margin or proof.fast_rate is not None:
            return "its region is not proved for its delay margin"
        if flaw := _rates(proof) or _flaw(proof, region.region_program(closed, proof, channels)):
            return f"its region proof fails: {flaw}"
    return None


def _rates(proof: Proof) -> str | None:
    if proof.fast_rate is not None and proof.delay:
        return "a second stage is proved only without delay"
    ordered = proof.fast_rate is None or proof.fast_rate > proof.decay_rate
    return None if proof.decay_rate > 0 and ordered else "its rates are not positive and rising"


def _flaw(proof: Proof, program: Program) -> str | None:
    if proof.matrices.keys() != program.unknowns.keys():
        return "it has the wrong set of matrices"
    for name, unknown in program.unknowns.items():
        if not unknown.admits(proof.matrices[name]):
            return f"{name} is not a symmetric {unknown.form} matrix of size {unknown.size}"
    if failed := first_failure(program.inequalities, proof.matrices):
        margin = failed.margin(proof.matrices)
        return f"the inequality for {failed.name} has margin {margin:.2g}, below {MARGIN:g}"
    return None


def _claims(c: Certificate) -> str | None:
    derived = c.with_claims()
    pairs = [(name, getattr(c, name), getattr(derived, name)) for name in CLAIMS]
    for name in ("share", "radius"):
        stated, proved = (getattr(each.region, name, None) for each in (c, derived))
        pairs.append((f"region.{name}", stated, proved))
    for name, stated, proved in pairs:
        # The region inverts the Lyapunov matrices, so its last digits vary between machines.
        if not _agree(stated, proved, 1e-9 if "epsilon" in name else 1e-5):
            return f"it states {name} = {stated}, but its proof gives {proved}"
    if derived.region and not derived.region.share <= 1:
        return "its start is outside its region"
    return None


def _theorem1(c: Certificate) -> str | None:
    paper = c.theorem1
    if not paper.holds:
        return None if paper.epsilon is None else "it states Theorem 1's bound without its proof"
    if paper.P is None or paper.P_check is None or not paper.rho:
        return "it claims Theorem 1 without P, P̌ and ρ"
    if failed := theorem1.failure(c.closed_loop, paper.P, paper.P_check, paper.rho):
        return f"its proof of Theorem 1 fails: {failed}"
    proved = theorem1.bound(c.closed_loop, paper.P, paper.P_check, paper.rho)
    if not _agree(paper.epsilon, proved, 1e-5):
        return f"it states theorem1.epsilon = {paper.epsilon}, but its proof gives {proved}"
    return None


def _agree(stated: float | None, proved: float | None, tolerance: float) -> bool:
    if stated is None or proved is None:
        return stated is proved
    return coverage.same(proved, stated, tolerance)


def _scenario_gap(c: Certificate, scenario: Scenario) -> str | None:
    fleet, limits = assumptions_of(scenario, c.eigenvalue_range), scenario.design
    if gap := coverage.fleet_gap(c, fleet) or coverage.graph_gap(c, scenario.graph):
        return gap
    given = {"K": scenario.gain, "objective_scale": scenario.objective_scale}
    for name, value in (given | {"coupling": scenario.coupling}).items():
        if value is not None and not coverage.same(value, getattr(c, name)):
            return f"the scenario gives another {name}"
    if limits.survive_loss:
        (low, _), reason = needed_eigenvalues(scenario)
        if reason or low < c.eigenvalue_range[0] * (1 - 1e-7):
            return reason or "design.survive_loss asks for a wider range of eigenvalues"
    if (limits.decay_rate or 0) > (c.decay_rate or 0):
        return f"design.decay_rate asks for more than the certified {c.decay_rate:.3g}/s"
    if (limits.delay or 0) > (c.delay_margin or 0):
        return f"design.delay asks for more than the certified {c.delay_margin:.3g} s"
    if limits.max_gain and np.linalg.norm(c.closed_loop.K, 2) > limits.max_gain:
        return "the certified gain is above design.max_gain"
    if gap := coverage.timeout_gap(c.delay_margin, c.period, scenario.safety):
        return gap
    here = restarted(c, scenario)
    if here.region and not region.room(here.closed_loop).min() > 0:
        return "its steady input is not known to be inside the input limit"
    if here.region and not here.region.share <= 1:
        return f"x0 is outside the certified region, by a factor of {here.region.share:.3g}"
    if not (here.epsilon or 0) <= (c.epsilon or 0) * (1 + 1e-6):
        return "its objectives have larger gradients at the optimum"
    return None

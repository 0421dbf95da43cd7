"""From a scenario to a certificate or a reasoned refusal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.certify import coverage, theorem1
from robustcoord_ros.certify.assumptions import assumptions_of, needed_eigenvalues
from robustcoord_ros.certify.certificate import Certificate
from robustcoord_ros.certify.certificate_file import load_certificate, sealed
from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.certify.family import Request
from robustcoord_ros.certify.verification import restarted, verify
from robustcoord_ros.model.scenario import Scenario


def certify(scenario: Scenario) -> Certificate:
    """Check the scenario's gain, design one, or verify its stored certificate.

    A refusal is a result too: `certified` is false, and `reason` says what would pass.
    Raises InputError only for a stored certificate that cannot be read.
    """
    eigenvalues, obstacle = needed_eigenvalues(scenario)
    refusal = Certificate.under(
        assumptions_of(scenario, eigenvalues),
        name=scenario.name,
        K=scenario.gain,
        objective_scale=scenario.objective_scale or 1.0,
        coupling=scenario.coupling or 1.0,
    )
    if scenario.certificate is not None:
        stored = load_certificate(scenario.certificate)
        if reason := verify(stored, scenario):
            return sealed(replace(refusal, reason=f"{scenario.certificate} is refused: {reason}"))
        return sealed(restarted(stored, scenario))
    obstacle = obstacle or coverage.timeout_gap(
        scenario.design.delay, scenario.period, scenario.safety
    )
    if obstacle:
        return sealed(replace(refusal, reason=obstacle))
    try:
        with np.errstate(all="ignore"):
            return sealed(_solve(scenario, refusal))
    except (ArithmeticError, np.linalg.LinAlgError):
        reason = (
            "the numbers are too far apart to compute with; choose units that bring them nearer 1"
        )
        return sealed(replace(refusal, reason=reason))


def _solve(scenario: Scenario, refusal: Certificate) -> Certificate:
    from robustcoord_ros.certify import refinement, remedies
    from robustcoord_ros.certify.design import design

    given = scenario.gain
    request = Request(refusal, scenario.design, given, scenario.objective_scale, scenario.coupling)
    trial = design(request)
    if trial is None:
        reason = remedies.no_proof(request)
        if given is None:
            return replace(refusal, reason=reason)
        paper = theorem1.check(
            ClosedLoop(refusal, given, refusal.objective_scale, refusal.coupling)
        )
        verdict = "Theorem 1 holds, but only in continuous time" if paper.holds else paper.reason
        return replace(refusal, reason=f"{verdict}; {reason}", theorem1=paper)

    closed = trial.closed
    paper = theorem1.check(closed)
    if unmet := remedies.unmet_limit(trial):
        return replace(refusal, reason=unmet, theorem1=refusal.theorem1 if given is None else paper)
    timeout = min(scenario.safety.command_timeout, scenario.safety.link_timeout)
    nominal = refinement.without_delay(trial)
    delayed, *regional = refinement.with_delay(trial, nominal, timeout - scenario.period)
    found = replace(
        refusal,
        certified=True,
        K=closed.K,
        objective_scale=closed.objective_scale,
        coupling=closed.coupling,
        theorem1=paper,
        proof=nominal,
        delay_proof=delayed if delayed.delay else None,
        region_proofs=tuple(regional),
    ).with_claims()
    if gap := coverage.timeout_gap(found.delay_margin, scenario.period, scenario.safety):
        return replace(refusal, reason=gap)
    if flaw := verify(sealed(found)):
        return replace(refusal, reason=f"the solver's result failed its recheck: {flaw}")
    return found

"""Recheck a certificate, whatever its method, with no solver."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from robustcoord_ros.certificate import file
from robustcoord_ros.certificate.base import Certificate, step_name
from robustcoord_ros.errors import some
from robustcoord_ros.model.scenario import Scenario


def verify(certificate: Certificate, scenario: Scenario | None = None) -> str | None:
    """Rebuild every inequality of a certificate, and derive every claim again.

    Parameters
    ----------
    certificate
        From `certify` or `load_certificate`.
    scenario
        If given, the certificate must also cover this scenario, and state its optimum.

    Returns
    -------
    str or None
        None if it is certified and every claim holds, and otherwise the reason for refusing it.

    Examples
    --------
    >>> certificate = api.certify(api.load("five_agents"))
    >>> print(api.verify(certificate))
    None
    >>> api.verify(certificate, api.load("rendezvous"))
    'it does not cover this scenario: the certificate is for another plant: ...'
    """
    if (reason := untrue_claim(certificate, scenario)) or certificate.certified:
        return reason
    return f"its claims hold, but nothing is proved of {some(certificate.unproved_parts)}"


def untrue_claim(certificate: Certificate, scenario: Scenario | None) -> str | None:
    """Why a certificate does not hold as written. Unlike `verify`, it allows unproved parts."""
    if (reason := recheck(certificate, scenario)) or scenario is None:
        return reason
    return certificate.statement_refusal(scenario)


def recheck(certificate: Certificate, scenario: Scenario | None = None) -> str | None:
    """Why a fleet may not run with this certificate. Unlike `verify`, it allows unproved parts."""
    if not certificate.runnable:
        return f"it records a refusal: {certificate.reason}"
    try:
        with np.errstate(all="ignore"):
            if reason := certificate.proof_refusal():
                return reason
    except (ArithmeticError, ValueError):  # LinAlgError is a ValueError
        return "its numbers are singular or out of range"
    if certificate.checksum != file.checksum(certificate.method, asdict(certificate)):
        return "it was edited: its checksum does not match its content"
    if scenario is None:
        return None
    if scenario.method not in ("auto", certificate.method):
        return f"it is for the {certificate.method} method, and the scenario asks for another"
    reason = certificate.scenario_refusal(scenario) or uncovered_part(certificate, scenario)
    return reason and f"it does not cover this scenario: {reason}"


def uncovered_part(certificate: Certificate, scenario: Scenario) -> str | None:
    """Why a controller would refuse its own problem, if that is known, or the fleet a step."""
    known = (problem for problem in scenario.problems if problem)
    if reason := next(filter(None, map(certificate.problem_refusal, known)), None):
        return reason
    for number, leg in enumerate(scenario.legs if scenario.moves else [], 1):
        if reason := certificate.leg_refusal(scenario, leg):
            return step_name(scenario, number) + reason
    return None

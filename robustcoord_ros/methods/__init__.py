"""The methods, and the one door to them: nothing outside this package imports a method's own.

Importing this package loads no solver.
"""

from __future__ import annotations

import itertools
import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.certificate import file
from robustcoord_ros.certificate.base import Certificate
from robustcoord_ros.certificate.verification import (
    recheck,
    uncovered_part,
    untrue_claim,
    verify,
)
from robustcoord_ros.methods.interface import Agents, Law, Method
from robustcoord_ros.methods.tracking.certificate import TrackingCertificate
from robustcoord_ros.methods.tracking.mission.agent import MissionAgent
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import Header, Message, Status
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.methods.tracking.mission.route_goal import is_en_route, route_goal
from robustcoord_ros.methods.tracking.optimisers.interface import Optimiser
from robustcoord_ros.methods.tracking.trackers.interface import Tracker
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.scenario import Scenario

__all__ = [
    "Agents", "Certificate", "Header", "Law", "Memory", "Message", "MissionAgent", "Optimiser",
    "Status", "Tracker", "certify", "is_en_route", "load_certificate", "make_law", "mission_role",
    "recheck", "route_goal", "takes_missions", "untrue_claim", "verify", "worst_agent_errors",
    "worst_error",
]  # fmt: skip

METHODS: dict[str, Method[Any]] = {
    name: plugins.find(where)() for name, where in plugins.SHIPPED["method"].items()
}
_log = logging.getLogger(__name__)


def certify(scenario: Scenario, *, solver: str | None = None) -> Certificate:
    """Design a gain, check the scenario's own, or verify its stored certificate.

    Parameters
    ----------
    scenario
        From `load`.
    solver
        The name of a solver that cvxpy has, such as "clarabel", for every semidefinite program.
        By default the design uses the built-in solver, which is faster.

    Returns
    -------
    Certificate
        A refusal is a result too: `certified` is false, and `reason` says what would pass. With an
        optimiser or a tracker that has no proof, `certified` is false and `runnable` is true.

    Raises
    ------
    InputError
        If the stored certificate cannot be read, or cvxpy has no such solver.

    Examples
    --------
    >>> certificate = api.certify(api.load("five_agents"))
    >>> certificate.certified, certificate.epsilon < 0.1, certificate.K.shape
    (True, True, (2, 8))
    """
    if solver is not None:  # a wrong name is bad input, even where nothing needs solving
        from robustcoord_ros.lmi.solvers import find_solver

        find_solver(solver)
    if scenario.certificate is not None:
        stored = load_certificate(scenario.certificate)
        if reason := recheck(stored, scenario):
            return _refusal(
                _candidates(scenario)[0], scenario, f"{scenario.certificate} is refused: {reason}"
            )
        return stored.restated_for(scenario).sealed().with_mission(scenario)
    first, *others = _candidates(scenario)

    @cache
    def fallbacks() -> list[Certificate]:
        """The other methods' results, up to the first with which a fleet may run."""
        tried: list[Certificate] = []
        for before, method in itertools.pairwise([first, *others]):
            _log.info("%s finds no gain, so %s is tried", before.title, method.title)
            tried.append(_design(method, scenario, solver, lambda: False))
            if tried[-1].runnable:
                break
        return tried

    def advise() -> bool:
        return not any(other.runnable for other in fallbacks())

    found = _design(first, scenario, solver, advise)
    if found.runnable or not fallbacks():
        return found
    if fallbacks()[-1].runnable:
        return fallbacks()[-1]
    also = [f"The {other.method} method is refused too: {other.reason}" for other in fallbacks()]
    return replace(found, reason=". ".join([found.reason, *also])).sealed().with_mission(scenario)


def _candidates(scenario: Scenario) -> list[Method[Any]]:
    """The methods to try, in order. `auto` leaves out those whose model the scenario is outside."""
    if scenario.gain is not None or scenario.method != "auto":
        return [METHODS["paper" if scenario.gain is not None else scenario.method]]
    fitting = [method for method in METHODS.values() if not method.scope_refusal(scenario)]
    return fitting or [METHODS["tracking"]]


def _design(
    method: Method[Certificate], scenario: Scenario, solver: str | None, advise: Callable[[], bool]
) -> Certificate:
    if reason := method.scope_refusal(scenario):
        return _refusal(method, scenario, reason)
    try:
        with np.errstate(all="ignore"):
            found = method.design(scenario, solver, advise).sealed()
    except (ArithmeticError, np.linalg.LinAlgError):
        units = "choose units that bring them nearer 1"
        return _refusal(method, scenario, f"the numbers are too far apart to compute with; {units}")
    if found.runnable and (flaw := recheck(found)):
        return _refusal(method, scenario, f"the solver's result failed its recheck: {flaw}")
    if found.runnable and (reason := uncovered_part(found, scenario)):
        return _refusal(method, scenario, reason)
    return found.with_mission(scenario)


def _refusal(method: Method[Certificate], scenario: Scenario, reason: str) -> Certificate:
    """A method can record only a scenario that fits its model, and tracking's fits every one."""
    fits = not method.scope_refusal(scenario)
    refusal: Certificate = (method if fits else METHODS["tracking"]).refuse(scenario, reason)
    return refusal.sealed().with_mission(scenario)


def load_certificate(path: str | os.PathLike[str]) -> Certificate:
    """Read a certificate file of any released format.

    Parameters
    ----------
    path
        A file from `robustcoord certify -o` or `Certificate.to_json`.

    Returns
    -------
    Certificate
        Its claims are not checked yet; `verify` does that.

    Raises
    ------
    InputError
        If the file is not a certificate.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("five.json").write_text(api.certify(api.load("five_agents")).to_json())
    >>> api.load_certificate("five.json").name
    'five_agents'
    """
    return Certificate.from_json(file.load(path), str(path))


def make_law(certificate: Certificate, agents: Agents) -> Law:
    """The law that a certificate holds, certified or not, for these agents."""
    return METHODS[certificate.method].law(certificate, agents)


def takes_missions(certificate: Certificate) -> bool:
    return isinstance(certificate, TrackingCertificate)


def mission_role(
    certificate: Certificate, agent: Agents, task: AgentTask, steps: Sequence[Step] | None
) -> Role:
    """For one agent. `steps` is None if the scenario has no mission and no trajectory."""
    assert isinstance(certificate, TrackingCertificate)
    return Role(certificate, agent, task, steps)


def worst_error(scenario: Scenario, certificate: Certificate) -> float:
    """The largest steady error that a search finds for a certified scenario."""
    return METHODS[certificate.method].worst_error(scenario, certificate)


def worst_agent_errors(scenario: Scenario, certificate: Certificate) -> Array | None:
    """The same for each agent, if the method bounds each one's error."""
    return METHODS[certificate.method].worst_agent_errors(scenario, certificate)

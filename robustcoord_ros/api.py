"""The Python interface. It needs no ROS; docs/python.md has an example."""

from __future__ import annotations

import os
from pathlib import Path

from robustcoord_ros import control
from robustcoord_ros.analysis import Result, analyze, assess
from robustcoord_ros.bringup.options import choose_folder
from robustcoord_ros.certify import Certificate, certify, load_certificate, verify
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario, load_scenario

__all__ = [
    "Certificate", "InputError", "NoGainError", "Result", "Scenario",
    "analyze", "certify", "load", "load_certificate", "simulate", "verify",
]  # fmt: skip


class NoGainError(Exception):
    """`gain: auto` found no gain, so there is nothing to simulate."""


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or a shipped scenario by name. This imports its Python objectives."""
    return load_scenario(source)


def simulate(
    scenario: Scenario,
    certificate: Certificate | None = None,
    *,
    duration: float | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Run the sampled loop offline, with the scenario's faults, and judge it against the bound.

    A given gain that is not certified still runs, and the verdict is `uncertified`. With `out`,
    the report and the certificate are written into that folder.
    """
    control.count_steps(scenario.duration if duration is None else duration, scenario.period)
    folder = None
    if out is not None:
        folder = choose_folder(Path(out), scenario.name, ("report.html", "certificate.json"))
    if certificate is None:
        certificate = certify(scenario)
    elif certificate.certified and (reason := verify(certificate, scenario)):
        raise InputError(f"the certificate is refused: {reason}")
    if certificate.K is None:
        raise NoGainError(certificate.reason)
    trajectory = control.simulate(
        scenario, certificate.K, certificate.objective_scale, certificate.coupling, duration
    )
    result = assess(trajectory, scenario, certificate, folder)
    if folder:
        (folder / "certificate.json").write_text(certificate.to_json(), encoding="utf-8")
    return result

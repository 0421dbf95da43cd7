"""`robustcoord doctor`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from robustcoord_ros import share
from robustcoord_ros.bringup import environment, libraries
from robustcoord_ros.cli.common import FAILED, json_option, print_json
from robustcoord_ros.cli.fleet_options import (
    agents_option,
    discovery_option,
    namespace_option,
    sim_time_option,
    start_from_option,
)
from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.doctor.finding import Finding

if TYPE_CHECKING:
    from robustcoord_ros.bringup.needs import Needs

_LABELS = {"ok": "ok", "warn": "warn", "fail": "FAIL"}


@click.command("doctor")
@click.argument("ports", nargs=-1, metavar="[SCENARIO] [PORTS]...")
@click.option("--scenario", metavar="SCENARIO", help="The scenario, if it could pass for a port.")
@agents_option
@namespace_option
@discovery_option
@sim_time_option
@start_from_option
@json_option
def command(
    ports: tuple[str, ...],
    scenario: str | None,
    discovery: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Check this computer, and the machines that SCENARIO needs.

    It checks the libraries, ROS, discovery, the solver, and access to PORTS (default: the
    scenario's, or else all USB ports). With a SCENARIO, give it the options that you will give to
    run. It then listens to the topics of the real robots and joints for a few seconds.

    Nothing is commanded, and no port is opened, since that would reset its board.
    """
    named = [scenario] if scenario else [word for word in ports if _is_scenario(word)]
    if len(named) > 1:
        raise click.UsageError(f"{named[0]} and {named[1]} are both scenarios; give one")
    if not named and (given := next((key for key in options if options[key]), None)):
        raise click.UsageError(f"--{given.replace('_', '-')} needs a SCENARIO")
    ports = tuple(word for word in ports if word not in named)
    needs = _read_needs(named[0], discovery=discovery, **options) if named else None
    if discovery:
        os.environ.update(environment.node_environment(discovery))
    findings: list[Finding] = []

    def report(check: Iterable[Finding]) -> None:
        for finding in check:
            findings.append(finding)
            who = f"agent {finding.agent}: " if finding.agent else ""
            if not as_json:
                click.echo(f"{_LABELS[finding.level]:4}  {finding.check:9}  {who}{finding.detail}")

    report(_libraries())
    report(_ros())
    has_ros = not any(each.check == "ros" and each.level == "fail" for each in findings)
    report(_needing("solver", _solver()))
    if ports or not needs:
        report(_needing("serial", _serial(ports)))
    if needs:
        report(replace(_port(path), agent=number) for number, path in needs.ports.items())
        report(needs.unchecked())
        if needs.real and has_ros:
            report(needs.listen())
    healthy = all(finding.level != "fail" for finding in findings)
    if as_json:
        print_json({"ok": healthy, "checks": [finding.to_dict() for finding in findings]})
    sys.exit(0 if healthy else FAILED)


def _is_scenario(word: str) -> bool:
    """A port is never a regular file."""
    if os.path.exists(word) and not os.path.isdir(word):
        return os.path.isfile(word)
    shipped = (file.stem for file in share.CONFIG.glob("*.yaml"))
    return word.lower().endswith((".yaml", ".yml", ".json")) or word in shipped


def _read_needs(scenario: str, **options: Any) -> Needs:
    from robustcoord_ros.bringup.needs import Needs
    from robustcoord_ros.bringup.options import RunOptions
    from robustcoord_ros.reading import load_scenario

    return Needs(load_scenario(scenario), RunOptions(**options))


def _libraries() -> Iterator[Finding]:
    troubles = libraries.troubles()
    for trouble in troubles:
        yield Finding("libraries", "fail", trouble)
    if not troubles:
        yield Finding("libraries", "ok", f"{sys.executable} can import them all")


def _needing(name: str, check: Iterator[Finding]) -> Iterator[Finding]:
    """A check that needs a missing library fails, and the later checks still run."""
    try:
        yield from check
    except ImportError as error:
        yield Finding(name, "fail", f"cannot be checked until the libraries are mended ({error})")


def _ros() -> Iterator[Finding]:
    try:
        environment.require_ros()
        added = environment.node_environment()
    except InputError as error:
        yield Finding("ros", "fail", str(error))
        return

    from rclpy.utilities import get_rmw_implementation_identifier

    from robustcoord_ros.bringup.discovery_check import check_discovery

    found = f"rclpy on {get_rmw_implementation_identifier()}, with our messages"
    yield Finding(
        "ros", "ok", "; ".join(filter(None, [found, environment.distribution_warning(added)]))
    )
    local = environment.is_local(added)
    where = f"domain {environment.domain()}, {'localhost only' if local else 'open to the network'}"
    if trouble := check_discovery():
        remedy = "check the firewall, that the loopback interface is up, and your DDS profile"
        yield Finding(
            "discovery", "fail", f"two processes did not meet ({where}): {trouble}; {remedy}"
        )
    else:
        yield Finding("discovery", "ok", f"two processes met ({where})")


def _solver() -> Iterator[Finding]:
    from robustcoord_ros.methods import certify, verify
    from robustcoord_ros.reading import scenario_from_dict

    agents = [{"objective": {"type": "quadratic", "center": centre}} for centre in (0, 1)]
    plant = {"A": 0, "B0": 1, "sector": [0.9, 1]}
    scenario = scenario_from_dict(
        {"plant": plant, "graph": "path", "period": 0.01, "agents": agents}
    )
    try:
        certificate = certify(scenario)
        trouble = verify(certificate, scenario)
    except (ImportError, InputError) as error:
        trouble = f"{error}; reinstall NumPy and SciPy"
    yield Finding(
        "solver",
        "fail" if trouble else "ok",
        trouble or "designed and rechecked a gain for two agents",
    )


def _serial(ports: tuple[str, ...]) -> Iterator[Finding]:
    from serial.tools.list_ports import comports

    paths = ports or [port.device for port in comports() if port.vid is not None]
    if not paths:
        yield Finding("serial", "ok", "no USB serial port is plugged in")
    yield from map(_port, paths)


def _port(path: str) -> Finding:
    if not os.path.exists(path):
        remedy = "see /dev/serial/by-id/ for names"
        what = "does not exist" if "/" in path else "is neither a port nor a scenario"
        return Finding("serial", "fail", f"{path} {what}; {remedy}")
    if os.access(path, os.R_OK | os.W_OK):
        return Finding("serial", "ok", f"{path} can be read and written")
    remedy = "join its group (usually `sudo usermod -aG dialout $USER`) and log in again"
    return Finding("serial", "fail", f"{path}: permission denied; {remedy}")

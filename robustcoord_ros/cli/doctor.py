"""`robustcoord doctor`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator

import click

from robustcoord_ros.bringup import environment, libraries
from robustcoord_ros.cli.common import FAILED, json_option, print_json
from robustcoord_ros.errors import InputError

Finding = tuple[str, bool, str]  # what was checked, whether it is well, and the detail


@click.command("doctor")
@click.argument("ports", nargs=-1)
@json_option
def command(ports: tuple[str, ...], as_json: bool) -> None:
    """Check the libraries, ROS, discovery, the solver, and access to PORTS (default: USB ports).

    No port is opened, since that would reset its board.
    """
    findings = []
    for check in (
        _libraries(),
        _ros(),
        _needing("solver", _solver()),
        _needing("serial", _serial(ports)),
    ):
        for name, well, detail in check:
            findings.append({"check": name, "ok": well, "detail": detail})
            if not as_json:
                click.echo(f"{'ok' if well else 'FAIL':4}  {name:9}  {detail}")
    healthy = all(finding["ok"] for finding in findings)
    if as_json:
        print_json({"ok": healthy, "checks": findings})
    sys.exit(0 if healthy else FAILED)


def _libraries() -> Iterator[Finding]:
    troubles = libraries.troubles()
    for trouble in troubles:
        yield "libraries", False, trouble
    if not troubles:
        yield "libraries", True, f"{sys.executable} can import them all"


def _needing(name: str, check: Iterator[Finding]) -> Iterator[Finding]:
    """A check that needs a missing library fails, and the later checks still run."""
    try:
        yield from check
    except ImportError as error:
        yield name, False, f"cannot be checked until the libraries are mended ({error})"


def _ros() -> Iterator[Finding]:
    try:
        environment.require_ros()
        added = environment.node_environment()
    except InputError as error:
        yield "ros", False, str(error)
        return

    from rclpy.utilities import get_rmw_implementation_identifier

    from robustcoord_ros.bringup.discovery_check import check_discovery

    found = f"rclpy on {get_rmw_implementation_identifier()}, with our messages"
    yield "ros", True, "; ".join(filter(None, [found, environment.distribution_warning(added)]))
    local = environment.is_local(added)
    where = f"domain {environment.domain()}, {'localhost only' if local else 'open to the network'}"
    if trouble := check_discovery():
        remedy = "check the firewall, that the loopback interface is up, and your DDS profile"
        yield "discovery", False, f"two processes did not meet ({where}): {trouble}; {remedy}"
    else:
        yield "discovery", True, f"two processes met ({where})"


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
    yield "solver", not trouble, trouble or "designed and rechecked a gain for two agents"


def _serial(ports: tuple[str, ...]) -> Iterator[Finding]:
    from serial.tools.list_ports import comports

    paths = ports or [port.device for port in comports() if port.vid is not None]
    if not paths:
        yield "serial", True, "no USB serial port is plugged in"
    for path in paths:
        if not os.path.exists(path):
            yield "serial", False, f"{path} does not exist; see /dev/serial/by-id/ for names"
        elif os.access(path, os.R_OK | os.W_OK):
            yield "serial", True, f"{path} can be read and written"
        else:
            remedy = "join its group (usually `sudo usermod -aG dialout $USER`) and log in again"
            yield "serial", False, f"{path}: permission denied; {remedy}"

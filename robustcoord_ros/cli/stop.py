"""`robustcoord stop`, and the making of its twin `resume`."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

import click

from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.environment import domain, require_ros
from robustcoord_ros.cli.common import Seconds, fail
from robustcoord_ros.cli.fleet_options import discovery_option, namespace_option
from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common.local_stop import send_stop

if TYPE_CHECKING:
    from robustcoord_ros.nodes.common.stop_client import Outcome


def latch_command(name: str, summary: str) -> click.Command:
    @click.command(name, help=summary)
    @namespace_option
    @discovery_option
    @click.option(
        "--timeout",
        type=Seconds(),
        default=10.0,
        show_default=True,
        help="Seconds to wait for the fleet.",
    )
    def latch(namespace: str, discovery: str | None, timeout: float) -> None:
        outcome = _set_stop(name, namespace, discovery, timeout)
        remedy = "check --namespace, --discovery and ROS_DOMAIN_ID"
        if doubt := outcome.doubt(name, timeout, remedy):
            fail(doubt, as_json=False)
        click.echo("stopped" if name == "stop" else "resumed")

    return latch


def _set_stop(name: str, namespace: str, discovery: str | None, timeout: float) -> Outcome:
    from robustcoord_ros.bringup.options import read_namespace

    def on_wait(agents: list[int]) -> None:
        if sys.stderr.isatty():  # a script reads only the outcome
            click.echo(f"waiting for {_agents(agents)} to confirm", err=True)

    fleet = read_namespace(namespace)
    if name == "stop":
        send_stop(domain(), fleet)
    with client_environment(discovery) as variables:
        os.environ.update(variables)
        require_ros()

        from robustcoord_ros.nodes.common.stop_client import set_stop

        return set_stop(fleet, name == "stop", f"robustcoord {name}", timeout, on_wait)


def _agents(numbers: list[int]) -> str:
    return some([f"agent {number}" for number in numbers])


command = latch_command("stop", "Set every input of a running fleet to zero, until resume.")

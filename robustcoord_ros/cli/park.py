"""`robustcoord park`."""

from __future__ import annotations

import os

import click

from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.environment import require_ros
from robustcoord_ros.cli.common import Seconds, fail
from robustcoord_ros.cli.fleet_options import discovery_option, namespace_option


@click.command("park")
@click.argument("agent", type=click.IntRange(1, 2**31))
@namespace_option
@discovery_option
@click.option(
    "--timeout",
    type=Seconds(),
    default=10.0,
    show_default=True,
    help="Seconds to wait for the robot's adapter.",
)
def command(agent: int, namespace: str, discovery: str | None, timeout: float) -> None:
    """Declare that a robot stands where it was last seen, so that the others may pass it."""
    from robustcoord_ros.bringup.options import read_namespace

    fleet = read_namespace(namespace)
    with client_environment(discovery) as variables:
        os.environ.update(variables)
        require_ros()

        from robustcoord_ros.nodes.robot.park_client import park

        answer = park(fleet, agent, timeout)
    if not answer:
        fail(
            f"no adapter of a robot with a radius answered for agent {agent} within {timeout:g} s; "
            "check the number, --namespace, --discovery and ROS_DOMAIN_ID",
            as_json=False,
        )
    parked, words = answer
    if not parked:
        fail(f"agent {agent}: {words}", as_json=False)
    click.echo(f"agent {agent}: {words}")

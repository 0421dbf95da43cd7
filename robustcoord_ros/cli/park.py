"""`robustcoord park`."""

from __future__ import annotations

import itertools
import os

import click

from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.environment import require_ros
from robustcoord_ros.cli.common import Seconds, fail
from robustcoord_ros.cli.fleet_options import discovery_option, namespace_option

_FLAGS = ("AGENT", "--at", "--within", "--replace-with")


class _Command(click.Command):
    """`--at` takes two numbers or three, which click cannot say."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if "--at" in args:
            first = args.index("--at") + 1
            if numbers := list(itertools.takewhile(_is_number, args[first : first + 3])):
                args = [*args[:first], ",".join(numbers), *args[first + len(numbers) :]]
        return super().parse_args(ctx, args)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@click.command("park", cls=_Command)
@click.argument("agent")
@click.option("--at", metavar="X Y [Z]", help="Its centre. By default, where it was last seen.")
@click.option("--within", metavar="METRES", help="How far off that may be. With --at, 0.1.")
@click.option("--replace-with", metavar="AGENT", help="The robot that is to take its place.")
@namespace_option
@discovery_option
@click.option(
    "--timeout",
    type=Seconds(),
    default=10.0,
    show_default=True,
    help="Seconds to wait until the other robots have confirmed it.",
)
def command(
    agent: str,
    at: str | None,
    within: str | None,
    replace_with: str | None,
    namespace: str,
    discovery: str | None,
    timeout: float,
) -> None:
    """Declare that a robot stands still, so that the others may pass it and go on without it.

    AGENT is its number or its name.
    """
    from robustcoord_ros.bringup.options import read_namespace
    from robustcoord_ros.model.parked import describe
    from robustcoord_ros.reading.scenario.faults import park_entry

    fleet = read_namespace(namespace)
    place = None if at is None else at.split(",")
    entry = park_entry(agent, place, within, replace_with, _FLAGS)
    with client_environment(discovery) as variables:
        os.environ.update(variables)
        require_ros()

        from robustcoord_ros.nodes.common.park_client import park

        parking, doubt = park(fleet, entry, timeout)
    for warning in parking.warnings if parking else ():
        click.echo(f"warning: {warning}", err=True)
    if doubt or not parking:
        fail(str(doubt), as_json=False)
    words = describe(parking.ball, parking.replaced_by)
    click.echo(f"agent {parking.agent}: {words}; all the others have confirmed it")

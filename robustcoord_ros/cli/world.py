"""`robustcoord world`."""

from __future__ import annotations

import click


@click.command("world")
@click.argument("scenario")
def command(scenario: str) -> None:
    """Print the scenario's map, obstacles and robots as a Gazebo world, in SDFormat."""
    from robustcoord_ros.nodes.simulators.gazebo.world import world_text
    from robustcoord_ros.reading import load_scenario

    click.echo(world_text(load_scenario(scenario)), nl=False)

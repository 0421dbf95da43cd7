"""The options of the commands that talk to a running fleet."""

import click

from robustcoord_ros.bringup.environment import DISCOVERY

namespace_option = click.option("--namespace", default="", help="The fleet's ROS namespace.")
discovery_option = click.option(
    "--discovery", type=click.Choice(DISCOVERY, case_sensitive=False), help="As for run."
)

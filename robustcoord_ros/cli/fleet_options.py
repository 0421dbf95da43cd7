"""The options of the commands that start a fleet, check it or talk to it."""

import click

from robustcoord_ros.bringup.environment import DISCOVERY

namespace_option = click.option("--namespace", default="", help="The fleet's ROS namespace.")
discovery_option = click.option(
    "--discovery", type=click.Choice(DISCOVERY, case_sensitive=False), help="As for run."
)
agents_option = click.option(
    "--agents", default="", metavar="LIST", help="This host's share, such as 1,2,5-8."
)
sim_time_option = click.option(
    "--use-sim-time", is_flag=True, help="Follow /clock from a simulator such as Gazebo."
)
start_from_option = click.option(
    "--start-from",
    type=click.Choice(["pose", "here"], case_sensitive=False),
    help="After an earlier run: the robots were put back at their `pose`, or go on from here.",
)

"""The paper's five agents, simulated."""

from launch import LaunchDescription
from robustcoord_ros.bringup.launch_description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("five_agents")

"""The paper's five agents, some of them behind emulated serial boards."""

from launch import LaunchDescription
from robustcoord_ros.bringup.launch_description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("five_agents_hil")

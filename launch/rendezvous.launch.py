"""Four simulated differential-drive robots that gather in formation."""

from launch import LaunchDescription
from robustcoord_ros.bringup.launch_description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("rendezvous")

"""Any fleet: `ros2 launch robustcoord fleet.launch.py scenario:=FILE`."""

from launch import LaunchDescription
from robustcoord_ros.bringup.launch_description import describe


def generate_launch_description() -> LaunchDescription:
    return describe()

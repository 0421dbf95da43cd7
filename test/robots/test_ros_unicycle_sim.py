"""The ideal robot as a process, driven as a real one is."""

import math
import sys

import pytest
from support.fleet import Program, Watcher, private_domain, wait_until

# isort: split
from geometry_msgs.msg import PoseStamped, Twist

pytestmark = pytest.mark.any_load


@pytest.mark.parametrize(("frame", "course"), [("body", 2), ("world", 0)])
def test_it_takes_velocities_in_its_declared_frame(frame, course):
    keys = f"drive='holonomic', pose=[0, 0, 2], max_speed=1, mocap='/pose', frame='{frame}'"
    values = {"robot": f"\"dict({keys}, cmd_vel='/cmd_vel')\"", "agent": 1, "period": 0.05}
    flags = [word for name, value in values.items() for word in ("-p", f"{name}:={value}")]
    command = [sys.executable, "-m", "robustcoord_ros.bringup.executables", "unicycle_sim"]
    twist = Twist()
    twist.linear.x = 1.0
    poses = []
    with (
        Program([*command, "--ros-args", *flags], private_domain()) as program,
        Watcher(program.domain, []) as watcher,
    ):
        watcher.active.create_subscription(PoseStamped, "/pose", poses.append, 10)
        publisher = watcher.node.create_publisher(Twist, "/cmd_vel", 1)
        wait_until(lambda: publisher.publish(twist) or (poses and poses[-1].pose.position.x), "it")
    place = poses[-1].pose.position
    assert math.atan2(place.y, place.x) == pytest.approx(course, abs=1e-9)

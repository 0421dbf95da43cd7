"""How long doctor listens, and that it ends, on a computer that never gets through its work."""

import sys

import pytest
from support.domains import private_domain
from support.fleet import Program
from support.robots import BURGER, journeys
from support.scenarios import write_scenario

pytestmark = pytest.mark.any_load

# All is in one process, so the order of the timers holds under any load. With no poses, doctor
# would listen for 7 s. The joystick appears after 5 s, and first sends after 7.5 s.
SCRIPT = """
import sys
from geometry_msgs.msg import Twist
from robustcoord_ros.nodes.common.client_node import client_node
from robustcoord_ros.nodes.doctor import examination
from robustcoord_ros.nodes.doctor.check import Setting
from robustcoord_ros.nodes.doctor.robots import RobotCheck
from robustcoord_ros.reading import load_scenario

def appear():
    appearing.cancel()
    joystick = node.create_publisher(Twist, "/r1/cmd_vel", 1)
    node.create_timer(2.5, lambda: joystick.publish(Twist()))

with client_node("joystick") as node:
    setting = Setting(load_scenario(sys.argv[1]), "", [1])
    check = RobotCheck(examination._agent_node(setting, 1), setting, 1)
    node.create_subscription(Twist, "/r1/cmd_vel", lambda _: None, 1)  # the driver
    echo = node.create_publisher(Twist, "echo", 1)
    node.create_subscription(Twist, "echo", echo.publish, 1)  # so there is always work
    node.create_timer(0.1, lambda: echo.publish(Twist()))
    appearing = node.create_timer(5, appear)
    examination._listen(node, [check])
    print(*(each.level for each in check.findings(set()) if each.check == "rivals"))
"""


def test_a_rival_that_is_found_late_is_listened_to(tmp_path):
    def robot(i):
        topics = {"odom": f"/r{i}/odom", "cmd_vel": f"/r{i}/cmd_vel", "simulated": False}
        return [i, 0, 0], [i, 0], BURGER | topics

    path = write_scenario(tmp_path, journeys(robot(1), robot(2)))
    with Program([sys.executable, "-c", SCRIPT, path], private_domain()) as doctor:
        assert doctor.wait(120) == 0
        assert doctor.stdout == "fail\n"

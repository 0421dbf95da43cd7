"""A service answers a client whose request arrives before DDS has found the way back."""

import sys

import pytest
from support.fleet import Program, private_domain, wait_until
from support.hosts import Hosts

NODE = (
    "-m robustcoord_ros.bringup.executables plant_sim --ros-args -r __ns:=/agent_1 "
    "-p period:=1 -p A:=[0] -p B0:=[1] -p sector:=[0.5,1.0] -p x0:=[0]"
)
# Each client is new and asks at once, as that of `ros2 param` does. A service queues ten requests
# and every client ten responses, its own or not, so more clients than that could lose one.
CLIENTS = """
import rclpy
from rcl_interfaces.srv import GetParameters
rclpy.init()
node, futures = rclpy.create_node("clients"), []
for _ in range(9):
    client = node.create_client(GetParameters, "/agent_1/plant_sim/get_parameters")
    client.wait_for_service()
    futures.append(client.call_async(GetParameters.Request(names=["period"])))
    rclpy.spin_until_future_complete(node, futures[-1], timeout_sec=0.2)
print("asked", flush=True)
for future in futures:
    rclpy.spin_until_future_complete(node, future)
print([future.result().values[0].integer_value for future in futures], flush=True)
"""


@pytest.mark.any_load
def test_every_request_is_answered_although_discovery_loses_packets():
    domain = private_domain()
    with Hosts(1) as hosts:
        hosts.lose(0, 25, "lo")
        with (
            Program([*hosts.on(0), sys.executable, *NODE.split()], domain),
            Program([*hosts.on(0), sys.executable, "-c", CLIENTS], domain) as clients,
        ):
            wait_until(lambda: "asked" in clients.stdout, "the requests")
            hosts.lose(0, 0, "lo")
            assert clients.wait(120) == 0
            assert clients.stdout.splitlines()[-1] == str([1] * 9)

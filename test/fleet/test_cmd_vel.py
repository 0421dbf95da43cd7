"""A fleet whose robots share their topics with a recorder, a watchdog, a joystick and a camera."""

import contextlib
import json
import math
import sys
from pathlib import Path

from rosbags.highlevel import AnyReader
from support.fleet import Fleet, Program, Watcher, private_domain, read_bag, wait_until
from support.scenarios import write_scenario

# isort: split
from geometry_msgs.msg import PoseStamped, Twist
from support.own_node import OwnNode

from robustcoord_ros.nodes.robot import cmd_vel_watchdog

POSES = {"r1": [0, 1, 0], "r2": [0, -1, 0]}
DRIVER = Path(__file__).parents[1] / "support" / "robot_driver.py"


def scenario(folder):
    def agent(name):
        robot = {"pose": POSES[name], "max_speed": 0.4, "max_turn_rate": 2}
        robot |= {"odom": f"/{name}/odom", "cmd_vel": f"/{name}/cmd_vel"}
        objective = {"type": "quadratic", "center": [30, 0]}
        return {"objective": objective, "offset": POSES[name][:2], "robot": robot}

    data = {"graph": "path", "period": 0.05, "design": {"delay": 0.2}}
    return write_scenario(folder, data | {"agents": [agent(name) for name in POSES]})


def test_a_late_driver_is_served_and_recorded_and_a_joystick_fails_the_run(tmp_path):
    settings = tmp_path / "drivers.json"

    def first_takes(kind):
        draft = settings.with_suffix(".new")
        draft.write_text(json.dumps({"poses": POSES, "r1": {"takes": kind}}))
        draft.replace(settings)

    def truth(name):
        """x, y, heading, speed and turn rate."""
        return json.loads(wait_until(lambda: drivers.stdout.split("\n")[:-1], "them")[-1])[name]

    first_takes(None)
    domain = private_domain()
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        drivers = enter(Program([sys.executable, DRIVER, settings], domain))
        enter(Program([sys.executable, cmd_vel_watchdog.__file__, "/r2/cmd_vel"], domain))
        grouped = ("--agents-per-process", "2")
        fleet = enter(Fleet(scenario(tmp_path), tmp_path / "out", *grouped, domain=domain))
        watcher = enter(Watcher(domain, []))
        joystick = watcher.node.create_publisher(Twist, "/r2/cmd_vel", 1)
        camera = watcher.node.create_publisher(PoseStamped, "/agent_2/ground_truth", 1)
        recorder = enter(OwnNode("rosbag2_recorder", domain))
        recorder.start(recorder.node)

        def film():
            pose = PoseStamped()
            pose.header.stamp = watcher.node.get_clock().now().to_msg()
            pose.pose.position.x, pose.pose.position.y, heading = truth("r2")[:3]
            pose.pose.orientation.z = math.sin(heading / 2)
            pose.pose.orientation.w = math.cos(heading / 2)
            camera.publish(pose)

        wait_until(lambda: watcher.node.count_publishers("/r1/cmd_vel"), "the guess")
        recorded = []
        recorder.node.create_subscription(Twist, "/r1/cmd_vel", recorded.append, 10)
        wait_until(lambda: len(recorded) > 3, "the recorder to hear the guess")
        first_takes("TwistStamped")
        wait_until(lambda: film() or min(truth(n)[0] for n in POSES) > 0.4, "both to drive")

        def interfere():
            joystick.publish(Twist())
            return [e for e in watcher.saw("hardware_fault", 2) if "/watcher" in e.detail]

        wait_until(interfere, "the joystick to be named")
        since = truth("r1")[0]
        wait_until(lambda: interfere() and truth("r1")[0] > since + 0.6, "the other to go on")
        assert truth("r2")[3:] == [0, 0]
        result = fleet.end()
    assert fleet.process.returncode == 1
    assert "/r2/cmd_vel also gets commands from /watcher" in result["reason"]

    with AnyReader([tmp_path / "out" / "bag"]) as reader:
        types = [(c.topic, c.msgtype.rpartition("/")[2]) for c in reader.connections]
    assert sorted(each for each in types if each[0][:3] in ("/r1", "/r2")) == [
        ("/r1/cmd_vel", "TwistStamped"),
        ("/r1/odom", "Odometry"),
        ("/r2/cmd_vel", "Twist"),
        ("/r2/odom", "Odometry"),
    ]
    bag = read_bag(tmp_path / "out" / "bag")
    assert max(message.twist.linear.x for message in bag["/r1/cmd_vel"]) > 0.3
    assert bag["/r1/odom"][-1].pose.pose.position.x > 1
    assert bag["/agent_2/ground_truth"][-1].pose.position.x > 0.3

"""`robustcoord doctor SCENARIO` beside real topics: sound ones, faulty ones and a running fleet."""

import contextlib
import json
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

import pytest
from support.domains import private_domain
from support.fleet import Fleet, Launcher, Program
from support.own_node import OwnNode
from support.scenarios import ROBUSTCOORD, write_scenario
from support.waiting import wait_until

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402

# A busy computer must not make a sound robot's poses too old.
SLACK = {"period": 0.1, "design": {"delay": 4}, "safety": {"command_timeout": 4}}
# By the name of each machine, the findings about it that are not ok.
ROBOTS = {
    "sound": {},
    "captured": {},
    "localised": {},
    "misspelt": {"pose": "fail"},
    "wrong_type": {"pose": "fail"},
    "twice": {"pose": "fail"},
    "unlocalised": {"pose": "fail"},
    "since_boot": {"clock": "warn"},
    "millimetres": {"start": "fail"},
    "rolling": {"rest": "fail"},
    "driverless": {"commands": "fail", "rivals": "warn"},
    "latched": {"commands": "fail"},
    "turtlebot3": {"commands": "fail"},
    "teleop": {"rivals": "fail"},
    "idle_teleop": {"rivals": "warn"},
    "busy": {"commands": "fail"},
}
ARMS = {
    "arm": {},
    "omitted": {"joints": "fail"},
    "bent": {"joints": "fail"},
    "servo": {"commands": "fail"},
    "absent": {"commands": "fail"},
}
NUMBERS = {name: number for number, name in enumerate(ROBOTS | ARMS, 1)}
CAPTURED = ("captured", "millimetres")
COST = {"objective": {"type": "quadratic", "center": [0, 0]}}


def robot(name):
    keys = {"pose": [NUMBERS[name], 0, 0], "max_speed": 0.3, "max_turn_rate": 2, "radius": 0.1}
    keys |= {
        "mocap" if name in CAPTURED else "odom": f"/{name}/pose",
        "cmd_vel": f"/{name}/cmd_vel",
    }
    entry = COST | {"offset": [NUMBERS[name], 0]}
    if name.endswith("localised"):
        keys |= {"localiser": f"/{name}/estimate", "heading_error": 0.05}
        entry["sensor"] = {"noise": 0.05}
    return entry | {"robot": keys}


def joints(name):
    return [f"{name}_1", f"{name}_2"]


def arm(name):
    plant = {"A": [[0, 0], [0, 0]], "B0": [[1, 0], [0, 1]], "sector": [0.8, 1.1]}
    own = {"names": joints(name), "commands": f"/{name}/commands"}
    return COST | {"plant": plant, "range": [-2, 2], "joint": own}


class Robots(OwnNode):
    """Each has the fault of its name. It notes whoever joins a topic of commands."""

    def __init__(self, domain):
        super().__init__("drivers", domain)
        self.commands = defaultdict(int)
        self.publishers = defaultdict(set)
        self.subscribers = defaultdict(set)
        self._poses = []
        self._began = time.monotonic()
        node = self.node
        joystick = self._add("joystick")
        for name in ROBOTS:
            kind = PoseStamped if name in (*CAPTURED, "wrong_type") else Odometry
            topic = f"/{name}/{'poses' if name == 'misspelt' else 'pose'}"
            for _ in range(2 if name == "twice" else 1):
                self._poses.append((name, kind, node.create_publisher(kind, topic, 1)))
            driver = self._add("turtlebot3_node") if name == "turtlebot3" else node
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            if name != "driverless":
                qos = latched if name == "latched" else 1
                driver.create_subscription(Twist, f"/{name}/cmd_vel", self._counter(name), qos)
        kind = PoseWithCovarianceStamped
        self._poses.append(
            ("localised", kind, node.create_publisher(kind, "/localised/estimate", 1))
        )
        self._teleop = joystick.create_publisher(Twist, "/teleop/cmd_vel", 1)
        joystick.create_publisher(Twist, "/idle_teleop/cmd_vel", 1)
        joystick.create_publisher(Twist, "/driverless/cmd_vel", 1)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_timer(0.1, self._step)
        self.start(node)

    def _add(self, name):
        node = rclpy.create_node(name, context=self.node.context, start_parameter_services=False)
        self.executor.add_node(node)
        return node

    def _counter(self, name):
        def count(_):
            self.commands[name] += 1

        return count

    def _step(self):
        seconds = time.monotonic() - self._began
        now = self.node.get_clock().now().to_msg()
        self._clock.publish(Clock(clock=now))
        self._teleop.publish(Twist())
        for name, kind, publisher in self._poses:
            message = kind()
            message.header.frame_id = "odom" if kind is Odometry else "map"
            message.header.stamp.sec = now.sec - (10**9 if name == "since_boot" else 0)
            message.header.stamp.nanosec = now.nanosec
            pose = message.pose if kind is PoseStamped else message.pose.pose
            if kind is not Odometry:
                pose.position.x = NUMBERS[name] * (1e3 if name == "millimetres" else 1.0)
            elif name == "rolling":
                pose.position.x = 0.05 * seconds
            publisher.publish(message)
        for topic in [f"/{name}/cmd_vel" for name in ROBOTS] + [
            f"/{name}/commands" for name in ARMS
        ]:
            writers = self.node.get_publishers_info_by_topic(topic)
            readers = self.node.get_subscriptions_info_by_topic(topic)
            self.publishers[topic].update(bytes(each.endpoint_gid) for each in writers)
            self.subscribers[topic].update(each.node_name for each in readers)


def arms(folder, domain):
    controllers = {name: {"joints": joints(name)} for name in ARMS if name != "absent"}
    controllers["servo"]["interface"] = "position"
    start = {"bent_1": 3.0, "absent_1": 0.0, "absent_2": 0.0}
    path = folder / "arms.json"
    path.write_text(json.dumps({"controllers": controllers, "omit": "omitted_2", "start": start}))
    script = Path(__file__).parents[1] / "support" / "ros2_control.py"
    return Program([sys.executable, script, path], domain)


def report(program):
    status = program.wait()
    result = json.loads(program.stdout)
    assert status == (0 if result["ok"] else 1)
    return status, {(row["agent"], row["check"]): row for row in result["checks"]}


def troubles(rows, agent):
    return {
        check: "warn" if row["ok"] else "fail"
        for (number, check), row in rows.items()
        if number == agent and (row["warning"] or not row["ok"])
    }


def test_doctor_finds_each_fault_and_touches_nothing(tmp_path):
    agents = [*map(robot, ROBOTS), *map(arm, ARMS)]
    scenario = write_scenario(tmp_path, {"graph": "path", "agents": agents} | SLACK)
    simulated = robot("sound")
    simulated["robot"] |= {"simulated": True, "odom": "odom", "cmd_vel": "cmd_vel"}
    pair = {"graph": "path", "period": 0.1, "agents": [robot("busy"), simulated]}
    pair |= {"guards": {"model": False}}  # these wheels never turn
    running = write_scenario(tmp_path, pair, "running", certified=True)
    domain = private_domain()
    sound = ",".join(str(NUMBERS[name]) for name in ("sound", "captured", "idle_teleop", "arm"))
    state = os.environ["XDG_STATE_HOME"]
    with contextlib.ExitStack() as stack:
        elsewhere = {"XDG_STATE_HOME": str(tmp_path / "state")}
        stack.enter_context(Fleet(running, tmp_path / "run", domain=domain, **elsewhere))
        machine = stack.enter_context(arms(tmp_path, domain))
        robots = stack.enter_context(Robots(domain))
        wait_until(lambda: robots.commands["busy"] and machine.stdout, "the fleet and the arms")
        command = [*ROBUSTCOORD, "doctor", scenario, "--json"]
        everyone = stack.enter_context(Launcher(command, domain))
        options = ["--agents", sound, "--namespace", "other", "--use-sim-time"]
        some = stack.enter_context(Launcher(command + options, domain))
        status, rows = report(everyone)
        sound_status, sound_rows = report(some)

    assert status == 1
    assert {name: troubles(rows, number) for name, number in NUMBERS.items()} == ROBOTS | ARMS
    assert troubles(rows, None) == {"fleet": "fail", "clock": "warn"}

    def figures(name, check):
        return rows[NUMBERS[name], check]["figures"]

    assert figures("misspelt", "pose")["nearest"] == "/misspelt/poses"
    assert figures("wrong_type", "pose")["types"] == ["PoseStamped"]
    assert figures("since_boot", "clock")["offset"] == pytest.approx(1e9, abs=1)
    assert figures("localised", "start")["pose"] == pytest.approx([NUMBERS["localised"], 0, 0])
    assert figures("teleop", "rivals")["publishers"] == ["/joystick"]
    # With no driver, doctor does not know which type to listen for.
    assert "no command was heard" not in rows[NUMBERS["driverless"], "rivals"]["detail"]
    assert "no command was heard" in rows[NUMBERS["idle_teleop"], "rivals"]["detail"]
    assert figures("busy", "commands")["adapters"] == ["/agent_1/robot_adapter"]

    assert sound_status == 0
    assert sound_rows[None, "clock"]["figures"]["publishers"] == ["/drivers"]
    assert {check for number, check in sound_rows if number == NUMBERS["sound"]} == {
        "pose", "age", "clock", "start", "rest", "commands",
    }  # fmt: skip
    warned = [key for key, row in sound_rows.items() if row["warning"]]
    assert warned == [(NUMBERS["idle_teleop"], "rivals")]

    publishers = {topic: len(found) for topic, found in robots.publishers.items() if found}
    published = "teleop", "idle_teleop", "driverless", "busy"
    assert publishers == {f"/{name}/cmd_vel": 1 for name in published}
    joined = {
        topic
        for topic, names in robots.subscribers.items()
        if any(name.startswith("doctor") for name in names)
    }
    assert joined == {"/teleop/cmd_vel", "/idle_teleop/cmd_vel"}
    assert not os.path.exists(state)

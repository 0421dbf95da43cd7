"""Each simulator as a real process, driven as a robot is."""

import contextlib
import math
import re
import shutil
import sys
from pathlib import Path

import pytest
from support.fleet import Program, Watcher, private_domain, wait_until

# isort: split
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

ROOT = Path(__file__).parents[2]
TOPICS = {name: f"[/a/{name}, /b/{name}]" for name in ("odom", "cmd_vel", "ground_truth")}
POSES = {
    "mujoco": f"[[1, 2, {math.pi / 2}], [1, 2.3, {-math.pi / 2}]]",
    "rotorpy": f"[[1, 2, 1, {math.pi / 2}], [1, 2.3, 1, 0]]",
}


def simulator(engine, values, **environment):
    values = TOPICS | {"poses": POSES[engine]} | values
    flags = [word for name, value in values.items() for word in ("-p", f"{name}:={value}")]
    command = [sys.executable, "-m", "robustcoord_ros.bringup.executables", f"{engine}_sim"]
    return Program([*command, "--ros-args", *flags], private_domain(), **environment)


def listen(watcher, kind, topic):
    heard = []
    watcher.active.create_subscription(kind, topic, heard.append, 100)
    return heard


def nanoseconds(stamp):
    return stamp.sec * 10**9 + stamp.nanosec


def watchdog_of_the_recipe(folder, domain):
    """The manual's file and command, where robustcoord cannot be imported."""
    manual = (ROOT / "docs" / "guide" / "drivers.md").read_text()
    script = shutil.copy(ROOT / re.search(r"(?m)^scp (\S+)", manual)[1], folder)
    words = re.search(r"(?m)^python3 cmd_vel_watchdog.py (.*)", manual)[1].replace("/tb1/", "/a/")
    for package in ("robustcoord", "robustcoord_ros"):
        (folder / f"{package}.py").write_text("raise ImportError")
    return Program([sys.executable, script, *words.split()], domain)


@pytest.mark.parametrize("stamped", [False, True])
def test_a_burger_drives_on_in_silence_unless_it_has_a_watchdog(tmp_path, stamped):
    """The second has the simulator's timeout, and the first gets the real watchdog in mid-run."""
    pytest.importorskip("mujoco")
    values = {"poses": "[[0, 0, 0], [0, 1, 0]]", "timeouts": "[0.0, 0.3]", "stamped": stamped}
    twist = Twist()
    twist.linear.x = 0.2
    message = TwistStamped(twist=twist) if stamped else twist
    with contextlib.ExitStack() as stack:
        program = stack.enter_context(simulator("mujoco", values))
        watcher = stack.enter_context(Watcher(program.domain, []))
        odometry = [listen(watcher, Odometry, f"/{name}/odom") for name in "ab"]
        drive = [watcher.node.create_publisher(type(message), f"/{n}/cmd_vel", 1) for n in "ab"]

        def speed(robot):
            return odometry[robot][-1].twist.twist.linear.x

        def driven(robot):
            return drive[robot].publish(message) or speed(robot) > 0.1

        wait_until(lambda: all(odometry), "the first reports")
        wait_until(lambda: all([driven(0), driven(1)]), "both to move")
        wait_until(lambda: speed(1) < 0.005, "the second to stop")
        assert speed(0) > 0.18
        watchdog = stack.enter_context(watchdog_of_the_recipe(tmp_path, program.domain))
        wait_until(lambda: speed(0) < 0.005, "the watchdog to end a command that it never heard")
        wait_until(lambda: driven(0), "the first to move again")
        wait_until(lambda: speed(0) < 0.05, "the watchdog to stop it again")
        watchdog.process.terminate()
        assert watchdog.wait() == 0


@pytest.mark.parametrize(("engine", "clock"), [("mujoco", False), ("rotorpy", True)])
def test_a_robot_obeys_touches_another_and_stops_in_silence(engine, clock):
    pytest.importorskip(engine)
    values = {"agents": [5, 2], "clock": clock, "use_sim_time": clock, "stamped": clock}
    values |= {"timeouts": "[0.5, 0.5]"} if engine == "mujoco" else {}
    expected = ["agents 2 and 5"]
    if engine == "rotorpy":  # a drone flies on through what it touches
        values["room"] = "dict(obstacles=[dict(low=[0, 2.1], high=[2, 2.11])])"
        expected.insert(0, "agent 5 and obstacle 1")
    with simulator(engine, values) as program, Watcher(program.domain, []) as watcher:
        odometry = listen(watcher, Odometry, "/a/odom")
        truth = listen(watcher, PoseStamped, "/a/ground_truth")
        ticks = listen(watcher, Clock, "/clock")
        wait_until(lambda: odometry and truth, "the first reports")
        assert odometry[0].pose.pose.position.x == pytest.approx(0, abs=1e-3)
        assert truth[0].pose.position.y == pytest.approx(2, abs=1e-3)

        twist = Twist()
        twist.linear.x = 0.2
        message = TwistStamped(twist=twist) if clock else twist
        publisher = watcher.node.create_publisher(type(message), "/a/cmd_vel", 1)
        wait_until(
            lambda: publisher.publish(message) or len(watcher.saw("contact")) >= len(expected),
            "the contacts",
        )
        wait_until(lambda: odometry[-1].pose.pose.position.x > 0.15, "the odometry")
        wait_until(lambda: abs(odometry[-1].twist.twist.linear.x) < 0.005, "the stop")
        assert truth[-1].pose.position.y > 2.15
        assert [event.detail for event in watcher.saw("contact")] == expected
        assert "real_time_factor" in wait_until(
            lambda: watcher.diagnostics[f"/{engine}_sim"], "the diagnostics"
        )
        assert bool(ticks) == clock
        if clock:
            assert all(nanoseconds(report.header.stamp) % 20_000_000 == 0 for report in odometry[:])
            stamp = nanoseconds(watcher.saw("contact")[0].stamp)
            wait_until(lambda: nanoseconds(ticks[-1].clock) >= stamp, "the clock")
        program.process.terminate()
        assert program.wait() == 0


@pytest.mark.parametrize("engine", POSES)
@pytest.mark.any_load
def test_a_missing_engine_names_its_extra(engine, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.modules[{engine!r}] = None")
    with simulator(engine, {}, PYTHONPATH=":".join([str(tmp_path), *sys.path])) as program:
        assert program.wait() == 2
        assert f"pip install 'robustcoord[{engine}]'" in program.stderr


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"odom": "[/a/odom, b/odom]"}, "odom[2]: expected an absolute topic name"),
        ({"timeouts": "[0.5, -1.0]"}, "timeouts[2]"),
        ({"agents": [1]}, "one entry for each row of poses"),
        ({"arena": [[0, 0], [2, 2.1]]}, "row 2 of poses is outside"),
    ],
)
@pytest.mark.any_load
def test_bad_parameters_are_refused(values, complaint):
    with simulator("mujoco", values) as program:
        assert program.wait() == 2
        assert complaint in program.stderr

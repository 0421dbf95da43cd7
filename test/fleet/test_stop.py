"""A stop is confirmed by every machine, and nothing moves without its supervisor."""

import os
import subprocess
import sys
import termios

import psutil
import pytest
from support.fleet import Fleet, Program, Watcher, messages, private_domain, topics, wait_until
from support.freezing import freeze, terminal
from support.scenarios import ROBUSTCOORD

# isort: split
from std_srvs.srv import Trigger

from robustcoord_ros.nodes.common.local_stop import send_stop
from robustcoord_ros.nodes.common.output import never_blocking

AGENTS = (1, 2, 3)

pytestmark = pytest.mark.any_load


def command(name, domain, timeout=60):
    with Program([*ROBUSTCOORD, name, "--timeout", timeout], domain) as program:
        return program.wait(), program.stdout, program.stderr


def is_driven(watcher, agent):
    return agent in watcher.measurement and any(watcher.measurement[agent].commanded)


def test_a_frozen_plant_is_named_and_a_frozen_supervisor_holds_the_fleet(tmp_path, three):
    with Fleet(three, tmp_path / "out") as fleet, Watcher(fleet.domain, AGENTS) as watcher:
        wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
        plant = fleet.child("plant_sim_2")
        freeze(plant)
        with Program([*ROBUSTCOORD, "stop", "--timeout", 15], fleet.domain) as stop:
            reply = watcher.call(Trigger, "/stop", Trigger.Request())
            assert (stop.wait(), stop.stdout) == (1, "")
            assert "at agent 2 the last input may still be applied" in stop.stderr
        assert not reply.success and reply.message.startswith("agent 2: the last input may")
        assert "; agent 2: the last input may still be applied" in fleet.stderr
        plant.resume()
        assert command("stop", fleet.domain)[:2] == (0, "stopped\n")
        assert command("resume", fleet.domain)[0] == 0
        wait_until(lambda: all(is_driven(watcher, agent) for agent in AGENTS), "the resume")
        send_stop(fleet.domain, "")  # with no DDS at all
        wait_until(lambda: len(watcher.saw("stop")) == 2, "the stop")
        assert command("resume", fleet.domain)[0] == 0
        wait_until(lambda: all(is_driven(watcher, agent) for agent in AGENTS), "the resume")

        supervisor = fleet.child("supervisor")
        freeze(supervisor)
        wait_until(lambda: not any(is_driven(watcher, agent) for agent in AGENTS), "the hold")
        controller = watcher.diagnostics
        wait_until(
            lambda: controller["/agent_1/agent_controller"]["causes"] == "no_supervisor", "a cause"
        )
        assert command("stop", fleet.domain)[:2] == (0, "stopped\n")
        assert command("resume", fleet.domain)[0] == 0
        step = watcher.measurement[1].step
        wait_until(lambda: watcher.measurement[1].step > step + 75, "time to disobey")
        assert not is_driven(watcher, 1)
        supervisor.resume()
        wait_until(lambda: all(is_driven(watcher, agent) for agent in AGENTS), "the release")


def test_a_plant_node_of_the_users_own_confirms_by_its_status():
    domain = private_domain()
    with Watcher(domain, []) as watcher:
        node = watcher.active
        repeater = node.create_publisher(messages.Stop, "/stop_state", topics.latched())
        heard = []

        def repeat(stop):
            if stop not in heard:
                heard.append(stop)
                repeater.publish(stop)

        node.create_subscription(messages.Stop, "/stop_state", repeat, topics.latched())
        sample = messages.Measurement(status=messages.Measurement.READY)
        samples = node.create_publisher(messages.Measurement, "/agent_4/measurement", 1)
        node.create_timer(0.05, lambda: samples.publish(sample))
        with Program([*ROBUSTCOORD, "stop", "--timeout", 60], domain) as stop:
            wait_until(samples.get_subscription_count, "the command to listen")
            assert not stop.stdout
            sample.status = messages.Measurement.STOPPED
            assert (stop.wait(), stop.stdout) == (0, "stopped\n")


def test_a_run_ends_on_time_while_its_terminal_is_stopped(tmp_path, three):
    with terminal() as screen:
        on_screen = "sh", "-c", f'exec "$@" 2>{os.ttyname(screen)}', "sh"
        arguments = "--duration", "4", "--agents-per-process", "3"
        with (
            Fleet(three, tmp_path / "out", *arguments, prefix=on_screen) as fleet,
            Watcher(fleet.domain, AGENTS) as watcher,
        ):
            nodes = [fleet.child(f"{name}_1_to_3") for name in ("plant_sim", "agent_controller")]
            termios.tcflow(screen, termios.TCOOFF)
            wait_until(lambda: watcher.saw("run_ended"), "the end")
            wait_until(lambda: not any(map(psutil.Process.is_running, nodes)), "the nodes to end")
            termios.tcflow(screen, termios.TCOON)
            assert fleet.result()["duration"] >= 3.9


def test_the_machines_hold_at_the_end_though_the_launcher_is_frozen(tmp_path, three):
    arguments = "--duration", "3", "--agents-per-process", "3"
    with (
        Fleet(three, tmp_path / "out", *arguments) as fleet,
        Watcher(fleet.domain, AGENTS) as watcher,
    ):
        fleet.child("plant_sim_1_to_3")
        fleet.child("agent_controller_1_to_3")
        launcher = psutil.Process(fleet.process.pid)
        launcher.suspend()
        wait_until(lambda: watcher.saw("run_ended"), "the end")
        wait_until(lambda: not any(is_driven(watcher, agent) for agent in AGENTS), "the hold")
        assert len(watcher.saw("started")) == 3
        launcher.resume()
        assert fleet.wait() == 0


@pytest.mark.parametrize("kind", ["pipe", "terminal"])
def test_a_node_logs_without_waiting_for_its_reader(kind, tmp_path):
    code = f"""
import rclpy.logging
from {never_blocking.__module__} import never_blocking
with never_blocking():
    for _ in range(1000):
        rclpy.logging.get_logger("node").warning("x" * 200)
"""
    environment = os.environ | {"ROS_LOG_DIR": str(tmp_path)}
    with terminal() as screen:
        termios.tcflow(screen, termios.TCOOFF)
        target = screen if kind == "terminal" else subprocess.PIPE
        with subprocess.Popen([sys.executable, "-c", code], stderr=target, env=environment) as node:
            try:
                assert node.wait(60) == 0
            finally:
                node.kill()
        assert os.get_blocking(screen)

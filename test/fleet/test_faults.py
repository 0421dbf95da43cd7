"""Processes that die, lie or change their minds. Each fleet returns to within 1e-3."""

import contextlib
import math
import signal
import struct

import psutil
import pytest
from support.fleet import ByHand, Fleet, Program, Watcher, messages, wait_until
from support.relay import Relay, through_relay

from robustcoord_ros import api

OPTIMUM = [-0.75, 0.25]


@pytest.mark.any_load
def test_killed_controller_and_certifier_are_restarted(tmp_path, five_at_50_hz):
    with (
        Fleet(five_at_50_hz, tmp_path / "out") as fleet,
        Watcher(fleet.domain, range(1, 6)) as watcher,
    ):
        watcher.converge([-0.5, 0.5], 0.5)
        five_at_50_hz.write_text("edited while the fleet runs")
        fleet.child("gain_certifier").kill()
        fleet.child("agent_controller_3").kill()
        wait_until(lambda: len(watcher.saw("started", 3)) == 2, "the restart")
        watcher.converge([-0.5, 0.5])
        fleet.end()


@pytest.mark.any_load
def test_leave_and_rejoin(tmp_path, five_at_50_hz):
    with (
        Fleet(five_at_50_hz, tmp_path / "out") as fleet,
        Watcher(fleet.domain, range(1, 6)) as watcher,
    ):
        watcher.converge([-0.5, 0.5], 0.5)
        leaver = fleet.child("agent_controller_1")
        command = leaver.cmdline()
        leaver.terminate()
        watcher.converge([-0.375, 0.625], agents=[2, 3, 4, 5])
        assert not any(watcher.measurement[1].applied)
        assert watcher.diagnostics["/supervisor"]["graph_certified"] == "false"
        with Program(command, fleet.domain):
            watcher.converge([-0.5, 0.5])
            assert watcher.saw("graph_certified")
            fleet.end()


@pytest.mark.any_load
def test_bad_messages_a_rival_and_a_new_objective_with_the_certifier_gone(tmp_path, three):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    def set_objective(text):
        request = SetParameters.Request(
            parameters=[Parameter("objective", value=text).to_parameter_msg()]
        )
        return watcher.call(
            SetParameters, "/agent_1/agent_controller/set_parameters", request
        ).results[0]

    with Fleet(three, tmp_path / "out") as fleet, Watcher(fleet.domain, [1, 2, 3]) as watcher:
        watcher.converge(OPTIMUM, 2)
        with Program(fleet.child("agent_controller_2").cmdline(), fleet.domain):
            wait_until(
                lambda: watcher.saw("duplicate_id", 2) and watcher.saw("duplicate_id", 1), "reports"
            )
        fleet.child("gain_certifier").terminate()
        wait_until(lambda: "gain_certifier ended" in fleet.stderr, "the certifier to end")
        fleet.child("agent_controller_3").kill()
        wait_until(lambda: len(watcher.saw("started", 3)) == 2, "a restart with no certifier")

        liar = watcher.node.create_publisher(messages.AgentState, "/agent_2/state", 10)
        lie = watcher.state[2]

        def counted():
            for x in ([math.nan, 0.0], [1.0, 2.0, 3.0]):
                lie.x, lie.step = x, 2**40
                liar.publish(lie)
            return int(watcher.diagnostics["/agent_1/agent_controller"]["messages_rejected"]) > 1

        wait_until(counted, "bad messages to be counted")
        assert "does not cover" in set_objective("{type: quadratic, weight: 30}").reason
        assert (
            "only from a scenario" in set_objective("{type: python, function: 'os:getcwd'}").reason
        )
        assert set_objective("quadratic(weight=1.1, center=[0.5, 1.5])").successful
        watcher.converge([-0.25, 0.75], steps=150)
        assert math.dist(fleet.end()["optimum"], [-0.25, 0.75]) < 1e-9


def test_jitter_duplicates_reordering_and_a_one_way_link(tmp_path, three):
    pairs = [(i, j) for i in (1, 2, 3) for j in (1, 2, 3) if i != j]
    with (
        ByHand(three, tmp_path / "out") as fleet,
        Watcher(fleet.domain, [1, 2, 3]) as watcher,
        Relay(fleet.domain, pairs) as relay,
    ):
        relay.jitter, relay.copies = api.certify(api.load(three)).delay_margin, 2
        fleet.start("gain_certifier")
        for i in (1, 2, 3):
            fleet.start(f"plant_sim_{i}")
            fleet.start(f"agent_controller_{i}", *through_relay(i, {1, 2, 3} - {i}))
        wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
        relay.cut = {(1, 2)}
        wait_until(lambda: watcher.saw("link_down", 1) and watcher.saw("link_down", 2), "both ends")
        watcher.converge(OPTIMUM)
        relay.cut = set()
        wait_until(lambda: watcher.saw("link_up", 1) and watcher.saw("link_up", 2), "the link")
        watcher.converge(OPTIMUM, steps=100)
        assert relay.reordered > 100
        relay.jitter = 0.6
        report = watcher.diagnostics
        wait_until(
            lambda: float(report["/agent_1/agent_controller"]["delay_ms"]) > 100, "the delay"
        )
        assert report["/agent_1/agent_controller"]["delay_certified"] == "false"


def test_a_killed_recorder_leaves_a_readable_bag(tmp_path, three):
    with Fleet(three, tmp_path / "out") as fleet, Watcher(fleet.domain, [1, 2, 3]) as watcher:
        watcher.converge(OPTIMUM, 1, steps=100)
        supervisor = fleet.child("supervisor")
        sent = watcher.measurement[1]
        supervisor.send_signal(signal.SIGKILL)
        assert fleet.wait() == 1
        assert fleet.result()["warnings"]
        assert not psutil.pid_exists(supervisor.pid)
    from mcap.exceptions import McapError
    from mcap.records import Message
    from mcap.stream_reader import StreamReader

    newest = 0
    with (
        next((tmp_path / "out" / "bag").glob("*.mcap")).open("rb") as file,
        contextlib.suppress(McapError, struct.error),
    ):
        for record in StreamReader(file).records:
            if isinstance(record, Message):
                newest = max(newest, record.log_time)
    assert sent.stamp.sec + sent.stamp.nanosec / 1e9 - newest / 1e9 < 1

"""The handshake before an agent moves, and the refusal of a second run."""

import contextlib

import pytest
from support.fleet import Fleet, Watcher, messages, private_domain, read_bag, wait_until
from support.freezing import freeze
from support.hosts import Hosts

from robustcoord_ros import api

OPTIMUM, AGENTS = [-0.75, 0.25], (1, 2, 3)
TOGETHER = "--agents-per-process", "3"

pytestmark = pytest.mark.any_load


def suspend_at_start(fleet, label, following):
    """The launcher waits for each fork to detach, so it must have gone on to the next process."""
    fleet.child(following)
    process = fleet.child(label)
    process.suspend()
    return process


def test_a_late_host_waits_for_its_recorder(tmp_path, three):
    with (
        Fleet(three, tmp_path / "first", "--agents", "1,2", *TOGETHER) as first,
        Watcher(first.domain, AGENTS) as watcher,
    ):
        wait_until(lambda: watcher.saw("started", 1), "the first host")
        with Fleet(three, tmp_path / "late", "--agents", "3", domain=first.domain) as late:
            supervisor = suspend_at_start(late, "supervisor", "agent_controller_3")
            step = wait_until(lambda: watcher.command.get(3), "the controller").step
            wait_until(lambda: watcher.command[3].step > step + 100, "time to disobey")
            assert not watcher.saw("started", 3)
            supervisor.resume()
            wait_until(lambda: watcher.saw("started", 3), "the release")
            watcher.converge(OPTIMUM, 2)
            late.end()
    bag = read_bag(tmp_path / "late" / "bag")
    assert not bag["/agent_3/command"][0].active
    assert list(bag["/agent_3/measurement"][0].x) == list(api.load(three).agents[2].x0)


def test_a_second_run_is_refused_and_never_obeyed(tmp_path, three):
    with (
        Fleet(three, tmp_path / "first", *TOGETHER) as first,
        Watcher(first.domain, AGENTS) as watcher,
    ):
        wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
        for share in ("1-3", "3"):
            with Fleet(three, tmp_path / "no", "--agents", share, domain=first.domain) as second:
                assert second.wait(90) == 2
                assert "another run on this computer" in second.stderr
        assert not (tmp_path / "no").exists()

        # With another folder for the lock, only the supervisors can find each other.
        hidden = {"domain": first.domain, "TMPDIR": str(tmp_path)}
        with Fleet(three, tmp_path / "second", *TOGETHER, **hidden) as second:
            # So that it cannot start, however slow the discovery.
            controller = suspend_at_start(second, "agent_controller_1_to_3", "plant_sim_1_to_3")
            wait_until(lambda: "another run" in second.stderr, "the refusal")
            controller.resume()
            assert second.wait(90) == 1
            assert "another run in this namespace already has agents 1, 2 and 3" in second.stderr
        assert len(watcher.saw("started")) == 3
        assert not watcher.saw("run_ended") and not watcher.saw("stop")

        # A silent controller may be replaced, but not by one of another run.
        own = watcher.command[1].instance
        freeze(first.child("agent_controller_1_to_3"))
        publisher = watcher.node.create_publisher(messages.Command, "/agent_1/command", 1)

        def is_obeyed(instance):
            sample = watcher.measurement[1]
            command = {"instance": instance, "step": sample.step, "active": True, "u": [0.25] * 2}
            publisher.publish(messages.Command(**command))
            return list(sample.commanded) == [0.25] * 2

        wait_until(lambda: is_obeyed(7), "a controller of the user's own")
        wait_until(lambda: not any(watcher.measurement[1].commanded), "the watchdog")
        step = watcher.measurement[1].step
        while watcher.measurement[1].step < step + 100:
            last = watcher.measurement[1].step
            assert not is_obeyed(own ^ 1 << 30)
            wait_until(lambda last=last: watcher.measurement[1].step > last, "a sample", 30, 0.005)
        first.child("agent_controller_1_to_3").resume()
        first.end()
    samples = read_bag(tmp_path / "first" / "bag")["/agent_1/measurement"]
    assert len({sample.instance for sample in samples}) == 1


def test_a_second_run_on_another_host_is_refused(tmp_path, three):
    domain = private_domain()
    with Hosts(2) as hosts, contextlib.ExitStack() as stack:

        def run(index):
            arguments = three, tmp_path / f"host{index}", "--discovery", "subnet", *TOGETHER
            return stack.enter_context(Fleet(*arguments, domain=domain, prefix=hosts.on(index)))

        first = run(0)
        wait_until(lambda: "3/3 agents" in first.stderr, "the first run")
        second = run(1)
        assert second.wait(90) != 0
        assert "another run in this namespace already has agents 1, 2 and 3" in second.stderr

"""The fleet stop and the watchdogs."""

import pytest
from support.fleet import (
    ByHand,
    Fleet,
    Watcher,
    domain_environment,
    messages,
    private_domain,
    wait_until,
)
from support.freezing import freeze
from support.scenarios import cli

OPTIMUM, AGENTS = [-0.75, 0.25], (1, 2, 3)


def held(watcher, agent):
    sample = watcher.measurement.get(agent)
    return sample and sample.status != messages.Measurement.READY and not any(sample.applied)


@pytest.mark.any_load
def test_stop_is_latched_for_later_nodes_and_outlives_its_sender(tmp_path, three):
    from std_srvs.srv import Trigger

    with ByHand(three, tmp_path / "out") as fleet, Watcher(fleet.domain, AGENTS) as watcher:
        running = {label: fleet.start(label) for label in fleet.processes}
        watcher.converge(OPTIMUM, 2)
        assert watcher.call(Trigger, "/stop", Trigger.Request()).success
        wait_until(lambda: all(held(watcher, agent) for agent in AGENTS), "zero inputs")
        before = watcher.command[1].instance
        for label in ("supervisor", "gain_certifier", "agent_controller_1", "plant_sim_1"):
            running[label].process.kill()
        for label in ("gain_certifier", "agent_controller_1", "plant_sim_1"):
            fleet.start(label)
        wait_until(lambda: watcher.command[1].instance != before, "the new controller")
        first = watcher.measurement[1].step
        wait_until(lambda: watcher.measurement[1].step > first + 100, "time to disobey")
        assert len(watcher.saw("started", 1)) == 1
        assert list(watcher.measurement[1].x) == [2, 1]

        environment = domain_environment(fleet.domain)
        assert cli("resume", "--timeout", 30, env=environment).returncode == 0
        reports = watcher.diagnostics
        wait_until(lambda: reports["/agent_2/agent_controller"]["causes"] == "no_supervisor", "it")
        fleet.start("supervisor", "-p", f"bag:={tmp_path / 'second'}")
        watcher.converge(OPTIMUM, 0.05)
        assert cli("stop", "--timeout", 30, env=environment).returncode == 0
        wait_until(lambda: all(held(watcher, agent) for agent in AGENTS), "zero inputs")


@pytest.mark.any_load
def test_stop_with_no_fleet_is_not_reported_as_done():
    environment = domain_environment(private_domain())
    done = cli("stop", "--timeout", 1, env=environment)
    assert done.returncode == 1
    assert "no fleet confirmed" in done.stderr


@pytest.mark.any_load
def test_dead_controller_and_stale_state_give_zero(tmp_path, three):
    with Fleet(three, tmp_path / "out") as fleet, Watcher(fleet.domain, AGENTS) as watcher:
        watcher.converge(OPTIMUM, 2)
        frozen = fleet.child("agent_controller_1"), fleet.child("plant_sim_2")
        for process in frozen:
            freeze(process)
        try:
            wait_until(lambda: held(watcher, 1), "the plant's watchdog")
            wait_until(lambda: not watcher.command[2].active, "the controller's watchdog")
            assert not any(watcher.command[2].u)
        finally:
            for process in frozen:
                process.resume()
        watcher.converge(OPTIMUM, 0.05)


@pytest.mark.any_load
def test_watchdog_fires_when_the_clock_stalls(tmp_path, three):
    with (
        Fleet(three, tmp_path / "out", "--lockstep", "--duration", "9999") as fleet,
        Watcher(fleet.domain, AGENTS) as watcher,
    ):
        wait_until(lambda: 1 in watcher.command and watcher.command[1].step > 20, "some steps")
        clock = fleet.child("supervisor")
        freeze(clock)
        try:
            wait_until(lambda: not any(any(c.u) for c in watcher.command.values()), "zero commands")
            stalled = watcher.command[1].step
            assert not watcher.command[1].active
        finally:
            clock.resume()
        wait_until(lambda: watcher.command[1].step > stalled + 20, "the run to go on")

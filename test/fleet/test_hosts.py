"""One fleet on three hosts, and two fleets on one network."""

import contextlib
import glob
import re
import subprocess
import sys

import numpy as np
import pytest
from support.fleet import Fleet, Program, Watcher, domain_environment, private_domain, wait_until
from support.hosts import Hosts
from support.scenarios import cli

from robustcoord_ros import api

# Runs on one of the hosts, and prints the true error and the step of agent 1 as they change.
OBSERVER = """
import os, sys, time
sys.path.insert(0, sys.argv[1])
from support.fleet import Watcher
with Watcher(int(os.environ["ROS_DOMAIN_ID"]), range(1, 6)) as watcher:
    try:
        while True:
            state = watcher.state.get(1)
            lost = sum(int(d.get("messages_lost", 0)) for d in list(watcher.diagnostics.values()))
            ups = len(watcher.saw("link_up"))
            print(watcher.error([-0.5, 0.5]), state.step if state else 0, lost, ups, flush=True)
            time.sleep(0.1)
    except KeyboardInterrupt:
        print(watcher.state, watcher.saw("guard_stop"), file=sys.stderr)
"""


def test_three_hosts_with_loss_a_partition_and_skewed_clocks(tmp_path, five, request):
    faketime = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    if not faketime:
        pytest.skip("needs libfaketime")
    domain, fleets = private_domain(), []
    with Hosts(3) as hosts, contextlib.ExitStack() as stack:
        for index, (share, skew) in enumerate([("1,2", None), ("3", "+7m"), ("4-5", "-4m")]):
            hosts.lose(index, 30)
            clock = {"LD_PRELOAD": faketime[0], "FAKETIME": skew, "DONT_FAKE_MONOTONIC": "1"}
            # libfaketime leaves pthread_mutex_timedlock on the true clock, so Fast DDS's locks on
            # shared memory time out at once, and a process can go deaf to its own host.
            settings = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", **(clock if skew else {})}
            arguments = five, tmp_path / f"host{index}", "--agents", share, "--discovery", "subnet"
            fleet = Fleet(*arguments, domain=domain, prefix=hosts.on(index), **settings)
            fleets.append(stack.enter_context(fleet))
        command = [*hosts.on(0), sys.executable, "-c", OBSERVER, request.config.rootpath / "test"]
        observer = stack.enter_context(
            Program(command, domain, ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")
        )

        def seen(count=1):
            rows = [line.split() for line in observer.stdout.split("\n")[:-1][-count:]]
            return np.array(rows or [[np.inf, 0, 0, 0]], dtype=float)

        wait_until(lambda: seen(10)[:, 0].max() < 1, "all five agents to be on their way")
        wait_until(lambda: seen()[-1, 2] > 500, "lost messages")
        _, step, _, ups = seen()[-1]
        hosts.isolate(2, True)
        wait_until(lambda: seen()[-1, 1] > step + 1000, "ten seconds of partition")
        assert seen()[-1, 0] > 0.1  # each side is on its way to its own optimum
        hosts.lose(2, 100)
        hosts.isolate(2, False)  # now it is heard but hears nothing, until Fast DDS's 20 s are over
        wait_until(lambda: seen()[-1, 1] > step + 2300, "an outage in one direction")
        hosts.lose(2, 30)
        wait_until(lambda: seen(10)[:, 0].max() < 1e-3, "convergence under 30 % loss")
        assert seen()[-1, 3] > ups
        fleets[0].end()
    assert np.nanmin(api.analyze(tmp_path / "host0" / "bag").error) < 1e-3


@pytest.mark.any_load
def test_by_default_no_packet_leaves_the_host(tmp_path, three):
    def packets():
        listed = subprocess.check_output([*hosts.on(0), "nft", "list", "ruleset"], text=True)
        return int(re.search(r"packets (\d+)", listed)[1])

    with Hosts(1) as hosts:
        rules = "table ip t { chain c { type filter hook output priority 0; oif eth0 counter; }; }"
        subprocess.run([*hosts.on(0), "nft", rules], check=True)
        bare = [*hosts.on(0), "env", "-u", "ROS_AUTOMATIC_DISCOVERY_RANGE"]
        with Fleet(three, tmp_path / "out", "--lockstep", "--duration", "1", prefix=bare) as fleet:
            assert fleet.wait() == 0
        assert packets() == 0

        # The counter does see a fleet that is let out, onto the test's own bridge.
        with Fleet(three, tmp_path / "open", "--discovery", "subnet", prefix=bare):
            wait_until(packets, "a packet of an open fleet")
    expected = api.simulate(api.load(three), duration=1)
    np.testing.assert_allclose(api.analyze(tmp_path / "out").x, expected.x, rtol=0, atol=1e-9)


@pytest.mark.any_load
def test_two_fleets_share_a_network(tmp_path, three):
    domain = private_domain()
    with contextlib.ExitStack() as stack:
        watchers = {}
        for name in "ab":
            arguments = "--namespace", name, "--agents-per-process", "3"
            stack.enter_context(Fleet(three, tmp_path / name, *arguments, domain=domain))
            watchers[name] = stack.enter_context(Watcher(domain, [1, 2, 3], f"/{name}"))
        watchers["a"].converge([-0.75, 0.25], 2)
        stop = cli("stop", "--namespace", "a", "--timeout", 30, env=domain_environment(domain))
        assert stop.returncode == 0
        watchers["b"].converge([-0.75, 0.25])
        assert not any(command.active for command in watchers["a"].command.values())
        assert not watchers["b"].saw("duplicate_id")

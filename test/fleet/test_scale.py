"""Large fleets. They run one at a time, since beside others they take twice the CPU time."""

import contextlib
import time

import numpy as np
import psutil
from support.fleet import Fleet, wait_until
from support.scenarios import shipped, write_scenario

from robustcoord_ros import api

# How fast a large fleet starts depends on the load, and is measured in bench/.
LOCKSTEP = "--lockstep", "--start-timeout", "240"


def test_more_than_32_processes_find_each_other(tmp_path):
    """In lockstep the run ends only if every neighbour hears every message."""
    data = shipped("hundred_agents", graph={"type": "ring"})
    data["agents"]["count"] = 20
    path = write_scenario(tmp_path, data, certified=True)
    arguments = *LOCKSTEP, "--duration", "0.5", "--agents-per-process", "1"
    with Fleet(path, tmp_path / "out", *arguments) as fleet:
        wait_until(lambda: len(fleet.children()) == 42, "42 processes")
        assert fleet.wait() == 0
    expected = api.simulate(api.load(path), duration=0.5)
    assert expected.x.shape == (11, 20, 2)
    np.testing.assert_allclose(api.analyze(fleet.out).x, expected.x, rtol=0, atol=1e-9)


def test_a_hundred_agents_converge_in_lockstep_in_under_2_gb(tmp_path):
    peak = 0
    path = write_scenario(tmp_path, shipped("hundred_agents"), certified=True)
    with Fleet(path, tmp_path / "out", *LOCKSTEP, "--duration", "32") as fleet:
        parent = psutil.Process(fleet.process.pid)
        while fleet.process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [parent, *fleet.children()]))
            time.sleep(0.5)  # between two samples of the memory
        assert fleet.wait() == 0
        result = fleet.result()
    assert result["steady_error"] < 1e-2
    assert 0 < peak < 2e9

"""Agent 1 dies with its adapter and its controller, and is parked from Python."""

import numpy as np
import pytest
from support.fleet import Fleet, Watcher, wait_until
from support.freezing import freeze
from support.rooms import ARENA, BURGER
from support.scenarios import write_scenario
from support.waiting import TIMEOUT

from robustcoord_ros import api
from robustcoord_ros.errors import InputError

QUICK = BURGER | {"max_speed": 0.5, "max_turn_rate": 3}
PLACES = {"alice": [0, 0], "bob": [-0.7, 0], "carol": [0, 0.7]}


@pytest.mark.any_load
def test_the_others_go_on_without_a_dead_agent_1_until_it_starts_again(tmp_path, monkeypatch):
    agents = {
        name: {"goal": at, "robot": QUICK | {"pose": [*at, 0]}} for name, at in PLACES.items()
    }
    path = write_scenario(tmp_path, {"agents": agents, "period": 0.05, "arena": ARENA})
    with (
        Fleet(path, tmp_path / "out", "--agents-per-process", "1") as run,
        Watcher(run.domain, [1, 2, 3]) as watcher,
    ):
        monkeypatch.setenv("ROS_DOMAIN_ID", str(run.domain))
        with api.connect(timeout=TIMEOUT) as fleet:
            wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
            dead = [run.child("robot_adapter_1"), run.child("agent_controller_1")]
            fleet.step(agents={"alice": {"goal": [0.6, 0.7]}})
            for process in dead:  # the launcher would restart one that was killed
                freeze(process)
            with pytest.raises(InputError, match="since agent 2 is at"):
                fleet.park("alice", at=[-0.7, 0.05])
            parking = fleet.park("alice", replace_with="carol")
            assert fleet.wait(TIMEOUT)
            assert watcher.measurement[3].x[:2] == pytest.approx([0.6, 0.7], abs=0.03)
            with pytest.raises(InputError, match="not clear of agent 1"):
                fleet.step(agents={"bob": {"goal": parking.centre}})
            with pytest.raises(InputError, match="only agent 1, which is parked"):
                fleet.step(agents={"alice": {"goal": [0, -0.3]}})
            fleet.step(agents={"bob": {"goal": [0, 0.7]}, "alice": {"goal": [0, -0.3]}})
            assert fleet.wait(TIMEOUT)
            for process in dead:
                process.kill()
            wait_until(lambda: watcher.saw("unpark", 1) and watcher.saw("started", 1)[1:], "alice")
            fleet.step()
            assert fleet.wait(TIMEOUT)
            assert np.allclose(watcher.measurement[1].x[:2], [0, -0.3], atol=0.03)
        result = run.end()
    steps = [(step["done"], step["parked"]) for step in result["steps"]]
    assert steps == [(True, [1]), (True, [1]), (True, [])]
    assert result["min_distance"] > 2 * QUICK["radius"]

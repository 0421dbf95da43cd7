"""What `run` says of boards with faults, of a run that cannot start, and of unlike machines."""

import contextlib

import numpy as np
import psutil
import pytest
from support.boards import FaultyBoard
from support.fleet import Fleet, Watcher, read_bag, wait_until
from support.scenarios import CONSTANT, write_scenario
from support.unlike import UNLIKE

from robustcoord_ros import api
from robustcoord_ros.bag.migration import with_fields
from robustcoord_ros.model.events import Event, Fields, decode

PLANT = {"A": [[0]], "B0": [[2]], "sector": [0.6, 1.0]}
TOGETHER = "--agents-per-process", "3"


@contextlib.contextmanager
def rig(folder, *arguments, names=(1, 2), declared=None, **first):
    """Two position servos whose optimum is 1.5. `first` is what is special about board 1."""
    agents = [
        {
            "objective": {"type": "quadratic", "center": [i]},
            "hardware": {"port": str(folder / f"b{i}")},
        }
        for i in (1, 2)
    ]
    data = {"plant": PLANT, "graph": "path", "period": 0.02, "input_limit": 12, "agents": agents}
    data |= {"actuator": {"type": "unknown", "time_invariant": True}, **(declared or {})}
    common = {"A": PLANT["A"], "B0": PLANT["B0"], "x0": [0], "actuator": CONSTANT}
    scenario = write_scenario(folder, data, certified=True)
    with (
        FaultyBoard(folder / f"b{names[0]}", agent=1, **common | first) as one,
        FaultyBoard(folder / f"b{names[1]}", agent=2, **common) as two,
        Fleet(scenario, folder / "out", *TOGETHER, *arguments) as fleet,
    ):
        yield fleet, one, two


def test_swapped_boards_are_named_and_the_run_ends(tmp_path):
    with rig(tmp_path, "--duration", "10", "--start-timeout", "6", names=(2, 1)) as (fleet, *_):
        assert fleet.wait() == 1
        reason = fleet.result()["reason"]
        assert (
            reason.startswith("nothing started within 6 s") and "is agent 2, not agent 1" in reason
        )
        progress = [line for line in fleet.stderr.splitlines() if line.startswith("  0.0 s")]
        assert "Swap the cables" in progress[-1]


def test_a_board_that_comes_back_under_another_name_is_no_success(tmp_path):
    with rig(tmp_path) as (fleet, one, _), Watcher(fleet.domain, [1, 2]) as watcher:
        watcher.converge([1.5], 1, steps=10)
        one.unplug()
        one.plug(tmp_path / "another_name")
        watcher.converge([2], 0.1, agents=[2], steps=200)
        assert "1/2 agents" in fleet.stderr
        result = fleet.end()
        assert fleet.wait() == 1
    assert result["reason"].startswith("Agent 1 was lost") and "went away" in result["reason"]


def test_an_agent_that_is_told_to_leave_is_not_lost(tmp_path):
    with rig(tmp_path) as (fleet, *_), Watcher(fleet.domain, [1, 2]) as watcher:
        watcher.converge([1.5], 1, steps=10)
        fleet.child("hardware_bridge_1").terminate()
        watcher.converge([2], 0.1, agents=[2], steps=200)
        result = fleet.end()
    assert result["optimum"] == [2]
    assert not {"lost", "guard"} & {b["assumption"] for b in result["broken_assumptions"]}


TEN_BITS = {"step": 10 / 1024, "noise": 5 / 1024}


def test_a_noisy_sensor_passes_once_it_is_declared(tmp_path):
    noisy = {"sensor": TEN_BITS}
    with rig(tmp_path, "--duration", "6", declared=noisy, **noisy) as (fleet, *boards):
        result = fleet.result()
        assert fleet.wait() == 0
        assert np.hypot(*(board.plant.x[0] - 1.5 for board in boards)) < result["epsilon"]
    assert "is inside" in result["reason"] and "allows for the declared sensor" in result["reason"]


def test_an_undeclared_lag_stops_the_run_and_is_named_as_the_model(tmp_path):
    with rig(tmp_path, "--duration", "40", declared={"period": 0.01}, lag=0.25) as (fleet, one, _):
        assert fleet.wait() == 1
        result = fleet.result()
        assert abs(one.plant.x[0]) < 15 and not one.driving
    assert result["duration"] < 39 and "guard of agent" in result["reason"]
    assert "model" in result["reason"] and "saturated" not in result["reason"]
    # A bag without typed_events would give the same: today's sentences still yield their fields.
    bag = read_bag(tmp_path / "out" / "bag")
    typed = {Event(0, m.agent, m.kind, *decode(m.detail)) for m in bag["/typed_events"]}
    migrated = {with_fields(Event(0, m.agent, m.kind, m.detail)) for m in bag["/events"]}
    assert {e for e in typed if e.kind != "stop"} == {e for e in migrated if e.kind != "stop"}
    assert {"guard_stop", "holding"} <= {e.kind for e in typed if e.fields != Fields()}


@pytest.mark.any_load
def test_a_run_whose_recording_fails_on_the_way_is_no_pass(tmp_path, three):
    with (
        Fleet(three, tmp_path / "out", *TOGETHER) as fleet,
        Watcher(fleet.domain, [1, 2, 3]) as watcher,
    ):
        watcher.converge([-0.75, 0.25], 1, steps=100)
        supervisor = fleet.child("supervisor")
        limits = supervisor.rlimit(psutil.RLIMIT_FSIZE)
        supervisor.rlimit(psutil.RLIMIT_FSIZE, (1, limits[1]))  # as on a full disk
        wait_until(lambda: "recording has ended" in fleet.stderr, "the recorder's failure")
        supervisor.rlimit(psutil.RLIMIT_FSIZE, limits)
        result = fleet.end()
        assert fleet.wait() == 1
    assert "The recording was cut short" in result["reason"]


@pytest.mark.any_load
def test_a_host_without_the_certifier_says_so(tmp_path, three):
    arguments = "--agents", "2,3", "--start-timeout", "1", *TOGETHER
    with Fleet(three, tmp_path / "out", *arguments) as fleet:
        assert fleet.wait() == 1
        assert "the certifier, on the host of agent 1" in fleet.result()["reason"]


@pytest.mark.any_load
def test_unlike_machines_in_lockstep_are_judged_by_their_truth(tmp_path):
    path = write_scenario(tmp_path, UNLIKE, certified=True)
    with Fleet(path, tmp_path / "out", "--lockstep", "--duration", "4", *TOGETHER) as fleet:
        result = fleet.result()
    expected, recorded = api.simulate(api.load(path), duration=4), api.analyze(tmp_path / "out")
    np.testing.assert_allclose(recorded.x, expected.x, rtol=0, atol=1e-9)
    assert (result["method"], result["reason"]) == ("tracking", expected.reason)
    bag = read_bag(tmp_path / "out" / "bag")
    assert [len(bag[f"/agent_{i}/truth"]) for i in (1, 2, 3)] == [201] * 3

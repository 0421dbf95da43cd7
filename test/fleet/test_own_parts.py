"""The same classes of the user's run in lockstep and on boards, as they do offline."""

import json
import re
import shutil
import signal

import numpy as np
import pytest
from support.fleet import ByHand, Fleet, Program, read_bag, wait_until
from support.own_parts import EXAMPLES, fleet, named
from support.scenarios import write_scenario

from robustcoord_ros import api


@pytest.mark.any_load
def test_lockstep_equals_the_simulator_and_its_bag_needs_no_code(tmp_path):
    code = shutil.copytree(EXAMPLES, tmp_path / "my code (new)")
    data = fleet(optimiser="extra.py:Extra", tracker={"type": "pid.py:Pid", "kp": 8}, duration=3)
    data["agents"][1]["period"] = 0.04
    path = write_scenario(code, data)
    expected = api.simulate(api.load(path))
    with Fleet(path, tmp_path / "out", "--lockstep", "--agents-per-process", "2") as running:
        result = running.result()
    assert result["unproved_parts"] == expected.to_dict()["unproved_parts"] != []
    for name in ("extra.py", "pid.py"):
        (code / name).write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    analysed = api.analyze(running.out / "bag")
    assert analysed.verdict == result["verdict"] == expected.verdict
    np.testing.assert_allclose(analysed.x[::2], expected.x[::2], rtol=0, atol=1e-9)
    assert not (tmp_path / "imported").exists()


def test_the_example_runs_on_boards(tmp_path):
    options = "--duration", "8", "--agents-per-process", "3"
    with Fleet(EXAMPLES / "own_motors.yaml", tmp_path / "out", *options) as running:
        result = running.result()
    assert (result["verdict"], result["epsilon"]) == ("converged", None), result["reason"]
    bag = read_bag(running.out / "bag")
    for agent in (1, 2, 3):
        assert bag[f"/agent_{agent}/measurement"][-1].x[0] == pytest.approx(2, abs=0.04)
    message = bag["/certificate"][0]
    assert not message.certified and np.isnan(message.epsilon)
    assert json.loads(message.json)["optimiser"]["name"] == "extra.py:Extra"


@pytest.mark.any_load
def test_an_exception_stops_every_machine(tmp_path):
    data = fleet(tracker=named("Proportional", gain=0.5))
    data["agents"][2]["tracker"] = named("FailsLater", how="raises")
    path = write_scenario(tmp_path, data)
    with Fleet(path, tmp_path / "out", "--duration", "60", "--agents-per-process", "2") as running:
        result = running.result()
        assert running.wait() == 1
    assert result["verdict"] == "assumption_broken"
    assert "FailsLater raised ZeroDivisionError" in result["reason"]
    bag = read_bag(running.out / "bag")
    for agent in range(1, 5):
        inputs = [sample.commanded[0] for sample in bag[f"/agent_{agent}/measurement"]]
        assert not any(inputs[-5:])
    assert any(sample.commanded[0] for sample in bag["/agent_3/measurement"])


@pytest.mark.any_load
def test_a_tracker_that_hangs_fails_the_run(tmp_path):
    data = fleet()
    data["agents"][2]["tracker"] = named("Hangs")
    with Fleet(write_scenario(tmp_path, data), tmp_path / "out", "--lockstep") as running:
        wait_until(lambda: "hanging now" in running.stderr, "the tracker to hang")
        running.process.send_signal(signal.SIGINT)
        assert running.wait() == 1
        assert re.search(r"^error: .*agent_controller_3 did not end", running.stderr, re.MULTILINE)


@pytest.mark.any_load
def test_a_parameter_alone_imports_nothing(tmp_path):
    code = shutil.copy(EXAMPLES / "pid.py", tmp_path)
    path = write_scenario(tmp_path, fleet(tracker={"type": "pid.py:Pid", "kp": 1}))
    with ByHand(path, tmp_path / "out") as plan:
        command = list(plan.processes["agent_controller_1"].command)
        at = command.index("--plugins")
        assert command[at + 1] == f"{code}:Pid"
        del command[at : at + 2]
        plan.start("gain_certifier")
        with Program(command, plan.domain) as controller:
            assert controller.wait() == 1
            assert "never taken from a bag or a parameter" in controller.stderr + controller.stdout

"""A user's back end in a real fleet, with every kind of fault. Its true input is the judge."""

import json
import shutil
import signal

import pytest
from support import rig_backend
from support.fleet import ByHand, Fleet, Program, Watcher
from support.scenarios import ROBUSTCOORD, cli, write_scenario
from support.waiting import wait_until

BRIDGE = "/agent_1/backend_bridge"


class Rig:
    """Agent 1 of a fleet whose optimum is `goal`."""

    def __init__(self, folder, goal, name="rig.py:Rig"):
        self.folder = folder
        shutil.copy(rig_backend.__file__, folder / "rig.py")
        (folder / "inputs").touch()
        self.fault("")
        data = {
            "method": "tracking",
            "plant": {"A": [[0]], "B0": [[1]], "sector": [0.8, 1.1]},
            "actuator": {"type": "unknown"},
            "sensor": {"noise": 0.002},
            "input_limit": 1,
            "graph": "path",
            "period": 0.04,
            "design": {"delay": 0.1},
            "agents": [
                {
                    "objective": {"type": "quadratic", "center": goal - 1},
                    "backend": {"type": name, "folder": str(folder)},
                },
                {"objective": {"type": "quadratic", "center": goal + 1}},
            ],
        }
        self.scenario = write_scenario(folder, data, certified=True)

    def fault(self, text):
        (self.folder / "draft").write_text(text)
        (self.folder / "draft").replace(self.folder / "fault")

    def position(self):
        return rig_backend.true_state(self.folder)[0]

    def driven(self):
        return rig_backend.true_state(self.folder)[1] != 0


def test_it_converges_and_its_bag_needs_no_code(tmp_path):
    rig = Rig(tmp_path, 1.0)
    with Fleet(rig.scenario, tmp_path / "out", "--duration", "7") as fleet:
        result = fleet.result()
        assert fleet.process.returncode == 0, result
    assert rig.position() == pytest.approx(1.0, abs=0.02)
    assert not rig.driven() and (tmp_path / "closed").exists()
    (tmp_path / "rig.py").unlink()
    again = cli("analyze", tmp_path / "out" / "bag", "--json", "--out", tmp_path / "again")
    assert again.returncode == 0
    assert json.loads(again.stdout)["verdict"] == result["verdict"]


def test_no_fault_leaves_an_input_on_unreported(tmp_path):
    rig = Rig(tmp_path, 200.0)  # so far away that it is driven throughout
    with Fleet(rig.scenario, tmp_path / "out") as fleet, Watcher(fleet.domain, (1,)) as watcher:

        def reported(words):
            wait_until(lambda: words in watcher.diagnostics[BRIDGE].get("message", ""), words)

        def announced(words):
            wait_until(lambda: any(words in e.detail for e in watcher.saw("hardware_fault")), words)

        for fault, words in (
            ("read nan", "rig.py:Rig.read() returned a number that is not finite"),
            ("read size", "returned a reading of size 2, and the sensor has size 1"),
            ("read none", "returned NoneType, and not numbers"),
            ("read raise", "read() raised OSError: the cable is loose (rig.py, line"),
            ("read sleep", "read() did not return within 0.25 s"),
            ("read lock", "hung, and its process was killed"),
            ("read crash", "ended with status 9"),
        ):
            wait_until(rig.driven, "the rig to be driven")
            rig.fault(fault)
            wait_until(lambda: not rig.driven(), f"zero after `{fault}`")
            announced(words)
            rig.fault("")

        # The back end's process outlives a node that is killed, and writes zero.
        wait_until(rig.driven, "the rig to be driven")
        launcher = fleet.child("backend_bridge_1").parent()
        launcher.suspend()
        fleet.child("backend_bridge_1").kill()
        wait_until(lambda: not rig.driven(), "zero after the node's death")
        launcher.resume()

        # If no zero can be written, nothing claims that the machine has stopped.
        rig.fault("write jam")
        announced("write() raised")
        with Program([*ROBUSTCOORD, "stop"], fleet.domain) as stop:
            assert stop.wait() == 1
            assert "agent 1" in stop.stderr and not stop.stdout
        reported("the last input may still be applied")
        assert "the input is zero" not in watcher.diagnostics[BRIDGE]["message"]
        wait_until(lambda: "stop; agent 1: the last input may" in fleet.stderr, "the progress line")
        fleet.process.send_signal(signal.SIGINT)
        assert fleet.wait() == 1
        assert rig.driven()
        assert "cut short: agent 1: the last input may still be applied" in fleet.stderr


@pytest.mark.any_load
def test_a_node_imports_only_a_sound_class_that_its_command_line_names(tmp_path):
    rig = Rig(tmp_path, 1.0, "rig.py:true_state")
    with ByHand(rig.scenario, tmp_path / "out") as fleet:
        node = fleet.start("backend_bridge_1")
        assert node.wait() == 2
        assert "must be a subclass of robustcoord_ros.api.Backend" in node.stderr

        (tmp_path / "rig.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
        command = fleet.processes["backend_bridge_1"].command
        at = command.index("--plugins")
        node = fleet.enter_context(Program(command[:at] + command[at + 2 :], fleet.domain))
        assert node.wait() == 2
        assert "never taken from a bag or a parameter" in node.stderr
        assert not (tmp_path / "imported").exists()

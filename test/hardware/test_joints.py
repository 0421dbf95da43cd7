"""Joints behind a stand-in for ros2_control, which has no timeout. Its true state is the judge."""

import contextlib
import json
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.domains import private_domain
from support.fleet import ByHand, Fleet, Program, Watcher
from support.freezing import freeze
from support.ros2_control import GAIN
from support.scenarios import ROBUSTCOORD, write_scenario
from support.waiting import wait_until

from robustcoord_ros import share
from robustcoord_ros.identification.from_bag import Selection, read_bag

SIDES = ("left", "right")
LEFT = "/agent_1/joint_adapter"


class Arms(Program):
    def __init__(self, folder, domain=None, left=(), **settings):
        controllers = {
            f"{side}_controller": {"joints": [f"{side}_shoulder", f"{side}_elbow"]}
            for side in SIDES
        }
        controllers["left_controller"].update(left)
        self._fixed = {"controllers": controllers, **settings}
        self._path = folder / "arms.json"
        self.set()
        script = Path(__file__).parents[1] / "support" / "ros2_control.py"
        super().__init__([sys.executable, script, self._path], domain or private_domain())

    def set(self, **settings):
        draft = self._path.with_suffix(".new")
        draft.write_text(json.dumps(self._fixed | settings))
        draft.replace(self._path)

    def now(self):
        """The state at a moment after this call."""
        count = self.stdout.count("\n")
        wait_until(lambda: self.stdout.count("\n") > count + 1, "the arms")
        return json.loads(self.stdout.split("\n")[-2])

    def driven(self, side="left"):
        return any(self.now()["commands"][f"{side}_controller"])

    def error(self):
        positions = self.now()["positions"]
        arms = [[positions[f"{side}_shoulder"], positions[f"{side}_elbow"]] for side in SIDES]
        return abs(np.array(arms) - [0.5, -0.25]).max()


@pytest.fixture
def scenario(tmp_path):
    """The shipped one, with room for a busy computer's delays."""
    data = yaml.safe_load((share.CONFIG / "joints.yaml").read_text())
    return write_scenario(tmp_path, data | {"design": {"delay": 0.1}}, certified=True)


@contextlib.contextmanager
def moving(folder, scenario):
    with (
        Arms(folder) as arms,
        Fleet(scenario, folder / "out", domain=arms.domain) as fleet,
        Watcher(arms.domain, (1, 2)) as watcher,
    ):
        wait_until(lambda: all(map(arms.driven, SIDES)), "both arms to move")
        yield arms, fleet, watcher


def latch(name, domain):
    with Program([*ROBUSTCOORD, name], domain) as command:
        return command.wait(), command.stdout + command.stderr


def freeze_while_driven(node, arms, side):
    """False if the node happened to be holding, as it does after any stall. It then runs on."""
    wait_until(lambda: arms.driven(side), "the arm to move")
    freeze(node)
    if not (driven := arms.driven(side)):
        node.resume()
    return driven


def test_the_arms_agree_and_the_run_ends_with_zero(tmp_path, scenario):
    with (
        Arms(tmp_path) as arms,
        Fleet(scenario, tmp_path / "out", "--duration", "8", domain=arms.domain) as fleet,
    ):
        result = fleet.result()
        assert not any(map(arms.driven, SIDES))
        assert arms.error() < 0.02
        assert fleet.process.returncode == 0, result
    record = read_bag(tmp_path / "out", Selection(joint="right_shoulder"))
    travel = np.sum(record.u[:-1] * np.diff(record.time))
    assert (record.y[-1] - record.y[0]) / travel == pytest.approx(GAIN, rel=0.1)


def test_every_fault_and_every_stop_sends_zero(tmp_path, scenario):
    with moving(tmp_path, scenario) as (arms, fleet, watcher):
        for fault, words in (
            ({"nan": "left_elbow"}, "position of left_elbow on /joint_states is not a finite"),
            ({"omit": "left_shoulder"}, "no position of left_shoulder on /joint_states"),
            ({"silent": True}, "no joint states on /joint_states"),
            ({"cut": "left"}, "no position of left_shoulder on /joint_states"),
        ):
            arms.set(**fault)
            wait_until(lambda w=words: w in watcher.diagnostics[LEFT].get("message", ""), words)
            assert not arms.driven()
            if "cut" in fault:  # the other arm's states do not show that this zero has arrived
                status, said = latch("stop", arms.domain)
                assert status == 1 and "agent 1" in said and "stopped\n" not in said
            arms.set()
            if "cut" in fault:
                assert latch("resume", arms.domain)[0] == 0
            wait_until(arms.driven, "the arm to go on")

        assert latch("stop", arms.domain) == (0, "stopped\n")
        assert not any(map(arms.driven, SIDES))

        # A node that is killed leaves its command on, until its successor sends zero.
        assert latch("resume", arms.domain)[0] == 0
        wait_until(arms.driven, "the arm to go on")
        controller = fleet.child("agent_controller_1")
        fleet.child("joint_adapter_1").kill()
        freeze(controller)
        wait_until(lambda: not arms.driven(), "the zero of the restarted node")
        controller.resume()
        wait_until(lambda: arms.driven() or watcher.saw("reading_jumped"), "the new node's verdict")
        assert latch("resume", arms.domain)[0] == 0
        wait_until(arms.driven, "the arm to go on")

        freeze(controller)
        wait_until(lambda: not arms.driven(), "the watchdog")
        controller.resume()
        wait_until(lambda: all(map(arms.driven, SIDES)), "the arms to go on")

        # One node is asked to end, and the other is killed too late for a restart.
        left, right = (fleet.child(f"joint_adapter_{agent}") for agent in (1, 2))
        wait_until(lambda: freeze_while_driven(right, arms, "right"), "a frozen command")
        left.terminate()
        wait_until(lambda: not left.is_running(), "the node's end")
        assert not arms.driven()
        fleet.process.send_signal(signal.SIGINT)
        wait_until(
            lambda: not controller.is_running() or controller.status() == "zombie", "the end"
        )
        right.kill()
        assert fleet.wait() == 1
        assert arms.driven("right")
        assert "agent 2: the last input may still be applied" in fleet.stderr


def test_a_zero_that_is_ignored_is_no_stop(tmp_path, scenario):
    """The arm's goal is far, so it is fast when its controller becomes inactive."""
    data = yaml.safe_load(scenario.read_text()) | {"guards": False}
    unguarded = write_scenario(tmp_path, data, "unguarded")
    with (
        Arms(tmp_path, start={"left_shoulder": -2.0}, inactive_once_fast="left_controller") as arms,
        Fleet(unguarded, tmp_path / "out", domain=arms.domain) as fleet,
    ):
        wait_until(lambda: not arms.now()["active"]["left_controller"], "an inactive controller")
        status, said = latch("stop", arms.domain)
        assert arms.driven("left") and not arms.driven("right")
        assert status == 1 and "at agent 1 the last input may still be applied" in said
        fleet.process.send_signal(signal.SIGINT)
        assert fleet.wait() == 1
        assert "agent 1: the last input may still be applied" in fleet.stderr


def test_an_exception_in_the_node_sends_zero(tmp_path, scenario):
    """The node's own process, in which a sample fails when the test asks for it."""
    code = """
import signal, sys
from robustcoord_ros.bringup import executables
from robustcoord_ros.nodes.plant.joint_positions import JointPositions
signal.signal(signal.SIGUSR1, lambda *_: setattr(JointPositions, "values", None))
sys.excepthook = lambda *_: None
executables.main("joint_adapter")
"""
    with ByHand(scenario, tmp_path / "out") as fleet:
        arms = fleet.enter_context(Arms(tmp_path, fleet.domain, left={"interface": None}))
        command = [sys.executable, "-c", code, *fleet.processes["joint_adapter_1"].arguments]
        node = fleet.enter_context(Program(command, fleet.domain))
        for label in ("gain_certifier", "agent_controller_1", "agent_controller_2"):
            fleet.start(label)
        fleet.start("joint_adapter_2")
        wait_until(arms.driven, "the arm to move")
        assert "nothing has checked the order of joint.names" in node.stderr
        node.process.send_signal(signal.SIGUSR1)
        assert node.wait() == 70
        assert not arms.driven()


@pytest.mark.any_load
@pytest.mark.parametrize(
    ("left", "words"),
    [
        ({"interface": "position"}, "/left_controller is a position controller"),
        ({"joints": ["left_elbow", "left_shoulder"]}, "give the same joints in the same order"),
    ],
)
def test_a_wrong_controller_is_refused_before_it_gets_even_a_zero(tmp_path, scenario, left, words):
    with ByHand(scenario, tmp_path / "out") as fleet:
        arms = fleet.enter_context(Arms(tmp_path, fleet.domain, left=left))
        arms.now()
        node = fleet.start("joint_adapter_1")
        assert node.wait() == 2
        assert words in node.stderr
        assert arms.now()["received"]["left_controller"] == 0


@pytest.mark.any_load
def test_a_recorder_does_not_stand_in_for_a_controller_that_is_yet_to_come(tmp_path, scenario):
    with ByHand(scenario, tmp_path / "out") as fleet, Watcher(fleet.domain, ()) as watcher:
        arms = Arms(tmp_path, fleet.domain, left={"interface": None}, manager=True)
        fleet.enter_context(arms).now()
        fleet.start("joint_adapter_1")
        words = "has a subscriber, but no controller"
        wait_until(lambda: words in watcher.diagnostics[LEFT].get("message", ""), words)
        assert arms.now()["received"]["left_controller"] == 0


def test_a_start_outside_the_range_moves_nothing(tmp_path, scenario):
    with (
        Arms(tmp_path, start={"left_elbow": 3.0}) as arms,
        Fleet(scenario, tmp_path / "out", "--duration", "5", domain=arms.domain) as fleet,
    ):
        assert fleet.wait() == 1
        assert "a guard stopped the fleet: agent 1" in fleet.stdout + fleet.stderr
        assert arms.now()["positions"]["left_elbow"] == 3.0

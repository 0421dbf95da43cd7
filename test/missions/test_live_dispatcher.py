"""What the supervisor makes of goals, of agent 1's reports, and of their absence."""

import json
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.scenarios import inline_cli
from support.stepping import OFFSETS, carts

from robustcoord_ros.bringup.node_parameters import agent_nodes
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.events import Event, Fields
from robustcoord_ros.nodes.common.step_messages import Offer, StepState, from_json, to_json
from robustcoord_ros.nodes.supervisor.steps.dispatcher import (
    LOST_TIMEOUT,
    READY_TIMEOUT,
    Conditions,
    Dispatcher,
)
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.sent_step import read_sent_step, step_text


class AtOnce(Executor):
    def submit(self, work, /, *arguments):
        future = Future()
        try:
            future.set_result(work(*arguments))
        except InputError as error:
            future.set_exception(error)
        return future


class Desk:
    """A dispatcher, with the test in the place of agent 1."""

    def __init__(self, lockstep=False, state=None, **changes):
        scenario = scenario_from_dict(carts(**changes))
        self.offers = {}
        self.recorded = []
        self.dispatcher = Dispatcher(
            scenario,
            lockstep,
            lambda: OFFSETS,
            AtOnce(),
            self.offers.__setitem__,
            self.recorded.append,
        )
        self.conditions = Conditions(certificate=certified(carts())[1])
        self.state = state or StepState()
        self.review()
        self.report()

    def review(self, **changes):
        self.conditions = self.conditions._replace(**changes)
        self.dispatcher.review(self.conditions)

    def report(self, **changes):
        self.state = replace(self.state, version=self.state.version + 1, **changes)
        self.dispatcher.on_state(self.state)

    def send(self, text):
        request = self.dispatcher.submit(text, self.conditions.now)
        self.review()
        return request

    def begin(self, text):
        request = self.send(text)
        self.report(status="running", step=request.number, decided=request.number)
        return request


def test_each_agent_is_offered_only_its_own_share():
    desk = Desk()
    request = desk.send("{agents: {bob: {objective: {type: quadratic, center: [0.125, 0]}}}}")
    assert request.outcome.state == "offered"
    assert [i for i in (1, 2, 3) if "0.125" in desk.offers[i].entry] == [2]
    assert {offer.step for offer in desk.offers.values()} == {request.number}
    assert json.loads(desk.recorded[0])["step"] == request.number


def test_only_agent_1_ends_a_step_and_its_offer_is_then_taken_back():
    desk = Desk()
    request = desk.begin("{go_to: [0, 0]}")
    assert (request.outcome.state, request.outcome.error) == ("running", pytest.approx(0))
    assert desk.offers[1] == Offer()
    desk.report(status="done", began=1.0, ended=3.5)
    assert request.outcome and request.outcome.seconds == 2.5


def test_a_step_is_checked_against_the_steps_before_it():
    desk = Desk(mission=[{"shape": {"alice": [48, 0]}}])
    desk.report(status="running", step=1)
    assert "outside its `range`" in desk.send("{go_to: [3, 0]}").outcome.reason
    first = desk.begin("{shape: {alice: [1, 0]}}")
    assert desk.begin("{go_to: [3, 0]}").outcome.state == "running"
    assert first.outcome.state == "replaced"


def test_a_step_is_checked_against_a_problem_that_was_changed_from_outside():
    desk = Desk()
    box = json.dumps({"type": "box", "low": [-1, -1], "high": [1, 1]})
    desk.dispatcher.on_event(Event(0, 2, "constraint_changed", box))
    assert "constraint of agent 2" in desk.send("{go_to: [2, 0]}").outcome.reason
    desk.dispatcher.on_event(Event(0, 2, "started"))
    assert desk.send("{go_to: [2, 0]}").outcome.state == "offered"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[1, 2]", "expected the keys of one step"),
        ("{go_to: [1, 2", "not YAML"),
        ("{go_to: [1, 2, 3]}", "step: go_to: expected 2 numbers"),
        ("{go_to: points.csv}", "go_to"),
        ("{go_to: {file: points.csv}}", "files are read only"),
        ("{agents: {bob: {objective: {type: python, function: 'cost.py:f'}}}}", "objective"),
    ],
)
def test_a_bad_goal_is_refused_and_reaches_no_agent(text, reason, tmp_path, monkeypatch):
    desk = Desk()
    (tmp_path / "points.csv").write_text("1,2\n")
    (tmp_path / "cost.py").write_text("open('imported', 'w')\n")
    monkeypatch.chdir(tmp_path)
    outcome = desk.send(text).outcome
    assert outcome.state == "refused" and reason in outcome.reason
    assert not (desk.offers or desk.recorded or (tmp_path / "imported").exists())


def test_a_fleet_that_can_take_no_step_says_why():
    assert "lockstep" in Desk(lockstep=True).send("{}").outcome.reason
    restarted = Desk(state=StepState(status="done", step=10**12, decided=10**12))
    assert "this supervisor did not send" in restarted.send("{}").outcome.reason
    assert restarted.send("").outcome.done
    desk = Desk()
    desk.review(absent=[1, 2, 3])
    request = desk.send("{}")
    desk.review(now=READY_TIMEOUT)
    assert request.outcome.reason == "the fleet has not started"
    desk.review(absent=[], certificate=certified()[1])
    assert "set `method: tracking`" in desk.send("{}").outcome.reason


def test_a_stop_withdraws_an_offer_but_not_a_step_that_has_begun():
    desk = Desk()
    running = desk.begin("{go_to: [1, 0]}")
    offered = desk.send("{go_to: [2, 0]}")
    desk.review(stop="asked")
    assert desk.offers[1] == Offer(withdraw=offered.number)
    desk.review(now=10 * LOST_TIMEOUT, absent=[1, 2, 3])
    assert (running.outcome.state, offered.outcome.state) == ("stopped", "stopped")
    desk.review(stop=None, absent=[])
    desk.report(decided=offered.number)
    assert (running.outcome.state, offered.outcome.state) == ("running", "refused")
    assert "stopped before it began" in offered.outcome.reason


def test_a_step_that_began_before_its_withdrawal_is_not_called_refused():
    desk = Desk()
    request = desk.send("{go_to: [2, 0]}")
    request.cancelled = True
    desk.review()
    desk.report(status="running", step=request.number, decided=request.number)
    assert (request.outcome.state, desk.offers[1]) == ("running", Offer(cancel=request.number))
    desk.report(status="cancelled")
    assert request.outcome.state == "cancelled"


def test_without_agent_1_the_outcome_is_unknown_and_the_offer_stays_withdrawn():
    desk = Desk()
    request = desk.send("{go_to: [2, 0]}")
    desk.review(now=LOST_TIMEOUT + 1, absent=[1])
    assert request.outcome.state == "unknown"
    assert desk.offers[1] == Offer(withdraw=request.number)


def test_a_controllers_own_refusal_is_the_reason():
    desk = Desk()
    request = desk.send("{}")
    desk.dispatcher.on_event(
        Event(0, 3, "change_refused", "too steep", Fields(step=request.number))
    )
    desk.review()
    assert desk.offers[1].withdraw == request.number
    desk.report(decided=request.number)
    assert (request.outcome.state, request.outcome.reason) == ("refused", "too steep")


def test_steps_that_come_together_are_offered_in_turn():
    desk = Desk()
    first, second = desk.send("{go_to: [1, 0]}"), desk.send("{go_to: [2, 0]}")
    assert (first.outcome.state, second.outcome.state) == ("offered", "checking")
    desk.report(status="running", step=first.number, decided=first.number)
    assert second.number > first.number


def test_a_wait_lasts_for_the_whole_mission_and_a_cancel_follows_it_from_step_to_step():
    desk = Desk(mission=[{"hold": 1}] * 3)
    desk.report(status="running", step=1)
    wait = desk.send("")
    desk.report(status="done")
    assert wait.outcome.state == "running"
    cancel = desk.send("cancel")
    desk.report(status="running", step=2)
    assert desk.offers[1] == Offer(cancel=2)
    desk.report(status="cancelled")
    assert (wait.outcome.state, cancel.outcome.state) == ("cancelled", "cancelled")


def test_the_sender_reads_files_and_takes_numpy_values_and_units(tmp_path):
    (tmp_path / "way.csv").write_text("t,x,y\n0,0,0\n2,1,0.5\n")
    keys = {"go_to": np.float32([1, 2]), "hold_ms": np.int64(500), "within": "3 cm"}
    text = step_text(keys | {"agents": {np.int64(2): {"offset": "way.csv"}}}, tmp_path)
    step = read_sent_step(text, scenario_from_dict(carts()))
    assert (step.go_to.tolist(), step.hold, step.within) == ([1, 2], 0.5, pytest.approx(0.03))
    assert step.agents[2].curves["offset"].at(2.0).tolist() == [1, 0.5]


def test_a_malformed_message_is_dropped():
    assert from_json(Offer, to_json(Offer(3, "{}"))) == Offer(3, "{}")
    assert not any(from_json(Offer, text) for text in ("", "[]", '{"step": "3"}'))


def test_a_topic_is_not_followed_in_lockstep(tmp_path):
    scenario = scenario_from_dict(carts(mission=[{"follow": {"topic": "/leader"}}]))
    with pytest.raises(InputError, match="cannot be followed in lockstep"):
        agent_nodes(scenario, 1, True, tmp_path)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ((), "give either a step"),
        (("--wait", "--go-to", "1,2"), "give either a step"),
        (("stesp.yaml",), "no such file"),
        (("[]",), "expected a step"),
        (("{go_to: [1, 2",), "not YAML"),
    ],
)
def test_the_command_refuses_bad_input_before_it_connects(words, reason):
    done = inline_cli("step", *words)
    assert done.returncode == 2 and reason in done.stderr


@pytest.mark.parametrize("status", ["running", "cancelled"])
def test_a_hold_does_not_rush_the_fleet_to_a_goal_that_it_is_short_of(status):
    desk = Desk()
    desk.begin("{go_to: [3, 0], speed: 0.1}")
    desk.report(status=status)
    outcome = desk.send("{hold: 2}").outcome
    assert outcome.state == "refused" and "as fast as it can" in outcome.reason
    desk.begin("{hold: 2, speed: 0.1}")
    desk.report(status="done")
    assert desk.send("{hold: 2}").outcome.state == "offered"

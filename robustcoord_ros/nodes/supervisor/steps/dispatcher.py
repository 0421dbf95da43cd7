"""Checks the steps that clients send, offers them one at a time, and says how each one fares."""

from __future__ import annotations

import json
import math
import time
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

from robustcoord_ros.errors import InputError, some
from robustcoord_ros.methods import Certificate, takes_missions
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.mission.checks import step_refusal
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.routing import routed_step
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.parked import Parked, Roll
from robustcoord_ros.nodes.common.step_messages import CANCEL, WAIT, Offer, Outcome, StepState
from robustcoord_ros.nodes.supervisor.steps.progress import Progress
from robustcoord_ros.reading.scenario.sent_step import read_sent_step
from robustcoord_ros.robots import park_checks

READY_TIMEOUT = 3.0  # seconds for which a new step waits for every agent to be running
LOST_TIMEOUT = 30.0  # seconds without an agent after which a client is no longer kept waiting
_HOLDING = "the agents hold where they are"


class Conditions(NamedTuple):
    """`stop` is the reason of a stop in force. The `absent` agents neither run nor are parked."""

    now: float = 0.0
    certificate: Certificate | None = None
    stop: str | None = None
    absent: Sequence[int] = ()
    ended: bool = False


class _Checked(NamedTuple):
    step: Step
    entry: str
    shares: list[str]


@dataclass(eq=False)
class Request:
    """One goal of the action. Its server sets `cancelled`, and reports `outcome`."""

    text: str
    since: float
    outcome: Outcome
    cancelled: bool = False
    number: int = 0  # once it is offered
    check: tuple[Leg, Future[_Checked]] | None = None  # with the leg that it starts from


@dataclass(eq=False)
class _Undecided:
    request: Request
    leg: Leg
    step: Step
    share: str  # the root's
    roll: Roll
    since: float
    withdrawn: str = ""  # why


class Dispatcher:
    """Call `review` often. `send` publishes an agent's offer, and `record` a whole step.

    Only the root's word ends a step that has been offered. Without it, the outcome is `unknown`.
    `recorded` has the steps that other supervisors have sent. Unless it is `serving`, it only
    follows the fleet, so that it can take over.
    """

    def __init__(
        self,
        scenario: Scenario,
        lockstep: bool,
        outputs: Callable[[], Array],
        worker: Executor,
        send: Callable[[int, Offer], None],
        record: Callable[[str], None],
        recorded: Mapping[int, Step] | None = None,
    ) -> None:
        self.serving = True
        self._recorded = {} if recorded is None else recorded
        self._roll = Roll()
        self._parked: Mapping[int, Parked] = {}
        self._told_parked = Roll(), 0, 0  # with the count and the number of the step then
        self._split: str | None = None  # why the agents that are left can agree on nothing
        self._histories: dict[int, str] = {}
        self._scenario = scenario
        self._lockstep = lockstep
        self._outputs = outputs
        self._worker = worker
        self._send = send
        self._record = record
        self._progress = Progress(scenario, outputs, worker)
        self._conditions = Conditions()
        self._requests: list[Request] = []
        self._undecided: _Undecided | None = None
        self._last_number = 0
        self._cancel = -1
        self._told_root: Offer | None = Offer()
        self._whole_at = math.inf  # when no agent was last absent

    def submit(self, text: str, now: float) -> Request:
        request = Request(text.strip(), now, Outcome("checking"))
        self._requests.append(request)
        return request

    @property
    def leg(self) -> Leg | None:
        """The one in force, if that is known."""
        return self._progress.leg

    def park(
        self, roll: Roll, parked: Mapping[int, Parked], exchanges: Iterable[tuple[int, int]] = ()
    ) -> None:
        """On each change. Each of the new `exchanges` is an agent and its heir."""
        if roll.root != self._roll.root:
            self._told_root = None
        self._roll = roll
        self._parked = parked
        self._split = park_checks.split_refusal(self._scenario, parked)
        self._progress.park(roll.parked, exchanges)

    def on_state(self, state: StepState) -> None:
        offer = self._undecided
        own = {offer.request.number: offer.step} if offer else {}
        self._progress.take(state, ChainMap(own, cast(Any, self._recorded)))
        current = state is self._progress.state
        if offer and current and state.decided >= (request := offer.request).number:
            self._undecided = None
            if state.step != request.number and not request.outcome.ended:
                reason = offer.withdrawn or state.refusal or "not every agent accepted it"
                ending = "cancelled" if request.cancelled else "refused"
                request.outcome = Outcome(ending, reason, request.number)
        self.review(self._conditions)

    def on_event(self, event: Event) -> None:
        self._progress.on_event(event)
        offer = self._undecided
        if offer and event.kind == "change_refused" and event.fields.step == offer.request.number:
            offer.withdrawn = offer.withdrawn or event.detail

    def review(self, conditions: Conditions) -> None:
        self._conditions = conditions
        if conditions.stop is not None or not conditions.absent or not self._requests:
            self._whole_at = conditions.now
        if offer := self._undecided:
            offer.withdrawn = offer.withdrawn or self._reason_to_withdraw(offer)
        for request in self._requests:
            if not request.outcome.ended:
                request.outcome = self._in_conditions(self._advance(request))
        self._requests = [request for request in self._requests if not request.outcome.ended]
        if self.serving:
            self._tell_root()
            self._tell_parked()

    def _reason_to_withdraw(self, offer: _Undecided) -> str:
        conditions = self._conditions
        if conditions.stop is not None:
            return f"the fleet was stopped before it began: {conditions.stop}"
        if offer.request.cancelled or offer.request.outcome.ended:
            return "it was withdrawn before it began"
        if conditions.absent and conditions.now - offer.since > READY_TIMEOUT:
            return self._absence()
        if offer.roll != self._roll:
            return "a robot was parked or came back before it began; send it again"
        if offer.leg is not self._progress.leg:
            return "the fleet's task changed after the step was checked; send it again"
        return ""

    def _tell_root(self) -> None:
        told = Offer(cancel=self._cancel)
        if (offer := self._undecided) and offer.withdrawn:
            told = replace(told, withdraw=offer.request.number)
        elif offer:
            told = replace(told, step=offer.request.number, entry=offer.share, term=offer.roll.term)
        if told != self._told_root:
            self._told_root = told
            self._tell(self._roll.root, told)

    def _tell_parked(self) -> None:
        """A robot that comes back must make up for the steps that it has missed."""
        state = self._progress.state
        if state and (news := (self._roll, state.steps, state.step)) != self._told_parked:
            self._told_parked = news
            for agent in self._roll.parked:
                self._histories[agent] = self._progress.history_for(agent)
                self._tell(agent, Offer())

    def _tell(self, agent: int, offer: Offer) -> None:
        """Only the newest offer is kept, so each repeats the history until the agent has it."""
        state = self._progress.state
        if agent not in self._roll.parked and state and state.term == self._roll.term:
            self._histories.pop(agent, None)
        self._send(agent, replace(offer, history=self._histories.get(agent, "")))

    def _in_conditions(self, outcome: Outcome) -> Outcome:
        """What keeps a step from going on."""
        conditions = self._conditions
        if outcome.ended:
            return outcome
        if conditions.ended:
            return replace(outcome, state="unknown", reason="the run has ended")
        if not self.serving:
            reason = "the steps are now served by another host; wait for the fleet again"
            return replace(outcome, state="unknown", reason=reason)
        if conditions.stop is not None:
            return replace(outcome, state="stopped", reason=conditions.stop)
        if conditions.absent and conditions.now - self._whole_at > LOST_TIMEOUT:
            reason = f"for {LOST_TIMEOUT:g} s, {self._absence()}"
            return replace(outcome, state="unknown", reason=reason)
        return replace(outcome, reason=self._absence()) if conditions.absent else outcome

    def _absence(self) -> str:
        absent = self._conditions.absent
        agents = some([f"agent {number}" for number in absent])
        return f"{agents} {'is' if len(absent) == 1 else 'are'} not running"

    def _advance(self, request: Request) -> Outcome:
        offer = self._undecided
        if offer and offer.request is request:
            return Outcome("offered", number=request.number)
        if request.cancelled and (request.text in (WAIT, CANCEL) or not request.number):
            return Outcome("cancelled", "the fleet goes on as before")
        if request.number:
            if request.cancelled:
                self._cancel = request.number
            outcome = self._progress.outcome(request.number)
            if not outcome.ended and self._split:
                return replace(outcome, state="unknown", reason=self._split)
            return outcome
        certificate = self._conditions.certificate
        if certificate and not takes_missions(certificate):
            reason = "this fleet runs the paper's method, which takes no steps"
            return Outcome("refused", f"{reason}; set `method: tracking` in its scenario")
        if self._split:
            return Outcome("refused", self._split)
        if request.text == CANCEL:
            return self._cancel_any(request)
        if request.text == WAIT and (known := self._fleet_outcome()) is not None:
            return known
        return self._admit(request)

    def _unsettled(self, state: StepState) -> bool:
        """Whether the agents have yet to agree on the first step, an offer or who is parked."""
        return state.status == "waiting" or bool(self._undecided) or state.term != self._roll.term

    def _fleet_outcome(self) -> Outcome | None:
        """None if only a new step can tell whether the fleet has arrived."""
        state = self._progress.state
        if not state or self._unsettled(state):
            return Outcome("checking")
        if state.status == "idle":
            return None
        outcome = self._progress.outcome(state.step)
        if state.status == "cancelled":
            return replace(outcome, state="cancelled", reason=_HOLDING)
        if outcome.done and state.step < len(self._scenario.mission):
            return replace(outcome, state="running")
        changed = self._progress.altered or self._progress.rearranged
        return None if outcome.done and changed else outcome

    def _cancel_any(self, request: Request) -> Outcome:
        """Whichever step is in force, and whoever sent it."""
        if self._lockstep:
            return Outcome("refused", "a lockstep run takes only its scenario's `mission`")
        for earlier in self._requests[: self._requests.index(request)]:
            earlier.cancelled |= earlier.text not in (WAIT, CANCEL)
        if self._undecided:
            self._undecided.withdrawn = "it was withdrawn before it began"
        state = self._progress.state
        if not state or self._unsettled(state):
            return Outcome("checking")
        if state.status == "idle":
            return Outcome("refused", "the fleet has no step to cancel; `stop` halts it")
        if state.status == "cancelled":
            return replace(self._progress.outcome(state.step), state="cancelled", reason=_HOLDING)
        self._cancel = state.step
        return Outcome("offered", number=state.step)

    def _admit(self, request: Request) -> Outcome:
        conditions = self._conditions
        state = self._progress.state
        leg = self._progress.leg
        if request.text == WAIT and conditions.stop is not None:
            return Outcome("checking")
        if reason := self._refusal():
            return Outcome("refused", reason)
        assert leg
        if state and not conditions.absent and self._roll.term and self._unsettled(state):
            return Outcome("checking")
        if not (conditions.certificate and state) or state.status == "waiting" or conditions.absent:
            if conditions.now - request.since < READY_TIMEOUT or request.text == WAIT:
                return Outcome("checking")
            started = state and 0 < len(conditions.absent) < len(self._scenario.agents)
            return Outcome("refused", self._absence() if started else "the fleet has not started")
        first = next(
            each
            for each in self._requests
            if each is request or not (each.number or each.outcome.ended or each.text == WAIT)
        )
        if self._undecided or first is not request:
            return Outcome("checking")
        if not request.check or request.check[0] is not leg:
            known = (self._scenario, conditions.certificate, leg, state.clock, self._outputs())
            text = request.text or "{}"
            paced = leg.travels or bool(leg.step.route_speed)
            short = state.status == "cancelled" or (state.status != "done" and paced)
            request.check = leg, self._worker.submit(_check, text, *known, short, self._parked)
        if not (checked := request.check[1]).done():
            return Outcome("checking")
        if error := checked.exception():
            expected = isinstance(error, InputError)
            return Outcome("refused", str(error) if expected else f"its check failed: {error!r}")
        return self._offer(request, leg, checked.result())

    def _refusal(self) -> str | None:
        """Why the fleet takes no step, whatever it is."""
        if self._lockstep:
            return "a lockstep run takes only its scenario's `mission`"
        if not self.serving:
            return "the steps are now served by another host; send it again"
        if self._conditions.ended:
            return "the run has ended"
        if self._conditions.stop is not None:
            return f"the fleet is stopped ({self._conditions.stop}); resume it first"
        if not self._progress.leg:
            return (
                "the fleet has taken a step that this supervisor did not send, so it can check "
                "no other; start the fleet again"
            )
        return None

    def _offer(self, request: Request, leg: Leg, checked: _Checked) -> Outcome:
        """The time of day keeps the numbers above those of an earlier supervisor."""
        assert self._progress.state
        least = max(self._last_number, self._progress.state.decided) + 1
        request.number = self._last_number = max(least, time.time_ns() // 10**6)
        self._record(f'{{"step": {request.number}, "entry": {checked.entry}}}')
        roll = self._roll
        for agent, share in enumerate(checked.shares, 1):
            if agent not in {roll.root, *roll.parked}:
                self._tell(agent, Offer(request.number, share, term=roll.term))
        share = checked.shares[roll.root - 1]
        self._undecided = _Undecided(request, leg, checked.step, share, roll, self._conditions.now)
        return Outcome("offered", number=request.number)


def _check(
    text: str,
    scenario: Scenario,
    certificate: Certificate,
    leg: Leg,
    clock: float,
    outputs: Array,
    short: bool,
    parked: Mapping[int, Parked],
) -> _Checked:
    """`short` says that the fleet was cancelled, or is still on a path at a `speed`."""
    step = read_sent_step(text, scenario)
    if short and step.only_holds:
        raise InputError(
            "a `hold` alone would send the fleet on to the goal of its last step, as fast as it "
            "can; a cancel keeps it where it is, and a `go_to` or a `speed` sends it on"
        )
    moves_all = step.go_to is not None or step.turn or step.follow is not None
    if step.agents and step.agents.keys() <= parked.keys() and not moves_all:
        raise InputError(
            f"it moves only agent {min(step.agents)}, which is parked; start its adapter again"
        )
    if scenario.routed:  # no other supervisor should wait for the planner's libraries to load
        from robustcoord_ros.robots.routes.lengths import route_lengths

        step = routed_step(scenario, leg, step, clock, outputs, route_lengths, parked)
    leg = leg.after(step, clock, outputs)
    if reason := step_refusal(scenario, leg) or certificate.leg_refusal(scenario, leg):
        raise InputError(reason)
    if reason := park_checks.leg_refusal(scenario, leg, parked):
        raise InputError(reason)
    numbers = range(1, len(scenario.agents) + 1)
    shares = [json.dumps(step.share(number).to_dict()) for number in numbers]
    return _Checked(step, json.dumps(step.to_dict()), shares)

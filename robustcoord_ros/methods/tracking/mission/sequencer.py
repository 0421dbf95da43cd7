"""The root of the tree asks the questions, and moves the mission on when all have answered.

It knows nothing that the others do not, apart from the sums of their answers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots, roll_call
from robustcoord_ros.methods.tracking.mission.arrival import HoldTimer
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    NOTHING,
    TERM,
    Answer,
    Header,
    Question,
    State,
    Status,
)
from robustcoord_ros.methods.tracking.mission.optimality import Terms, pinned_probe
from robustcoord_ros.methods.tracking.mission.planner import PlanAnswer
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Fields, Kind
from robustcoord_ros.model.mission.travel import FormationPath

_BATCHES_AHEAD = 3
_OFFER_SECONDS = 5.0  # with the next, how long an offer waits for every agent to hold it
_OFFER_PERIODS = 10  # for each agent
_LOOK_AHEAD = 2  # periods, by which a target with feed-forward needs its knots early
_NOTICE = 2.0  # the time from a path's last poll to its departure, over that of the poll
_NONCE_SHIFT = 32  # so that the nonces of two roots differ, even if they were given the same


class Sequencer:
    """It changes no state of an earlier term, other than by a roll call that all have answered."""

    def __init__(self, role: Role, memory: Memory, nonce: int) -> None:
        self._role = role
        self._memory = memory
        self._nonce = nonce ^ (role.number - 1) << _NONCE_SHIFT
        self._header = memory.header
        self._clock = self._asked_clock = 0.0
        self._uptime = self._asked_at = 0.0  # by its own periods, so it never jumps
        self._offered_at: dict[int, float] = {}
        self._cancels: list[int] = []
        self._unproved: Terms | None = None  # the last answer for the batch in hand
        self._hold = HoldTimer()
        self._late = False
        self.events: list[tuple[Kind, str, Fields]] = []

    def cancel(self, number: int) -> None:
        self._cancels.append(number)

    def decide(self, header: Header, answer: Answer, clock: float, synchronised: bool) -> Header:
        """The next state, from the answers to this header's poll that have come so far."""
        if header.state != self._header.state:  # after a restart, it has heard of a later one
            self._unproved = None
        self._header = header
        self._clock = clock
        self._uptime += self._role.tracker.period
        state = header.state
        asked = header.nonce == self._nonce and header.question != Question.NONE
        roll = self._memory.roll
        answered = asked and answer.is_of_all(self._role.size, roll.parked)
        if state.term != roll.term:
            if answered and roll_call.calls(header, roll):
                self._begin_term(answer)
            return self._header
        timeout = self._memory.step.timeout or math.inf
        if self._cancels and self._obey_cancel(self._cancels[0], synchronised):
            del self._cancels[0]
        elif state.status == Status.RUNNING and self._memory.leader in roll.parked:
            self._fail(f"its leader, agent {self._memory.leader}, is parked")
        elif answered and not answer.lost:
            self._conclude(answer)
            self._header = self._header._replace(question=Question.NONE, probe=NOTHING)
        elif answer.lost:
            self._give_up(f"agent {answer.lost} has restarted and lost the steps that it was sent")
        unchanged = self._header.state is state
        if unchanged and state.status == Status.RUNNING and clock - state.began > timeout:
            self._fail(f"it was not done within {timeout:g} s")
        self._watch_knots()
        return self._header

    def ask(self, header: Header, guess: Callable[[], Array]) -> Header:
        """The same header, or one with a new poll. The agent has taken up its state."""
        self._header = header
        roll = self._memory.roll
        if header.state.term > roll.term:  # it has yet to be told, and may not be the root
            return header
        question, offer = self._question()
        if (question, offer, self._nonce) == (header.question, header.offer, header.nonce):
            return header
        self._asked_at = self._uptime
        self._asked_clock = self._clock
        probe = guess() if question == Question.PLAN else NOTHING
        if len(probe) and self._unproved and not self._role.allocation:
            probe = pinned_probe(probe, self._unproved)
        if question == Question.ROLL:
            probe = roll_call.probe(roll)
        poll = (header.serial + 1, self._nonce, question, offer, probe.ravel())
        return Header(header.state, header.centroids, *poll)

    def _question(self) -> tuple[Question, int]:
        state = self._header.state
        memory = self._memory
        script = self._role.script
        if state.term < memory.roll.term:
            return Question.ROLL, memory.roll.term
        if state.status == Status.WAITING:
            return Question.OFFER, min(len(script), 1)
        if (offer := self._live_offer()) is not None:
            return Question.OFFER, offer
        if state.status == Status.DONE and state.step < len(script):
            return Question.OFFER, state.step + 1
        if state.status in (Status.IDLE, Status.CANCELLED) or memory.lost:
            return Question.NONE, 0
        if not isinstance(memory.leader, str):
            if state.planned <= min(state.last, self._knot() + _BATCHES_AHEAD * knots.BATCH):
                return Question.PLAN, 0
            if memory.step.speed and state.departure < 0 and len(self._header.centroids):
                return Question.LENGTH, 0
        return Question.ARRIVAL if state.status == Status.RUNNING else Question.NONE, 0

    def _live_offer(self) -> int | None:
        role = self._role
        if (offer := max(self._memory.offers, default=0)) <= self._memory.decided:
            return None
        self._refuse_before(offer)
        self._offered_at = {offer: self._offered_at.get(offer, self._uptime)}
        longest = _OFFER_SECONDS + _OFFER_PERIODS * role.size * role.settings.period
        if self._uptime - self._offered_at[offer] <= longest:
            return offer
        self._refuse(offer, f"not every agent had accepted it after {longest:.3g} s")
        return None

    def _knot(self) -> int:
        """The first that a reference still needs."""
        state = self._header.state
        now = math.floor((self._clock - state.began) / state.spacing)
        return min(max(now + int(knots.STENCIL[0]) - 1, 0), state.last)

    def _conclude(self, answer: Answer) -> None:
        """Within a step, the first of the sums is that of the signatures on the agents' knots."""
        question = self._header.question
        state = self._header.state
        if question == Question.OFFER:
            if not answer.objects:
                self._begin(*answer.maxima.tolist())
        elif answer.objects or answer.sums[0] != state.signatures:
            self._commit(**self._new_plan())
        elif question == Question.PLAN:
            self._review_plan(PlanAnswer.of(answer, len(state.batch), self._role.p))
        elif question == Question.LENGTH:
            self._depart(*answer.maxima.tolist())
        else:
            self._review_arrival(*answer.maxima.tolist())

    def _new_plan(self) -> dict[str, Any]:
        return {"planned": self._knot(), "replans": self._header.state.replans + 1, "signatures": 0}

    def _begin_term(self, answer: Answer) -> None:
        """The plan was for other agents. An offer may be one that an earlier root has refused."""
        memory = self._memory
        state = self._header.state
        changes = self._new_plan() if state.steps else {}
        if state.status == Status.IDLE and answer.objects:  # only a step moves an agent's place
            changes["status"] = Status.WAITING
        for offer in sorted(memory.offers):
            if offer > memory.decided:
                self._refuse(offer, "a robot was parked or came back before it began")
        self._commit(version=memory.roll.term * TERM, **changes)

    def _begin(self, length: float, knots_a_second: float, minus_batch: float) -> None:
        header = self._header
        state = header.state
        if state.status == Status.RUNNING:
            self._tell("step_cancelled", "a new step has taken its place")
        spacing = 1 / knots_a_second if knots_a_second else math.inf
        spacing, last = knots.grid(length if self._role.previews else 0.0, spacing)
        began = 0.0 if state.status == Status.WAITING else self._clock
        new = State(state.version + 1, Status.RUNNING, state.steps + 1, header.offer, began)
        new = new._replace(spacing=spacing, last=last, batch_size=int(-minus_batch))
        self._header = header._replace(state=new)
        self._unproved = None
        self._late = False
        self._tell("step_started", self._role.step(header.offer, self._memory).summary, began)

    def _review_plan(self, answer: PlanAnswer) -> None:
        role = self._role
        header = self._header
        step = self._memory.step
        if not answer.proves(role, role.settings.tolerance_for(step)):
            self._unproved = answer.terms
            return
        if answer.moved and header.state.last and not header.state.proved_serial:
            waited = self._clock - header.state.began
            self._tell_late("a trajectory began before its plan was proved", waited)
        elif header.state.last and header.state.signatures:
            self._review_timing()
        planned = max(header.state.batch.stop, self._knot())  # it skips what has passed
        proved: Any = {"proved_serial": header.serial, "proved_nonce": header.nonce}
        if step.speed and header.state.departure < 0:
            count = role.size - len(self._memory.roll.parked)
            path = FormationPath.fit(answer.shapes, count, step.turn, role.robots)
            self._header = header._replace(centroids=np.r_[path.first, path.last])
            proved["turn"] = path.turn
        self._commit(planned=planned, signatures=answer.signatures, **proved)

    def _review_timing(self) -> None:
        """Tell of a batch that is proved so late that some agent may not hear of it in time."""
        state = self._header.state
        needed = state.began + (state.planned - int(knots.STENCIL[-1])) * state.spacing
        needed -= _LOOK_AHEAD * self._role.settings.period
        if not self._late and self._clock + self._uptime - self._asked_at > needed:
            reason = "the trajectory's next part was proved late, so agents may have had to hold"
            self._tell("plan_late", reason)

    def _depart(self, length: float) -> None:
        """Late enough for every agent to hear of it first."""
        period = self._role.settings.period
        duration = max(length / (self._memory.step.speed or math.inf), period)
        departure = self._clock + _NOTICE * (self._uptime - self._asked_at) + period
        self._commit(departure=departure, duration=duration)
        self._tell("step_departed", f"its path takes {duration:.3g} s", departure, duration)

    def _review_arrival(self, since: float, hold: float, unable: float) -> None:
        if unable:
            within = self._role.settings.within_for(self._memory.step)
            self._fail(f"agent {unable:g} cannot know its output to {within:g}; raise `within`")
        elif self._hold.seconds(self._header.serial, since, self._asked_at, self._uptime) >= hold:
            self._commit(status=Status.DONE)
            self._tell("step_done", self._memory.step.summary, self._asked_clock)

    def _watch_knots(self) -> None:
        """Tell once of each time that the knots run out."""
        state = self._header.state
        if not (state.status == Status.RUNNING and state.last and state.signatures):
            return
        now = math.floor((self._clock - state.began) / state.spacing)
        if min(now + int(knots.STENCIL[-1]), state.last) < state.planned:
            self._late = False
        else:
            self._tell_late("the trajectory's next part is not yet proved")

    def _tell_late(self, reason: str, waited: float = 0.0) -> None:
        if not self._late:
            self._tell("plan_late", f"{reason}, and until then the agents hold", seconds=waited)
        self._late = True

    def _obey_cancel(self, number: int, synchronised: bool) -> bool:
        """False if it must wait for the fleet's clock, at which the trajectories are to stop."""
        state = self._header.state
        if number > max(self._memory.decided, len(self._role.script)):
            self._refuse_before(number)
            self._refuse(number, "it was withdrawn before it began")
        elif number == state.step and state.status in (Status.RUNNING, Status.DONE, Status.FAILED):
            if not synchronised:
                return False
            if state.status == Status.RUNNING:
                self._tell("step_cancelled", "the agents hold where they are")
            self._commit(status=Status.CANCELLED, cancelled=self._clock)
        return True

    def _give_up(self, reason: str) -> None:
        if self._header.state.status == Status.RUNNING:
            self._fail(reason)
        if (offer := self._live_offer()) is not None:
            self._refuse(offer, reason)

    def _fail(self, reason: str) -> None:
        self._commit(status=Status.FAILED)
        self._tell("step_failed", reason)

    def _refuse_before(self, offer: int) -> None:
        for earlier in sorted(self._memory.offers):
            if self._memory.decided < earlier < offer:
                self._refuse(earlier, "a later step has taken its place")

    def _refuse(self, offer: int, reason: str) -> None:
        self._memory.decided = offer
        self._memory.unsaved = True
        self.events.append(("step_refused", reason, Fields(step=offer, clock=self._clock)))

    def _commit(self, **changes: Any) -> None:
        state = self._header.state
        state = state._replace(**{"version": state.version + 1} | changes)
        self._unproved = None
        self._header = self._header._replace(state=state, question=Question.NONE, probe=NOTHING)

    def _tell(
        self, kind: Kind, text: str, clock: float | None = None, seconds: float = 0.0
    ) -> None:
        clock = self._clock if clock is None else clock
        fields = Fields(step=self._header.state.step, clock=clock, seconds=seconds)
        self.events.append((kind, text, fields))

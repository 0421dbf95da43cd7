"""The root of the tree asks the questions, and moves the mission on when all have answered.

It knows nothing that the others do not, apart from the sums of their answers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots, optimality
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    NOTHING,
    Answer,
    Header,
    Question,
    State,
    Status,
)
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Fields, Kind
from robustcoord_ros.model.mission.travel import FormationPath

_BATCHES_AHEAD = 3
_OFFER_SECONDS = 5.0  # with the next, how long an offer waits for every agent to hold it
_OFFER_PERIODS = 10  # for each agent
_NOTICE = 2.0  # the time from a path's last poll to its departure, over that of the poll


class Sequencer:
    def __init__(self, role: Role, memory: Memory, nonce: int) -> None:
        self._role = role
        self._memory = memory
        self._nonce = nonce
        self._header = memory.header
        self._clock = self._asked_at = 0.0
        self._offered_at: dict[int, float] = {}
        self._cancel: int | None = None
        self.events: list[tuple[Kind, str, Fields]] = []

    def cancel(self, number: int) -> None:
        self._cancel = number

    def decide(self, header: Header, answer: Answer | None, clock: float) -> Header:
        """The next state, from the whole fleet's answer to this header's poll if that has come."""
        self._header = header
        self._clock = clock
        if answer and header.nonce == self._nonce and header.question != Question.NONE:
            self._conclude(answer)
            self._header = self._header._replace(question=Question.NONE, probe=NOTHING)
        elif self._cancel is not None:
            self._obey_cancel(self._cancel)
            self._cancel = None
        timeout = self._memory.step.timeout or math.inf
        running = self._header.state.status == Status.RUNNING and self._header.state is header.state
        if running and clock - header.state.began > timeout:
            self._commit(status=Status.FAILED)
            self._tell("step_failed", f"it was not done within {timeout:g} s")
        return self._header

    def ask(self, header: Header, probe: Callable[[], Array]) -> Header:
        """The same header, or one with a new poll. The agent has taken up its state."""
        self._header = header
        question, offer = self._question()
        if (question, offer, self._nonce) == (header.question, header.offer, header.nonce):
            return header
        self._asked_at = self._clock
        point = probe().ravel() if question == Question.PLAN else NOTHING
        return Header(
            header.state, header.centroids, header.serial + 1, self._nonce, question, offer, point
        )

    def _question(self) -> tuple[Question, int]:
        state = self._header.state
        memory = self._memory
        script = self._role.script
        if memory.lost:
            return Question.NONE, 0
        if state.status == Status.WAITING:
            return Question.OFFER, min(len(script), 1)
        if (offer := self._live_offer()) is not None:
            return Question.OFFER, offer
        if state.status == Status.DONE and state.step < len(script):
            return Question.OFFER, state.step + 1
        if state.status not in (Status.RUNNING, Status.FAILED):
            return Question.NONE, 0
        if not isinstance(memory.leader, str):
            if state.planned <= min(state.last, self._knot() + _BATCHES_AHEAD * knots.BATCH):
                return Question.PLAN, 0
            if memory.step.speed and state.departure < 0:
                return Question.LENGTH, 0
        return Question.ARRIVAL if state.status == Status.RUNNING else Question.NONE, 0

    def _live_offer(self) -> int | None:
        role = self._role
        if (offer := max(self._memory.offers, default=0)) <= self._memory.decided:
            return None
        self._offered_at = {offer: self._offered_at.get(offer, self._clock)}
        longest = _OFFER_SECONDS + _OFFER_PERIODS * role.size * role.settings.period
        if self._clock - self._offered_at[offer] <= longest:
            return offer
        self._refuse(offer, f"not every agent had accepted it after {longest:.3g} s")
        return None

    def _knot(self) -> int:
        """The first that a reference still needs."""
        state = self._header.state
        now = math.floor((self._clock - state.began) / state.spacing)
        return min(max(now + int(knots.STENCIL[0]) - 1, 0), state.last)

    def _conclude(self, answer: Answer) -> None:
        """The first of the maxima is an agent's objection."""
        question = self._header.question
        objection, *maxima = answer.maxima.tolist()
        state = self._header.state
        if question == Question.OFFER:
            if not objection:
                self._begin(*maxima)
        elif objection:
            self._commit(planned=self._knot(), replans=state.replans + 1)
        elif question == Question.PLAN:
            self._review_plan(answer.sums)
        elif question == Question.LENGTH:
            self._depart(*maxima)
        else:
            self._review_arrival(*maxima)

    def _begin(self, length: float, knots_a_second: float) -> None:
        header = self._header
        state = header.state
        if state.status == Status.RUNNING:
            self._tell("step_cancelled", "a new step has taken its place")
        spacing = 1 / knots_a_second if knots_a_second else math.inf
        spacing, last = knots.grid(length if self._role.previews else 0.0, spacing)
        began = 0.0 if state.status == Status.WAITING else self._clock
        new = State(state.version + 1, Status.RUNNING, state.steps + 1, header.offer, began)
        self._header = header._replace(state=new._replace(spacing=spacing, last=last))
        self._memory.decided = max(self._memory.decided, header.offer)
        self._tell("step_started", self._role.step(header.offer, self._memory).summary, began)

    def _review_plan(self, sums: Array) -> None:
        role = self._role
        header = self._header
        step = self._memory.step
        shapes, sums = np.split(sums, [4 + 2 * role.p])
        by_knot = sums.reshape(header.probe.size // role.p, -1)
        tolerance = role.settings.tolerance_for(step)
        if role.allocation:
            distance = optimality.allocation_distance(by_knot, role.p, tolerance)
        else:
            distance = optimality.consensus_distance(by_knot, role.p)
        if not distance <= tolerance:
            return
        planned = header.state.planned + len(by_knot)
        proved: Any = {"proved_serial": header.serial, "proved_nonce": header.nonce}
        if step.speed and header.state.departure < 0:
            path = FormationPath.fit(shapes, role.size, step.turn, role.robots)
            self._header = header._replace(centroids=np.r_[path.first, path.last])
            proved["turn"] = path.turn
        self._commit(planned=planned, **proved)

    def _depart(self, length: float) -> None:
        """Late enough for every agent to hear of it first."""
        period = self._role.settings.period
        duration = max(length / (self._memory.step.speed or math.inf), period)
        departure = self._clock + _NOTICE * (self._clock - self._asked_at) + period
        self._commit(departure=departure, duration=duration)
        self._tell("step_departed", f"its path takes {duration:.3g} s", departure, duration)

    def _review_arrival(self, away: float, held_from: float, minus_oldest: float) -> None:
        """All were near from `held_from`, less the time to hold, until the oldest answer."""
        if not away and held_from <= -minus_oldest:
            self._commit(status=Status.DONE)
            self._tell("step_done", self._memory.step.summary, -minus_oldest)

    def _obey_cancel(self, number: int) -> None:
        state = self._header.state
        if number > max(self._memory.decided, state.step):
            self._refuse(number, "it was withdrawn before it began")
        elif number == state.step and state.status in (Status.RUNNING, Status.DONE, Status.FAILED):
            if state.status == Status.RUNNING:
                self._tell("step_cancelled", "the agents hold where they are")
            self._commit(status=Status.CANCELLED, cancelled=self._clock)

    def _refuse(self, offer: int, reason: str) -> None:
        self._memory.decided = offer
        self._memory.unsaved = True
        self.events.append(("step_refused", reason, Fields(step=offer, clock=self._clock)))

    def _commit(self, **changes: Any) -> None:
        state = self._header.state
        state = state._replace(version=state.version + 1, **changes)
        self._header = self._header._replace(state=state, question=Question.NONE, probe=NOTHING)

    def _tell(
        self, kind: Kind, text: str, clock: float | None = None, seconds: float = 0.0
    ) -> None:
        clock = self._clock if clock is None else clock
        fields = Fields(step=self._header.state.step, clock=clock, seconds=seconds)
        self.events.append((kind, text, fields))

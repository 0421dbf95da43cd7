"""One agent in a mission: it keeps the fleet's clock, answers polls, and follows the state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots
from robustcoord_ros.methods.tracking.mission.guidance import Guidance, Reference
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    NO_ANSWER,
    NOTHING,
    Answer,
    Header,
    Message,
    Question,
    State,
    Status,
)
from robustcoord_ros.methods.tracking.mission.preview import Preview
from robustcoord_ros.methods.tracking.mission.role import ROOT, Role
from robustcoord_ros.methods.tracking.mission.sequencer import Sequencer
from robustcoord_ros.methods.tracking.mission.settings import time_constant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Fields, Kind
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.mission.step import Change, Step
from robustcoord_ros.model.mission.travel import FormationPath

_KEPT_OFFERS = 4
_LEAST_HOLD = 0.5  # time constants: a machine that only swings through its goal has not arrived
_START_PERIODS = 50  # with four for each agent: the clock waits here until all have started

Heard = Sequence[Message | None]  # the newest from each neighbour; None if its edge is down


class MissionAgent:
    """Call `step` after each step of the law, and give the law `problem` and `reference`.

    It sends nothing, and leaves the law alone, until the fleet has a step or a trajectory.
    """

    def __init__(self, role: Role, memory: Memory | None = None, nonce: int = 0) -> None:
        """`nonce` must differ from that of each earlier start."""
        # An agent that knows of no trajectory takes the higher version from one that does.
        state = State() if role.steps is None else State(1, Status.WAITING)
        self.memory = memory = memory or Memory(Header(state))
        memory.unproved |= memory.altered  # a restart has undone that change
        self.task = role.task.changed(memory.change)
        self.clock = memory.clock
        self.message: Message | None = None
        self.reference: Reference | None = None  # for the next step
        self.outside: Array | None = None  # a leader's point from a topic, while that is fresh
        self._role = role
        self._guidance = Guidance(role, memory)
        self._sequencer = Sequencer(role, memory, nonce) if role.number == ROOT else None
        self._synchronised = False
        self._preview: Preview | None = None
        self._answer = NO_ANSWER
        self._answered: tuple[int, int, int] | None = None
        self._probed: tuple[tuple[int, int], Array] | None = None  # a poll, and its knots
        self._near_since = math.inf
        self._leader = NOTHING
        self._point: Array | None = None  # the reference at this step, with the plan in it
        self._output = self._plan = NOTHING

    @property
    def active(self) -> bool:
        return self.memory.header.state.status != Status.IDLE or bool(self.memory.offers)

    @property
    def problem(self) -> LocalProblem:
        """For the optimiser that the scenario names. It is the same object until it changes."""
        moving = not self._role.previews and self.clock < self.task.end
        problem = self.task.problem_at(self.clock) if moving else self.task.problem
        assert problem
        return problem

    def offer(self, number: int, step: Step) -> None:
        """Hold the agent's share of a step. Its number is above that of every earlier one."""
        offers = self.memory.offers
        if number not in offers and number > len(self._role.script):
            offers[number] = step
            for old in sorted(offers)[:-_KEPT_OFFERS]:
                del offers[old]
            self.memory.unsaved = True

    def cancel(self, number: int) -> None:
        """Withdraw an offer, or make the fleet hold where it is in that step. The root decides."""
        if self._sequencer:
            self._sequencer.cancel(number)

    def alter(self, parts: dict[str, object]) -> None:
        """Change parts of the problem from outside the mission. A restart undoes that."""
        self.task = self.task.changed(Change(parts))
        self._preview = None
        self.memory.altered = self.memory.unproved = self.memory.unsaved = True

    def take_events(self) -> list[tuple[Kind, str, Fields]]:
        if not self._sequencer:
            return []
        events, self._sequencer.events = self._sequencer.events, []
        return events

    def step(self, output: Array, plan: Array, heard: Heard, resumed: bool = False) -> None:
        """`output` is as measured, and `plan` is the optimiser's, which has no offset."""
        if not (self.active or any(heard)):
            return
        self._output, self._plan = output, plan
        if self.reference:
            self._point = self.reference.point + plan * self.reference.adds_plan
        if resumed:
            self._near_since = math.inf
        messages = [message for message in heard if message]
        self._keep_time(messages)
        memory = self.memory
        headers = [memory.header, *(message.header for message in messages)]
        self._take_up(max(headers, key=lambda header: header.rank))
        if self._sequencer:
            whole = self._subtree(messages)
            answer = whole if whole.is_of_all(self._role.size) else None
            self._take_up(self._sequencer.decide(memory.header, answer, self.clock))
            self._take_up(self._sequencer.ask(memory.header, lambda: self._previewed().probe()))
        self._watch_goal()
        flows = self._step_preview(heard)
        if self._answered != memory.header.rank:
            self._answered = memory.header.rank
            self._answer = Answer(1, 1 << self._role.number - 1, *self._answer_poll())
        self._follow_leader(messages)
        self._guide()
        depth, parent = self._place_in_tree(heard)
        self.message = Message(
            self.clock, depth, parent, memory.header, self._subtree(messages), self._leader, flows
        )
        if memory.unsaved:
            memory.clock = self.clock

    # The clock and the tree

    def _keep_time(self, messages: list[Message]) -> None:
        """The fastest clock sets the others. One that has not been set allows a message's age."""
        role = self._role
        if self.message:
            self.clock += role.tracker.period
        if messages:
            age = 0.0 if self._synchronised else role.certificate.period
            self.clock = max(self.clock, age + max(message.clock for message in messages))
            self._synchronised = True
        if self.memory.header.state.status == Status.WAITING:
            self.clock = min(self.clock, (_START_PERIODS + 4 * role.size) * role.settings.period)

    def _place_in_tree(self, heard: Heard) -> tuple[int, int]:
        role = self._role
        pairs = zip(heard, role.neighbours, strict=True)
        ways = [(message.depth + 1, number) for message, number in pairs if message]
        return (0, 0) if role.number == ROOT else min([(role.size, 0), *ways])

    def _subtree(self, messages: list[Message]) -> Answer:
        rank = self.memory.header.rank
        answer = self._answer if self._answered == rank else NO_ANSWER
        for message in messages:
            if message.parent == self._role.number and message.header.rank == rank:
                answer = answer.joined(message.answer)
        return answer

    # The state

    def _take_up(self, header: Header) -> None:
        memory = self.memory
        old, new = memory.header.state, header.state
        if new.version == old.version:
            memory.header = header
            return
        if new.steps != old.steps:
            self._begin(new, old)
        memory.header = header
        if new.replans != old.replans and new.steps == old.steps:
            memory.unproved = False
        proof = (new.proved_serial, new.proved_nonce)
        if new.proved_serial and proof != (old.proved_serial, old.proved_nonce):
            self._keep_knots(proof, new)
        if new.status == Status.CANCELLED:
            memory.start = self._resting_place(old)
            self._change(self.task.halt(new.cancelled))
        self._preview = None
        self._near_since = math.inf
        memory.unsaved = True

    def _begin(self, new: State, old: State) -> None:
        memory = self.memory
        role = self._role
        memory.lost |= new.steps != old.steps + 1 or not role.holds(new.step, memory)
        if memory.lost:
            return
        memory.start = self._point = self._resting_place(old)
        memory.step = step = role.step(new.step, memory)
        memory.leader = step.leader(memory.leader)
        memory.knots = {}
        memory.unproved = False
        self._change(self.task.change_by(step, role.number, new.began))
        self._leader = NOTHING

    def _resting_place(self, state: State) -> Array:
        """The reference if the machine is following it, and otherwise where the machine is."""
        goal = self._guidance.goal(self.task)
        if state.status == Status.DONE and goal is not None and not self.memory.unproved:
            return goal
        if self._point is None or not self.reference or self.reference.adds_plan:
            return self._output.copy()
        return self._point

    def _change(self, change: Change) -> None:
        self.task = self.task.changed(change)
        self.memory.change = self.memory.change.then(change)

    def _keep_knots(self, proof: tuple[int, int], state: State) -> None:
        memory = self.memory
        if not self._probed or self._probed[0] != proof:  # it has restarted since it answered
            memory.unproved = True
            return
        rows = self._probed[1]
        passed = (self.clock - state.began) / state.spacing - knots.BATCH
        kept = {index: row for index, row in memory.knots.items() if index > passed}
        memory.knots = kept | dict(enumerate(rows, state.planned - len(rows)))

    # The polls

    def _previewed(self) -> Preview:
        if self._preview is None:
            role = self._role
            state = self.memory.header.state
            indices = range(state.planned, min(state.planned + knots.BATCH, state.last + 1))
            times = [knots.knot_time(i, state.began, state.spacing, state.last) for i in indices]
            problems = [own for time in times if (own := self.task.problem_at(time))]
            guess = self._plan if self.memory.step.go_to is None else self.memory.step.go_to
            guess = self.memory.knots.get(state.planned - 1, guess)[: role.p]
            self._preview = Preview(role.agent, role.certificate.penalty, problems, guess)
        return self._preview

    def _step_preview(self, heard: Heard) -> dict[int, Array]:
        header = self.memory.header
        if header.question != Question.PLAN or self.memory.lost:
            return {}
        number = self._role.number
        same = [m if m and m.header.state.version == header.state.version else None for m in heard]
        preview = self._previewed()
        preview.step(list(map(bool, heard)), [m and m.flows.get(number) for m in same])
        return dict(zip(self._role.neighbours, preview.flows(), strict=True))

    def _answer_poll(self) -> tuple[Array, Array]:
        """The sums, and the maxima. The first of those is 1 for an objection."""
        memory = self.memory
        question = memory.header.question
        objection = float(memory.unproved)
        if question == Question.NONE or memory.lost:
            return NOTHING, NOTHING
        if question == Question.OFFER:
            return NOTHING, np.array(self._answer_offer(memory.header.offer))
        if question == Question.PLAN:
            return self._answer_plan(), np.array([objection])
        if question == Question.LENGTH:
            goal = self._guidance.goal(self.task)
            if goal is None or memory.start is None:
                return NOTHING, np.array([1.0, 0.0])
            return NOTHING, np.array([objection, self._guidance.path().length(memory.start, goal)])
        hold = max(memory.step.hold, _LEAST_HOLD * time_constant(self._role.tracker))
        away = math.isinf(self._near_since)
        return NOTHING, np.array(
            [objection, away, 0 if away else self._near_since + hold, -self.clock]
        )

    def _answer_offer(self, number: int) -> list[float]:
        role = self._role
        if not role.holds(number, self.memory):
            return [1.0, 0.0, 0.0]
        now = 0.0 if self.memory.header.state.status == Status.WAITING else self.clock
        task = self.task.changed(
            self.task.change_by(role.step(number, self.memory), role.number, now)
        )
        task = replace(task, curves={k: c for k, c in task.curves.items() if c.end > now})
        return [0.0, max(task.end - now, 0.0), 1 / role.settings.spacing_for(task)]

    def _answer_plan(self) -> Array:
        role = self._role
        memory = self.memory
        header = memory.header
        probe = header.probe.reshape(-1, role.p)
        terms = self._previewed().terms(probe, role.settings.tolerance_for(memory.step))
        self._probed = ((header.serial, header.nonce), np.hstack([terms.outputs, probe]))
        assert memory.start is not None
        shapes = FormationPath.terms(memory.start, terms.outputs[-1] + self.task.offset)
        return np.r_[shapes * bool(memory.step.speed), terms.sums.ravel()]

    def _watch_goal(self) -> None:
        """Note since when the true output has been within the step's distance of the optimum."""
        role = self._role
        memory = self.memory
        if memory.header.state.status != Status.RUNNING:
            return
        goal = self._guidance.goal(self.task)
        if isinstance(memory.leader, str):
            goal = None if self.outside is None else self.outside + self.task.offset
        elif memory.unproved or memory.header.state.planned <= memory.header.state.last:
            goal = None
        room = role.settings.within_for(memory.step) - role.settings.tolerance_for(memory.step)
        room -= role.agent.machines[0].output_error
        near = goal is not None and math.dist(self._output, goal) <= room
        if near and not self._guidance.is_under_way(self.task, self.clock):
            self._near_since = min(self._near_since, self.clock)
        else:
            self._near_since = math.inf

    # The reference

    def _follow_leader(self, messages: list[Message]) -> None:
        """The leader tells how far it is off its reference, beyond what its own bound allows."""
        role = self._role
        if self.memory.leader == role.number and self._point is not None:
            gap = self._output - self._point
            allowed = role.settings.resting[role.number - 1]
            share = 1 - allowed / max(math.hypot(*gap), allowed, 1e-300)
            self._leader = np.r_[self.clock, share * gap]
        elif isinstance(self.memory.leader, int) and self.memory.leader:
            news = [self._leader, *(message.leader for message in messages)]
            began = self.memory.header.state.began
            fresh = [each for each in news if len(each) == 1 + role.p and each[0] >= began]
            self._leader = max(fresh, key=lambda each: each[0], default=NOTHING)

    def _guide(self) -> None:
        memory = self.memory
        if memory.header.state.status == Status.IDLE:
            return
        cancelled = memory.header.state.status == Status.CANCELLED
        follows = memory.leader != self._role.number and not cancelled
        found = None
        if self._synchronised:
            found = self._guidance.at(
                self.task, self.clock + self._role.tracker.period, self.outside
            )
        if found is None:
            point = self._output.copy() if self._point is None else self._point
            found = Reference(point, point)
        elif len(self._leader) and follows:
            gap = self._leader[1:]
            found = found._replace(point=found.point + gap, target=found.target + gap)
        self.reference = found

"""One agent in a mission: the order in which its parts act in each period."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from robustcoord_ros.methods.tracking.mission import leader, roll_call, tree
from robustcoord_ros.methods.tracking.mission.answers import Answers
from robustcoord_ros.methods.tracking.mission.arrival import Nearness
from robustcoord_ros.methods.tracking.mission.clock import FleetClock
from robustcoord_ros.methods.tracking.mission.guidance import Guidance, Reference
from robustcoord_ros.methods.tracking.mission.local_state import LocalState
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    NOTHING,
    Header,
    Heard,
    Message,
    State,
    Status,
)
from robustcoord_ros.methods.tracking.mission.planner import Planner
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.methods.tracking.mission.sequencer import Sequencer
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Fields, Kind
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.mission.task import AgentTask


class MissionAgent:
    """Call `step` after each step of the law, and give the law `problem` and `reference`.

    It sends nothing, and leaves the law alone, until the fleet has a step or a trajectory.
    """

    def __init__(self, role: Role, memory: Memory | None = None, nonce: int = 0) -> None:
        """`nonce` must differ from that of each earlier start."""
        # An agent that knows of no trajectory takes the higher version from one that does.
        state = State() if role.steps is None else State(1, Status.WAITING)
        self.memory = memory = memory or Memory(Header(state))
        self.message: Message | None = None
        self.reference: Reference | None = None  # for the next step
        self.outside: Array | None = None  # a leader's point from a topic, while that is fresh
        self.en_route = False  # set while a robot's route is not finished; it is then not near
        self._role = role
        self._clock = FleetClock(role, memory.clock)
        self._state = LocalState(role, memory)
        self._planner = Planner(role, memory, nonce)
        self._guidance = Guidance(role, memory)
        self._nearness = Nearness(role)
        self._answers = Answers(role, memory, self._planner, self._guidance, self._nearness)
        self._nonce = nonce
        self._sequencer = Sequencer(role, memory, nonce) if self.is_root else None
        self._leader_report = NOTHING
        self._point: Array | None = None  # the reference at this step, with the plan in it
        self._output = NOTHING

    @property
    def active(self) -> bool:
        memory = self.memory
        return memory.header.state.status != Status.IDLE or bool(memory.offers or memory.revisions)

    @property
    def is_root(self) -> bool:
        return self._role.number == self.memory.roll.root

    @property
    def clock(self) -> float:
        return self._clock.seconds

    @property
    def task(self) -> AgentTask:
        return self._state.task

    @property
    def place(self) -> Array | None:
        """Where the output is to rest in the step in force; None until that has been proved.

        After a cancel it is where the agent holds. A fleet that has had no step has none.
        """
        memory = self.memory
        state = memory.header.state
        if memory.lost or state.status in (Status.IDLE, Status.WAITING):
            return None
        if state.status == Status.CANCELLED:
            return memory.start
        return self._proved_goal()

    @property
    def within(self) -> float:
        return self._role.settings.within_for(self.memory.step)

    @property
    def has_next_step(self) -> bool:
        """In the scenario's mission."""
        return self.memory.header.state.step < len(self._role.script)

    @property
    def resting(self) -> bool:
        """False while a path, a trajectory or a leader is being followed."""
        memory = self.memory
        if memory.header.state.status in (Status.IDLE, Status.WAITING, Status.CANCELLED):
            return True
        follows = bool(memory.leader) and memory.leader != self._role.number
        return not (follows or self._guidance.is_under_way(self.task, self.clock))

    @property
    def problem(self) -> LocalProblem:
        """For the optimiser that the scenario names. It is the same object until it changes."""
        task = self._state.task
        moving = not self._role.previews and self.clock < task.end
        problem = task.problem_at(self.clock) if moving else task.problem
        assert problem
        return problem

    def offer(self, number: int, step: Step) -> None:
        """Hold the agent's share of a step. Its number is above that of every earlier one."""
        self._state.hold_offer(number, step)

    def cancel(self, number: int) -> None:
        """Withdraw an offer, or make the fleet hold where it is in that step. The root decides."""
        if self._sequencer:
            self._sequencer.cancel(number)

    def alter(self, parts: dict[str, object]) -> None:
        """Change parts of the problem from outside the mission. A restart undoes that."""
        self._state.alter(parts)
        self._planner.start_again()

    def park(self, agent: int, revision: int, places: Step | None = None) -> None:
        """Take the newest word on a robot, which is parked if `revision` is odd.

        `places` is an exchange of places that this agent has not yet been told of.
        """
        memory = self.memory
        if revision <= memory.revisions.get(agent, 0) or agent > self._role.size:
            return
        memory.revisions[agent] = revision
        memory.unsaved = True
        if places:
            self._state.exchange(places)
        self._nearness.interrupt()
        if self.is_root != bool(self._sequencer):
            self._sequencer = Sequencer(self._role, memory, self._nonce) if self.is_root else None

    def recall(self, history: Mapping[int, tuple[int, Step | None]]) -> None:
        """The steps that a parked agent may have missed, by their count from the fleet's first.

        Each has its number, and the agent's share of it unless it is one of the scenario's.
        """
        role = self._role
        self._state.history = {
            count: (number, step or role.step(number, self.memory))
            for count, (number, step) in history.items()
            if step or role.holds(number, self.memory)
        }

    def take_events(self) -> list[tuple[Kind, str, Fields]]:
        if not self._sequencer:
            return []
        events, self._sequencer.events = self._sequencer.events, []
        return events

    def step(self, output: Array, plan: Array, heard: Heard, resumed: bool = False) -> None:
        """`output` is as measured, and `plan` is the optimiser's, which has no offset.

        `resumed` says that the agent has missed samples since its last step.
        """
        if not (self.active or self.message or any(heard)):
            return
        role = self._role
        memory = self.memory
        roll = memory.roll
        heard = [
            each if each and each.header.fits(role.p) and sender not in roll.parked else None
            for sender, each in zip(role.neighbours, heard, strict=True)
        ]
        messages = [each for each in heard if each]
        self._output = output
        if self.reference:
            self._point = self.reference.point + plan * self.reference.adds_plan
        newest = max([memory.header, *(each.header for each in messages)], key=lambda h: h.rank)
        self._clock.tick(messages, waiting=newest.state.status == Status.WAITING)
        self._clock.synchronised |= len(roll.parked) + 1 == role.size  # it is the fleet's
        self._take_up(newest)
        if self._sequencer:
            self._lead(self._sequencer, plan, messages)
        if resumed or self._clock.jumped:
            self._nearness.interrupt()
        self._nearness.observe(output, self._goal(), memory.step)
        flows = self._planner.step(self.task, plan, heard)
        own = roll_call.answer(role.number, memory)
        own = own or self._answers.give(self.task, plan, self.clock)
        answer = tree.subtree_answer(role, memory.header, own, messages)
        self._relay_leader(messages)
        self._guide()
        depth, parent = tree.place(role, roll.root, heard)
        report = self._leader_report
        self.message = Message(self.clock, depth, parent, memory.header, answer, report, flows)
        if memory.unsaved:
            memory.clock = self.clock

    def _lead(self, sequencer: Sequencer, plan: Array, messages: Sequence[Message]) -> None:
        memory = self.memory
        own = roll_call.answer(self._role.number, memory) or self._answers.given
        answer = tree.subtree_answer(self._role, memory.header, own, messages)
        self._take_up(sequencer.decide(memory.header, answer, self.clock, self._clock.synchronised))
        self._take_up(sequencer.ask(memory.header, lambda: self._planner.probe(self.task, plan)))

    def _take_up(self, header: Header) -> None:
        old = self.memory.header.state
        if header.state == old:
            self.memory.header = header
            return
        self._state.take_up(header, self._resting_place)
        self._planner.take_up(old, self.clock)
        self._nearness.interrupt()
        self._answers.forget()
        if header.state.steps != old.steps:
            self._point = self.memory.start
            self._leader_report = NOTHING

    def _resting_place(self) -> Array:
        """The goal that it has reached, or the reference that it follows, or else where it is."""
        memory = self.memory
        goal = self._guidance.goal(self.task)
        if memory.header.state.status == Status.DONE and goal is not None:
            within = self._role.settings.within_for(memory.step)
            if math.dist(self._output, goal) <= within:
                return goal
        if self._point is None or not self.reference or self.reference.adds_plan:
            return self._output.copy()
        return self._point

    def _goal(self) -> Array | None:
        """Where the output must be for the step to be done; None while that cannot be."""
        memory = self.memory
        state = memory.header.state
        task = self.task
        if state.status != Status.RUNNING or self._guidance.is_under_way(task, self.clock):
            return None
        if self.en_route:
            return None
        if isinstance(memory.leader, str):
            return None if self.outside is None else self.outside + task.offset
        return self._proved_goal()

    def _proved_goal(self) -> Array | None:
        memory = self.memory
        if memory.unproved or memory.header.state.batch:
            return None
        return self._guidance.goal(self.task)

    def _relay_leader(self, messages: Sequence[Message]) -> None:
        role = self._role
        memory = self.memory
        if memory.leader == role.number and self._point is not None:
            self._leader_report = leader.own_report(role, self.clock, self._output - self._point)
        elif isinstance(memory.leader, int) and memory.leader:
            self._leader_report = leader.newest_report(role, memory, self._leader_report, messages)

    def _guide(self) -> None:
        memory = self.memory
        status = memory.header.state.status
        if status == Status.IDLE:
            return
        follows = memory.leader != self._role.number and status != Status.CANCELLED
        found = None
        if self._clock.synchronised:
            next_time = self.clock + self._role.tracker.period
            found = self._guidance.at(self.task, next_time, self.outside)
        if found is None:
            point = self._output.copy() if self._point is None else self._point
            found = Reference(point, point)
        elif len(self._leader_report) and follows:
            gap = self._leader_report[1:]
            found = found._replace(point=found.point + gap, target=found.target + gap)
        self.reference = found

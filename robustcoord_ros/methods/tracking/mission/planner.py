"""One agent's part in proving a plan: it previews a batch of knots, vouches for it and keeps it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots, optimality
from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import (
    LARGEST,
    Answer,
    Heard,
    Question,
    State,
)
from robustcoord_ros.methods.tracking.mission.preview import Preview
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.mission.travel import FormationPath

_SIGNATURES = 2**36  # so that the sum of any fleet's is exact


class PlanAnswer(NamedTuple):
    """`signatures` tells which start of each agent has answered. `shapes` is for a path.

    `moved` says that a trajectory has already left its first value, and `undefined` that an agent
    could not compute its terms. The optimum is `needed` unless every agent has a goal.
    """

    signatures: int
    shapes: Array
    moved: bool
    undefined: bool
    needed: bool
    terms: optimality.Terms

    def rows(self) -> tuple[Array, Array]:
        """The sums and the maxima."""
        sums = np.concatenate([[self.signatures], self.shapes, self.terms.sums.ravel()])
        flags = [self.moved, self.undefined, self.needed]
        return sums, np.concatenate([flags, self.terms.maxima.ravel()])

    @classmethod
    def of(cls, answer: Answer, count: int, p: int) -> PlanAnswer:
        """For a batch of `count` knots. The first of the sums is not the plan's."""
        _, signatures, shapes, sums = np.split(answer.sums, [1, 2, 6 + 2 * p])
        terms = optimality.Terms(sums.reshape(count, -1), answer.maxima[3:].reshape(count, -1))
        moved, undefined, needed = map(bool, answer.maxima[:3])
        return cls(int(signatures[0]), shapes, moved, undefined, needed, terms)

    def proves(self, role: Role, tolerance: float) -> bool:
        if not self.needed:
            return True
        if self.undefined:
            return False
        if not role.allocation:
            return optimality.consensus_distance(self.terms, role.p) <= tolerance
        if role.p == 1:
            return optimality.share_distance(self.terms, tolerance) <= tolerance
        return optimality.balance_distance(self.terms, tolerance, role.size) <= tolerance


class _Vouched(NamedTuple):
    poll: tuple[int, int]  # its serial and its nonce
    knots: dict[int, Array]


class Planner:
    """Each `guess` is the optimiser's plan, from which a new preview starts."""

    def __init__(self, role: Role, memory: Memory, nonce: int) -> None:
        self._role = role
        self._memory = memory
        self._signature = 1 + nonce % _SIGNATURES
        self._preview: Preview | None = None
        self._vouched: _Vouched | None = None
        # A restart has undone a change from outside, and forgotten what it last vouched for.
        state = memory.header.state
        memory.unproved |= memory.altered or (state.steps > 0 and len(state.batch) > 0)

    def start_again(self) -> None:
        self._preview = None

    def take_up(self, old: State, clock: float) -> None:
        """The memory has a new state."""
        memory = self._memory
        new = memory.header.state
        self.start_again()
        if new.steps == old.steps and new.replans != old.replans:
            memory.unproved = False
            memory.signature = 0
        proof = (new.proved_serial, new.proved_nonce)
        if not new.signatures or proof == (old.proved_serial, old.proved_nonce):
            return
        if not self._vouched or self._vouched.poll != proof:
            memory.unproved = True
            return
        passed = min((clock - new.began) / new.spacing - knots.BATCH, new.last)
        kept = {index: row for index, row in memory.knots.items() if index >= passed}
        memory.knots = kept | self._vouched.knots
        memory.signature = self._signature

    def probe(self, task: AgentTask, guess: Array) -> Array:
        return self._previewed(task, guess).probe()

    def step(self, task: AgentTask, guess: Array, heard: Heard) -> dict[int, Array]:
        """The flows for the neighbours, while the root asks for a plan."""
        header = self._memory.header
        if header.question != Question.PLAN or self._memory.lost:
            return {}
        number = self._role.number
        same = [m if m and m.header.state.version == header.state.version else None for m in heard]
        preview = self._previewed(task, guess)
        preview.step(list(map(bool, heard)), [m and m.flows.get(number) for m in same])
        flows = preview.flows()
        if not all(abs(each).max() <= LARGEST for each in flows):
            self.start_again()
            return {}
        return dict(zip(self._role.neighbours, flows, strict=True))

    def answer(self, task: AgentTask, guess: Array, clock: float) -> PlanAnswer:
        role = self._role
        memory = self._memory
        header = memory.header
        tolerance = role.settings.tolerance_for(memory.step)
        probe = header.probe.reshape(-1, role.p)
        terms, rows = self._previewed(task, guess).terms(probe, tolerance, role.size)
        if undefined := not all((abs(each) <= LARGEST).all() for each in (*terms, rows)):
            terms = optimality.Terms(*map(np.zeros_like, terms))
            rows = np.zeros_like(rows)
        vouched = dict(zip(header.state.batch, rows, strict=True))
        poll = (header.serial, header.nonce)
        self._vouched = None if memory.unproved else _Vouched(poll, vouched)
        assert memory.start is not None
        shapes = FormationPath.terms(memory.start, rows[-1, : role.p] + task.offset)
        times = np.array([header.state.began, clock])
        moved = any(np.diff(curve.at(times), axis=0).any() for curve in task.curves.values())
        shapes *= bool(memory.step.speed)
        return PlanAnswer(self._signature, shapes, moved, undefined, not task.has_goal, terms)

    def _previewed(self, task: AgentTask, guess: Array) -> Preview:
        if self._preview is None:
            role = self._role
            memory = self._memory
            state = memory.header.state
            grid = (state.began, state.spacing, state.last)
            times = [knots.knot_time(index, *grid) for index in state.batch]
            problems = [own for time in times if (own := task.problem_at(time))]
            guess = guess if memory.step.go_to is None else memory.step.go_to
            guess = memory.knots.get(state.planned - 1, guess)[: role.p]
            self._preview = Preview(role.agent, role.certificate.penalty, problems, guess)
        return self._preview

"""What an agent tells its neighbours of the mission, and that as a row of numbers."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.mission import knots
from robustcoord_ros.model.arrays import Array

NOTHING = np.zeros(0)
_BITS = 32  # of a set of agents, in each number
LARGEST = 1e100  # of the numbers that an agent computes with
_MOST_COUNT = 2**53
TERM = 2**32  # versions of the state, in each term of the roll


class Status(IntEnum):
    IDLE = 0  # no step has been given, and the machines follow the optimiser
    WAITING = 1  # for the scenario's first step, or the start of its trajectories
    RUNNING = 2
    DONE = 3
    FAILED = 4
    CANCELLED = 5


class Question(IntEnum):
    NONE = 0
    OFFER = 1  # does every agent hold this step, and how long are its trajectories?
    PLAN = 2  # how far is the probe from the optimum?
    LENGTH = 3  # how long is the longest path?
    ARRIVAL = 4  # since which poll has every agent been near its goal?
    ROLL = 5  # has every agent that is not parked been told just this of who is?


class State(NamedTuple):
    """What the fleet has agreed on. Times are on the fleet's clock."""

    version: int = 0
    status: int = Status.IDLE
    steps: int = 0  # that have begun
    step: int = 0  # the number of the last; 0 stands for the scenario's trajectories alone
    began: float = 0.0
    cancelled: float = 0.0
    spacing: float = 1.0
    last: int = 0  # knot
    planned: int = 0  # the knots before this one are proved
    replans: int = 0  # how often the fleet has gone back, because a problem had changed
    proved_serial: int = 0  # with the next, the poll that proved the newest of those knots
    proved_nonce: int = 0
    signatures: int = 0  # the sum of those on that poll's answers
    departure: float = -1.0  # on a path; negative until it is set
    duration: float = 0.0
    turn: float = 0.0
    batch_size: int = knots.BATCH

    @property
    def term(self) -> int:
        """Of the roll under which it was made. So a state outranks all of earlier terms."""
        return self.version // TERM

    @property
    def batch(self) -> range:
        """The knots that are proved next."""
        return range(self.planned, min(self.planned + self.batch_size, self.last + 1))

    @property
    def is_possible(self) -> bool:
        return (
            Status.IDLE <= self.status <= Status.CANCELLED
            and (self.steps > 0) == (self.status >= Status.RUNNING)
            and min(self.steps, self.step, self.last, self.planned) >= 0
            and 0 < self.batch_size <= knots.BATCH
            and max(map(abs, self)) <= _MOST_COUNT
            and self.spacing > 1 / _MOST_COUNT
            and (self.departure < 0 or self.duration > 1 / _MOST_COUNT)
        )


class Header(NamedTuple):
    """The state, and the root's newest poll. The nonce changes when the root restarts.

    A roll call has its term in `offer`, and the parked agents in `probe`.
    """

    state: State = State()
    centroids: Array = NOTHING  # at the two ends of a path
    serial: int = 0
    nonce: int = 0
    question: int = Question.NONE
    offer: int = 0
    probe: Array = NOTHING

    @property
    def rank(self) -> tuple[int, int, int]:
        """The higher replaces the lower."""
        return self.state.version, self.serial, self.nonce

    def fits(self, p: int) -> bool:
        """Whether a root can have made it, in a fleet with p outputs."""
        state = self.state
        on_path = state.departure >= 0 or self.question == Question.LENGTH
        probed = len(state.batch) * p if self.question == Question.PLAN else None
        return (
            (state.steps > 0 or self.question in (Question.NONE, Question.OFFER, Question.ROLL))
            and (len(self.centroids) == 2 * p or not on_path)
            and (p > 1 or not state.turn)
            and (probed is None or 0 < probed == len(self.probe))
        )

    def parts(self) -> list[Any]:
        poll = (self.serial, self.nonce, self.question, self.offer)
        return [self.state, self.centroids, poll, self.probe]

    @classmethod
    def of(cls, parts: Sequence[Array]) -> Header:
        state, centroids, poll, probe = parts
        typed: Any = (
            type(zero)(value) for zero, value in zip(State(), state.tolist(), strict=True)
        )
        serial, nonce, question, offer = map(int, poll)
        return cls(State(*typed), centroids, serial, nonce, question, offer, probe)


class Answer(NamedTuple):
    """The answers of some agents to a poll. Agent i is bit i − 1 of `agents`."""

    agents: int
    sums: Array = NOTHING
    maxima: Array = NOTHING
    objects: bool = False
    lost: int = 0  # an agent that has missed a step

    def joined(self, other: Answer) -> Answer:
        """No agent is counted twice, whatever the tree did meanwhile."""
        lost = max(self.lost, other.lost)
        alike = len(other.sums) == len(self.sums) and len(other.maxima) == len(self.maxima)
        if self.agents & other.agents or not alike:
            return self._replace(lost=lost)
        sums = self.sums + other.sums
        maxima = np.maximum(self.maxima, other.maxima)
        return Answer(self.agents | other.agents, sums, maxima, self.objects or other.objects, lost)

    def is_of_all(self, size: int, parked: Collection[int] = ()) -> bool:
        return self.agents == (1 << size) - 1 - sum(1 << agent - 1 for agent in parked)


NO_ANSWER = Answer(0)


class Message(NamedTuple):
    """`answer` is for the sender's `parent`. `depth` counts its hops from the root."""

    clock: float
    depth: int
    parent: int
    header: Header
    answer: Answer
    leader: Array  # the leader's clock, and then how far it is off its reference
    flows: dict[int, Array]  # of the preview, by the receiver

    def packed(self) -> Array:
        """Rows of numbers, each after its length. The clock is the second number of all."""
        answer = self.answer
        shifts = range(0, answer.agents.bit_length(), _BITS)
        parts = [
            (self.clock, self.depth, self.parent, answer.objects, answer.lost),
            *self.header.parts(),
            [(answer.agents >> shift) % 2**_BITS for shift in shifts],
            answer.sums,
            answer.maxima,
            self.leader,
            list(self.flows),
            *self.flows.values(),
        ]
        return np.concatenate([each for part in parts for each in ([len(part)], part)], dtype=float)

    @classmethod
    def unpacked(cls, numbers: Sequence[float]) -> Message | None:
        """None if they are no message."""
        try:
            head, *parts = _rows(np.array(numbers, float))
            clock, depth, parent, objects, lost = head.tolist()
            words, sums, maxima, leader, receivers, *flows = parts[4:]
            agents = sum(int(word) << (_BITS * place) for place, word in enumerate(words))
            answer = Answer(agents, sums, maxima, bool(objects), int(lost))
            by_receiver = dict(zip(map(int, receivers), flows, strict=True))
            header = Header.of(parts[:4])
        except ValueError:
            return None
        known = Question.NONE <= header.question <= Question.ROLL
        if not (known and header.state.is_possible and agents >= 0 and abs(clock) <= _MOST_COUNT):
            return None
        return cls(clock, int(depth), int(parent), header, answer, leader, by_receiver)


Heard = Sequence[Message | None]  # the newest from each neighbour; None if its edge is down


def _rows(numbers: Array) -> Iterator[Array]:
    if not abs(numbers).max(initial=0) <= LARGEST * _MOST_COUNT:  # which allows for sums
        raise ValueError
    while len(numbers):
        if not 0 <= (length := int(numbers[0])) < len(numbers):
            raise ValueError
        yield numbers[1 : 1 + length]
        numbers = numbers[1 + length :]

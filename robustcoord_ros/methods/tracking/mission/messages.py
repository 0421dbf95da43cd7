"""What an agent tells its neighbours of the mission, and that as a row of numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array

NOTHING = np.zeros(0)
_BITS = 32  # of a set of agents, in each number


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
    ARRIVAL = 4  # since when has every agent been near its goal?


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
    departure: float = -1.0  # on a path; negative until it is set
    duration: float = 0.0
    turn: float = 0.0


class Header(NamedTuple):
    """The state, and the root's newest poll. The nonce changes when the root restarts."""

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

    voters: int
    agents: int
    sums: Array
    maxima: Array

    def joined(self, other: Answer) -> Answer:
        if (other.sums.shape, other.maxima.shape) != (self.sums.shape, self.maxima.shape):
            return self
        maxima = np.maximum(self.maxima, other.maxima)
        agents = self.agents | other.agents
        return Answer(self.voters + other.voters, agents, self.sums + other.sums, maxima)

    def is_of_all(self, size: int) -> bool:
        """Whether each agent is in it exactly once, whatever the tree did meanwhile."""
        return self.voters == size and self.agents == (1 << size) - 1


NO_ANSWER = Answer(0, 0, NOTHING, NOTHING)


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
            (self.clock, self.depth, self.parent, answer.voters),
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
            head, *parts = _rows(np.array(numbers))
            clock, depth, parent, count = head.tolist()
            words, sums, maxima, leader, receivers, *flows = parts[4:]
            agents = sum(int(word) << (_BITS * place) for place, word in enumerate(words))
            answer = Answer(int(count), agents, sums, maxima)
            by_receiver = dict(zip(map(int, receivers), flows, strict=True))
            header = Header.of(parts[:4])
        except ValueError:
            return None
        if not header.state.spacing > 0:
            return None
        return cls(clock, int(depth), int(parent), header, answer, leader, by_receiver)


def _rows(numbers: Array) -> Iterator[Array]:
    if not math.isfinite(abs(numbers).sum()):
        raise ValueError
    while len(numbers):
        if not 0 <= (length := int(numbers[0])) < len(numbers):
            raise ValueError
        yield numbers[1 : 1 + length]
        numbers = numbers[1 + length :]

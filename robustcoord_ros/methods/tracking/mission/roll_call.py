"""The poll by which the agents that are not parked agree on who is, and so on their root."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import NO_ANSWER, Answer, Header, Question
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.parked import Roll


def probe(roll: Roll) -> Array:
    return np.array(sorted(roll.parked), float)


def calls(header: Header, roll: Roll) -> bool:
    """Whether this header's poll is a call of just this roll."""
    asks = (header.question, header.offer) == (Question.ROLL, roll.term)
    return asks and np.array_equal(header.probe, probe(roll))


def answer(number: int, memory: Memory) -> Answer | None:
    """None if the poll is an ordinary one, of the term that the agent knows, and it takes part.

    It answers no poll of another term. It objects to a roll call if it has changed places.
    """
    header = memory.header
    roll = memory.roll
    if number in roll.parked:
        return NO_ANSWER
    if calls(header, roll):
        return Answer(1 << number - 1, objects=memory.exchanged)
    ordinary = header.question != Question.ROLL and header.state.term == roll.term
    return None if ordinary else NO_ANSWER

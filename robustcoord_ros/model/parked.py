"""Robots of which the user has said that they stand still, and where."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Parked(NamedTuple):
    """A ball that holds the whole body of the robot of `agent`, with all uncertainty."""

    agent: int
    centre: tuple[float, ...]
    radius: float


class Roll(NamedTuple):
    """Who is parked. `term` grows with each declaration and each return.

    Each robot has a revision, which counts those for it and is odd while it is parked.
    """

    term: int = 0
    parked: frozenset[int] = frozenset()

    @classmethod
    def of(cls, revisions: Mapping[int, int]) -> Roll:
        parked = frozenset(agent for agent, revision in revisions.items() if revision % 2)
        return cls(sum(revisions.values()), parked)

    @property
    def root(self) -> int:
        """The lowest-numbered agent that is not parked."""
        return next(agent for agent in itertools.count(1) if agent not in self.parked)


def next_revision(revision: int, parked: bool) -> int:
    return revision + (2 if revision % 2 == parked else 1)


def show(point: Sequence[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in point)})"


def describe(ball: Parked, heir: int, warned: Sequence[str] = ()) -> str:
    taken = [f"agent {heir} takes its place"] if heir else []
    where = f"parked near {show(ball.centre)}, in a ball of radius {ball.radius:.3g} m"
    return "; ".join([where, *taken, *warned])

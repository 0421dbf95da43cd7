"""From the user's word that a robot is parked to what the fleet is told, live or simulated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.events import Fields, park_fields
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.mission.exchange import exchange_of_places, exchanged
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.parked import Parked, describe
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.robots import park_checks
from robustcoord_ros.robots.parked_ball import parked_ball


class Situation(NamedTuple):
    """`seen` has the last centre of each robot that was ever seen, and `running` of those in use.

    `leg` is None if the fleet's places are not known. Those in `replaced` have given theirs up.
    """

    parked: Mapping[int, Parked]
    replaced: frozenset[int]
    seen: Mapping[int, Sequence[float]]
    running: Mapping[int, Sequence[float]]
    leg: Leg | None
    takes_steps: bool


class Declared(NamedTuple):
    """`places` is the step by which `heir` and the parked robot exchange places."""

    ball: Parked
    heir: int
    places: Step | None
    warnings: tuple[str, ...]

    @property
    def detail(self) -> str:
        return describe(self.ball, self.heir, self.warnings)

    @property
    def fields(self) -> Fields:
        return park_fields(self.ball, self.heir)


def declare(scenario: Scenario, event: FaultEvent, situation: Situation) -> Declared:
    """Raises InputError if it is refused."""
    agent = event.agent
    heir = event.replace_with
    leg = situation.leg
    _refuse(park_checks.agents_refusal(scenario, agent, heir, situation.parked))
    ball = _ball(scenario, event, situation)
    places = None
    if heir:
        if not situation.takes_steps:
            raise InputError("a robot can take another's place only under `method: tracking`")
        if agent in situation.replaced:
            raise InputError(
                f"another robot has already taken the place of agent {agent}; to change that, "
                "send a step"
            )
        if not leg:
            raise InputError(
                f"the place of agent {agent} in the step in force is not known; park it with no "
                "replacement, and send a step"
            )
        _refuse(park_checks.heir_refusal(scenario, leg, agent, heir, situation.parked))
        places = exchange_of_places(leg.tasks, agent, heir)
        leg = exchanged(leg, agent, heir)
    parked = {**situation.parked, agent: ball}
    return Declared(ball, heir, places, park_checks.warnings(scenario, leg, parked))


def _ball(scenario: Scenario, event: FaultEvent, situation: Situation) -> Parked:
    """A robot that is parked again with no place stays where it was declared."""
    agent = event.agent
    known = situation.parked.get(agent)
    if event.stands_at is not None:
        ball = parked_ball(scenario, agent, event.stands_at, None, event.within)
        _refuse(park_checks.place_refusal(scenario, ball, situation.running))
        return ball
    if known:
        return known._replace(radius=known.radius + (event.within or 0.0))
    if agent not in situation.seen:
        raise InputError(f"the fleet has never seen agent {agent}; say where it stands, with --at")
    return parked_ball(scenario, agent, None, (*situation.seen[agent], 0.0), event.within)


def _refuse(reason: str | None) -> None:
    if reason:
        raise InputError(reason)

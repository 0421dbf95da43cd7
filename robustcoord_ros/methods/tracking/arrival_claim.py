"""Whether a certificate proves that the robots of one scenario arrive: docs/theory/routes.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from robustcoord_ros.model.arrays import grouped
from robustcoord_ros.model.scenario import Scenario

NO_SCENARIO = "it depends on the starts and the goals, and no scenario is given"
_NO_ROUTES = "the robots follow no routes, and may block each other; `routes: true` plans some"
_NO_RADIUS = "only a fleet in which every agent is a robot with a radius follows routes"
_MOST_SHOWN = 6  # reasons; --json has them all


class ArrivalClaim:
    """It belongs to a scenario, so it is in no file. Nothing is planned until it is asked for.

    `doubts` are the certificate's own clauses against it, and `within` is a step's default.
    """

    def __init__(self, scenario: Scenario, doubts: Sequence[str], within: float) -> None:
        self._scenario = scenario
        self._doubts = list(doubts)
        self._within = within

    def __deepcopy__(self, memo: object) -> ArrivalClaim:
        """`asdict` would copy the whole scenario."""
        return self

    @property
    def routed(self) -> bool:
        return self._scenario.routed

    def conditions(self) -> Iterator[str]:
        """Of the claim, beyond those of every scenario."""
        scenario = self._scenario
        # Such a place is the optimiser's guess. In a mission the agents prove theirs first.
        if not (scenario.mission or scenario.first_leg.with_goal.all()):
            yield "and if no cost changes and no link goes down (see `safety.link_timeout`)"
        if any(step.timeout for step in scenario.mission):
            yield "and if no step runs into its `timeout`"
        robots = [agent.robot for agent in scenario.agents if agent.robot]
        if any(robot.holonomic or not robot.centred for robot in robots):
            yield "(ε is for a robot that nothing then holds back on its last centimetres)"

    @cached_property
    def reasons(self) -> list[str]:
        """Why arrival is not proved."""
        if not np.isfinite(self._scenario.radii).all():
            return [*self._doubts, _NO_RADIUS]
        if not self.routed:
            return [*self._doubts, _NO_ROUTES]
        # A controller checks certificates too, and must not load the planner.
        from robustcoord_ros.robots.routes.arrival import arrival_objections

        return [*self._doubts, *arrival_objections(self._scenario, self._within)]

    @cached_property
    def way_lengths(self) -> list[float] | None:
        """Each robot's shortest way to its first goal, if all have one that is known."""
        from robustcoord_ros.robots.routes.lengths import route_lengths

        scenario = self._scenario
        if not self.routed or (goals := scenario.legs[0].goals) is None:
            return None
        starts = np.array([agent.robot.pose[:2] for agent in scenario.agents if agent.robot])
        lengths = np.zeros(len(starts))
        for rows, first in grouped(scenario.safe_radii.tolist()):
            radius = float(scenario.safe_radii[first])
            found = route_lengths(scenario.workspace, starts[rows], goals[rows, :2], radius)
            lengths[rows] = found.diagonal()
        return lengths.tolist() if np.isfinite(lengths).all() else None


def arrival_lines(reasons: Sequence[str], claim: ArrivalClaim | None) -> Iterator[tuple[str, str]]:
    """For `certify` and `verify`."""
    if not reasons:
        yield (
            "arrival",
            "proved: from the scenario's starts, every robot reaches each of its places,",
        )
        yield "", "under any loss and delay that let messages through,"
        yield "", "if no robot fails and nothing unknown is in the way"
        yield from (("", line) for line in (claim.conditions() if claim else ()))
        return
    yield "arrival", "not proved, so a bound holds only for a robot that nothing blocks:"
    for reason in reasons[:_MOST_SHOWN]:
        yield "", f"  {reason}"
    if (hidden := len(reasons) - _MOST_SHOWN) > 0:
        yield "", f"  and {hidden} more; --json has them all"

"""The ball that holds a parked robot, from the user's word or from its last pose."""

from __future__ import annotations

import math

from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.workspace import MARGIN
from robustcoord_ros.robots.stopping import Stopping

WITHIN = 0.1  # metres by which a centre that the user gives may be off, unless they say


def parked_ball(
    scenario: Scenario,
    agent: int,
    stands_at: tuple[float, ...] | None,
    last_pose: tuple[float, ...] | None,
    within: float | None = None,
) -> Parked:
    """`last_pose` is the last measured one, and counts only with no `stands_at`.

    The robot may have driven on from that pose until it stopped, and `within` is added to that.
    """
    machine = scenario.agents[agent - 1].machine
    assert machine.base and machine.base.radius is not None
    body = machine.base.radius + MARGIN
    if stands_at is not None:
        return Parked(agent, tuple(stands_at), body + (WITHIN if within is None else within))
    assert last_pose
    period = float(scenario.periods[agent - 1])
    travel = Stopping(machine, period, scenario.robot_delay).longest
    error = math.hypot(*machine.sensor.error)
    return Parked(agent, tuple(last_pose[:-1]), body + error + travel + (within or 0.0))

"""What a simulation produced."""

from __future__ import annotations

from dataclasses import dataclass, field

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.route_status import RouteChange


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`error` has every step; the arrays by agent are thinned to `sample_times` in large runs.

    A run that a guard has stopped ends with the event `guard_stop`.

    As in a Measurement, `commanded` and `applied` belong to the period that ends at the sample.
    For a robot with a `base` they are its channels.
    """

    times: Array  # (T,)
    error: Array  # (T,) distance of the present agents to the optimum of their own costs
    sample_times: Array  # (S,)
    x: Array  # (S, N, p), the true outputs, formation offsets included
    v: Array  # (S, N, p)
    commanded: Array  # (S, N, m), filled up with zeros for an agent with fewer inputs
    applied: Array  # (S, N, m)
    present: Array  # (S, N)
    events: list[Event]
    diverged: bool  # the run was cut short because the state grew without bound
    poses: Array | None = None  # (S, N, p + 1), a robot's centre and heading; NaN for other agents
    clocks: Array | None = None  # (S, N), each agent's copy of the fleet's clock, in a mission
    routes: list[RouteChange] = field(default_factory=list)  # in the order of time

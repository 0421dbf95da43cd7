"""The simulator's robots: their true poses, their safety filters, and those filters' messages."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.route_status import RouteChange, RouteStatus
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.timing import whole_periods
from robustcoord_ros.robots.kinematics import moved, turned
from robustcoord_ros.robots.routes import messages
from robustcoord_ros.robots.routes.brief import travellers
from robustcoord_ros.robots.routes.navigator import Navigator
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.separation import Message

_Post = Message | messages.Message


class Robots:
    """The linear plant of a robot with a safety filter is that of its channels, in its own frame.

    Any other robot's plant is that of its point, which its axle trails.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        agents = scenario.agents
        self._robots = {row: agent.robot for row, agent in enumerate(agents) if agent.robot}
        self._poses = {row: robot.pose for row, robot in self._robots.items()}
        self._seen = dict(self._poses)
        self.safety_filters = {
            row: self._new_filter(row, 1) for row in self._robots if agents[row].machine.base
        }
        self._travellers = travellers(scenario) if scenario.routed else []
        self.navigators = {row: self._new_navigator(row) for row in range(len(self._travellers))}
        self.routes: list[RouteChange] = []
        self.statuses: dict[int, RouteStatus] = {}
        self._absent: set[int] = set()
        self._declared: dict[int, Parked] = {}
        self._spin_rates: dict[int, float] = {}
        self._restarts = 0
        self._silent: dict[int, tuple[float, ...]] = {}  # the last pose of each that has lost it
        self._travelled = scenario.y0
        self._rng = np.random.default_rng([scenario.faults.seed, 1])
        self._heading_rng = np.random.default_rng([scenario.faults.seed, 2])
        self._in_transit: defaultdict[tuple[int, int], list[_Post]] = defaultdict(list)

    def _new_filter(self, row: int, incarnation: int) -> SafetyFilter:
        scenario = self._scenario
        others = [other + 1 for other in self._robots if other != row]
        own = Assignment(row + 1, others, scenario.workspace, scenario.robot_delay, incarnation)
        own = replace(own, margin=self._robots[row].margin, routed=scenario.routed)
        return SafetyFilter(scenario.agents[row].machine, float(scenario.periods[row]), own)

    def _new_navigator(self, row: int) -> Navigator:
        return Navigator(self._travellers[row], self.safety_filters[row], self._robots[row].pose)

    def happen(self, event: FaultEvent, parked: dict[int, Parked]) -> None:
        """`parked` has the declarations after it. Only a new start of its adapter ends one."""
        row = event.agent - 1
        if row not in self.safety_filters:
            return
        comes = event.kind not in ("leave", "park")
        (self._absent.discard if comes else self._absent.add)(row)
        if comes:
            self._silent.pop(row, None)
        elif event.silent:
            self._silent.setdefault(row, self._seen[row])
        if comes and event.agent in self._declared:
            self._restarts += 1
            self.safety_filters[row] = self._new_filter(row, 1 + self._restarts)
            if self.navigators:
                self.navigators[row] = self._new_navigator(row)
        if parked != self._declared:
            self._declare(parked)

    def last_centres(self) -> dict[int, tuple[float, ...]]:
        """By agent, as each robot with a radius last measured its own."""
        poses = self._seen | self._silent
        return {row + 1: poses[row][:-1] for row, own in self.safety_filters.items() if own.avoids}

    def _declare(self, parked: dict[int, Parked]) -> None:
        self._declared = parked
        for safety_filter in self.safety_filters.values():
            safety_filter.declare_parked(parked)

    def poses(self) -> Array:
        """A row for each agent: the centre, then the heading."""
        poses = np.full((len(self._travelled), self._travelled.shape[1] + 1), np.nan)
        poses[list(self._poses)] = list(self._poses.values())
        return poses

    def follow(self, outputs: Array) -> Array:
        """Move the poses by what the linear plants have done, and give the true points."""
        steps = outputs - self._travelled
        points = outputs.copy()
        self._travelled = outputs
        for row, robot in self._robots.items():
            pose = self._poses[row]
            if row in self.safety_filters:
                self._poses[row] = moved(robot, pose, steps[row], self._spin(row))
                points[row] = robot.point(self._poses[row])
            else:
                heading = moved(robot, pose, turned(steps[row], -pose[-1]))[-1]
                centre = outputs[row] - robot.point((0.0, 0.0, heading))
                self._poses[row] = (*centre.tolist(), heading)
        return points

    def _spin(self, row: int) -> float:
        """The angle of this period, for a holonomic robot. Its turn rate lags as its speed does."""
        if not (spin := self.safety_filters[row].spin):
            return 0.0
        period = self._scenario.period
        lag = self._scenario.agents[row].truth.lag
        excess = self._spin_rates.get(row, 0.0) - spin.rate
        kept = math.exp(-period / lag) if lag else 0.0
        self._spin_rates[row] = spin.rate + excess * kept
        return spin.rate * period + excess * lag * (1 - kept)

    def measure(self, readings: Array) -> Array:
        """The readings, with each filtered robot's point put in at the same error.

        Its heading is off by a random angle within its `heading_error`.
        """
        points = readings.copy()
        n = self._travelled.shape[1]
        for row in self.safety_filters:
            pose = self._poses[row]
            error = readings[row, :n] - self._travelled[row]
            heading = pose[-1]
            if bound := self._robots[row].heading_error:
                heading += self._heading_rng.uniform(-bound, bound)
            self._seen[row] = (*(pose[:-1] + error).tolist(), heading)
            points[row, :n] = self._robots[row].point(self._seen[row])
        return points

    def command(self, step: int, u: Array) -> None:
        """Put in each filtered robot's channels for its inputs."""
        now = step * self._scenario.period
        n = self._travelled.shape[1]
        for row, safety_filter in self.safety_filters.items():
            if step % self._scenario.strides[row] == 0:
                if safety_filter.avoids:
                    for other, message in self._exchange(row, step, now):
                        self._send(step, other - 1, message)
                if navigator := self.navigators.get(row):
                    velocity = None if row in self._absent else u[row, :n]
                    navigator.command(self._seen[row], now, velocity)
                    self._note_status(row, now, navigator.status)
                else:
                    safety_filter.command(self._seen[row], now, u[row, :n])
            u[row, :n] = safety_filter.sent

    def _note_status(self, row: int, now: float, status: RouteStatus) -> None:
        if row + 1 in self._declared:
            status = RouteStatus("parked", status.plan, status.step)
        if status != self.statuses.get(row):
            self.statuses[row] = status
            self.routes.append(RouteChange(now, row + 1, status))

    def _exchange(self, row: int, step: int, now: float) -> Sequence[tuple[int, _Post]]:
        """A robot that has left still answers, unless it is silent."""
        arrived = self._in_transit.pop((row, step), ())
        planes = [each for each in arrived if isinstance(each, Message)]
        safety_filter = self.safety_filters[row]
        if row in self._silent or row + 1 in self._declared:
            return []
        outgoing = safety_filter.exchange(self._seen[row], now, planes)
        if not (navigator := self.navigators.get(row)):
            return outgoing
        reports = [each for each in arrived if not isinstance(each, Message)]
        driven = row not in self._absent
        return [*outgoing, *navigator.exchange(self._seen[row], now, reports, driven)]

    def _send(self, step: int, row: int, message: _Post) -> None:
        faults = self._scenario.faults
        stride = int(self._scenario.strides[row])
        if faults:
            if self._rng.random() < faults.loss:
                return
            late = faults.delay + faults.jitter * self._rng.random()
            step += whole_periods(late, self._scenario.period)
        self._in_transit[row, (step // stride + 1) * stride].append(message)

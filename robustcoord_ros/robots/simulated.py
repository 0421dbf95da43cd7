"""The simulator's robots: their true poses, their safety filters, and those filters' messages."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.timing import whole_periods
from robustcoord_ros.robots.kinematics import moved, turned
from robustcoord_ros.robots.parking import Parking
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter
from robustcoord_ros.robots.separation import Message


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
        self._restarts = 0
        self._silent: dict[int, tuple[float, ...]] = {}  # the last pose of each that has lost it
        self._parked: dict[int, Parking] = {}
        self._travelled = scenario.y0
        self._rng = np.random.default_rng([scenario.faults.seed, 1])
        self._heading_rng = np.random.default_rng([scenario.faults.seed, 2])
        self._in_transit: defaultdict[tuple[int, int], list[Message]] = defaultdict(list)

    def _new_filter(self, row: int, incarnation: int) -> SafetyFilter:
        scenario = self._scenario
        others = [other + 1 for other in self._robots if other != row]
        own = Assignment(row + 1, others, scenario.workspace, scenario.robot_delay, incarnation)
        return SafetyFilter(scenario.agents[row].machine, float(scenario.periods[row]), own)

    def happen(self, event: FaultEvent) -> None:
        """A silent robot that leaves once more is declared parked, as by `robustcoord park`."""
        row = event.agent - 1
        scenario = self._scenario
        if row not in self.safety_filters:
            return
        if event.kind != "leave":
            self._silent.pop(row, None)
            if self._parked.pop(row, None):  # only a new start of its adapter ends that
                self._restarts += 1
                self.safety_filters[row] = self._new_filter(row, 1 + self._restarts)
        elif event.silent:
            self._silent.setdefault(row, self._seen[row])
        elif row in self._silent:
            period = float(scenario.periods[row])
            machine = scenario.agents[row].machine
            self._parked[row] = Parking(machine, period, scenario.robot_delay, self._silent[row])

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
                self._poses[row] = moved(robot, pose, steps[row])
                points[row] = robot.point(self._poses[row])
            else:
                heading = moved(robot, pose, turned(steps[row], -pose[-1]))[-1]
                centre = outputs[row] - robot.point((0.0, 0.0, heading))
                self._poses[row] = (*centre.tolist(), heading)
        return points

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
                safety_filter.command(self._seen[row], now, u[row, :n])
            u[row, :n] = safety_filter.sent

    def _exchange(self, row: int, step: int, now: float) -> list[tuple[int, Message]]:
        """A robot that has left still answers, unless it is silent."""
        arrived = self._in_transit.pop((row, step), ())
        safety_filter = self.safety_filters[row]
        if row in self._parked:
            return self._parked[row].exchange(safety_filter, now, arrived)
        return [] if row in self._silent else safety_filter.exchange(self._seen[row], now, arrived)

    def _send(self, step: int, row: int, message: Message) -> None:
        faults = self._scenario.faults
        stride = int(self._scenario.strides[row])
        if faults:
            if self._rng.random() < faults.loss:
                return
            late = faults.delay + faults.jitter * self._rng.random()
            step += whole_periods(late, self._scenario.period)
        self._in_transit[row, (step // stride + 1) * stride].append(message)

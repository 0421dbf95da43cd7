"""Navigators on robots at the edges of the arrival theorem, over a network that does its worst."""

import math
from collections import defaultdict

import numpy as np

from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.robots import separation
from robustcoord_ros.robots.routes.brief import travellers
from robustcoord_ros.robots.routes.messages import Message
from robustcoord_ros.robots.routes.navigator import Navigator
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter

TICKS = 5  # in a period


class EdgeRobot:
    """Its gains, dead zones and errors switch between their ends, and each command has its delay.

    The third channel is a holonomic robot's turn, at the arm of 0.2 m.
    """

    def __init__(self, agent, period, delay, rng):
        self._agent, self._rng, self._delay, self._tick = agent, rng, delay, period / TICKS
        self.pose = list(agent.robot.pose)
        self._lags = [max(rng.choice([0, 1, 1]) * agent.plant.lag, 1e-9) for _ in range(3)]
        self._command, self._speeds, self._flying, self._time = [0.0] * 3, [0.0] * 3, [], 0.0
        self._switch()

    def _switch(self):
        rng, agent = self._rng, self._agent
        self._gains = rng.choice(agent.plant.sector, 3).tolist()
        self._losses = (agent.actuator.additive * rng.choice([-1, 1], 3)).tolist()
        angle, size = rng.uniform(0, math.tau), math.hypot(*agent.machine.sensor.error)
        turn = agent.robot.heading_error * rng.choice([-1, 1])
        self._errors = size * math.cos(angle), size * math.sin(angle), turn

    @property
    def seen(self):
        return tuple(value + error for value, error in zip(self.pose, self._errors, strict=True))

    def drive(self, channels, spin):
        """For one period."""
        robot = self._agent.robot
        due = self._time + self._delay * (self._rng.random() < 0.6)
        self._flying = [each for each in self._flying if each[0] < due]
        self._flying.append((due, [*channels.tolist(), 0.2 * spin]))
        for _ in range(TICKS):
            while self._flying and self._flying[0][0] <= self._time + 1e-9:
                self._command = self._flying.pop(0)[1]
            first, second, third = map(self._travel, range(3))
            x, y, heading = self.pose
            aside, turn = (
                (second, third / 0.2) if robot.holonomic else (0, second / robot.look_ahead)
            )
            cos, sin = math.cos(heading + turn / 2), math.sin(heading + turn / 2)
            self.pose = [
                x + cos * first - sin * aside,
                y + sin * first + cos * aside,
                heading + turn,
            ]
            self._time += self._tick
        if self._rng.random() < 0.2:
            self._switch()

    def _travel(self, j):
        command = self._command[j]
        size = max(self._gains[j] * abs(command) - self._losses[j], 0) * bool(command)
        wanted = math.copysign(size, command)
        kept = math.exp(-self._tick / self._lags[j])
        excess = self._speeds[j] - wanted
        self._speeds[j] = wanted + excess * kept
        return wanted * self._tick + excess * self._lags[j] * (1 - kept)


class RouteFleet:
    """Of a scenario in which each robot has a goal. The network is also dead for seconds on end."""

    def __init__(self, scenario, seed, loss=0.5, holds=0.0):
        self.scenario, self._loss, self._holds = scenario, loss, holds
        self._rng = rng = np.random.default_rng(seed)
        delay, agents = scenario.robot_delay, scenario.agents
        self.bodies = [EdgeRobot(agent, scenario.period, delay, rng) for agent in agents]
        self.travellers = travellers(scenario)
        self.filters, self.navigators = [None] * len(agents), [None] * len(agents)
        for row in range(len(agents)):
            self.start(row, 1)
        self._post, self.step, self.dead = defaultdict(list), 0, set()

    def start(self, row, incarnation):
        scenario, agent = self.scenario, self.scenario.agents[row]
        others = [other for other in range(1, len(self.bodies) + 1) if other != row + 1]
        own = Assignment(
            row + 1, others, scenario.workspace, scenario.robot_delay, incarnation, 0.0, True
        )
        self.filters[row] = SafetyFilter(agent.machine, scenario.period, own)
        self.navigators[row] = Navigator(self.travellers[row], self.filters[row], agent.robot.pose)
        self.navigators[row].goal = Goal(tuple(agent.offset.tolist()), agent.heading, final=True)

    @property
    def poses(self):
        return np.array([body.pose for body in self.bodies])

    @property
    def arrived(self):
        living = (each for row, each in enumerate(self.navigators) if row not in self.dead)
        return all(each.status.state == "arrived" for each in living)

    def advance(self):
        now = self.step * self.scenario.period
        for row, body in enumerate(self.bodies):
            safety_filter, navigator = self.filters[row], self.navigators[row]
            post = self._post.pop((row, self.step), [])
            if row in self.dead:
                body.drive(np.zeros(2), 0.0)
                continue
            planes = [each for each in post if isinstance(each, separation.Message)]
            reports = [Message.from_json(each) for each in post if isinstance(each, str)]
            for other, message in safety_filter.exchange(body.seen, now, planes):
                self._send(other, message, now)
            for other, message in navigator.exchange(body.seen, now, reports, True):
                self._send(other, message.to_json(), now)
            velocity = None if self._rng.random() < self._holds else np.zeros(2)
            channels = navigator.command(body.seen, now, velocity)
            body.drive(channels, safety_filter.spin.rate if safety_filter.spin else 0.0)
        self.step += 1

    def _send(self, other, message, now):
        for _ in range(2):
            if self._rng.random() > self._loss**0.5 and now % 23 < 16:
                late = int(self._rng.choice([1, 2, 5, 40]))
                self._post[other - 1, self.step + late].append(message)

    def strays(self):
        """Each robot's true distance from its stretch, over the bound on it."""
        for navigator, traveller, body in zip(
            self.navigators, self.travellers, self.bodies, strict=True
        ):
            if follower := navigator.driver.follower:
                precision = traveller.precision
                bound = precision.strays[navigator.driver.order.level]
                yield follower.distance(tuple(body.pose)) / bound

    def run(self, seconds):
        """Until all have arrived. The true poses, and the largest of the `strays`."""
        poses, worst = [], 0.0
        while not self.arrived and len(poses) < seconds / self.scenario.period:
            self.advance()
            poses.append(self.poses)
            worst = max([worst, *self.strays()])
        return np.array(poses), worst

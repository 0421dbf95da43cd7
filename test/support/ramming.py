"""Attacks on the proof that robots keep clear, for robots of any physics."""

import math
from collections import deque

import numpy as np
from support.true_robot import TrueRobot

from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter


class Chase:
    """Asks for full speed at another robot or past it. Its pose is fresh, with a random error."""

    age = 0  # of the pose, in periods

    def __init__(self, scenario, row, bodies, rng):
        self._scenario, self._row, self._bodies, self._rng = scenario, row, bodies, rng
        self._noise, self._body = scenario.agents[row].machine.sensor.noise, bodies[row]
        self._prey = rng.integers(2 * len(bodies))

    def error(self):
        return self._noise * self._rng.choice([-1, 1], len(self._noise))

    def heading_error(self):
        return 0.0

    def request(self, seen):
        count = len(self._bodies)
        self._prey = self._rng.integers(2 * count) if self._rng.random() < 0.02 else self._prey
        place = self._bodies[self._prey % count].centre * (1 if self._prey < count else 3)
        return 100 * (place - self._body.centre)


class Graze(Chase):
    """Closes in on the nearest obstacle or robot, while its pose makes that seem further away.

    It then goes round along the tangent that it sees. The pose's error jumps to point along the
    way, so that this tangent leads inwards. Now and then it does something at random instead.
    """

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._left, self._closing = 0, False

    def _change(self):
        rng, scenario = self._rng, self._scenario
        self._closing = not self._closing
        self._left = rng.uniform(*(3, 6) if self._closing else (8, 20)) / scenario.period
        self._side = rng.choice([-1, 1])
        self._speed = rng.choice([0.015, 0.025, 0.04, 0.3], p=[0.3, 0.3, 0.3, 0.1])
        self._outwards = rng.choice([0.02, 0.1, 0.15, 0.4], p=[0.1, 0.4, 0.4, 0.1])
        self._wild = rng.normal(size=len(self._noise)) if rng.random() < 0.15 else None
        if self._wild is not None or (self._speed > 0.1 and not self._closing):
            self._left = 1 / scenario.period  # or it would end up far from everything
        self.age = rng.integers(int(0.8 * scenario.robot_delay / scenario.period + 1e-9) + 1)

    def _inwards(self, centre):
        true = self._body.centre
        places = [np.r_[row[:2], true[2:]] for row in self._scenario.workspace.obstacles]
        places += [body.centre for body in self._bodies if body is not self._body]
        gap = min(places, key=lambda place: math.dist(place, true)) - centre
        return gap / np.linalg.norm(gap)

    def _along(self, inwards):
        return self._side * np.r_[-inwards[1], inwards[0], 0 * inwards[2:]]

    def error(self):
        if self._left <= 0:
            self._change()
        self._left -= 1
        if self._wild is not None:
            return super().error()
        inwards = self._inwards(self._body.centre)
        way = -inwards if self._closing else self._along(inwards)
        return np.linalg.norm(self._noise) * way  # the proof allows any error of this length

    def request(self, seen):
        if self._wild is not None:
            return self._wild
        inwards = self._inwards(np.array(seen[:-1]))
        if self._closing:
            return inwards
        way = self._along(inwards) - self._outwards * inwards
        if self._scenario.agents[self._row].robot.holonomic:
            return self._speed * way
        # A differential drive turns hard, so that its heading is on that tangent.
        ahead = np.array([math.cos(seen[-1]), math.sin(seen[-1])])
        left = np.array([-ahead[1], ahead[0]])
        return self._speed * ahead * max(ahead @ way, 0) + 0.3 * left * (left @ way)


class Veer(Graze):
    """Grazes with a heading that is off by `angle`, so that the way it sees leads further out."""

    def __init__(self, angle, *arguments):
        super().__init__(*arguments)
        self._angle = angle

    def heading_error(self):
        jumps = self._closing or self._wild is not None
        return self._angle * (self._rng.choice([-1, 1]) if jumps else self._side)


def ram(scenario, seed, steps=500, robot=TrueRobot, tactic=Chase, parked=()):
    """Robots follow a tactic through a bad network, and crash and restart. Gives the true poses.

    The robots in the rows `parked` never move, and are shut down for good after the handshake.
    """
    rng, agents, delay = np.random.default_rng(seed), scenario.agents, scenario.robot_delay
    period, rows = scenario.period, range(len(scenario.agents))

    def start(row, incarnation):
        others = [other + 1 for other in rows if other != row]
        own = Assignment(row + 1, others, scenario.workspace, delay, incarnation)
        return SafetyFilter(agents[row].machine, period, own)

    bodies = [robot(agent, delay, rng) for agent in agents]
    tactics = [tactic(scenario, row, bodies, rng) for row in rows]
    crew, flying, poses = [start(row, 1) for row in rows], {}, []
    off_until, ages = np.zeros(len(rows)), [0] * len(rows)
    recent = deque(maxlen=1 + math.ceil(delay / period))
    for step in range(steps):
        now, loss = step * period, 0.9 if step % 200 > 150 else 0.2
        recent.appendleft([body.pose for body in bodies])
        for row, body in enumerate(bodies):
            outgoing, zero, error = [], 0 * body.centre, tactics[row].error()
            ages[row] = min(tactics[row].age, ages[row] + 1, step)  # poses come in their order
            *centre, heading = recent[ages[row]][row]
            heading += tactics[row].heading_error()
            seen, command = (*(centre + error).tolist(), heading), None
            if step < off_until[row]:
                pass
            elif crew[row] is None:
                crew[row] = start(row, step)
            elif row in parked:
                command = crew[row].command(seen, now, zero)
                outgoing = crew[row].exchange(seen, now, flying.pop((row, step), []))
                if step >= 50:
                    outgoing, off_until[row] = crew[row].park(seen, now) * 5, steps
            elif not parked and rng.random() < 0.002:  # it ends, and its driver stops it
                command = crew[row].command(seen, now, zero)
                outgoing = crew[row].park(seen, now) if rng.random() < 0.5 else []
                crew[row], off_until[row] = None, step + 60
            else:
                outgoing = crew[row].exchange(seen, now, flying.pop((row, step), []))
                if step % 2 or rng.random() < 0.7:  # a command may stay for two periods
                    command = crew[row].command(seen, now, tactics[row].request(seen))
            if command is not None and ages[row]:
                body.send(command, age=ages[row] * period)
            elif command is not None:
                body.send(command)
            for other, message in outgoing:
                for late in rng.choice([1, 1, 1, 2, 5, 80], 2):  # repeated, and out of order
                    if rng.random() >= loss:
                        flying.setdefault((other - 1, step + late), []).append(message)
        for body in bodies:
            body.advance(period)
        poses.append([body.pose for body in bodies])
    return np.array(poses)

"""A robot at the edges of what its entry declares, integrated finely with none of our code."""

import math

import numpy as np

STEP = 0.004
ONSET = 0.02  # seconds: the part of the delay that the second-order response uses up


class TrueRobot:
    """Each channel has its own lag and a switching gain, and each command its own delay."""

    def __init__(self, agent, delay, rng, lag=None):
        self._robot, self._rng, self._delay = agent.robot, rng, delay
        self._sector, self._load, n = agent.plant.sector, agent.actuator.additive, agent.plant.p
        self._lags = np.maximum(rng.choice([0, 1, 1], n) * (lag or agent.plant.lag), STEP)
        self._gains, self._errors = np.full(n, self._sector[1]), np.ones(n)
        self.centre, self.heading = np.array(self._robot.pose[:-1]), self._robot.pose[-1]
        self._command, self._limited, self._velocity, self._swing = np.zeros((4, n))
        self._flying, self.time = [], 0.0
        self._recent = np.zeros((round(0.5 / STEP), 2))

    @property
    def pose(self):
        return (*self.centre.tolist(), self.heading)

    def send(self, channels, age=0.0):
        """`age` is that of the pose which the command answers."""
        assert self._robot.reverse or channels[0] >= 0, "this robot does not reverse"
        longest = self._delay - age - ONSET * bool(self._robot.overshoot)
        due = self.time + longest * self._rng.choice([0, 1, 1])
        self._flying = [each for each in self._flying if each[0] < due] + [(due, channels)]

    def advance(self, seconds):
        robot, n = self._robot, len(self.centre)
        if self._rng.random() < 0.1:
            self._errors = self._rng.choice([-1, 1], n)
            self._gains = self._rng.choice(self._sector, n)
        most = STEP * robot.accelerations(n)
        for _ in range(round(seconds / STEP)):
            while self._flying and self._flying[0][0] <= self.time + 1e-9:
                self._command = self._flying.pop(0)[1]
            self._limited += np.clip(self._command - self._limited, -most, most)
            wanted = self._gains * self._limited + self._load * self._errors * self._command.any()
            if robot.sink_rate:  # no disc that holds two commands is narrower than their distance
                self._recent = np.vstack([self._recent[1:], self._limited[:2]])
                farthest = np.linalg.norm(self._recent - self._recent[-1], axis=1).max()
                wanted[2] -= robot.sink_rate * (farthest / 2 / robot.max_speed) ** 2
            if robot.overshoot:  # a Crazyflie's horizontal response
                self._swing += STEP * (7.85**2 * (wanted - self._velocity) - 5.3 * self._swing)
                self._velocity += STEP * self._swing
            else:
                self._velocity += STEP / self._lags * (wanted - self._velocity)
            own = self._velocity * (1 if robot.holonomic else (1, 0))
            cos, sin = math.cos(self.heading), math.sin(self.heading)
            world = [cos * own[0] - sin * own[1], sin * own[0] + cos * own[1], *own[2:]]
            self.centre = self.centre + STEP * np.array(world)
            self.heading += 0 if robot.holonomic else STEP * self._velocity[1] / robot.look_ahead
            self.time += STEP

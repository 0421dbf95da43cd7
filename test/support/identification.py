"""Seeded machines for `identify`, simulated apart from the code under test."""

import itertools
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import linprog

from robustcoord_ros.identification.entry import scenario_keys
from robustcoord_ros.identification.estimate import estimate
from robustcoord_ros.model.record import Record
from robustcoord_ros.serial.excitation import Excitation

SUBSTEPS = 8
KINDS = ("motor", "friction", "flywheel", "speed", "spring", "heater", "integrator")


@dataclass
class Machine:
    """The last derivative of y is gain · v − a · (y − rest, ẏ), with v the input as it arrives."""

    a: tuple
    gain: float
    limits: tuple = (-6.0, 6.0)
    range: tuple = (-15.0, 15.0)
    period: float = 0.01
    dead_zone: float = 0.0
    friction: float = 0.0
    lag: float = 0.0
    delay: int = 4  # in substeps
    noise: float = 0.0
    step: float = 0.0
    rest: float = 0.0
    curve: object = None
    static: float = 0.0  # this and the next three only describe a `Geared`
    load: float = 0.0
    weight: float = 0.0
    backlash: float = 0.0

    def run(self, answer, seed=0):
        """The record until `answer` gives None, and the true output until 100 periods later."""
        rng, n, h = np.random.default_rng(seed), len(self.a), self.period / SUBSTEPS
        M = np.eye(n + 2, k=1)  # the state, the lag's output, and the input
        M[n - 1] = [*(-np.array(self.a)), self.gain, 0]
        M[n, n:] = np.array([-1, 1]) / max(self.lag, 1e-6 * h)
        transition, x = expm(h * M), np.zeros(n + 2)
        line, rows, truth = deque([0.0] * self.delay), [], []
        grip = abs(self.gain) * self.friction * h
        after = 100
        while after:
            y = self.rest + x[0] + self.noise * rng.uniform(-1, 1)
            y = self.step * round(y / self.step) if self.step else y
            if after < 100 or (u := answer(y)) is None:
                u, after = 0.0, after - 1
            else:
                rows.append((len(rows) * self.period, u, y))
            v = u - min(max(u, -self.dead_zone), self.dead_zone)
            for _ in range(SUBSTEPS):
                line.append(self.curve(v) if self.curve else v)
                x[-1], before = line.popleft(), x[0]
                x = transition @ x
                if grip and abs(x[1]) <= grip:
                    x[:2] = before, 0
                elif grip:
                    x[:2] -= np.sign(x[1]) * grip * np.array([h / 2, 1])
                truth.append(self.rest + x[0])
        time, u, y = np.array(rows).T
        return Record(time, y, time, u), np.array(truth)

    def excited(self, samples=2000, seed=0):
        return self.run(Excitation(self.limits, self.range, samples).answer, seed)


def random_machine(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    sign = float(rng.choice((-1, 1)))
    flaws = {
        "dead_zone": between(0.02, 0.5),
        "lag": between(0.0005, 0.005),
        "delay": int(rng.integers(0, 2 * SUBSTEPS)),
        "noise": between(0.001, 0.02) * int(rng.integers(2)),
        "step": between(0.002, 0.02),
        "range": (-between(5, 20), between(5, 20)),
    }
    if kind in ("motor", "friction", "flywheel"):
        rate = between(0.05, 1) if kind == "flywheel" else between(3, 50)
        gain = between(10, 100) if kind == "flywheel" else rate * between(3, 35)
        friction = between(0.05, 0.4) * (kind == "friction")
        return Machine((0, rate), sign * gain, friction=friction, **flaws)
    if kind == "speed":
        rate = between(2, 30)
        return Machine((rate,), sign * rate * between(1, 10), **flaws)
    if kind == "spring":
        omega = between(4, 30)
        a = omega**2, 2 * omega * between(0.15, 1.2)
        return Machine(a, sign * omega**2 * between(0.5, 5), **flaws)
    if kind == "integrator":
        return Machine((0,), sign * between(1, 20), **flaws)
    slow, fast = 1 / between(60, 200), 1 / between(8, 25)
    flaws |= {"range": (15.0, between(45, 80)), "noise": 0.05, "step": between(0.05, 0.3)}
    gain = slow * fast * between(0.4, 2)
    return Machine((slow * fast, slow + fast), gain, (0.0, 100.0), period=2.0, rest=21.0, **flaws)


@dataclass
class Geared:
    """A motor and its load, joined by stiff teeth with play. Torques are in volts."""

    speed: float = 3.5  # rad/s for a volt
    rotor: float = 0.012
    inertia: float = 0.005
    coulomb: float = 0.45
    static: float = 0.7
    load: float = 0.0
    weight: float = 0.0
    play: float = 0.0
    read_at_load: bool = False
    count: float = 2 * math.pi / 2048
    u = angle = rate = load_angle = load_rate = 0.0

    def set(self, u):
        self.u = u

    def step(self, dt):
        gap = self.angle - self.load_angle
        pressed = gap - min(max(gap, -self.play / 2), self.play / 2)
        teeth = 3000 * pressed + 4 * (self.rate - self.load_rate) if pressed else 0.0
        outside = self.load + self.weight * math.sin(self.load_angle)
        self.load_rate += dt * (teeth - outside - 0.005 * self.load_rate) / self.inertia
        torque = self.u - teeth - (1 / self.speed - 0.005) * self.rate
        if self.rate or abs(torque) > self.static:
            friction = math.copysign(self.coulomb, self.rate or torque)
            rate = self.rate + dt * (torque - friction) / self.rotor
            self.rate = rate if rate * self.rate >= 0 else 0.0
        self.angle += dt * self.rate
        self.load_angle += dt * self.load_rate

    def read(self):
        return self.count * round(
            (self.load_angle if self.read_at_load else self.angle) / self.count
        )

    def truth(self):
        whole = self.rotor + self.inertia
        return Machine(
            (0, 1 / (self.speed * whole)),
            1 / whole,
            period=0.02,
            delay=0,
            friction=self.coulomb,
            static=self.static,
            load=self.load,
            weight=self.weight,
            backlash=self.play * self.read_at_load,
            step=self.count * (1 - 1e-4),
        )


def driven(machine, answer, period, substeps=40):
    """The record of an object with set(u), step(dt) and read(), until `answer` gives None."""
    rows = []
    while (u := answer(y := machine.read())) is not None:
        rows.append((len(rows) * period, u, y))
        machine.set(u)
        for _ in range(substeps):
            machine.step(period / substeps)
    machine.set(0.0)
    time, u, y = np.array(rows).T
    return Record(time, y, time, u)


def identified(machine, limits, output_range, period, samples=2000, link_delay=0.0):
    """The scenario keys that `identify` prints for an object with set(u), step(dt) and read().

    The machine is moved as a board is, and is left where the test ends. `link_delay` is what the
    link would have measured. A refusal raises ValueError, and a stopped test `Stopped`.
    """
    record = driven(machine, Excitation(limits, output_range, samples).answer, period)
    return keys_of(replace(record, link_delay=link_delay), output_range)


def keys_of(record, output_range=None):
    found = estimate(record, output_range)
    if found.reason:
        raise ValueError(found.reason)
    return scenario_keys(record, found.bounds)


def additive(keys):
    """All that the actuator may add to its sector."""
    actuator = keys["actuator"]
    width = actuator.get("width", 0)
    return (
        keys["plant"]["sector"][1] * width + (actuator["base"] if width else actuator)["amplitude"]
    )


def outside(machine, keys):
    """The names of the bounds in the scenario keys that do not hold the true machine."""
    plant, sensor = keys["plant"], keys["sensor"]
    a, gain, lag = np.array(machine.a), machine.gain, machine.lag
    if len(plant["A"]) < len(a):  # then the faster pole must pass as the lag
        slow, fast = sorted(-np.roots([1, *a[::-1]]).real)
        a, gain, lag = np.array([slow]), gain / fast, 1 / fast
    elif len(plant["A"]) > len(a):  # then the lag has become a pole
        a, gain, lag = np.array([a[0] / lag, a[0] + 1 / lag]), gain / lag, 0.0
    error = plant.get("error", {"A": [[0]]})["A"][-1]
    slope = gain / plant["B0"][-1][0]
    delay = machine.delay * machine.period / SUBSTEPS
    shortest, longest = plant.get("dead_time", (0, 0))
    point = plant.get("operating_point", {})
    load = machine.load - point.get("input", 0)
    load += a[0] * (point.get("output", 0) - machine.rest) / gain
    threshold = machine.dead_zone + max(machine.friction, machine.static)
    gravity = plant.get("gravity", {"amplitude": 0, "lowest": 0, "turn": 1, "error": 0})
    angles = np.linspace(*keys["range"], 500)
    weight = gravity["amplitude"] * np.sin(
        2 * np.pi * (angles - gravity["lowest"]) / gravity["turn"]
    )
    holds = {
        "A": (abs(a + plant["A"][-1]) <= error).all(),
        "sector": plant["sector"][0] <= slope <= plant["sector"][1],
        "lag": lag <= plant["lag"],
        # With no dead time, a delay too short to be told from a lag must pass as lag.
        "dead time": shortest <= delay <= (longest or plant["lag"] - lag),
        "friction": slope * threshold
        <= additive(keys) + plant.get("friction", {}).get("static", 0),
        "load": abs(slope * load) <= plant.get("load", 0),
        "gravity": abs(slope * machine.weight * np.sin(angles) - weight).max() <= gravity["error"],
        "backlash": machine.backlash <= plant.get("backlash", 0),
        "sensor": machine.noise + machine.step / 2 <= sensor["noise"] + sensor["step"] / 2,
    }
    return [name for name, held in holds.items() if not held]


def sensor_share(keys, record, most=1500):
    """The least share of the declared sensor error with which the keys give every reading.

    So the bounds cover the record if it is at most 1. It is found by linear programs over the
    state, the constant load and all else at the input. They leave A's error unused, try a few lags
    and dead times, and know no gravity.
    """
    plant = keys["plant"]
    stride = math.ceil(len(record.time) / most)
    time = record.time[::stride]
    y = record.y[::stride] - plant.get("operating_point", {}).get("output", 0)
    error = keys["sensor"]["noise"] + keys["sensor"]["step"] / 2 + plant.get("backlash", 0)
    area = np.r_[0, np.cumsum(record.u * np.diff(np.r_[record.u_time, time[-1] + 1]))]
    shares = []
    for lag, delay in itertools.product((0.5, 1), np.linspace(*plant.get("dead_time", (0, 0)), 3)):
        mean = np.diff(np.interp(time - delay, np.r_[record.u_time, time[-1] + 1], area))
        u = mean / np.diff(time) - plant.get("operating_point", {}).get("input", 0)
        shares.append(_least_share(keys, lag * plant["lag"], np.diff(time), u, y / error, error))
    return min(shares)


def _least_share(keys, lag, steps, u, y, unit):
    """The unknowns are the states, the inputs, the forces after the lag, the load and the share."""
    plant = keys["plant"]
    n, count = len(plant["A"]), len(steps)
    M = np.zeros((n + 3, n + 3))  # the state, the lag's output, the input, and the force
    M[:n, :n] = plant["A"]
    M[:n, n] = M[:n, n + 2] = np.ravel(plant["B0"]) / unit
    M[n, n : n + 2] = -1 / lag, 1 / lag
    moves = expm(steps[:, None, None] * M)[:, : n + 1]
    states = (n + 1) * (count + 1)
    advance = sparse.hstack(
        [sparse.block_diag(moves[:, :, : n + 1]), np.zeros((states - n - 1, n + 1))]
    )
    dynamics = sparse.hstack(
        [
            advance - sparse.eye(states - n - 1, states, n + 1),
            sparse.block_diag(moves[:, :, [n + 1]]),
            sparse.block_diag(moves[:, :, [n + 2]]),
            moves[:, :, n + 2].reshape(-1, 1) * [1, 0],
        ]
    )
    read = sparse.eye(states, states + 2 * count + 1, format="csr")[:: n + 1]
    ends = np.sort(np.outer(u, plant["sector"]), axis=1) + additive(keys) * np.array([-1, 1])
    static, load = plant.get("friction", {}).get("static", 0), plant.get("load", 0)
    free = [(None, None)] * n
    found = linprog(
        np.r_[np.zeros(states + 2 * count + 1), 1],
        sparse.hstack([sparse.vstack([read, -read]), -np.ones((2 * len(y), 1))]),
        np.r_[y, -y],
        dynamics,
        np.zeros(states - n - 1),
        [*free, (min(0, ends[0, 0]), max(0, ends[0, 1]))]
        + [*free, (None, None)] * count
        + [*map(tuple, ends), *[(-static, static)] * count, (-load, load), (0, None)],
    )
    return found.fun if found.success else math.inf

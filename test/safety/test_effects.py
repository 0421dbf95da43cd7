"""The guards on machines with an operating point, a load, dead time, friction, play or gravity."""

import math
from collections import deque

import numpy as np
import pytest
from support.guarded import pair

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.safety.jump import JumpCheck
from robustcoord_ros.safety.plant_guards import PlantGuards
from robustcoord_ros.safety.sector import Sector

COUNT = 2 * math.pi / 2048


class Oven:
    """0.8 °C for a percent, with time constants of 120 s and 15 s, behind 20 s of dead time."""

    period = 2.0
    gains = (2.5, 0.02, 0.0)

    def __init__(self, room=18.0, **declared):
        plant = {"A": [[0, 1], [-1 / 1800, -0.075]], "B0": [[0], [0.8 / 1800]], "C": [[1, 0]]}
        plant |= {"sector": [0.95, 1.05], "operating_point": {"output": 18}, "dead_time": 20}
        keys = {"sensor": {"noise": 0.05, "step": 0.05}, "input_limit": [0, 100]}
        self.data = pair(plant | declared, (40, 50), self.period, **keys)
        self.room = room
        self.element = self.y = 18.0
        self.pipe = deque([0.0] * 10)
        self.rng = np.random.default_rng(0)

    def step(self, u):
        self.pipe.append(u)
        u = self.pipe.popleft()
        for _ in range(8):
            self.element += (0.8 * u + self.room - self.element) / 120 / 4
            self.y += (self.element - self.y) / 15 / 4

    def read(self):
        return 0.05 * round(self.y / 0.05 + self.rng.uniform(-1, 1))


class Gearmotor:
    """It slides against 0.9 V and breaks away at 1.5 V. The encoder is behind the play."""

    period = 0.02
    gains = (10.0, 15.0, 0.3)

    def __init__(self, load=0.0, gravity=0.0, backlash=0.0, **declared):
        plant = {"A": [[0, 1], [0, -14]], "B0": [[0], [40]], "C": [[1, 0]], "sector": [0.95, 1.05]}
        plant |= {"friction": {"coulomb": 0.9, "static": 1.5}, "backlash": backlash}
        plant |= {"load": abs(load), "gravity": gravity}
        self.data = pair(
            plant | declared, period=self.period, sensor={"step": COUNT}, input_limit=9
        )
        self.load, self.gravity, self.backlash = load, gravity, backlash
        self.shaft = self.speed = self.y = 0.0

    def step(self, u):
        for _ in range(10):
            force = u + self.load - self.gravity * math.sin(self.y)
            speed = self.speed + 0.002 * (40 * force - 14 * self.speed)
            lost = 0.002 * 40 * (0.9 if self.speed else 1.5)
            self.speed = math.copysign(max(abs(speed) - lost, 0.0), speed)
            self.shaft += 0.002 * self.speed
            self.y = min(
                max(self.y, self.shaft - self.backlash / 2), self.shaft + self.backlash / 2
            )

    def read(self):
        return COUNT * round(self.y / COUNT)


def machine_of(rig, **keys):
    return scenario_from_dict(rig.data | keys).agents[0].machine


def guards_of(rig, travel, **keys):
    scenario = scenario_from_dict(rig.data | keys)
    machine = scenario.agents[0].machine
    return PlantGuards(scenario.guards, machine, rig.period, travel, lambda _: 0.0)


def control(rig, goal, seconds, gains=None, fault=None, at=0.0, gain=1.0):
    """The guard that trips under a PID, and when; or None."""
    guards = guards_of(rig, abs(goal - rig.y))
    limits = machine_of(rig).input_limits
    kp, ki, kd = gains or rig.gains
    u, integral, last = 0.0, 0.0, rig.read()
    for step in range(round(seconds / rig.period)):
        now = fault if step * rig.period >= at else None
        z = last if now == "frozen" else rig.read()
        if trip := guards.observe(np.array([[z]]), np.array([[u]])):
            return trip.guard, step * rig.period
        wanted = kp * (goal - z) + ki * integral - kd * (z - last) / rig.period
        u, last = limits.clip(wanted).item(), z
        integral += (u == wanted) * (goal - z) * rig.period
        if now != "blocked":
            rig.step({"swapped": -1, "dead": 0}.get(now, gain) * u)
    return None


HELD_AT_50 = {"operating_point": {"input": 40, "output": 50}}


@pytest.mark.parametrize(
    ("goal", "room", "declared"),
    [
        (45, 21, {}),
        (45, 15, {"load": 4}),
        (19, 21, {}),
        (90, 15, {}),
        (50, 21, HELD_AT_50),
        (45, 18, {"dead_time": [15, 26]}),
    ],
    ids=["warmer", "cooler", "a small move", "full power", "about the goal", "uncertain delay"],
)
def test_a_healthy_oven_is_not_stopped(goal, room, declared):
    oven = Oven(room, **declared)
    assert control(oven, goal, 2400) is None
    assert oven.y == pytest.approx(max(goal, room), abs=0.5)


@pytest.mark.parametrize("declared", [{}, HELD_AT_50], ids=["about the room", "about the goal"])
@pytest.mark.parametrize(("fault", "at"), [("dead", 0), ("dead", 900), ("frozen", 0)])
def test_a_dead_oven_or_its_frozen_sensor_is_stopped_within_its_time_constant(fault, at, declared):
    guard, time = control(Oven(**declared), 45, 1200, fault=fault, at=at)
    assert guard == "model" and at + 20 < time < at + 20 + 135


MOTORS = {
    "friction": {},
    "play": {"backlash": 0.06},
    "hoist": {"load": -2.0},
    "arm": {"gravity": 3.5, "backlash": 0.03},
}


@pytest.mark.parametrize("name", MOTORS)
@pytest.mark.parametrize(
    ("goal", "gains"),
    [(1.5, None), (0.03, None), (0.4, (1.0, 0.5, 0.0))],
    ids=["fast, at the limit", "hunting", "stuck for seconds"],
)
def test_a_healthy_gearmotor_is_not_stopped(name, goal, gains):
    assert control(Gearmotor(**MOTORS[name]), goal, 13, gains) is None


def test_a_gearmotor_may_stick_somewhat_harder_than_declared():
    assert control(Gearmotor(friction=1.25), 0.4, 13, (1.0, 0.5, 0.0)) is None


def test_an_arm_that_is_somewhat_weak_may_rest():
    assert control(Gearmotor(**MOTORS["arm"]), 1.5, 13, gain=0.8) is None


@pytest.mark.parametrize("name", MOTORS)
@pytest.mark.parametrize(
    ("fault", "expected"),
    [("swapped", "sign"), ("frozen", "model"), ("blocked", "model"), ("dead", "model")],
)
def test_a_gearmotor_with_a_fault_is_stopped_within_a_second(name, fault, expected):
    at = 0.08 if fault in ("frozen", "blocked") else 0.0
    guard, time = control(Gearmotor(**MOTORS[name]), 3, 5, fault=fault, at=at)
    assert guard == expected and time < 1.1


def test_a_known_dead_time_explains_what_would_otherwise_be_a_fault():
    def trip(dead_time):
        oven = Oven(dead_time=dead_time)
        oven.pipe = deque([0.0] * 100)
        return control(oven, 45, 1000, (2, 0, 0))

    assert trip(200) is None
    assert trip(0)[0] == "model"


def test_hunting_by_a_few_counts_is_no_oscillation():
    def trip(counts, **declared):
        guards = guards_of(Gearmotor(**declared), 0.0, guards={"model": False})
        steps = np.arange(1500)
        z = COUNT * np.round(np.clip(steps / 40, 1, counts) * np.sin(steps / 3))
        trips = (guards.observe(np.array([[each]]), np.zeros((1, 1))) for each in z)
        return next((each.guard for each in trips if each), None)

    assert (trip(6), trip(6, friction=0), trip(40)) == (None, "oscillation", "oscillation")


def test_the_range_allows_for_the_play():
    def trips(z):
        guards = guards_of(Gearmotor(backlash=0.06), 1.0, range=[-1, 2])
        return any(guards.observe_idle(np.array([[z]])) for _ in range(3))

    assert (trips(2.05), trips(2.08)) == (False, True)


def test_the_range_of_an_unmeasured_output_is_from_the_operating_point():
    plant = {"A": [[-1, 0], [4, -4]], "B0": [[1], [0]], "C": [[1, 0]], "sector": [0.99, 1.01]}
    oven = Oven()
    oven.period = 0.01
    oven.data = pair(plant | {"operating_point": {"input": 2, "output": 30}}, (30, 31))

    def trips(u):
        guards = guards_of(oven, 1.0, sensor={"matrix": [[0, 1]]}, range=[29, 32])
        return any(guards.observe(np.array([[28.0 + u]]), np.array([[u]])) for _ in range(60))

    assert [trips(u) for u in (0.5, 1.2, 3.8, 4.5)] == [True, False, False, True]


def jumps(rig, u, driven, gap, changes):
    """After `driven` seconds of u and `gap` of zero: for each change, whether it is a jump."""
    machine = machine_of(rig)
    check, before = JumpCheck(machine, rig.period, 0.0, 1.0), []
    for _ in range(round(driven / rig.period)):
        rig.step(u)
        before.append([rig.read()])
    for _ in range(round(gap / rig.period)):
        rig.step(0.0)
    before = np.array(before[-check.length :])
    error = machine.sensor.error + machine.plant.backlash
    return [
        bool(check.jump(before, 0 * before + u, np.array([z]), error, gap, rig.period))
        for z in (change(rig.read()) for change in changes)
    ]


@pytest.mark.parametrize(
    ("rig", "u", "driven", "gap", "jump"),
    [
        (Oven, 0, 100, 600, -5),
        (Oven, 100, 60, 20, 40),
        (lambda: Oven(**HELD_AT_50), 40, 1000, 300, -15),
        (lambda: Gearmotor(load=-2.0), 4, 2, 0.5, 8),
        (lambda: Gearmotor(gravity=3.5), 3.5, 1, 10, 4),
        (Gearmotor, 2, 1, 10, 2),
    ],
    ids=["a cold oven", "heat on its way", "cooling", "a hoist sinks", "an arm falls", "friction"],
)
def test_what_a_machine_does_by_itself_in_a_gap_is_no_jump(rig, u, driven, gap, jump):
    changes = (lambda z: z, lambda z: z + jump, lambda z: 0.0)
    assert jumps(rig(), u, driven, gap, changes) == [False, True, True]


def test_an_arm_without_friction_may_come_to_hang_at_zero():
    check = JumpCheck(machine_of(Gearmotor(gravity=3.5, friction=0)), 0.02, 0.0, 1.0)
    before = np.ones((check.length, 1))
    assert not check.jump(before, 2.95 * before, np.zeros(1), np.array([COUNT]), 5.0, 0.1)


@pytest.mark.parametrize("late", [0, 10], ids=["before the dead time", "behind it"])
def test_the_sector_allows_for_the_dead_time_and_no_more(late):
    machine = machine_of(Oven())
    u = np.repeat([0, 80, 10, 0, 50.0], 30)[:, None]

    def outside(applied):
        return Sector(machine.plant, machine.actuator).excludes_series(u, applied, 2.0).any()

    applied = np.r_[np.zeros((late, 1)), u[: len(u) - late]]
    assert (outside(applied), outside(0.8 * applied)) == (False, True)
    assert outside(np.r_[np.zeros((14, 1)), u[:-14]])

"""Bench machines from their physics, and the PID with which a controller is compared on them.

This is a second opinion on the product's simulators, so it imports nothing of the product.
A machine takes `set(u)` and `step(dt)`. `read()` is its sensor, and `true()` the truth.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

PWM_STEPS = 255
MOTOR_DELAY = 0.028  # seconds from a reading to its input, on the bench of the reference PID


@dataclass(eq=False)
class GearedMotor:
    """A brushed motor, a gearbox with play, and a load. The input is in volts, the output in rad.

    All else is in SI units, and angles, speeds and torques are those at the output shaft. Teeth
    meet without a bounce. An arm hangs straight down at the angle zero. Step by 1 ms or less.
    """

    resistance: float = 2.4
    inductance: float = 2.4e-3
    motor_constant: float = 0.0115  # of the bare motor, in N m/A and in V s/rad
    ratio: float = 30.0
    rotor_inertia: float = 2.24e-6  # before the gearbox
    load_inertia: float = 1.0e-3
    coulomb: float = 0.072  # of the brushes and the gears
    stiction: float = 0.115
    stribeck_speed: float = 0.1  # around which friction falls from the one to the other
    bearing_friction: float = 0.004  # on the load's side of the play
    play: float = 0.0  # from one flank to the other
    load: float = 0.0  # a constant torque towards negative angles
    weight: float = 0.0  # the torque of the arm when it is level
    supply: float = 12.0
    counts: int = 1920  # in a turn of the output shaft
    encoder_on_load: bool = False
    start: float = 0.0

    def __post_init__(self):
        self.volts = self.current = self.gear_speed = self.load_speed = 0.0
        self.gear_angle = self.load_angle = self.start
        self.gear_inertia = self.rotor_inertia * self.ratio**2
        self._flank = 0  # 1 or -1 while the load touches the gear, from ahead or from behind

    @property
    def torque_per_volt(self):
        """At rest. It converts the torques above to the inputs that balance them."""
        return self.ratio * self.motor_constant / self.resistance

    def set(self, u):
        duty = min(max(u / self.supply, -1.0), 1.0)
        self.volts = self.supply * round(duty * PWM_STEPS) / PWM_STEPS

    def step(self, dt):
        constant = self.ratio * self.motor_constant
        steady = (self.volts - constant * self.gear_speed) / self.resistance
        decay = math.exp(-dt * self.resistance / self.inductance)
        self.current = steady + (self.current - steady) * decay
        drive = constant * self.current
        pull = -self.load - self.weight * math.sin(self.load_angle)
        sticking = math.exp(-((self.gear_speed / self.stribeck_speed) ** 2))
        friction = self.coulomb + (self.stiction - self.coulomb) * sticking

        gear = _next_speed(self.gear_speed, drive, friction, dt / self.gear_inertia)
        load = _next_speed(self.load_speed, pull, self.bearing_friction, dt / self.load_inertia)
        if not self.play or self._flank * (load - gear) > 0:  # the teeth press on each other
            gear = load = _next_speed(
                self.gear_speed,
                drive + pull,
                friction + self.bearing_friction,
                dt / (self.gear_inertia + self.load_inertia),
            )
        elif load != gear:
            self._flank = 0
        self.gear_speed, self.load_speed = gear, load
        self.gear_angle += dt * gear
        self.load_angle += dt * load
        if self.play and not self._flank:
            self._collide()

    def read(self):
        angle = self.load_angle if self.encoder_on_load else self.gear_angle
        return round(angle * self.counts / math.tau) * math.tau / self.counts

    def true(self):
        return self.load_angle

    def _collide(self):
        """If the teeth overlap, they meet. That keeps the momentum and the centre of inertia."""
        lead = self.load_angle - self.gear_angle
        if abs(lead) <= self.play / 2:
            return
        self._flank = 1 if lead > 0 else -1
        share = self.load_inertia / (self.gear_inertia + self.load_inertia)
        self.gear_angle += share * (lead - self._flank * self.play / 2)
        self.load_angle = self.gear_angle + self._flank * self.play / 2
        self.gear_speed += share * (self.load_speed - self.gear_speed)
        self.load_speed = self.gear_speed


def _next_speed(speed, torque, friction, dt_over_inertia):
    """Dry friction holds a body at rest and may stop it, but never turns it round."""
    if not speed and abs(torque) <= friction:
        return 0.0
    direction = math.copysign(1.0, speed or torque)
    after = speed + (torque - direction * friction) * dt_over_inertia
    return after if after * direction > 0 else 0.0


@dataclass(eq=False)
class Heater:
    """A block that loses heat to the room, and a sensor on it. The input is in %, the output in °C.

    `room` may be changed at any time. The output is the sensor's temperature less `zero`.
    """

    gain: float = 0.7  # °C for each %
    block_lag: float = 140.0
    sensor_lag: float = 20.0
    dead_time: float = 10.0
    room: float = 21.0
    zero: float = 0.0
    noise: float = 0.03  # the standard deviation
    resolution: float = 0.0625
    seed: int = 0

    def __post_init__(self):
        self.block = self.sensor = self.room
        self.time = self.power = 0.0
        self._on_the_way = deque()
        self._random = random.Random(self.seed)

    def set(self, u):
        duty = min(max(u / 100, 0.0), 1.0)
        power = 100 * round(duty * PWM_STEPS) / PWM_STEPS
        self._on_the_way.append((self.time + self.dead_time, power))

    def step(self, dt):
        while self._on_the_way and self._on_the_way[0][0] < self.time + dt / 2:
            self.power = self._on_the_way.popleft()[1]
        self.time += dt
        before = self.block
        steady = self.room + self.gain * self.power
        self.block += (before - steady) * math.expm1(-dt / self.block_lag)
        self.sensor += (self.sensor - (before + self.block) / 2) * math.expm1(-dt / self.sensor_lag)

    def read(self):
        noisy = self.true() + self._random.gauss(0, self.noise)
        return round(noisy / self.resolution) * self.resolution

    def true(self):
        return self.sensor - self.zero


# What each kind changes. Friction, load and weight are in the volts that balance them.
_PLAY = math.radians(2)
MOTORS = {
    "friction": {},
    "backlash": {"play": _PLAY},
    "load_encoder": {"play": _PLAY, "encoder_on_load": True},
    "load": {"play": _PLAY, "load": 0.6},
    "arm": {"play": _PLAY, "weight": 2.0},
    "sticky": {"play": _PLAY, "coulomb": 0.9, "stiction": 1.8},
}
HEATERS = {"heater": {}, "heater_rise": {"zero": 21.0}}
KINDS = (*MOTORS, *HEATERS)


def family(kind, seed=None, spread=0.3):
    """A machine whose figures are each within `spread` of its kind's, or with no seed those."""
    draw = random.Random(f"{kind} {seed}")

    def varied(value):
        return value if seed is None else value * draw.uniform(1 - spread, 1 + spread)

    if kind in HEATERS:
        names = "gain", "block_lag", "sensor_lag", "dead_time", "noise"
        figures = {name: varied(getattr(Heater, name)) for name in names}
        return Heater(**figures, **HEATERS[kind], seed=seed or 0)
    usual = GearedMotor()
    own = {"coulomb": 0.5, "stiction": 0.8, "load": 0.0, "weight": 0.0, "play": 0.0} | MOTORS[kind]
    constant = usual.motor_constant / varied(1.0)  # so the speed for each volt is what varies
    per_volt = usual.ratio * constant / usual.resistance
    scale = per_volt / usual.torque_per_volt
    coulomb = per_volt * varied(own["coulomb"])
    return GearedMotor(
        motor_constant=constant,
        inductance=varied(usual.inductance),
        rotor_inertia=scale * varied(usual.rotor_inertia),
        load_inertia=scale * varied(usual.load_inertia),
        bearing_friction=scale * varied(usual.bearing_friction),
        coulomb=coulomb,
        stiction=max(per_volt * varied(own["stiction"]), coulomb),
        load=per_volt * varied(own["load"]),
        weight=per_volt * varied(own["weight"]),
        play=varied(own["play"]),
        encoder_on_load=own.get("encoder_on_load", False),
    )


@dataclass(eq=False)
class Pid:
    """The derivative acts on the reading, and the integral rests while it would deepen a limit."""

    kp: float
    ki: float
    kd: float
    period: float
    low: float
    high: float

    def __post_init__(self):
        self._integral = 0.0
        self._last = None

    def __call__(self, target, reading):
        error = target - reading
        rate = 0.0 if self._last is None else (reading - self._last) / self.period
        self._last = reading
        integral = self._integral + self.ki * error * self.period
        wanted = self.kp * error + integral - self.kd * rate
        u = min(max(wanted, self.low), self.high)
        if (wanted - u) * error <= 0:
            self._integral = integral
        return u


def reference_pid(kind):
    """One set of gains for all the motors, and one for the heaters."""
    if kind in HEATERS:
        return Pid(kp=5.0, ki=5 / 140, kd=0.0, period=2.0, low=0.0, high=100.0)
    return Pid(kp=12.0, ki=20.0, kd=0.35, period=0.02, low=-8.0, high=8.0)


def follow(machine, pid, target, seconds, delay=0.0):
    """The time and the true error in each period. `delay` is from a reading to its input."""
    steps = 20  # in a period
    dt = pid.period / steps
    late = round(delay / dt)
    inputs = {}
    errors = []
    for k in range(round(seconds / dt)):
        if k % steps == 0:
            errors.append((k * dt, machine.true() - target))
            inputs[k + late] = pid(target, machine.read())
        if k in inputs:
            machine.set(inputs.pop(k))
        machine.step(dt)
    return errors


def final_error(errors, share=0.3):
    """The largest error in the last `share` of a run."""
    return max(abs(error) for _, error in errors[-round(share * len(errors)) :])


def settling_time(errors, band):
    """From when the error stays within `band`. It is infinite if the run ends outside."""
    outside = [k for k, (_, error) in enumerate(errors) if abs(error) > band]
    after = outside[-1] + 1 if outside else 0
    return errors[after][0] if after < len(errors) else math.inf

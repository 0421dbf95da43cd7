"""The pulses against machines of which they know nothing, judged by the true output."""

from dataclasses import replace

import numpy as np
import pytest
from support.identification import KINDS, Geared, Machine, driven, random_machine

from robustcoord_ros.serial.excitation import Excitation, Stopped

MOTOR = Machine((0, 10), 240, dead_zone=0.1, step=0.003)
HARD = {
    "no friction at all": replace(MOTOR, a=(0, 0), dead_zone=0),
    "a limit far too high": replace(MOTOR, a=(0, 59), gain=-2122, limits=(-100.0, 100.0)),
    "a wide dead zone": replace(MOTOR, dead_zone=3),
    "a long delay": replace(MOTOR, delay=40),
    "a narrow range": replace(MOTOR, range=(-0.3, 0.3)),
    "a start near the end that it first moves to": replace(MOTOR, range=(-20.0, 0.5)),
    "a start near the other end": replace(MOTOR, range=(-0.5, 20.0)),
    "a ringing spring near an end": Machine((400, 4), 2000, range=(-1.0, 20.0)),
    "a flywheel whose drift hides in the noise": replace(random_machine("flywheel", 6), noise=0.03),
    "uneven limits": replace(MOTOR, limits=(-1.0, 6.0)),
    "a tank that only fills": Machine((0,), 5, (0.0, 6.0), (-1.0, 10.0)),
    "a motor that turns one way": replace(MOTOR, limits=(-6.0, 0.0)),
    "a cooler": Machine((1e-3, 0.1), -1e-3, (0.0, 100.0), (0.0, 25.0), period=1.0, rest=21.0),
}
SEEDED = {f"{kind} {seed}": random_machine(kind, seed) for kind in KINDS for seed in range(3)}


@pytest.mark.parametrize("name", HARD | SEEDED)
def test_stays_inside_the_limit_and_the_range_and_uses_them(name):
    machine = (HARD | SEEDED)[name]
    record, truth = machine.excited(1000)
    assert machine.limits[0] <= record.u.min() and record.u.max() <= machine.limits[1]
    assert machine.range[0] < truth.min() and truth.max() < machine.range[1]
    assert np.ptp(truth) > 0.04 * np.ptp(machine.range)
    assert abs(record.u[record.u != 0][0]) <= 0.01 * max(map(abs, machine.limits))
    assert len(record.time) < 1300


@pytest.mark.parametrize("load", [0, 0.3])
def test_ramps_start_a_geared_motor_gently_in_both_directions(load):
    motor = Geared(load=load)
    record = driven(motor, Excitation((-8, 8), (-15, 15), 1200).answer, 0.02)
    at_rest = np.diff(record.y) == 0
    force = (record.u - load)[1:-1][at_rest[:-1] & ~at_rest[1:]]
    for side in (1, -1):
        assert (abs(side * force / motor.static - 1.03) < 0.04).any()


def stopped(machine, spoil=lambda k, y: y):
    """Why the test stopped, and the true readings until then."""
    excitation, seen = Excitation(machine.limits, machine.range, 1000), []

    def answer(y):
        seen.append(y)
        return excitation.answer(spoil(len(seen), y))

    with pytest.raises(Stopped) as stop:
        machine.run(answer)
    return str(stop.value), np.array(seen)


def test_unstable_machine_is_given_up_inside_the_range():
    reason, seen = stopped(replace(MOTOR, a=(-60, 1), gain=20))
    assert "about to leave the range [-15, 15]" in reason and abs(seen).max() < 15


def test_start_outside_the_range_moves_nothing():
    reason, seen = stopped(replace(MOTOR, range=(1.0, 5.0)))
    assert "starts at 0" in reason and len(seen) == 1


def test_machine_that_moves_by_itself_gets_no_input():
    reason, seen = stopped(MOTOR, lambda k, y: y + 0.1 * k)
    assert "come to rest" in reason and not seen.any()


def test_dead_sensor_ends_the_test():
    assert "does not follow the input" in stopped(MOTOR, lambda k, y: 0.0)[0]


def test_sensor_that_freezes_ends_the_test():
    reason, seen = stopped(MOTOR, lambda k, y: y if k < 500 else 1.0)
    assert "ceased to follow" in reason and len(seen) < 650

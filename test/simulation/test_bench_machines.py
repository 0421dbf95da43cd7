"""The bench machines obey their physics, so that they can judge the product."""

import math

import pytest
from support.bench_machines import (
    HEATERS,
    KINDS,
    MOTOR_DELAY,
    GearedMotor,
    family,
    final_error,
    follow,
    reference_pid,
    settling_time,
)


def hold(machine, u, seconds, dt=1e-3):
    machine.set(u)
    for _ in range(round(seconds / dt)):
        machine.step(dt)
    return machine


def test_a_motor_sticks_up_to_its_stiction_and_then_slides_on_less():
    motor = hold(family("friction"), 0.75, 1)
    assert motor.true() == 0
    assert hold(motor, 0.9, 1).true() > 0
    hold(motor, 0.75, 1)
    assert motor.load_speed == pytest.approx(2.9 * (0.753 - 0.528), rel=0.01)
    assert hold(motor, 0, 1).load_speed == 0


def test_the_gear_crosses_the_play_before_the_load_moves():
    motor = family("backlash")
    hold(hold(motor, 1.2, 0.5), 0, 0.5)
    gear, load = motor.gear_angle, motor.true()
    assert load - gear == pytest.approx(motor.play / 2)  # the load has coasted ahead
    motor.set(1.2)
    for _ in range(500):
        motor.step(1e-3)
        assert abs(motor.read() - motor.true()) <= motor.play / 2 + math.pi / motor.counts
        assert (motor.true() == load) == (motor.gear_angle - gear <= motor.play)


@pytest.mark.parametrize("play", [0, 0.035])
def test_a_free_arm_keeps_its_energy_but_for_the_blows_of_the_teeth(play):
    free = {"coulomb": 0, "stiction": 0, "bearing_friction": 0, "motor_constant": 0}
    arm = GearedMotor(weight=0.3, start=1, play=play, **free)
    energies = []
    for _ in range(300):
        hold(arm, 0, 0.01)
        kinetic = arm.gear_inertia * arm.gear_speed**2 + arm.load_inertia * arm.load_speed**2
        energies.append((kinetic / 2 / arm.weight + 1 - math.cos(arm.true())) / (1 - math.cos(1)))
    assert max(energies) < 1.02
    assert 0.3 < energies[-1] < 0.95 if play else min(energies) > 0.98


def test_a_heater_waits_for_its_dead_time_and_follows_the_room():
    heater = hold(family("heater"), 40, 10, 0.5)
    assert heater.true() == 21
    rise = 1 - (140 * math.exp(-100 / 140) - 20 * math.exp(-100 / 20)) / 120
    assert hold(heater, 40, 100, 0.5).true() == pytest.approx(21 + 28 * rise, abs=0.01)
    heater.room += 3
    assert hold(heater, 40, 2000, 0.5).true() == pytest.approx(24 + 28, abs=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_the_reference_pid_controls_each_kind(kind):
    machine, pid = family(kind), reference_pid(kind)
    if kind in HEATERS:
        errors = follow(machine, pid, machine.true() + 25, 2400)
        assert final_error(errors) < 0.03 and 350 < settling_time(errors, 0.5) < 390
    else:
        errors = follow(machine, pid, 2, 10, MOTOR_DELAY)
        assert final_error(errors) < {"sticky": 0.11, "load_encoder": 0.07}.get(kind, 0.05)
    assert repr(family(kind, 1)) == repr(family(kind, 1)) != repr(family(kind, 2))

"""The age of a robot's poses and of a joint's positions, whatever clock has stamped them."""

import math

import numpy as np
import pytest

from robustcoord_ros.nodes.plant.joint_positions import JointPositions
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.timing import Timing
from robustcoord_ros.safety.reading_age import ReadingAge

DATE = 1_800_000_000.0
CLOCKS = {"ours": DATE, "ahead": DATE + 0.6, "behind": DATE - 5, "since boot": 40.0}


def stream(zero, delay, seconds, rate=50):
    """(stamp, lag, now) of honest readings, which arrive `delay(time)` after they were taken."""
    for taken in np.arange(0, seconds, 1 / rate):
        now = taken + delay(taken)
        yield zero + taken, DATE + now - zero - taken, now


def faults(readings, oldest=0.08):
    timing = Timing("/odom", oldest, 0.25)
    for stamp, lag, now in readings:
        timing.take(Reading((0, 0, 0), 0, 0, 0, stamp, lag), now)
        timing.review(now)
        yield timing.fault


@pytest.mark.parametrize("zero", CLOCKS.values(), ids=CLOCKS)
def test_the_age_follows_a_delay_that_grows_and_shrinks(zero):
    age = ReadingAge()
    for stamp, lag, now in stream(zero, lambda t: np.interp(t, [1, 7, 13], [0, 3, 0]), 14):
        age.take(stamp, lag, now)
        assert age.age(now) == pytest.approx(now - (stamp - zero), abs=2e-3)


@pytest.mark.parametrize("oldest", [0.08, math.inf], ids=["keeps clear", "has no radius"])
@pytest.mark.parametrize("zero", CLOCKS.values(), ids=CLOCKS)
def test_neither_more_delay_nor_time_releases_a_robot(zero, oldest):
    held = list(map(bool, faults(stream(zero, lambda t: min(t / 5, 1.3), 60, 20), oldest)))
    assert not held[0] and held[30] and held == sorted(held)


@pytest.mark.parametrize("zero", CLOCKS.values(), ids=CLOCKS)
def test_neither_releases_a_joint(zero):
    positions = JointPositions(["a"], "/states", 0.25)
    for stamp, lag, now in stream(zero, lambda t: min(t / 5, 0.4), 300, 5):
        positions.take(["a"], [0.0], stamp, lag, now)
        assert bool(positions.fault(now)) == (now - (stamp - zero) > 0.25)


@pytest.mark.parametrize("behind", [0.1, 0.5, 0.9])
def test_a_clock_that_is_a_little_behind_is_named_once(behind):
    (named,) = set(faults(stream(DATE - behind, lambda _: 0.001, 3))) - {None}
    assert f"{behind:.2f} s late" in named and "clock is behind" in named


def test_a_stall_of_our_own_is_not_blamed_on_the_driver():
    assert not any(faults((DATE + now - 0.1, 0.1, now) for now in (0, 0.7, 1.5, 2.5)))


@pytest.mark.parametrize("drift", [-2e-4, 2e-4])
@pytest.mark.parametrize("zero", [DATE + 0.6, DATE - 3600, 40.0])
def test_another_clock_may_drift_and_its_readings_jitter(zero, drift):
    rng = np.random.default_rng(0)
    readings = stream(zero, lambda _: rng.uniform(0, 0.05), 600, 5)
    assert not any(faults((s + drift * now, lag - drift * now, now) for s, lag, now in readings))


@pytest.mark.parametrize("step", [-3600, 3600])
@pytest.mark.parametrize("same_host", [False, True])
def test_a_step_of_our_own_clock_is_no_delay(step, same_host):
    def stepped():
        for stamp, lag, now in stream(DATE, lambda _: 0.03, 4):
            theirs = step * (same_host and stamp > DATE + 2)
            yield stamp + theirs, lag + step * (now > 2) - theirs, now

    assert not any(faults(stepped()))


def test_a_simulators_stamps_may_run_ahead_of_a_clock_that_pauses():
    age = ReadingAge(sim_time=True)
    for now in np.arange(0, 6, 0.1):
        clock = 1.0 if 1 < now < 4 else now
        age.take(100 + now, clock - now, now)
        assert age.lateness == 0

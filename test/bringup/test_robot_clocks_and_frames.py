"""The parts of a robot's adapter that need no ROS."""

import math

import numpy as np
import pytest

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.common.simulator_clock import SILENCE, SimulatorClock
from robustcoord_ros.robots.kinematics import compose, drive
from robustcoord_ros.robots.odometry import Frame, Reading, TwistCheck
from robustcoord_ros.robots.timing import Timing

ROBOT = Robot(
    pose=(1.0, 2.0, 0.5), look_ahead=0.3, max_speed=1.0, max_turn_rate=3.5,
    odom="odom", cmd_vel="cmd_vel", stamped=None, simulated=False,
)  # fmt: skip
HOME = (0.0, 0.0, 0.0)


def journey(rate, twist, jump=lambda pose: pose, gap=0.0, stamps=True, noise=0.0):
    """Six seconds at a constant twist, with `jump` applied to the odometry after three.

    Gives the jumps found, whether each was certain, and the last pose's error.
    """
    frame, check, rng = Frame(ROBOT, 0.05, 0.25), TwistCheck(ROBOT), np.random.default_rng(0)
    true, odometry, found = ROBOT.pose, HOME, []
    for step in range(6 * rate):
        if step:
            true, odometry = (drive(pose, *twist, 1 / rate) for pose in (true, odometry))
        odometry = jump(odometry) if step == 3 * rate else odometry
        now = step / rate + gap * (step >= 3 * rate)
        seen = tuple(odometry + noise * rng.uniform(-1, 1, 3))
        reading = Reading(seen, twist[0], 0.0, twist[1], (50 + now) * stamps, 0.0)
        now += rng.uniform(0, 0.02)
        if jumped := frame.take(reading, now, twist):
            found.append(frame.certain)
        check.take(reading, now, jumped)
    assert not check.flaw
    return found, math.dist(frame.pose[:2], true[:2])


@pytest.mark.parametrize("rate", [5, 50])
@pytest.mark.parametrize("twist", [(0, 0), (1, 0), (-0.2, 0.1), (0, 3.5), (1, math.pi)])
@pytest.mark.parametrize("stamps", [True, False])
def test_real_motion_is_no_jump_even_through_the_origin(rate, twist, stamps):
    found, error = journey(rate, twist, stamps=stamps, noise=0.002)
    assert found == [] and error < 0.02


@pytest.mark.parametrize("twist", [(0.02, 0), (0.23, 0.1), (0, 0.3)])
def test_a_reset_with_no_gap_loses_nothing(twist):
    found, error = journey(50, twist, lambda _: HOME)
    assert found == [True] and error < 1e-9


def test_a_reset_is_uncertain_if_the_robot_does_not_move_as_it_was_told():
    frame = Frame(ROBOT, 0.05, 0.25)
    for now, pose in ((0.0, (1.0, 0.0, 1.0)), (0.02, HOME)):
        jumped = frame.take(Reading(pose, 0.2, 0.0, 1.0, 50 + now, 0.0), now, (0.2, 2.0))
    assert jumped and not frame.certain


def test_a_gap_or_a_jump_to_elsewhere_leaves_the_pose_uncertain():
    assert journey(50, (0.2, 0), lambda _: HOME, gap=2)[0] == [False]
    for shift in ((0.3, 0, 0), (0, 0, 1)):
        assert journey(50, (0.2, 0), lambda pose, by=shift: compose(pose, by))[0] == [False]


@pytest.mark.parametrize(("pace", "wrong"), [(1, None), (0.15, 0.15), (3, 3), (0, None)])
def test_the_pace_of_another_clock(pace, wrong):
    timing = Timing("/odom", math.inf, 0.25)
    for now in np.arange(0, 4, 0.02):
        stamp = 100 + pace * now
        timing.take(Reading(HOME, 0, 0, 0, stamp, 1e9 + now - stamp), now)
    assert not timing.measuring(now) and (timing.lateness == 0) == (pace != 0.15)
    assert timing.wrong_pace == (wrong and pytest.approx(wrong, abs=0.05))


def test_a_simulators_clock_never_goes_back_and_runs_on_in_a_silence():
    now = {"real": 7.0, "stamp": 0.0}
    clock = SimulatorClock(lambda: round(1e9 * now["stamp"]), lambda: now["real"])

    def after(real, stamp):
        before = clock.monotonic()
        now.update(real=now["real"] + real, stamp=stamp)
        return pytest.approx(clock.monotonic() - before)

    assert after(0.5, 500) == 0  # the first time heard is no time passed
    assert after(0.5, 500.1) == 0.1 and not clock.trouble()
    assert after(SILENCE + 2, 500.1) == 2 and "stopped" in clock.trouble()
    assert after(0, 3) == 0 and not clock.trouble()
    assert after(0.1, 3.2) == 0.2 and clock.stamp() == pytest.approx(500.3e9, abs=10)

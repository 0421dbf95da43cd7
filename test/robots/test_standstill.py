"""A robot's stop is confirmed by its poses, never by the zero that was sent."""

import numpy as np
import pytest

from robustcoord_ros.robots.standstill import Standstill

TIMES = np.arange(0, 3, 0.05)


def confirmed_at(pose_at, error=0.0, delay=0.0, zero_at=1.0):
    """The robot is driven until `zero_at`, and each pose arrives `delay` after it was taken."""
    standstill = Standstill(error, error, driven=False)
    for now in TIMES:
        standstill.note_command(now < zero_at, now)
        standstill.note_pose(pose_at(now - delay), now - delay)
        if standstill.confirmed:
            return now
    return None


def test_it_is_confirmed_only_after_the_robot_has_come_to_rest():
    assert 1.8 <= confirmed_at(lambda t: (0.2 * min(t, 1.5), 0, 0)) < 1.9


@pytest.mark.parametrize(
    "pose_at",
    [
        lambda t: (0.02 * t, 0, 0),
        lambda t: (0, 0, 0.1 * t),
        lambda t: (0, 0, 1 - 0.05 * t, 0),
        lambda t: (0.02 * np.sin(np.pi * t / 0.15), 0, 0),
    ],
    ids=["creeps", "turns", "sinks", "swings"],
)
def test_a_robot_that_goes_on_is_not_confirmed(pose_at):
    assert confirmed_at(pose_at) is None


@pytest.mark.parametrize(("speed", "turn"), [(0.05, 0), (0, 0.2)])
def test_a_loose_bound_on_the_error_hides_no_steady_motion(speed, turn):
    """As from a localiser, which corrects the pose twice a second."""

    def pose_at(t):
        correction = 0.05 * (int(2 * t) % 2)
        return speed * t - correction, 0, turn * t - correction

    assert confirmed_at(pose_at, error=0.2) is None


def test_late_poses_from_before_it_set_off_confirm_nothing():
    assert confirmed_at(lambda t: (0.2 * max(t - 0.8, 0), 0, 0), delay=1.0) is None


def test_declared_noise_is_no_motion():
    noise = np.random.default_rng(0).uniform(-0.05, 0.05, 2 * len(TIMES)).tolist()
    assert confirmed_at(lambda t: (noise.pop(), 0, noise.pop()), error=0.05) < 1.4


def test_only_a_robot_that_was_never_driven_needs_no_poses():
    assert Standstill(0, 0, driven=False).confirmed
    assert not Standstill(0, 0, driven=True).confirmed

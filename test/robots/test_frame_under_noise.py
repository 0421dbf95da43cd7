"""An error within the sensor's bound must not be taken for a reset of the odometry."""

import math

import pytest

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.odometry import Frame, Reading

ROBOT = Robot(
    pose=(0.0, 0.0, 0.0), look_ahead=0.1, max_speed=0.2, max_turn_rate=2,
    odom="odom", cmd_vel="cmd_vel", stamped=None, simulated=False,
)  # fmt: skip
ERROR = 0.05


def follow(readings, interval=0.05):
    """For odometry along x, the jumps that are found and the x of each pose."""
    frame, jumps, places = Frame(ROBOT, 0.05, 0.25, error=ERROR), 0, []
    for step, x in enumerate(readings):
        now = step * interval
        jumps += frame.take(Reading((x, 0.0, 0.0), 0, 0, 0, 50 + now, 0), now, (0, 0))
        places.append(frame.pose[0])
    return jumps, places


@pytest.mark.parametrize("interval", [0.05, 1.0], ids=["steady", "with gaps"])
@pytest.mark.parametrize("true", [0.0, -ERROR], ids=["at the origin", "corrected to the origin"])
def test_drift_and_corrections_within_the_bound_do_not_add_up(true, interval):
    errors = [ERROR * (1 - step % 21 / 10) for step in range(100)]
    jumps, places = follow([0.0, *(true + error for error in errors)], interval)
    assert not jumps and max(abs(x - true) for x in places) <= ERROR + 1e-12


def test_a_jump_that_the_bound_cannot_explain_is_still_a_reset():
    jumps, places = follow([0.0, 0.0, 4 * ERROR])
    assert jumps == 1 and math.isclose(places[-1], 0, abs_tol=1e-12)

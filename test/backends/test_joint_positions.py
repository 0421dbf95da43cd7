"""Which positions in a stream of JointState messages may be used."""

import math

import numpy as np
import pytest

from robustcoord_ros.model.effects import Friction, Gravity, OperatingPoint
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.nodes.plant.joint_positions import JointPositions, Rest, slowest_decay

DATE = 1_800_000_000.0


def stream(stamp, seconds=3.0):
    """The fault after this many seconds of messages, each with `stamp(time)`."""
    positions = JointPositions(["a"], "/states", 0.25)
    for step in range(round(100 * seconds)):
        now = step / 100
        positions.take(["a"], [1.0], stamp(now), DATE + now - stamp(now), now)
    return positions.fault(now)


def test_joints_come_in_any_order_from_any_publishers():
    positions = JointPositions(["a", "b"], "/states", 0.25)
    assert "no joint states on /states" in positions.fault(0.0)
    positions.take(["c", "b"], [math.nan, 2.0], 0.0, DATE, 0.0)
    assert "no position of a on /states" in positions.fault(0.0)
    positions.take(["a"], [1.0], 0.0, DATE, 0.1)
    positions.take(["a", "b"], [], 0.0, DATE, 0.2)  # of efforts alone
    assert positions.fault(0.2) is None
    assert positions.values.tolist() == [1.0, 2.0]
    assert positions.age(0.2) == 0.2
    assert "no position of b" in positions.fault(0.3)


@pytest.mark.parametrize("values", [[math.nan, 0.0], [math.inf, 0.0], [1e300, 0.0], [1.0]])
def test_a_position_that_cannot_be_used_is_a_fault_at_once(values):
    positions = JointPositions(["a"], "/states", 0.25)
    positions.take(["a", "b"], [1.0, 0.0], 0.0, DATE, 0.0)
    positions.take(["a", "b"], values, 0.0, DATE, 0.0)
    assert "position of a on /states is not a finite number" in positions.fault(0.0)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: 0.0,
        lambda t: DATE + t - 0.1,
        lambda t: DATE + t + 0.6,
        lambda t: 50 + 0.9999 * t,
        lambda t: 50 + t % 2,
    ],
    ids=["unset", "a little late", "ahead", "another clock", "another clock that is reset"],
)
def test_stamps_that_show_no_staleness(stamp):
    assert stream(stamp) is None


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: DATE + t - 0.6,
        lambda t: DATE + min(t, 1),
        lambda t: DATE + t - 5 * (t > 1),
        lambda t: 50 + min(t, 1),
        lambda t: 50 + t / 2,
    ],
    ids=["late", "frozen", "suddenly late", "frozen in another clock", "a slow simulator"],
)
def test_a_position_is_stale_by_its_stamp(stamp):
    assert "stale by its stamp" in stream(stamp)


@pytest.mark.parametrize(
    ("A", "lag", "decay"),
    [
        ([[0]], 0.03, 0.03),  # a velocity interface
        ([[0, 1], [0, -10]], 0.03, 0.1),  # an effort against friction
        ([[0, 1], [0, 0]], 0, math.inf),  # a wheel that coasts
        ([[0, 1], [-9, 0]], 0, math.inf),  # a pendulum that swings
    ],
)
def test_the_model_says_how_soon_the_joints_rest(A, lag, decay):
    plant = Plant(np.array(A, float), np.ones((len(A), 1)), (1, 1), lag=lag)
    assert slowest_decay(plant) == pytest.approx(decay)


@pytest.mark.parametrize(
    ("effects", "rests"),
    [
        ({"load": np.array([0.6])}, False),
        ({"load": np.array([0.6]), "friction": Friction(0.5, 0.8)}, False),
        ({"load": np.array([0.1]), "friction": Friction(0.5, 0.8)}, True),
        ({"gravity": Gravity(2.0), "friction": Friction(0.5, 0.8)}, False),
        ({"operating_point": OperatingPoint(np.array([-0.6]), np.zeros(1))}, False),
    ],
)
def test_a_joint_that_sinks_at_zero_input_is_not_awaited_to_rest(effects, rests):
    plant = Plant(np.array([[0, 1], [0, -10.0]]), np.array([[0], [30.0]]), (1, 1), **effects)
    assert slowest_decay(plant) == pytest.approx(0.1 if rests else math.inf)


def test_noise_is_rest_and_a_slow_drift_is_not():
    rest = Rest(np.array([0.01, 0.01]))
    for step in range(100):
        rest.take(np.array([0.01 * (-1) ** step, math.nan if step % 3 == 0 else 5.0]), step)
    assert rest.since == -math.inf
    for step in range(100):
        rest.take(np.array([0.0, 5 + 0.001 * step]), step)
    assert rest.since > 75

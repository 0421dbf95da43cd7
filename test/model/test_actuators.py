import numpy as np
import pytest

from robustcoord_ros.model.arrays import batches
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.reading.scenario.actuator import read_actuator
from robustcoord_ros.reading.syntax.field import Field

PLANT = Plant(np.zeros((2, 2)), np.eye(2), (0.5, 1.5))
TABLE = {"type": "lookup_table", "input": [-2, -1, 0.5, 2], "output": [-2.2, -0.9, 0.55, 1.5]}
SPECS = [
    {"type": "constant_gain", "gain": [0.6, 1.4]},
    {"type": "sinusoidal_gain", "mean": 1, "amplitude": -0.3, "omega": 2},
    {"type": "switching_gain", "low": 0.5, "high": 1.5, "omega": 3, "phase": [0, 1]},
    TABLE,
    TABLE | {"output": [[-2, -1, 0.5, 2], [-1.2, -0.6, 0.3, 2]]},
    {"type": "unknown"},
    {"type": "dead_zone", "width": 0.2, "gain": 1.2},
    {"type": "quantized", "step": 0.3, "base": {"type": "saturation", "limit": 1.1}},
    {
        "type": "saturation",
        "limit": 1.5,
        "base": {"type": "dead_zone", "width": 0.1, "base": TABLE},
    },
    {"type": "disturbed", "amplitude": 0.1, "omega": 1},
    {"type": "quantized", "step": 0.1, "base": {"type": "disturbed", "amplitude": 0.1}},
]


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec["type"])
def test_declared_facts_hold(spec):
    """These facts are all that a certificate knows of an actuator."""
    actuator, rng = read_actuator(Field(spec), PLANT), np.random.default_rng(0)
    reach = min(actuator.limit, 5)
    u, w = rng.uniform(-reach, reach, (2, 2000, 2))
    centre, radius = np.mean(actuator.slopes), np.ptp(actuator.slopes) / 2
    for t in rng.uniform(0, 10, 20):
        out = actuator.apply(u, t)
        assert (abs(out - centre * u) <= radius * abs(u) + actuator.additive + 1e-12).all()
        off_line = abs(out - actuator.apply(w, t) - centre * (u - w))
        assert (off_line <= radius * abs(u - w) + 2 * actuator.additive + 1e-12).all()
        assert not actuator.time_invariant or (out == actuator.apply(u, 0.0)).all()
        assert actuator.drifts == (abs(actuator.apply(np.zeros(2), t)) > 1e-15).any()
        assert (read_actuator(Field(actuator.spec), PLANT).apply(u, t) == out).all()


def test_a_stack_acts_like_its_members():
    actuators = [read_actuator(Field(spec), PLANT) for spec in SPECS * 2]
    u = np.random.default_rng(1).normal(size=(len(actuators), 2))
    together = np.full(u.shape, np.nan)
    for rows, batch in batches(actuators):
        together[rows] = batch.apply(u[rows], 0.7)
    apart = [actuator.apply(row, 0.7) for actuator, row in zip(actuators, u, strict=True)]
    np.testing.assert_array_equal(together, apart)

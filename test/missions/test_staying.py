"""A fleet that has said that a step is done does not leave again by itself."""

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate


@pytest.mark.slow
@pytest.mark.parametrize("ki", [4, 10])
def test_a_machine_that_swings_through_its_goal_has_not_arrived(ki):
    data = MACHINES["QUBE-Servo 2"] | {"tracker": {"type": "pid", "kp": 1.5, "ki": ki, "kd": 0.08}}
    certificate = certified(data)[1]

    def errors(**step):
        scenario = scenario_from_dict(data | {"mission": [{"go_to": 2} | step], "duration": 4})
        run = simulate(scenario, certificate)
        (done,) = [event.time for event in run.events if event.kind == "step_done"]
        return (run.x - scenario.legs[0].goals).max(axis=(1, 2)), run.sample_times >= done

    overshoot = errors(within=0.1)[0].max()
    assert overshoot > 0.02
    for share in (0.8, 0.9, 0.99):
        error, after = errors(within=share * overshoot)
        assert abs(error[after]).max() <= share * overshoot

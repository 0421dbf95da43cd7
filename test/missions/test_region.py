"""`design.region` makes a certificate cover the goals that a running fleet will be sent."""

import numpy as np
import pytest
from support.certificates import certified
from support.scenarios import shipped

from robustcoord_ros import api
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.reading import scenario_from_dict

STILL = [{"objective": {"type": "quadratic", "center": 0.5}}] * 2
MOTORS = shipped("moving_motors", agents=STILL, range=[-5, 5])


def with_region(region):
    return MOTORS | {"design": {"delay": 0.01, "region": region}}


def refusal(scenario, certificate, goal):
    leg = scenario.first_leg.after(Step(go_to=np.array([goal])), 0.0, scenario.y0)
    return certificate.leg_refusal(scenario, leg)


@pytest.mark.slow
def test_the_remedy_of_a_refused_goal_works():
    scenario, narrow = certified(MOTORS)
    reason = refusal(scenario, narrow, 4.0)
    assert "4 is outside the certified region of references, from -" in reason
    assert "set design.region" in reason
    wider, certificate = certified(with_region([-4, 4]))
    assert refusal(wider, certificate, 4.0) is refusal(wider, certificate, -4.0) is None
    assert "does not hold design.region" in api.verify(narrow, wider)
    sent = api.build(wider, mission=[{"go_to": 4}, {"go_to": -4}], duration=8)
    result = api.simulate(sent, certificate)
    assert [step.done for step in result.steps] == [True, True]
    assert abs(result.x).max() < 5


def test_a_region_must_be_finite_and_inside_the_range():
    with pytest.raises(api.InputError, match=r"design\.region: expected both ends"):
        scenario_from_dict(with_region({"low": 0}))
    assert "is outside `range`" in certified(with_region([-6, 4]))[1].reason

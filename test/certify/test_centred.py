"""The certificate of a differential drive whose centre arrives, and its format."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from support.robots import BURGER, journeys

from robustcoord_ros import api
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.routes.precision import Precision

SAMPLE = Path(__file__).parents[1] / "data" / "v3" / "certificates" / "centred.json"
DEAD_ZONE = {"type": "dead_zone", "width": 0.01, "base": {"type": "unknown"}}


def pair(keys=None, **robot):
    robot = BURGER | {"radius": 0.1, "output": "centre"} | robot
    ways = ([-2, 0, 0], [2, 0], robot), ([2, 2, 3], [-2, 2], robot)
    return scenario_from_dict(journeys(*ways, **{"actuator": DEAD_ZONE} | (keys or {})))


@pytest.mark.parametrize("reverse", [True, False])
def test_the_bound_is_the_tolerance_of_a_creep(reverse):
    scenario = pair({"sensor": {"noise": 0.004}}, reverse=reverse, heading_error=0.01)
    certificate = api.certify(scenario)
    precision = Precision.of(scenario.agents[0].machine, scenario.period, scenario.robot_delay)
    assert api.verify(certificate, scenario) is None
    assert certificate.agent_epsilon == pytest.approx([precision.tolerance] * 2, rel=1e-5)
    assert min(certificate.tracker(1).budget.values()) > 0
    degrees = f"{math.degrees(precision.heading_tolerance):.2g}°"
    assert any(degrees in text for _, text in certificate.describe())


def test_a_certificate_covers_only_the_point_that_it_is_for():
    centres, points = pair(), pair(output="look_ahead")
    for own, other, name in ((centres, points, "centre"), (points, centres, "look-ahead point")):
        certificate, centred = api.certify(own), own is centres
        assert f"is for the robot's {name}," in api.verify(certificate, other)
        assert f"robot's {name}," in certificate.agent_refusal(number=1, centred=not centred)
        assert certificate.agent_refusal(number=1, centred=centred) is None
        assert json.loads(certificate.to_json())["format"] == (6 if centred else 2)


def test_a_robot_that_turns_too_coarsely_is_refused_with_a_remedy_that_works():
    refused = api.certify(pair(heading_error=0.75))
    assert not refused.runnable
    assert refused.reason.endswith("To pass, make robot.heading_error 3 times smaller")
    assert api.certify(pair(heading_error=0.75 / 3)).certified


def test_an_edit_that_makes_a_certificate_centred_or_tighter_is_refused():
    centres, points = api.certify(pair()), api.certify(pair(output="look_ahead"))
    assert "below" in api.verify(replace(centres, agent_epsilon=centres.agent_epsilon / 2).sealed())
    stored = json.loads(centres.to_json())
    stored["trackers"][0]["model"]["centred"] = False
    assert "its tracker 0 fails" in api.verify(Certificate.from_json(json.dumps(stored)).sealed())
    stored = json.loads(points.to_json())
    stored["trackers"][0]["model"]["centred"] = True
    with pytest.raises(InputError, match="centred"):
        Certificate.from_json(json.dumps(stored))


def test_the_stored_sample_verifies_and_is_written_back_as_it_was():
    certificate = api.load_certificate(SAMPLE)
    assert certificate.to_json().encode() == SAMPLE.read_bytes()
    assert api.verify(certificate, api.load(SAMPLE.with_suffix(".yaml"))) is None

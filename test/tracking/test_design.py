"""Which method is taken, what is refused and why, and how good the trackers are."""

import json
import logging
import re
from pathlib import Path

import numpy as np
import pytest
from support.certificates import certified, scalar_fleet
from support.machines import MACHINES, pair
from support.scenarios import inline_cli, write_scenario

from robustcoord_ros import api
from robustcoord_ros.methods import certify, verify
from robustcoord_ros.reading import scenario_from_dict

MOTORS = Path(__file__).parents[1] / "data" / "v2" / "tracking" / "motors.yaml"


def plant(A, B0, C, **keys):
    return {"A": A, "B0": B0, "C": C, "sector": [0.9, 1.1]} | keys


@pytest.mark.slow
def test_the_motors_have_tight_bounds_and_a_budget():
    done = inline_cli("certify", MOTORS, "--stress", "--json")
    shown = json.loads(done.stdout)
    bounds, worst = np.array(shown["agent_epsilon"]), np.array(shown["agent_worst_error"])
    assert done.returncode == 0 and shown["method"] == "tracking"
    assert bounds.max() <= 0.15 and (worst <= bounds).all() and (bounds <= 1.5 * worst).all()
    assert shown["worst_error"] == pytest.approx(np.linalg.norm(worst))
    assert not any(shown["may_clip"]) and len(set(shown["reference_rate"])) == 3


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pair(plant([[2, 0], [0, -1]], [[0], [1]], [[1, 1]]), 1), "s = 2 is not stabilisable"),
        (pair(plant([[0, 1], [0, -1]], [[0], [1]], [[0, 1]]), 1), "s = 0 is not detectable"),
        (pair(plant([[0, 1], [-1, -1]], [[0], [1]], [[0, 1]]), 1), "zero at the origin"),
        (pair(plant([[0, 1], [0, -1]], [[0], [1]], None), [1, 0]), "cannot hold 2 outputs"),
        (pair(plant(-1, 1, 1), 3, input_limit=2), "takes inputs of [3.0]"),
        (pair(plant(-1, 1, 1), -1, input_limit=[0, 5]), "takes inputs of [-1.0]"),
        (pair(plant(0, 1, 1), 3, range=[-2, 2]), "outside `range`"),
        (pair(plant(0, 1, 1), 3, design={"decay_rate": 1}), "for the paper's method"),
        (pair(plant(0, 1, 1), 3, design={"delay": 0.5}), "command_timeout"),
        (pair(plant(0, 1, 1, lag=0.1), 3, method="paper"), "does not cover an actuator's lag"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(data, words):
    c = certify(scenario_from_dict(data | {"period": 0.01}))
    assert not c.certified and words in c.reason
    assert "refusal" in verify(api.Certificate.from_json(c.to_json()))


@pytest.mark.slow
def test_a_remedy_has_been_tried():
    data = pair(plant(1, 1, 1, lag=0.9), 1, period=0.02, design={"delay": 0})
    reason = certified(data)[1].reason
    lag = float(re.search(r"shorten plant.lag to (\S+) s", reason)[1])
    assert certified(data, plant=data["plant"] | {"lag": lag})[1].certified


@pytest.mark.slow
def test_auto_takes_the_paper_where_it_certifies_and_tracking_elsewhere():
    _, paper = certified(scalar_fleet())
    assert paper.method == "paper"
    noisy, c = certified(scalar_fleet(sensor={"noise": 0.01}))
    assert c.method == "tracking" and verify(c, noisy) is None
    assert "sensor's noise" in verify(paper, noisy)
    assert "asks for another" in verify(c, scenario_from_dict(scalar_fleet(method="paper")))
    # The paper's region cannot hold this start, and the governor has no trouble with it.
    far = scalar_fleet(input_limit=1, plant={"A": 0, "B0": 1, "sector": [0.8, 1]})
    far["agents"][0]["x0"] = 1e7
    assert certified(far)[1].method == "tracking" and certified(far)[1].certified


@pytest.mark.slow
def test_the_design_is_done_once_for_each_machine_and_agents_may_differ_in_size(caplog):
    heater = plant([[-1, 0], [0, -2]], [[1, 0, 0.5], [0, 1, 0]], [[1, 1]])
    cost = {"type": "quadratic", "center": {"uniform": [0, 2]}}
    agents = [
        {"count": 300, "objective": cost, "plant": plant(0, 2, 1), "sensor": {"step": 0.01}},
        {
            "count": 200,
            "objective": cost,
            "plant": heater,
            "sensor": {"matrix": [[1, 0], [0, 1]]},
            "offset": 1,
        },
    ]
    data = {"graph": {"type": "random_regular"}, "period": 0.02, "input_limit": 5, "agents": agents}
    scenario = scenario_from_dict(data)
    with caplog.at_level(logging.INFO):
        c = certify(scenario)
    assert len(c.trackers) == 2 == caplog.text.count("designing tracker")
    result = api.simulate(scenario, c, duration=15)
    assert result.verdict == "inside_bound"
    errors = abs(result.x[-1] - scenario.offsets - scenario.optimum())[:, 0]
    assert (errors <= c.agent_epsilon).all() and errors.max() < 0.01


@pytest.mark.slow
def test_private_costs_need_a_bound_only_where_it_matters():
    private = {"agents": [{"x0": 0}] * 2, "curvature": [1, 1], "period": 0.02}
    assert certified(pair(plant(0, 1, 1), 0, input_limit=1) | private)[1].epsilon == 0
    leaky = pair(plant(-1, 1, 1), 0) | private
    assert "optimum_bound" in certified(leaky)[1].reason
    _, c = certified(leaky, optimum_bound=2)
    assert verify(c, scenario_from_dict(pair(plant(-1, 1, 1), -1.9, period=0.02))) is None
    assert "larger bound" in verify(c, scenario_from_dict(pair(plant(-1, 1, 1), 3, period=0.02)))


@pytest.mark.slow
def test_a_heater_warms_up_from_its_lower_limit():
    scenario, c = certified(MACHINES["TCLab"])
    result = api.simulate(scenario, c)
    assert c.covers_clipping(1) and result.verdict == "inside_bound"
    assert result.run.commanded.min() == 0 and result.run.commanded.max() < 100


@pytest.mark.slow
def test_a_weak_agent_does_not_slow_a_strong_one():
    data = pair(plant(0, 1, 1), 10, period=0.02)
    for agent, limit in zip(data["agents"], (0.5, 20), strict=True):
        agent["input_limit"] = limit
    result = api.simulate(*certified(data), duration=45)
    arrived = [result.sample_times[abs(y - 10) > 0.1].max() for y in result.x[:, :, 0].T]
    assert arrived[0] < 2 * 10 / 0.5 and arrived[1] < 3


@pytest.mark.slow
def test_certify_says_when_tracking_would_be_far_faster(tmp_path):
    slow = scalar_fleet(input_limit=0.3, plant={"A": 0, "B0": 1, "sector": [0.9, 1.1]})
    done = inline_cli("certify", write_scenario(tmp_path, slow), "--json")
    assert json.loads(done.stdout)["method"] == "paper" and "`method: tracking`" in done.stderr
    assert "tracking" not in inline_cli("certify", write_scenario(tmp_path, scalar_fleet())).stderr


@pytest.mark.slow
def test_like_agents_may_have_fewer_distinct_starts_than_goals():
    agents = [
        {"objective": {"type": "quadratic"}, "x0": start, "offset": offset}
        for start, offset in ((0, -1), (0, 0), (2, 1))
    ]
    data = pair(plant([[-1]], [[1]], [[1]]), 1) | {"agents": agents, "period": 0.05}
    scenario = scenario_from_dict(data | {"method": "tracking"})
    certificate = certify(scenario)
    assert certificate.certified, certificate.reason
    assert verify(certificate, scenario) is None

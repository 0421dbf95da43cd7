"""Constraints, allocations, changes and unlike periods on ROS."""

import numpy as np
import pytest
from support import problems
from support.fleet import Fleet, Watcher, private_domain, read_bag, wait_until
from support.scenarios import shipped, write_scenario

from robustcoord_ros import api


def three(*sets, **keys):
    centers = ([2, 0], [0, 3], [1, 1])
    agents = [
        {"objective": {"type": "quadratic", "center": center}, "constraint": own}
        for center, own in zip(centers, sets, strict=True)
    ]
    return problems.fleet(agents, 2, **{"period": 0.05} | keys)


def unlike_periods():
    data = three(
        {"type": "ball", "radius": 1},
        {"type": "linear", "A": [[1, 2]], "b": 1.5},
        {"type": "box", "low": -9, "high": 9},
    )
    data["agents"][1]["period"] = 0.02
    data["agents"][2]["objective"] = {"type": "none", "l1": 0.3}
    return data


@pytest.mark.parametrize(
    "data", [shipped("dispatch14"), unlike_periods()], ids=["dispatch", "sets"]
)
@pytest.mark.any_load
def test_lockstep_equals_the_simulator_and_reaches_cvxpys_optimum(tmp_path, data):
    path = write_scenario(tmp_path, data, certified=True)
    with Fleet(path, tmp_path / "out", "--lockstep", "--duration", "20") as fleet:
        result = fleet.result()
    offline, bag = api.simulate(api.load(path), duration=20), read_bag(tmp_path / "out" / "bag")
    for row, stride in enumerate(offline.run.scenario.strides):
        outputs = [message.x for message in bag[f"/agent_{row + 1}/measurement"]]
        np.testing.assert_allclose(outputs, offline.x[::stride, row], rtol=0, atol=1e-9)
    assert (result["verdict"], result["broken_assumptions"]) == ("inside_bound", [])
    optimum, price = problems.central_solution(data)
    assert abs(offline.x[-1] - optimum).max() < 1e-4
    assert price is None or result["price"] == pytest.approx(price)


@pytest.mark.any_load
def test_a_running_fleet_takes_changes_by_parameter_and_on_a_topic(tmp_path):
    from rcl_interfaces.srv import GetParameters, SetParameters
    from rclpy.parameter import Parameter
    from std_msgs.msg import String

    data = shipped("dispatch14", period=0.02)  # with machines that are as much faster
    data["plant"] |= {key: (2.5 * np.array(data["plant"][key])).tolist() for key in ("A", "B0")}
    data["agents"][1]["period"] = 0.04
    path = write_scenario(tmp_path, data, certified=True)
    with Fleet(path, tmp_path / "out") as fleet, Watcher(fleet.domain, range(1, 6)) as watcher:
        watcher.converge(problems.central_solution(data)[0], 0.1, steps=5)

        def accepted(name, value):
            request = SetParameters.Request(
                parameters=[Parameter(name, value=value).to_parameter_msg()]
            )
            service = "/agent_1/agent_controller/set_parameters"
            return watcher.call(SetParameters, service, request).results[0].successful

        assert not accepted("constraint", "box(low=5, high=1)")
        assert accepted("demand", 120.0) and accepted("constraint", "box(low=0, high=200)")
        publisher = watcher.active.create_publisher(String, "/agent_2/problem", 10)
        wait_until(publisher.get_subscription_count, "the controller's subscription")
        publisher.publish(String(data="{demand: 0, objective: {type: python, function: 'a.py:f'}}"))
        publisher.publish(String(data="{demand: 70, objective: {type: quadratic, weight: 0.3}}"))
        data["agents"][0] |= {"demand": 120, "constraint": {"type": "box", "low": 0, "high": 200}}
        data["agents"][1] |= {"demand": 70, "objective": {"type": "quadratic", "weight": 0.3}}
        shares, price = problems.central_solution(data)
        watcher.converge(shares, 1e-4, steps=70)
        request = GetParameters.Request(names=["demand"])
        served = watcher.call(GetParameters, "/agent_2/agent_controller/get_parameters", request)
        assert list(served.values[0].double_array_value) == [70]
        assert len(watcher.saw("change_refused", 2)) == len(watcher.saw("demand_changed", 2)) == 1
        result = fleet.end()
    np.testing.assert_allclose(result["optimum"], shares, atol=1e-4)
    assert result["price"] == pytest.approx(price, rel=1e-4)
    assert {each["assumption"] for each in result["broken_assumptions"]} <= {
        "delay",
        "period",
        "running",
    }


def test_sets_that_are_private_to_two_hosts_and_conflict_are_reported(tmp_path):
    """The conflict shows as growth at a constant rate, so the rounds must keep their pace."""
    sets = {"type": "box", "low": 1}, "none", {"type": "ball", "radius": 1}
    domain, paths = private_domain(), {}
    for name, hidden in (("a", 2), ("b", 0)):
        data = three(*sets, curvature=[1, 1], optimum_bound=5, period=0.02)
        data["agents"][hidden] = {}
        paths[name] = write_scenario(tmp_path, data, name, certified=True)
    with (
        Fleet(paths["a"], tmp_path / "a", "--agents", "1,2", domain=domain) as first,
        Fleet(paths["b"], tmp_path / "b", "--agents", "3", domain=domain),
        Watcher(domain, range(1, 4)) as watcher,
    ):
        # A late agent takes its neighbours' round number, so the count starts when all are there.
        wait_until(lambda: watcher.error(0) < np.inf, "all three agents")
        joined = max(state.flows[0] for state in watcher.state.values())
        wait_until(lambda: watcher.state[3].flows[0] > joined + 300, "300 rounds together")
        result = first.end()
        assert first.process.returncode == 1
    assert result["verdict"] == "assumption_broken"
    assert "Agents 1 and 3 kept pulling" in result["reason"]
    assert "no point in common" in result["reason"]

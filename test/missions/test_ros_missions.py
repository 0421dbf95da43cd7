"""A scenario's own mission on real processes."""

import numpy as np
import pytest
import yaml
from support.fleet import ByHand, Fleet, Watcher, read_bag
from support.scenarios import shipped, write_scenario
from support.stepping import carts
from support.waiting import wait_until

# isort: split
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import parameter_dict_from_yaml_file, parameter_value_to_python

from robustcoord_ros import api

pytestmark = pytest.mark.any_load
CURVE = {"times": [0, 0.5, 1], "values": [[0, 0], [0.1, 5e-06], [0.2, 0.1]]}
MOVING_COST = {"type": "quadratic", "center": CURVE}
MISSION = [
    {"go_to": [0.5, 0], "speed": 1, "within": 0.05},
    {"agents": {"bob": {"objective": MOVING_COST}}, "within": 0.05},
    {"follow": "carol", "shape": {"alice": [0.5, 0.2]}, "within": 0.05},
]


def test_a_mission_gives_the_same_states_offline_and_in_lockstep(tmp_path):
    path = write_scenario(tmp_path, carts(mission=MISSION), certified=True)
    with Fleet(path, tmp_path / "out", "--lockstep", "--duration", "8") as fleet:
        fleet.wait()
    offline = api.simulate(api.load(path), duration=8)
    bag = read_bag(tmp_path / "out" / "bag")
    assert [event.kind for event in bag["/events"]].count("step_done") == len(MISSION)
    for row in range(3):
        states = [message.x for message in bag[f"/agent_{row + 1}/measurement"]]
        np.testing.assert_allclose(states, offline.x[:, row], rtol=0, atol=1e-9)


def moving_carts():
    data = carts(mission=MISSION[1:])
    data["agents"]["bob"] = {"objective": MOVING_COST, "offset": CURVE}
    return data, ["objective", "offset"]


def moving_demand():
    data = shipped("dispatch14")
    entry = data["agents"][1]
    entry["demand"] = {"times": [0, 60], "values": [entry["demand"], entry["demand"] + 1]}
    return data, ["demand"]


@pytest.mark.parametrize("make", [moving_carts, moving_demand])
def test_a_dump_of_the_parameters_loads_back_and_changes_nothing(tmp_path, make):
    data, moving = make()
    name = "/agent_2/agent_controller"
    with (
        ByHand(write_scenario(tmp_path, data), tmp_path / "out") as plan,
        Watcher(plan.domain, []) as watcher,
    ):

        def call(service, verb, **request):
            return watcher.call(service, f"{name}/{verb}_parameters", service.Request(**request))

        def served():
            names = call(ListParameters, "list").result.names
            values = map(parameter_value_to_python, call(GetParameters, "get", names=names).values)
            return dict(zip(names, values, strict=True))

        plan.start("agent_controller_2")
        wait_until(lambda: name in watcher.diagnostics, name)
        before = served()
        assert all("times=" in before[part] for part in moving)
        assert "steps=" in before["mission"] and before["mission_store"].endswith(".json")
        values = {k: v for k, v in before.items() if k != "start_type_description_service"}
        dump = tmp_path / "dump.yaml"
        dump.write_text(yaml.dump({"/**": {"ros__parameters": values}}))
        loaded = list(parameter_dict_from_yaml_file(str(dump), True).values())
        assert all(
            each.successful for each in call(SetParameters, "set", parameters=loaded).results
        )
        assert served() == before
        assert not watcher.events

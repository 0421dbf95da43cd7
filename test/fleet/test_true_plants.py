"""A plant's effects and a true plant's function reach the nodes, and run there as offline."""

import numpy as np
import pytest
import yaml
from support.fleet import ByHand, Fleet, Program, private_domain
from support.own_parts import named
from support.scenarios import write_scenario
from support.true_plants import MOTOR, fleet_data

# isort: split
# Without ROS, support.fleet has skipped this module by now.
import rclpy

from robustcoord_ros import api
from robustcoord_ros.bringup.ros_arguments import tolerant_arguments
from robustcoord_ros.nodes.common.machine_parameters import machine_of
from robustcoord_ros.nodes.common.parameters import Parameters

pytestmark = pytest.mark.any_load

EFFECTS = {
    "operating_point": {"input": 0.2, "output": 0.5},
    "load": 0.1,
    "dead_time": [0, 0.013],
    "friction": {"coulomb": 0.2, "static": 0.3},
    "backlash": 0.03,
    "gravity": {"amplitude": 0.5, "lowest": -1, "error": 1e-05},
}
CODE = "def motor(t, x, u):\n    return x[1], 48 * (u[0] + (t > 0.5)) - 16 * x[1]\n"


def scenario_file(folder, plant, agents, code=CODE):
    (folder / "mine.py").write_text(code)
    keys = {"tracker": named("Proportional", gain=2), "guards": False, "duration": 1}
    return write_scenario(folder, fleet_data(plant, agents=agents, input_limit=6) | keys)


def test_every_node_reads_the_plant_back_from_its_parameter_file(tmp_path):
    path = scenario_file(tmp_path, MOTOR | EFFECTS, [{}, {"hardware": {"port": "emulated"}}])
    planned = ByHand(path, tmp_path / "out").processes
    by_hand = tmp_path / "by_hand.yaml"
    by_hand.write_text(yaml.safe_dump({"/**": {"ros__parameters": MOTOR | EFFECTS}}))
    nodes = {
        name: planned[f"{name}_{number}"].arguments
        for name, number in (("agent_controller", 1), ("plant_sim", 1), ("hardware_bridge", 2))
    } | {"any_node": ("--ros-args", "--params-file", str(by_hand))}
    context = rclpy.Context()
    rclpy.init(args=[], context=context, domain_id=private_domain())
    try:
        for name, arguments in nodes.items():
            merged = tolerant_arguments(arguments, tmp_path, [(None, name)], pytest.fail)
            node = rclpy.create_node(name, context=context, cli_args=merged)
            plant = machine_of(Parameters(node), actuator=False).plant
            node.destroy_node()
            assert len(plant.effects) == len(EFFECTS)
            assert plant.to_dict() == api.load(path).plant.to_dict()
    finally:
        context.shutdown()


def test_lockstep_equals_the_simulator_behind_the_play_and_its_bag_needs_no_code(tmp_path):
    folder = tmp_path / "my code (new)"
    folder.mkdir()
    agents = [
        {"plant": EFFECTS},
        {"truth": EFFECTS | {"load": -0.6}},
        {"truth": {"function": "mine.py:motor", "backlash": "2 deg"}},
    ]
    path = scenario_file(folder, MOTOR, agents)
    expected = api.simulate(api.load(path))
    with Fleet(path, tmp_path / "out", "--lockstep", "--agents-per-process", "3") as running:
        result = running.result()
    (folder / "mine.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    analysed = api.analyze(running.out / "bag")
    assert analysed.verdict == result["verdict"] == expected.verdict
    assert np.ptp(expected.x, axis=0).min() > 0.1
    np.testing.assert_allclose(analysed.x, expected.x, rtol=0, atol=1e-9)
    assert not (tmp_path / "imported").exists()


def test_a_parameter_alone_imports_no_function(tmp_path):
    code = f"open({str(tmp_path / 'imported')!r}, 'w')"
    path = scenario_file(tmp_path, MOTOR, [{"truth": "mine.py:motor"}, {}], code)
    plan = ByHand(path, tmp_path / "out")
    command = list(plan.processes["plant_sim_1"].command)
    at = command.index("--plugins")
    del command[at : at + 2]
    with Program(command, plan.domain) as node:
        assert node.wait() == 2
        assert "never taken from a bag or a parameter" in node.stderr
    assert not (tmp_path / "imported").exists()


def test_a_function_that_fails_ends_the_run_with_its_line(tmp_path):
    code = "def motor(t, x, u):\n    return [x][t > 0.1]\n"
    path = scenario_file(tmp_path, MOTOR, [{}, {"truth": "mine.py:motor"}], code)
    with Fleet(path, tmp_path / "out", "--lockstep", "--agents-per-process", "2") as running:
        assert running.wait() == 2
        assert "agent 2: the true plant mine.py:motor raised IndexError" in running.stderr
        assert "line 2" in running.stderr and "Traceback" not in running.stderr

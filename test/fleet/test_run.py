"""`robustcoord run`, from start to end."""

import signal
import time

import numpy as np
import pytest
from support.fleet import ByHand, Fleet, Program, Watcher, messages, read_bag, topics, wait_until
from support.scenarios import shipped, write_scenario

from robustcoord_ros import api
from robustcoord_ros.simulation import simulator


def test_five_agents_in_real_time(tmp_path):
    from rcl_interfaces.srv import GetParameters, SetParameters
    from rclpy.parameter import Parameter

    with (
        Fleet("five_agents", tmp_path / "out", "--duration", "15") as fleet,
        Watcher(fleet.domain, range(1, 6)) as watcher,
    ):
        wait_until(lambda: len(watcher.saw("started")) == 5, "five controllers")
        assert len({fleet.child(f"agent_controller_{i}").pid for i in range(1, 6)}) == 5
        heard = watcher.node.get_subscriber_names_and_types_by_node("agent_controller", "/agent_1")
        assert {name for name, _ in heard if name.endswith("/state")} == {
            "/agent_2/state",
            "/agent_5/state",
        }
        request = GetParameters.Request(names=["K", "P", "P_check"])
        values = watcher.call(GetParameters, "/gain_certifier/get_parameters", request).values
        assert [len(value.double_array_value) for value in values] == [16, 64, 36]
        request = SetParameters.Request(
            parameters=[Parameter("K", value=[0.0] * 16).to_parameter_msg()]
        )
        assert (
            not watcher.call(SetParameters, "/gain_certifier/set_parameters", request)
            .results[0]
            .successful
        )
        wait_until(
            lambda: watcher.diagnostics["/agent_1/plant_sim"].get("in_sector") == "true",
            "diagnostics",
        )
        result = fleet.result()
    np.testing.assert_allclose(result["optimum"], [-0.5, 0.5])
    assert result["steady_error"] < 0.05
    assert result["steady_error"] < result["epsilon"] <= 0.15
    assert (tmp_path / "out" / "report.html").exists()
    bag = read_bag(tmp_path / "out" / "bag")
    starts = [bag[f"/agent_{i}/measurement"][0].x.tolist() for i in range(1, 6)]
    assert starts == [agent["x0"] for agent in shipped()["agents"]]
    assert bag["/certificate"][0].k.tolist() == list(values[0].double_array_value)
    assert not any(bag[f"/agent_{i}/command"][-1].u.any() for i in range(1, 6))


GENERAL = {
    "plant": {"A": [[0.3]], "B0": [[1, -2]], "sector": [0.7, 1.1]},
    "graph": {"edges": [[1, 2, 0.5], [2, 3], [2, 4, 2], [3, 4]]},
    "period": 0.02,
    "actuator": {"type": "sinusoidal_gain", "mean": 0.9, "amplitude": 0.2, "omega": 3},
    "agents": [
        {"objective": {"type": "quadratic", "weight": 2, "center": 1}, "x0": 2},
        {"objective": {"type": "logistic", "matrix": 1, "labels": 1, "regularization": 1}},
        {"objective": {"type": "quadratic"}, "actuator": {"type": "dead_zone", "width": 0.01}},
        {"objective": {"type": "huber", "matrix": 1, "target": -2, "regularization": 1}, "x0": -1},
    ],
}


@pytest.mark.parametrize(
    ("data", "arguments"),
    [(shipped(), []), (GENERAL, ["--agents-per-process", "3", "--namespace", "lab/a"])],
    ids=["five_agents", "general"],
)
@pytest.mark.any_load
def test_lockstep_equals_the_simulator(tmp_path, data, arguments):
    path = write_scenario(tmp_path, data, certified=True)
    with Fleet(path, tmp_path / "out dir é", "--lockstep", "--duration", "5", *arguments) as fleet:
        result = fleet.result()
    scenario = api.load(path)
    proof = api.certify(scenario)
    expected = simulator.simulate(scenario, proof, 5)
    np.testing.assert_allclose(api.analyze(fleet.out / "bag").x, expected.x, rtol=0, atol=1e-9)
    assert result["steady_error"] == pytest.approx(
        api.simulate(scenario, duration=5).steady_error, abs=1e-9
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
@pytest.mark.any_load
def test_a_signal_gives_zero_commands_a_closed_bag_and_no_orphan(tmp_path, three, number):
    with Fleet(three, tmp_path / "out") as fleet, Watcher(fleet.domain, [1, 2, 3]) as watcher:
        wait_until(lambda: watcher.error([-0.75, 0.25]) < 2, "the fleet to move")
        assert len(fleet.children()) == 8
        fleet.process.send_signal(number)
        wait_until(lambda: not fleet.children(), "every node to end")
        assert fleet.wait() in ((-number,) if number == signal.SIGKILL else (0, 1))
    bag = read_bag(tmp_path / "out" / "bag")
    for agent in (1, 2, 3):
        commands = bag[f"/agent_{agent}/command"]
        assert any(command.u.any() for command in commands)
        assert not commands[-1].u.any()


def test_a_controller_that_is_told_to_end_begins_no_further_step(tmp_path, five):
    """Or, as a run ends, it would set out for the optimum of those that have not yet left."""
    with Fleet(five, tmp_path / "out") as fleet, Watcher(fleet.domain, range(1, 6)) as watcher:
        watcher.converge([-0.5, 0.5], np.inf, steps=20)
        told = {}
        for agent in range(1, 6):
            fleet.child(f"agent_controller_{agent}").terminate()
            told[agent] = time.time()
        wait_until(lambda: len(watcher.saw("leaving")) == 5, "the controllers to end")
        fleet.end()
    bag = read_bag(tmp_path / "out" / "bag")
    for agent, moment in told.items():
        stamps = [command.stamp for command in bag[f"/agent_{agent}/command"] if command.active]
        assert stamps
        assert sum(each.sec + each.nanosec / 1e9 > moment for each in stamps) <= 1  # one under way


@pytest.mark.any_load
def test_interrupt_while_starting(tmp_path):
    with Fleet("five_agents", tmp_path / "out") as fleet:
        fleet.child("plant_sim_5")
        assert "before anything moved" in fleet.end()["reason"]


@pytest.mark.any_load
def test_with_no_certificate_nothing_moves(tmp_path):
    with Fleet("printed_gain", tmp_path / "out") as fleet:
        assert fleet.wait() == 1
        assert "Theorem 1" in fleet.result()["reason"]
    assert not any("command" in topic for topic in read_bag(tmp_path / "out" / "bag"))


@pytest.mark.any_load
def test_start_order_does_not_matter(tmp_path, three):
    with ByHand(three, tmp_path / "out") as fleet, Watcher(fleet.domain, [1, 2, 3]) as watcher:
        for label in ("agent_controller_2", "plant_sim_1", "agent_controller_1", "plant_sim_2"):
            fleet.start(label)
        wait_until(
            lambda: (
                "certificate" in watcher.diagnostics["/agent_1/agent_controller"].get("message", "")
            ),
            "a wait",
        )
        wait_until(lambda: 1 in watcher.measurement and watcher.measurement[1].step > 50, "samples")
        assert not watcher.command
        assert list(watcher.measurement[1].x) == [2, 1]
        fleet.start("gain_certifier")
        watcher.converge([-0.875, 0.125], 0.05, agents=[1, 2])
        fleet.start("plant_sim_3")
        fleet.start("agent_controller_3")
        watcher.converge([-0.75, 0.25])


@pytest.mark.any_load
def test_the_certificate_is_repeated_for_a_supervisor_that_has_not_given_the_start(tmp_path, three):
    copies = []
    with ByHand(three, tmp_path / "out") as fleet, Watcher(fleet.domain, []) as watcher:
        listen = watcher.active.create_subscription
        listen(messages.Certificate, "/certificate", copies.append, topics.latched())
        with Program(fleet.processes["gain_certifier"].command, fleet.domain):
            wait_until(lambda: len(copies) > 1, "a second copy")
    assert copies[0].certified and copies[1] == copies[0]


@pytest.mark.parametrize(
    "change",
    [
        "period:=1",
        "A:=[[1, 0.5], [0, 1]]",
        "objective:={type: quadratic, weight: 9}",
        "sector:=[0.1, 1]",
    ],
)
@pytest.mark.any_load
def test_controller_refuses_a_certificate_that_does_not_cover_it(tmp_path, three, change):
    with ByHand(three, tmp_path / "out") as fleet:
        fleet.start("gain_certifier")
        names = (change, "command_timeout:=5", "link_timeout:=5")
        overrides = [word for name in names for word in ("-p", name)]
        controller = fleet.start("agent_controller_1", *overrides)
        assert controller.wait() == 1
        assert "does not cover agent 1" in controller.stderr

"""Steps for a running fleet of real processes. One fleet serves the tests, in their order."""

import contextlib
import json
import signal
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from support.domains import domain_environment, private_domain
from support.fleet import Fleet, Program, Watcher, read_bag
from support.freezing import freeze
from support.scenarios import ROBUSTCOORD, cli, write_scenario
from support.stepping import OFFSETS, OPTIMUM, carts
from support.waiting import TIMEOUT, wait_until

from robustcoord_ros import api

pytestmark = pytest.mark.any_load
WITHIN = 0.02
AGENTS = (1, 2, 3)


@contextlib.contextmanager
def running(scenario, folder, *arguments):
    with (
        Fleet(scenario, folder / "out", "--namespace", "carts", *arguments) as run,
        Watcher(run.domain, AGENTS, "/carts") as watcher,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("ROS_DOMAIN_ID", str(run.domain))
        with api.connect("carts", TIMEOUT) as fleet:
            yield SimpleNamespace(run=run, watcher=watcher, fleet=fleet)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    safety = {"command_timeout": 2, "link_timeout": 2}
    with running(write_scenario(folder, carts(safety=safety), certified=True), folder) as parts:
        yield parts


def places(live):
    """The plants' true states, from measurements that are taken after this call."""
    watcher = live.watcher
    wait_until(lambda: len(watcher.measurement) == len(AGENTS), "the plants")
    before = {agent: watcher.measurement[agent].step for agent in AGENTS}
    wait_until(lambda: all(watcher.measurement[i].step > before[i] + 1 for i in AGENTS), "news")
    return np.array([watcher.measurement[agent].x for agent in AGENTS])


def distance(live, goals):
    return np.linalg.norm(places(live) - goals, axis=1).max()


def after_periods(live, count):
    first = live.watcher.measurement[1].step
    wait_until(lambda: live.watcher.measurement[1].step > first + count, f"{count} periods")


def set_out(live, send):
    """Send a step, and wait until the fleet is on its way. Gives where it was."""
    start = places(live)
    send()
    wait_until(lambda: distance(live, start) > 0.05, "the departure")
    return start


def command(live, *words):
    return Program([*ROBUSTCOORD, "step", "--namespace", "carts", *words], live.run.domain)


def test_a_fleet_with_no_step_tells_when_it_is_at_its_optimum(live):
    with pytest.raises(api.InputError, match="no step to cancel"):
        live.fleet.cancel()
    outcome = live.fleet.wait()
    assert outcome and outcome.done
    assert distance(live, OPTIMUM + OFFSETS) <= WITHIN


def test_steps_from_python(live):
    fleet = live.fleet
    fleet.go_to(np.array([1, 0.5]), speed=np.float32(2), within=WITHIN)
    assert not fleet.wait(0)
    outcome = fleet.wait()
    assert outcome and outcome.error <= WITHIN and outcome.seconds > 0.45
    assert distance(live, OFFSETS + np.array([1, 0.5])) <= WITHIN

    fleet.shape({"alice": np.array([0, 0.5])}, within="2 cm")
    assert fleet.wait()
    assert np.linalg.norm(places(live)[0] - [1, 1]) <= WITHIN
    fleet.follow("bob", shape=OFFSETS, within=WITHIN)
    assert fleet.wait()
    fleet.hold(0.3)
    assert fleet.wait().seconds >= 0.3
    assert distance(live, OFFSETS + np.array([1, 0.5])) <= WITHIN


def test_a_script_may_use_rclpy_and_need_not_close(live):
    script = """
import os, rclpy
from robustcoord_ros import api
rclpy.init()
before = dict(os.environ)
fleet = api.connect("carts", 120)
assert fleet.wait() and rclpy.ok() and os.environ == before
rclpy.shutdown()
assert fleet.wait()
"""
    with Program([sys.executable, "-c", script], live.run.domain) as program:
        assert program.wait() == 0


def test_a_refused_step_moves_nothing(live):
    start = places(live)
    begun = len(live.watcher.saw("step_started"))
    for step, reason in [
        ({"go_to": [90, 0]}, "outside its `range`"),
        ({"go_to": [49, 0]}, "certified region"),
        ({"shape": {"alise": [0, 0]}}, "no agent is called 'alise'"),
        ({"go_to": [0, 0], "sped": 1}, "speed"),
    ]:
        with pytest.raises(api.InputError, match=reason):
            live.fleet.step(step)
    assert live.fleet.wait()  # for the step before them
    assert distance(live, start) < 0.01
    assert len(live.watcher.saw("step_started")) == begun


def test_a_controller_checks_its_share_for_itself(live):
    from std_msgs.msg import String

    from robustcoord_ros.nodes.common import topics

    offers = live.watcher.node.create_publisher(String, "/carts/agent_2/offer", topics.latched())
    offers.publish(String(data=json.dumps({"step": 20_000, "entry": "{go_to: [1, 2, 3]}"})))
    (refusal,) = wait_until(lambda: live.watcher.saw("change_refused", 2), "the refusal")
    assert "go_to: expected 2 numbers" in refusal.detail
    offers.publish(String(data="{}"))  # or a restart would hear it again


def test_a_step_that_fails_raises(live):
    live.fleet.go_to([0, 0], timeout=0.05)
    with pytest.raises(api.FleetError, match=r"not done within 0\.05 s") as caught:
        live.fleet.wait()
    assert caught.value.outcome.state == "failed"
    assert not live.fleet.wait(check=False)


def test_a_plain_action_client_gets_feedback_and_cancels(live):
    import rclpy
    from action_msgs.msg import GoalStatus
    from rclpy.action import ActionClient
    from rclpy.executors import SingleThreadedExecutor
    from robustcoord.action import Step
    from support.own_node import OwnNode

    with OwnNode("plain", live.run.domain) as own:
        # rclpy's action client is not safe from a second thread, so this one spins its node.
        own.start(rclpy.create_node("idle", context=own.node.context))
        executor = SingleThreadedExecutor(context=own.node.context)
        client = ActionClient(own.node, Step, "/carts/step")
        assert client.wait_for_server(TIMEOUT)
        executor.add_node(own.node)

        def spun(condition):
            wait_until(lambda: executor.spin_once(0.1) or condition(), "the server", interval=0)

        feedback = []
        sent = client.send_goal_async(
            Step.Goal(step="{go_to: [4, 0], speed: 0.2}"), feedback.append
        )
        spun(sent.done)
        result = sent.result().get_result_async()
        spun(lambda: result.done() or (feedback and feedback[-1].feedback.seconds > 0.6))
        assert not result.done(), result.result()
        newest = feedback[-1].feedback
        assert newest.state == "running" and 1 < newest.error < 4.1
        sent.result().cancel_goal_async()
        spun(result.done)
        client.destroy()
        executor.shutdown()
    assert result.result().status == GoalStatus.STATUS_CANCELED
    assert (result.result().result.done, result.result().result.state) == (False, "cancelled")
    after_periods(live, 20)
    held = places(live)
    after_periods(live, 25)
    assert distance(live, held) < 0.02 and held[1, 0] < 3


def test_the_command_runs_a_file_and_cancels_on_ctrl_c(live, tmp_path):
    (tmp_path / "way.csv").write_text("t,x,y\n0,0.5,0\n0.4,0.5,0.1\n")
    steps = tmp_path / "steps.yaml"
    steps.write_text("- {go_to: [0, 0]}\n- agents: {alice: {offset: way.csv}}\n")
    with command(live, steps, "--within", "20 mm", "--json") as program:
        assert program.wait() == 0
        result = json.loads(program.stdout)
    assert result["done"] and [step["done"] for step in result["steps"]] == [True, True]
    assert np.linalg.norm(places(live)[0] - [0.5, 0.1]) <= WITHIN

    start = places(live)
    with command(live, "--go-to", "-4,0", "--speed", "0.2", "--json") as program:
        wait_until(lambda: distance(live, start) > 0.05, "the departure")
        program.process.send_signal(signal.SIGINT)
        assert program.wait() == 1
        assert json.loads(program.stdout)["steps"][0]["state"] == "cancelled"


def test_a_stop_halts_a_path_and_a_resume_finishes_it(live):
    fleet = live.fleet
    start = set_out(live, lambda: fleet.go_to([1, 0], shape=OFFSETS, speed=1, within=WITHIN))
    stopper = threading.Thread(target=fleet.stop)
    stopper.start()
    with pytest.raises(api.FleetError) as caught:
        fleet.wait()
    stopper.join()
    assert caught.value.outcome.state == "stopped"
    halted = places(live)
    with pytest.raises(api.InputError, match="the fleet is stopped"):
        fleet.go_to(start[1])
    after_periods(live, 10)
    assert distance(live, halted) == 0
    fleet.resume()
    assert fleet.wait()
    assert distance(live, OFFSETS + np.array([1, 0])) <= WITHIN


def test_no_agent_begins_while_a_controller_is_frozen(live):
    start = places(live)
    begun = len(live.watcher.saw("step_started"))
    frozen = live.run.child("agent_controller_3")
    freeze(frozen)
    try:
        with pytest.raises(api.InputError, match="refused"):
            live.fleet.go_to([-1, 0])
    finally:
        frozen.resume()
    live.watcher.converge([1, 0], WITHIN, steps=25)
    assert distance(live, start) <= WITHIN
    assert len(live.watcher.saw("step_started")) == begun


@pytest.mark.parametrize(("agent", "goal"), [(2, [0, 0]), (1, [1, 0])])
def test_a_step_outlives_a_killed_controller(live, agent, goal):
    set_out(live, lambda: live.fleet.go_to(goal, speed=1, within=WITHIN))
    live.run.child(f"agent_controller_{agent}").kill()
    assert live.fleet.wait()
    assert distance(live, OFFSETS + np.array(goal)) <= WITHIN
    wait_until(lambda: len(live.watcher.saw("started", agent)) == 2, "the restart")


def test_the_end_of_the_run_ends_a_wait_and_the_bag_has_each_step(live):
    live.fleet.go_to([-4, 0], speed=0.1)
    live.run.process.send_signal(signal.SIGINT)
    outcome = live.fleet.wait(check=False)
    assert (outcome.state, outcome.reason) == ("unknown", "the run has ended")
    live.run.wait()
    bag = read_bag(live.run.out / "bag")
    sent = {(step := json.loads(each.data))["step"]: step["entry"] for each in bag["/carts/steps"]}
    events = [each for each in bag["/carts/typed_events"] if each.kind == "step_started"]
    assert {json.loads(each.detail)["step"] for each in events} <= set(sent)
    assert sent[outcome.number] == {"go_to": [-4, 0], "speed": 0.1}


def test_with_no_fleet_the_command_says_so():
    words = ("step", "--wait", "--json", "--connect-timeout", 0.1)
    done = cli(*words, env=domain_environment(private_domain()))
    assert done.returncode == 1 and "no fleet answered" in json.loads(done.stdout)["reason"]

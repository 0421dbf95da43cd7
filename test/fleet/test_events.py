"""The supervisor acts on fields and keys, in whatever words a node speaks."""

import pytest
from support.fleet import Fleet, Watcher, messages, wait_until

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.serialization import serialize_message

from robustcoord_ros.model.events import Fields, encode
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.supervisor.waiting import Waiting

RELEASED = "no fresh command from the controller: the input is zero"


def warning(node, message, causes):
    values = [KeyValue(key="causes", value=causes)] if causes else []
    level = DiagnosticStatus.WARN
    return DiagnosticStatus(level=level, name=f"/agent_1/{node}", message=message, values=values)


@pytest.mark.any_load
@pytest.mark.parametrize(
    ("message", "causes", "named"),
    [("idle", "no_command", "holding"), (RELEASED, "none", RELEASED), (RELEASED, None, "holding")],
    ids=["reworded", "another problem in the same words", "a node of 0.2.0"],
)
def test_a_plant_that_only_lacks_commands_is_not_what_the_fleet_waits_for(message, causes, named):
    plant = warning("plant_sim", message, causes)
    controller = warning("agent_controller", "holding", "no_command")
    waiting = Waiting("")
    waiting.take(serialize_message(DiagnosticArray(status=[plant, controller])))
    assert waiting.reason([1]) == f"agent 1: {named}"


@pytest.mark.any_load
def test_a_guard_ends_the_run_in_any_words(tmp_path, three):
    fields = Fields(guard="range", explanation="liian kaukana", stop_reason="pysäytetty")
    arguments = "--duration", "200", "--agents-per-process", "3"
    with Fleet(three, tmp_path / "out", *arguments) as fleet, Watcher(fleet.domain, [1]) as watcher:
        wait_until(lambda: len(watcher.saw("started")) == 3, "the start")
        node = watcher.active
        event = messages.Event(agent=2, kind="guard_stop", detail=encode("vartija", fields))
        node.create_publisher(messages.Event, "/typed_events", topics.latched()).publish(event)
        stop = messages.Stop(revision=1, stopped=True, reason=fields.stop_reason)
        node.create_publisher(messages.Stop, "/stop_state", topics.latched()).publish(stop)
        assert fleet.wait() == 1
        result = fleet.result()
    assert result["duration"] < 199
    assert "range guard of agent 2 stopped the fleet" in result["reason"]

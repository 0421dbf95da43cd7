"""The supervisor's view of a mission, from the messages and events that a fleet sends."""

import json
import math
import threading

import numpy as np
import pytest
from support.fleet import messages, wait_until
from support.guarded import RIG

# isort: split
from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message

from robustcoord_ros.methods import Header, Message, Status
from robustcoord_ros.methods.tracking.mission.messages import NO_ANSWER, NOTHING, State
from robustcoord_ros.model.events import Event, Fields
from robustcoord_ros.nodes.supervisor import goals
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView
from robustcoord_ros.nodes.supervisor.markers import Markers
from robustcoord_ros.nodes.supervisor.page.content import describe_steps
from robustcoord_ros.reading import scenario_from_dict

pytestmark = pytest.mark.any_load
LIVE = 10**12
RISING = {"type": "quadratic", "center": {"times": [0, 10], "values": [0, 8]}}  # 4 after 5 s


class Staged:
    """Two servos whose optimum is 1.5, and the second of which has the offset 1."""

    def __init__(self, first=None, patience=60, **keys):
        agents = [first or RIG["agents"][0], RIG["agents"][1] | {"offset": [1]}]
        self.scenario = scenario_from_dict(RIG | {"agents": agents} | keys)
        self.view = FleetView(self.scenario, patience)
        self.state = State()

    def event(self, kind, step, clock):
        self.view.on_event(Event(0, 0, kind, "text"))  # as on `events`
        self.view.on_event(Event(0, 0, kind, "text", Fields(step=step, clock=float(clock))))
        if kind == "step_started":
            self.state = State(1, Status.RUNNING, self.state.steps + 1, step, clock)

    def send(self, number, **entry):
        self.view.mission.on_step(json.dumps({"step": number, "entry": entry}))

    def goals(self, clock, outputs=(0, 0)):
        tail = Message(clock, 0, 0, Header(self.state), NO_ANSWER, NOTHING, {}).packed().tolist()
        for agent, x in enumerate(np.subtract(outputs, [0.0, 1.0]).tolist(), 1):
            flows = [4.0, 0.0, 0.0, 4.0, 1.0, *tail]  # as wide as a user's optimiser makes them
            state = messages.AgentState(active=True, x=[x], neighbours=[3 - agent], flows=flows)
            self.view.on_state(agent, serialize_message(state), 0)
        self.view.refresh(0, 1)
        return self.view.goals and pytest.approx(self.view.goals.places.ravel().tolist())

    def rows(self):
        rows = describe_steps(self.scenario, self.view)
        return [(row["verdict"], row["seconds"], row["error"]) for row in rows]


def test_the_goals_follow_a_trajectory_a_step_in_its_course_and_a_cancel():
    fleet = Staged({"objective": RISING})
    fleet.event("step_started", 0, 0)
    assert fleet.goals(5, outputs=(3, 4.5)) == [3, 4] and fleet.view.error() == pytest.approx(0.5)
    drawn = {
        marker.ns: marker for marker in Markers(fleet.scenario).draw(fleet.view, Time()).markers
    }
    assert [point.x for point in drawn["goals"].points] == pytest.approx([3, 4])

    fleet.event("step_cancelled", 0, 5)  # by the next, so the trajectory goes on
    fleet.event("step_started", LIVE, 5)
    assert fleet.goals(10) is None  # until the step itself is heard
    fleet.send(LIVE, shape=[[0], [-2]])
    assert fleet.goals(10) == [5, 3]

    fleet.send(LIVE + 1, agents={"1": {"objective": RISING}})
    fleet.event("step_started", LIVE + 1, 20)
    fleet.event("step_cancelled", LIVE + 1, 25)
    assert fleet.goals(26) is None and math.isnan(fleet.view.error())
    assert fleet.view.step_line == "live step: cancelled"
    fleet.send(LIVE + 2)
    fleet.event("step_started", LIVE + 2, 40)
    assert fleet.goals(41) == [3, 1]  # where the cancel left the trajectory


def test_each_step_is_listed_with_its_error_at_its_end():
    fleet = Staged(mission=[{"go_to": [2]}, {"go_to": [5]}, {"go_to": [0]}])
    fleet.event("step_started", 1, 0)
    fleet.goals(3, outputs=(2.25, 3))
    fleet.event("step_done", 1, 3)
    fleet.event("step_started", 2, 3)
    assert fleet.goals(4, outputs=(4, 4)) == [5, 6]
    assert fleet.rows() == [("done", 3, 0.25), ("running", 1, None), ("to come", None, None)]
    assert fleet.view.step_line == "step 2 of 3: text"
    fleet.goals(60)
    fleet.event("step_failed", 2, 9)  # heard too late for its error to be measured
    fleet.goals(61)
    assert fleet.rows()[1:] == [("failed", 6, None), ("dropped", None, None)]


def test_a_cost_that_is_set_on_a_controller_lasts_until_a_step_replaces_it():
    fleet = Staged(mission=[{}, {"go_to": [7]}])
    fleet.event("step_started", 1, 0)
    cost = json.dumps({"type": "quadratic", "center": [4]})
    fleet.view.on_event(Event(0, 1, "objective_changed", cost))
    assert fleet.goals(1) == [3, 4]
    fleet.event("step_started", 2, 2)
    assert fleet.goals(3) == [7, 8]


@pytest.mark.parametrize("text", ["", "[1]", '{"step": "x"}', '{"step": 9, "entry": {"fly": 1}}'])
def test_a_step_that_cannot_be_read_has_no_goals(text):
    fleet = Staged()
    fleet.view.mission.on_step(text)
    fleet.event("step_started", 9, 1)
    assert fleet.goals(2) is None


def test_a_slow_optimum_does_not_hold_up_the_supervisor(monkeypatch):
    allowed, solve = threading.Event(), goals.solve
    monkeypatch.setattr(goals, "solve", lambda *given: allowed.wait(60) and solve(*given))
    fleet = Staged({"objective": RISING}, patience=0.001)
    fleet.event("step_started", 0, 0)
    assert fleet.goals(5) is fleet.goals(5) is None
    allowed.set()
    wait_until(lambda: fleet.goals(5) == [3, 4], "the goals")

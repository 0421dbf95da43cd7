"""Motions at the edges of what the moving bounds assume, and plans that come late."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.certificates import certified
from support.machines import MACHINES
from support.mission_runs import CARTS, Flown

from robustcoord_ros.methods.tracking.moving import nominal
from robustcoord_ros.methods.tracking.moving.course import courses_of
from robustcoord_ros.methods.tracking.trackers.pursuit import Pursuit
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.reading import scenario_from_dict

pytestmark = pytest.mark.slow


def agent(center, **keys):
    return {"objective": {"type": "quadratic", "center": center}} | keys


def curve(times, values):
    return {"times": np.asarray(times).tolist(), "values": np.asarray(values).tolist()}


def robots(first_offset=(0, 0), **keys):
    robot = {"drive": "holonomic", "max_speed": 0.6, "radius": 0.1, "simulated": True}
    agents = [agent([0, 0], offset=[0, y], robot=robot | {"pose": [0, y, 0]}) for y in (0, 3)]
    agents[0]["offset"] = first_offset if isinstance(first_offset, dict) else list(first_offset)
    return {"graph": "path", "period": 0.05, "agents": agents} | keys


def bounds(base, changed):
    return certified(base)[1].with_mission(scenario_from_dict(changed)).moving.epsilon


def test_a_burst_soon_after_the_plan_is_proved_is_inside_the_bound():
    burst = curve([0, 0.7, 0.78, 15], [-1, -1, 0, 0])
    run = Flown(agents=[agent(0, offset=burst, x0=-1)] * 2, duration=3)
    assert not [event for event in run.trajectory.events if event.kind == "plan_late"]
    result = run.result()
    assert (result.agent_moving_error <= result.agent_moving_epsilon).all()


def test_a_path_that_may_be_faster_than_a_governor_has_no_bound():
    data = CARTS | {"plant": {"A": 0, "B0": 1, "sector": [0.9, 1.1]}}
    scenario, c = certified(data | {"agents": [agent(0, input_limit=u) for u in (10, 1)]})
    step = Step(go_to=np.array([60.0]), speed=2 * c.tracker(2).rate)
    leg = scenario.first_leg.after(step, 0.0, None)
    assert c.leg_refusal(scenario, leg) is None
    assert np.isnan(c.moving_bounds(scenario, leg)).tolist() == [False, True]


def test_turns_that_the_chords_cannot_measure_have_no_bound():
    data = robots(mission=[{}, {"turn": 64 * math.tau, "speed": 0.1}])
    assert bounds(robots(), data) == [None, None]


def test_an_offset_that_swings_once_a_period_is_inside_the_bound():
    count, size = 801, 0.01
    swing = size * (np.arange(count) % 2) * np.sin(np.linspace(0, math.pi, count)) ** 2
    offset = curve(1 + np.arange(count) * CARTS["period"] / 2, swing)
    scenario = scenario_from_dict(CARTS | {"agents": [agent(0, offset=offset)] * 2})
    c = certified(CARTS)[1]
    course = courses_of(scenario.legs[0], c.mission_settings)[0]
    assert nominal.on_course(c.tracker(1), course).miss >= 0.99 * size


def test_a_spike_between_two_knots_counts_in_full():
    spike = curve([0, 2.01, 2.011, 2.05, 4], [0, 0, 0.01, 0, 0])
    leg = scenario_from_dict(CARTS | {"agents": [agent(spike)] * 2}).legs[0]
    course = courses_of(leg, certified(CARTS)[1].mission_settings)[0]
    times = np.linspace(2, 2.06, 3000)
    assert abs(leg.goals_at(times)[:, 0] - course.at(times)).max() <= course.miss


def test_a_robot_has_no_bound_from_a_start_that_it_is_not_proved_to_catch_up_from():
    base = robots()
    for each in base["agents"]:
        each["robot"] |= {"heading_error": 0.05}
    tracker = certified(base)[1].tracker(1)
    pursuit = Pursuit(tracker.model, tracker.period, tracker.delay, tracker.gain, 0.05)
    near = pursuit.with_feed_forward(0.01)
    assert near <= replace(pursuit, start=50.0).with_feed_forward(0.01) < 1.01 * near
    sinking = replace(tracker.model.base, sink_rate=0.5, max_speed=1.0)
    drone = replace(pursuit, model=replace(tracker.model, base=sinking, channels=3))
    assert drone.with_feed_forward(0.01) < math.inf
    assert replace(drone, start=50.0).with_feed_forward(0.01) == math.inf


def test_certify_says_that_a_wide_arrival_is_left_out():
    def text(within):
        mission = [{"go_to": [6], "within": within}, {"go_to": [9], "speed": 1}]
        c = certified(CARTS)[1].with_mission(scenario_from_dict(CARTS | {"mission": mission}))
        return " ".join(line for _, line in c.describe_motion())

    assert "in step 2, an agent may start 5 from its goal" in text(5)
    assert "may start" not in text(0.011)


@pytest.mark.parametrize(("faults", "rest"), [({"delay": 0.5}, 4), ({"loss": 0.75}, 3)])
def test_a_fleet_that_waits_for_its_plan_is_not_blamed(faults, rest):
    times = np.arange(0, 60, 0.2)
    agents = [agent(curve(rest + times, i * (1 - np.cos(times / 2)))) for i in range(4)]
    base = CARTS | {"agents": [agent(0)] * 4}
    result = Flown(base, agents=agents, faults=faults, duration=45).result()
    assert result.verdict != "violated", result.reason
    assert any("hold" in warning for warning in result.warnings)


def test_an_agent_that_hears_late_of_a_timely_plan_is_not_blamed():
    times = np.arange(0, 8, 0.05)
    agents = [agent(curve(times + 3, i * (1 - np.cos(times * math.pi / 3)))) for i in range(1, 7)]
    base = MACHINES["QUBE-Servo 2"] | {"agents": [agent(0)] * 6}
    result = Flown(base, agents=agents, faults={"loss": 0.6}, duration=5.6).result()
    assert result.verdict != "violated", result.reason
    assert any("proved late" in warning for warning in result.warnings)

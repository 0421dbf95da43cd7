"""A fleet that has said that a step is done stays there, and one that stands still fails."""

import pytest
from support.certificates import certified
from support.machines import MACHINES
from support.scenarios import shipped

from robustcoord_ros import api
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate


@pytest.mark.slow
@pytest.mark.parametrize("ki", [4, 10])
def test_a_machine_that_swings_through_its_goal_has_not_arrived(ki):
    data = MACHINES["QUBE-Servo 2"] | {"tracker": {"type": "pid", "kp": 1.5, "ki": ki, "kd": 0.08}}
    certificate = certified(data)[1]

    def errors(**step):
        scenario = scenario_from_dict(data | {"mission": [{"go_to": 2} | step], "duration": 4})
        run = simulate(scenario, certificate)
        (done,) = [event.time for event in run.events if event.kind == "step_done"]
        return (run.x - scenario.legs[0].goals).max(axis=(1, 2)), run.sample_times >= done

    overshoot = errors(within=0.1)[0].max()
    assert overshoot > 0.02
    for share in (0.8, 0.9, 0.99):
        error, after = errors(within=share * overshoot)
        assert abs(error[after]).max() <= share * overshoot


@pytest.mark.slow
def test_a_clock_that_trails_after_a_restart_is_allowed_for():
    certificate = certified(shipped("moving_motors"))[1]
    faults = {"delay": 0.1, "events": [{"at": 7, "restart": 2}]}
    result = api.simulate(scenario_from_dict(shipped("moving_motors", faults=faults)), certificate)
    assert result.verdict == "inside_bound"
    assert result.to_dict()["clock_skew"] == pytest.approx(0.1)


@pytest.mark.slow
def test_a_fleet_that_cannot_plan_its_trajectory_without_an_agent_fails():
    data = shipped("dispatch_day", faults={"events": [{"at": 8, "leave": 5}]})
    result = api.simulate(scenario_from_dict(data), certified(shipped("dispatch_day"))[1])
    assert (result.verdict, result.exit_status) == ("stalled", 1)
    assert "without agent 5" in result.reason

"""Routes between real processes."""

import numpy as np
import pytest
from support import robots, rooms
from support.fleet import Fleet, Watcher
from support.scenarios import write_scenario
from support.waiting import TIMEOUT, wait_until

from robustcoord_ros import api

pytestmark = pytest.mark.any_load
FAST = {"max_speed": 0.5, "max_turn_rate": 3, "radius": 0.1, "simulated": True}


def test_unlike_robots_swap_places_through_a_stop_and_a_step_is_done_only_with_its_heading(
    tmp_path, monkeypatch
):
    from visualization_msgs.msg import MarkerArray

    drawn = []
    goals = [[0.5, 0, 1], [-0.5, 0, -1]]
    data = rooms.fleet(zip([[-0.5, 0, 0], [0.5, 0, 0]], goals, strict=True), FAST, period=0.1)
    data["agents"][1]["robot"] |= robots.OMNI
    data |= {"obstacles": [{"low": [-0.05, -0.05], "high": [0.05, 0.05]}], "design": {"delay": 0.2}}
    data |= {"mission": [{"within": 0.05}], "safety": {"command_timeout": 2, "link_timeout": 5}}
    with (
        Fleet(write_scenario(tmp_path, data), tmp_path / "out") as run,
        Watcher(run.domain, [1, 2]) as watcher,
    ):
        watcher.active.create_subscription(MarkerArray, "/markers", drawn.append, 1)
        monkeypatch.setenv("ROS_DOMAIN_ID", str(run.domain))
        with api.connect(timeout=TIMEOUT) as fleet:
            wait_until(
                lambda: any(any(each.commanded) for each in list(watcher.measurement.values())),
                "a move",
            )
            fleet.stop()
            fleet.resume()
            wait_until(lambda: watcher.saw("step_done"), "the step")
        assert run.end()["verdict"] == "inside_bound"
    result = api.analyze(tmp_path / "out")
    distances, turns = rooms.errors(result.run.scenario, result.poses)
    first = np.searchsorted(result.sample_times, result.steps[0].seconds) - 1
    assert distances[first].max() < 0.03 and turns[first].max() < 5
    routes = [each.points for shown in drawn for each in shown.markers if each.ns == "routes"]
    assert {(points[-1].x, points[-1].y) for points in routes if points} == {(0.5, 0), (-0.5, 0)}
    assert result.min_clearance > 0 and result.min_distance > 0.2
    assert {"driving", "arrived"} <= {change.status.state for change in result.routes}

"""Routes, arrivals and path lengths, from a simulation or a bag to the report and the exports."""

from dataclasses import replace

import pytest
from analysis.test_robots import LEFT, RIGHT, bag, driven, pair  # noqa: F401
from support.bags import Line

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.model.route_status import RouteChange, RouteStatus

OVER = RouteStatus("driving", 1, points=((-1, 0), (0, 0.2), (1, 0)), proved=True)
UNDER = RouteStatus("waiting", 1, points=((1, 0), (0, -0.2), (-1, 0)), waits_for=(1,), proved=True)
CHANGES = [
    RouteChange(0.0, 1, OVER),
    RouteChange(0.5, 2, UNDER),
    RouteChange(3.0, 2, replace(UNDER, state="driving", waits_for=())),
    RouteChange(10.0, 1, replace(OVER, state="arrived")),
]


def route_line(time, agent, text):
    return Line(time, agent, "route", "std_msgs/msg/String", {"data": text})


def test_a_simulation_gives_its_routes():
    trajectory = replace(driven([LEFT, RIGHT], 12), routes=CHANGES)
    assert assess(trajectory, *pair(), None).run.routes == CHANGES


@pytest.mark.slow
def test_a_bag_gives_the_routes_of_its_own_agents_and_counts_what_is_no_status(bag):  # noqa: F811
    stray = replace(UNDER, waits_for=(1, 0, 7))
    lines = [
        route_line(-2, 1, OVER.to_json()),
        route_line(0.5, 2, stray.to_json()),
        *(route_line(time, agent, status.to_json()) for time, agent, status in CHANGES[2:]),
        route_line(4, 3, OVER.to_json()),
        route_line(5, 1, '{"state": "driving"}'),
    ]
    result = analyze(bag(events=lines))
    assert [change[1:] for change in result.run.routes] == [change[1:] for change in CHANGES]
    assert [change.time for change in result.run.routes] == pytest.approx([0, 0.5, 3, 10], abs=0.01)
    assert result.warnings[0].startswith("1 messages do not fit")
    assert "/agent_1/route" in result.warnings[0]

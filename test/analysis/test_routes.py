"""Routes, arrivals and path lengths, from a simulation or a bag to the report and the exports."""

import csv
import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from analysis.test_report import NAME, browser  # noqa: F401
from analysis.test_robots import LEFT, RIGHT, bag, driven, offline, pair  # noqa: F401
from support.bags import Line

from robustcoord_ros import api
from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.analysis.report import exports
from robustcoord_ros.analysis.series.path_lengths import path_lengths
from robustcoord_ros.analysis.series.route_spells import route_spells
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.cli.result import show_result
from robustcoord_ros.model.appearance import agent_colour, drawn_outlines
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.polygon import Polygon
from robustcoord_ros.model.route_status import RouteChange, RouteStatus
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading import scenario_from_dict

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


LENGTH = 2 * math.hypot(1, 0.2)  # of LEFT and of RIGHT
NOTE = f"the goal of agent 1 blocks {NAME}"


@cache
def room():
    robot = {"max_speed": 0.5, "max_turn_rate": 4, "radius": 0.1, "simulated": True}
    agents = {
        "alice": {"goal": [1, 0, 0], "robot": robot | {"pose": [-1, 0, 0]}},
        "bob": {"goal": [-1, 0, math.pi], "robot": robot | {"pose": [1, 0, 0]}},
    }
    wall = {"low": [-0.1, 0.6], "high": [0.1, 1.2]}
    scenario = scenario_from_dict({"period": 0.05, "obstacles": [wall], "agents": agents})
    return scenario, api.certify(scenario)


def in_the_room(turned=math.pi, changes=CHANGES, out=None):
    """Both are at their places after 10 s, and then bob turns on the spot for 2 s."""
    trajectory = driven([LEFT, RIGHT], 20)
    trajectory.poses[:, 1, 2] = np.interp(trajectory.times, [10, 12], [0, turned])
    trajectory = replace(trajectory, x=trajectory.poses[..., :2], routes=changes)
    return assess(trajectory, *room(), out)


def test_a_robot_has_arrived_since_it_last_came_to_its_place():
    overshoot = [*LEFT, (12, 1, 0), (13, 1.5, 0), (14, 1, 0)]
    result = offline(overshoot, [*RIGHT[:2], (10, -0.9, 0)], duration=20)
    assert result.to_dict()["arrival_times"] == [pytest.approx(13.95), None]
    assert result.path_lengths[0] == pytest.approx(LENGTH + 1)
    assert result.summary_lines()["arrived"] == "1 of 2, by 13.95 s"
    assert (result.names, result.routes) == ([None, None], [])


def test_a_goal_with_a_heading_is_reached_only_with_that_heading():
    assert in_the_room().arrival_times == pytest.approx([9.9, 11.95])
    assert in_the_room(turned=-math.pi).arrival_times[1] == pytest.approx(11.95)
    assert np.isnan(in_the_room(turned=math.radians(174)).arrival_times[1])


@pytest.mark.parametrize(("noise", "repeats"), [(0, 1), (0.002, 1), (0.01, 1), (0.01, 4)])
def test_noise_does_not_lengthen_a_path(noise, repeats):
    """The robots stand for most of the run. A slow sensor's readings are repeated."""
    run = offline(LEFT, RIGHT, duration=100).run
    poses = run.poses[::repeats, 0]
    poses = np.repeat(poses + np.random.default_rng(0).normal(0, noise, poses.shape), repeats, 0)
    gap = np.where(run.times[:, None] == 5, np.nan, run.poses[:, 1])
    run.bodies.tracks = Tracks({0: (run.times, poses[: len(run.times)]), 1: (run.times, gap)})
    run.mode = "real time"
    known, interrupted = path_lengths(run)
    assert known == pytest.approx(LENGTH, rel=0.02 if noise else 1e-6) and np.isnan(interrupted)


def test_what_a_robot_last_said_does_not_count_while_it_is_away_or_parked():
    events = [Event(1.0, 2, "leave"), Event(2.0, 2, "join")]
    trajectory = replace(driven([LEFT, RIGHT], 12), routes=CHANGES, events=events)
    run = assess(trajectory, *pair()).run
    run.events += [Event(4.0, 2, "park"), Event(5.0, 2, "unpark")]
    spells = [(start, end, status.state) for start, end, status in route_spells(run, 2)]
    assert spells == [
        (0, 0.5, "steering"), (0.5, 1, "waiting"), (1, 2, "away"), (2, 3, "waiting"),
        (3, 4, "driving"), (4, 5, "parked"), (5, 12, "driving"),
    ]  # fmt: skip


def test_the_text_names_the_robots_and_says_why_a_plan_is_not_proved(capsys):
    parked = RouteChange(11.0, 2, RouteStatus("parked", note=NOTE))
    show_result(in_the_room(turned=0, changes=[*CHANGES, parked]), as_json=False)
    text = " ".join(capsys.readouterr().out.split())
    assert "alice 9.9 s 2.04 m 0 s (1, 0) 0° bob parked 2.04 m 2.5 s (-1, 0) 0°" in text
    assert text.endswith(f"not proved to arrive: the goal of agent 1 (alice) blocks {NAME}.")
    assert text.startswith("arrived 1 of 2")  # and no optimum


def test_the_json_and_the_exports_carry_names_poses_arrivals_lengths_and_routes(tmp_path):
    result = in_the_room()

    def rows(export):
        export(result, tmp_path / "table.csv")
        return list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))

    values = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert values["names"] == ["alice", "bob"]
    assert values["path_lengths"] == pytest.approx([LENGTH, LENGTH])
    assert len(values["poses"]) == len(values["pose_times"]) == 100
    assert values["poses"][-1] == result.poses[-1].tolist()
    assert RouteStatus.from_json(json.dumps(values["routes"][1])) == UNDER
    exports.series_json(result, tmp_path / "series.json")
    series = json.loads((tmp_path / "series.json").read_text())
    assert (series["poses"], series["routes"]) == (result.poses.tolist(), values["routes"])
    assert series["arrival_times"] == result.arrival_times.tolist()
    halfway = rows(exports.agents_csv)[201]
    assert (halfway["time"], halfway["name"], halfway["centre_y"]) == ("5.0", "bob", "-0.2")
    alice = rows(exports.robots_csv)[0]
    assert (alice["name"], alice["arrival_time"], alice["heading"]) == ("alice", "9.9", "0.0")
    assert float(alice["path_length"]) == pytest.approx(LENGTH)
    wait = rows(exports.routes_csv)[1]
    assert (wait["name"], wait["state"], wait["waits_for"]) == ("bob", "waiting", "[1]")


def test_an_intricate_room_is_drawn_with_few_corners_and_all_its_obstacles():
    angles = np.linspace(0, math.tau, 4000, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    speck = np.array([[9, 0], [9.001, 0], [9, 0.001]])
    small, large = sorted(
        drawn_outlines(Workspace(polygons=(Polygon(5 * circle, 1), Polygon(speck, 2)))), key=len
    )
    assert len(small) == 3 and len(large) < 200
    assert np.linalg.norm(large + np.roll(large, 1, axis=0), axis=1).min() / 2 > 4.99
    assert len({agent_colour(agent) for agent in range(1, 101)}) == 100


@pytest.mark.slow
def test_the_report_shows_the_room_the_routes_and_who_waits(browser, tmp_path):  # noqa: F811
    doubted = RouteChange(15.0, 2, replace(UNDER, state="arrived", proved=False, note=NOTE))
    report = in_the_room(changes=[*CHANGES, doubted], out=tmp_path).report
    run = browser.execute_script
    browser.set_window_size(390, 800)
    browser.get(report.as_uri())
    assert run("return document.documentElement.scrollWidth <= innerWidth")
    sections = set(run("return [...document.querySelectorAll('[id]')].map(each => each.id)"))
    assert sections >= {"robots", "paths", "arrivals", "facts"}
    assert not sections & {"optimum", "cost_gap", "disagreement", "graph", "v_drift"}
    assert NAME in run("return document.querySelector('#robots .remark').innerText")

    def waits_at(seconds):
        return run(f"""
            const slider = document.querySelector('#animation input');
            slider.value = slider.max * {seconds / 20};
            slider.dispatchEvent(new Event('input'));
            return document.querySelector('#waits').innerText""")

    assert [waits_at(seconds) for seconds in (0, 2, 4)] == ["", "bob waits for alice", ""]
    wall, route = run("""
        const c = document.querySelector('canvas');
        const d = c.getContext('2d').getImageData(0, 0, c.width, c.height).data;
        return [i => d[i] == 0xc5 && d[i + 3] == 255, i => !d[i] && d[i + 3] == 0x38].map(
          fits => d.filter((_, i) => i % 4 == 0 && fits(i)).length)""")
    assert wall > 500 and route > 200
    assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []

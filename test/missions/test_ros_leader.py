"""A fleet that follows a pose from outside, and what the supervisor shows of a mission."""

import math
import re

import numpy as np
import pytest
from support.browser import chromium
from support.fleet import Fleet, Watcher, messages, read_bag, wait_until
from support.guarded import pair
from support.scenarios import write_scenario

# isort: split
from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from robustcoord_ros import api
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.controller.leader_point import LeaderPoint

pytestmark = pytest.mark.any_load


def placed(kind, x, y=0.0, frame="map", stamp=0):
    message = kind()
    message.header.frame_id = frame
    message.header.stamp.sec = stamp
    pose = getattr(message, "pose", None)
    place = message.point if pose is None else getattr(pose, "pose", pose).position
    place.x, place.y = x, y
    return message


@pytest.mark.parametrize("kind", [PoseStamped, Odometry, PoseWithCovarianceStamped, PointStamped])
def test_each_type_gives_its_point_until_that_is_stale(kind):
    leader = LeaderPoint(2)
    leader.take(placed(kind, 1.0, 2.0, "odom"), now=5, timeout=1)
    assert leader.at(5.9, 1).tolist() == [1, 2]
    assert leader.at(6.1, 1) is None and "has sent nothing" in leader.trouble(6.1, 1)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (placed(PoseStamped, math.nan), "not finite"),
        (placed(PoseStamped, 1.0, math.inf), "not finite"),
        (placed(PoseStamped, 1.0, frame="/tb3/base_footprint"), "tb3/base_footprint"),
        (placed(PoseStamped, 1.0, frame="odom"), "mixes the frames 'map' and 'odom'"),
    ],
)
def test_a_bad_pose_is_not_followed_and_the_next_good_one_is(message, words):
    leader = LeaderPoint(2)
    leader.take(placed(PoseStamped, 3.0), 0, 1)
    leader.take(message, 0.1, 1)
    assert leader.at(0.1, 1) is None and words in leader.trouble(0.1, 1)
    leader.take(placed(PoseStamped, 4.0), 0.2, 1)
    assert leader.at(0.2, 1).tolist() == [4, 0]


def test_a_frozen_driver_a_number_and_too_many_outputs():
    leader = LeaderPoint(1)
    for now in (0, 0.6, 1.2):
        leader.take(placed(Odometry, 1.0, stamp=7), now, 1)
    assert leader.at(1.2, 1) is None and "one stamp" in leader.trouble(1.2, 1)
    leader.take(Float64(data=2.5), 2, 1)
    assert leader.at(2, 1).tolist() == [2.5]
    leader = LeaderPoint(4)
    leader.take(placed(Odometry, 1.0), 0, 1)
    assert leader.at(0, 1) is None and "4 outputs" in leader.trouble(0, 1)


def led_pair():
    data = pair(
        {"A": [[0, 0], [0, 0]], "B0": [[2, 0], [0, 2]], "sector": [0.9, 1.0]},
        ([0, 0], [1, 0]),
        period=0.02,
        input_limit=12,
        method="tracking",
        output={"name": "position", "unit": "mm"},
    )
    data["agents"][0]["offset"] = [0, 0.5]
    data["mission"] = [
        {"go_to": [1, 1], "speed": 4, "within": 0.05},
        {"follow": {"topic": "/joystick/odom"}, "within": 0.05},
        {"shape": [[0, -0.5], [0, 0]], "within": 0.05, "hold": 3000},
        {"go_to": [0, 0]},
    ]
    return data


def test_a_fleet_follows_a_topic_and_the_page_shows_its_steps(tmp_path, monkeypatch):
    scenario = write_scenario(tmp_path, led_pair(), "led", certified=True)
    with (
        Fleet(scenario, tmp_path / "out", "--view", "--agents-per-process", "2") as fleet,
        Watcher(fleet.domain, [1, 2]) as watcher,
        chromium(tmp_path / "profile") as browser,
    ):
        sent = [placed(Odometry, 9.0, 9.0, "base_link")]
        joystick = watcher.active.create_publisher(Odometry, "/joystick/odom", topics.receiving())
        watcher.active.create_timer(0.05, lambda: list(map(joystick.publish, sent[-1:])))
        references = []
        watcher.active.create_subscription(
            messages.Command, "/agent_1/reference", references.append, topics.receiving()
        )

        def is_at(*places):  # these sensors are exact
            states = [watcher.measurement.get(agent) for agent in (1, 2)]
            return all(states) and np.allclose([state.x for state in states], places, atol=0.05)

        def shows(name, pattern):
            script = "return document.getElementById(arguments[0]).innerText"
            return wait_until(
                lambda: re.search(pattern, browser.execute_script(script, name)), pattern, 60
            )

        browser.get(wait_until(lambda: re.search(r"live page: (\S+)\n", fleet.stderr), "URL")[1])
        shows("health", "/joystick/odom is in the frame base_link")
        assert is_at([1, 1.5], [1, 1])
        first = shows("steps", r"step 1 of 4\tdone\t\S+ s\t(\S+) mm\tgo to 1, 1")
        assert float(first[1]) <= 0.05
        shows("steps", r"step 2 of 4\trunning.*\nstep 3 of 4\tto come")
        shows("output", "position in mm")

        sent.append(placed(Odometry, -1.0, 2.0))
        wait_until(lambda: is_at([-1, 1.5], [-1, 2]), "the second shape at the leader")
        shows("steps", r"step 2 of 4\tdone.*\nstep 3 of 4\trunning")
        sent.append(placed(Odometry, 0.0, 3.0))
        wait_until(lambda: is_at([0, 2.5], [0, 3]), "the leader's next place")
        shows("figures", r"The error is (0|0\.0\d+|\S+e-\d+) mm .* The goals move")
        wait_until(lambda: references and list(references[-1].u) == [0, 2.5], "the reference")
        supervisor = watcher.diagnostics
        wait_until(lambda: supervisor["/supervisor"].get("step") == "3", "the step's diagnostics")
        assert browser.get_log("browser") == []

        sent.clear()
        shows("health", "/joystick/odom has sent nothing")
        shows("figures", "The error is not known")
        assert is_at([0, 2.5], [0, 3])

        monkeypatch.setenv("ROS_DOMAIN_ID", str(fleet.domain))
        with api.connect(timeout=120) as commanded:
            commanded.go_to([0.5, 3], within=0.05)
            last = shows(
                "steps", r"3 of 4\tcancelled.*\nlive step\tdone\t\S+ s\t(\S+) mm.*\n.*dropped"
            )
        assert float(last[1]) <= 0.05
        wait_until(lambda: is_at([0.5, 2.5], [0.5, 3]), "the live step's goal")
        fleet.end()
    poses = read_bag(tmp_path / "out" / "bag")["/leader"]
    assert {(each.pose.position.x, each.pose.position.y) for each in poses} == {(-1, 2), (0, 3)}

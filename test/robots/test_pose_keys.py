"""The keys that say where a robot's pose comes from, from the scenario to its nodes and its bag."""

import json

import pytest
from support import robots

from robustcoord_ros.backends import backend_of
from robustcoord_ros.errors import InputError
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.reading.syntax.call_text import from_call, to_call
from robustcoord_ros.reading.syntax.field import Field

TF = {"mocap": "/tf", "body": "r1/base", "fixed_frame": "world", "up": "y", "marker": [0.1, 0, 1]}
AMCL = {"localiser": "/amcl_pose", "heading_error": 0.1}


def fleet(first, second=None, noise=0.05):
    keys = {"max_speed": 0.5, "max_turn_rate": 2, "simulated": False}
    entry = {"sensor": {"noise": noise}}
    ways = ([0, 0, 0], [1, 0], keys | first, entry), ([0, 2, 0], [1, 2], keys | (second or {}))
    return scenario_from_dict(robots.journeys(*ways))


@pytest.mark.parametrize("keys", [TF, AMCL, {"mocap": "/rigid_bodies", "body": 3}])
def test_the_keys_survive_a_parameter_and_a_bag(keys):
    scenario = fleet(keys)
    robot = scenario.agents[0].robot
    assert keys.keys() <= robot.to_dict().keys()
    assert read_robot(Field(from_call(to_call(robot.to_dict()), "robot"))) == robot
    assert scenario_from_dict(json.loads(json.dumps(scenario.to_dict()))).agents[0].robot == robot


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"localiser": "/amcl_pose"},), "needs bounds"),
        ((AMCL, None, 0), "needs bounds"),
        (({"heading_error": 0.05}, None, 0), "turns all odometry"),
        ((AMCL | {"mocap": "/a"},), "either"),
        ((AMCL | {"localiser": "pose"},), "adapter's own topic"),
        (({"mocap": "/r1/tf"},), "name the robot's"),
        (({"body": "base"},), "needs `mocap` or `localiser`"),
        (({"up": "y"},), "describes motion capture"),
        (({"mocap": "ground_truth", "up": "y"},), "the robot's centre with z up"),
        ((TF | {"marker": [0.1, 0]},), "marker"),
        ((TF | {"body": "world"},), "is the fixed frame"),
        ((TF | {"body": "/robustcoord/agent_2"},), "fleet itself publishes"),
        ((TF, TF), "r1/base on /tf is already agent 1's"),
        ((AMCL, {"mocap": "/amcl_pose"}), "/amcl_pose is already agent 1's"),
    ],
)
def test_keys_that_do_not_fit_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        fleet(*arguments)


def test_two_robots_share_tf():
    agents = fleet(TF, TF | {"body": "r2/base"}).agents
    for agent in agents:
        assert {"/tf", "/tf_static"} < set(backend_of(agent).outside_topics("/agent_1").values())


@pytest.mark.parametrize("keys", [TF, AMCL])
def test_a_simulated_robot_stays_off_the_real_ones_topics(keys):
    agent = fleet(keys | {"simulated": True}).agents[0]
    robot = agent.robot.as_run
    assert robot.located and not robot.marker and robot.up == "z"
    assert read_robot(Field(robot.to_dict())) == robot
    topics = backend_of(agent).outside_topics("/agent_1").values()
    assert all(topic.startswith("/agent_1/") for topic in topics)

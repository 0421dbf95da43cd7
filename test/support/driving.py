"""One true robot under its certified law and its safety filter, with a pose that may be wrong."""

import numpy as np
from support import robots
from support.true_robot import TrueRobot

from robustcoord_ros import api
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoalRows
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.safety_filter import Assignment, SafetyFilter

PERIOD = 0.04


def alone(robot, start, goal, **keys):
    """The scenario and its certificate. The second robot only completes the graph."""
    aside = [-1.5, 1.5, 0][: len(goal)]
    ways = (start, goal, robot), ([*aside, 0], aside, robot)
    scenario = scenario_from_dict(robots.journeys(*ways, period=PERIOD, **keys))
    return scenario, api.certify(scenario)


def drive(scenario, certificate, seed, seconds, see=lambda pose: pose):
    """Agent 1's true poses, and its point's true distances from the goal."""
    agent, goal = scenario.agents[0], scenario.offsets[:1]
    body = TrueRobot(agent, scenario.robot_delay, np.random.default_rng(seed))
    own = Assignment(1, [], scenario.workspace, scenario.robot_delay)
    safety_filter = SafetyFilter(agent.machine, PERIOD, own)
    law, poses = GoToGoalRows(certificate.tracker(1), 1), []
    for step in range(round(seconds / PERIOD)):
        seen = see(body.pose)
        law.step(agent.robot.point(seen)[None], goal)
        body.send(safety_filter.command(seen, step * PERIOD, law.inputs[0]))
        body.advance(PERIOD)
        poses.append(body.pose)
    points = np.array([agent.robot.point(pose) for pose in poses])
    return np.array(poses), np.linalg.norm(points - goal, axis=1)

"""A mobile robot or a drone, behind its driver's topics or in a simulator."""

from __future__ import annotations

import importlib.util
import posixpath
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.backends.interface import BackendSetup, Entry, Launch, Nodes
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import frozen
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import SIMULATORS, Robot
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.scenario.robot import ROBOT, read_robot, robot_machine
from robustcoord_ros.reading.syntax.call_text import as_parameters, to_call
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.routes.brief import briefs

_POSES_IN_A_DELAY = 3


class RobotSetup(BackendSetup):
    name = "robot"
    key = "robot"
    keys = ROBOT
    node = "robot_adapter"
    stand_in = "unicycle_sim"
    settings: Robot

    @classmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        if entry["x0"]:
            raise entry.error("a robot takes neither `hardware` nor `x0`; it starts at robot.pose")
        robot = read_robot(entry[cls.key])
        machine = robot_machine(entry[cls.key], robot, machine, tracking)
        return Entry(robot, machine, frozen(robot.point(robot.pose)))

    @property
    def starts_at_x0(self) -> bool:
        """Its first odometry is tied to its pose."""
        return True

    @property
    def simulated(self) -> bool:
        return bool(self.settings.simulated)

    @property
    def on_topics(self) -> bool:
        return not self.simulated

    def topics(self) -> list[str]:
        return ["pose", "ground_truth"] if self.settings.simulated in SIMULATORS else ["pose"]

    def outside_topics(self, namespace: str) -> dict[str, str]:
        robot = self.settings.as_run
        # The truth is first, since `mocap` may name the same topic.
        names = {"ground_truth": "ground_truth", "odom": robot.pose_topic}
        names["cmd_vel"] = robot.cmd_vel
        if robot.body:
            names["static"] = f"{robot.pose_topic}_static"
        elif robot.localiser:
            names["localiser"] = robot.localiser
        return {role: posixpath.join(namespace, name) for role, name in names.items()}

    def exclusive(self, namespace: str) -> dict[str, str]:
        robot = self.settings.as_run
        topics = [robot.cmd_vel]
        bodies = {}
        if robot.body:
            shared = posixpath.join(namespace, robot.pose_topic)
            bodies[f"{robot.body} on {shared}"] = "give each robot its own `body`"
        else:
            topics = [robot.pose_topic, robot.localiser or robot.pose_topic, *topics]
        remedy = "give each robot its own topics"
        return bodies | {posixpath.join(namespace, topic): remedy for topic in topics}

    def nodes(self, launch: Launch) -> Nodes:
        scenario = launch.scenario
        filtered = self.agent.machine.base is not None
        robot = {"robot": to_call(self.settings.as_run.to_dict())}
        nodes = {self.node: launch.plant | robot | {"store": launch.file("anchor")}}
        if launch.start_from:
            nodes[self.node]["start_from"] = launch.start_from
        if self.settings.located:
            nodes[self.node] |= as_parameters({"starts": _starts(scenario, launch.number) or None})
        if filtered:
            nodes["agent_controller"] = robot | ({"routes": True} if scenario.routed else {})
            nodes[self.node]["pilot"] = to_call(_safety_filter(scenario, launch.number))
        if self.settings.simulated is True:
            nodes[self.stand_in] = launch.timing | robot
            if filtered and scenario.robot_delay:  # no faster than the delay needs
                nodes[self.stand_in]["rate"] = min(_POSES_IN_A_DELAY / scenario.robot_delay, 100.0)
        return nodes


def _starts(scenario: Scenario, number: int) -> list[list[float]]:
    """A row for each other robot: its number, and its centre at the start."""
    robots = {i: agent.robot for i, agent in enumerate(scenario.agents, 1) if agent.robot}
    return [[i, *robot.pose[:-1]] for i, robot in robots.items() if i != number]


def _safety_filter(scenario: Scenario, number: int) -> dict[str, Any]:
    others = [int(row) + 1 for row in np.flatnonzero(scenario.radii > 0) if row + 1 != number]
    robots = {other: scenario.agents[other - 1].robot for other in others}
    located = [i for i, robot in robots.items() if robot and (robot.located or robot.simulated)]
    entries = {"others": others, "without_odometry": located, **scenario.workspace.to_dict()}
    if scenario.routed:
        entries["routes"] = asdict(briefs(scenario)[number - 1])
    return {key: value for key, value in entries.items() if value} | {"delay": scenario.robot_delay}


def physics_nodes(scenario: Scenario, share: list[int], fleet: str) -> Nodes:
    """The parameters of each physics simulator that these agents need, by executable."""
    nodes = {}
    workspace = scenario.workspace
    for name in SIMULATORS:
        own = ((number, scenario.agents[number - 1].robot) for number in share)
        if not (robots := {i: robot for i, robot in own if robot and robot.simulated == name}):
            continue
        if not importlib.util.find_spec(name):
            raise InputError(
                f"agents[{min(robots)}].robot.simulated: {name} is not installed; run: "
                f"pip install 'robustcoord[{name}]' (in a ROS workspace, see docs/guide/install.md)"
            )
        parameters: dict[str, Any] = {
            key: [
                posixpath.join(f"{fleet}/agent_{i}", getattr(robot, key, key))
                for i, robot in robots.items()
            ]
            for key in ("odom", "cmd_vel", "ground_truth")
        }
        box = workspace.arena
        places: dict[str, Any] = {
            "poses": [robot.pose for robot in robots.values()],
            "obstacles": workspace.obstacles.tolist() or None,
            "arena": box and [box.low[:2].tolist(), box.high[:2].tolist()],
        }
        if len(workspace.edges):
            room = {key: value for key, value in workspace.to_dict().items() if value}
            room.pop("arena", None)
            places |= {"obstacles": None, "room": room}
        parameters["timeouts"] = [float(robot.timeout) for robot in robots.values()]
        stamped = any(robot.stamped for robot in robots.values())
        nodes[f"{name}_sim"] = (
            parameters | as_parameters(places) | {"agents": list(robots), "stamped": stamped}
        )
    return nodes

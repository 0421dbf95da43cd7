"""What a run in Gazebo changes in its plan."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from robustcoord_ros.bringup.options import GazeboOptions, RunOptions
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.nodes.simulators.gazebo.installation import Gazebo
from robustcoord_ros.nodes.simulators.gazebo.names import IN_ROS
from robustcoord_ros.nodes.simulators.gazebo.world import robots_of

EXECUTABLE = "gazebo_sim"


def in_gazebo(scenario: Scenario, options: RunOptions) -> tuple[Scenario, RunOptions]:
    """With Gazebo as every robot's driver, whatever the scenario names. Raises InputError."""
    assert options.gazebo
    robots_of(scenario)
    if options.lockstep:
        raise InputError("gazebo: lockstep keeps its own time; choose one of the two")
    if options.agents:
        raise InputError("gazebo: one world holds the whole fleet; leave out `agents`")
    if options.start_from == "here":
        raise InputError("gazebo: each robot starts at its `pose`; leave out `start_from`")
    if options.gazebo.window and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise InputError("gazebo: a window needs a display, and DISPLAY is not set; try `view`")
    odometry = options.gazebo.odometry
    agents = (_driven(agent, i, odometry) for i, agent in enumerate(scenario.agents, 1))
    changed = replace(options, use_sim_time=True, start_from="pose")
    return replace(scenario, agents=tuple(agents)), changed


def _driven(agent: Agent, number: int, odometry: bool) -> Agent:
    """A robot with motion capture or a localiser always gets its true pose."""
    assert agent.robot
    by_wheels = odometry and not agent.robot.located
    if by_wheels and agent.robot.heading_error and not agent.machine.sensor.error.all():
        raise InputError(
            f"agents[{number}].robot.heading_error: turns all odometry that follows its first "
            "reading, so the position is off too; give the agent `sensor: {noise: METRES}`"
        )
    robot = replace(
        agent.robot,
        simulated=False,
        odom=IN_ROS.odom,
        cmd_vel=IN_ROS.cmd_vel,
        stamped=False,
        frame="body",
        mocap=None if by_wheels else IN_ROS.ground_truth,
        localiser=None,
        body=None,
        fixed_frame=None,
        marker=None,
        up="z",
    )
    return replace(agent, backend=replace(agent.backend, settings=robot))


def node_parameters(gazebo: Gazebo, options: GazeboOptions, snapshot: Path) -> dict[str, Any]:
    return {
        "scenario": str(snapshot),
        "world": str(snapshot.with_name("world.sdf")),
        "speed": options.speed,
        "window": options.window,
        "use_sim_time": bool(gazebo.ros_gz),  # otherwise the node itself keeps the time
    }


def note(gazebo: Gazebo) -> str:
    bridge = "ros_gz_bridge" if gazebo.ros_gz else "its Python bindings"
    return f"starting the Gazebo in {gazebo.prefix}, through {bridge}; the fleet waits for it"

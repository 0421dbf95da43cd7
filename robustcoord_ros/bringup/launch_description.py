"""A plan as a description for `ros2 launch`."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path
from typing import Any

from ament_index_python import get_resource, has_resource
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch_ros.actions import Node

from launch import LaunchDescription
from robustcoord_ros import share
from robustcoord_ros.bringup.claim import claim_agents
from robustcoord_ros.bringup.environment import DISCOVERY
from robustcoord_ros.bringup.executables import EMULATOR
from robustcoord_ros.bringup.options import RunOptions, read_gazebo
from robustcoord_ros.bringup.plan import Plan, Process, make_plan
from robustcoord_ros.bringup.restart_policy import RestartPolicy, RunFailed
from robustcoord_ros.bringup.runner import GRACE
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.robot import START_FROM
from robustcoord_ros.nodes.common.signals import LAUNCHER
from robustcoord_ros.nodes.supervisor.page.server import MAX_PORT, check_port
from robustcoord_ros.reading import load_scenario
from robustcoord_ros.reading.syntax.field import Field

_ARGUMENTS = {
    "duration": "seconds to run; by default until Ctrl-C, or the scenario's in lockstep",
    "lockstep": "true: drive /clock as fast as the nodes can go, repeatably",
    "out": "folder for the bag and the certificate; by default a new one under runs/",
    "agents": "this host's share, such as 1,2,5-8; by default all",
    "namespace": "the fleet's namespace",
    "discovery": "localhost or subnet; by default your ROS settings, or else localhost",
    "agents_per_process": "nodes to host in each process; by default chosen from the fleet's size",
    "use_sim_time": "true: follow /clock from a simulator such as Gazebo",
    "start_timeout": "seconds to wait for the start, apart from the design",
    "start_from": "after an earlier run: pose if the robots were put back, or here to go on",
    "view": "true: serve a live page on localhost, with a stop button",
    "view_port": "the live page's port, which implies view; by default a free one",
    "gazebo": "true: run the robots in Gazebo, on its time",
    "gazebo_window": "true: show Gazebo's window, which implies gazebo",
    "gazebo_odometry": "true: steer by the wheels' odometry in Gazebo, and not by the true poses",
    "gazebo_speed": "the most simulated seconds in a real one, in Gazebo; by default 1",
    "rviz": "true: also start RViz",
}


def describe(scenario: str | None = None) -> LaunchDescription:
    """With no default `scenario`, the user must give one."""
    about = "a scenario file, or the name of a shipped one"
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=scenario, description=about),
            *(
                DeclareLaunchArgument(k, default_value="", description=v)
                for k, v in _ARGUMENTS.items()
            ),
            OpaqueFunction(function=_expand),
        ]
    )


def _see_the_nodes_libraries() -> None:
    """`ros2 launch` runs on the system's Python, but must know which simulators the nodes have."""
    resource = "robustcoord_libraries", "robustcoord"
    if has_resource(*resource):
        sys.path += get_resource(*resource)[0].split(";")  # last, so that they hide nothing


def _expand(context: Any) -> list[Any]:
    _see_the_nodes_libraries()
    given = context.launch_configurations
    field = Field({name: given[name] or None for name in _ARGUMENTS}, source="launch argument")
    size = field["agents_per_process"]
    rviz = field["rviz"].flag()
    options = RunOptions(
        out=Path(given["out"]).expanduser() if given["out"] else None,
        duration=field["duration"].positive() if field["duration"] else None,
        lockstep=field["lockstep"].flag(),
        agents=given["agents"],
        namespace=given["namespace"],
        discovery=field["discovery"].choice(DISCOVERY) if field["discovery"] else None,
        agents_per_process=size.integer(least=1) if size else None,
        use_sim_time=field["use_sim_time"].flag(),
        start_timeout=field["start_timeout"].positive() if field["start_timeout"] else None,
        start_from=field["start_from"].choice(START_FROM) if field["start_from"] else None,
        view=field["view"].flag(bool(field["view_port"])),
        view_port=field["view_port"].integer(0, most=MAX_PORT),
        gazebo=read_gazebo(
            field["gazebo"].flag(),
            field["gazebo_window"].flag(),
            field["gazebo_odometry"].flag(),
            field["gazebo_speed"],
        ),
    )
    if options.view:
        check_port(options.view_port)
    try:
        scenario = load_scenario(given["scenario"])
        claim_agents(len(scenario.agents), options)  # never closed, so it lasts with the process
        plan = make_plan(scenario, options)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    launcher = _Launcher(plan)
    actions = [LogInfo(msg=note) for note in plan.notes]
    actions.append(
        LogInfo(msg=f"for a report afterwards: robustcoord analyze {plan.folder / 'bag'}")
    )
    actions.append(RegisterEventHandler(OnProcessIO(on_stdout=launcher.on_output)))
    actions += [launcher.action(process) for process in plan.processes]
    if rviz:
        view = ["-d", str(share.CONFIG / "fleet.rviz")]
        remap = [("/markers", f"{plan.namespace}/markers")]
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=view,
                remappings=remap,
                parameters=[{"use_sim_time": options.use_sim_time or bool(options.gazebo)}],
                additional_env=plan.environment,
            )
        )
    return actions


class _Launcher:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._policy = RestartPolicy(plan.lockstep)
        self._supervisor: Any = None
        self._partial_line = b""

    def action(self, process: Process) -> Any:
        def on_exit(event: Any, context: Any) -> list[Any]:
            # A RunFailed raised here is what gives `ros2 launch` its non-zero status.
            if context.is_shutdown or not self._policy.should_restart(process, event.returncode):
                return []
            return [LogInfo(msg=f"restarting {process.label}"), self.action(process)]

        common: dict[str, Any] = {
            "additional_env": self._plan.environment | {LAUNCHER: str(os.getpid())},
            "on_exit": on_exit,
            "output": {"stderr": "screen"},
            "sigterm_timeout": str(GRACE),
        }
        if process.executable == EMULATOR:
            return ExecuteProcess(cmd=process.command, name=process.label, **common)
        action = Node(
            package="robustcoord",
            executable=process.executable,
            exec_name=process.label,
            arguments=list(process.arguments),
            **common,
        )
        if process.executable == "supervisor":
            self._supervisor = action
        return action

    def on_output(self, event: Any) -> Any:
        if event.action is not self._supervisor:
            return None
        *lines, self._partial_line = (self._partial_line + event.text).split(b"\n")
        for update in (json.loads(line) for line in lines if line.startswith(b'{"time"')):
            if update["finished"] and update["failure"]:
                raise RunFailed(update["failure"])
            if update["finished"]:
                return Shutdown(reason="the run's duration is over")
        return None

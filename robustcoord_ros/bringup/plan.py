"""The processes of one run. `robustcoord run` and the launch files both start exactly these."""

from __future__ import annotations

import json
import math
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from robustcoord_ros.backends import BACKENDS, backend_of
from robustcoord_ros.backends.robot import physics_nodes
from robustcoord_ros.backends.serial import emulated_board
from robustcoord_ros.bag.run_folder import choose_folder
from robustcoord_ros.bringup import environment, gazebo
from robustcoord_ros.bringup.executables import EMULATOR
from robustcoord_ros.bringup.node_parameters import agent_nodes
from robustcoord_ros.bringup.options import RunOptions, read_namespace, read_share
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.model.timing import count_steps
from robustcoord_ros.nodes.common.run_identity import RunIdentity
from robustcoord_ros.nodes.simulators.gazebo.installation import find_gazebo
from robustcoord_ros.reading.syntax.call_text import to_call

PRODUCTS = ("bag", "certificate.json", "report.html", "nodes")
ALONE_UP_TO = 8  # agents on a host; beyond this, nodes share processes
MOST_IN_A_PROCESS = 50
# Seconds that a run with an end waits for its start, apart from the design.
START_TIMEOUT = 30.0  # many times what a board needs to boot
SHARED_START_TIMEOUT = 300.0  # long enough for someone to start the other hosts by hand


@dataclass(frozen=True)
class Process:
    """`executable` is one of the package's."""

    label: str
    executable: str
    arguments: tuple[str, ...]

    @property
    def command(self) -> list[str]:
        """How to start it without a ROS workspace."""
        module = "robustcoord_ros.bringup.executables"
        return [sys.executable, "-m", module, self.executable, *self.arguments]


@dataclass(frozen=True)
class Plan:
    scenario: Scenario  # as it is run
    folder: Path
    namespace: str
    lockstep: bool
    processes: tuple[Process, ...]
    environment: dict[str, str]  # variables to add
    notes: tuple[str, ...]  # for the user


def make_plan(scenario: Scenario, options: RunOptions) -> Plan:
    """Check the options, and write each process's parameters into the run's folder."""
    if options.gazebo:
        scenario, options = gazebo.in_gazebo(scenario, options)
    count = len(scenario.agents)
    fleet = read_namespace(options.namespace)
    share = read_share(options.agents, count)
    if options.lockstep:
        count_steps(options.duration or scenario.duration, scenario.period)
        if len(share) < count:
            raise InputError("lockstep runs the whole fleet on one host; leave out `agents`")
    if options.use_sim_time:
        check_sim_time(scenario, options)
    added = environment.node_environment(options.discovery)
    added |= RunIdentity.new(count).environment()
    # Everything that can be refused is refused here, before a folder is made.
    physics = physics_nodes(scenario, share, fleet)
    installed = options.gazebo and find_gazebo()
    needed = len(_group(scenario, share, options, Path())) + len(physics) + (4 if installed else 2)
    if needed > environment.MAX_PROCESSES:
        raise InputError(
            f"{needed} processes are more than the {environment.MAX_PROCESSES} that DDS allows on "
            "a host; put more agents in a process, or share the fleet among hosts"
        )
    folder = choose_folder(options.out, scenario.name, PRODUCTS)
    files = folder / "nodes"
    files.mkdir(parents=True)
    added |= environment.write_dds_profile(added, files / "fastdds.xml")

    # A node that restarts must find the scenario as it was, whatever has been edited since.
    snapshot = files / "scenario.json"
    snapshot.write_text(json.dumps(scenario.to_dict(), ensure_ascii=False), encoding="utf-8")
    clock = {"use_sim_time": True} if options.use_sim_time else {}
    source = {"scenario": str(snapshot)} | clock
    watch = source | {
        "bag": str(folder / "bag"),
        "agents": share,
        "duration": options.duration or 0.0,
        "lockstep": options.lockstep,
        "start_timeout": _start_timeout(options, len(share) < count),
        "view": options.view,
        "view_port": options.view_port,
    }
    suffix = f"_{share[0]}" if len(share) < count else ""
    # The supervisor is first, since it listens for a stop in force while the others come up.
    processes = [_fleet_process("supervisor", suffix, fleet, watch, files)]
    if 1 in share:
        own = {"store": str(folder / "certificate.json"), "supervised": True}
        processes.append(_fleet_process("gain_certifier", "", fleet, source | own, files))
    for executable, parameters in physics.items():
        own = parameters | {"clock": options.use_sim_time}
        processes.append(_fleet_process(executable, suffix, fleet, own, files))
    if installed and options.gazebo:
        own = gazebo.node_parameters(installed, options.gazebo, snapshot)
        processes.append(_fleet_process(gazebo.EXECUTABLE, "", fleet, own, files))
    for number in share:
        if board := emulated_board(scenario, number, files):
            path = files / f"{EMULATOR}_{number}.json"
            path.write_text(json.dumps(board))
            processes.append(Process(path.stem, EMULATOR, (str(path),)))
    for executable, nodes in _group(scenario, share, options, files):
        processes.append(_agent_process(executable, fleet, [own | clock for own in nodes], files))

    notes = [gazebo.note(installed)] if installed else []
    if not environment.is_local(added):
        notes.append("discovery is open to the network: anyone on it can command this fleet")
    robots = any(agent.robot and not agent.robot.simulated for agent in scenario.agents)
    if robots and (warning := environment.distribution_warning(added)):
        notes.append(warning)
    if 1 not in share:
        notes.append("the certifier runs on the host of agent 1; nothing moves until it is heard")
    if scenario.faults:
        notes.append("`faults` applies to simulate only, and is ignored here")
    return Plan(scenario, folder, fleet, options.lockstep, tuple(processes), added, tuple(notes))


def check_sim_time(scenario: Scenario, options: RunOptions) -> None:
    if options.lockstep:
        raise InputError("use_sim_time: lockstep keeps its own time; choose one of the two")
    for number, agent in enumerate(scenario.agents, 1):
        if what := backend_of(agent).real_time:
            raise InputError(
                f"use_sim_time: agent {number} is {what}, which keeps real time; leave out one "
                "of the two"
            )


def _start_timeout(options: RunOptions, shared: bool) -> float:
    """0 stands for none: a run with no end also waits with no end, unless told otherwise."""
    if options.start_timeout or not (options.duration or options.lockstep):
        return options.start_timeout or 0.0
    return SHARED_START_TIMEOUT if shared else START_TIMEOUT


def _nodes_in_a_process(executable: str, agents: int, chosen: int | None) -> int:
    if any(backend.own_process and executable == backend.node for backend in BACKENDS):
        return 1
    if chosen:
        return chosen
    if agents <= ALONE_UP_TO:  # the simulated machines share one, since each slows the start
        return agents if any(executable == backend.stand_in for backend in BACKENDS) else 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(math.ceil(agents / min(cores or 1, ALONE_UP_TO)), MOST_IN_A_PROCESS)


def _group(
    scenario: Scenario, share: list[int], options: RunOptions, files: Path
) -> list[tuple[str, list[dict[str, Any]]]]:
    """For each process, its executable and the parameters of its nodes."""
    by_executable: dict[str, list[dict[str, Any]]] = {}
    for number in share:
        own = agent_nodes(scenario, number, options.lockstep, files, options.start_from or "")
        for executable, parameters in own.items():
            by_executable.setdefault(executable, []).append(parameters)
    groups = []
    for executable, nodes in by_executable.items():
        most = _nodes_in_a_process(executable, len(share), options.agents_per_process)
        groups += [(executable, nodes[at : at + most]) for at in range(0, len(nodes), most)]
    return groups


def _write(path: Path, nodes: dict[str, dict[str, Any]]) -> tuple[str, ...]:
    """A parameter file, and the arguments that load it."""
    # rcl reads no aliases, and the round trip through JSON leaves nothing shared to alias.
    named = {name: {"ros__parameters": parameters} for name, parameters in nodes.items()}
    plain = json.loads(json.dumps(named, default=_plugin_parameter))
    text = yaml.safe_dump(plain, default_flow_style=None, width=10**9, allow_unicode=True)
    path.write_text(text, encoding="utf-8")
    return "--ros-args", "--params-file", str(path)


def _plugin_parameter(plugin: Plugin) -> str:
    return to_call({"type": plugin.name, **plugin.options})


def _fleet_process(
    executable: str, suffix: str, fleet: str, parameters: dict[str, Any], files: Path
) -> Process:
    arguments = _write(files / f"{executable}.yaml", {"/**": parameters})
    arguments += ("-r", f"__ns:={fleet or '/'}", "-r", f"{executable}:__node:={executable}{suffix}")
    return Process(executable, executable, arguments)


def _agent_process(
    executable: str, fleet: str, nodes: list[dict[str, Any]], files: Path
) -> Process:
    first = nodes[0]["agent"]
    last = nodes[-1]["agent"]
    label = f"{executable}_{first}_to_{last}" if last > first else f"{executable}_{first}"
    spaces = {f"{fleet}/agent_{parameters['agent']}": parameters for parameters in nodes}
    named = {f"{space}/{executable}": parameters for space, parameters in spaces.items()}
    arguments = _write(files / f"{label}.yaml", named)
    values = [value for parameters in nodes for value in parameters.values()]
    if code := {each.name for each in values if isinstance(each, Plugin) and not each.shipped}:
        arguments = ("--plugins", *sorted(code), *arguments)
    if len(nodes) == 1:
        return Process(label, executable, (*arguments, "-r", f"__ns:={next(iter(spaces))}"))
    return Process(label, executable, ("--namespaces", *spaces, *arguments))

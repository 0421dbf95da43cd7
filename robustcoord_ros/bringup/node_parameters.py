"""Each node's share of a scenario. No node is told another agent's objective or edges."""

from __future__ import annotations

from pathlib import Path

from robustcoord_ros.backends import backend_of
from robustcoord_ros.backends.interface import Launch, Nodes
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.reading.syntax.call_text import as_parameters, to_call


def agent_nodes(
    scenario: Scenario, number: int, lockstep: bool, folder: Path, start_from: str = ""
) -> Nodes:
    """The parameters of one agent's nodes, by executable. Matrices and mappings travel as text."""
    agent = scenario.agents[number - 1]
    if agent.objective is None or agent.private_constraint:
        raise InputError(
            f"agents[{number}].{agent.private_part}: is private, so this host cannot run agent "
            f"{number}; choose this host's own agents with --agents"
        )
    backend = backend_of(agent)
    if lockstep and not backend.can_lockstep:
        raise InputError(f"agent {number} is hardware or a robot, which cannot run in lockstep")
    if lockstep and any(isinstance(step.follow, str) for step in scenario.mission):
        raise InputError(
            "mission: a topic has no simulated time, so it cannot be followed in lockstep"
        )
    period = agent.period or scenario.period
    timing = {"agent": number, "period": period, **scenario.safety.to_dict()}
    common = (
        timing
        | {"input_limit": ""}
        | as_parameters(agent.plant.to_dict() | agent.machine.to_dict())
    )
    common |= as_parameters({"guards": scenario.guards.to_dict() or None})
    actuator = common.pop("actuator")
    neighbours, weights = scenario.graph.neighbours(number - 1)
    edges = {"neighbours": (neighbours + 1).tolist(), "weights": weights.tolist()}
    entry = agent.to_dict()
    steps = [step.share(number).to_dict() for step in scenario.mission]
    moving = {part: entry[part] for part in agent.curves}
    moving["mission"] = {"steps": steps} if scenario.moves else None
    nodes = {
        "agent_controller": common
        | {
            "objective": to_call(agent.objective.spec),
            **(edges if len(neighbours) else {}),  # ROS has no type for an empty list
            "offset": agent.offset.tolist(),
            "lockstep": lockstep,
            "store": str(folder / f"certificate_{number}.json"),
            "mission_store": str(folder / f"mission_{number}.json"),
        }
        | as_parameters({part: entry.get(part) for part in ("constraint", "demand")} | moving)
    }
    if agent.has_goal:
        nodes["agent_controller"]["has_goal"] = True
    if agent.heading is not None:
        nodes["agent_controller"]["heading"] = agent.heading
    parts = {"optimiser": scenario.optimiser, "tracker": agent.tracker}
    nodes["agent_controller"] |= {key: plugin for key, plugin in parts.items() if plugin}
    common |= {"actuator": actuator, "travel": scenario.travel}
    launch = Launch(scenario, number, lockstep, folder, timing, common, start_from)
    for executable, parameters in backend.nodes(launch).items():
        nodes[executable] = nodes.get(executable, {}) | parameters
    return nodes

"""A controller's parameters, and its check that a certificate covers them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Agents, Certificate, MissionAgent
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.machine_parameters import machine_of
from robustcoord_ros.nodes.controller.controller import Controller
from robustcoord_ros.reading.scenario.constraint import read_constraint
from robustcoord_ros.reading.scenario.guards import read_guards
from robustcoord_ros.reading.scenario.local_problem import read_part
from robustcoord_ros.reading.scenario.objective import read_objective
from robustcoord_ros.reading.scenario.parts import read_optimiser, read_tracker
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.reading.scenario.trajectory import without_curves
from robustcoord_ros.reading.syntax.field import Field


class ControllerSetup:
    """All that a controller is told: its machine, its own problem and its own edges."""

    def __init__(self, node: AgentNode) -> None:
        self._node = node
        self._mission: MissionAgent | None = None
        parameters = node.parameters
        self.machine = machine_of(parameters, actuator=False, filtered=bool(parameters["robot"]))
        self._centred = bool(parameters["robot"]) and read_robot(parameters["robot"]).centred
        self.plant = self.machine.plant
        p = self.plant.p
        resting, self.curves = without_curves(parameters.group("objective", "demand", "offset"), p)
        demand = resting["demand"]
        has_goal = parameters["has_goal"].flag()
        self.problem = LocalProblem(
            read_objective(resting["objective"], p, Path.cwd()),
            read_constraint(parameters["constraint"], p),
            demand.vector(p) if demand else None,
            has_goal,
        )
        self._guards = read_guards(parameters["guards"])
        self._optimiser = read_optimiser(parameters["optimiser"], None)
        self._tracker = read_tracker(parameters["tracker"], self.machine, None)
        offset = resting["offset"]
        self.offset = offset.vector(self.plant.p) if offset else np.zeros(self.plant.p)
        self._heading = parameters["heading"].number() if parameters["heading"] else None

        listed = parameters["neighbours"]
        weighted = parameters["weights"]
        if not (listed or has_goal):
            raise listed.error("missing; list at least one agent, such as [2, 5]")
        numbers = [
            listed.child(number, listed.path).integer(least=1, most=MAX_AGENTS)
            for number in (listed.vector().tolist() if listed else ())
        ]
        if len({node.agent, *numbers}) <= len(numbers):
            raise listed.error(f"expected other agents than {node.agent}, each once")
        weights = weighted.vector(len(numbers), spread=True) if weighted else np.ones(len(numbers))
        if (weights <= 0).any():
            raise weighted.error("expected positive numbers")
        self.edges = dict(zip(numbers, weights.tolist(), strict=True))

    @property
    def task(self) -> AgentTask:
        """Before any step."""
        problem = self.problem
        return AgentTask(problem, self.offset, dict(self.curves), problem.has_goal, self._heading)

    def controller(
        self, certificate: Certificate, mission: Callable[[Agents], MissionAgent] | None
    ) -> Controller:
        self.check(certificate, self.problem)
        node = self._node
        controller = Controller(
            node.agent,
            self.edges,
            self.problem,
            certificate,
            node.safety,
            self.machine,
            self.offset,
            self._guards.curvature,
            self._optimiser,
            self._tracker,
            mission,
        )
        self._mission = controller.mission
        return controller

    def changed(self, fields: dict[str, Field], certificate: Certificate | None) -> LocalProblem:
        """With new parts from the network, which may therefore name no code. Nothing is kept."""
        if (self._mission or self).task.has_goal:
            raise InputError(
                f"agent {self._node.agent} has a goal, and so no problem to change; send it a step"
            )
        parts = {part: read_part(part, field, self.plant.p) for part, field in fields.items()}
        problem = replace(self.problem, **parts)
        if certificate:
            self.check(certificate, problem)
        return problem

    def check(self, certificate: Certificate, problem: LocalProblem) -> None:
        node = self._node
        objective = problem.objective
        if reason := certificate.problem_refusal(problem) or certificate.agent_refusal(
            number=node.agent, machine=self.machine, mu=objective.mu, ell=objective.ell,
            period=node.period, degree=sum(self.edges.values()), safety=node.safety,
            optimiser=self._optimiser, tracker=self._tracker, centred=self._centred,
        ):  # fmt: skip
            raise InputError(f"the certificate does not cover agent {self._node.agent}: {reason}")

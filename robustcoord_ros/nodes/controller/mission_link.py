"""A controller's part in a mission, on ROS: its parameters, its store and its events."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Agents, Certificate, MissionAgent, mission_role, takes_missions
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.controller import mission_store
from robustcoord_ros.nodes.controller.setup import ControllerSetup
from robustcoord_ros.reading.scenario.mission import StepReader

_NONCES = 2**52  # a message carries its numbers in double precision


class MissionLink:
    def __init__(self, node: AgentNode, setup: ControllerSetup) -> None:
        self._node = node
        self._setup = setup
        self._reader = StepReader(MAX_AGENTS, setup.plant.p, setup.problem.demand is not None)
        given = node.parameters["mission"]
        steps = self._reader.mission(given.only("steps")["steps"])
        self._steps = steps if given or setup.curves else None
        store = node.parameters.text("mission_store")
        self._store = Path(store.text()) if store else None

    def maker(self, certificate: Certificate) -> Callable[[Agents], MissionAgent] | None:
        """None if the certificate's law takes no mission."""
        if not takes_missions(certificate):
            if self._steps is not None:
                raise InputError(
                    "a mission or a trajectory needs a certificate of `method: tracking`"
                )
            return None
        setup = self._setup
        task = AgentTask(setup.problem, setup.offset, dict(setup.curves))
        memory = mission_store.load(self._store, self._reader) if self._store else None
        nonce = self._node.instance % _NONCES
        return lambda own: MissionAgent(
            mission_role(certificate, own, task, self._steps), memory, nonce
        )

    def after_step(self, mission: MissionAgent) -> None:
        """Before the neighbours hear of this step."""
        node = self._node
        memory = mission.memory
        if memory.unsaved and self._store:
            try:
                mission_store.save(self._store, memory)
            except OSError as error:  # a full disk must not stop the controller
                node.get_logger().warning(f"a restart would lose the mission: {error}")
        memory.unsaved = False
        for kind, detail, fields in mission.take_events():
            node.host.event(0, kind, detail, fields)
            node.get_logger().info(f"{kind.replace('_', ' ')}: {detail}")

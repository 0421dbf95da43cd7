"""A controller's part in a mission, on ROS: its parameters, store, offers and events."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import (
    Agents,
    Certificate,
    MissionAgent,
    Status,
    mission_role,
    takes_missions,
)
from robustcoord_ros.model.events import Fields
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common import step_messages, topics
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.step_messages import Offer, StepState
from robustcoord_ros.nodes.controller import mission_store
from robustcoord_ros.nodes.controller.setup import ControllerSetup
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.document import parse_document
from robustcoord_ros.reading.syntax.field import Field

_NONCES = 2**52  # a message carries its numbers in double precision
_REPORT = 0.2  # seconds between agent 1's reports while only its clock changes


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
        self._reports: Any = None  # agent 1's publisher
        self._reported = StepState(version=-1)
        self._told = StepState()  # with what only the events say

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

    def attach(self, mission: MissionAgent, certificate: Certificate) -> None:
        """From now on, take the supervisor's offers."""
        node = self._node
        if node.agent == 1:
            topic = f"{node.fleet}/{step_messages.STATE_TOPIC}"
            self._reports = node.create_publisher(String, topic, topics.latched(20))
            self._report(mission)
        if not node.parameters["lockstep"].flag():
            topic = node.topic(step_messages.OFFER_TOPIC)
            take = partial(self._on_offer, mission, certificate)
            node.create_subscription(String, topic, take, topics.latched())

    def _on_offer(self, mission: MissionAgent, certificate: Certificate, message: String) -> None:
        node = self._node
        if not (offer := step_messages.from_json(Offer, message.data)):
            node.event("change_refused", "an offer of a step cannot be read", warn=True)
            return
        if offer.step and offer.step not in mission.memory.offers:
            try:
                self._accept(mission, certificate, offer)
            except InputError as error:
                node.event("change_refused", str(error), Fields(step=offer.step), warn=True)
        if offer.withdraw > mission.memory.decided:
            mission.cancel(offer.withdraw)
        elif offer.cancel == mission.memory.header.state.step:
            mission.cancel(offer.cancel)
        self.after_step(mission)

    def _accept(self, mission: MissionAgent, certificate: Certificate, offer: Offer) -> None:
        source = self._node.topic(step_messages.OFFER_TOPIC)
        step = self._reader.step(Field(parse_document(offer.entry, source), "", source))
        task = mission.task
        problem = task.changed(task.change_by(step, self._node.agent, mission.clock)).problem
        assert problem
        self._setup.check(certificate, problem)
        mission.offer(offer.step, step)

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
            if kind == "step_refused":
                self._told = replace(self._told, refusal=detail)
            elif kind == "step_started":
                self._told = StepState()
            elif kind in ("step_done", "step_failed", "step_cancelled"):
                reason = "" if kind == "step_done" else detail
                self._told = replace(self._told, ended=float(fields.clock), reason=reason)
        if self._reports:
            self._report(mission)

    def _report(self, mission: MissionAgent) -> None:
        """Unlike an event, this is sent again after a restart."""
        state = mission.memory.header.state
        last = self._reported
        decided = max(mission.memory.decided, state.step)
        same = (state.version, decided) == (last.version, last.decided)
        if same and (last.status != "running" or mission.clock - last.clock < _REPORT):
            return
        self._reported = replace(
            self._told,
            version=state.version,
            status=Status(state.status).name.lower(),
            step=state.step,
            clock=float(mission.clock),
            began=float(state.began),
            cancelled=float(state.cancelled),
            decided=decided,
        )
        self._reports.publish(String(data=step_messages.to_json(self._reported)))

"""A controller's part in a mission, on ROS: its parameters, store, offers and events."""

from __future__ import annotations

import json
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
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common import step_messages, topics
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.common.park_messages import KEPT_TOPIC
from robustcoord_ros.nodes.common.parked_robots import ParkedRobots
from robustcoord_ros.nodes.common.step_messages import Offer, StepState
from robustcoord_ros.nodes.controller import mission_store
from robustcoord_ros.nodes.controller.setup import ControllerSetup
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.document import parse_document
from robustcoord_ros.reading.syntax.field import Field

_NONCES = 2**52  # a message carries its numbers in double precision
_REPORT = 0.2  # seconds between the root's reports while only its clock changes
_UNTOLD = StepState()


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
        self._reports: Any = None  # its publisher, once it has been the root
        self._reported = StepState(version=-1)
        self._told = _UNTOLD  # with what only the events say
        self._attached: tuple[MissionAgent, Certificate] | None = None
        self._offer = Offer()  # the newest
        self._parked = ParkedRobots(node, lambda _: self._take_declarations())

    def maker(self, certificate: Certificate) -> Callable[[Agents], MissionAgent] | None:
        """None if the certificate's law takes no mission."""
        if not takes_missions(certificate):
            if self._steps is not None:
                raise InputError(
                    "a mission or a trajectory needs a certificate of `method: tracking`"
                )
            return None
        task = self._setup.task
        memory = mission_store.load(self._store, self._reader) if self._store else None
        nonce = self._node.instance % _NONCES
        return lambda own: MissionAgent(
            mission_role(certificate, own, task, self._steps), memory, nonce
        )

    def attach(self, mission: MissionAgent, certificate: Certificate) -> None:
        """From now on, take the supervisor's offers."""
        node = self._node
        self._attached = mission, certificate
        self._take_declarations()
        if not node.parameters["lockstep"].flag():
            topic = node.topic(step_messages.OFFER_TOPIC)
            take = partial(self._on_offer, mission, certificate)
            node.create_subscription(String, topic, take, topics.latched())

    def _take_declarations(self) -> None:
        if not self._attached:
            return
        mission, certificate = self._attached
        for each in self._parked.declarations.values():
            untold = each.exchanged_at > mission.memory.revisions.get(each.agent, 0)
            mission.park(each.agent, each.revision, self._places(each.places) if untold else None)
        self._obey(mission, certificate, self._offer)

    def _places(self, text: str) -> Step | None:
        try:
            return self._read(text, KEPT_TOPIC)
        except InputError as error:
            self._node.event("change_refused", str(error), warn=True)
            return None

    def _read(self, text: str, source: str) -> Step:
        return self._reader.step(Field(parse_document(text, source), "", source))

    def _on_offer(self, mission: MissionAgent, certificate: Certificate, message: String) -> None:
        node = self._node
        if not (offer := step_messages.from_json(Offer, message.data)):
            node.event("change_refused", "an offer of a step cannot be read", warn=True)
            return
        self._offer = offer
        try:
            mission.recall(self._history(offer.history))
        except (InputError, ValueError, TypeError, RecursionError):
            node.event("change_refused", "the steps that it has missed cannot be read", warn=True)
        self._obey(mission, certificate, offer)

    def _history(self, text: str) -> dict[int, tuple[int, Step | None]]:
        source = self._node.topic(step_messages.OFFER_TOPIC)
        return {
            int(count): (int(number), self._read(str(entry), source) if entry else None)
            for count, number, entry in json.loads(text or "[]")
        }

    def _obey(self, mission: MissionAgent, certificate: Certificate, offer: Offer) -> None:
        """An offer of an earlier term may be one that a root, now parked, has refused."""
        node = self._node
        current = offer.term == mission.memory.roll.term
        if offer.step and current and offer.step not in mission.memory.offers:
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
        step = self._read(offer.entry, self._node.topic(step_messages.OFFER_TOPIC))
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
                self._told = _UNTOLD
            elif kind in ("step_done", "step_failed", "step_cancelled"):
                reason = "" if kind == "step_done" else detail
                self._told = replace(self._told, ended=float(fields.clock), reason=reason)
        if mission.is_root:
            self._report(mission)
        else:  # another root may begin a step meanwhile
            self._told = _UNTOLD

    def _report(self, mission: MissionAgent) -> None:
        """Unlike an event, this is sent again after a restart."""
        state = mission.memory.header.state
        last = self._reported
        decided = max(mission.memory.decided, state.step)
        same = (state.version, decided) == (last.version, last.decided)
        if same and (last.status != "running" or mission.clock - last.clock < _REPORT):
            return
        if not self._reports:
            topic = f"{self._node.fleet}/{step_messages.STATE_TOPIC}"
            self._reports = self._node.create_publisher(String, topic, topics.latched(20))
        self._reported = replace(
            self._told,
            version=state.version,
            status=Status(state.status).name.lower(),
            step=state.step,
            clock=float(mission.clock),
            began=float(state.began),
            cancelled=float(state.cancelled),
            decided=decided,
            steps=state.steps,
            term=state.term,
        )
        self._reports.publish(String(data=step_messages.to_json(self._reported)))

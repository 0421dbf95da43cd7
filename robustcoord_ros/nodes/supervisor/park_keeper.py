"""Checks and keeps the declarations of parked robots, and learns which nodes act on them."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Collection
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate, takes_missions
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.nodes.common import park_messages, topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.park_messages import (
    Answer,
    Declaration,
    Ledger,
    Parking,
    Report,
    Request,
)
from robustcoord_ros.nodes.common.stop_latch import LISTEN
from robustcoord_ros.reading.scenario.faults import read_park
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.declaration import Declared, Situation, declare

_FRESH = 1.0  # seconds for which a pose shows that its robot runs


class ParkKeeper:
    """`leg` gives the fleet's tasks, if they are known. `on_change` follows each declaration."""

    def __init__(
        self,
        node: FleetNode,
        scenario: Scenario,
        local: Collection[int],
        leg: Callable[[], Leg | None],
        on_change: Callable[[Ledger], None],
    ) -> None:
        self.ledger = Ledger()
        self.certificate: Certificate | None = None
        self._node = node
        self._scenario = scenario
        self._first = min(local)
        self._leg = leg
        self._on_change = on_change
        self._poses: dict[int, tuple[bytes, float]] = {}
        self._held: dict[tuple[int, str], tuple[Declaration, ...]] = {}  # by agent and node
        self._declared: dict[str, tuple[Parking, Declaration]] = {}  # by the request's identity
        fleet = node.fleet
        kept = f"{fleet}/{park_messages.KEPT_TOPIC}"
        self._kept = node.create_publisher(String, kept, topics.latched())
        self._answers = node.create_publisher(String, f"{fleet}/{park_messages.ANSWER_TOPIC}", 10)
        for topic in (kept, f"{fleet}/{park_messages.REPORT_TOPIC}"):
            node.create_subscription(String, topic, self._on_report, topics.latched(200))
        requests = f"{fleet}/{park_messages.REQUEST_TOPIC}"
        node.create_subscription(String, requests, self._on_request, 10)
        self._listens_until = math.inf
        self._has_published = False
        if len(local) == len(scenario.agents):
            self._publish()

    def on_pose(self, agent: int, raw: bytes) -> None:
        self._poses[agent] = raw, self._node.host.monotonic()

    def tick(self) -> None:
        """A host that starts again first hears the others, so that its robots can rejoin."""
        if self._has_published or self._node.host.latch.state is None:
            return
        self._listens_until = min(self._listens_until, time.monotonic() + LISTEN)
        if time.monotonic() >= self._listens_until:
            self._publish()

    def _publish(self) -> None:
        self._has_published = True
        held = tuple(self.ledger.declarations.values())
        report = Report(self._node.host.run.number, held, ((self._first, "supervisor"),))
        self._kept.publish(String(data=report.to_json()))

    def _merge(self, heard: Collection[Declaration]) -> None:
        if self.ledger.merge(heard):
            self._publish()
            self._on_change(self.ledger)

    def _on_report(self, message: String) -> None:
        report = Report.from_json(message.data)
        if report and all(map(self._fits, report.declarations)):
            self._held |= dict.fromkeys(report.holders, report.declarations)
            self._merge(report.declarations)
            if not self._has_published:
                self._publish()

    def _fits(self, declaration: Declaration) -> bool:
        scenario = self._scenario
        known = max(declaration.agent, declaration.heir) <= len(scenario.agents)
        return known and len(declaration.centre) in (0, scenario.dimension)

    def _on_request(self, message: String) -> None:
        request = park_messages.request_from_json(message.data)
        if request and request.keeper == self._first:
            try:
                answer = self._answer(request)
            except InputError as error:
                answer = Answer(request.identity, Parking(0), str(error))
            self._answers.publish(String(data=park_messages.answer_to_json(answer)))

    def _answer(self, request: Request) -> Answer:
        if request.identity not in self._declared:
            declared = declare(self._scenario, self._read(request.entry), self._situation())
            if not request.declare:
                return Answer(request.identity, Parking(declared.ball.agent))
            self._declared[request.identity] = self._declare(declared)
        parking, declaration = self._declared[request.identity]
        if not self.ledger[parking.agent].centre:
            raise InputError(
                f"agent {parking.agent} has rejoined, since its adapter has just started again and "
                "has a pose; if it cannot drive, park it once more"
            )
        return Answer(request.identity, parking, unconfirmed=self._unconfirmed(declaration))

    def _read(self, entry: dict[str, Any]) -> FaultEvent:
        agents = self._scenario.agents
        names = {agent.name: number for number, agent in enumerate(agents, 1) if agent.name}
        return read_park(Field(entry), 0.0, len(agents), names, self._scenario.dimension)

    def _situation(self) -> Situation:
        now = self._node.host.monotonic()
        parked = self.ledger.parked
        seen = {agent: centre for agent in self._poses if (centre := self._centre(agent))}
        running = {
            agent: centre
            for agent, centre in seen.items()
            if now - self._poses[agent][1] < _FRESH and agent not in parked
        }
        replaced = frozenset(agent for agent in parked if self.ledger[agent].replaced)
        takes_steps = not self.certificate or takes_missions(self.certificate)
        return Situation(parked, replaced, seen, running, self._leg(), takes_steps)

    def _centre(self, agent: int) -> tuple[float, ...] | None:
        """As its adapter last gave it."""
        if agent not in self._poses:
            return None
        place = deserialize_message(self._poses[agent][0], PoseStamped).pose.position
        centre = (place.x, place.y, place.z)[: self._scenario.dimension]
        return centre if all(map(math.isfinite, centre)) else None

    def _declare(self, declared: Declared) -> tuple[Parking, Declaration]:
        ball = declared.ball
        places = json.dumps(declared.places.to_dict()) if declared.places else ""
        declaration = self.ledger[ball.agent].renewed(ball, declared.heir, places)
        self._node.host.event(ball.agent, "park", declared.detail, declared.fields)
        self._node.get_logger().warning(f"agent {ball.agent}: {declared.detail}")
        self._merge([declaration])
        return Parking(*ball, declared.heir, declared.warnings), declaration

    def _unconfirmed(self, declaration: Declaration) -> tuple[str, ...]:
        """Of the agents that are not parked. Only a robot with a radius listens in its adapter."""
        parked = self.ledger.parked
        missing = []
        for number, radius in enumerate(self._scenario.radii.tolist(), 1):
            names = ["robot_adapter"] * math.isfinite(radius) + ["agent_controller"]
            for name in names if number not in parked else ():
                held = self._held.get((number, name), ())
                if not any(
                    each.agent == declaration.agent and each >= declaration for each in held
                ):
                    missing.append(f"the {name.partition('_')[2]} of agent {number}")
        return tuple(missing)

"""Declares a robot parked from outside the fleet, and waits until the others act on that."""

from __future__ import annotations

import json
import math
import time
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import rclpy
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from robustcoord_ros.errors import InputError, some
from robustcoord_ros.nodes.common import park_messages, topics
from robustcoord_ros.nodes.common.client_node import client_node
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.park_messages import Answer, Parking, Report, Request

_RETRY = 0.3  # seconds; a request may be lost just after discovery, and a second one does no harm
_PATIENCE = 2.0  # seconds for an adapter, or one of several supervisors, that may be dead
_LAST_POSE = 0.3  # seconds for the supervisor to get the last pose of a robot that now holds


class Outcome(NamedTuple):
    """`doubt` says why the declaration cannot be counted on."""

    parking: Parking | None
    doubt: str | None = None


def park(fleet: str, entry: dict[str, Any], timeout: float) -> Outcome:
    """For a process that has no node of its own."""
    with client_node("park_client") as node:
        enlarge_discovery_buffers()
        spin = partial(rclpy.spin_once, node, timeout_sec=0.05)
        return ParkClient(node, spin, fleet, timeout).park(entry)


class ParkClient:
    """`spin` runs one of the node's callbacks, or waits a moment."""

    def __init__(self, node: Node, spin: Callable[[], None], fleet: str, timeout: float) -> None:
        self._node = node
        self._spin = spin
        self._fleet = fleet
        self._timeout = timeout
        self._deadline = time.monotonic() + timeout
        self._keepers: list[int] = []
        self._answers: dict[str, Answer] = {}
        self._requests = node.create_publisher(String, f"{fleet}/{park_messages.REQUEST_TOPIC}", 10)
        kept = f"{fleet}/{park_messages.KEPT_TOPIC}"
        node.create_subscription(String, kept, self._on_report, topics.latched(200))
        node.create_subscription(
            String, f"{fleet}/{park_messages.ANSWER_TOPIC}", self._on_answer, 10
        )

    def park(self, entry: dict[str, Any]) -> Outcome:
        """`entry` has the keys of a fault event. Raises InputError if it is refused."""
        found = self._check(entry)
        if not found:
            return Outcome(None, self._without_supervisor(entry))
        keeper, agent = found
        if "stands_at" not in entry and self._hold(agent):
            self._until(lambda: False, time.monotonic() + _LAST_POSE)
        request = Request(uuid.uuid4().hex, keeper, entry, declare=True)
        deadline = max(self._deadline, time.monotonic() + _PATIENCE)
        answer = self._ask(request, deadline, lambda answer: not answer.unconfirmed)
        if not answer:
            return Outcome(None, "the supervisor has ceased to answer; park the robot once more")
        if answer.unconfirmed:
            doubt = (
                f"agent {agent} is declared parked, but {some(list(answer.unconfirmed))} did not "
                f"confirm it within {self._timeout:g} s; start what has died, or park its robot"
            )
            return Outcome(answer.parking, doubt)
        return Outcome(answer.parking)

    def _check(self, entry: dict[str, Any]) -> tuple[int, int] | None:
        """A supervisor that finds nothing wrong with it, and the number of the agent."""
        turn = 0
        while self._until(lambda: self._keepers, self._deadline):
            keeper = self._keepers[turn % len(self._keepers)]
            turn += 1
            deadline = min(time.monotonic() + _PATIENCE, self._deadline)
            if answer := self._ask(Request(uuid.uuid4().hex, keeper, entry), deadline, bool):
                return keeper, answer.parking.agent
            if deadline == self._deadline:
                break
        return None

    def _without_supervisor(self, entry: dict[str, Any]) -> str:
        """An adapter that was started by hand can still announce its robot to the others."""
        agent = entry["park"]
        if len(entry) == 1 and isinstance(agent, int) and agent > 0 and self._hold(agent):
            return (
                f"the adapter of agent {agent} holds its robot and tells the others where it "
                "stands, but with no supervisor none can confirm that, and no step can go on"
            )
        return (
            f"no fleet of robots with a radius answered within {self._timeout:g} s; check the "
            "namespace, the discovery range and ROS_DOMAIN_ID"
        )

    def _hold(self, agent: int) -> bool:
        """Whether the robot's own adapter now holds it, so that it stays near its last pose."""
        deadline = time.monotonic() + _PATIENCE
        name = topics.agent_topic(self._fleet, agent, "park")
        client: Any = self._node.create_client(Trigger, name)
        while self._until(client.service_is_ready, deadline) and time.monotonic() < deadline:
            future = client.call_async(Trigger.Request())
            if self._until(future.done, time.monotonic() + _RETRY):
                return bool(future.result().success)
        return False

    def _ask(
        self, request: Request, deadline: float, final: Callable[[Answer], bool]
    ) -> Answer | None:
        """The first answer that is `final`, or else the last."""

        def has_ended() -> bool:
            answer = self._answers.get(request.identity)
            if answer and answer.refusal:
                raise InputError(answer.refusal)
            return bool(answer and final(answer))

        asked_at = -math.inf
        while not has_ended() and (now := time.monotonic()) < deadline:
            if now - asked_at > _RETRY:
                asked_at = now
                self._requests.publish(String(data=json.dumps(request._asdict())))
            self._spin()
        return self._answers.get(request.identity)

    def _until(self, condition: Callable[[], Any], deadline: float) -> bool:
        while not condition() and time.monotonic() < deadline:
            self._spin()
        return bool(condition())

    def _on_report(self, message: String) -> None:
        if report := Report.from_json(message.data):
            self._keepers += [agent for agent, _ in report.holders if agent not in self._keepers]

    def _on_answer(self, message: String) -> None:
        if answer := park_messages.answer_from_json(message.data):
            self._answers[answer.identity] = answer

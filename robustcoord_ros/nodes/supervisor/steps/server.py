"""The dispatcher on ROS: the action's server, and the topics to and from the controllers."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from robustcoord.action import Step
from std_msgs.msg import String

from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import Step as MissionStep
from robustcoord_ros.nodes.common import step_messages, topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.step_messages import Offer, Outcome, StepState
from robustcoord_ros.nodes.supervisor.steps.dispatcher import Conditions, Dispatcher, Request

_SWITCH = 5e-5  # seconds for which a check may keep the interpreter from the supervisor's thread


class _Worker(ThreadPoolExecutor):
    """Each message costs the supervisor a wait for the interpreter, by default of 5 ms."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return super().submit(self._yielding, work, *arguments)

    @staticmethod
    def _yielding(work: Callable[..., Any], *arguments: Any) -> Any:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH)
        try:
            return work(*arguments)
        finally:
            sys.setswitchinterval(usual)


class _Server(ActionServer):
    """A goal executes from when it is accepted until `finish`, and no callback waits meanwhile."""

    def __init__(self, node: FleetNode, name: str, on_goal: Callable[[Any], None]) -> None:
        super().__init__(
            node, Step, name, lambda _: None, cancel_callback=lambda _: CancelResponse.ACCEPT
        )
        self._on_goal = on_goal

    def notify_execute(self, goal_handle: Any, execute_callback: Any) -> None:
        self._on_goal(goal_handle)

    def finish(self, goal: Any, outcome: Outcome) -> None:
        super().notify_execute(goal, partial(self._result, outcome))

    @staticmethod
    def _result(outcome: Outcome, goal: Any) -> Any:
        cancelled = outcome.state == "cancelled"
        if cancelled and goal.is_cancel_requested:
            goal.canceled()
        elif outcome.done or (cancelled and goal.request.step.strip() == step_messages.CANCEL):
            goal.succeed()
        else:
            goal.abort()
        return Step.Result(done=outcome.done, **asdict(outcome))


class StepServer:
    """The publishers of the offers are made with the first step, so a fleet starts no slower.

    It has the action only while it is told to `serve`. `recorded` is for the dispatcher.
    """

    def __init__(
        self,
        node: FleetNode,
        scenario: Scenario,
        lockstep: bool,
        outputs: Callable[[], Array],
        recorded: Mapping[int, MissionStep],
    ) -> None:
        self._node = node
        self._worker = _Worker(1)
        self._goals: list[tuple[Any, Request]] = []
        self._offers: dict[int, Any] = {}
        steps = node.create_publisher(String, f"{node.fleet}/steps", topics.latched(100))
        self.dispatcher = Dispatcher(
            scenario,
            lockstep,
            outputs,
            self._worker,
            self._send,
            lambda text: steps.publish(String(data=text)),
            recorded,
        )
        topic = f"{node.fleet}/{step_messages.STATE_TOPIC}"
        node.create_subscription(String, topic, self._on_state, topics.latched(200))
        self._server: _Server | None = None

    def serve(self, serving: bool) -> None:
        """The action moves to the host of the root. The goals that it had here end as unknown."""
        node = self._node
        self.dispatcher.serving = serving
        if serving and not self._server:
            self._server = _Server(node, f"{node.fleet}/{step_messages.ACTION}", self._on_goal)

    def review(self, conditions: Conditions) -> None:
        """Call it at each tick, and when the stop state changes."""
        for goal, request in self._goals:
            request.cancelled |= goal.is_cancel_requested
        self.dispatcher.review(conditions)
        if not self._server:
            return
        if not (self.dispatcher.serving or self._goals):  # a tick after its last results
            self._server.destroy()
            self._server = None
            return
        for goal, request in self._goals:
            if request.outcome.ended:
                self._server.finish(goal, request.outcome)
            else:
                goal.publish_feedback(Step.Feedback(**asdict(request.outcome)))
        self._goals = [each for each in self._goals if not each[1].outcome.ended]

    def release(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def _on_goal(self, goal: Any) -> None:
        now = self._node.host.monotonic()
        self._goals.append((goal, self.dispatcher.submit(goal.request.step, now)))

    def _on_state(self, message: String) -> None:
        if state := step_messages.from_json(StepState, message.data):
            self.dispatcher.on_state(state)

    def _send(self, agent: int, offer: Offer) -> None:
        if agent not in self._offers:
            topic = topics.agent_topic(self._node.fleet, agent, step_messages.OFFER_TOPIC)
            self._offers[agent] = self._node.create_publisher(String, topic, topics.latched())
        self._offers[agent].publish(String(data=step_messages.to_json(offer)))

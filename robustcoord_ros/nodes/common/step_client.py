"""A client of the action `step`. Its ROS context is its own, so it leaves the program's alone."""

from __future__ import annotations

import contextlib
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from robustcoord.action import Step
from robustcoord.msg import Heartbeat, Stop
from unique_identifier_msgs.msg import UUID

from robustcoord_ros.nodes.common import step_messages, stop_client, topics
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
from robustcoord_ros.nodes.common.step_messages import Outcome

_POLL = 0.02  # seconds
_BACKLOG = 120  # callbacks, which is more than all the queues hold
_ASK_AGAIN = 1.0  # seconds without feedback, since DDS may drop a response to a new client
SILENCE = 10.0  # seconds without feedback after which the supervisor counts as lost


class Goal:
    """`outcome` is the newest that the supervisor has said of it."""

    def __init__(self, action: Any, text: str) -> None:
        self.text = text
        self.outcome = Outcome("checking")
        self.heard_at = self._asked_at = time.monotonic()
        self.cancelled = False
        self.cancel_answered = False
        self._known = False  # to the supervisor
        self._result: Any = None
        identity = UUID(uuid=list(uuid.uuid4().bytes))
        response: Any = Step.Impl.SendGoalService.Response(accepted=True)
        self._handle: Any = ClientGoalHandle(action, identity, response)
        self._sent = action.send_goal_async(Step.Goal(step=text), self._on_feedback, identity)

    def review(self, now: float) -> None:
        first = not self._result and (self._known or self._sent.done())
        overdue = now - self._asked_at > _ASK_AGAIN
        if first or (overdue and now - self.heard_at > _ASK_AGAIN):
            self._asked_at = now
            self._result = self._handle.get_result_async()
            self._result.add_done_callback(self._on_result)
        if self.cancelled and not self.cancel_answered and self._result and (first or overdue):
            self._asked_at = now
            self._handle.cancel_goal_async().add_done_callback(self._on_cancel)

    def cancel(self) -> None:
        self.cancelled = True
        self._asked_at = 0.0

    def _on_cancel(self, _: Any) -> None:
        self.cancel_answered = True

    def _on_feedback(self, message: Any) -> None:
        self._known = True
        self._take(message.feedback)

    def _on_result(self, future: Any) -> None:
        if (result := future.result().result).state:  # none from a supervisor that has restarted
            self._take(result)

    def _take(self, message: Any) -> None:
        self.heard_at = time.monotonic()
        if not self.outcome.ended:
            self.outcome = Outcome(*(getattr(message, key.name) for key in fields(Outcome)))


class StepClient:
    """It has no thread: messages wait until `until` is called. Any thread may call it."""

    def __init__(self, fleet: str) -> None:
        self._fleet = fleet
        self._lock = threading.Lock()
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node, self._executor = self._new_node("step_client")
        enlarge_discovery_buffers()
        self._action: Any = ActionClient(self._node, Step, f"{fleet}/{step_messages.ACTION}")
        self._goals: list[Goal] = []
        self._stop = Stop()
        self._beats: dict[int, Heartbeat] = {}  # by the first agent of each host
        hear_heartbeats(self._node, fleet, self._on_beat)
        self._node.create_subscription(
            Stop, f"{fleet}/stop_state", self._on_stop, topics.latched(20)
        )

    @property
    def stop_reason(self) -> str | None:
        """Of the stop in force."""
        return str(self._stop.reason) if self._stop.stopped else None

    def has_server(self) -> bool:
        return bool(self._action.server_is_ready())

    def is_released(self) -> bool:
        """Whether every agent may move, under the newest stop state."""
        beats = [beat for beat in self._beats.values() if beat.revision == self._stop.revision]
        released = {agent for beat in beats for agent in beat.released}
        return bool(beats) and len(released) >= max(beat.fleet_size for beat in beats)

    def send(self, text: str) -> Goal:
        with self._lock:
            self._goals.append(goal := Goal(self._action, text))
        return goal

    def until(self, condition: Callable[[], Any], timeout: float) -> bool:
        """Take messages until the condition holds. A goal that is long silent ends as `unknown`."""
        start = time.monotonic()
        callbacks = _BACKLOG
        while True:
            with self._lock:
                for _ in range(callbacks):
                    self._executor.spin_once(timeout_sec=0)
                now = time.monotonic()
                self._goals = [goal for goal in self._goals if not goal.outcome.ended]
                for goal in self._goals:
                    goal.review(now)
                    if callbacks < _BACKLOG and now - goal.heard_at > SILENCE:
                        reason = f"the supervisor has said nothing of it for {SILENCE:g} s"
                        goal.outcome = replace(goal.outcome, state="unknown", reason=reason)
            if condition():
                return True
            if now - start >= timeout:
                return False
            callbacks = 3
            time.sleep(_POLL)

    def set_stop(self, stopped: bool, reason: str, timeout: float) -> stop_client.Outcome:
        with self._passing_node("stop_client") as (node, executor):
            spin = partial(executor.spin_once, timeout_sec=0.05)
            return stop_client.set_stop_from(node, spin, self._fleet, stopped, reason, timeout)

    def close(self) -> None:
        with self._lock:
            self._executor.shutdown()
            self._action.destroy()
            self._node.destroy_node()
            self._context.try_shutdown()

    def _new_node(self, name: str) -> tuple[Node, Any]:
        node = rclpy.create_node(
            f"{name}_{os.getpid()}_{uuid.uuid4().hex[:6]}",
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        executor = SingleThreadedExecutor(context=self._context)
        executor.add_node(node)
        return node, executor

    @contextlib.contextmanager
    def _passing_node(self, name: str) -> Iterator[tuple[Node, Any]]:
        """A copy of the stop latch that stayed would outlast the fleet, and stop the next one."""
        node, executor = self._new_node(name)
        try:
            yield node, executor
        finally:
            executor.shutdown()
            node.destroy_node()

    def _on_stop(self, news: Stop) -> None:
        if (news.revision, news.stopped) > (self._stop.revision, self._stop.stopped):
            self._stop = news

    def _on_beat(self, beat: Heartbeat) -> None:
        self._beats[min(beat.agents, default=0)] = beat

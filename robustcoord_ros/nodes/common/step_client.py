"""A client of the action `step`. Its ROS context is its own, so it leaves the program's alone."""

from __future__ import annotations

import atexit
import contextlib
import math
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
from std_msgs.msg import String

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.common import (
    park_client,
    park_messages,
    step_messages,
    stop_client,
    topics,
)
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
from robustcoord_ros.nodes.common.step_messages import Outcome

_POLL = 0.02  # seconds
_ASK_AGAIN = 1.0  # seconds without feedback, since DDS may drop a response to a new client
_SILENCE = 10.0  # seconds without feedback after which the supervisor counts as lost


class Goal:
    """`outcome` is the newest that the supervisor has said of it. Set `cancelled` to cancel it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.outcome = Outcome("checking")
        self.cancelled = False
        self.cancel_answered = False
        self._silence = 0.0  # seconds
        self._since_asked = self._since_cancelled = math.inf
        self._known = False  # to the supervisor
        self._handle: Any = None

    def review(self, action: Any, seconds: float) -> None:
        """Send what is due, this long after the last call."""
        if not self._handle:
            identity = Step.Impl.SendGoalService.Request().goal_id
            identity.uuid = list(uuid.uuid4().bytes)
            response = Step.Impl.SendGoalService.Response(accepted=True)
            self._handle = ClientGoalHandle(action, identity, response)
            sent = action.send_goal_async(Step.Goal(step=self.text), self._on_feedback, identity)
            sent.add_done_callback(self._on_accepted)
            return
        self._silence += seconds
        self._since_asked += seconds
        self._since_cancelled += seconds
        if self._silence > _SILENCE:
            reason = f"the supervisor has said nothing of it for {_SILENCE:g} s"
            if math.isnan(self.outcome.seconds) and self.text != step_messages.CANCEL:
                self._handle.cancel_goal_async()  # or it could begin long after it was given up
            self.outcome = replace(self.outcome, state="unknown", reason=reason)
        if not (self._known or self._silence > _ASK_AGAIN):
            return
        if self._since_asked == math.inf or min(self._silence, self._since_asked) > _ASK_AGAIN:
            self._since_asked = 0.0
            self._handle.get_result_async().add_done_callback(self._on_result)
        unanswered = self.cancelled and not self.cancel_answered
        if self._known and unanswered and self._since_cancelled > _ASK_AGAIN:
            self._since_cancelled = 0.0
            self._handle.cancel_goal_async().add_done_callback(self._on_cancel)

    def _on_accepted(self, _: Any) -> None:
        self._known = True

    def _on_cancel(self, _: Any) -> None:
        self.cancel_answered = True

    def _on_feedback(self, message: Any) -> None:
        self._known = True
        self._take(message.feedback)

    def _on_result(self, future: Any) -> None:
        if (result := future.result().result).state:  # none from a supervisor that has restarted
            self._take(result)

    def _take(self, message: Any) -> None:
        self._silence = 0.0
        if not self.outcome.ended:
            self.outcome = Outcome(*(getattr(message, key.name) for key in fields(Outcome)))


class StepClient:
    """Its own thread takes the messages, where no Ctrl-C can break in. Any thread may call it."""

    def __init__(self, fleet: str) -> None:
        self._fleet = fleet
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
        self._ledger = park_messages.Ledger()
        kept = f"{fleet}/{park_messages.KEPT_TOPIC}"
        self._node.create_subscription(String, kept, self._on_parked, topics.latched(200))
        self._can_park = False
        self._closed = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        atexit.register(self.close)

    @property
    def stop_reason(self) -> str | None:
        """Of the stop in force."""
        return str(self._stop.reason) if self._stop.stopped else None

    def has_server(self) -> bool:
        return bool(self._action.server_is_ready())

    def can_park(self) -> bool:
        """Whether a supervisor that takes such a declaration has been heard."""
        return self._can_park

    def is_released(self) -> bool:
        """Whether every agent that is not parked may move, under the newest stop state."""
        beats = [
            beat for beat in list(self._beats.values()) if beat.revision == self._stop.revision
        ]
        released = {agent for beat in beats for agent in beat.released}
        released |= self._ledger.roll.parked
        return bool(beats) and len(released) >= max(beat.fleet_size for beat in beats)

    def send(self, text: str) -> Goal:
        self._goals.append(goal := Goal(text))
        return goal

    def until(self, condition: Callable[[], Any], timeout: float) -> None:
        """Wait for the condition. A goal of which the supervisor is silent ends as `unknown`."""
        deadline = time.monotonic() + timeout
        while not condition() and time.monotonic() < deadline:
            if not self._thread.is_alive():
                raise InputError("the connection is closed; call `api.connect` again")
            time.sleep(_POLL)

    def set_stop(self, stopped: bool, reason: str, timeout: float) -> stop_client.Outcome:
        with self._passing_node("stop_client") as (node, executor):
            spin = partial(executor.spin_once, timeout_sec=0.05)
            return stop_client.set_stop_from(node, spin, self._fleet, stopped, reason, timeout)

    def park(self, entry: dict[str, Any], timeout: float) -> park_client.Outcome:
        with self._passing_node("park_client") as (node, executor):
            spin = partial(executor.spin_once, timeout_sec=0.05)
            return park_client.ParkClient(node, spin, self._fleet, timeout).park(entry)

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closed = True
        self._thread.join()
        self._executor.shutdown()
        self._action.destroy()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        reviewed = time.monotonic()
        while not self._closed:
            self._executor.spin_once(timeout_sec=2 * _POLL)
            now = time.monotonic()
            seconds = min(now - reviewed, _ASK_AGAIN)  # this process may have been suspended
            reviewed = now
            for goal in list(self._goals):
                if goal.outcome.ended:
                    self._goals.remove(goal)
                else:
                    goal.review(self._action, seconds)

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

    def _on_parked(self, message: String) -> None:
        if report := park_messages.Report.from_json(message.data):
            self._ledger.merge(report.declarations)
            self._can_park = True

    def _on_beat(self, beat: Heartbeat) -> None:
        self._beats[min(beat.agents, default=0)] = beat

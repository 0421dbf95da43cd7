"""The check of joints under ros2_control."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState

from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.doctor import graph
from robustcoord_ros.nodes.doctor.arrivals import Arrivals, Limits
from robustcoord_ros.nodes.doctor.check import Check, Setting
from robustcoord_ros.nodes.doctor.finding import Finding, Level
from robustcoord_ros.nodes.plant.forward_controller import ForwardController
from robustcoord_ros.nodes.plant.joint_positions import JointPositions
from robustcoord_ros.safety.output_range import RangeGuard
from robustcoord_ros.safety.trip import Trip

_DEPTH = 20  # messages, so that one publisher's do not push out another's


class JointCheck(Check):
    """It never subscribes to the commands, since an adapter could take it for the controller."""

    def __init__(self, node: Node, setting: Setting, number: int) -> None:
        super().__init__(node, setting, number)
        scenario = setting.scenario
        joints = self.agent.backend.settings
        timeout = scenario.safety.command_timeout
        self._names = joints.names
        self._states = topic = node.resolve_topic_name(joints.states)
        self.commands = node.resolve_topic_name(joints.commands)
        self._positions = JointPositions(joints.names, topic, timeout, setting.sim_time)
        self._arrivals = Arrivals(topic, Limits(timeout, scenario.design.delay), setting.sim_time)
        self._controller = ForwardController(node, self.commands, joints.names, sends=False)
        self._listed: set[str] = set()
        self._finite = np.full(len(joints.names), True)  # in every message so far
        self._range = None
        self._trip: Trip | None = None
        machine = self.agent.machine
        if machine.output_range.bounded and machine.measures_output and scenario.guards.range:
            self._range = RangeGuard(machine, scenario.period, timeout, scenario.travel)
        node.create_subscription(JointState, topic, self._hear, topics.receiving(depth=_DEPTH))

    @property
    def topics(self) -> set[str]:
        return {self.commands}  # the states may be shared

    @property
    def heard(self) -> bool:
        return bool(self._arrivals)

    @property
    def connected(self) -> bool:
        return self._controller.checked or bool(self._controller.refusal)

    def review(self) -> None:
        self._controller.review()

    def _hear(self, message: JointState) -> None:
        if not (arrival := self.node.get_clock().now().nanoseconds / 1e9):
            return
        now = self.now()
        positions = self._positions
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        positions.take(message.name, message.position, stamp, arrival - stamp, now)
        self._listed.update(message.name)
        ours = len(message.position) and not set(self._names).isdisjoint(message.name)
        if ours and math.isfinite(age := positions.age(now)):
            self._arrivals.take(now, age, stamp, arrival - stamp)
            values = positions.values[None]
            self._finite &= np.isfinite(values[0])
            if self._range and self._finite.all():
                self._trip = self._range.observe(values, 0 * values)

    def findings(self, taken: Collection[str]) -> Iterator[Finding]:
        now = self.now()
        yield self._states_finding(now, taken)
        if self.heard:
            yield self._arrivals.age_finding(now)
            yield self._arrivals.clock_finding(self._positions.other_clock)
        yield self.in_use() or self._commands_finding(taken)

    def _states_finding(self, now: float, taken: Collection[str]) -> Finding:
        topic = self._states
        fault = self._positions.fault(now)
        if fault and not self._listed:
            return graph.silence(self.node, "joints", topic, fault, ["JointState"], taken)
        values = self._positions.values
        sources = graph.publishers(self.node, topic)
        listed = sorted(self._listed)
        figures = {"publishers": sources, "joints": listed, "positions": values}
        if not (finite := self._finite & np.isfinite(values)).all():
            lacking = some([name for name, has in zip(self._names, finite, strict=True) if not has])
            detail = (
                f"{topic} has no finite position of {lacking}, so a run would be held; it names "
                f"{some(listed, 12)}; check joint.names and the broadcaster"
            )
            return Finding("joints", "fail", detail, topic, figures)
        if self._trip:
            return Finding("joints", "fail", f"on {topic}, {self._trip.sentence}", topic, figures)
        detail = f"{topic} has {some(self._names)}, from {graph.named(sources)}"
        return Finding("joints", "ok", detail, topic, figures)

    def _commands_finding(self, taken: Collection[str]) -> Finding:
        controller = self._controller
        topic = self.commands
        guess = None
        if not controller.connected:
            guess = graph.nearest(self.node, topic, ["Float64MultiArray"], taken)
        level: Level = "fail" if controller.trouble else "warn" if controller.warning else "ok"
        detail = controller.trouble or controller.warning or f"{topic} has a fitting controller"
        others = graph.publishers(self.node, topic)
        if guess:
            detail += f"; did you mean {guess}?"
        elif others and not controller.trouble:
            detail += "; end whatever else publishes there"
        return Finding("commands", level, detail, topic, {"publishers": others, "nearest": guess})

"""Makes joints of a ros2_control machine an agent."""

from __future__ import annotations

import math
import time

from sensor_msgs.msg import JointState

from robustcoord_ros.backends.joint import read_joints
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import OK, WARN, Health
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.plant.device_node import DeviceNode
from robustcoord_ros.nodes.plant.forward_controller import ForwardController
from robustcoord_ros.nodes.plant.joint_positions import JointPositions, Rest, slowest_decay
from robustcoord_ros.safety.linear_view import LinearView

_DEPTH = 20  # messages, so that one publisher's do not push out another's
# The controller's subscription may be best-effort, so a zero counts once it has been repeated.
_ZEROS = 5
_ZERO_SPAN = 0.2  # seconds
_LONGEST_DECAY = 0.2  # seconds; joints with a longer time constant are not awaited to rest


class JointAdapter(DeviceNode):
    """JointState in, Float64MultiArray out. Each period it samples the newest positions."""

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "joint_adapter", namespace)
        joints = read_joints(self.parameters["joint"], self.machine)
        topic = self.resolve_topic_name(joints.states)
        timeout = self.safety.command_timeout
        self._positions = JointPositions(joints.names, topic, timeout, bool(host.simulator))
        self._controller = ForwardController(self, joints.commands, joints.names)
        self._sent = self.gate.zero
        self._sampled_age = 0.0
        self._zeros = 0  # in a row, to a subscriber
        self._zero_since = math.inf
        self._heard_at = -math.inf  # when the newest of our joints was measured, in real time
        self._rest = Rest(LinearView(self.machine).error)
        decay = slowest_decay(self.plant)
        self._comes_to_rest = decay + self.plant.dead_time[1] <= _LONGEST_DECAY
        if self._comes_to_rest:
            self.zero_timeout += _ZERO_SPAN + 10 * decay
        self._warning: str | None = None
        self._states = self.create_subscription(
            JointState, topic, self._on_states, topics.receiving(depth=_DEPTH)
        )
        self.every_period(self._sample)
        self.start()

    def fault(self, now: float) -> str | None:
        silence = self.host.simulator and self.host.simulator.trouble()
        return silence or self._positions.fault(now) or self._controller.trouble

    def apply(self, u: Array | None) -> None:
        controller = self._controller
        # A node that has restarted in mid-run sends its zero before it has checked the controller.
        if controller.refusal or not (controller.checked or self.driving):
            return
        self._sent = self.gate.zero if u is None else u
        controller.send(self._sent)
        if u is not None:
            self.delay.note(self._sampled_age + self.gate.round_trip)
        if u is None and controller.connected:
            self._zeros += 1
            self._zero_since = min(self._zero_since, time.monotonic())
        else:
            self._zeros = 0
            self._zero_since = math.inf

    def zero_confirmed(self) -> bool:
        """Without acknowledgements, a later position of ours shows that the machine is reached.

        An inactive controller takes the zero and ignores it, which only the joints' motion shows.
        """
        moved_at = self._rest.since if self._comes_to_rest else -math.inf
        repeated_at = max(self._zero_since, moved_at) + _ZERO_SPAN
        if self._zeros < _ZEROS or time.monotonic() < repeated_at:
            return False
        return self._heard_at > repeated_at or self._controller.acknowledged()

    def poll(self) -> None:
        with self._states.handle:
            while taken := self._states.handle.take_message(JointState, False):
                self._on_states(taken[0])

    def tick(self, now: float) -> None:
        controller = self._controller
        controller.review()
        if controller.refusal:
            self.get_logger().error(f"not moving: {controller.refusal}")
            self.host.exit_status = 2
        elif controller.warning and controller.warning != self._warning:
            self.get_logger().warning(controller.warning)
        self._warning = controller.warning
        super().tick(now)

    def health(self, now: float) -> Health:
        health = super().health(now)
        if self._warning:
            health.problems.append((WARN, self._warning))
        if self._positions.other_clock:
            unknown = "the stamps are not in this clock, so the states' time on the way is unknown"
            health.problems.append((OK, unknown))
        return health

    def _on_states(self, message: JointState) -> None:
        if arrival := self.get_clock().now().nanoseconds / 1e9:  # 0 until /clock is heard
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            now = self.host.monotonic()
            self._positions.take(message.name, message.position, stamp, arrival - stamp, now)
            self._heard_at = time.monotonic() - self._positions.least_age(now)
            self._rest.take(self._positions.values, time.monotonic())

    def _sample(self) -> None:
        if self.review():
            self._sampled_age = self._positions.age(self.host.monotonic())
            self.measure(self._positions.values, self._sent)
        if self.driving and not self.driven():
            self.apply(None)

"""One agent's controller."""

from __future__ import annotations

import math
import struct
from array import array
from functools import cache, partial
from typing import Any

import numpy as np
from robustcoord.msg import AgentState, Command, Measurement

from robustcoord_ros.bag.cdr import Decoder, Encoder
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model.events import Cause, Fields
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import ERROR, WARN, AgentNode, Health, Problem
from robustcoord_ros.nodes.common.guard_stop import GuardStop
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.common.references import ReferenceSender
from robustcoord_ros.nodes.common.supervision import Supervision
from robustcoord_ros.nodes.controller.certificate_client import CertificateClient
from robustcoord_ros.nodes.controller.controller import Controller
from robustcoord_ros.nodes.controller.goal_link import GoalLink
from robustcoord_ros.nodes.controller.leader_feed import LeaderFeed
from robustcoord_ros.nodes.controller.link_report import LinkReport
from robustcoord_ros.nodes.controller.lockstep_queue import LockstepQueue
from robustcoord_ros.nodes.controller.mission_link import MissionLink
from robustcoord_ros.nodes.controller.problem_changes import ProblemChanges
from robustcoord_ros.nodes.controller.setup import ControllerSetup
from robustcoord_ros.plugins import PluginError
from robustcoord_ros.safety.neighbour import usable
from robustcoord_ros.safety.sender import Sender
from robustcoord_ros.safety.trip import Trip

_NEIGHBOUR_TIMEOUT = 5.0  # seconds for which a new controller waits to hear every neighbour
_SATURATED = "the input is at its limit, which the certificate does not cover"
_HOLDS: dict[Cause, str] = {
    "no_certificate": "waiting for the certificate",
    "starting": "waiting for the plant",
    "no_neighbours": "waiting for the neighbours",
    "no_measurement": "no fresh measurement from the plant",
    "no_command": "the plant is not receiving commands",
    "plant_fault": "the plant cannot reach its actuator, or its reading has jumped",
    "no_supervisor": "the supervisor is silent, or has not released this agent yet",
    "stop": "fleet stop",
    "shutdown": "shutting down",
}
_PLANT_TROUBLE: dict[int, Cause] = {Measurement.WAITING: "no_command", Measurement.STOPPED: "stop"}


class AgentController(AgentNode):
    """Takes one step for each measurement, and holds whenever its input would not be applied.

    Holding means a zero command, frozen integrators, and neighbours told to drop their edges.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "agent_controller", namespace)
        self._lockstep = self.parameters["lockstep"].flag()
        self._setup = setup = ControllerSetup(self)
        ProblemChanges(self, setup, lambda: self._client.certificate, self._change_problem)
        self._mission_link = MissionLink(self, setup)
        self._leader = LeaderFeed(self, setup.plant.p)
        self._references = ReferenceSender(self, setup.plant.p)
        self._goal_link = GoalLink(self, setup.task) if self.parameters["routes"].flag() else None
        self.parameters.text("store")  # the first node's is used for the process
        self._client = host.shared(CertificateClient, self)
        self._supervision: Supervision = host.shared(Supervision, self)
        self._controller: Controller | None = None
        self._plant = Sender(self.safety.command_timeout)
        self._guard = GuardStop(self)
        self._bad_measurements = 0
        self._saturated = False  # since the last report
        self._may_clip = False  # whether the certificate covers that
        self._hold: Cause | None = "no_certificate"
        self._ready_since = math.inf
        self._waiting: Any = None  # in lockstep, until the neighbours catch up
        self._queues = [LockstepQueue() for _ in setup.edges]
        self._unread: list[tuple[int, Decoder, bytes, float]] = []  # in real time, with arrivals

        # The messages are encoded here, since rclpy would take longer than the whole control law.
        self._encode_command = Encoder("Command", u=setup.plant.m)
        self._stamp = (0, 0)  # of the last command, which the state repeats
        self._state_step = 0  # of the next state
        self._neighbour_numbers = array("I", setup.edges).tobytes()
        self._zero_input = bytes(8 * setup.plant.m)
        self._measured = np.zeros((1, setup.machine.readings))
        self._fill_measured = partial(
            struct.Struct(f"{self._measured.size}d").pack_into, self._measured.data, 0
        )
        sending = topics.sending(self._lockstep)
        receiving = topics.receiving(self._lockstep)
        commands = self.create_publisher(Command, self.topic("command"), sending)
        states = self.create_publisher(AgentState, self.topic("state"), sending)
        self._publish_command = commands.handle.publish_raw
        self._publish_state = states.handle.publish_raw
        self._decode_measurement = Decoder("Measurement")
        topic = self.topic("measurement")
        self.create_subscription(Measurement, topic, self._on_measurement, receiving, raw=True)
        for slot, other in enumerate(setup.edges):
            topic = topics.agent_topic(self.fleet, other, "state")
            callback = partial(self._on_neighbour, slot, Decoder("AgentState"))
            self.create_subscription(
                AgentState, topic, callback, topics.receiving(self._lockstep, 2), raw=True
            )

    def _on_neighbour(self, slot: int, decode: Decoder, raw: bytes) -> None:
        if self._lockstep:
            self._queues[slot].append(decode(raw))
            self._try_lockstep()
        elif self._controller and not self.closing:
            self._unread.append((slot, decode, raw, self.host.monotonic()))

    def _read_neighbours(self, controller: Controller) -> None:
        """Messages are read together, since after each sleep the processor's caches are cold."""
        for slot, decode, raw, heard_at in self._unread:
            controller.neighbours[slot].receive(decode(raw), controller.gain_id, heard_at)
        self._unread.clear()

    def _on_measurement(self, raw: bytes) -> None:
        now = self.host.monotonic()
        message = self._decode_measurement(raw)
        if message is None or not usable(message.x, self._measured.size):
            self._bad_measurements += 1
        elif self._is_own_plant(message.instance) and self._plant.accept(
            message.instance, message.step, now
        ):
            if self._lockstep:
                self._waiting = message
                self._try_lockstep()
            elif (controller := self._controller) and not self.closing:
                self._read_neighbours(controller)
                if hold := self._reason_to_hold(controller, message.status, now):
                    self._begin_hold(controller, hold, now)
                else:
                    self._step(controller, message, now)

    def _is_own_plant(self, instance: int) -> bool:
        return instance == self._plant.instance or not self.host.run.is_foreign(instance)

    def _try_lockstep(self) -> None:
        """A step uses exactly each neighbour's last message from before its time."""
        controller = self._controller
        message = self._waiting
        if not controller or not message or self.closing or self.host.latch.stopped:
            return
        now = self.host.monotonic()
        if controller.started:
            if not all(queue.has(self._state_step) for queue in self._queues):
                return
            for other, queue in zip(controller.neighbours, self._queues, strict=True):
                for state in queue.take(self._state_step):
                    other.receive(state, controller.gain_id, now)
        self._waiting = None
        self.host.sim_time = message.sec * 10**9 + message.nanosec
        self._step(controller, message, now)

    def _reason_to_hold(self, controller: Controller, status: int, now: float) -> Cause | None:
        # The host closes only at its next tick. By then neighbours may have ended with the run,
        # and a step would set out for the optimum of those that are left.
        if self.host.interrupted():
            return "shutdown"
        if self.host.latch.stopped:
            return "stop"
        if cause := self._supervision.hold(self.agent):
            return cause
        if status != Measurement.READY:
            return _PLANT_TROUBLE.get(status, "plant_fault")
        if not controller.started:
            self._ready_since = min(self._ready_since, now)
            unheard = any(not other.sender.received for other in controller.neighbours)
            if unheard and now - self._ready_since < _NEIGHBOUR_TIMEOUT:
                return "no_neighbours"
        return None

    def _step(self, controller: Controller, message: Any, now: float) -> None:
        restarted = not controller.started
        self._fill_measured(*message.x)
        controller.review_links(self._state_step, math.nan if self._lockstep else now)
        if (mission := controller.mission) and mission.message:
            self._leader.before_step(mission, now)
        try:
            u = controller.step(self._measured, bool(self._hold) and not self._lockstep)
        except PluginError as error:
            self._guard.trip(Trip("plugin", error.sentence), self.agent)
            return
        if trip := controller.curvature.trip:
            controller.curvature.trip = None
            self._guard.trip(trip, self.agent)
            return
        self._saturated |= controller.law.saturated and not self._may_clip
        self._send_command(True, u.tobytes())
        if controller.mission and controller.mission.message:
            self._mission_link.after_step(controller.mission)
        if self._goal_link:
            self._goal_link.after_step(controller)
        self._state_arrays = controller.state_arrays()
        self._send_state(controller, True)
        if mission and (reference := mission.reference):
            self._references.send(reference.point + controller.law.plans()[0] * reference.adds_plan)
        self.steps += 1
        if self._hold:
            self._hold = None
            self._links.active_since = now
            if restarted or not self._lockstep:
                self.event("started" if restarted else "resumed")

    def _begin_hold(self, controller: Controller, cause: Cause, now: float) -> None:
        # In lockstep one zero is sure to arrive, and more would push this step's command out of
        # the publisher's history.
        if not (self._lockstep and self._hold):
            self._send_command(False, self._zero_input)
        if not self._lockstep:  # there, time stands still while an agent holds
            if controller.started or self._ready_since <= now:
                controller.note_hold(self._state_step)
                self._send_state(controller, False)
            if not (self._hold or cause == "shutdown" or self.closing or self.host.interrupted()):
                self.event("holding", _HOLDS[cause], Fields(cause=cause), warn=cause != "stop")
        self._hold = cause
        self._links.active_since = math.inf

    def _send_command(self, active: bool, u: bytes) -> None:
        self._stamp = sec, nanosec = divmod(self.host.now(), 10**9)
        answered = max(self._plant.step, 0)
        command = self._encode_command(sec, nanosec, self.instance, answered, active, u)
        self._publish_command(command)

    def _send_state(self, controller: Controller, active: bool) -> None:
        sec, nanosec = self._stamp
        x, v, flows = self._state_arrays
        heard = self._heard
        for slot, other in enumerate(controller.neighbours):
            heard[slot] = max(other.sender.step, 0)
        state = self._state_encoder(len(flows) // 8)(
            sec, nanosec, self.instance, self._state_step, self.agent, controller.gain_id, active,
            x, v, self._neighbour_numbers, bytes(controller.links), heard.tobytes(), flows,
        )  # fmt: skip
        self._publish_state(state)
        self._state_step += 1

    def _try_to_adopt(self) -> None:
        """Take up the certificate, once that and the fleet's stop state have been heard."""
        try:
            self._client.poll(self.host.monotonic())
            if self._client.certificate and self.host.latch.state:
                self._adopt(self._client.certificate)
        except InputError as error:
            self.get_logger().error(f"not moving: {error}")
            self.host.exit_status = 1

    def _adopt(self, certificate: Certificate) -> None:
        self._controller = controller = self._setup.controller(
            certificate, self._mission_link.maker(certificate)
        )
        if controller.mission:
            self._mission_link.attach(controller.mission, certificate)
        law = controller.law
        p = self._setup.plant.p
        count = len(controller.neighbours)
        sizes = {"x": p, "v": p, "neighbours": count, "links": count, "heard": count}
        self._state_encoder = cache(lambda flows: Encoder("AgentState", **sizes, flows=flows))
        self._state_arrays = (bytes(8 * p), bytes(8 * p), bytes(law.flows.nbytes))  # x, v and flows
        self._heard = array("Q", [0] * count)
        for queue, other in zip(self._queues, self._setup.edges, strict=True):
            queue.ratio = self.period / certificate.period_of(other)
        self._may_clip = certificate.covers_clipping(self.agent)
        self._links = LinkReport(self, controller, certificate.link_delay_margin)
        self._hold = "starting"
        self._try_lockstep()

    def _change_problem(self, problem: LocalProblem, part: str) -> None:
        if self._controller:
            self._controller.set_problem(problem, [part])

    def on_stop_change(self) -> None:
        if not (self._controller or self.closing):
            self._try_to_adopt()
        elif self._controller and self.host.latch.stopped:
            self._begin_hold(self._controller, "stop", self.host.monotonic())
        self._try_lockstep()

    def close(self) -> None:
        if self._controller:
            self._begin_hold(self._controller, "shutdown", self.host.monotonic())

    def tick(self, now: float) -> None:
        if self._controller is None:
            self._try_to_adopt()
            return
        self._read_neighbours(self._controller)
        self._leader.tick(now)
        if self._controller.started and now - self._plant.heard_at > self.safety.command_timeout:
            self._begin_hold(self._controller, "no_measurement", now)
        if not self._lockstep:
            self._links.tick(now)

    def health(self, now: float) -> Health:
        self.overruns = self._plant.lost  # measurements that went by without a step
        health = Health({"link_errors": self._bad_measurements})
        if self._hold:
            health.problems.append(Problem(WARN, f"holding: {_HOLDS[self._hold]}", self._hold))
        self._guard.add_to(health)
        self._leader.add_to(health, now)
        rivalry = None
        if self._plant.contested(now):
            rivalry = f"two plants claim agent {self.agent}; only the first is heard, so end one"
            health.problems.append((ERROR, rivalry))
        self.track(rivalry, "duplicate_id", fields=Fields(agents=(self.agent,)))
        self.track(_SATURATED if self._saturated else None, "saturated", "unsaturated")
        if self._saturated:
            health.problems.append((WARN, _SATURATED))
        self._saturated = False
        if self._controller:
            self._links.add_to(health, now)
        return health

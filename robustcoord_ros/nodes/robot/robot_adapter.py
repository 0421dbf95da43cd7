"""Makes a mobile robot or a drone an agent."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from std_srvs.srv import Trigger

from robustcoord_ros.model.parked import Parked
from robustcoord_ros.nodes.common.fleet_node import ERROR, OK, WARN, Health
from robustcoord_ros.nodes.common.guard_stop import GuardStop
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.common.parked_robots import ParkedRobots
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.plant.reading_delay import ReadingDelay
from robustcoord_ros.nodes.robot.localisation import Localisation
from robustcoord_ros.nodes.robot.motion_guard import MotionGuard
from robustcoord_ros.nodes.robot.pose_output import PoseOutput
from robustcoord_ros.nodes.robot.separation_link import SeparationLink
from robustcoord_ros.nodes.robot.velocity_output import VelocityOutput
from robustcoord_ros.reading.scenario.guards import read_guards
from robustcoord_ros.reading.scenario.robot import read_robot
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.odometry import Reading, TwistCheck
from robustcoord_ros.robots.standstill import Standstill
from robustcoord_ros.robots.start_pose import show

_DISCOVERY = 3.0  # seconds in which a driver that is not found yet is no fault
_LAST_POSE = 3.0  # seconds to wait, at shutdown, for a pose that is fresh enough to announce


class RobotAdapter(PlantNode):
    """Odometry in, Twist out. The agent's state is the look-ahead point in the fleet's frame.

    While the robot cannot be seen or steered, or its pose is in doubt, it is sent zero and no
    measurement is published, so the controller holds.

    With the parameter `pilot` the robot runs at its full speed, and keeps clear if it has a radius.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "robot_adapter", namespace)
        self._robot = robot = read_robot(self.parameters["robot"])
        size = len(robot.pose) - 1
        if self.plant.B0.shape != (size, size):
            raise self.parameters["B0"].error(f"this robot has {size} states and {size} inputs")
        if not (self.filtered() or robot.base.plain):
            raise self.parameters["pilot"].error("missing; a robot with these keys needs it")
        store = self.parameters.text("store")
        path = Path(store.text()) if store else None
        self._link = link = (
            SeparationLink(self, robot, self.parameters["pilot"], path) if self.filtered() else None
        )
        oldest = link.oldest_pose if link else math.inf
        arena = link.arena if link else None
        self._place = place = Localisation(self, robot, path, arena, oldest, self._on_motion)
        error = math.hypot(*self.machine.sensor.error)
        self._standstill = Standstill(error, robot.heading_error, self.watch.under_way)
        self._twist_check = TwistCheck(robot)
        self._guard = None
        if read_guards(self.parameters["guards"]).model:
            latency = self.latency() + min(oldest, self.safety.command_timeout) + self.period
            self._guard = MotionGuard(robot, self.machine, place.input.topic, place.timing, latency)
        self._guard_stop = GuardStop(self)
        self._parked: str | None = None
        self._declared: str | None = None  # the same, where the whole fleet has been told
        self._declarations: ParkedRobots | None = None
        self._acted_on = 0.0  # the pose's age at the last command
        self._channels = np.zeros(size)  # as they were sent
        self._motion = self._sent = (0.0, 0.0)  # speed and turn rate: reported, and asked for
        self._sent_at = -math.inf
        self._discovery_ends = host.monotonic() + _DISCOVERY
        self._announced: str | None = None
        self._obstruction: str | None = None
        self._sampled_age = -math.inf  # of the odometry in use
        self._delay = ReadingDelay(self, "odometry")
        self._commanded = self.gate.zero
        self._linger_until = -math.inf
        self._output = VelocityOutput(self, robot, self.watch.under_way)
        self._poses = PoseOutput(self)
        if link and link.safety_filter.avoids:
            self.create_service(Trigger, self.topic("park"), self._declare_parked)
            self._declarations = ParkedRobots(self, self._take_declarations)
        self.every_period(self._sample)

    def filtered(self) -> bool:
        return bool(self.parameters["pilot"])

    def input_is_zero(self) -> bool:
        return self._standstill.confirmed

    def _on_motion(self, reading: Reading, jumped: bool) -> None:
        now = self.host.monotonic()
        self._output.observe(reading)
        if any(self._sent) and (doubt := self._place.doubt):
            self.on_demand_change()
            self._announce(doubt)  # at once, since it may end before the next tick
        if not (self._link or self._robot.located):
            self._twist_check.take(reading, now, jumped)
        self._motion = (reading.speed, reading.turn)
        x, y, heading = reading.pose
        taken_at = now - self._place.timing.age(now)
        self._standstill.note_pose((x, y, reading.height, heading), taken_at)

    def _fault(self, now: float) -> str | None:
        """Why the robot is held."""
        silence = self.host.simulator.trouble() if self.host.simulator else None
        objection = self._link.reappearances.objection if self._link else None
        parked = self._parked or self._declared
        return parked or silence or self._place.fault(now) or objection or self._output.trouble

    def _held(self, now: float) -> bool:
        return bool(self._fault(now)) or not self._place.known or self._place.timing.measuring(now)

    @property
    def _pose(self) -> tuple[float, ...]:
        """The centre, and the angle of the channels."""
        return self._output.in_driver_axes(self._place.pose)

    def _sample(self) -> None:
        now = self.host.monotonic()
        pose = self._pose
        link = self._link
        applied = None
        self._place.timing.review(now, self._acted_on)
        self._acted_on = 0.0
        uncorrected = self._output.in_driver_axes(self._place.uncorrected)
        self._check_motion(uncorrected, now)
        if link and any(self._sent) and now - self._sent_at > self.period:
            self.on_demand_change()  # a command is safe for two periods, so judge it again
        if link and self._parked:
            link.announce(now)
        if link and link.routes and (self._parked or self._declared):
            link.routes.tell_parked()
        if self._declarations and self._place.known and not self._place.fault(now):
            self._declarations.rejoin()
        if self._held(now):
            return
        self._sampled_age = age = self._place.age(now)
        self._poses.publish(self._place.pose, self.host.now() - round(age * 1e9))
        if link:
            link.sample(pose, age, now, uncorrected)
            if not link.waits_for():
                sent = link.safety_filter.sent
                if self._robot.centred and not self._robot.holonomic:  # no turn moves the centre
                    sent = sent * (1, 0)
                sent = turned(sent, pose[-1])
                watched = (link.travelled, link.safety_filter.sent)
                self.publish_measurement(self._robot.point(pose), sent, None, watched=watched)
            return
        # A twist from before the command says nothing of how the command was carried out.
        if self._twist_check.trusted and now - age > self._sent_at:
            applied = self._robot.point_velocity(*self._motion, pose[2])
        self.publish_measurement(self._robot.point(pose), self._commanded, applied)

    def _declare_parked(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        assert self._link
        if self._place.placed and not self._parked:
            pose = self._pose
            self._parked = _parked_near(pose)
            self.on_demand_change()
            self._link.declare_parked(pose)
        reply.success = bool(self._parked)
        reply.message = self._parked or "the robot's place has never been known"
        return reply

    def _take_declarations(self, parked: dict[int, Parked]) -> None:
        assert self._link
        self._link.safety_filter.declare_parked(parked)
        own = parked.get(self.agent)
        self._declared = own and _parked_near((*own.centre, 0.0))
        self.on_demand_change()

    def _check_motion(self, pose: tuple[float, ...], now: float) -> None:
        if not self._guard:
            return
        if self._held(now) or self.host.latch.stopped:
            self._guard.interrupt()
        elif trip := self._guard.observe(pose, self._channels, now):
            self._guard_stop.trip(trip, self.agent)

    def on_stop_change(self) -> None:
        super().on_stop_change()
        if not self.host.latch.resumed:
            return
        if self._link:
            self._link.reappearances.accept()
            if not self._place.known:
                self._link.skip()
        self._place.resume()
        if self._guard:
            self._guard.rearm()

    def on_demand_change(self) -> None:
        now = self.host.monotonic()
        robot = self._robot
        pose = self._pose
        held = self._held(now) or (self._guard and self._guard.pauses)
        self._commanded = self.gate.zero if held else self.demand()
        self._sent_at = now
        spin = self._link and self._link.safety_filter.spin
        if self._link:
            if spin:
                spin.offset = self._place.pose[-1] - pose[-1]
            velocity = self._commanded if self.driven() and not held else None
            self._channels = self._link.command(pose, self._place.age(now), now, velocity)
        if self._commanded.any() or (self._link and self._channels.any()):
            self._acted_on = self._place.age(now)
            self._delay.note(self._sampled_age + self.gate.round_trip)
        if self._link:
            channels = self._channels.tolist()
            if robot.holonomic:
                self._sent = math.hypot(*channels), spin.rate if spin else 0.0
                self._send(channels, self._sent[1])
                return
            self._sent = channels[0], channels[1] / robot.look_ahead
        else:
            # The twist is held for a period while the robot turns, so aim from the arc's middle.
            heading = pose[-1] + robot.twist(self._commanded, pose[-1])[1] * self.period / 2
            self._sent = robot.twist(self._commanded, heading)
            self._channels = np.array(self._sent) * (1, robot.look_ahead)
        self._send(self._sent[:1], self._sent[1])

    def _send(self, linear: Sequence[float], turn: float) -> None:
        self._output.send(linear, turn)
        self._place.note_command(self._sent, self._sent_at)
        moving = any(linear) or bool(turn)
        if moving or not self._output.trouble:
            self._standstill.note_command(moving, self.host.monotonic())

    def close(self) -> None:
        super().close()
        if self._link:
            self.on_demand_change()
            if not self._park() and self._place.known:
                self._linger_until = time.monotonic() + _LAST_POSE
        self._place.save(self.host.monotonic())

    def finished(self, now: float) -> bool:
        if now < self._linger_until and self._park():
            self._linger_until = -math.inf
        return now >= self._linger_until

    def _park(self) -> bool:
        assert self._link
        now = self.host.monotonic()
        return bool(self._parked) or self._link.park(self._pose, self._place.age(now), now)

    def tick(self, now: float) -> None:
        super().tick(now)
        discovering = self._discovering(now)
        self._place.input.review()
        self._output.review(discovering)
        fault = self._fault(now)
        if not discovering:
            self._announce(fault)
        self.track(self._twist_note(), "twist_ignored")
        self._obstruction = self._link.obstruction(now, self._commanded) if self._link else None
        self.track(self._obstruction, "blocked", "unblocked")
        if fault or not self.driven():
            self.on_demand_change()  # repeat the zero, in case one is lost

    def _announce(self, fault: str | None) -> None:
        if fault != self._announced:
            self._announced = fault
            self.event("hardware_fault" if fault else "hardware_ok", fault or "", warn=bool(fault))

    def _discovering(self, now: float) -> bool:
        return now < self._discovery_ends and not self.steps

    def _twist_note(self) -> str | None:
        flaw = self._twist_check.flaw
        return flaw and (
            f"the twist on {self._place.input.topic} {flaw}; only the pose is used, and the sector "
            "is not checked"
        )

    def health(self, now: float) -> Health:
        health = super().health(now)
        health.values["link_errors"] += self._place.input.rejected
        self._delay.add_to(health)
        self._guard_stop.add_to(health)
        if note := self._twist_note():
            health.values["in_sector"] = None
            health.problems.append((OK, note))
        if self._link:
            health.values["link_errors"] += self._link.rejected
            health.values["link_errors"] += self._link.routes.rejected if self._link.routes else 0
            if waiting := self._link.waits_for():  # the other problems follow from it
                health.problems = [(WARN, waiting)]
            if self._obstruction:
                health.problems.append((WARN, f"blocked: {self._obstruction}"))
        if self._place.timing.other_clock:
            unknown = (
                "the odometry's stamps are not in this clock, so its time on the way is unknown"
            )
            health.problems.append((OK, unknown))
        if fault := self._fault(now):  # the other problems follow from it
            health.problems = [(WARN if self._discovering(now) else ERROR, fault)]
        return health


def _parked_near(pose: tuple[float, ...]) -> str:
    return f"the user has declared the robot parked near {show(pose)}"

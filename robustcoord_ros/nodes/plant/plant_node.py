"""The ROS interface of a plant. A controller cannot tell its subclasses apart."""

from __future__ import annotations

import math
from array import array

from robustcoord.msg import Command, Measurement

from robustcoord_ros.backends.interface import is_physical
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Fields
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.confirmations import Confirmer
from robustcoord_ros.nodes.common.fleet_node import ERROR, WARN, AgentNode, Health, Problem
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.common.machine_parameters import machine_of
from robustcoord_ros.nodes.common.supervision import Supervision
from robustcoord_ros.nodes.plant.plant_watch import PlantWatch
from robustcoord_ros.safety.command_gate import CommandGate
from robustcoord_ros.safety.sector import SectorMonitor


class PlantNode(AgentNode):
    """Takes commands and publishes measurements.

    A subclass calls `publish_measurement` once a period and applies `demand()`, which is zero
    unless a fresh, active command is in force, the supervisor has released the agent and the fleet
    is not stopped. It defines `input_is_zero`, may override `on_demand_change` to act at once, and
    may extend `health` and `close`. The guards see each sample.
    """

    def __init__(
        self, host: Host, name: str, namespace: str | None = None, *, can_lockstep: bool = False
    ) -> None:
        super().__init__(host, name, namespace)
        self.lockstep = can_lockstep and self.parameters["lockstep"].flag()
        self.machine = machine = machine_of(
            self.parameters, actuator=True, filtered=self.filtered()
        )
        self.plant = machine.plant
        self.gate = CommandGate(machine.input_limits, self.period, self.safety.command_timeout)
        self.sector = SectorMonitor(self.plant, machine.actuator, self.period)
        self.watch = PlantWatch(self, machine, self.latency(), is_physical(name))
        self._supervision: Supervision = host.shared(Supervision, self)
        if self.has_actuator():
            host.shared(Confirmer, self).machines[self.agent] = self.input_is_zero
        self._driven = False  # the demand was an active command when last looked at
        self._measured_at = math.inf
        self._longest_round_trip = -math.inf
        self._measurement = Measurement(instance=self.instance)
        self._measurements = self.create_publisher(
            Measurement, self.topic("measurement"), topics.sending(self.lockstep)
        )
        self.create_subscription(
            Command, self.topic("command"), self.on_command, topics.receiving(self.lockstep, 2)
        )

    def filtered(self) -> bool:
        """Whether this is a robot at its full speed."""
        return False

    def has_actuator(self) -> bool:
        """Whether this is the agent's node that confirms a stop."""
        return True

    def input_is_zero(self) -> bool:
        """Asked during a stop: whether the machine is known to have zero input."""
        raise NotImplementedError

    def latency(self) -> float:
        """The seconds by which a command may act, or a reading come, later than a sample says."""
        return self.safety.command_timeout

    def driven(self) -> bool:
        """Whether an active command is in force."""
        held = self.fleet_is_held() or self.watch.held
        return not held and self.gate.active and self.gate.fresh(self.host.monotonic())

    def fleet_is_held(self) -> bool:
        """By a stop, or by the supervisor."""
        return self._barred() or self.host.latch.stopped

    def demand(self) -> Array:
        """The input to apply now, within the limits."""
        return self.gate.input(self.host.monotonic()) if self.driven() else self.gate.zero

    def on_demand_change(self) -> None:
        """Called for each accepted command (`gate.sender.step` is the measurement that it
        answers), and when the watchdog, the stop or shutdown takes the demand to zero."""

    def publish_measurement(
        self,
        x: Array,
        commanded: Array,
        applied: Array | None,
        *,
        fault: bool = False,
        elapsed: float | None = None,
        acting: bool = True,
        watched: tuple[Array, Array] | None = None,
    ) -> int:
        """Publish one sample and return its step.

        With `fault` the actuator cannot be reached. A plant with a clock of its own gives the
        seconds `elapsed` since its last sample, and says if it is not yet `acting` on the commands.
        `watched` has the readings and inputs that obey the model, if these two do not.
        """
        now = self.host.monotonic()
        message = self._measurement
        readings, inputs = watched or (x, commanded)
        if fault:
            self.watch.interrupt()
        else:
            self.watch.check_continuity(readings, now)
        self._watchdog()
        if not self.lockstep and now - self._measured_at > 1.5 * self.period:
            self.overruns += 1
        self._measured_at = now
        self.steps += 1
        if self.lockstep:
            message.status = Measurement.READY
        elif self.host.latch.stopped:
            message.status = Measurement.STOPPED if self.input_is_zero() else Measurement.WAITING
        elif fault or self.watch.held:
            message.status = Measurement.FAULT
        else:
            ready = self.gate.fresh(now) and not self._barred()
            message.status = Measurement.READY if ready else Measurement.WAITING
        message.stamp.sec, message.stamp.nanosec = divmod(self.host.now(), 10**9)
        message.step = self.gate.measured(now)
        message.x = array("d", x.tolist())
        message.commanded = array("d", commanded.tolist())
        message.applied = array("d", () if applied is None else applied.tolist())
        self._measurements.publish(message)
        if applied is not None and message.status == Measurement.READY:
            self.sector.observe(message.commanded, message.applied, now)
        if not fault:
            driven = self.lockstep or (acting and self._driven)
            self.watch.observe(readings, inputs, now, elapsed, driven)
        return int(message.step)

    def on_command(self, command: Command) -> None:
        if self.host.run.is_foreign(command.instance):
            return
        if command.active and not self.host.latch.stopped and not self.watch.allows_start():
            return
        if self.gate.receive(command, self.host.monotonic()):
            self._longest_round_trip = max(self._longest_round_trip, self.gate.round_trip)
            self._driven = self.driven()
            self.on_demand_change()

    def on_stop_change(self) -> None:
        self.gate.clear()  # a command from before a stop must not come back on resume
        self._watchdog()
        self.watch.on_stop_change()

    def close(self) -> None:
        self._watchdog()

    def tick(self, now: float) -> None:
        self._watchdog()
        self.watch.tick(now)
        breach = self.sector.breach if self.sector.inside is False else None
        self.track(breach, "sector_left", "sector_entered")
        self.track(self._rivalry(now), "duplicate_id", fields=Fields(agents=(self.agent,)))

    def health(self, now: float) -> Health:
        longest = self._longest_round_trip
        self._longest_round_trip = -math.inf
        health = Health(
            {
                "link_errors": self.gate.rejected + self.gate.sender.lost,
                "round_trip_ms": 1e3 * longest if longest >= 0 else None,
                "in_sector": self.sector.inside,
            }
        )
        self.watch.add_to(health)
        margin = self.watch.news.delay_margin
        if self.host.latch.stopped:
            effect = "the input is zero" if self.input_is_zero() else "no zero is confirmed"
            health.problems.append(Problem(WARN, f"fleet stop: {effect}", "stop"))
        elif not self.lockstep and not self.gate.fresh(now):
            undriven = "no fresh command from the controller: the input is zero"
            health.problems.append(Problem(WARN, undriven, "no_command"))
        elif margin is not None and longest > margin:
            late = f"a command took {1e3 * longest:.0f} ms; {1e3 * margin:.0f} ms is certified"
            health.problems.append((WARN, late))
        if self.sector.inside is False:
            health.problems.append((ERROR, self.sector.breach))
        if rivalry := self._rivalry(now):
            health.problems.append((ERROR, rivalry))
        return health

    def _barred(self) -> bool:
        return self.closing or self._supervision.hold(self.agent) is not None

    def _rivalry(self, now: float) -> str | None:
        if self.gate.sender.contested(now):
            return f"two controllers claim agent {self.agent}; only the first is obeyed, so end one"
        return None

    def _watchdog(self) -> None:
        if self._driven and not self.driven():
            self._driven = False
            self.on_demand_change()

"""A simulated plant."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from robustcoord.msg import Command, Measurement
from rosgraph_msgs.msg import Clock

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import WARN, FleetNode, Health
from robustcoord_ros.nodes.common.host import Host, to_stamp
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.plugins import PluginError
from robustcoord_ros.reading.scenario.truth import read_truth
from robustcoord_ros.safety.neighbour import usable
from robustcoord_ros.simulation.true_plants import TruePlants

_EARLY = 5e-4  # periods: more than a stamp's rounding, and less than the shortest tick


@dataclass(frozen=True, eq=False)
class _Reported(Actuator):
    """Its input is what the actuator `base` has applied on a bench."""

    base: Actuator

    def apply(self, u: Array, t: float) -> Array:
        return u


class _LockstepTicks:
    """Hands each /clock message to every plant in the process."""

    def __init__(self, node: FleetNode) -> None:
        self._host = node.host
        self.listeners: list[Callable[[], None]] = []
        node.create_subscription(Clock, f"{node.fleet}/clock", self._on_clock, topics.latched())

    def _on_clock(self, message: Clock) -> None:
        self._host.sim_time = message.clock.sec * 10**9 + message.clock.nanosec
        for listener in self.listeners:
            listener()


class PlantSim(PlantNode):
    """Integrates the true plant, one whole period at each tick, with the newest u held.

    It stays at x0 until the first active command. With `bench`, φ is a real actuator, whose output
    arrives on the topic `applied`. If the sensor does not read the true output exactly, as behind
    a backlash, that output goes on the topic `truth`, for the analysis.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "plant_sim", namespace, can_lockstep=True)
        x0 = self.parameters["x0"]
        zero = self.gate.zero
        start = x0.vector(self.plant.n) if x0 else self.plant.rest
        self._bench = self.parameters["bench"].flag()
        self._periods = 0  # since the plant was set free
        self._failed = False
        self._answer: Array | None = None  # in lockstep, the command for the coming period
        self._report = (-math.inf, zero)  # from the bench: when it expires, and the applied input
        machine = self.machine
        if self._bench:
            steady = machine.actuator.time_invariant or not self.plant.input_origin.any()
            ideal = _Reported(machine.actuator, slopes=(1, 1), time_invariant=steady, spec={})
            machine = replace(machine, actuator=ideal)
        truth = read_truth(self.parameters["truth"], self.plant)
        self._plants = TruePlants(self.period, [self.agent], [machine], [truth], [start])
        self._truths = None
        if truth.backlash or not machine.reads_output_exactly:
            qos = topics.sending(self.lockstep)
            self._truths = self.create_publisher(Measurement, self.topic("truth"), qos)
        if self.lockstep:
            host.shared(_LockstepTicks, self).listeners.append(self._try_lockstep)
        else:
            self.every_period(self._step_in_real_time)
        if self._bench:
            self.create_subscription(
                Command, self.topic("applied"), self._on_report, topics.receiving()
            )

    def has_actuator(self) -> bool:
        return not self.parameters["bench"].flag()

    def input_is_zero(self) -> bool:
        return True

    def latency(self) -> float:
        return super().latency() if self.parameters["bench"].flag() else 0.0

    def on_command(self, command: Command) -> None:
        if not self.lockstep:
            super().on_command(command)
        elif self.host.run.is_foreign(command.instance):
            return
        elif command.active and command.step == self.gate.step and usable(command.u, self.plant.m):
            self._answer = self.machine.input_limits.clip(command.u)
            self._try_lockstep()

    def health(self, now: float) -> Health:
        health = super().health(now)
        if self._bench and now > self._report[0]:
            health.problems.append((WARN, "the bench's actuator is silent: the input is zero"))
        return health

    def _on_report(self, report: Command) -> None:
        if usable(report.u, self.plant.m) and not self.host.run.is_foreign(report.instance):
            expires = self.host.monotonic() + self.safety.command_timeout
            self._report = (expires if report.active else -math.inf, np.array(report.u))

    def _advance(self, u: Array) -> Array:
        """A true plant's function that fails is bad input, and ends the process."""
        if self._failed:
            return u
        try:
            applied = self._plants.step(u[None], self._periods * self.period)
        except PluginError as error:
            self.get_logger().error(str(error))
            self._failed, self.host.exit_status = True, 2
            return u
        self._periods += 1
        return applied[0]

    def _sample(self, commanded: Array, applied: Array | None, *, fault: bool = False) -> None:
        if self._failed:
            return
        if self._truths:  # first, since lockstep moves on once the measurement is answered
            stamp = to_stamp(self.host.now())
            y = array("d", self._plants.outputs()[0].tolist())
            step = self.gate.step + 1
            self._truths.publish(Measurement(stamp=stamp, instance=self.instance, step=step, x=y))
        readings = self._plants.measure(self.gate.step + 1)[0]
        self.publish_measurement(readings, commanded, applied, fault=fault, elapsed=self.period)

    def _step_in_real_time(self) -> None:
        u = self.demand()
        zero = self.gate.zero
        free = self._periods > 0 or self.driven()
        if not self._bench:
            applied = self._advance(u) if free else zero
            self._sample(u, applied)
            return
        expires, applied = self._report
        silent = self.host.monotonic() > expires
        if free:
            self._advance(zero if silent or self.host.latch.stopped else applied)
        # The report answers an earlier command than u, so the bridge judges the sector.
        self._sample(u, None, fault=silent)

    def _try_lockstep(self) -> None:
        now = self.host.sim_time
        zero = self.gate.zero
        if now is None or now / 1e9 / self.period < self.gate.step + 1 - _EARLY:
            return
        if self.gate.step < 0:
            self._sample(zero, zero)
        elif (u := self._answer) is not None:
            self._answer = None
            applied = self._advance(u)
            self._sample(u, applied)

"""A plant, or only its actuator, behind a serial port."""

from __future__ import annotations

import math
import time
from array import array
from collections import deque
from pathlib import Path

import numpy as np
from robustcoord.msg import Command, Measurement

from robustcoord_ros.backends.serial import SerialSetup
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import ERROR, WARN, Health
from robustcoord_ros.nodes.common.host import Host, to_stamp
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.safety.command_gate import CommandGate
from robustcoord_ros.safety.sender import Sender
from robustcoord_ros.serial.connection import Connection
from robustcoord_ros.serial.faults import Fault
from robustcoord_ros.serial.messages import elapsed
from robustcoord_ros.serial.values import Reading, Settings

_START_GRACE = 3.0  # seconds in which a port may still be appearing, as an emulator's does


class HardwareBridge(PlantNode):
    """The board keeps the rhythm: samples are published as they arrive, commands sent at once.

    In mode `state` a sample becomes a measurement. In mode `actuator` it goes on the topic
    `applied`, and plant_sim measures. A fault is marked by one message; after it nothing is
    published until the link is healthy, so the controller holds.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "hardware_bridge", namespace)
        port = self.parameters.text("port")
        keys = self.parameters.group("baud", "mode")
        board = SerialSetup.keys.build(keys.child(keys.value | {"port": port.value}, ""))
        if board.emulated:
            raise port.error("only `run` and the launch files start an emulated board; give a port")
        timeout = self.safety.command_timeout
        n = self.machine.readings
        m = self.plant.m
        try:
            settings = Settings(
                board.port, board.baud, self.period, timeout, self.agent, n, m, board.mode
            )
            self._link = Connection(settings, self._post, self._post)
        except InputError as error:
            raise InputError(f"agent {self.agent}: {error}") from None

        self._news: deque[Reading | Fault | None] = deque()
        self._fault: Fault | None = None  # as of the news taken so far
        self._x: Array | None = None  # the last state measured
        # The board's time of each recent measurement, newest last.
        self._taken: deque[int] = deque(maxlen=2 * math.ceil(timeout / self.period))
        self._announced: Fault | None = None
        self._warned = False
        self._quiet_until = time.monotonic() + _START_GRACE
        self._bench = board.mode == "actuator"
        if self._bench:
            self.destroy_publisher(self._measurements)
            self._reports = self.create_publisher(Command, self.topic("applied"), topics.sending())
            self._simulator = Sender(self.safety.command_timeout)
            self._early: Command | None = None
            self.create_subscription(
                Measurement, self.topic("measurement"), self._follow, topics.receiving(depth=2)
            )
        elif kept := self.parameters.text("last_readings"):
            self.watch.remember_in(Path(kept.text()))
        self._driving = self.watch.under_way  # until the board reports that it is not
        self._link.open()

    def latency(self) -> float:
        """A board says which command was on its outputs at each sample."""
        return 0.0

    def input_is_zero(self) -> bool:
        """The board must say so itself. Its watchdog is no proof, since a board can hang."""
        return not self._driving

    def on_command(self, command: Command) -> None:
        if self._bench and command.step > self.gate.step:
            self._early = command  # it overtook the measurement that it answers
            if command.active:
                return
        super().on_command(command)

    def on_demand_change(self) -> None:
        whole_way = self.gate.round_trip + self._link.counters.round_trip
        self._longest_round_trip = max(self._longest_round_trip, whole_way)
        behind = self.gate.step - self.gate.sender.step
        self._driving |= self.driven()
        if self.driven() and self._bench:
            self._link.command(self.demand().tolist())
        elif self.driven() and behind < len(self._taken):
            self._link.command(self.demand().tolist(), self._taken[-1 - behind])
        else:
            self._link.command(None)

    def tick(self, now: float) -> None:
        super().tick(now)
        self._announce()
        warning = self._link.warning
        if warning and not self._warned:
            self.get_logger().warning(self._describe(warning))
        self._warned = bool(warning)

    def health(self, now: float) -> Health:
        health = super().health(now)
        counters = self._link.counters
        if self._bench:  # otherwise publish_measurement counts them
            self.overruns = counters.skipped
        health.values["link_errors"] += counters.errors
        health.values["serial_round_trip_ms"] = 1e3 * counters.round_trip
        if fault := self._link.fault:
            health.values |= {"serial_round_trip_ms": None, "in_sector": None}
            # The other problems follow from this one.
            health.problems = [
                (WARN if fault.kind == "connecting" else ERROR, self._describe(fault))
            ]
        elif warning := self._link.warning:
            health.problems.append((WARN, self._describe(warning)))
        return health

    def close(self) -> None:
        super().close()
        self._link.close()
        if self._bench:
            self._mark_fault()  # or plant_sim would go on integrating the last input

    def _post(self, news: Reading | Fault | None) -> None:
        """Runs on the link's thread; all else runs on the executor's."""
        self._news.append(news)
        self.host.executor.create_task(self._take_news)

    def _take_news(self) -> None:
        while self._news and not self.closing:
            news = self._news.popleft()
            if isinstance(news, Reading):
                self._driving = news.driving or self._driven
            if not isinstance(news, Reading):
                self._fault = news
                if news:
                    self._mark_fault()
                else:
                    self._quiet_until = -math.inf
                self._announce()
            elif self._news:
                self._link.counters.skipped += 1  # something newer is known already
            elif self._bench:
                self._report(news)
            else:
                self._measure(news)

    def _measure(self, reading: Reading) -> None:
        self._x = np.array(reading.x)
        applied = None if reading.applied is None else np.array(reading.applied)
        seconds = 1e-6 * elapsed(reading.time, self._taken[-1]) if self._taken else math.inf
        self._taken.append(reading.time)
        commanded = np.array(reading.commanded)
        self.publish_measurement(
            self._x, commanded, applied, elapsed=seconds, acting=reading.driving
        )

    def _report(self, reading: Reading) -> None:
        assert reading.applied is not None
        self._publish_applied(True, reading.applied)
        if reading.driving:
            self.sector.observe(reading.commanded, reading.applied, self.host.monotonic())

    def _publish_applied(self, healthy: bool, applied: tuple[float, ...]) -> None:
        stamp = to_stamp(self.host.now())
        u = array("d", applied)
        report = Command(stamp=stamp, instance=self.instance, step=self.steps, active=healthy, u=u)
        self._reports.publish(report)
        self.steps += 1

    def _mark_fault(self) -> None:
        """Tell the loop at once, and forget every command that is on its way."""
        self.gate.clear()
        self._taken.clear()
        if self._bench:
            self._publish_applied(False, (0.0,) * self.plant.m)
        elif self._x is not None:
            self.publish_measurement(self._x, self.gate.zero, None, fault=True)
            self._x = None

    def _follow(self, measurement: Measurement) -> None:
        """On a bench, commands answer plant_sim's steps, so the gate must count those."""
        before = self._simulator.instance
        heard_at = self._simulator.heard_at
        now = self.host.monotonic()
        if self.host.run.is_foreign(measurement.instance):
            return
        if not self._simulator.accept(measurement.instance, measurement.step, now):
            return
        missed = measurement.step - self.gate.step - 1
        if measurement.instance != before or missed * self.period > self.safety.command_timeout:
            errors = self.gate.rejected + self.gate.sender.lost
            self.gate = CommandGate(
                self.machine.input_limits, self.period, self.safety.command_timeout
            )
            self.gate.rejected = errors
            self.gate.step = measurement.step - 1
            missed = 0
        for _ in range(missed):
            self.gate.measured(heard_at)
        self.gate.measured(now)
        early = self._early
        self._early = None
        if early and early.step <= measurement.step:
            super().on_command(early)

    def _announce(self) -> None:
        fault = self._fault
        if fault and fault.kind == "missing" and time.monotonic() < self._quiet_until:
            return
        if (fault and fault.kind) != (self._announced and self._announced.kind):
            self._announced = fault
            if fault:
                self.event("hardware_fault", self._describe(fault), warn=True)
            else:
                self.event("hardware_ok", self._link.settings.port)

    def _describe(self, fault: Fault) -> str:
        return f"{self._link.settings.port}: {fault.message}"

"""The base of the nodes whose machine keeps its last input until it is given another."""

from __future__ import annotations

import contextlib
import math
import time
from pathlib import Path

from robustcoord_ros.backends.interface import INPUT_UNKNOWN
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.common.fleet_node import ERROR, WARN, Health, Problem
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.plant.reading_delay import ReadingDelay

_START_GRACE = 5.0  # seconds in which a machine that has not been heard yet is no fault
_RETRY = 0.02  # seconds between the zeros at shutdown


class DeviceNode(PlantNode):
    """Holds at a fault, and never says that the input is zero before that is confirmed.

    A subclass defines `fault`, `apply` and `zero_confirmed`. Once a period it calls `review`, and
    then `measure` if that returns true. From the first active command until a confirmed zero the
    node is `driving`, and the file `driving_flag` exists, for its successor and for the launcher.
    """

    zero_timeout = 0.5  # seconds in which a zero that is not confirmed yet is no fault
    shutdown_timeout = 3.0  # seconds for which a node that ends keeps trying to set zero
    _built = False

    def __init__(self, host: Host, name: str, namespace: str | None = None) -> None:
        super().__init__(host, name, namespace)
        if kept := self.parameters.text("last_readings"):
            self.watch.remember_in(Path(kept.text()))
        flag = self.parameters.text("driving_flag")
        self._flag = Path(flag.text()) if flag else None
        self.driving = bool(self._flag and self._flag.exists())
        self.delay = ReadingDelay(self, "reading")
        self._fault: str | None = "starting"
        self._announced: str | None = None
        self._reading: Array | None = None
        self._started_at = time.monotonic()
        self._driven_at = -math.inf

    def fault(self, now: float) -> str | None:
        """Why the machine cannot be read or driven."""
        raise NotImplementedError

    def apply(self, u: Array | None) -> None:
        """Send an active command, or zero for None. Zero is asked for again and again."""
        raise NotImplementedError

    def zero_confirmed(self) -> bool:
        """Whether a zero has reached the machine since the last active command."""
        raise NotImplementedError

    def poll(self) -> None:
        """Take the news that `zero_confirmed` needs, at shutdown, when no callback runs."""

    def start(self) -> None:
        """Call it last in the constructor."""
        self._built = True

    def driven(self) -> bool:
        return not self._fault and super().driven()

    def input_is_zero(self) -> bool:
        return not self.driving

    def on_demand_change(self) -> None:
        if self.driven():
            self._driven_at = time.monotonic()
            self._set_driving(True)
            self.apply(self.demand())
        else:
            self.apply(None)

    def review(self) -> bool:
        """Whether the machine is healthy. A fault is marked by one measurement, and then none."""
        fault = self.fault(self.host.monotonic())
        if bool(fault) != bool(self._fault):
            self.gate.clear()  # no command outlasts a fault
        self._fault = fault
        if fault and self._reading is not None:
            self.publish_measurement(self._reading, self.gate.zero, None, fault=True)
            self._reading = None
        return not fault

    def measure(self, reading: Array, commanded: Array, elapsed: float | None = None) -> None:
        self._reading = reading
        self.publish_measurement(reading, commanded, None, elapsed=elapsed)

    def tick(self, now: float) -> None:
        self.review()
        super().tick(now)
        if not self.driven():
            self.apply(None)
            self._set_driving(self.driving and not self.zero_confirmed())
        if self._fault != self._announced and not self._starting():
            self._announced = fault = self._fault
            self.event("hardware_fault" if fault else "hardware_ok", fault or "", warn=bool(fault))

    def health(self, now: float) -> Health:
        health = super().health(now)
        self.delay.add_to(health)
        problems = [Problem(*each) for each in health.problems]
        if self._fault:  # the warnings follow from it
            kept = [each for each in problems if each.level == ERROR or each.cause == "stop"]
            problems = [Problem(WARN if self._starting() else ERROR, self._fault), *kept]
        if self.driving and not self.driven():
            problems = [each for each in problems if each.cause not in ("stop", "no_command")]
            if time.monotonic() - self._driven_at < self.zero_timeout:
                problems.append(Problem(WARN, "setting the input to zero"))
            else:
                problems.append(Problem(ERROR, INPUT_UNKNOWN, "input_unknown"))
        health.problems = [*problems]
        return health

    def release(self) -> None:
        """This also runs after an exception, so it relies on no callback."""
        deadline = time.monotonic() + self.shutdown_timeout
        while self._built and self.driving and time.monotonic() < deadline:
            self.apply(None)
            time.sleep(_RETRY)
            self.poll()
            self._set_driving(not self.zero_confirmed())
        if self._built and self.driving:
            self.get_logger().error(INPUT_UNKNOWN)

    def _starting(self) -> bool:
        return not self.steps and time.monotonic() - self._started_at < _START_GRACE

    def _set_driving(self, driving: bool) -> None:
        if self._flag and driving != self.driving:
            with contextlib.suppress(OSError):  # a full disk must not stop the plant
                if driving:
                    self._flag.touch()
                else:
                    self._flag.unlink()
        self.driving = driving

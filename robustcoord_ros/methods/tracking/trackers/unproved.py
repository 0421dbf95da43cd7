"""A `Tracker` of the user's: what a certificate records of it, and how the law runs it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.methods.tracking.trackers.interface import MachineView, Tracker
from robustcoord_ros.methods.tracking.trackers.robot_model import RobotModel
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.plugins import UserCode


@dataclass(frozen=True, eq=False)
class UnprovedTracker:
    """A robot has a `model` and a `delay`, on which its safety filter rests whatever it is asked.

    Any other machine has no model, and an infinite delay: nothing is assumed, or claimed.
    """

    name: str
    period: float
    delay: float
    model: RobotModel | None

    may_clip: ClassVar[bool] = True
    tube: ClassVar[None] = None
    keeps_range: ClassVar[None] = None
    lead: ClassVar[tuple[float, float]] = (0.0, 0.0)  # it is given the reference itself
    rate: ClassVar[float] = math.inf

    @property
    def numbers(self) -> list[Array]:
        return [np.array([self.period])]

    def proof_refusal(self) -> str | None:
        return self.model.range_refusal() if self.model else None

    def budgets(self, goals: Array, radius: float) -> list[dict[str, float]]:
        return [{"unproved": math.nan}] * goals.shape[1]

    def machine_refusal(self, machine: Machine, *, actuator: bool) -> str | None:
        if self.model:
            return self.model.machine_refusal(machine, actuator=actuator)
        if machine.base:
            return "the certificate is not for a robot at its full speed"
        if not machine.measures_output:
            return f"the tracker {self.name} needs a sensor.matrix that measures the whole output"
        return None

    def reading_refusal(self, reading: Array) -> None:
        """No start is certified, so none is refused."""

    def start_refusal(self, starts: Array) -> None:
        """No start is certified, so none is refused."""


class UnprovedRows:
    """Any number of like machines, each with its own `Tracker`. A law uses it as `TrackerRows`."""

    def __init__(self, agents: Agents, rows: list[int], period: float) -> None:
        self._machine = machine = agents.machines[rows[0]]
        self._absent = agents.absent
        numbers = [agents.numbers[row] for row in rows]
        plant, limits = machine.plant, machine.input_limits
        known = (plant.A, plant.B0, plant.C, limits.low, limits.high)
        self._views = [MachineView(i, period, *map(np.array, known)) for i in numbers]
        self._code = [
            UserCode(plugin, Tracker, number)  # type: ignore[type-abstract]
            for number in numbers
            if (plugin := agents.trackers[number])
        ]
        self._trackers: dict[int, Tracker] = {}
        self.readings = machine.readings
        self.reading = np.zeros((len(numbers), machine.readings))
        self.reference = np.zeros((len(numbers), plant.p))
        self.inputs = np.zeros((len(numbers), plant.m))
        self.clipped = False

    @property
    def estimate(self) -> Array:
        return self.reading @ self._machine.output_map.T

    def start(self, readings: Array, rows: Any = slice(None)) -> None:
        self.reading[rows] = readings
        self.reference[rows] = self.estimate[rows]
        self.inputs[rows] = 0
        self.clipped = False
        for row in np.arange(len(self.reading))[rows].tolist():
            self._trackers[row] = tracker = self._code[row].new_instance()
            with self._code[row]:
                tracker.agent = self._views[row]
                tracker.start(self.reading[row].copy())

    def step(self, readings: Array, targets: Array) -> None:
        self.reading[:] = readings
        self.reference[:] = self._machine.output_range.clip(targets)
        wanted = np.zeros(self.inputs.shape)
        for row, tracker in self._trackers.items():
            if self._views[row].number in self._absent:
                continue
            with self._code[row]:
                given = tracker.update(self.reference[row].copy(), self.reading[row].copy())
                wanted[row] = plugins.finite_vector(given, "its input", wanted.shape[1])
        self.inputs = self._machine.input_limits.clip(wanted)
        self.clipped = bool((self.inputs != wanted).any())

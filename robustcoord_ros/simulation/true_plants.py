"""The simulated hardware of any number of agents: plants, actuators with their lag, and sensors."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from robustcoord_ros.model.arrays import Array, grouped, padded
from robustcoord_ros.model.machine import Machine, Sensor
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.simulation.effect_plant import EffectPlant, has_effects, likeness
from robustcoord_ros.simulation.held_plant import HeldPlant


@dataclass(frozen=True, eq=False)
class _Group:
    """The agents that share a sensor, and a true plant or the kind of its effects."""

    rows: Array | slice
    numbers: Array
    plant: Plant  # with the lag as states
    sensor: Sensor
    held: HeldPlant | EffectPlant


class TruePlants:
    """Rows are agents, filled up with zeros where they differ in size."""

    def __init__(
        self,
        period: float,
        numbers: Sequence[int],
        machines: Sequence[Machine],
        truths: Sequence[Plant],
        x0: Sequence[Array],
    ) -> None:
        self._groups, every = [], np.arange(len(machines))
        readers = [None if each.reads_output_exactly else each.sensor for each in machines]
        starts = padded(x0)

        @cache
        def kind(truth: Plant) -> Hashable:
            return likeness(truth, period) if has_effects(truth) else truth

        for rows, first in grouped(zip(map(kind, truths), readers, strict=True)):
            plant, own = truths[first].with_lag_states(), np.array(numbers)[rows]
            actuators = [machines[row].actuator for row in every[rows]]
            held: HeldPlant | EffectPlant
            if has_effects(plant):
                models = [machines[row].plant for row in every[rows]]
                alike, start = [truths[row] for row in every[rows]], starts[rows, : truths[first].n]
                held = EffectPlant(period, own.tolist(), models, alike, actuators, start)
            else:
                held = HeldPlant(plant, period, actuators)
            self._groups.append(_Group(rows, own, plant, machines[first].sensor, held))
        self.x = np.zeros((len(machines), max(group.plant.n for group in self._groups)))
        self.x[:, : starts.shape[1]] = starts
        self._with_play: list[tuple[Array | slice, EffectPlant]] = []
        for group in self._groups:
            if isinstance(group.held, EffectPlant):
                self.x[group.rows, : group.plant.n] = group.held.start
                self._with_play += [(group.rows, group.held)] if group.plant.backlash else []
        self._readings = max(machine.readings for machine in machines)

    def outputs(self) -> Array:
        """The true y, behind any backlash."""
        y = np.empty((len(self.x), self._groups[0].plant.p))
        for group in self._groups:
            x = self.x[group.rows, : group.plant.n]
            y[group.rows] = x if group.plant.output is None else x @ group.plant.C.T
        for rows, plant in self._with_play:
            y[rows] += plant.play
        return y

    def measure(self, step: int | Array) -> Array:
        """What the sensors read. The noise depends only on the agent and its own step."""
        readings = np.zeros((len(self.x), self._readings))
        for group in self._groups:
            count, n = group.sensor.matrix.shape
            values = self.x[group.rows, :n] @ group.sensor.matrix.T
            if group.sensor.noise.any():
                steps = np.broadcast_to(step, len(self.x))[group.rows, None]
                values += group.sensor.noise * _uniform(group.numbers, steps, count)
            readings[group.rows, :count] = group.sensor.quantise(values)
        return readings

    def step(self, u: Array, t: float) -> Array:
        """Advance one period from t. Gives the mean of φ(u) over it, before dead time and lag."""
        applied = np.zeros(u.shape)
        for group in self._groups:
            states, inputs = (group.rows, slice(group.plant.n)), (group.rows, slice(group.plant.m))
            self.x[states], applied[inputs] = group.held.step(self.x[states], u[inputs], t)
        return applied


def _uniform(numbers: Array, step: Array, count: int) -> Array:
    """Draws from [−1, 1], by the SplitMix64 hash, so that a fleet needs no generator per agent."""
    z = ((32 * numbers[:, None] + np.arange(count)) * 2**40 + step).astype(np.uint64)
    for factor, shift in (
        (0x9E3779B97F4A7C15, 30),
        (0xBF58476D1CE4E5B9, 27),
        (0x94D049BB133111EB, 31),
    ):
        z *= np.uint64(factor)
        z ^= z >> np.uint64(shift)
    return z / 2.0**63 - 1

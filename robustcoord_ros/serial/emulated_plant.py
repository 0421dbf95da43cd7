"""The machine behind an emulated board: an actuator φ and, in mode `state`, a plant."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Sensor
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.simulation.effect_plant import EffectPlant, has_effects

_LONGEST_STEP = 0.02  # seconds over which a time-varying φ is taken at its midpoint
_LONGEST_IDLE = 0.1  # seconds by which a plant with effects may be behind the clock
_LONGEST_WORK = 2.0  # seconds of CPU to catch up with it


class EmulatedPlant:
    """The plant `truth`, with u held. x rests at x0, and t at 0, until `release`.

    With no x0 there is only the actuator. `n` is the number of readings, as in the protocol.
    """

    def __init__(
        self,
        model: Plant,
        truth: Plant,
        actuator: Actuator,
        x0: Array | None,
        sensor: Sensor,
        agent: int,
    ) -> None:
        plant = truth.with_lag_states()
        self.n = 0 if x0 is None else len(sensor.matrix)
        self.m = plant.m
        self.x = np.zeros(0) if x0 is None else np.pad(x0, (0, plant.n - len(x0)))
        self._effects = None
        if x0 is not None and has_effects(truth):
            self._effects = EffectPlant(
                _LONGEST_STEP, [agent], [model], [truth], [actuator], x0[None]
            )
            self.x = self._effects.start[0]
        self._sensor = sensor
        self._rng = np.random.default_rng(agent)
        self.u = np.zeros(plant.m)
        self._actuator = actuator
        self._plant = plant
        plant.discretise(0.0)  # SciPy takes long to import, so that is done before the board runs
        self._origin: float | None = None
        self._t = 0.0

    def release(self, now: float) -> None:
        if self._origin is None:
            self._origin = now

    def keep_up(self, now: float) -> None:
        """Effects are simulated in short steps, which must not pile up while no host asks."""
        if self._effects and self._span(now) > _LONGEST_IDLE:
            self._advance(now)

    def apply(self, u: Sequence[float], now: float) -> None:
        self._advance(now)
        self.u = np.array(u)

    def sense(self, now: float) -> list[float]:
        """Return the readings and the applied input, in the board's 32-bit floats."""
        self._advance(now)
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.concatenate([self._read(), self._actuator.apply(self.u, self._t)])
            return list(values.astype(np.float32).tolist())

    def _read(self) -> Array:
        if not self.n:
            return self.x
        matrix = self._sensor.matrix
        noise = self._sensor.noise
        exact = matrix @ self.x[: matrix.shape[1]]
        return self._sensor.quantise(exact + noise * self._rng.uniform(-1, 1, self.n))

    def _span(self, now: float) -> float:
        return 0.0 if self._origin is None else now - self._origin - self._t

    def _advance(self, now: float) -> None:
        if (span := self._span(now)) <= 0:
            return
        if self._effects:
            began = time.process_time()
            with np.errstate(over="ignore", invalid="ignore"):
                self.x = self._effects.advance(self.x[None], self.u[None], self._t, span)[0]
            if (work := time.process_time() - began) > max(span, _LONGEST_WORK):
                raise InputError(
                    f"truth: {span:.2g} s took {work:.2g} s to simulate, which is too slow for a "
                    "board; make its function faster, or use `simulate`"
                )
        elif self.n:
            steps = math.ceil(span / _LONGEST_STEP)
            with np.errstate(over="ignore", invalid="ignore"):
                Ad, Bd = self._plant.discretise(span / steps)
                for k in range(steps):
                    applied = self._actuator.apply(self.u, self._t + (k + 0.5) * span / steps)
                    self.x = Ad @ self.x + Bd @ applied
        self._t += span

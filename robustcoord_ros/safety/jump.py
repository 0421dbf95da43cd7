"""Whether a reading after a gap continues those before it."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.effects import Gravity
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.plant import discretise
from robustcoord_ros.safety.estimate import Estimator
from robustcoord_ros.safety.linear_view import LinearView
from robustcoord_ros.safety.stuck_sensor import runs_away

_MOMENTS = 64  # at which the free motion during the gap is computed
_MARGIN = 2.0  # on the sensor's error, and on the actuator's gain


class JumpCheck:
    """Compares a reading with all that the plant can have done since the last one.

    The last commands may have stayed on for `timeout` seconds, and after that the input was zero.
    """

    def __init__(self, machine: Machine, period: float, latency: float, factor: float) -> None:
        self._machine = machine
        self._factor = factor
        self._view = view = LinearView(machine)
        # Friction only ends the free motion early, unless it decides which way the plant falls.
        brakes = not (view.friction and runs_away(machine.plant, period))
        self._push = view.disturbance - brakes * view.friction
        self._estimator = Estimator(machine, period, latency, np.eye(machine.plant.n))
        self.length = self._estimator.length  # the samples that it wants from before the gap

    def jump(
        self, before: Array, inputs: Array, after: Array, error: Array, gap: float, timeout: float
    ) -> str | None:
        """A sentence if `after` has jumped. `before` and `inputs` have a row for each sample."""
        if len(before) > 2:
            error = error + np.median(abs(np.diff(before, 2, axis=0)), axis=0)
        error = _MARGIN * error
        with np.errstate(all="ignore"):
            x, radius = self._state(before, inputs, error)
            free, reach = self._motion(x, radius, abs(inputs).max(axis=0), gap + timeout, timeout)
            reach = self._factor * (reach + error)
            jumped = (after < free.min(axis=0) - reach) | (after > free.max(axis=0) + reach)
            # A counter that starts again from zero gives itself away, however fast the plant was.
            zero = self._factor * error
            left = (abs(before[-1]) > 2 * zero) & (abs(free[-1]) > 2 * zero)
            left &= not self._hangs_at(zero)
            jumped |= left & ((after == 0) | (abs(after) <= zero).all())
        if not jumped.any():
            return None
        entry = int(jumped.argmax())
        name = f"reading {entry + 1}" if len(after) > 1 else "the reading"
        return (
            f"{name} jumped from {before[-1, entry]:.4g} to {after[entry]:.4g} across a reboot or "
            "a reconnection, as when an encoder starts again from zero; the agent is held, so "
            "check where the machine really is, and then run `robustcoord resume`"
        )

    def _hangs_at(self, zero: Array) -> bool:
        """Whether it is an arm that comes to rest within `zero` of a reading of zero."""
        plant = self._machine.plant
        if plant.friction or not plant.gravity:
            return False
        near = abs(self._machine.output_map) @ zero
        return bool(abs(math.remainder(plant.gravity.lowest, plant.gravity.turn)) <= near[0])

    def _state(self, before: Array, inputs: Array, error: Array) -> tuple[Array, Array]:
        """From the operating point."""
        M = self._machine.sensor.matrix
        if np.linalg.matrix_rank(M) == M.shape[1] or not self._estimator.usable:
            inverse = np.linalg.pinv(M)
            return inverse @ (before[-1] - self._view.origin), abs(inverse) @ error
        missing = ((max(self.length - len(before), 0), 0), (0, 0))
        z, u = (np.pad(part, missing, "edge")[None, -self.length :] for part in (before, inputs))
        x, radius = self._estimator.estimate(z, u, error / _MARGIN)
        return x[0] - self._machine.plant.origin, radius[0]

    def _motion(
        self, x: Array, radius: Array, u: Array, seconds: float, timeout: float
    ) -> tuple[Array, Array]:
        """The readings of the free motion from x, and how far from it the true ones can be."""
        machine = self._machine
        plant = self._machine.plant
        M = machine.sensor.matrix
        error_A, error_B = plant.error_bounds
        step, integral = discretise(plant.A, np.eye(plant.n), seconds / _MOMENTS)
        flows = [np.eye(plant.n)]
        for _ in range(_MOMENTS):
            flows.append(flows[-1] @ step)
        held = np.array(flows) @ integral @ plant.B0 @ self._view.held
        states = np.array(flows) @ x - (np.cumsum(held, axis=0) - held)
        free = states @ M.T + self._view.origin
        seen = M @ np.array(flows)
        pulses = seen[:-1] @ integral  # the effect of a term added to ẋ during one moment
        by_input = abs(pulses @ plant.B0) + abs(pulses) @ error_B
        moments = min((timeout + plant.lag + plant.dead_time[1]) / seconds, 1.0) * _MOMENTS
        driven = np.minimum(moments * by_input.max(axis=0), by_input.sum(axis=0))
        reach = (
            (abs(seen) @ radius).max(axis=0)
            + _MARGIN * plant.beta * driven @ u
            + by_input.sum(axis=0) @ self._push
            + (abs(pulses) @ error_B).sum(axis=0) @ abs(self._view.held)
            + _MARGIN * (abs(pulses) @ error_A @ abs(states).T).max(axis=2).sum(axis=0)
            + abs(np.diff(free, axis=0)).max(axis=0)
        )
        if plant.gravity and machine.measures_output:
            fall = plant.gravity.amplitude * by_input.sum(axis=(0, 2))
            free = np.vstack([self._swing(plant.gravity, free, reach, fall), free])
        return free, reach

    def _swing(self, gravity: Gravity, free: Array, reach: Array, fall: Array) -> Array:
        """The least and the most readings of an arm that its weight can move by up to `fall`.

        Unless it may pass the top, it swings no higher than it would have come without its weight.
        """
        ends = np.array([free.min(axis=0) - fall, free.max(axis=0) + fall])
        if self._machine.readings > 1:
            return ends
        scale = self._machine.output_map.item()
        turn, lowest = gravity.turn / abs(scale), gravity.lowest / scale
        lowest += turn * np.round((free[0] - lowest) / turn)
        height = abs(free - lowest).max()
        if not (height + reach < turn / 2).all():
            return ends
        return np.clip(ends, lowest - height, lowest + height)

"""What the guards know of a sensor: what is declared, and what its readings show."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.linear_view import LinearView

# Shares of the travel. An error of the first is always allowed. Until a reading has changed once,
# its step may be as large as the second, since a coarser sensor would be of no use.
_FLOOR = 0.005
_COARSEST = 0.05
_HUNTING = 4  # steps by which a machine with friction may slip past its goal


class SensorAllowance:
    """How far readings may be off, though the scenario may not declare their noise or their step.

    `travel` is the farthest that an agent's output has to go, which gives the run its scale; 0 if
    that is not known. A reading's step is at most the smallest change that it has shown.
    """

    def __init__(self, machine: Machine, travel: float, rows: int) -> None:
        sensor = machine.sensor
        C = machine.plant.C
        by_output = np.linalg.norm(sensor.matrix @ np.linalg.pinv(C), axis=1)
        alike = np.linalg.norm(sensor.matrix, axis=1) / np.linalg.norm(C, 2)
        self._scale = np.where(by_output > 1e-9 * alike, by_output, alike)
        view = LinearView(machine)
        self._error = np.array(view.error)
        self._hunting = view.play + _HUNTING * sensor.step * bool(view.friction)
        if machine.base:  # a differential drive's second channel is read from its heading
            self._error[1] += machine.base.look_ahead * machine.base.heading_error
        self._declared = sensor.step > 0
        self._smallest = np.full((rows, machine.readings), np.inf)
        self.set_travel(travel)

    def set_travel(self, travel: float) -> None:
        self.travel = travel * self._scale  # by reading
        self._floor = self._error + _FLOOR * self.travel
        self._unseen = np.where(self._declared, 0.0, _COARSEST * self.travel)

    def learn(self, changes: Array) -> None:
        """`changes` are (rows, samples, readings)."""
        sizes = np.where(changes != 0, abs(changes), np.inf)
        np.minimum(self._smallest, sizes.min(axis=1), out=self._smallest)

    @property
    def step(self) -> Array:
        """(rows, readings): the largest undeclared step that each reading can have."""
        seen = np.where(self._declared, 0.0, self._smallest)
        return np.where(seen < np.inf, seen, self._unseen)

    @property
    def flicker(self) -> Array:
        """(rows, readings): about how far the reading of a healthy machine goes to and fro."""
        return self.step + self._hunting

    @property
    def error(self) -> Array:
        """(rows, readings). Undeclared noise is not in it: the readings' roughness shows that."""
        return self._floor + self.step / 2

    @property
    def has_changed(self) -> Array:
        return self._smallest < np.inf

    @property
    def unknown(self) -> Array:
        """For each row, whether nothing at all is known of some reading's step."""
        return (np.isinf(self._smallest) & (self._floor == 0)).any(axis=1)


def watched_outputs(machine: Machine) -> Array:
    """The map from the readings to the output, or the identity if they do not give the output."""
    return machine.output_map if machine.measures_output else np.eye(machine.readings)

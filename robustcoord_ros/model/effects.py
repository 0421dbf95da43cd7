"""What a real machine has beside its linear model. Forces are in the units of the input."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The constant `input` holds the machine at rest at `output`."""

    input: Array
    output: Array


@dataclass(frozen=True)
class Friction:
    """Dry friction never exceeds `static`. While sliding it is about `coulomb`."""

    coulomb: float
    static: float


@dataclass(frozen=True)
class Gravity:
    """An arm's weight takes `amplitude` · sin(2π (y − `lowest`) / `turn`) from the input.

    The true weight differs from that by at most `error`, wherever the arm stands.
    """

    amplitude: float
    lowest: float = 0.0
    turn: float = 2 * math.pi
    error: float = 0.0

    @property
    def slope(self) -> float:
        """The most that the weight changes for a unit of the output."""
        return 2 * math.pi * self.amplitude / self.turn

    @property
    def at_its_heaviest(self) -> Gravity:
        """The weight that is simulated."""
        return replace(self, amplitude=self.amplitude + self.error, error=0.0)

    def at(self, y: Any) -> Array:
        return np.asarray(self.amplitude * np.sin(2 * math.pi / self.turn * (y - self.lowest)))

"""From a measured actuator curve to a scenario's sector and lookup table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from robustcoord_ros.model.arrays import Array

_FLOOR = 0.01  # each end of the interval moves out by at least this share of itself
_FLAT = 0.02  # a slope under this share of the steepest counts as none
_NOTABLE = 0.05  # of the output's range


@dataclass(frozen=True, eq=False)
class Curve:
    """One input's response on an even grid, measured once rising and once falling."""

    inputs: Array
    rising: Array
    falling: Array
    crosstalk: float = 0.0  # the most that another channel's output moved meanwhile

    @property
    def outputs(self) -> Array:
        return (self.rising + self.falling) / 2

    @property
    def scatter(self) -> float:
        """How far a reading may be off: noise, hysteresis and drift alike."""
        return float(abs(self.rising - self.falling).max() / 2)

    def slopes(self, steps: int = 1) -> Array:
        """Return the secants over `steps` grid steps."""
        u, y = self.inputs, self.outputs
        return (y[steps:] - y[:-steps]) / (u[steps:] - u[:-steps])

    def sector(self) -> tuple[float, float]:
        """Return an interval for the true slopes.

        A secant is an average, so the extreme secants fall short of the extreme slopes. On a
        smooth curve, what they gain as the step goes from 3Δ to Δ is, to leading order, at least
        twice what is still missing; a straight piece 2Δ long is measured exactly. Each end moves
        out by that gain, and by 2 scatter / Δ for the error of the readings.
        """
        fine, coarse = self.slopes(), self.slopes(3)
        noise = 2 * self.scatter / (self.inputs[1] - self.inputs[0])
        low, high = fine.min(), fine.max()
        return (
            float(low - (coarse.min() - low) - noise - _FLOOR * abs(low)),
            float(high + (high - coarse.max()) + noise + _FLOOR * abs(high)),
        )

    def findings(self) -> list[str]:
        """Return what is amiss, each with its remedy."""
        found = []
        u, slopes, extent = self.inputs, self.slopes(), float(np.ptp(self.outputs))
        live = abs(slopes) > _FLAT * abs(slopes).max()
        middle = len(slopes) // 2
        if not live.any():
            return ["the output does not move; check the actuator's power, and its sensor"]
        if self.scatter > _NOTABLE * extent:
            found.append(
                f"the rising and falling passes differ by up to {2 * self.scatter:.3g} (noise, "
                "lag, hysteresis or drift); try a longer --settle, or fewer --points"
            )
        elif self.outputs[-1] < self.outputs[0]:
            found.append("the output falls as the input rises; reverse its sign in applyInput()")
        else:
            steps = np.flatnonzero(live)
            reach = min(-u[steps[0] + 1], u[steps[-1]])
            if reach <= 0:
                found.append("the output moves for one sign of input only; it needs both")
            elif not (live[0] and live[-1]):
                found.append(f"the output saturates; sweep again with --limit {reach:.3g}")
            if reach > 0 and not (live[middle - 1] and live[middle]):
                edges = u[steps[steps < middle].max() + 1], u[steps[steps >= middle].min()]
                found.append(
                    f"a dead zone from about {edges[0]:.3g} to {edges[1]:.3g}; skip it in "
                    "applyInput(), or describe it with a dead_zone actuator"
                )
        if not found and self.sector()[0] <= 0:
            found.append(
                "the slope cannot be told from zero everywhere; try a smaller --limit, or fewer "
                "--points if the sensor is coarse"
            )
        if self.crosstalk > _NOTABLE * extent + 4 * self.scatter:
            found.append(
                f"it moves another channel's output by {self.crosstalk:.3g}, which no certificate "
                "covers; check the wiring, or move that coupling into B0"
            )
        return found


def describe(curves: Sequence[Curve]) -> tuple[tuple[float, float], dict[str, Any]]:
    """Return the sector of all channels, and a lookup_table actuator that lies inside it."""
    # The channels share one row of inputs: each range is tabulated at the finest step known there.
    knots = np.zeros(1)
    for curve in sorted(curves, key=lambda curve: curve.inputs[-1]):
        beyond = curve.inputs > knots[-1] + (curve.inputs[1] - curve.inputs[0]) / 2
        knots = np.concatenate([knots, curve.inputs[beyond]])
    inputs = _rounded(np.concatenate([-knots[:0:-1], knots]))
    rows = np.array(
        [_rounded(make_interp_spline(c.inputs, c.outputs, k=1)(inputs)) for c in curves]
    )
    slopes = np.diff(rows) / np.diff(inputs)
    bends = (abs(np.diff(slopes)) > 1e-3 * abs(slopes).max()).any(axis=0)
    keep = np.concatenate([[True], bends, [True]]) | (inputs == 0)
    low = min(slopes.min(), *(curve.sector()[0] for curve in curves))
    high = max(slopes.max(), *(curve.sector()[1] for curve in curves))
    table = {"input": inputs[keep].tolist(), "output": rows[:, keep].tolist()}
    return (-_round_up(-low), _round_up(high)), {"type": "lookup_table", **table}


def _rounded(values: Array) -> Array:
    """Keep six digits of the largest value, which is about what a 32-bit float holds."""
    digits = 5 - math.floor(math.log10(abs(values).max() or 1.0))
    return np.array([round(value, digits) + 0.0 for value in values.tolist()])


def _round_up(value: float) -> float:
    """Round up to three digits."""
    digits = 2 - math.floor(math.log10(abs(value) or 1.0))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)

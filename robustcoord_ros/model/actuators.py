"""Actuator models φ(u, t), acting channel by channel.

`apply` takes u of shape (..., m), and also works on values stacked by `batches`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Actuator(ABC):
    """While every |uⱼ| ≤ `limit`, φ = φs(u, t) + d.

    φs(0, t) = 0, each slope of φs lies in `slopes`, and |dⱼ| ≤ `additive`.
    Unless it `drifts`, φ(0, t) = 0 at all times too. `spec` is the actuator's entry in a scenario.
    """

    slopes: tuple[float, float] = field(compare=False)
    time_invariant: bool = field(compare=False)
    spec: dict[str, Any] = field(compare=False, repr=False)
    additive: float = field(default=0.0, compare=False)
    limit: float = field(default=math.inf, compare=False)
    drifts: bool = field(default=False, compare=False)

    @property
    def core(self) -> Actuator:
        """The actuator behind every dead zone, quantiser, saturation and disturbance."""
        base: Actuator | None = getattr(self, "base", None)
        return base.core if base else self

    @abstractmethod
    def apply(self, u: Array, t: float) -> Array: ...


@dataclass(frozen=True, eq=False)
class ConstantGain(Actuator):
    gain: Array

    def apply(self, u: Array, t: float) -> Array:
        return self.gain * u


@dataclass(frozen=True, eq=False)
class SinusoidalGain(Actuator):
    """φ = (mean + amplitude · sin(ω t + phase)) u."""

    mean: Array
    amplitude: Array
    omega: Array
    phase: Array

    def apply(self, u: Array, t: float) -> Array:
        return (self.mean + self.amplitude * np.sin(self.omega * t + self.phase)) * u


@dataclass(frozen=True, eq=False)
class SwitchingGain(Actuator):
    """φ = high · u while sin(ω t + phase) ≥ 0, and low · u otherwise."""

    low: Array
    high: Array
    omega: Array
    phase: Array

    def apply(self, u: Array, t: float) -> Array:
        return np.where(np.sin(self.omega * t + self.phase) >= 0, self.high, self.low) * u


@dataclass(frozen=True, eq=False)
class LookupTable(Actuator):
    """Straight lines through measured points, continued beyond both ends."""

    inputs: tuple[float, ...]
    outputs: tuple[tuple[float, ...], ...]  # a row for each channel

    def apply(self, u: Array, t: float) -> Array:
        inputs, outputs = np.array(self.inputs), np.array(self.outputs)
        left = np.searchsorted(inputs[1:-1], u)
        channel = np.arange(len(outputs))
        slopes = np.diff(outputs) / np.diff(inputs)
        return outputs[channel, left] + slopes[channel, left] * (u - inputs[left])


@dataclass(frozen=True, eq=False)
class DeadZone(Actuator):
    """The first `width` of input, of either sign, is lost."""

    base: Actuator
    width: Array

    def apply(self, u: Array, t: float) -> Array:
        return self.base.apply(u - np.clip(u, -self.width, self.width), t)


@dataclass(frozen=True, eq=False)
class Quantized(Actuator):
    """The input is rounded to a multiple of `step`."""

    base: Actuator
    step: Array

    def apply(self, u: Array, t: float) -> Array:
        return self.base.apply(np.round(u / self.step) * self.step, t)


@dataclass(frozen=True, eq=False)
class Saturation(Actuator):
    """The input is clipped to ±`level`."""

    base: Actuator
    level: Array

    def apply(self, u: Array, t: float) -> Array:
        return self.base.apply(np.clip(u, -self.level, self.level), t)


@dataclass(frozen=True, eq=False)
class Disturbed(Actuator):
    """amplitude · cos(ω t) is added to the output."""

    base: Actuator
    amplitude: Array
    omega: Array

    def apply(self, u: Array, t: float) -> Array:
        return self.base.apply(u, t) + self.amplitude * np.cos(self.omega * t)

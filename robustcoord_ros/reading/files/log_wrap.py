"""Finds the turn of an angle or a counter that wraps around."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array

_USUAL_TURNS = (math.tau, 360.0, *(2.0**bits for bits in range(8, 33)))
_SMOOTH = 0.1  # of the span: how far a step of a wrapping signal may differ from its neighbours
_FEWEST_SAMPLES = 20


def find_turn(y: Array) -> float | None:
    """The size of the jumps of `y`, if it jumps from end to end and is smooth without that."""
    span = float(np.ptp(y))
    steps = np.diff(y)
    jumps = np.sign(steps) * (abs(steps) > span / 2)
    if len(y) < _FEWEST_SAMPLES or not jumps.any():
        return None
    rest = np.pad(steps - span * jumps, 1, mode="reflect")
    kinks = rest[1:-1] - (rest[:-2] + rest[2:]) / 2
    calm = abs(kinks[np.convolve(abs(jumps), np.ones(3), "same") == 0])
    if len(calm) < len(y) / 4 or np.quantile(calm, 0.99) > _SMOOTH * span:
        return None
    sizes = (span + jumps * kinks)[jumps != 0]
    size = float(np.median(sizes))
    resolution = float(np.diff(np.unique(y)).min())
    doubt = 2 * float(np.quantile(calm, 0.9)) + 2 * resolution
    if abs(sizes - size).max() > doubt + 2 * calm.max() or doubt > _SMOOTH * span:
        return None
    turns = list(_USUAL_TURNS)
    if (abs(y - y.min() - span / 2) < span / 4).any():  # a square wave is never halfway
        turns += [round(size, digits) for digits in (-2, -1, 0, 1, 2, 3)]
    least = span - resolution / 2  # printing may round an angle up to the turn
    return next((turn for turn in turns if turn >= least and abs(turn - size) <= doubt), None)

"""Poses in the plane, and how a robot's channels move them."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import Kinematics, Pose


def compose(a: Pose, b: Pose) -> Pose:
    """The pose `b`, given in the frame of `a`, in the frame that `a` is given in."""
    cos, sin = math.cos(a[2]), math.sin(a[2])
    return a[0] + cos * b[0] - sin * b[1], a[1] + sin * b[0] + cos * b[1], a[2] + b[2]


def invert(pose: Pose) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def drive(pose: Pose, speed: float, turn: float, seconds: float) -> Pose:
    """Where a unicycle ends after an arc."""
    half = turn * seconds / 2
    chord = speed * seconds * (math.sin(half) / half if half else 1.0)
    return compose(pose, (chord * math.cos(half), chord * math.sin(half), 2 * half))


def turned(vector: Array, angle: float) -> Array:
    """About the vertical axis."""
    cos, sin = math.cos(angle), math.sin(angle)
    result = np.array(vector, float)
    result[:2] = cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1]
    return result


def moved(
    kinematics: Kinematics, pose: tuple[float, ...], travel: Array, spin: float = 0.0
) -> tuple[float, ...]:
    """The pose after these distances on the channels. A holonomic robot also turns by `spin`."""
    if kinematics.holonomic:
        return *(pose[:-1] + turned(travel, pose[-1])).tolist(), pose[-1] + spin
    turn = travel[1] / kinematics.look_ahead
    return drive((pose[0], pose[1], pose[2]), float(travel[0]), turn, 1.0)


def travel_between(kinematics: Kinematics, a: tuple[float, ...], b: tuple[float, ...]) -> Array:
    """The distances on the channels between two nearby poses."""
    turn = math.remainder(b[-1] - a[-1], math.tau)
    travel = turned(np.subtract(b[:-1], a[:-1]), -a[-1] - turn / 2)
    if not kinematics.holonomic:
        travel[1] = kinematics.look_ahead * turn
    return travel

"""The newest positions of some joints, from JointState messages of any publishers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.safety.neighbour import usable
from robustcoord_ros.safety.reading_age import ReadingAge

_LEAST_MOTION = 1e-3  # radians or metres


def slowest_decay(plant: Plant) -> float:
    """The time constant with which the model's joints slow down at zero input. It is infinite if
    they may coast, sink or swing on."""
    poles = np.linalg.eigvals(plant.A)
    rates = -poles[abs(poles) > 1e-9].real
    if plant.n - len(rates) > plant.m or (rates <= 0).any():  # a joint has one integrator at most
        return math.inf
    weight = plant.gravity.amplitude + plant.gravity.error if plant.gravity else 0.0
    if len(rates) < plant.n:  # then a constant force moves it for ever
        load = 0.0 if plant.load is None else plant.load
        weight += np.max(abs(load) + plant.beta * abs(plant.input_origin))
    if weight > (plant.friction.coulomb if plant.friction else 0.0):
        return math.inf
    return max(plant.lag, 1 / float(rates.min(initial=math.inf)))


class Rest:
    """`since` is when a joint last moved by more than its sensor's `error` explains."""

    def __init__(self, error: Array) -> None:
        self._tolerance = 2 * error + _LEAST_MOTION
        self._place = np.full(len(error), math.nan)
        self.since = -math.inf

    def take(self, positions: Array, now: float) -> None:
        moved = abs(positions - self._place) > self._tolerance
        if moved.any():
            self.since = now
        anew = np.isfinite(positions) & (moved | np.isnan(self._place))
        self._place[anew] = positions[anew]


class JointPositions:
    """A position is of use until it is `timeout` seconds old, by its arrival or by its stamp."""

    def __init__(
        self, names: Sequence[str], topic: str, timeout: float, sim_time: bool = False
    ) -> None:
        self._joints = {name: ReadingAge(sim_time) for name in names}
        self._positions = dict.fromkeys(names, math.nan)
        self._topic = topic
        self._timeout = timeout
        self._heard_at = -math.inf

    def take(
        self, names: Sequence[str], positions: Sequence[float], stamp: float, lag: float, now: float
    ) -> None:
        """`lag` is the ROS time of the message's arrival, less its `stamp`."""
        self._heard_at = now
        whole = len(positions) == len(names)
        for index, name in enumerate(names):
            # A message with no positions at all may be another publisher's, of efforts alone.
            if name in self._joints and len(positions):
                self._joints[name].take(stamp, lag, now)
                self._positions[name] = positions[index] if whole else math.nan

    @property
    def values(self) -> Array:
        return np.array(list(self._positions.values()))

    @property
    def other_clock(self) -> bool:
        return any(joint.other_clock for joint in self._joints.values())

    def age(self, now: float) -> float:
        """Of the oldest position."""
        return max(joint.age(now) for joint in self._joints.values())

    def least_age(self, now: float) -> float:
        """Of the newest position. Other machines' joints on the same topic do not count."""
        return min(joint.age(now) for joint in self._joints.values())

    def fault(self, now: float) -> str | None:
        topic = self._topic
        if now - self._heard_at > self._timeout:
            return f"no joint states on {topic}; check the broadcaster and joint.states"
        for name, joint in self._joints.items():
            if now - joint.heard_at > self._timeout:
                return f"no position of {name} on {topic}; check joint.names and the broadcaster"
            if not usable((self._positions[name],), 1):
                return f"the position of {name} on {topic} is not a finite number"
            if joint.age(now) > self._timeout:
                return (
                    f"the position of {name} on {topic} is stale by its stamp; check that the "
                    "clocks agree, and with a simulator set use_sim_time"
                )
        return None

"""The robots' poses between their samples, which each robot takes at times of its own."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from robustcoord_ros.model.arrays import Array


class Tracks:
    """A pose is the centre, then the heading. It changes linearly from one sample to the next.

    Before its first sample and after its last, a robot stands. Beside a sample of NaN its pose is
    not known. The robots are counted from 0, and `rows` has each one's row in the fleet.
    """

    def __init__(self, samples: Mapping[int, tuple[Array, Array]]) -> None:
        """`samples` has the sorted times and the poses of each row of the fleet."""
        self.rows = np.array(sorted(samples))
        own = [samples[row] for row in self.rows.tolist()]
        self.counts = np.array([len(times) for times, _ in own])
        self._times = np.concatenate([times for times, _ in own])
        self._poses = np.concatenate([poses for _, poses in own]).astype(float, copy=False)
        known = np.isfinite(self._poses[:, -1])
        self._poses[known, -1] = np.unwrap(self._poses[known, -1])
        self._last = np.cumsum(self.counts) - 1
        self._first = self._last - self.counts + 1
        self.end = float(self._times.max())
        # With the robots laid end to end on one time axis, a single search serves them all.
        self._shifts = np.arange(len(own)) * (np.ptp(self._times) + 1)
        self._keys = self._times + np.repeat(self._shifts, self.counts)

    @property
    def robots(self) -> Array:
        return np.arange(len(self.rows))

    def _before(self, robots: Array, times: Array | float) -> Array:
        found = np.searchsorted(self._keys, times + self._shifts[robots], side="right") - 1
        return np.asarray(np.clip(found, self._first[robots], self._last[robots]))

    def at(self, robots: Array, times: Array) -> Array:
        """The poses for these two arrays, which are broadcast against each other."""
        a = self._before(robots, times)
        b = np.minimum(a + 1, self._last[robots])
        length = np.maximum(self._times[b] - self._times[a], 1e-12)
        share = np.clip((times - self._times[a]) / length, 0, 1)[..., None]
        start = self._poses[a]
        return np.where(share > 0, start + share * (self._poses[b] - start), start)

    def frames(self, times: Array) -> Array:
        """(T, robots, p + 1)."""
        return self.at(self.robots[:, None], times).swapaxes(0, 1)

    def between(self, robot: int, start: float, end: float) -> Array:
        """(K, p + 1) one robot's poses at these two times, and its own samples in between."""
        own = slice(self._first[robot], self._last[robot] + 1)
        inside = (self._times[own] > start) & (self._times[own] < end)
        first, last = self.at(np.array(robot), np.array([start, end]))
        return np.vstack([first, self._poses[own][inside], last])

    def knots(self, start: float, end: float) -> Array:
        """(robots, k): `start`, each robot's sample times in between, and `end` to fill up."""
        a, b = self._before(self.robots, start), self._before(self.robots, end)
        places = a[:, None] + np.arange((b - a).max() + 1)
        inner = np.where(places <= b[:, None], self._times[np.minimum(places, b[:, None])], end)
        ends = np.ones((len(a), 1))
        return np.hstack([start * ends, np.clip(inner, start, end), end * ends])

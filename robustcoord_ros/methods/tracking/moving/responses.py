"""The nominal loop along a known reference, by convolution with its impulse response."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking import polytope
from robustcoord_ros.methods.tracking.peak_gains import impulse_response
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.switched import SwitchedLoop
from robustcoord_ros.model.arrays import Array


class Signals(NamedTuple):
    """Of the nominal loop at the samples, for the reference q and the governor's point g."""

    output: Array  # y − q
    state: Array  # x − Nq
    command: Array  # v − Mq
    command_step: Array
    smoothed: Array  # ρ − q
    governed: Array  # g − q
    governed_step: Array
    switching: Array  # with a polytope, the signals of Lemma 3


@dataclass(frozen=True, eq=False)
class Responses:
    """A series has the shape (..., sample, entry), and rests before its first sample.

    With a polytope, the nominal plant is the one at the centres of Lemma 3.
    """

    tracker: LinearTracker

    @staticmethod
    @lru_cache(maxsize=32)
    def of(tracker: LinearTracker) -> Responses:
        return Responses(tracker)

    @cached_property
    def switched(self) -> SwitchedLoop | None:
        return SwitchedLoop.of(self.tracker.loop) if self.tracker.polytope else None

    @cached_property
    def envelope(self) -> Array | None:
        """See `polytope.envelope`."""
        vertices = self.tracker.polytope
        return polytope.envelope(self.switched, vertices) if self.switched and vertices else None

    @cached_property
    def _kernel(self) -> Array:
        """(age, signal, entry): the signals after a step of g, with q = g."""
        gains = self.tracker.gains
        p = gains.N.shape[1]
        transition, moved, rows = self.tracker.loop.reference_system
        switching = rows[:0]
        if loop := self.switched:
            transition, rows, switching = (
                each[:, : loop.size]
                for each in (loop.period.transition, loop.watched, loop.period.signals)
            )
            moved = loop.period.moved
        # Two more parts of the state: ρ's step, and g's.
        own, step, pushed = np.split(np.eye(len(moved) + 2 * p), [len(moved), len(moved) + p])
        smoothing = gains.smoothing
        stepped = own.T @ moved + step.T
        behind = -smoothing / (1 - smoothing) * step
        watched = [rows @ own, behind, 0 * pushed, pushed, switching @ own]
        signals = np.vstack(watched)
        signals[: len(rows)] += self._at_rest(len(rows))[: len(rows)] @ behind
        return impulse_response(
            signals,
            own.T @ transition @ own + smoothing * stepped @ step,
            (1 - smoothing) * stepped + pushed.T,
        )

    def _at_rest(self, count: int) -> Array:
        """The first `count` signals at rest, for a unit of g − q."""
        gains = self.tracker.gains
        one = np.eye(gains.N.shape[1])
        rows = np.vstack([one, gains.N, gains.M, 0 * gains.M, one, one])
        return np.pad(rows, ((0, max(count - len(rows), 0)), (0, 0)))[:count]

    @property
    def memory(self) -> int:
        """The samples after which a response is over."""
        return len(self._kernel) + 2

    def split(self, signals: Array) -> Signals:
        (n, p), m = self.tracker.gains.N.shape, len(self.tracker.gains.M)
        return Signals(*np.split(signals, np.cumsum([p, n, m, m, p, p, p]), axis=-1))

    def targets(self, references: Array) -> Array:
        """With feed-forward. The references rest after their last sample too."""
        (first, second), h = self.tracker.lead, self.tracker.period
        ends = references[..., :1, :], references[..., -1:, :]
        steps = np.diff(references, axis=-2, prepend=ends[0], append=ends[1])
        before, after = steps[..., :-1, :], steps[..., 1:, :]
        ahead = first * (after + before) / (2 * h) + second * (after - before) / h**2
        return np.asarray(references + ahead)

    def along(self, references: Array, governed: Array) -> Array:
        steps = np.diff(governed, axis=-2, prepend=references[..., :1, :])
        ahead = (governed - references) @ self._at_rest(self._kernel.shape[1]).T
        return np.asarray(convolved(self._kernel, steps) + ahead)

    def of_each_entry(self, series: Array) -> Array:
        """(..., entry, sample, signal), if one entry of q is this series (..., sample)."""
        references = series[..., None, :, None] * np.eye(self._kernel.shape[2])[:, None]
        return self.along(references, self.targets(references))

    @cached_property
    def of_error(self) -> Array:
        """(age, signal, entry): the size of the response to an error of g at one sample."""
        found = np.diff(self._kernel, axis=0, prepend=0, append=0)
        found[0] += self._at_rest(found.shape[1])
        return np.asarray(abs(found))

    @cached_property
    def of_steps(self) -> Array:
        """(signal, entry): the peaks for any steps of g = q up to a unit."""
        return np.asarray(abs(self._kernel).sum(axis=0))

    @cached_property
    def of_samples(self) -> Array:
        """(signal, entry): the peaks for any samples of q up to a unit, with feed-forward."""
        impulse = 1.0 * (np.arange(self.memory + 4) == 2)
        return np.asarray(abs(self.of_each_entry(impulse)).sum(axis=1).T)

    @cached_property
    def cruising_input(self) -> Array:
        """v − Mq for a unit of constant speed."""
        tracker = self.tracker
        behind = self.split(self._kernel.sum(axis=0).T).command.T
        return np.asarray(tracker.period * behind + tracker.lead[0] * tracker.gains.M)


def convolved(kernel: Array, series: Array) -> Array:
    """The response (..., sample, row) of a kernel (age, row, entry), as long as the series."""
    count = series.shape[-2]
    unit = 2 ** max(int(math.log2(count + len(kernel))) - 2, 0)
    size = math.ceil((count + len(kernel)) / unit) * unit  # has only small factors
    spectra = np.fft.rfft(kernel, size, axis=0), np.fft.rfft(series, size, axis=-2)
    product = np.einsum("fre,...fe->...fr", *spectra)
    return np.fft.irfft(product, size, axis=-2)[..., :count, :]

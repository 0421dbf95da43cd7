"""Lay the agents' samples, which are not aligned in real time, on one grid of periods."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.analysis.series.membership import newest
from robustcoord_ros.analysis.series.run import Epoch, epoch_index, optima_of
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.arrays import Array


def step_times(streams: list[Columns], period: float, start: float, end: float) -> Array:
    """The multiples of the period, from `start` to `end`, that lie nearest to some sample."""
    steps = np.empty(0, np.int64)
    for stream in streams:
        steps = np.union1d(steps, np.floor(stream["t"] / period + 0.5).astype(np.int64))
    times: Array = steps[(steps >= round(start / period)) & (steps <= round(end / period))] * period
    return times


def on_grid(
    streams: dict[int, Columns], name: str, times: Array, period: float, shape: tuple[int, int]
) -> Array:
    """(T, N, width): each agent's newest value, filled up with NaN."""
    values = np.full((len(times), *shape), np.nan)
    for agent, stream in streams.items():
        if (width := stream[name].shape[1]) <= shape[1]:
            rows = np.maximum(newest(stream, times, period), 0)
            values[:, agent - 1, :width] = stream[name][rows]
    return values


def interpolated(streams: dict[int, Columns], times: Array, shape: tuple[int, int]) -> Array:
    """(T, N, p): each agent's x between its samples, for a goal that moves within a period."""
    values = np.full((len(times), *shape), np.nan)
    for agent, stream in streams.items():
        for k, column in enumerate(stream["x"].T):
            values[:, agent - 1, k] = np.interp(times, stream["t"], column)
    return values


def squared_distance(gap: Array, slack: Array) -> Array:
    """The least ‖gap + e‖² over every e with |e| ≤ `slack`, along the last axis."""
    least: Array = ((np.maximum(abs(gap) - slack, 0) if slack.any() else gap) ** 2).sum(axis=-1)
    return least


def error_series(
    streams: dict[int, Columns],
    shifts: Array,
    slack: Array,
    epochs: list[Epoch],
    times: Array,
    period: float,
) -> Array:
    """‖x − 1⊗x*‖ over the present agents, with `shifts` taken off the streams' x.

    Each component of an agent's distance is first shortened by its `slack`.
    Where an agent has several samples in one period the farthest counts, so no peak is missed.
    """
    index = epoch_index(epochs, times, period)
    optima = optima_of(epochs, shifts.shape[1])
    present = np.array([epoch.present for epoch in epochs])
    squares = np.zeros(len(times))
    counted = np.zeros(len(times), bool)
    for agent, stream in streams.items():
        x = stream["x"] - shifts[agent - 1]
        t = stream["t"]
        target = optima[index, min(agent, optima.shape[1]) - 1]
        own = squared_distance(
            x[np.maximum(newest(stream, times, period), 0)] - target, slack[agent - 1]
        )
        steps = np.searchsorted(times + period / 2, t, side="right")
        inside = (steps < len(times)) & (t >= times[0] - period / 2)
        steps = steps[inside]
        np.fmax.at(own, steps, squared_distance(x[inside] - target[steps], slack[agent - 1]))
        counts = present[index, agent - 1]
        squares += np.where(counts, own, 0)
        counted |= counts
    return np.where(counted, np.sqrt(squares), np.nan)

"""Loop timing, delay, loss, and the timeline."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.report.convergence_figures import time_axis
from robustcoord_ros.analysis.series.intervals import Interval, merged
from robustcoord_ros.analysis.series.run import Run, Trace
from robustcoord_ros.model.arrays import Array

_BINS = 300
_DRAWN_AS_BARS = ("delay_", "graph_", "sector_")
_ASSUMPTIONS = {
    "sector": "outside the sector",
    "saturation": "saturated",
    "graph": "graph not certified",
    "delay": "delay not certified",
    "period": "period not kept",
    "running": "stopped or holding",
    "identity": "duplicate id",
    "guard": "a guard tripped",
    "halt": "drove on",
    "lost": "agent lost",
    "problem": "no solution",
    "model": "off the model",
    "sensor": "sensor error",
    "deadlock": "deadlock",
}


def _binned(run: Run, traces: list[Trace]) -> tuple[Array, Array, Array]:
    """(time, mean, greatest) over all agents, in each bin that holds a value."""
    first, last = run.span
    spacing = max(
        float(np.median(np.diff(t.times[:50]))) if len(t.times) > 1 else 0 for t in traces
    )
    width = max((last - first) / _BINS, spacing, run.period)
    count, total, most = np.zeros((3, _BINS + 1))
    for _, times, values in traces:
        bins = np.clip((times - first) / width, 0, _BINS).astype(int)
        count += np.bincount(bins, minlength=_BINS + 1)
        total += np.bincount(bins, values, _BINS + 1)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        np.maximum.at(most, bins[starts], np.maximum.reduceat(values, starts))
    used = np.flatnonzero(count)
    return first + (used + 0.5) * width, total[used] / count[used], most[used]


def _mean_and_worst(axes: Any, run: Run, traces: list[Trace], scale: float, label: str) -> None:
    times, mean, most = _binned(run, traces)
    axes.fill_between(times, scale * mean, scale * most, color=style.BLUE, alpha=0.25, lw=0)
    axes.plot(times, scale * most, color=style.BLUE, alpha=0.45, lw=0.7, label="worst")
    axes.plot(times, scale * mean, color=style.BLUE, label="mean")
    axes.set_ylabel(label)
    time_axis(axes, run)


def _finish(axes: Any) -> None:
    axes.set_ylim(0, max(1.08 * axes.get_ylim()[1], 1e-9))
    style.legend(axes)


def timing_figure(run: Run) -> Figure | None:
    network = run.network
    if not network.intervals:
        return None
    figure, panels = style.canvas(style.WIDE, 2.7, 1, 1 + bool(network.latencies))
    _mean_and_worst(panels[0], run, network.intervals, 1000, "time between samples (ms)")
    panels[0].axhline(1000 * run.period, color=style.GREEN, ls="--", lw=1, label="period")
    if network.latencies:
        _mean_and_worst(panels[1], run, network.latencies, 1000, "sample to command (ms)")
    for axes in panels:
        _finish(axes)
    return figure


def loss_figure(run: Run) -> Figure | None:
    network = run.network
    if not network.losses and not network.delays:
        return None
    figure, panels = style.canvas(style.WIDE, 2.7, 1, bool(network.losses) + bool(network.delays))
    if network.losses:
        _mean_and_worst(panels[0], run, network.losses, 100, "messages lost (%)")
        panels[0].set_ylim(0, max(panels[0].get_ylim()[1], 1))
    if network.delays:
        _mean_and_worst(panels[-1], run, network.delays, 1000, "delay (ms)")
        margin = 1000 * run.proof.link_delay_margin if run.proof else math.inf
        if math.isfinite(margin):
            panels[-1].axhline(margin, color=style.GREEN, ls="--", lw=1, label="certified margin")
            panels[-1].set_ylim(0, max(panels[-1].get_ylim()[1], margin))
    for axes in panels:
        _finish(axes)
    return figure


def timeline_figure(run: Run) -> Figure | None:
    """A row for each kind of breach or event, so that its height does not grow with the fleet."""
    spans: defaultdict[tuple[str, bool], list[Interval]] = defaultdict(list)
    for breach in run.breaches:
        spans[_ASSUMPTIONS[breach.assumption], breach.minor].append((breach.start, breach.end))
    marks: defaultdict[str, list[float]] = defaultdict(list)
    for event in run.events:
        if event.kind.startswith(_DRAWN_AS_BARS):
            continue
        kind = event.kind.replace("_", " ")[:24]
        marks[kind if kind in marks or len(marks) < 20 else "other"].append(event.time)
    rows = [*dict.fromkeys(name for name, _ in spans), *marks]
    if not rows:
        return None
    figure, (axes,) = style.canvas(style.WIDE, 0.75 + 0.27 * len(rows))
    first, last = run.span
    least = max(last - first, run.period) / 500
    for (name, minor), found in spans.items():
        bars = [(min(a, last - least), max(b - a, least)) for a, b in merged(found, least)]
        colour = style.AMBER if minor else style.RED
        axes.broken_barh(bars, (rows.index(name) - 0.3, 0.6), color=colour, lw=0)
    for row, times in enumerate(marks.values(), len(rows) - len(marks)):
        at = np.unique((np.clip(times, first, last) / least).round()) * least
        look = {"color": style.BLUE, "ms": 5, "mew": 0, "clip_on": False, "zorder": 3}
        axes.plot(at, np.full(len(at), row), "o", **look)
    axes.set_yticks(range(len(rows)), rows, color=style.INK)
    axes.tick_params(axis="y", length=0, pad=8)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    time_axis(axes, run)
    return figure

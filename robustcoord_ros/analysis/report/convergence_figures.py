"""The error against its bound, the states, and single curves on a logarithmic axis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.series.intervals import merged
from robustcoord_ros.analysis.series.metrics import evenly, extremes
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import agent_bounds, agent_errors
from robustcoord_ros.analysis.verdict.result import Result
from robustcoord_ros.model.appearance import agent_colour, short_label
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.sector import ROUNDING

NAMED = len(style.PALETTE)  # up to this many agents get a colour each
DRAWN = 120  # up to this many get a line each; a larger fleet is drawn as bands


def time_axis(axes: Any, run: Run) -> None:
    axes.set_xlim(run.times[0], max(run.times[-1], run.times[0] + run.period))
    axes.set_xlabel("time (s)")


def _by_goals(run: Run) -> bool:
    """Whether the agents are drawn against their goals, and not against one optimum."""
    return bool(run.goals) or any(agent.has_goal for agent in run.agents)


def mark_steps(axes: Any, run: Run) -> None:
    """A line where each step began. Only those with room have their numbers."""
    first, last = run.span
    begun = [(log.started.time, log) for log in run.steps if log.number and log.started]
    ends = [time for time, _ in begun[1:]] + [last]
    place = axes.get_xaxis_transform()
    if begun:
        axes.vlines([time for time, _ in begun], 0, 1, style.MUTED, lw=0.6, transform=place)
    for (time, log), end in zip(begun, ends, strict=False):
        if end - time > (last - first) / 30:
            axes.annotate(
                "live" if log.live else str(log.number), (time, 1), (3, -2), place,
                "offset points", va="top", fontsize=8, color=style.MUTED,
            )  # fmt: skip


def error_figure(result: Result) -> Figure:
    run = result.run
    bounds = result.bounds
    figure, (axes,) = style.canvas(style.WIDE, 3.5)
    kept = extremes(run.error)
    times = run.times[kept]
    error = style.drawable(run.error[kept])
    shown = [error]
    name = "estimated error" if run.estimated.any() else "error"
    name = "measured error" if run.sensor_error.any() and name == "error" else name
    axes.plot(times, error, color=style.BLUE, label=name, zorder=4, linewidth=1.5)
    if run.sensor_error.any():
        least_error = style.drawable(run.least_error[kept])
        look = {"color": style.BLUE, "alpha": 0.2, "lw": 0, "label": "sensor allowance"}
        axes.fill_between(times, least_error, error, **look)
    if run.unproved_parts:
        axes.plot(times, bounds.target[kept], ":", color=style.MUTED, label="tolerance, not proved")
        shown.append(bounds.target[kept])
    elif bounds.moving and np.isfinite(bounds.moving.bounds).any():
        proved = np.isfinite(bounds.moving.bounds[run.samples_at(times)].sum(axis=1))
        for chosen, dash, label in (
            (~proved, "-", "bound at rest"),
            (proved, "-.", "moving bound"),
        ):
            target = np.where(chosen, bounds.target[kept], np.nan)
            axes.plot(times, target, dash, color=style.GREEN, label=label)
        shown.append(bounds.target[kept])
    elif np.isfinite(bounds.target).any():
        label, dash = "tolerance for ε = 0", "-"
        if (bounds.epsilon > ROUNDING * bounds.target).any():
            axes.plot(times, bounds.epsilon[kept], color=style.GREEN, label="certified bound ε")
            label, dash = "ε with delay", ":"
        if (bounds.target > bounds.epsilon).any():
            axes.plot(times, bounds.target[kept], dash, color=style.GREEN, label=label)
        shown += [bounds.target[kept], bounds.epsilon[kept] * (dash == ":")]
    if np.isfinite(bounds.envelope).any():
        calm = min((epoch.start for epoch in run.epochs[1:]), default=math.inf)
        envelope = np.where(times < calm, np.fmax(bounds.envelope, bounds.target)[kept], np.nan)
        label = "proved envelope" if run.conditions.ideal else "undisturbed envelope"
        axes.plot(times, envelope, "--", color=style.GREEN, linewidth=1, label=label)
        shown.append(envelope)
    start = run.times[run.steady][0]
    axes.axvspan(start, run.times[-1], color=style.MUTED, alpha=0.1, lw=0, label="steady")
    least = (run.times[-1] - run.times[0]) / 700
    for minor, colour, label in (
        (False, style.RED, "assumption broken"),
        (True, style.AMBER, "timing or brief outage"),
    ):
        spans = merged(((b.start, b.end) for b in run.breaches if b.minor == minor), least)
        if spans:
            bars = [(a, max(b - a, least)) for a, b in spans]
            look = {"color": colour, "alpha": 0.18, "lw": 0, "label": label}
            axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **look)
    style.log_axis(axes, *shown)
    optimum = f"{run.symbol}*" if run.allocation else f"1⊗{run.symbol}*"
    axes.set_ylabel(run.labelled(f"‖{run.symbol} − {'goals' if _by_goals(run) else optimum}‖"))
    mark_steps(axes, run)
    time_axis(axes, run)
    style.legend(axes, 7)
    return figure


def agent_bounds_figure(result: Result) -> Figure | None:
    """Each agent's steady error beside its own bound, if the certificate has those."""
    run = result.run
    own = agent_bounds(run)
    if own is None:
        return None
    samples = run.sample_times >= run.times[run.steady][0]
    if result.bounds.moving:
        samples &= ~result.bounds.moving.applies
    late = agent_errors(run, False)[samples]
    peaks = style.drawable(np.fmax.reduce(late, axis=0, initial=np.nan))
    if np.isnan(peaks).all() and not result.bounds.moving:
        return None
    figure, (axes,) = style.canvas(style.WIDE, 2.6)
    numbers = np.arange(1, len(own) + 1)
    size = float(np.clip(400 / len(own), 2, 14))
    axes.plot(numbers, own, "_", color=style.GREEN, ms=size, mew=2, label="its own bound")
    axes.plot(
        numbers, peaks, "o", color=style.BLUE, ms=min(size, 6), label="steady error", clip_on=False
    )
    if moving := result.bounds.moving:
        look = {"color": style.AMBER, "clip_on": False}
        bound, error = np.fmax.reduce(moving.bounds), style.drawable(np.fmax.reduce(moving.errors))
        if np.isfinite(bound).any():
            axes.plot(numbers, bound, "_", ms=size, mew=2, label="its moving bound", **look)
        axes.plot(numbers, error, "D", ms=min(size, 5), label="moving error", **look)
    axes.set(xlabel="agent", ylabel=run.labelled("distance"), xlim=(0.5, len(own) + 0.5))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1] if moving else None)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if run.names and len(own) <= NAMED:
        axes.set_xticks(numbers, [short_label(run.label(agent)) for agent in numbers.tolist()])
    style.legend(axes)
    return figure


def curve_figure(run: Run, times: Array, values: Array, label: str) -> Figure | None:
    if np.isnan(values).all():
        return None
    figure, (axes,) = style.canvas(style.HALF, 2.7)
    values = style.drawable(values)
    if (values > 0).any():
        axes.plot(times, np.where(values > 0, values, np.nan), color=style.BLUE, linewidth=1.1)
        style.log_axis(axes, values)
    else:
        axes.plot(times, values, color=style.BLUE)
    axes.set_ylabel(label)
    time_axis(axes, run)
    return figure


def states_figure(run: Run) -> Figure:
    n = run.x.shape[2]
    who = np.flatnonzero(run.recorded)
    columns = 1 if n == 1 else 2 if n in (2, 4) else 3
    rows = -(-n // columns)
    figure, panels = style.canvas(style.WIDE, 0.9 + 2.2 * rows, rows, columns)
    samples = evenly(len(run.sample_times), 600)
    if len(who) <= NAMED:
        samples = np.union1d(samples, extremes(np.interp(run.sample_times, run.times, run.error)))
    times = run.sample_times[samples]
    present = run.present(times)[:, who]
    # A mission changes the offsets, so its outputs are drawn as they are, beside their goals.
    offsets = 0 * run.offsets if _by_goals(run) else run.offsets
    optimum = run.goals_at(times) if _by_goals(run) else run.optima(times)
    for k, axes in enumerate(panels[:n]):
        x = style.drawable(run.x[samples, :, k][:, who] - offsets[who, k])
        _draw_agents(axes, times, np.where(present, x, np.nan), who, run.names)
        if np.isfinite(optimum).any():
            lines = axes.plot(times, optimum[:, :DRAWN, k], "--", color=style.INK, lw=1, zorder=5)
            lines[0].set_label("goals" if _by_goals(run) else "optimum")
        axes.set_ylabel(run.labelled(run.component(k) + " less the offset" * bool(offsets.any())))
        mark_steps(axes, run)
        time_axis(axes, run)
    for axes in panels[n:]:
        axes.set_visible(False)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncol=NAMED + 1, columnspacing=0.9)
    figure.suptitle(" ", fontsize=16)  # keeps room for the legend, also in matplotlib 3.5
    return figure


def _draw_agents(axes: Any, times: Array, x: Array, who: Array, names: dict[int, str]) -> None:
    if len(who) <= NAMED:
        for values, i in zip(x.T, who.tolist(), strict=True):
            label = f"{i + 1}: {names[i + 1]:.16}" if i + 1 in names else f"agent {i + 1}"
            axes.plot(times, values, color=agent_colour(i + 1), label=label, linewidth=1.2)
    elif len(who) <= DRAWN:
        lines = [np.column_stack([times, values]) for values in x.T]
        look: Any = {"color": style.BLUE, "alpha": 0.35, "linewidth": 0.7, "rasterized": True}
        axes.add_collection(LineCollection(lines, label=f"{len(who)} agents", **look))
        axes.autoscale_view()
    else:
        least, low, median, high, most = np.nanpercentile(x, [0, 5, 50, 95, 100], axis=1)
        look = {"color": style.BLUE, "lw": 0}
        axes.fill_between(times, least, most, alpha=0.15, label=f"all {len(who):,} agents", **look)
        axes.fill_between(times, low, high, alpha=0.35, label="the middle 90 %", **look)
        axes.plot(times, median, color=style.BLUE, label="median")

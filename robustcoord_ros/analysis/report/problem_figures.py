"""Constraint violation, and an allocation's balance and price."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.report.convergence_figures import curve_figure, mark_steps, time_axis
from robustcoord_ros.analysis.series import metrics
from robustcoord_ros.analysis.series.run import Run

_SAMPLES = 3000
_SOLVED = 150  # times at which the price of a moving optimum is solved for


def violation_figure(run: Run) -> Figure | None:
    rows = metrics.evenly(len(run.sample_times), 4 * _SAMPLES)
    values = metrics.constraint_violation(run, rows)
    kept = metrics.extremes(values)
    return curve_figure(
        run, run.sample_times[rows[kept]], values[kept], run.labelled("distance outside")
    )


def supply_figure(run: Run) -> Figure | None:
    """For an allocation whose demands may change with its steps or trajectories."""
    if not (run.allocation and run.goals):
        return None
    rows = metrics.evenly(len(run.sample_times), _SAMPLES)
    supply, demand = style.drawable(metrics.supply_and_demand(run, rows))
    if np.isnan(supply).all():
        return None
    figure, (axes,) = style.canvas(style.WIDE, 2.9)
    times = run.sample_times[rows]
    for k, colour in zip(range(supply.shape[1]), 2 * style.PALETTE, strict=False):
        entry = f" {k + 1}" * (supply.shape[1] > 1)
        axes.plot(times, supply[:, k], color=colour, label=f"supply{entry}")
    if np.isfinite(demand).any():
        axes.plot(times, demand, "--", color=style.INK, lw=1)[0].set_label("demand")
    axes.set_ylabel(run.labelled("total"))
    mark_steps(axes, run)
    time_axis(axes, run)
    style.legend(axes)
    return figure


def balance_figure(run: Run) -> Figure | None:
    rows = metrics.evenly(len(run.sample_times), _SAMPLES)
    values = metrics.imbalance(run, rows)
    if np.isnan(values).all():
        return None
    figure, (axes,) = style.canvas(style.HALF, 2.7)
    axes.axhline(0, color=style.INK, ls="--", lw=1)
    for column, colour in zip(style.drawable(values).T, 2 * style.PALETTE, strict=False):
        axes.plot(run.sample_times[rows], column, color=colour, lw=1.1)
    axes.set_ylabel(run.labelled("supply − demand"))
    time_axis(axes, run)
    return figure


def price_figure(run: Run) -> Figure | None:
    rows = metrics.evenly(len(run.sample_times), _SAMPLES)
    prices = style.drawable(metrics.prices(run, rows))
    times = run.sample_times[rows]
    if np.isnan(prices).all():
        return None
    figure, (axes,) = style.canvas(style.HALF, 2.7)
    solved = metrics.evenly(len(run.sample_times), _SOLVED if run.goals else _SAMPLES)
    best = metrics.optimal_prices(run, solved)
    for k, colour in zip(range(prices.shape[2]), 2 * style.PALETTE, strict=False):
        least, mean, most = prices[:, :, k]
        axes.fill_between(times, least, most, color=colour, alpha=0.2, lw=0)
        axes.plot(times, mean, color=colour, lw=1.1)
        axes.plot(run.sample_times[solved], best[:, k], "--", color=style.INK, lw=1)
    axes.set_ylabel("price")
    time_axis(axes, run)
    return figure

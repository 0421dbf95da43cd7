"""When each robot drove, for whom it waited, and when it arrived."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.report.convergence_figures import mark_steps, time_axis
from robustcoord_ros.analysis.series.route_spells import Spell, route_spells
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.result import Result
from robustcoord_ros.model.appearance import agent_colour, short_label

_MOST_ROBOTS = 60
_LETTERS = 130  # that fit across the figure
_STANDING: dict[str, dict[str, Any]] = {
    "planning": {"facecolor": "white", "edgecolor": style.MUTED, "hatch": "....", "lw": 0.5},
    "waiting": {"facecolor": style.FAINT, "edgecolor": style.MUTED, "lw": 0.5},
    "away": {"facecolor": "white", "edgecolor": style.MUTED, "hatch": "///", "lw": 0.5},
    "parked": {"facecolor": "white", "edgecolor": style.INK, "hatch": "xxx", "lw": 0.5},
}


def arrival_figure(result: Result) -> Figure | None:
    """A row for each robot. One with no route is under way until it arrives."""
    run = result.run
    tracks = run.bodies.tracks
    if not tracks or len(tracks.rows) > _MOST_ROBOTS:
        return None
    assert result.arrival_times is not None and result.path_lengths is not None
    agents = (tracks.rows + 1).tolist()
    spells = [route_spells(run, agent) for agent in agents]
    figure, (axes,) = style.canvas(
        style.WIDE, 1 + len(agents) * (0.3 if len(agents) < 13 else 0.17)
    )
    for place, agent in enumerate(agents):
        arrival = float(result.arrival_times[agent - 1])
        _draw_row(axes, run, place, agent, spells[place], arrival)
    arrivals = result.arrival_times[tracks.rows]
    look = {"marker": "D", "zorder": 4, "clip_on": False, "label": "arrival"}
    marks = axes.scatter(arrivals, range(len(agents)), 22, style.INK, **look)
    states = {spell.status.state for own in spells for spell in own}
    keys = [Patch(label=state, **look) for state, look in _STANDING.items() if state in states]
    axes.legend(handles=[marks, *keys], loc="lower left", bbox_to_anchor=(0, 1), ncol=4)
    axes.set_yticks(range(len(agents)), [short_label(run.label(agent)) for agent in agents])
    axes.set_ylim(len(agents) - 0.4, -0.9 if run.steps else -0.6)
    axes.grid(False, axis="y")
    figures = axes.secondary_yaxis("right")
    figures.set_yticks(range(len(agents)), [journey_text(result, agent) for agent in agents])
    figures.spines["right"].set_visible(False)
    for side in (axes, figures):
        side.tick_params(axis="y", length=0, labelcolor=style.INK)
    mark_steps(axes, run)
    time_axis(axes, run)
    return figure


def journey_text(result: Result, agent: int) -> str:
    """The path's length and the time of arrival, as far as they are known."""
    assert result.arrival_times is not None and result.path_lengths is not None
    length = result.path_lengths[agent - 1]
    arrival = result.arrival_times[agent - 1]
    parts = [f"{length:.1f} m"] if math.isfinite(length) else []
    return ", ".join(parts + ([wording.seconds(round(arrival, 1))] if arrival >= 0 else []))


def _draw_row(
    axes: Any, run: Run, place: int, agent: int, spells: list[Spell], arrival: float
) -> None:
    first, last = run.span
    band = (place - 0.35, 0.7)
    until = last if math.isnan(arrival) else arrival
    moving = [
        (start, min(end, until) - start)
        for start, end, status in spells
        if status.state in ("steering", "driving") and start < until
    ]
    axes.broken_barh(moving, band, facecolor=agent_colour(agent), lw=0, antialiased=False)
    for state, look in _STANDING.items():
        bars = [(start, end - start) for start, end, status in spells if status.state == state]
        axes.broken_barh(bars, band, **look)
    for start, end, status in spells:
        if status.state != "waiting" or not status.waits_for:
            continue
        names = ", ".join(short_label(run.label(other)) for other in status.waits_for)
        room = _LETTERS * (end - start) / max(last - first, run.period)
        if text := next((text for text in (f"for {names}", names) if len(text) < room), None):
            axes.text((start + end) / 2, place, text, ha="center", va="center", fontsize=7.5)

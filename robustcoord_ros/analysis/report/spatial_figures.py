"""The robots' paths, and how near they came."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, PathPatch, Rectangle
from matplotlib.path import Path

from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.report.convergence_figures import time_axis
from robustcoord_ros.analysis.report.scene import Scene, View, scene_of
from robustcoord_ros.analysis.series.metrics import extremes
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.appearance import LABELLED
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.route_status import RouteStatus

_OBSTACLE = "#c5ccd4"
_PARKED = "#aab2bc"
_LEAST_NUMBERED = 1 / 90  # of the view: the radius of a disc that has room for its number


def paths_figure(run: Run) -> Figure:
    scene = scene_of(run, 1000)
    figure, panes = stage(scene, style.WIDE, 5.5)
    for axes, view in zip(panes, scene.views, strict=True):
        _discs(axes, scene, view, 0, facecolors="none", edgecolors=scene.colours, linestyles=":")
        draw_robots(axes, scene, view, len(scene.times) - 1, scene.names)
        if view.up == 1:
            _draw_routes(axes, scene, [[spell.status for spell in own] for own in scene.spells])
        for ball in (event.fields for event in run.events if event.kind == "park"):
            centre = ball.x, ball.y if view.up == 1 else ball.z
            axes.add_artist(Circle(centre, ball.radius, fill=False, color=style.INK, lw=0.7))
        for touch in run.bodies.touches[:50]:
            assert run.bodies.tracks
            robots = np.flatnonzero(np.isin(scene.agents, touch.agents))
            places = run.bodies.tracks.at(robots, np.array(touch.time))[:, [0, view.up]]
            axes.scatter(*places.T, 70, style.RED, marker="X", linewidths=0, zorder=7)
    return figure


def stage(scene: Scene, width: float, tallest: float) -> tuple[Figure, list[Any]]:
    """A figure with all that does not move, and its axes for each view."""
    count = len(scene.views)
    workspace = scene.workspace
    shape = max(float(np.divide(*(view.high - view.low)[::-1])) for view in scene.views)
    height = min(tallest, shape * (width / count - 0.7) + 0.6)
    width = min(width, max(count * ((height - 0.6) / shape + 0.8), style.HALF))
    figure, panes = style.canvas(width, height, 1, count)
    for axes, view in zip(panes, scene.views, strict=True):
        low = view.low
        high = view.high
        plane = [0, view.up]
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set(xlabel="x (m)", ylabel=f"{'xyz'[view.up]} (m)")
        if count > 1:
            axes.set_title("from above" if view.up == 1 else "from the side")
        for x, y, radius in workspace.obstacles.tolist():
            column = Rectangle((x - radius, low[1]), 2 * radius, high[1] - low[1], alpha=0.5)
            patch = Circle((x, y), radius) if view.up == 1 else column
            axes.add_patch(patch).set(facecolor=_OBSTACLE, linewidth=0)
        if scene.outlines and view.up == 1:
            _draw_solid(axes, scene.outlines)
        if box := workspace.arena:
            (x, y), (across, up) = box.low[plane], (box.high - box.low)[plane]
            axes.add_patch(Rectangle((x, y), across, up, fill=False, edgecolor=style.INK))
        if len(scene.goals) > 1 and len(scene.agents) <= LABELLED:
            ways = list(scene.goals[..., plane].swapaxes(0, 1))
            look: Any = {"colors": style.INK, "linestyles": "--", "lw": 0.5, "zorder": 2.5}
            axes.add_collection(LineCollection(ways, **look))
    return figure, panes


def _draw_solid(axes: Any, rings: list[Array]) -> None:
    """The rings' directions tell a hole from what is round it."""
    closed = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings]
    look = {"facecolor": _OBSTACLE, "edgecolor": style.MUTED, "linewidth": 0.4}
    axes.add_artist(PathPatch(Path.make_compound_path(*closed), **look))


def _draw_routes(axes: Any, scene: Scene, statuses: list[list[RouteStatus]]) -> Any:
    """Each robot's routes in these statuses, as wide, pale bands."""
    routes = dict.fromkeys(
        (status.points, colour)
        for own, colour in zip(statuses, scene.colours, strict=True)
        for status in own
        if len(status.points) > 1
    )
    lines = [np.array(points) for points, _ in routes]
    width = 4.5 if len(scene.agents) <= LABELLED else 2
    look: Any = {"lw": width, "alpha": 0.22, "capstyle": "round", "joinstyle": "round"}
    bands = LineCollection(lines, colors=[colour for _, colour in routes], zorder=1.5, **look)
    return axes.add_collection(bands, autolim=False)


def draw_frame(axes: Any, scene: Scene, view: View, frame: int, labels: list[str]) -> list[Any]:
    """One frame of an animation, with the routes and waits of that time."""
    drawn = draw_robots(axes, scene, view, frame, labels)
    if view.up != 1:
        return drawn
    statuses = scene.statuses(frame)
    drawn.append(_draw_routes(axes, scene, [[status] for status in statuses]))
    centres = scene.poses[frame, :, :2]
    for robot, status in enumerate(statuses):
        for other in scene.awaited(status):
            gap = centres[other] - centres[robot]
            if (length := np.linalg.norm(gap)) > 0:
                start = centres[robot] + gap * scene.radii[robot] / length
                end = centres[other] - gap * scene.radii[other] / length
                look: Any = {"color": style.INK, "lw": 0.8, "mutation_scale": 9, "zorder": 5}
                drawn.append(axes.add_artist(FancyArrowPatch(start, end, arrowstyle="-|>", **look)))
    return drawn


def draw_robots(axes: Any, scene: Scene, view: View, frame: int, labels: list[str]) -> list[Any]:
    """The bodies and goals in this frame, and the paths up to it. Returns what it has drawn."""
    few = len(scene.agents) <= LABELLED
    parked = np.array([status.state == "parked" for status in scene.statuses(frame)])
    colours = scene.colours
    paths = scene.poses[: frame + 1, :, [0, view.up]].swapaxes(0, 1)
    lines = LineCollection(list(paths), colors=colours, lw=1.1 if few else 0.4, rasterized=not few)
    edges = np.where(scene.touched <= scene.times[frame], style.RED, "none").tolist()
    faces = np.where(parked, _PARKED, colours).tolist()
    shown = min(frame, len(scene.goals) - 1)
    goals = scene.goals[shown][:, [0, view.up]]
    centres = paths[:, -1]
    drawn = [
        axes.scatter(*goals.T, 45 if few else 8, colours, marker="+", lw=1, zorder=3),
        axes.add_collection(lines),
        _discs(axes, scene, view, frame, facecolors=faces, edgecolors=edges, linewidths=2),
        axes.scatter(*centres[parked].T, 40, style.INK, marker="x", lw=1.2, zorder=6),
    ]
    size = float((view.high - view.low).max())
    if view.up == 1:
        reach = np.maximum(2.4 * scene.radii, size / 45)
        arrows = _arrows(goals, scene.headings[shown], reach)
        drawn.append(axes.add_collection(LineCollection(arrows, colors=colours, lw=1, zorder=3)))
    if few and view.up == 1:
        ahead = scene.radii[:, None] * _directions(scene.poses[frame, :, -1])
        noses = list(np.stack([centres + 0.65 * ahead, centres + ahead], axis=1))
        drawn.append(axes.add_collection(LineCollection(noses, colors=style.INK, zorder=5)))
    for robot in np.flatnonzero(np.isfinite(centres).all(axis=1)).tolist() if few else ():
        label = labels[robot] + " (parked)" * bool(parked[robot])
        radius = scene.radii[robot]
        look: Any = {"ha": "center", "zorder": 6}
        if label.isdigit() and radius > _LEAST_NUMBERED * size:
            look |= {"va": "center_baseline", "fontsize": 6.5, "color": "white"}
            drawn.append(axes.text(*centres[robot], label, **look))
        else:
            above = centres[robot] + [0, radius + size / 250]
            drawn.append(axes.text(*above, label, va="bottom", fontsize=8, **look))
            drawn[-1].set_in_layout(False)
    return drawn


def _directions(headings: Array) -> Array:
    return np.column_stack([np.cos(headings), np.sin(headings)])


def _arrows(starts: Array, headings: Array, lengths: Array) -> list[Array]:
    """Each as one line, which goes over the head twice."""
    tips = starts + lengths[:, None] * _directions(headings)
    left, right = (tips - lengths[:, None] / 3 * _directions(headings + a) for a in (0.5, -0.5))
    return list(np.stack([starts, tips, left, tips, right], axis=1))


def _discs(axes: Any, scene: Scene, view: View, frame: int, **look: Any) -> Any:
    centres = scene.poses[frame][:, [0, view.up]]
    sizes = 2 * scene.radii
    discs = EllipseCollection(
        sizes, sizes, 0, units="xy", offsets=centres, offset_transform=axes.transData, **look
    )
    discs.set(zorder=4, rasterized=len(sizes) > 300)
    return axes.add_collection(discs, autolim=False)


def approach_figure(run: Run) -> Figure | None:
    """Between centres against the sum of radii, and beside it the clearance if that says more."""
    found = run.bodies.approach
    radii = np.unique(run.radii[np.isfinite(run.radii)])
    assert found
    pairs = bool(np.isfinite(found.distance).any())
    surfaces = bool(np.isfinite(found.around).any()) or len(radii) > 1
    if not (pairs or surfaces):
        return None
    figure, panes = style.canvas(style.WIDE, 2.9, 1, pairs + surfaces)

    def plot(axes: Any, values: Any, colour: str, label: str) -> None:
        if np.isfinite(values).any():
            kept = extremes(values)
            axes.plot(found.times[kept], style.drawable(values[kept]), color=colour, label=label)

    if pairs:
        plot(panes[0], found.distance, style.BLUE, "nearest two centres")
        if len(radii):
            label = "sum of radii" if len(radii) == 1 else "sum of radii, least to greatest"
            panes[0].axhspan(2 * radii[0], 2 * radii[-1], color=style.RED, alpha=0.15, lw=0)
            panes[0].axhline(2 * radii[0], color=style.RED, ls="--", lw=1, label=label)
        panes[0].set(ylabel="distance (m)", ylim=(0, 1.08 * panes[0].get_ylim()[1]))
    if surfaces:
        plot(panes[-1], found.between, style.BLUE, "to robots")
        plot(panes[-1], found.around, style.GREEN, "to obstacles and walls")
        panes[-1].axhline(0, color=style.RED, ls="--", lw=1, label="touching")
        panes[-1].set_ylabel("clearance (m)")
    for axes in panes:
        time_axis(axes, run)
        style.legend(axes)
    return figure

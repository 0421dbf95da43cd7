"""The robots in motion: the data and script of the page's player, and a GIF."""

from __future__ import annotations

import base64
import hashlib
import json
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.report import spatial_figures, style
from robustcoord_ros.analysis.report.arrival_figure import journey_text
from robustcoord_ros.analysis.report.scene import Scene, scene_of
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.result import Result, plain
from robustcoord_ros.errors import some
from robustcoord_ros.model.appearance import LABELLED
from robustcoord_ros.model.arrays import Array

_FRAMES = 600
_UNITS = 4000  # across the scene: the player's lengths are whole numbers of these
_GIF_FRAMES = 80
_GIF_RATE = 10
_LINE = 72  # letters
_DETAILED = 6  # robots


class Player(NamedTuple):
    """The script is the same in every page, which may run only the one with this `digest`.

    The only text from the run in `data` is the robots' names, which the script treats as text.
    """

    script: str
    digest: str
    data: str
    frames: int


def player(run: Run) -> Player:
    scene = scene_of(run, _FRAMES)
    scale = _UNITS / max(float((view.high - view.low).max()) for view in scene.views)

    def whole(values: Array, factor: float = scale) -> object:
        rounded = np.nan_to_num(values * factor).round().astype(int).astype(object)
        return np.where(np.isfinite(values), rounded, np.array(None)).tolist()

    arena = scene.workspace.arena
    statuses = (spell.status for own in scene.spells for spell in own)
    routes = {points: k for k, points in enumerate({status.points: 0 for status in statuses})}
    changes = [
        [(time, each.state, routes[each.points], scene.awaited(each)) for time, _, each in own]
        for own in scene.spells
    ]
    data = {
        "start": scene.times[0],
        "end": scene.times[-1],
        "centres": whole(scene.poses[..., :-1]),
        "degrees": whole(np.degrees(scene.poses[..., -1]) % 360, 1),
        "goals": whole(scene.goals),
        "headings": whole(np.degrees(scene.headings), 1),
        "routes": [whole(np.array(points)) for points in routes],
        "changes": changes,
        "radii": (scene.radii * scale).round(1).tolist(),
        "touched": plain(scene.touched),
        "names": scene.names,
        "labelled": len(scene.agents) <= LABELLED,
        "colours": scene.colours,
        "obstacles": whole(scene.workspace.obstacles),
        "outlines": [whole(ring) for ring in scene.outlines],
        "arena": arena and whole(np.array([arena.low, arena.high])),
        "views": [{"up": v.up, "low": whole(v.low), "high": whole(v.high)} for v in scene.views],
    }
    script = (files(__package__ or "") / "templates" / "player.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Player(script, digest, json.dumps(data, separators=(",", ":")), len(scene.times))


def write_gif(result: Result, path: Path) -> None:
    """Eight seconds, whatever the length of the run."""
    from matplotlib.animation import PillowWriter

    # The paths are drawn from more frames than are shown.
    scene = scene_of(result.run, 5 * _GIF_FRAMES)
    figure, panes = spatial_figures.stage(scene, 1.6 + 4 * len(scene.views), 4.2)
    for axes in panes:
        axes.set_axis_off()
    clock = figure.suptitle("0 s", x=0.02, ha="left")
    figure.draw_without_rendering()
    style.freeze_layout(figure)
    writer = PillowWriter(fps=_GIF_RATE)
    with writer.saving(figure, path, dpi=90):
        for frame in np.linspace(0, len(scene.times) - 1, _GIF_FRAMES).round().astype(int):
            clock.set_text(f"{scene.times[frame]:.1f} s    {_waits(scene, frame)}")
            labels = _labels(result, scene, frame)
            drawn = [
                artist
                for axes, view in zip(panes, scene.views, strict=True)
                for artist in spatial_figures.draw_frame(axes, scene, view, frame, labels)
            ]
            writer.grab_frame()
            for artist in drawn:
                artist.remove()


def _waits(scene: Scene, frame: int) -> str:
    """Who waits for whom, as far as one line holds it."""
    clauses = [
        f"{name} waits for {some([scene.names[other] for other in others])}"
        for name, status in zip(scene.names, scene.statuses(frame), strict=True)
        if (others := scene.awaited(status))
    ]
    while len("; ".join(clauses)) > _LINE:
        clauses.pop()
    return "; ".join(clauses)


def _labels(result: Result, scene: Scene, frame: int) -> list[str]:
    """In a small fleet, a robot that has arrived shows how far it went, and how long that took."""
    assert result.arrival_times is not None
    if len(scene.agents) > _DETAILED:
        return scene.names
    arrived = result.arrival_times <= scene.times[frame]
    return [
        f"{name}\n{journey_text(result, agent)}" if arrived[agent - 1] else name
        for agent, name in zip(scene.agents, scene.names, strict=True)
    ]

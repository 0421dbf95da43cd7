"""What the figure of the paths and both animations show, and from where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.report import style
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace

NUMBERED = 30  # the most robots that are drawn with their numbers
_POSES = 40_000  # in all frames together
_FARTHEST = 1e9  # metres, at which a run that blew up is cut off


class View(NamedTuple):
    """Along x, and up along this axis: 1 from above, and 2 from the side."""

    up: int
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Scene:
    """`poses` is (frames, robots, p + 1), and `goals` has those of the robots' points.

    Without a mission, `goals` has one frame, which is the last.
    A robot without a radius has a nominal one in `radii`.
    """

    times: Array
    poses: Array
    goals: Array
    agents: list[int]
    radii: Array
    touched: Array  # when each robot first touched something; infinite if it never did
    workspace: Workspace
    views: list[View]

    @property
    def colours(self) -> list[str]:
        return [style.PALETTE[(agent - 1) % len(style.PALETTE)] for agent in self.agents]


def scene_of(run: Run, frames: int) -> Scene:
    """With at most this many frames, evenly spaced; a large fleet gets fewer."""
    assert run.bodies.tracks
    rows = run.bodies.tracks.rows
    workspace = run.workspace
    frames = max(2, min(frames, len(run.times), max(20, _POSES // len(rows))))
    times = np.linspace(run.times[0], max(run.times[-1], run.times[0] + run.period), frames)
    poses = np.clip(run.bodies.tracks.frames(times), -_FARTHEST, _FARTHEST)
    shown = times if run.goals else run.times[-1:]
    goals = np.where(run.present(shown)[..., None], run.goals_at(shown), np.nan)[:, rows]
    goals = np.clip(goals, -_FARTHEST, _FARTHEST)
    p = goals.shape[2]
    points = [poses[..., :-1].reshape(-1, p), goals.reshape(-1, p)]
    if workspace.arena:
        points.append(np.array([workspace.arena.low, workspace.arena.high]))
    low = np.nan_to_num(np.fmin.reduce(np.vstack(points)))
    high = np.nan_to_num(np.fmax.reduce(np.vstack(points)))
    for obstacle in workspace.obstacles:
        low[:2] = np.minimum(low[:2], obstacle[:2] - obstacle[2])
        high[:2] = np.maximum(high[:2], obstacle[:2] + obstacle[2])
    size = float((high - low).max()) or 1.0
    radii = np.where(np.isfinite(run.radii[rows]), run.radii[rows], size / 60)
    pad = np.maximum(radii.max() + size / 30, (size / 3 - (high - low)) / 2)
    touched = np.full(len(rows), np.inf)
    for touch in reversed(run.bodies.touches):
        touched[np.isin(rows + 1, touch.agents)] = min(touch.time, times[-1])
    views = [View(up, (low - pad)[[0, up]], (high + pad)[[0, up]]) for up in range(1, p)]
    return Scene(times, poses, goals, (rows + 1).tolist(), radii, touched, workspace, views)

"""What the figure of the paths and both animations show, and from where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis.series.route_spells import Spell, route_spells
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.model.appearance import agent_colour, drawn_outlines, short_label
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.model.workspace import Workspace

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

    Without a mission, `goals` and their `headings` have one frame, which is the last.
    A robot without a radius has a nominal one in `radii`, and one without a name has its number.
    """

    times: Array
    poses: Array
    goals: Array
    headings: Array  # NaN where any will do
    agents: list[int]
    names: list[str]
    spells: list[list[Spell]]
    radii: Array
    touched: Array  # when each robot first touched something; infinite if it never did
    workspace: Workspace
    outlines: list[Array]
    views: list[View]

    @property
    def colours(self) -> list[str]:
        return [agent_colour(agent) for agent in self.agents]

    def statuses(self, frame: int) -> list[RouteStatus]:
        """Each robot's."""
        time = self.times[frame]
        return [[each for each in own if each.start <= time][-1].status for own in self.spells]

    def awaited(self, status: RouteStatus) -> list[int]:
        """The places in `agents` of the robots for which one with this status waits."""
        return [self.agents.index(other) for other in status.waits_for if other in self.agents]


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
    outlines = drawn_outlines(workspace)
    routes = [np.array(points) for points in {each.status.points for each in run.routes} if points]
    for corners in (*outlines, *routes):
        low[:2] = np.minimum(low[:2], corners.min(axis=0))
        high[:2] = np.maximum(high[:2], corners.max(axis=0))
    if workspace.arena:  # a map may reach far beyond it
        seen = np.vstack(points)[:, :2]
        low[:2] = np.fmax(low[:2], np.fmin.reduce(seen))
        high[:2] = np.fmin(high[:2], np.fmax.reduce(seen))
    size = float((high - low).max()) or 1.0
    radii = np.where(np.isfinite(run.radii[rows]), run.radii[rows], size / 60)
    pad = np.maximum(radii.max() + size / 30, (size / 3 - (high - low)) / 2)
    touched = np.full(len(rows), np.inf)
    for touch in reversed(run.bodies.touches):
        touched[np.isin(rows + 1, touch.agents)] = min(touch.time, times[-1])
    views = [View(up, (low - pad)[[0, up]], (high + pad)[[0, up]]) for up in range(1, p)]
    agents = (rows + 1).tolist()
    return Scene(
        times=times,
        poses=poses,
        goals=goals,
        headings=run.headings_at(shown)[:, rows],
        agents=agents,
        names=[short_label(run.label(agent)) for agent in agents],
        spells=[route_spells(run, agent) for agent in agents],
        radii=radii,
        touched=touched,
        workspace=workspace,
        outlines=outlines,
        views=views,
    )

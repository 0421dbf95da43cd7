"""How near the robots came to each other, to the obstacles and to the walls.

The run is cut into windows. In each, a KD-tree picks the pairs that can be the nearest or can
touch, and their distance is minimised exactly along the straight pieces of both tracks.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.workspace import Workspace

_WINDOWS = 300
_LONGEST = 64  # samples of a robot in one window, so a long run has more windows
_ROUNDING = 1e-9  # metres


class Touch(NamedTuple):
    """`who` is a phrase such as 'agents 2 and 5' or 'agent 3 and a wall'."""

    time: float
    agents: tuple[int, ...]
    wall: bool
    obstacle: int  # numbered from 1; 0 for none
    who: str

    @classmethod
    def reported(cls, contact: Event) -> Touch:
        fields = contact.fields
        who = contact.detail or "two bodies"
        return cls(contact.time, fields.agents, fields.wall, fields.obstacle, who)

    @property
    def pair(self) -> Hashable:
        """Equal for touches of the same two bodies. Others than ours are known only by name."""
        known = len(self.agents) > 1 or self.wall or self.obstacle
        return (self.agents, self.wall, self.obstacle) if known else self.who


@dataclass(eq=False)
class Approach:
    """Each series has the least value in the window around each of `times`, or NaN.

    `distance` is between centres. `between` is between the robots' surfaces, and `around` is from
    those to the obstacles and walls. `touches` has the first overlap of each pair.
    """

    times: Array
    distance: Array
    between: Array
    around: Array
    touches: dict[Hashable, Touch] = field(default_factory=dict)

    def note(self, touch: Touch) -> None:
        self.touches[touch.pair] = min(touch, self.touches.get(touch.pair, touch))


def closest_approach(tracks: Tracks, radii: Array, workspace: Workspace, start: float) -> Approach:
    """From `start` to the last sample. `radii` has one entry for each track, which may be NaN."""
    samples = int(tracks.counts.max())
    count = max(min(samples, _WINDOWS), samples // _LONGEST)
    edges = np.linspace(start, max(start, tracks.end), count + 1)
    found = Approach((edges[:-1] + edges[1:]) / 2, *np.full((3, count), np.nan))
    for window, span in enumerate(pairwise(edges.tolist())):
        knots = tracks.knots(*span)
        centres = tracks.at(tracks.robots[:, None], knots)[..., :-1]
        a, b = _candidates(centres, radii).T
        if len(a):
            times = np.sort(np.hstack([knots[a], knots[b]]), axis=1)
            apart = tracks.at(a[:, None], times) - tracks.at(b[:, None], times)
            distances, when = _nearest(apart[..., :-1], times)
            gaps = distances - (radii[a] + radii[b])[:, None]
            found.distance[window] = _least(distances)
            found.between[window] = _least(gaps)
            for pair, piece in _first_overlaps(gaps):
                agents = tuple((tracks.rows[[a[pair], b[pair]]] + 1).tolist())
                time = float(when[pair, piece])
                found.note(Touch(time, agents, False, 0, wording.agents(agents)))
        for column, distances, when in _from_fixtures(workspace, centres, knots, radii):
            gaps = distances - radii[:, None]
            found.around[window] = np.fmin(found.around[window], _least(gaps))
            wall = column >= workspace.obstacle_count
            obstacle = 0 if wall else column + 1
            for robot, piece in _first_overlaps(gaps):
                agent = int(tracks.rows[robot]) + 1
                who = f"agent {agent} and {workspace.name(column)}"
                found.note(Touch(float(when[robot, piece]), (agent,), wall, obstacle, who))
    return found


def _candidates(centres: Array, radii: Array) -> Array:
    """(M, 2): the pairs that matter, from a ball around each robot's path (robots, k, p)."""
    from scipy.spatial import KDTree

    low, high = np.fmin.reduce(centres, axis=1), np.fmax.reduce(centres, axis=1)
    known = np.flatnonzero((abs(high - low) < 1e100).all(axis=1) & (abs(low) < 1e100).all(axis=1))
    if len(known) < 2:
        return np.zeros((0, 2), int)
    middles = (low + high)[known] / 2
    sizes = np.linalg.norm((high - low)[known], axis=1) / 2
    tree = KDTree(middles)
    bodies = np.nan_to_num(radii[known])
    # Some pair comes within `nearest`. A farther one may still have less room between its bodies.
    distances, others = tree.query(middles, 2)
    nearest = (distances[:, 1] + sizes + sizes[others[:, 1]]).min()
    limit = max(nearest + 2 * np.ptp(bodies), 2 * bodies.max())
    pairs = tree.query_pairs(limit + 2 * sizes.max() + _ROUNDING, output_type="ndarray")
    apart = np.linalg.norm(middles[pairs[:, 0]] - middles[pairs[:, 1]], axis=1)
    return np.asarray(known[pairs[apart - sizes[pairs].sum(axis=1) <= limit + _ROUNDING]])


def _nearest(points: Array, times: Array) -> tuple[Array, Array]:
    """For paths (M, k, p), how near each straight piece comes to the origin, and when."""
    start = points[:, :-1]
    step = np.nan_to_num(np.diff(points, axis=1))
    share = np.clip(-(start * step).sum(axis=2) / np.maximum((step**2).sum(axis=2), 1e-300), 0, 1)
    distances = np.linalg.norm(start + share[..., None] * step, axis=2)
    return distances, times[:, :-1] + share * np.diff(times, axis=1)


def _from_fixtures(
    workspace: Workspace, centres: Array, times: Array, radii: Array
) -> Iterator[tuple[int, Array, Array]]:
    """Columns of `Workspace.clearances`, each with what `_nearest` gives."""
    for column, disc in zip(workspace.disc_columns.tolist(), workspace.obstacles, strict=True):
        distances, when = _nearest(centres[..., :2] - disc[:2], times)
        yield column, distances - disc[2], when
    if len(workspace.edges):
        yield from _from_edges(workspace, centres[..., :2], times, radii)
    if workspace.arena:  # a straight piece is nearest to a wall at one end
        column = workspace.obstacle_count + bool(workspace.map)
        yield column, Workspace(arena=workspace.arena).clearances(centres)[..., 0], times


def _from_edges(
    workspace: Workspace, centres: Array, times: Array, radii: Array
) -> Iterator[tuple[int, Array, Array]]:
    """Polygons and the map are measured together, and one by one only where a robot touches."""
    sampled = np.asarray((abs(centres) < 1e100).all(axis=2))
    known = sampled[:, :-1] | sampled[:, 1:]
    starts, ends = centres[:, :-1][known], centres[:, 1:][known]
    starts = np.where(abs(starts) < 1e100, starts, ends)
    ends = np.where(abs(ends) < 1e100, ends, starts)
    distances = np.full(known.shape, np.nan)
    distances[known] = workspace.edge_clearance_along(starts, ends)
    touching = distances - radii[:, None] < -_ROUNDING
    yield 0, np.where(touching, np.nan, distances), times  # no touch, so the column is idle
    if not touching.any():
        return
    starts, ends = starts[touching[known]], ends[touching[known]]
    reach = np.nanmax(radii)
    low, high = np.minimum(starts, ends) - reach, np.maximum(starts, ends) + reach
    for column, alone in workspace.edged_parts.items():
        if any(not polygon.may_meet(low, high) for polygon in alone.polygons):
            continue
        distances = np.full(known.shape, np.nan)
        distances[touching] = alone.edge_clearance_along(starts, ends)
        shares = np.zeros(known.shape)
        for robot, piece in _first_overlaps(distances - radii[:, None]):
            shares[robot, piece] = _nearest_share(alone, *centres[robot, piece : piece + 2])
        yield column, distances, times[:, :-1] + shares * np.diff(times, axis=1)


def _nearest_share(workspace: Workspace, start: Array, end: Array) -> float:
    """About where a straight piece is nearest to the solid, from 0 at its start to 1."""
    shares = np.linspace(0, 1, 33)
    points = start + shares[:, None] * np.nan_to_num(end - start)
    return float(shares[workspace.edge_clearance_along(points[:-1], points[1:]).argmin()])


def _first_overlaps(gaps: Array) -> list[tuple[int, int]]:
    overlaps = gaps < -_ROUNDING
    rows = np.flatnonzero(overlaps.any(axis=1))
    return list(zip(rows.tolist(), overlaps[rows].argmax(axis=1).tolist(), strict=True))


def _least(values: Array) -> float:
    return float(np.fmin.reduce(values, axis=None, initial=np.nan))

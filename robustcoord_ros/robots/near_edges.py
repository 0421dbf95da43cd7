"""The edges of polygons and of the map that are near one robot. Each is a convex set of its own."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import to_segments
from robustcoord_ros.model.workspace import MARGIN, Workspace

_SLACK = 0.5  # metres that the robot may move before all edges are searched again
_CORNERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


class NearEdges:
    """`planes` has the tangent plane of each edge within `horizon`, by the workspace's columns."""

    def __init__(self, workspace: Workspace, horizon: float) -> None:
        self._workspace = workspace
        self._horizon = horizon
        self._searched_at: Array | None = None
        self._centre: Array | None = None
        self._candidates = np.zeros(0, int)
        self.edges = np.zeros((0, 2, 2))  # those of `planes`, in their order
        self.planes: dict[int, list[Array]] = {}

    def look(self, centre: Array) -> None:
        workspace = self._workspace
        if not len(workspace.edges) or np.array_equal(centre, self._centre):  # type: ignore[arg-type]
            return
        self._centre = centre.copy()
        point = self._centre[:2]
        if self._searched_at is None or not math.dist(point, self._searched_at) <= _SLACK:
            self._searched_at = point
            self._candidates = workspace.edge_shapes.near(point, self._horizon + _SLACK)
        self.planes = {}
        self.edges = edges = workspace.edges[self._candidates]
        if not len(edges):
            return
        gaps = to_segments(point, edges[:, 0], edges[:, 1])
        distances = np.hypot(*gaps.T)
        near = np.flatnonzero(~(distances > self._horizon))
        self.edges = edges[near]
        planes = np.zeros((len(near), len(centre) + 1))
        # On the edge itself the normal is zero, and no command has room to stop.
        planes[:, :2] = gaps[near] / np.maximum(distances[near], 1e-300)[:, None]
        planes[:, -1] = planes[:, :2] @ point + distances[near]
        columns = workspace.edge_columns[self._candidates[near]].tolist()
        for column, plane in zip(columns, planes, strict=True):
            self.planes.setdefault(column, []).append(plane)

    def closed_directions(self, chosen: Array, centre: Array, error: float) -> Array:
        """For each chosen edge, the ways to it from the corners of a square round the true centre.

        The square has a side along the edge, so the true way is a convex combination of these.
        They are divided by the least true distance.
        """
        starts, ends = self.edges[chosen, None].transpose(2, 0, 1, 3)
        along = (ends - starts) / np.linalg.norm(ends - starts, axis=2, keepdims=True)
        across = along[..., ::-1] * (-1, 1)
        corners = centre[:2] + error * (_CORNERS[:, :1] * along + _CORNERS[:, 1:] * across)
        seen = np.linalg.norm(to_segments(centre[:2], starts, ends), axis=2, keepdims=True)
        ways = to_segments(corners, starts, ends) / np.maximum(seen - error, MARGIN / 2)
        return np.pad(ways.reshape(-1, 2), ((0, 0), (0, len(centre) - 2)))

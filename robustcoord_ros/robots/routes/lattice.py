"""A graph of the free floor, on which ways are searched."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace

ROUNDING = 1e-9  # metres that the search keeps in hand
MOST_NODES = 120_000
_SPACING = 0.75  # of the least radius
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_LINKS = 24  # how many nodes a point is joined to
_BORDER = 15  # radii round the points that the lattice covers at first
_GROWTHS = (1, 4, 16)


def norm(vectors: Array) -> Array:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


@dataclass(frozen=True, eq=False)
class Floor:
    """The workspace, and robots that stand in it as `discs` of x, y and a radius."""

    workspace: Workspace
    discs: Array = field(default_factory=lambda: np.zeros((0, 3)))

    @cached_property
    def _robots(self) -> Workspace:
        return Workspace(self.discs)

    def clearance(self, points: Array) -> Array:
        found = self.workspace.clearance(points)
        return np.minimum(found, self._robots.clearance(points)) if len(self.discs) else found

    def clearance_along(self, starts: Array, ends: Array) -> Array:
        starts, ends = np.broadcast_arrays(np.atleast_2d(starts), np.atleast_2d(ends))
        found = self.workspace.clearance_along(starts, ends)
        if len(self.discs):
            return np.minimum(found, self._robots.clearance_along(starts, ends))
        return found


@dataclass(frozen=True, eq=False)
class Tree:
    """The cheapest ways from a `root` to every node."""

    root: Array
    nodes: Array
    costs: Array
    parents: Array

    def way_to(self, node: int) -> Array:
        chain = []
        while node < len(self.nodes):
            chain.append(node)
            node = self.parents[node]
        return np.vstack([self.root, self.nodes[chain[::-1]]])


class Lattice:
    """Nodes on a square grid, each joined to its 16 neighbours, for bodies of some `radii`.

    In a narrow passage the nodes are moved to its middle, so that no grid misses it.
    """

    def __init__(self, floor: Floor, low: Array, high: Array, radii: Array) -> None:
        self.floor = floor
        size = np.maximum(high - low, ROUNDING)
        coarsest = max(math.sqrt(size.prod() / MOST_NODES), size.max() / MOST_NODES)
        self.spacing = max(_SPACING * radii.min(), coarsest)
        counts = np.ceil(size / self.spacing).astype(int)
        axes = [low[k] + (np.arange(counts[k]) + 0.5) * size[k] / counts[k] for k in (0, 1)]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        clearances = floor.clearance(nodes)
        self._centre_in_passages(nodes, clearances, radii.max() + self.spacing)
        free = clearances >= radii.min()
        self.nodes, self.clearances = nodes[free], clearances[free]
        self.index = cKDTree(self.nodes, balanced_tree=False)
        self._edges = _neighbours(np.where(free, np.cumsum(free) - 1, -1).reshape(counts))
        self._graphs: dict[float, csr_matrix] = {}
        self._parts: dict[float, Array] = {}
        self._links: dict[tuple[float, ...], tuple[Array, Array]] = {}

    @classmethod
    def covering(cls, floor: Floor, starts: Array, goals: Array, radii: Array) -> Lattice:
        """Over as much of the floor as it takes to join each start to its goal."""
        points, extent = np.vstack([starts, goals]), floor.workspace.extent
        border = max(_BORDER * radii.max(), np.ptp(points, axis=0).max() / 2)
        lattices: list[tuple[int, Lattice]] = []
        for growth in _GROWTHS:
            low, high = points.min(axis=0) - growth * border, points.max(axis=0) + growth * border
            if extent:
                low, high = np.maximum(low, extent.low), np.minimum(high, extent.high)
            lattice = cls(floor, low, high, radii)
            whole = extent and (low == extent.low).all() and (high == extent.high).all()
            if whole and not lattices:
                return lattice
            joined = sum(map(lattice.joins, starts, goals, radii))
            lattices.append((joined, lattice))
            if whole or joined == sum(map(lattice._has_links, starts, goals, radii)):
                break
        return max(lattices, key=lambda pair: pair[0])[1]

    def _centre_in_passages(self, nodes: Array, clearances: Array, narrow: float) -> None:
        """Away from the nearest wall, the clearance grows metre for metre up to the middle."""
        rows = np.flatnonzero((clearances > 0) & (clearances < narrow))
        if not len(rows):
            return
        nudge = 1e-5 * self.spacing
        slopes = [self.floor.clearance(nodes[rows] + step) for step in nudge * np.eye(2)]
        away = np.transpose(slopes - clearances[rows])
        away /= np.maximum(norm(away), 1e-300)[:, None]

        def before_middle(distances: Array) -> Array:
            found = self.floor.clearance(nodes[rows] + distances[:, None] * away)
            return np.asarray(found > clearances[rows] + distances - 10 * nudge)

        reach = np.minimum(0.75 * self.spacing, narrow - clearances[rows])
        near = ~before_middle(reach)
        rows, away, reach = rows[near], away[near], reach[near]
        if not len(rows):
            return
        moved = np.zeros(len(rows))
        for _ in range(9):
            reach = reach / 2
            moved += reach * before_middle(moved + reach)
        nodes[rows] += moved[:, None] * away
        clearances[rows] = self.floor.clearance(nodes[rows])

    def graph(self, radius: float) -> csr_matrix:
        """The lengths of the edges along which a body of this radius is clear."""
        if radius not in self._graphs:
            a, b = self._edges
            lengths = norm(self.nodes[a] - self.nodes[b]) + ROUNDING
            least = np.minimum(self.clearances[a], self.clearances[b])
            need = radius + ROUNDING
            clear = least >= np.hypot(need, lengths / 2)  # whatever lies between the two ends
            unsure = np.flatnonzero(~clear & (least >= need))
            if len(unsure):
                ends = self.nodes[a[unsure]], self.nodes[b[unsure]]
                clear[unsure] = self.floor.clearance_along(*ends) >= need
            a, b, lengths = a[clear], b[clear], lengths[clear]
            entries = np.tile(lengths, 2), (np.concatenate([a, b]), np.concatenate([b, a]))
            self._graphs[radius] = csr_matrix(entries, shape=(len(self.nodes),) * 2)
        return self._graphs[radius]

    def links(self, point: Array, radius: float) -> tuple[Array, Array]:
        """The nodes that a body reaches straight from a point, and how far they are.

        From a point that is too near a wall, it may go where it comes no nearer.
        """
        key = (*point, radius)
        if key not in self._links:
            lengths, nodes = self.index.query(point, _LINKS)
            usable = np.isfinite(lengths)
            usable[usable] = self.clearances[nodes[usable]] >= radius + ROUNDING
            if usable.any():
                here = float(self.floor.clearance(point[None])[0])
                need = (
                    radius + ROUNDING if here >= radius + ROUNDING else 0.98 * max(here, ROUNDING)
                )
                found = self.floor.clearance_along(point, self.nodes[nodes[usable]])
                usable[usable] = found >= need
            self._links[key] = nodes[usable], lengths[usable] + ROUNDING
        return self._links[key]

    def _has_links(self, start: Array, goal: Array, radius: float) -> bool:
        return all(len(self.links(point, radius)[0]) for point in (start, goal))

    def joins(self, start: Array, goal: Array, radius: float) -> bool:
        if not self._has_links(start, goal, radius):
            return False
        first, last = self.links(start, radius)[0], self.links(goal, radius)[0]
        if radius not in self._parts:
            self._parts[radius] = connected_components(self.graph(radius), connection="strong")[1]
        return bool(np.isin(self._parts[radius][first], self._parts[radius][last]).any())

    def tree(self, root: Array, radius: float, rates: Array | None = None) -> Tree:
        """A metre towards a node costs that node's rate, or else 1."""
        graph, count = self.graph(radius), len(self.nodes)
        nodes, lengths = self.links(root, radius)
        targets = np.concatenate([graph.indices, nodes.astype(graph.indices.dtype)])
        costs = np.concatenate([graph.data, lengths])
        if rates is not None:
            costs *= rates[targets]
        rows = np.append(graph.indptr, len(costs)).astype(targets.dtype)
        rooted = csr_matrix((costs, targets, rows), shape=(count + 1, count + 1))
        found, parents = dijkstra(rooted, indices=count, return_predecessors=True)
        return Tree(root, self.nodes, found[:count], parents)

    def way(self, tree: Tree, goal: Array, radius: float) -> Array | None:
        nodes, lengths = self.links(goal, radius)
        costs = tree.costs[nodes] + lengths
        if not np.isfinite(costs).any():
            return None
        return np.vstack([tree.way_to(nodes[costs.argmin()]), goal])


def _neighbours(numbers: Array) -> Array:
    """The pairs (2, E) of neighbours in a grid of the nodes' numbers, which has −1 for no node."""
    padded = np.pad(numbers, 2, constant_values=-1)
    rows, columns = numbers.shape
    shifted = [padded[2 + x : 2 + x + rows, 2 + y : 2 + y + columns] for x, y in _STEPS]
    pairs = np.stack([np.repeat(numbers.ravel(), len(_STEPS)), np.stack(shifted, axis=-1).ravel()])
    return np.asarray(pairs[:, (pairs >= 0).all(axis=0)])

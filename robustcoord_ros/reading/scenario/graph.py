"""A family of graphs, a list of edges or a matrix, to a connected `Graph`."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Iterable

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.reading.scenario.names import counts_from_zero, is_number, read_agent_number
from robustcoord_ros.reading.scenario.shared_keys import SEED
from robustcoord_ros.reading.syntax import edges
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, Kind, keys_of, kind_of, scalar
from robustcoord_ros.reading.syntax.units import SHARE

MAX_EDGES = 500_000
_COLUMNS = {"columns": scalar("The columns of a grid.", "cols")}
_DEGREE = {"degree": scalar("The neighbours of each agent in a random graph.")}
_REWIRE = {"rewire": scalar("The chance that a small world's edge is moved.", "", SHARE)}
_FAMILIES = {
    "ring": Kind("cycle circle", {}),
    "path": Kind("line chain", {}),
    "star": Kind("", {}),
    "complete": Kind("full fully_connected all_to_all", {}),
    "grid": Kind("lattice", _COLUMNS),
    "random_regular": Kind("regular", _DEGREE | {"seed": SEED}),
    "small_world": Kind("watts_strogatz", _DEGREE | _REWIRE | {"seed": SEED}),
}
_FORMS = {
    "type": keys_of(_FAMILIES)["type"],
    "edges": Key("Pairs of agents, each with an optional weight.", "edge_list links", form="edges"),
    "adjacency": Key(
        "A symmetric matrix of weights, or each agent's neighbours.",
        "adjacency_matrix adj neighbours neighbors",
        form="edges",
        square=True,
    ),
    "laplacian": Key(
        "The graph's Laplacian matrix.", "laplacian_matrix L", form="edges", square=True
    ),
}
_KEYS = _FORMS | {
    "nodes": Key("What the edges call the agents, in the agents' order.", form="edges"),
    "weight": scalar("The weight of an edge that has none of its own."),
    **_COLUMNS,
    **_FAMILIES["small_world"].keys,
}
GRAPH = Key(
    "Who talks to whom.", "topology network", form="graph", words=_KEYS["type"].words, keys=_KEYS
)
_NETWORKX = ("directed", "multigraph", "graph")  # the other keys of its node-link data
Weights = dict[tuple[int, int], float]


def read_graph(
    field: Field, size: int, names: dict[str, int] | None = None, by_number: Field | None = None
) -> Graph:
    """The graph, checked to be connected. `by_number` is a place that numbers an agent from 1."""
    if not field:
        raise field.error("missing; give {type: ring} or {edges: [[1, 2], [2, 3]]}")
    names = names or {}
    field = _with_form(field, size, names)
    exported = _NETWORKX if field["nodes"] else _NETWORKX[:1]
    field.only(*_KEYS, *exported)
    form, *others = [key for key in _FORMS if field[key]] or ["type"]
    if others:
        raise field.error(f"give either `{form}` or `{others[0]}`, not both")
    if field["directed"].flag():
        raise field["directed"].error("the graph must be undirected")
    given = field[form]
    if form == "type":
        weight = field["weight"].positive(1.0)
        weights = {(min(i, j), max(i, j)): weight for i, j in _family(field, size) if i != j}
    elif form == "edges" or isinstance(given.value, dict):
        field.only(form, "nodes", "weight", *exported)
        listed = (
            edges.listed_edges(given, names) if form == "edges" else edges.neighbour_edges(given)
        )
        weights = _listed(field, listed, size, names, by_number)
    else:
        field.only(form, "directed")
        read = edges.adjacency_weights if form == "adjacency" else edges.laplacian_weights
        weights = read(given, given.matrix(size, size, "for as many agents"))
        rows = _rows_of_labels(given, size, names)
        weights = {
            (min(rows[i], rows[j]), max(rows[i], rows[j])): w for (i, j), w in weights.items()
        }
    graph = Graph.from_weights(size, weights)
    if len(parts := graph.parts()) > 1:
        listings = ["[" + _some([str(index + 1) for index in part]) + "]" for part in parts]
        raise field.error(
            f"the graph must be connected, but it has {len(parts)} disconnected parts: "
            f"{_some(listings)}; add an edge between them"
        )
    return graph


def default_graph(size: int) -> Graph:
    """A ring in which each agent also talks to the next but one, so that it outlasts losses."""
    pairs = {(i, (i + step) % size) for i in range(size) for step in (1, 2)}
    return Graph.from_weights(
        size, {(min(pair), max(pair)): 1.0 for pair in pairs if len({*pair}) > 1}
    )


def _with_form(field: Field, size: int, names: dict[str, int]) -> Field:
    """A graph that stands with no key, under the key that fits it."""
    value = field.value
    form = "edges"
    if isinstance(value, dict):
        if not value or not all(is_number(label) or label in names for label in value):
            return field
        form = "adjacency"
    elif isinstance(value, str) and re.fullmatch(r"[^\W\d][\w -]*", value.strip()):
        form = "type"
    else:
        with contextlib.suppress(InputError):
            # No list of edges has this shape: its third row would have a weight of zero.
            if not field.matrix(size, size).diagonal().any():
                form = "adjacency"
    return field.child({form: value}, field.path)


def _rows_of_labels(field: Field, size: int, names: dict[str, int]) -> list[int]:
    """The agent of each row of a matrix, from 0. A table may give them by name or by number."""
    labels = [field.child(label, field.path) for label in getattr(field.value, "labels", ())]
    if not labels or not (names or all(is_number(label.value) for label in labels)):
        return list(range(size))
    if counts_from_zero(labels, size):
        return [label.integer() for label in labels]
    rows = [read_agent_number(label, size, names) - 1 for label in labels]
    if len(set(rows)) < size:
        raise field.error("two of its rows have the same label")
    return rows


def _some(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def _agents_of_nodes(field: Field, size: int, names: dict[str, int]) -> dict[str, int]:
    """The agent for each id of `nodes`; empty if the ids are agents' own numbers or names."""
    items = field.items_if_any()
    if field and len(items) != size:
        raise field.error(f"the graph has {len(items)} nodes, but there are {size} agents")
    ids = [item["id"] if isinstance(item.value, dict) else item for item in items]
    labels = [item["name"] for item in items if isinstance(item.value, dict) and item["name"]]
    if names and len(labels) == size and not all(label.value in names for label in ids):
        numbers = [read_agent_number(label, size, names) for label in labels]
    elif names or all(is_number(label.value) for label in ids):
        return {}
    else:
        numbers = list(range(1, size + 1))
    return {str(label.value): number for label, number in zip(ids, numbers, strict=False)}


def _listed(
    field: Field,
    listed: list[edges.Edge],
    size: int,
    names: dict[str, int],
    by_number: Field | None,
) -> Weights:
    default = field["weight"].positive(1.0)
    nodes = _agents_of_nodes(field["nodes"], size, names)
    from_zero = not nodes and counts_from_zero([end for edge in listed for end in edge.ends], size)

    def number(end: Field) -> int:
        if from_zero:
            return end.integer() + 1
        return nodes.get(str(end.value)) or read_agent_number(end, size, names)

    if from_zero and by_number:
        raise by_number.error(
            "is ambiguous, since the graph counts agents from 0 and events count them from 1; "
            "number the graph's edges from 1, or name the agents"
        )
    weights: Weights = {}
    for edge, ends, given in listed:
        i, j = sorted(map(number, ends))
        weight = given.positive(default)
        if i == j:
            raise edge.error(f"joins agent {i} to itself; remove it")
        if (first := weights.setdefault((i - 1, j - 1), weight)) != weight:
            raise edge.error(
                f"the edge {i}–{j} is given twice, with weights {first:g} and {weight:g}; "
                "edges are undirected, so keep one"
            )
    return weights


def _family(field: Field, size: int) -> Iterable[tuple[int, int]]:
    kind = kind_of(field, _FAMILIES, "weight", "directed")
    if kind in ("ring", "path"):
        return [(i, (i + 1) % size) for i in range(size if kind == "ring" else size - 1)]
    if kind == "star":
        return [(0, i) for i in range(1, size)]
    if kind == "grid":
        columns = field["columns"].integer(math.ceil(math.sqrt(size)), least=1)
        across = [(i, i + 1) for i in range(size - 1) if (i + 1) % columns]
        return across + [(i, i + columns) for i in range(size - columns)]
    degree = size - 1
    if kind != "complete":
        degree = field["degree"].integer(4, least=2, most=min(size - 1, 64))
    if size * degree // 2 > MAX_EDGES:
        raise field.error(f"more than the limit of {MAX_EDGES:,} edges; choose a sparser graph")
    if kind == "complete":
        return itertools.combinations(range(size), 2)

    import networkx as nx

    seed = field["seed"].integer(0)
    if kind == "small_world":
        rewire = field["rewire"].number(0.1, least=0)
        if degree % 2 or rewire > 1:
            raise field.error("a small world needs an even `degree` and `rewire` of at most 1")
        return list(nx.watts_strogatz_graph(size, degree, rewire, seed).edges)
    if size * degree % 2:
        raise field["degree"].error(f"{size} agents need an even degree, found {degree}")
    return list(nx.random_regular_graph(degree, size, seed).edges)

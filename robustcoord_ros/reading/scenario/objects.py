"""Arrays, networkx graphs, and python-control or SciPy systems, to a scenario's plain data.

Each is known by its attributes, so none of those libraries is imported.
"""

from __future__ import annotations

import inspect
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError, some
from robustcoord_ros.reading.scenario.plant import FORMS
from robustcoord_ros.reading.syntax.document import MAX_DEPTH, Items
from robustcoord_ros.reading.syntax.field import Field


def plain(value: Any, path: str, depth: int = 0) -> Any:
    """A copy made of dicts, lists, numbers and text. `path` names the value in errors."""
    if depth > MAX_DEPTH:
        raise _error(path, f"nested deeper than the limit of {MAX_DEPTH} levels")
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    true_plant = inspect.isfunction(value) and path.endswith(("truth", "truth.function"))
    if isinstance(value, type) or true_plant:
        if value.__qualname__ != value.__name__ or value.__name__ == "<lambda>":
            raise _error(path, f"define {value.__name__} at the top level of a file or a notebook")
        return f"{value.__module__}:{value.__name__}"
    if is_system(value):
        return _system(value, path)
    if isinstance(value, Set):  # such as the edges of a networkx graph, which are a mapping too
        if isinstance(value, (set, frozenset)) and not path.endswith("edges"):
            raise _error(path, "expected numbers in a list, since a set has no order")
        value = list(value)
    if isinstance(value, Mapping):
        return _mapping(value, path, depth)
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if hasattr(value, "__array__"):
        if np.iscomplexobj(value):
            raise _error(path, "expected real numbers, found complex ones")
        rows = plain(np.asanyarray(value).tolist(), path, depth + 1)
        if hasattr(value, "columns") and list(value.columns) == list(value.index):
            rows = Items(rows)  # a DataFrame, such as that of a graph's adjacency
            rows.labels = [str(label) for label in value.columns]
        elif hasattr(value, "columns") and set(value.columns) == set(value.index):
            raise _error(path, "its rows and its columns are not in the same order")
        return rows
    if isinstance(value, (Sequence, Iterator)) and not isinstance(value, bytes):
        return [plain(item, f"{path}[{i}]", depth + 1) for i, item in enumerate(value, 1)]
    if callable(value):
        raise _error(
            path,
            "a function cannot be stored or sent to a node; for a cost, put it in a file and give "
            "{'type': 'python', 'function': 'costs.py:NAME', 'mu': MU, 'ell': ELL}",
        )
    raise _error(path, f"expected numbers, text, a list or a dict, found {type(value).__name__}")


def _error(path: str, message: str) -> InputError:
    return Field(None, path, "scenario").error(message)


def _mapping(value: Mapping[Any, Any], path: str, depth: int) -> dict[str, Any]:
    entries = {}
    for key, item in value.items():
        if not isinstance(key, (str, numbers.Integral)):
            raise _error(path, f"expected text for each key, found {key!r:.40}")
        entries[str(key)] = plain(item, f"{path}.{key}", depth + 1)
    if "system" not in entries or not path.endswith("plant"):
        return entries
    if not is_system(value["system"]):
        raise _error(f"{path}.system", "expected a linear system of python-control or SciPy")
    if twice := [key for form in FORMS for key in form if key in entries]:
        raise _error(path, f"has both `system` and `{twice[0]}`; give the dynamics once")
    return dict(entries.pop("system")) | entries


def is_system(value: Any) -> bool:
    return hasattr(type(value), "isctime") or hasattr(type(value), "to_ss")


def _system(system: Any, path: str) -> dict[str, Any]:
    """The keys of `plant` for its dynamics. A state-space system keeps its own states."""
    if system.dt:  # continuous time is 0 in python-control, and None in SciPy
        raise _error(
            path,
            f"the system is in discrete time (dt = {system.dt}); give the continuous-time model, "
            "which is sampled at the scenario's `period`",
        )
    if all(hasattr(system, name) for name in "ABCD"):
        if np.any(system.D):
            raise _error(
                path,
                "the system's D is not zero, so its output would jump with the input, and the "
                "proofs are for y = Cx; include the pole of the actuator or the sensor",
            )
        matrices = {"A": system.A, "B0": system.B, "C": system.C}
        return {key: plain(matrix, f"{path}.{key}") for key, matrix in matrices.items()}
    if hasattr(system, "gain"):  # SciPy's zeros and poles
        system = system.to_tf()
    if not hasattr(system, "den"):
        raise _error(
            path,
            f"a {type(system).__name__} has no linear model; give a StateSpace, a TransferFunction "
            "or a ZerosPolesGain",
        )
    # python-control has a list for each output and input; SciPy has a row for each output.
    top, bottom = (plain(part, path) for part in (system.num, system.den))
    while all(isinstance(part[0], list) and len(part) == 1 for part in (top, bottom)):
        top, bottom = top[0], bottom[0]
    if isinstance(top[0], list):
        raise _error(
            path,
            "a transfer function must have one input and one output; give this one as a StateSpace",
        )
    return {"numerator": top, "denominator": bottom}


def is_graph(value: Any) -> bool:
    return hasattr(value, "is_directed") and hasattr(value, "edges")


def graph_entry(graph: Any, names: Sequence[str | None]) -> dict[str, Any]:
    """The `graph` entry of a networkx graph. `names` has each agent's name, or None."""
    if graph.is_directed() or graph.is_multigraph():
        raise _error(
            "graph",
            f"a {type(graph).__name__} is not supported, since two neighbours share one link that "
            "works both ways; convert it with networkx.Graph(graph)",
        )
    if len(graph) != len(names):
        raise _error("graph", f"has {len(graph):,} nodes, but there are {len(names):,} agents")
    nodes = list(graph)
    labels = [graph.nodes[node].get("name", graph.nodes[node].get("label")) for node in nodes]
    if not any(names) or None in labels or set(nodes) == set(names):
        labels = [int(node) if str(node).isdecimal() else node for node in nodes]
    places = {label: i for i, label in enumerate(_in_agent_order(labels, names), 1)}
    number = {node: places[label] for node, label in zip(nodes, labels, strict=True)}
    edges = [[number[a], number[b], w] for a, b, w in graph.edges(data="weight", default=1.0)]
    return {"edges": plain(edges, "graph.edges")}


def _in_agent_order(nodes: list[Any], names: Sequence[str | None]) -> Sequence[Any]:
    if set(nodes) == set(names):
        return names
    if any(names) and any(isinstance(node, str) for node in nodes):
        strangers = some([repr(node) for node in nodes if node not in set(names)])
        raise _error("graph", f"no agent is named {strangers}; use the agents' names as the nodes")
    for first in (0, 1):
        if set(nodes) == set(numbered := range(first, first + len(nodes))):
            return numbered
    return nodes

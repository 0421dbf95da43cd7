"""The array type, and stacking of like values so that a fleet costs a few array operations."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
T = TypeVar("T")


def frozen(values: ArrayLike, dtype: type = float) -> Array:
    """A read-only copy."""
    array: Array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def padded(rows: Sequence[Array]) -> Array:
    """Vectors of unlike lengths as the rows of one array, each filled up with zeros."""
    table = np.zeros((len(rows), max(map(len, rows))))
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def grouped(keys: Iterable[Hashable]) -> list[tuple[Array | slice, int]]:
    """For each distinct key, the rows that have it and the first of them."""
    groups: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return [(np.array(r) if len(groups) > 1 else slice(None), r[0]) for r in groups.values()]


def summation(owners: Array, agents: int, dense: bool = False) -> Any:
    """The matrix that adds each agent's edges together. A dense one needs no SciPy."""
    edges = len(owners)
    if dense or agents == 1:
        return 1.0 * (owners == np.arange(agents)[:, None])

    from scipy import sparse

    return sparse.csr_matrix((np.ones(edges), (owners, np.arange(edges))), (agents, edges))


def apply_matrix(M: Array, x: Array) -> Array:
    """M x, for any leading axes on either."""
    return M @ x if x.ndim == 1 else np.einsum("...ij,...j->...i", M, x)


def batches(items: Sequence[T]) -> list[tuple[Array | slice, T]]:
    """Group like dataclasses into (rows, one instance whose arrays have a leading row axis).

    Items are alike when their array fields have the same shapes and their other fields are equal.
    """
    every = np.arange(len(items))
    return [
        (rows, _stack([items[row] for row in every[rows]]))
        for rows, _ in grouped(map(_likeness, items))
    ]


def _parts(item: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(item) if field.compare]


def _likeness(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape
    if dataclasses.is_dataclass(value):
        return (type(value), *(_likeness(getattr(value, name)) for name in _parts(value)))
    return value


def _stack(values: list[Any]) -> Any:
    first = values[0]
    if isinstance(first, np.ndarray):
        return np.stack(values)
    if dataclasses.is_dataclass(first) and not isinstance(first, type):
        parts = {name: _stack([getattr(value, name) for value in values]) for name in _parts(first)}
        return dataclasses.replace(first, **parts)
    return first

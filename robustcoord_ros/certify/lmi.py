"""Linear matrix inequalities as data, so that the solver and the check read the same ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from robustcoord_ros.model.arrays import Array

Values = Mapping[str, Array]

# An inequality counts as proved when `Inequality.margin` is at least this: some hundred
# times the rounding error of forming the matrix and finding its eigenvalues.
MARGIN = 2e-12


@dataclass(frozen=True)
class Unknown:
    """A symmetric matrix to be found; `form` is "full", "diagonal" or "scalar" (times I)."""

    size: int
    form: str = "full"

    def basis(self) -> Array:
        """Matrices that span the allowed values, stacked along the first axis."""
        if self.form == "scalar":
            return np.eye(self.size)[None]
        rows, columns = (np.triu_indices if self.form == "full" else np.diag_indices)(self.size)
        basis = np.zeros((len(rows), self.size, self.size))
        basis[np.arange(len(rows)), rows, columns] = 1
        basis[np.arange(len(rows)), columns, rows] = 1
        return basis

    def admits(self, value: Array) -> bool:
        if value.shape != (self.size, self.size):
            return False
        allowed = {
            "full": value.T,
            "diagonal": np.diag(np.diag(value)),
            "scalar": value[0, 0] * np.eye(self.size),
        }
        return bool(np.array_equal(value, allowed[self.form]))


@dataclass(eq=False)
class Inequality:
    """constant + Σ weight · sym(Lᵀ X R) ≺ 0, over the terms (X, weight, L, R).

    `units` holds the typical size of each coordinate. It only helps the solver.
    """

    name: str
    constant: Array
    units: Array
    terms: list[tuple[str, float, Array, Array]] = field(default_factory=list)

    @classmethod
    def homogeneous(cls, name: str, units: Array) -> Inequality:
        return cls(name, np.zeros((len(units), len(units))), units)

    def add(self, unknown: str, weight: float, left: Array, right: Array | None = None) -> None:
        self.terms.append((unknown, weight, left, left if right is None else right))

    def matrix(self, values: Values) -> Array:
        total = self.constant.copy()
        for unknown, weight, left, right in self.terms:
            total += weight * (left.T @ values[unknown] @ right)
        return (total + total.T) / 2

    def margin(self, values: Values) -> float:
        """How far the eigenvalues are below zero, relative to the size of the terms summed.

        Rows and columns are first scaled alike, which keeps every eigenvalue's sign and makes
        the figure independent of units.
        """
        with np.errstate(all="ignore"):
            size = np.abs(self.constant)
            for unknown, weight, left, right in self.terms:
                size = size + abs(weight) * np.abs(left.T) @ np.abs(values[unknown]) @ np.abs(right)
            scale = np.outer(*[np.diag(size) ** -0.5] * 2)
            matrix, size = self.matrix(values) * scale, (size + size.T) / 2 * scale
        if not (np.isfinite(matrix).all() and np.isfinite(size).all()):
            return -np.inf
        return float(-np.linalg.eigvalsh(matrix)[-1] / np.linalg.eigvalsh(size)[-1])


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise Σ ⟨price, X⟩, which is positive, subject to the inequalities."""

    unknowns: Mapping[str, Unknown]
    inequalities: list[Inequality]
    prices: Values

    def lagrangian(self, values: Values, duals: list[Array]) -> float:
        """At a solution, this changes with the program's data as the optimal cost does."""
        cost = sum(np.vdot(price, values[name]) for name, price in self.prices.items())
        pairs = zip(self.inequalities, duals, strict=True)
        return float(cost + sum(np.vdot(dual, each.matrix(values)) for each, dual in pairs))


def first_failure(inequalities: list[Inequality], values: Values) -> Inequality | None:
    return next((each for each in inequalities if not each.margin(values) >= MARGIN), None)

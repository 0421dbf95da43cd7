"""Several agents' objectives together: their gradients, and the minimiser of their sum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robustcoord_ros.model.arrays import Array, batches
from robustcoord_ros.model.objectives import Objective


class Costs:
    def __init__(self, objectives: Sequence[Objective], n: int) -> None:
        self._batches = batches(objectives)
        self._shape = (len(objectives), n)
        self._ell = sum(objective.ell for objective in objectives)

    def gradients(self, x: Array) -> Array:
        """∇fᵢ(xᵢ) for each row of x."""
        gradients = np.empty(self._shape)
        for rows, batch in self._batches:
            gradients[rows] = batch.gradient(x[rows])
        return gradients

    def minimiser(self) -> Array:
        """x* = argmin Σ fᵢ: a descent to get close, then a root of the gradient for the digits."""
        from scipy.optimize import minimize, root

        def value(point: Array) -> float:
            x = np.broadcast_to(point, self._shape)
            return sum(batch.value(x[rows]).sum() for rows, batch in self._batches) / self._ell

        def gradient(point: Array) -> Array:
            return self.gradients(np.broadcast_to(point, self._shape)).sum(axis=0) / self._ell

        def hessian(point: Array) -> Array:
            step = 1e-6 * (1 + np.linalg.norm(point))
            moves = step * np.eye(len(point))
            return np.array([gradient(point + d) - gradient(point - d) for d in moves]) / (2 * step)

        near = minimize(value, np.zeros(self._shape[1]), jac=gradient, method="BFGS", tol=1e-9).x
        exact = root(gradient, near, jac=hessian, tol=1e-15).x
        return min(exact, near, key=lambda point: float(np.linalg.norm(gradient(point))))

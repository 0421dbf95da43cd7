"""Whether any controller can hold a plant's output, and the steady state that does it."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.model.arrays import Array

_RANK = 1e-9  # a singular value below this, once rows and columns are balanced, counts as zero
_RESIDUAL = 1e-12  # of each equation of the steady state, relative to its terms
_LARGEST_EXPONENT = 1e8


def structure_refusal(assumptions: Assumptions) -> str | None:
    """The Hautus tests. They only explain a refusal; a certificate does not rest on them."""
    A, B, C = assumptions.A, assumptions.B, assumptions.C
    n, (p, m) = len(A), (len(C), B.shape[1])
    poles = np.linalg.eigvals(A)
    for pole in poles[poles.real >= -1e-12 * abs(poles).max()]:
        shifted = A - pole * np.eye(n)
        shifted[abs(shifted) < 1e-12 * abs(pole)] = 0
        name = f"{pole.real + 0.0:.3g}" + (f" ± {abs(pole.imag):.3g}j" if pole.imag else "")
        if _rank(np.hstack([shifted, B])) < n:
            return (
                f"the mode at s = {name} is not stabilisable: it does not decay, and no input "
                "reaches it; check A and B0, or add an actuator"
            )
        if _rank(np.vstack([shifted, assumptions.sensor_matrix])) < n:
            return (
                f"the mode at s = {name} is not detectable: it does not decay, and the sensor "
                "does not see it; measure more with sensor.matrix, or leave that state out"
            )
    if p > m:
        return (
            f"{m} input{'s' * (m > 1)} cannot hold {p} outputs at chosen values; name the outputs "
            f"to agree on with plant.C, in at most {m} row{'s' * (m > 1)}"
        )
    if _rank(np.block([[A, B], [C, np.zeros((p, m))]])) < n + p:
        return (
            "the plant has a zero at the origin, so no constant input holds every constant "
            "output; choose another output with plant.C, such as a position and not its speed"
        )
    return None


def scaling_refusal(assumptions: Assumptions, period: float) -> str | None:
    """Whether the matrix exponentials would lose more digits than the bounds allow for."""
    fastest = max(abs(assumptions.A).max(), 1 / assumptions.lag if assumptions.lag else 0.0)
    if not fastest * period <= _LARGEST_EXPONENT:
        return (
            f"an entry of A, or 1/lag, is over {_LARGEST_EXPONENT:g} for each period, too large to "
            "compute with; choose units that bring the states nearer 1"
        )
    return None


def effects_refusal(known: Assumptions) -> str | None:
    """What the bound on backlash assumes of the plant."""
    if known.backlash and not (len(known.C) == 1 and known.reads_output):
        return "plant.backlash needs one output, and a sensor that reads it alone"
    return None


def steady_state(assumptions: Assumptions) -> tuple[Array, Array] | None:
    """(N, M) such that x = N·y and u = M·y hold the output y; None if none is accurate.

    M is zero where that will do, and entries that are only rounding noise become exact zeros,
    because ε can be zero only where the steady input is.
    """
    A, B, C = assumptions.A, assumptions.B, assumptions.C
    (n, m), p = B.shape, len(C)
    system, target = np.block([[A, B], [C, np.zeros((p, m))]]), np.eye(n + p, p, -n)
    for unknowns in (n, n + m):
        rows, columns = _balance(system[:, :unknowns])
        balanced, wanted = rows * system[:, :unknowns] * columns, rows * target
        inverse = np.linalg.pinv(balanced)
        solution = inverse @ wanted
        solution += inverse @ (wanted - balanced @ solution)
        for noise in (1e-13, 1e-10, 0.0):
            kept = solution * (abs(solution) > noise * abs(solution).max(axis=0)) * columns.T
            N, M = np.split(np.pad(kept, ((0, n + m - unknowns), (0, 0))) + 0.0, [n])
            if is_steady(assumptions, N, M):
                return N, M
    return None


def is_steady(assumptions: Assumptions, N: Array, M: Array) -> bool:
    """Whether A N + B M = 0 and C N = I, up to rounding, which the bounds allow for."""
    A, B, C = assumptions.A, assumptions.B, assumptions.C
    return bool(
        (abs(A @ N + B @ M) <= _RESIDUAL * (abs(A) @ abs(N) + abs(B) @ abs(M))).all()
        and abs(C @ N - np.eye(len(C))).max() <= _RESIDUAL
    )


def _balance(matrix: Array) -> tuple[Array, Array]:
    """Powers of two for the rows and the columns that bring the entries' logarithms nearest 0."""
    rows, columns = np.nonzero(matrix)
    incidence = np.hstack([np.eye(matrix.shape[0])[rows], np.eye(matrix.shape[1])[columns]])
    powers = np.linalg.lstsq(incidence, -np.log2(abs(matrix[rows, columns])), rcond=None)[0]
    factors = 2.0 ** powers.round()
    return factors[: len(matrix), None], factors[None, len(matrix) :]


def _rank(matrix: Array) -> int:
    rows, columns = _balance(matrix)
    values = np.linalg.svd(rows * matrix * columns, compute_uv=False)
    return int((values > _RANK * values[0]).sum())

"""Upper bounds on integrals of |row · e^{As} b| within one period.

By Cauchy–Schwarz, ∫ w|g| ≤ √(∫w) √(∫ w g²) on any interval, and ∫ w g² = row·G·rowᵀ for a Gramian
G. That needs no quadrature, so it holds however stiff the plant is.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array

_CANCELLATION = 1e-13  # covers the rounding of row·G·rowᵀ, relative to its terms
_HALVINGS = 24  # of the period, down to an interval shorter than any plant's time constants


def gramians(A: Array, directions: Array, seconds: float, decay: float = 0.0) -> Array:
    """∫₀ᵗ e^{A(t−s)} b bᵀ e^{Aᵀ(t−s)} e^{−decay·s} ds for each column b, with t = `seconds`."""
    from scipy.linalg import expm

    n, count = directions.shape
    one, lengths = np.eye(n), np.linalg.norm(directions, axis=0)
    units = directions / np.where(lengths > 0, lengths, 1)
    squares = np.einsum("ik,jk->ijk", units, units).reshape(n * n, count)
    generator = np.block(
        [[np.kron(A, one) + np.kron(one, A), squares], [0 * squares.T, -decay * np.eye(count)]]
    )
    columns = expm(generator * seconds)[: n * n, n * n :] * lengths**2
    return columns.T.reshape(count, n, n)


def integral_bounds(rows: Array, weighted: Array) -> Array:
    """√(row·G·rowᵀ) for rows (..., n) and matrices G (..., n, n); the rows' axes come first."""
    n = rows.shape[-1]
    # |G| ≤ √(Gᵢᵢ Gⱼⱼ), so a larger diagonal outweighs any rounding.
    flat = (weighted * (1 + n * _CANCELLATION * np.eye(n))).reshape(-1, n * n)
    pairs = (rows[..., :, None] * rows[..., None, :]).reshape(-1, n * n)
    return np.sqrt(abs(pairs @ flat.T)).reshape(*rows.shape[:-1], *weighted.shape[:-2])


@dataclass(frozen=True, eq=False)
class PeriodIntegrals:
    """What the proof needs of the plant between two samples. No gain enters it.

    The period is cut into intervals where a command can first act, nominally acts, and must have
    acted. The directions are the columns of B0 and then those of the identity.
    """

    plain: Array  # (interval, direction, n, n): each Gramian times its interval's length
    lagged: Array  # (interval, input, n, n): the same with the weight of a lag's tail
    earliest: int  # intervals from a sample until its command can first act,
    nominal: int  # until it nominally acts,
    latest: int  # and until it must have acted
    from_state: Array  # (p + n, n): the excess of (y, x) between samples for a unit of x,
    from_forcing: Array  # (p + n, direction): and of forcing

    @classmethod
    def of(cls, plant: SampledPlant, parts: int = 1) -> PeriodIntegrals:
        """The output and the state are known at the ends of so many `parts` of a period."""
        from scipy.linalg import expm

        assumptions, h = plant.assumptions, plant.period
        A, B0, lag = assumptions.A, assumptions.B0, assumptions.lag
        directions = np.hstack([B0, np.eye(len(A))])
        marks = [divmod(seconds, h) for seconds in (plant.earliest, plant.nominal, plant.latest)]
        cuts = sorted({0.0, *(offset for _, offset in marks)})
        plain, lagged = [], []
        for start, end in itertools.pairwise([*cuts, h]):
            onward, length = expm(A * (h - end)), end - start
            plain.append(length * onward @ gramians(A, directions, length) @ onward.T)
            lagged.append(np.zeros_like(plain[-1][: B0.shape[1]]))
            if lag:
                # The tails of all earlier commands add up to a weight that repeats each period.
                first = math.exp(-((start - marks[-1][1]) % h) / lag) / -math.expm1(-h / lag)
                area = first * lag * -math.expm1(-length / lag)
                lagged[-1] += area * first * onward @ gramians(A, B0, length, 1 / lag) @ onward.T
        places = (int(whole) * len(cuts) + cuts.index(offset) for whole, offset in marks)
        earliest, nominal, latest = places
        between = _between_samples(assumptions, directions, h / parts)
        from_state, from_forcing = np.hsplit(between, [len(A)])
        return cls(
            np.array(plain), np.array(lagged), earliest, nominal, latest, from_state, from_forcing
        )


def _between_samples(assumptions: Assumptions, directions: Array, h: float) -> Array:
    """How far each f of (y, x) can pass its values at two samples, from |x| and the forcing.

    That is at most ½∫|ḟ|. Where no forcing reaches ḟ directly, it is also at most (h/4)∫|f̈|.
    """
    A, m = assumptions.A, assumptions.B0.shape[1]
    rows = np.vstack([assumptions.C, np.eye(len(A))])
    first = _variation(A, rows, directions, h) / 2
    second = _variation(A, rows @ A, directions, h) * h / 4
    forced = np.r_[
        np.ones(m, bool), assumptions.error_A.any(axis=1) | assumptions.error_B0.any(axis=1)
    ]
    smooth = ~(abs(rows) @ abs(directions[:, forced])).any(axis=1)
    inputs = slice(len(A), len(A) + m)
    smaller = second[:, inputs].sum(axis=1) < first[:, inputs].sum(axis=1)
    return np.where((smooth & smaller)[:, None], second, first)


def _variation(A: Array, rows: Array, directions: Array, h: float) -> Array:
    """A bound on ∫|ḟ| over a period for each f = row·x, from |x| at its start and the forcing."""
    from scipy.linalg import expm

    length = h / 2**_HALVINGS
    gramian = gramians(A, directions, length)
    free = integral_bounds(rows @ A, length * gramian)
    forced = h * (abs(rows @ directions) + free)
    for _ in range(_HALVINGS):  # the interval from `length` to twice that
        flow = expm(A * length)
        later = flow @ gramian @ flow.T
        piece = integral_bounds(rows @ A, length * later)
        free, forced = free + piece, forced + (h - length) * piece
        gramian, length = gramian + later, 2 * length
    return np.hstack([free[:, -len(A) :], forced])

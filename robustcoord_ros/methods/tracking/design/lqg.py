"""A family of trackers with a few parameters, whatever the plant's size or units: LQG designs."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are

from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array

# Weights are set by the plant's response at s = ω·this, which is off both axes and so near no pole.
_PROBE = np.exp(1.2j)
_FLOOR = 1e-8  # of the largest weight, so that no state or channel has none


def first_point(bandwidth: float, integral: float, observer: float) -> Array:
    """The logarithms that `lqg` takes. The last two arguments are relative to the bandwidth."""
    return np.log([bandwidth, integral, observer, 1.0, 0.1, 0.03, 0.03, 1.0, 1.0])


def lqg(
    plant: SampledPlant, steady: tuple[Array, Array], T: Array, integrating: bool, point: Array
) -> Gains:
    """Raises LinAlgError or ValueError where a Riccati equation has no solution."""
    bandwidth, integral, observer, output, rate, state, process, unwinding, corner = np.exp(point)
    known, h, (Phi, Gamma) = plant.assumptions, plant.period, plant.matrices
    A, C, S = known.A, known.C, known.sensor_matrix
    (n, m), p, past = known.B.shape, len(C), Gamma.shape[1] - known.B.shape[1]

    def response(frequency: float) -> Array:
        return np.linalg.solve(frequency * _PROBE * np.eye(n) - A, known.B)

    # Inputs are measured in their ranges, or else by their effect; the rest in what they cause.
    inputs = known.input_limits.high - known.input_limits.low
    if not np.isfinite(inputs).all():
        inputs = 1 / _sizes((C @ response(bandwidth)).T)
    moved = response(bandwidth) * inputs
    y = C / _sizes(C @ moved)[:, None]
    x_size = _sizes(moved)
    dy = y @ A / bandwidth
    dy /= max(1.0, np.linalg.norm(dy @ moved))
    on_x = output**2 * y.T @ y + rate**2 * dy.T @ dy + np.diag((state / x_size) ** 2)
    on_integral = np.diag((integral * bandwidth / _sizes(C @ moved)) ** 2)
    drift = np.block(
        [
            [Phi, Gamma[:, m:], np.zeros((n, p))],
            [np.zeros((past, n)), np.eye(past, k=-m), np.zeros((past, p))],
            [h * C, np.zeros((p, past)), np.eye(p)],
        ]
    )
    drive = np.vstack([Gamma[:, :m], np.eye(past, m), np.zeros((p, m))])
    weights = block_diag(on_x, np.zeros((past, past)), on_integral)
    units = np.r_[x_size, np.tile(inputs, past // m), _sizes(C @ moved) / bandwidth]
    used, K = slice(None if integrating else -p), np.zeros(drive.T.shape)
    K[:, used] = _riccati_gain(
        drift[used, used], drive[used], weights[used, used], inputs, units[used]
    )[0]

    moved = response(observer * bandwidth) * inputs
    kick = known.slope * plant.constant_forcing[:, :m] * inputs
    noise = kick @ kick.T + np.diag((process * observer * bandwidth * h * _sizes(moved)) ** 2)
    readings = _sizes(S @ moved)
    P = _riccati_gain(Phi.T, S.T, noise, 1 / readings, 1 / _sizes(moved))[1]
    L = np.linalg.solve(S @ P @ S.T + np.diag(readings**2), S @ P).T
    # Back-calculation: while the input is clipped, the integrator gives way at about its own rate.
    share = min(1.0, unwinding * integral * bandwidth * h)
    # With no limit to keep, a filter on the reference would only delay it.
    limited = known.input_limits.bounded or known.output_range.bounded
    smoothing = float(np.exp(-corner * bandwidth * h)) * limited
    return Gains(K, L, share * np.linalg.pinv(K[:, -p:]), T, *steady, integrating, smoothing)


def _sizes(matrix: Array) -> Array:
    sizes = np.linalg.norm(matrix, axis=1)
    return np.maximum(sizes, _FLOOR * sizes.max())


def _riccati_gain(A: Array, B: Array, Q: Array, inputs: Array, units: Array) -> tuple[Array, Array]:
    """The LQR gain and cost for R = diag(inputs)⁻², solved with the states in these units."""
    A, B, Q = A * units / units[:, None], B * inputs / units[:, None], Q * np.outer(units, units)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        P = solve_discrete_are(A, B, (Q + Q.T) / 2, np.eye(len(inputs)), balanced=False)
    K = np.linalg.solve(np.eye(len(inputs)) + B.T @ P @ B, B.T @ P @ A)
    return inputs[:, None] * K / units, P / np.outer(units, units)

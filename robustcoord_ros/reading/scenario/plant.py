"""A scenario's `plant` entry to a `Plant`."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.plant import MAX_INPUTS, MAX_STATES, Plant
from robustcoord_ros.reading.scenario import effects, transfer_function
from robustcoord_ros.reading.syntax.field import ABSENT, Field
from robustcoord_ros.reading.syntax.key import Key, array, non_negative, text
from robustcoord_ros.reading.syntax.units import SHARE, TIME

_MODEL = {
    "A": array("The state matrix, n × n.", square=True),
    "B0": array("The nominal input matrix, n × m.", "B"),
}
_LAG = non_negative("The longest first-order lag of the actuator, in seconds.", "", TIME)
KEYS = _MODEL | {  # those that `Plant.to_dict` writes, and that a node takes as parameters
    "sector": array("[alpha, beta]: the range of the actuator's slopes.", "sector_bounds", SHARE),
    "C": array("The output matrix; the identity by default."),
    "lag": _LAG,
    "error": Key("Bounds on each entry's error.", "uncertainty", keys=_MODEL),
    **effects.KEYS,
}
_ALL_KEYS = KEYS | {
    "D": array("The feedthrough matrix, which must be zero."),
    "numerator": array("Of a transfer function, highest power first.", "num"),
    "denominator": array("Of a transfer function, highest power first.", "den"),
    "transfer_function": text("A transfer function in s, such as 2/(s*(0.1*s + 1)).", "tf"),
}
PLANT = Key(
    "The model dx/dt = A x + B0 φ(u), y = C x.",
    "system model dynamics",
    keys=_ALL_KEYS,
    holds=Plant,
)
MATRICES = ("A", "B0", "C")
COEFFICIENTS = ("numerator", "denominator")
TEXT = ("transfer_function",)
FORMS = (MATRICES, COEFFICIENTS, TEXT)  # the ways to give the dynamics


def read_plant(field: Field, defaults: Field = ABSENT) -> Plant:
    """The keys of `field` replace those of `defaults`, which are the fleet's.

    Dynamics in one form replace all of the fleet's in another.
    """
    if not (field or defaults):
        raise field.error("missing; give A, B0 and sector")
    for each in (field, defaults):
        each.only(*_ALL_KEYS)
    given = {key: field.first(key, defaults) for key in _ALL_KEYS}
    fleet_form = form_of(defaults)
    form = form_of(field) or fleet_form
    if fleet_form not in (None, form) and defaults["error"] and not field["error"]:
        raise field.error(
            "gives its dynamics in another form than the fleet, so the fleet's plant.error is "
            "for other states; give each agent its own `error`"
        )
    if form == TEXT:
        A, B0, C = transfer_function.read_text(given["transfer_function"])
    elif form == COEFFICIENTS:
        A, B0, C = transfer_function.read_coefficients(given["numerator"], given["denominator"])
    else:
        A, B0, C = _matrices(given)
    if given["D"] and given["D"].matrix().any():
        raise given["D"].error(
            "must be zero, since an output may not jump with the input; include the pole of the "
            "actuator or the sensor in the model"
        )
    n = len(A)
    alpha, beta = given["sector"].vector(2).tolist()
    if not 0 < alpha <= beta:
        raise given["sector"].error(
            f"Assumption 2 needs 0 < alpha ≤ beta, found [{alpha:g}, {beta:g}]; "
            "describe a flat stretch with a dead_zone or saturation actuator"
        )
    errors = given["error"].only(*_MODEL)
    bounds = _error(errors["A"], A), _error(errors["B0"], B0)
    extra = effects.read_effects(given, B0.shape[1], len(C))
    if extra.get("load") is not None and extra["load"].min() < 0:
        raise given["load"].error(
            "expected a bound on the load's size, so nothing below zero; a load that is known "
            "belongs in operating_point.input"
        )
    return PLANT.build(
        field,
        defaults,
        **extra,
        A=A,
        B0=B0,
        sector=(alpha, beta),
        output=None if np.array_equal(C, np.eye(n)) else C,
        error=bounds if any(bound.any() for bound in bounds) else None,
    )


def form_of(field: Field) -> tuple[str, ...] | None:
    """The one of `FORMS` that this `plant` entry uses, if it says anything of the dynamics."""
    used = {form: key for form in FORMS for key in reversed(form) if field[key]}
    if len(used) > 1:
        first, second = list(used.values())[:2]
        raise field[second].error(
            f"cannot stand beside `{first}`; give the dynamics once: as A, B0 and C, as numerator "
            "and denominator, or as transfer_function"
        )
    return next(iter(used), None)


def _matrices(given: dict[str, Field]) -> tuple[Array, Array, Array]:
    n = len(given["A"].matrix())
    if n > MAX_STATES:
        raise given["A"].error(f"{n} states are more than the limit of {MAX_STATES}")
    A = given["A"].matrix(n, n, "for a square matrix")
    if n == 1 and given["B0"] and (rows := len(given["B0"].matrix())) > 1:
        remedy = f"{A[0, 0]:g}*eye({rows})" if A.any() else f"zeros({rows})"
        raise given["A"].error(
            f"one number is a 1 × 1 matrix, but B0 has {rows} rows; "
            f"write all of A, such as {remedy}"
        )
    B0 = given["B0"].matrix(n, None, "to match A")
    if B0.shape[1] > MAX_INPUTS:
        raise given["B0"].error(f"{B0.shape[1]} inputs are more than the limit of {MAX_INPUTS}")
    C = given["C"].matrix(None, n, "to match A") if given["C"] else np.eye(n)
    if np.linalg.matrix_rank(C) < len(C):
        raise given["C"].error("its rows depend on each other; list each output once")
    return A, B0, C


def matrix_or(field: Field, default: Array) -> Array:
    """A matrix that is given must have the default's shape."""
    return field.matrix(len(default), len(default.T), "to match the plant") if field else default


def _error(field: Field, matrix: Array) -> Array:
    bound = matrix_or(field, 0 * matrix)
    if bound.min() < 0:
        raise field.error("expected bounds on the size of each error, so none below zero")
    return frozen(abs(bound))

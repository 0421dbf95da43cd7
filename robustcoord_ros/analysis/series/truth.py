"""Whether a simulated plant is one of those that its model declares."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.safety.sector import ROUNDING

_ANGLES = np.linspace(-1, 1, 721)  # turns, at which two arms' weights are compared


def outside_model(truth: Plant, model: Plant) -> str | None:
    """If it is not, or may not be: a clause with a remedy for each way in which it differs."""
    if truth is model:
        return None
    if truth.function:
        return (
            "its `truth` is a Python function, which may be outside what is declared; declare all "
            "that it has under `plant`"
        )
    remedies = "; ".join(_remedies(truth, model))
    return f"its `truth` is outside what is declared; {remedies}" if remedies else None


def _remedies(truth: Plant, model: Plant) -> list[str]:
    pairs = zip((truth.A, truth.B0), (model.A, model.B0), model.error_bounds, strict=True)
    close = all((abs(a - b) <= bound + ROUNDING * abs(b)).all() for a, b, bound in pairs)
    remedies = []
    if not (close and truth.lag <= model.lag):
        remedies.append("correct A and B0, or declare `plant.lag` or `plant.error`")
    if (load := _load(truth, model)) is None:
        remedies.append("correct `plant.operating_point`")
    elif (abs(load) > (1 + ROUNDING) * _or_zero(model.load)).any():
        moved = ", or correct `plant.operating_point`" * _has_moved(truth, model)
        remedies.append(f"declare a `plant.load` of at least {abs(load).max():.3g}{moved}")
    if not model.dead_time[0] <= (simulated := truth.dead_time[1]) <= model.dead_time[1]:
        remedies.append(f"declare a `plant.dead_time` that covers {simulated:g} s")
    if truth.friction and truth.friction.static > (model.friction.static if model.friction else 0):
        remedies.append(f"declare a `plant.friction` of at least {truth.friction.static:g}")
    if truth.backlash > model.backlash:
        remedies.append(f"declare a `plant.backlash` of at least {truth.backlash:g}")
    if not _weighs_as_declared(truth, model):
        remedies.append("correct `plant.gravity`, or raise its `error`")
    return remedies


def _or_zero(load: Array | None) -> Array | float:
    return 0.0 if load is None else load


def _has_moved(truth: Plant, model: Plant) -> bool:
    return any(model.origin_of(truth) != model.origin) or any(
        truth.input_origin != model.input_origin
    )


def _load(truth: Plant, model: Plant) -> Array | None:
    """The true load, with that which stands for a moved operating point; None if none does."""
    origin = model.origin_of(truth)
    rates = truth.A @ (model.origin - origin)
    moved = np.linalg.lstsq(truth.B0, rates, rcond=None)[0]
    sizes = abs(truth.A) @ (abs(model.origin) + abs(origin))
    if (abs(truth.B0 @ moved - rates) > ROUNDING * (sizes + abs(rates).max())).any():
        return None
    held = (model.alpha + model.beta) / 2 * (model.input_origin - truth.input_origin)
    load = moved + held + _or_zero(truth.load)
    return np.where(abs(load) > ROUNDING * abs(held), load, 0.0)


def _weighs_as_declared(truth: Plant, model: Plant) -> bool:
    arms = [arm for arm in (truth.gravity, model.gravity) if arm]
    if not arms:
        return True
    y = max(arm.turn for arm in arms) * _ANGLES
    simulated = truth.gravity and truth.gravity.at_its_heaviest
    true, declared = (arm.at(y) if arm else 0 * y for arm in (simulated, model.gravity))
    allowed = model.gravity.error if model.gravity else 0.0
    return bool(np.max(abs(true - declared)) <= allowed + ROUNDING * arms[0].amplitude)

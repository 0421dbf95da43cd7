"""An estimate as the keys of a scenario. Every bound is rounded outwards."""

from __future__ import annotations

import decimal
import math
from typing import Any

import numpy as np

from robustcoord_ros.identification.bounds import Bounds
from robustcoord_ros.identification.intervals import Interval
from robustcoord_ros.identification.response import Model
from robustcoord_ros.model.record import Record

AGENT_KEYS = ("plant", "sensor", "actuator", "input_limit", "range")
# Seconds allowed for the bridge and the controller, which a record lacks: idle, and busy.
_NODE_DELAYS = 0.005, 0.015


def scenario_keys(record: Record, bounds: Bounds) -> dict[str, Any]:
    """`AGENT_KEYS`, and the fleet's `design`. The state is the output and, at order 2, its rate."""
    order = bounds.model.order
    a0, a0_error = _centred(bounds.a0)
    a1, a1_error = _centred(bounds.a1)
    gain = _rounded(bounds.gain.middle, 4)
    A, B0 = Model(order, gain, a0=a0, a1=a1).matrices()
    alpha, beta = sorted(end / gain for end in bounds.gain)
    plant = {
        "A": (A + 0.0).tolist(),  # with no negative zero
        "B0": B0.tolist(),
        "C": [[1, 0][:order]],
        "sector": [_down(alpha), _up(beta)],
        "lag": _up(bounds.lag),
    }
    if a0_error or a1_error:
        plant["error"] = {"A": [[a0_error]] if order == 1 else [[0, 0], [a0_error, a1_error]]}
    actuator = {
        "type": "disturbed",
        "amplitude": _up(beta * bounds.disturbance),
        "base": {"type": "unknown"},
    }
    if bounds.dead_zone:
        actuator = {"type": "dead_zone", "width": _up(bounds.dead_zone), "base": actuator}
    low, high = _down(min(record.u.min(), 0)), _down(max(record.u.max(), 0))
    return {
        "plant": plant | _effects(bounds, beta),
        "sensor": {"noise": _up(bounds.noise), "step": _rounded(bounds.step, 5)},
        "actuator": actuator,
        "input_limit": high if low == -high else {"low": low, "high": high},
        "range": list(bounds.range),
        "design": {"delay": _up(record.link_delay + _node_delay(record))},
    }


def _node_delay(record: Record) -> float:
    """A fast machine cannot afford much, and for a slow one a twentieth of a period is free."""
    period = float(np.median(np.diff(record.time)))
    least, most = _NODE_DELAYS
    return _rounded(max(least, min(period, most), period / 20), 2)


def _effects(bounds: Bounds, beta: float) -> dict[str, Any]:
    """Forces were measured as commands, of which the actuator may apply up to `beta` times."""
    held_by, load = _centred(bounds.holding)
    span = bounds.range[1] - bounds.range[0]
    point = {"input": held_by, "output": _to_scale(bounds.rest, span)}
    keys: dict[str, Any] = {
        "operating_point": {key: value for key, value in point.items() if value},
        "load": _up(beta * load),
        "backlash": _up(bounds.backlash),
    }
    if bounds.dead_time.high:
        keys["dead_time"] = [_down(bounds.dead_time.low), _up(bounds.dead_time.high)]
    if friction := bounds.friction:
        keys["friction"] = {
            "coulomb": _rounded(friction.coulomb, 3),
            "static": _up(beta * friction.static),
        }
    if gravity := bounds.gravity:
        keys["gravity"] = {
            "amplitude": _rounded(gravity.amplitude, 4),
            "lowest": _to_scale(gravity.lowest, gravity.turn),
            "turn": _rounded(gravity.turn, 7),
            "error": _up(beta * gravity.error + (beta - 1) * gravity.amplitude),
        }
    return {key: value for key, value in keys.items() if value}


def flow_text(value: Any) -> str:
    """A value in YAML's one-line style."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {flow_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow_text, value)) + "]"
    return value if isinstance(value, str) else f"{value:.12g}"


def _centred(interval: Interval) -> tuple[float, float]:
    middle = _rounded(interval.middle, 4)
    return middle, _up(max(interval.high - middle, middle - interval.low))


def _to_scale(value: float, scale: float) -> float:
    """Rounded to the fifth digit of `scale`."""
    return round(value, 4 - math.floor(math.log10(scale))) + 0.0


def _down(value: float) -> float:
    return _rounded(value, 3, decimal.ROUND_DOWN)


def _up(value: float) -> float:
    return _rounded(value, 3, decimal.ROUND_UP)


def _rounded(value: float, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> float:
    return float(decimal.Context(digits, rounding).create_decimal(repr(float(value))))

"""Output-error least squares, for each structure of model."""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from robustcoord_ros.identification.response import Model
from robustcoord_ros.identification.windows import Windows
from robustcoord_ros.model.arrays import Array

_STEP = 1e-4  # of a parameter's scale, for differences
_FASTEST = 3.0  # a pole's rate times the period; anything faster is a lag
_MOST_STEPS = 30  # a structure that needs more is creeping along a valley of equal fits
_RESOLUTION = 1e-4  # of the output's spread: the simulation itself is no more exact
_SIGNIFICANT = 16.0  # a rise in χ² of four standard deviations
_FEWEST_INDEPENDENT = 40  # a few for each window, however smooth the residual is
_TURNS = (2 * math.pi, 360.0, 1.0)  # in radians, degrees and revolutions
_SAME_TURN = 0.005
_CYCLES = np.arange(0.25, 30, 0.25)  # turns of an arm within the recorded outputs, for a start


class Structure(NamedTuple):
    name: str
    order: int
    own: tuple[str, ...]  # its parameters, beside those that every structure has

    @property
    def parameters(self) -> tuple[str, ...]:
        """All but the lag, which is not always fitted."""
        return ("gain", *self.own, "delay")

    def without(self, name: str) -> Structure:
        return self._replace(own=tuple(each for each in self.own if each != name))


INTEGRATOR = Structure("integrator", 1, ("dead_zone", "reverse", "load"))
FIRST_ORDER = Structure("first order", 1, ("dead_zone", "reverse", "a0", "rest"))
SECOND_ORDER = Structure("second order", 2, (*FIRST_ORDER.own, "a1"))
INERTIA = Structure("integrator with inertia", 2, (*INTEGRATOR.own, "a1", "friction"))
SPRING = Structure("spring with friction", 2, (*SECOND_ORDER.own, "friction"))
ARM = Structure("arm under gravity", 2, (*INERTIA.own, "weight", "lowest", "turn"))


class Fit(NamedTuple):
    data: Windows
    structure: Structure
    model: Model
    residual: Array  # in every window
    cost: float  # its mean square in the fitted ones


def first_guess(data: Windows, structure: Structure) -> tuple[float, Model]:
    """The cost and the model that are best on a coarse grid of poles and delays."""
    best = min(_regressed(data, structure, model) for model in _grid(data, structure))
    if "turn" not in structure.own:
        return best
    turns = [best[1].turn, *(data.span / _CYCLES).tolist()]
    return min(_regressed(data, structure, best[1]._replace(turn=turn)) for turn in turns)


def fit_structure(data: Windows, structure: Structure, start: Model) -> Fit:
    """A real pole and the lag can change places. The lag is to be the fastest of them."""
    if "friction" in structure.own:  # or a dead zone may take the friction's place for good
        start = refine(data, structure, start, structure.without("dead_zone").parameters).model
    fit = refine(data, structure, start, (*structure.parameters, "lag"))
    model = fit.model
    rates = np.sort(-np.linalg.eigvals(model.matrices()[0]))
    if rates.imag.any() or rates[-1].real * model.lag <= 1:
        return fit
    *slower, fastest = rates.real.tolist()
    poles = np.poly([-rate for rate in (*slower, 1 / model.lag)])[:0:-1].tolist()
    swapped: dict[str, Any] = dict(zip(("a0", "a1"), poles, strict=False))
    swapped |= {"lag": 1 / fastest, "gain": model.gain / (fastest * model.lag)}
    return refit(fit._replace(model=model._replace(**swapped)))


def with_usual_turn(fit: Fit) -> Fit:
    """Take a turn in the usual units, if that fits as well."""
    if "turn" not in fit.structure.own:
        return fit
    model = fit.model
    turn = min(_TURNS, key=lambda usual: abs(math.log(usual / model.turn)))
    middle = float(fit.data.y.mean())
    lowest = middle + math.remainder(model.lowest - middle, model.turn) * turn / model.turn
    start = model._replace(turn=turn, lowest=lowest)
    usual = refit(fit._replace(structure=fit.structure.without("turn"), model=start))
    near = abs(turn / model.turn - 1) < _SAME_TURN
    return usual if near or usual.cost <= highest_equal_cost(fit) else fit


def refit(fit: Fit) -> Fit:
    """Adjust every parameter, after a change of the fit's data, structure or model."""
    return refine(fit.data, fit.structure, fit.model, (*fit.structure.parameters, "lag"))


def judged(data: Windows, structure: Structure, model: Model) -> Fit:
    residual = data.residual(model)
    cost = float(np.mean(residual[data.fitted] ** 2) + (_RESOLUTION * data.y.std()) ** 2)
    return Fit(data, structure, model, residual, cost)


def refine(data: Windows, structure: Structure, start: Model, names: Sequence[str]) -> Fit:
    """Adjust the named parameters to the fitted windows."""
    names = [name for name in names if name != "reverse" or data.simulator.two_sided]
    scale = scales(data, start, names)
    spread = float(data.y.std())
    low, high = np.array([_limits(data, start.order, name) for name in names]).T / scale

    def model_at(x: Array) -> Model:
        values: dict[str, Any] = dict(zip(names, (x * scale).tolist(), strict=True))
        return start._replace(**values)

    found = least_squares(
        lambda x: data.residual(model_at(x))[data.fitted] / spread,
        np.clip([getattr(start, name) for name in names] / scale, low + _STEP, high - _STEP),
        lambda x: -sensitivities(data, model_at(x), names)[data.fitted] * scale / spread,
        bounds=(low, high),
        ftol=1e-3,
        gtol=None,
        max_nfev=_MOST_STEPS,
    )
    return judged(data, structure, model_at(found.x))


def sensitivities(data: Windows, model: Model, names: Sequence[str]) -> Array:
    """A column for each parameter: how fast the residual falls as it rises."""
    here = data.residual(model)
    columns = []
    for name, step in zip(names, _STEP * scales(data, model, names), strict=True):
        moved = model._replace(**{name: getattr(model, name) + step})
        columns.append((here - data.residual(moved)) / step)
    return np.column_stack(columns)


def scales(data: Windows, model: Model, names: Sequence[str]) -> Array:
    """The size of a large change in each parameter."""
    sizes = {
        "gain": abs(model.gain) or 1.0,
        "reverse": 1.0,
        "a0": max(model.a0, data.duration**-model.order),
        "a1": max(model.a1, 1 / data.length),
        "rest": data.span,
        "lowest": model.turn,
        "turn": model.turn,
        "delay": max(model.delay, data.period),
        "lag": max(model.lag, data.period),
    }
    return np.array([sizes.get(name, data.input_size) for name in names])


def correlation(fit: Fit) -> float:
    """Of the residual, from one reading to the next."""
    r = fit.residual[fit.data.fitted]
    return max(0.0, float(r[1:] @ r[:-1]) / (len(r) * fit.cost))


def highest_equal_cost(best: Fit) -> float:
    """The cost up to which the data cannot tell a fit from the best one."""
    smooth = correlation(best)
    independent = best.data.fitted.sum() * (1 - smooth) / (1 + smooth)
    return best.cost * (1 + _SIGNIFICANT / max(independent, _FEWEST_INDEPENDENT))


def _limits(data: Windows, order: int, name: str) -> tuple[float, float]:
    fastest = _FASTEST / data.period
    highest = {"a0": fastest**order, "a1": fastest, "delay": data.length, "lag": 3 * data.length}
    if name in ("gain", "load", "rest", "weight", "lowest"):
        return -np.inf, np.inf
    if name == "reverse":
        return -1.0, np.inf
    if name == "turn":
        return data.span / 100, np.inf
    return 0.0, highest.get(name, data.input_size)


def _grid(data: Windows, structure: Structure) -> Iterator[Model]:
    rates = np.geomspace(3 / data.duration, 1 / data.period, 9).tolist()
    delays = np.geomspace(data.period / 2, data.length / 4, 6).tolist()
    for rate, delay in itertools.product(rates, delays):
        model = Model(structure.order, delay=delay, lag=data.period / 4)
        if structure == INTEGRATOR:
            yield model._replace(lag=1 / rate)
        elif structure.order == 1:
            yield model._replace(a0=rate)
        elif "turn" in structure.own:
            turns = (*_TURNS, 2 * data.span, data.span / 2)
            yield from (model._replace(a1=rate, turn=turn) for turn in turns)
        elif "a0" not in structure.own:
            yield model._replace(a1=rate)
        else:
            yield from (model._replace(a0=rate**2, a1=2 * ratio * rate) for ratio in (0.2, 1, 3))


def _regressed(data: Windows, structure: Structure, model: Model) -> tuple[float, Model]:
    """The output is linear in all that acts at the input, if friction opposes the motion read."""
    simulator = data.simulator
    model = model._replace(gain=1.0)
    v = simulator.drive(model)
    angle = 2 * math.pi / model.turn * simulator.measured
    inputs = {"gain": v}
    if "load" in structure.own:
        inputs["load"] = np.ones_like(v)
    if "friction" in structure.own:
        inputs["friction"] = -np.sign(np.gradient(simulator.measured))
    if "weight" in structure.own:
        inputs |= {"sine": -np.sin(angle), "cosine": np.cos(angle)}
    moving = ~simulator.standing if "friction" in structure.own else 1
    effects = {name: data.respond(model, moving * each) for name, each in inputs.items()}
    if "rest" in structure.own:
        effects["rest"] = np.ones_like(data.y)
    y, *rows = data.forced(model, np.array([data.y, *effects.values()]))[:, data.fitted]
    columns = np.transpose(rows)
    sizes = np.maximum(abs(columns).max(axis=0), np.finfo(float).tiny)
    shares = np.linalg.lstsq(columns / sizes, y, rcond=None)[0] / sizes
    found = dict(zip(effects, shares.tolist(), strict=True))
    gain = found["gain"] or 1.0
    weight = complex(found.get("sine", 0), found.get("cosine", 0)) / gain
    return float(np.mean((y - columns @ shares) ** 2)), model._replace(
        gain=gain,
        rest=found.get("rest", 0.0),
        load=found.get("load", 0.0) / gain,
        friction=max(found.get("friction", 0.0) / abs(gain), 0.0),
        weight=abs(weight),
        lowest=cmath.phase(weight) * model.turn / (2 * math.pi),
    )

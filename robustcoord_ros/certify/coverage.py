"""Whether an agent, a graph or a whole scenario is inside a certificate's assumptions.

Each function returns None if it is, and otherwise the reason.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcoord_ros.certify import spectrum
from robustcoord_ros.certify.assumptions import Assumptions
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.scenario import Safety

_ROUNDING = 1e-12


def same(first: Any, second: Any, tolerance: float = _ROUNDING) -> bool:
    """Equal in shape, and in value up to rounding."""
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    return a.shape == b.shape and bool(np.all(abs(a - b) <= tolerance * abs(b)))


def agent_gap(
    facts: Assumptions,
    *,
    A: Array | None = None,
    B0: Array | None = None,
    sector: tuple[float, float] | None = None,
    mu: float | None = None,
    ell: float | None = None,
    period: float | None = None,
    degree: float | None = None,
    input_limit: Array | None = None,
) -> str | None:
    """Values are unscaled. One that is left out is not checked."""
    for name, own, covered in (("A", A, facts.A), ("B0", B0, facts.B0)):
        if own is not None and not same(own, covered):
            return f"the certificate is for another plant: its {name} is {covered.tolist()}"
    if sector is not None and not _within(*sector, facts.sector):
        return f"the sector {_span(sector)} is outside the certified {_span(facts.sector)}"
    curvature = (
        facts.curvature[0] if mu is None else mu,
        facts.curvature[1] if ell is None else ell,
    )
    if not _within(*curvature, facts.curvature):
        return f"the curvature {_span(curvature)} is outside the certified {_span(facts.curvature)}"
    if period is not None and not same(period, facts.period):
        return f"the period {period:g} s is not the certified {facts.period:g} s"
    if degree is not None and not degree <= facts.degree * (1 + _ROUNDING):
        return f"edge weights that add up to {degree:g} are above the certified {facts.degree:g}"
    if input_limit is not None:
        own = np.asarray(input_limit, dtype=float)
        needed = np.inf if facts.input_limit is None else facts.input_limit
        if own.size not in (1, facts.B0.shape[1]) or not np.all(own >= needed * (1 - _ROUNDING)):
            covers = "no limit" if facts.input_limit is None else facts.input_limit.tolist()
            return f"the input limit {own.tolist()} is tighter than the certified one ({covers})"
    return None


def timeout_gap(delay: float | None, period: float, safety: Safety) -> str | None:
    """A shorter timeout would zero a command, or drop an edge, that the proof counts on."""
    needed = period + (delay or 0)
    for name in ("command_timeout", "link_timeout"):
        if getattr(safety, name) < needed * (1 - _ROUNDING):
            return (
                f"a delay margin of {delay:g} s needs safety.{name} of at least {needed:g} s; "
                "raise it, or ask for less with design.delay"
            )
    return None


def graph_gap(facts: Assumptions, graph: Graph) -> str | None:
    if graph.size < 2:
        return None
    if (parts := len(graph.parts())) > 1:
        return f"the graph is split into {parts} parts"
    if not spectrum.inside(graph, *facts.eigenvalue_range):
        return (
            f"the graph's Laplacian eigenvalues {_span(spectrum.eigenvalue_range(graph))} "
            f"are outside the certified {_span(facts.eigenvalue_range)}"
        )
    return agent_gap(facts, degree=float(graph.degrees().max()))


def fleet_gap(facts: Assumptions, fleet: Assumptions) -> str | None:
    """Everything in a scenario's assumptions but its graph and its start."""
    mu, ell = fleet.curvature
    if gap := agent_gap(
        facts,
        A=fleet.A,
        B0=fleet.B0,
        sector=fleet.sector,
        mu=mu,
        ell=ell,
        period=fleet.period,
        input_limit=fleet.input_limit,
    ):
        return gap
    if fleet.agents != facts.agents:
        return f"the certificate is for {facts.agents} agents, not {fleet.agents}"
    if facts.time_invariant and not fleet.time_invariant:
        return "the certificate is for time-invariant actuators, and these may vary in time"
    if fleet.additive > facts.additive * (1 + _ROUNDING):
        return f"an additive term of {fleet.additive:g} is above the certified {facts.additive:g}"
    if facts.optimum is None:
        for name in ("optimum_bound", "gradient_bound"):
            own, covered = getattr(fleet, name), getattr(facts, name)
            if covered is not None and (own is None or own > covered * (1 + 1e-9)):
                return f"the certificate needs {name} to be at most {covered:g}"
        return None
    if fleet.optimum is None:
        return "the certificate is for a known optimum, and these objectives are private"
    size = np.linalg.norm(fleet.optimum) + (fleet.gradient_bound or 0) / ell
    if np.linalg.norm(fleet.optimum - facts.optimum) > 1e-7 * size:
        return f"the certificate is for the optimum {facts.optimum.round(6).tolist()}"
    return None


def _within(low: float, high: float, ends: tuple[float, float]) -> bool:
    return low >= ends[0] * (1 - _ROUNDING) and high <= ends[1] * (1 + _ROUNDING)


def _span(ends: Any) -> str:
    return f"[{ends[0]:.6g}, {ends[1]:.6g}]"

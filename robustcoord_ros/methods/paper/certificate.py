"""The certificate of the paper's method: a gain, its assumptions, its proofs and its claims."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robustcoord_ros.certificate.base import CLAIMS, Certificate
from robustcoord_ros.certificate.entries import Record
from robustcoord_ros.methods.paper import check, coverage, rounding, scope, theorem1
from robustcoord_ros.methods.paper.assumptions import Assumptions, assumptions_of
from robustcoord_ros.methods.paper.closed_loop import ClosedLoop
from robustcoord_ros.methods.paper.proof import Proof
from robustcoord_ros.methods.paper.region import Region, input_headroom, region_of
from robustcoord_ros.methods.paper.survivors import survivors_refusal
from robustcoord_ros.methods.paper.theorem1 import Theorem1
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.scenario import Scenario

# The fleet has settled when its envelope is within this factor of ε, or its transient has fallen
# to this share of the first error, whichever comes sooner. The second serves where ε is zero.
_SETTLED_FACTOR, _SETTLED_SHARE = 1.1, 1e-3
_BOUNDS = ("optimum_bound", "gradient_bound")


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperCertificate(Assumptions, Certificate):
    """`proof` is for the loop without delay, and `delay_proof` for delays up to `delay_margin`."""

    method: ClassVar[str] = "paper"
    measures_states: ClassVar[bool] = True

    K: Array | None = None
    objective_scale: float = 1.0
    coupling: float = 1.0
    region: Region | None = None
    theorem1: Theorem1 = field(default_factory=lambda: Theorem1(False, "there is no gain to check"))
    proof: Proof | None = None
    delay_proof: Proof | None = None
    region_proofs: tuple[Proof, ...] = ()

    @classmethod
    def under(cls, assumptions: Assumptions, **parts: Any) -> PaperCertificate:
        return cls(**{f.name: getattr(assumptions, f.name) for f in fields(Assumptions)}, **parts)

    @classmethod
    def from_record(cls, record: Record) -> PaperCertificate:
        parts: Record = {
            "region": record["region"] and Region(**record["region"]),
            "theorem1": Theorem1(**record["theorem1"]),
            "proof": record["proof"] and Proof(**record["proof"]),
            "delay_proof": record["delay_proof"] and Proof(**record["delay_proof"]),
            "region_proofs": tuple(Proof(**proof) for proof in record["region_proofs"]),
        }
        return cls(**record | parts)

    @cached_property
    def closed_loop(self) -> ClosedLoop:
        assert self.K is not None
        return ClosedLoop(self.K, self.objective_scale, self.coupling, self)

    def proof_refusal(self) -> str | None:
        if reason := check.assumptions_refusal(self):
            return reason
        if self.K is None or self.proof is None:
            return "it has no gain or no proof"
        closed = self.closed_loop
        return (
            check.proofs_refusal(closed, self.proof, self.delay_proof, self.region_proofs)
            or check.claims_refusal(
                self._claims(), self.with_claims()._claims(), self._unresolved()
            )
            or check.theorem1_refusal(closed, self.theorem1)
        )

    def scenario_refusal(self, scenario: Scenario) -> str | None:
        rate, margin = self.decay_rate or 0.0, self.delay_margin or 0.0
        reason = scope.scenario_refusal(scenario)
        if reason := reason or coverage.scenario_refusal(self.closed_loop, rate, margin, scenario):
            return reason
        here = self.restated_for(scenario)
        if here.region and not input_headroom(here.closed_loop).min() > 0:
            return "its steady input is not known to be inside the input limit"
        if here.region and not here.region.share <= 1:
            return f"x0 is outside the certified region, by a factor of {here.region.share:.3g}"
        for name, unresolved in here._unresolved().items():
            own, stated = getattr(here, name), getattr(self, name)
            if not own <= stated * (1 + rounding.CLAIM) + unresolved:
                return (
                    f"its optimum, and the gradients there, give {name} = {own:.3g} and not the "
                    f"certified {stated:.3g}"
                )
        return survivors_refusal(here.closed_loop, scenario)

    def agent_refusal(self, **agent: Any) -> str | None:
        if not self.certified:
            return self.reason
        if any([agent.pop("optimiser", None), agent.pop("tracker", None)]):
            return "the paper's method has no optimiser or tracker to exchange"
        agent.pop("number", None)  # the agents are all alike
        agent.pop("centred", None)  # a robot with a radius, as that needs, is refused below
        if machine := agent.pop("machine", None):
            if reason := scope.machine_refusal(machine):
                return reason
            plant, limit = machine.plant, machine.input_limits.radius
            agent |= {"A": plant.A, "B0": plant.B0, "sector": plant.sector, "input_limit": limit}
        safety = agent.pop("safety", None)
        timing = safety and coverage.timeout_refusal(self.delay_margin, self.period, safety)
        return timing or coverage.agent_refusal(self, **agent)

    def graph_refusal(self, graph: Graph) -> str | None:
        return coverage.graph_refusal(self, graph) if self.certified else self.reason

    agent_gap, graph_gap = agent_refusal, graph_refusal  # their released names

    def with_claims(self) -> PaperCertificate:
        """This certificate, claiming exactly what its proofs give."""
        assert self.proof is not None
        closed, rate = self.closed_loop, self.proof.decay_rate
        epsilon = self.proof.epsilon(closed, None, self.agents)
        settling = transient = self.proof.transient(closed)
        if transient:
            left = max(
                math.sqrt(_SETTLED_FACTOR**2 - 1) * epsilon,
                _SETTLED_SHARE * (self._start_error() or transient),
            )
            settling = max(math.log(transient / left), 0.0) / rate
        delayed = self.delay_proof or self.proof
        return replace(
            self,
            epsilon=epsilon,
            decay_rate=rate,
            settling_time=settling,
            delay_margin=delayed.delay,
            delay_epsilon=delayed.epsilon(closed, None, self.agents),
            region=region_of(closed, self.region_proofs) if self.region_proofs else None,
        )

    def restated_for(self, scenario: Scenario) -> PaperCertificate:
        fleet = assumptions_of(scenario, self.eigenvalue_range)
        scatter, n = fleet.start_scatter.copy(), self.dimension
        known: Record = {key: getattr(fleet, key) for key in ("optimum", *_BOUNDS)}
        if self.optimum is None:
            scatter[n:], scatter[:, n:] = 0, 0
            declared = {key: getattr(self, key) for key in _BOUNDS}
            known = {k: max(v, known[k] or 0.0) for k, v in declared.items() if v is not None}
        moved = replace(self, start_mean=fleet.start_mean, start_scatter=scatter, **known)
        paper = moved.theorem1
        if paper.P is not None and paper.P_check is not None and paper.holds and paper.rho:
            bound = theorem1.bound(moved.closed_loop, paper.P, paper.P_check, paper.rho)
            moved = replace(moved, theorem1=replace(paper, epsilon=bound))
        return moved.with_claims()

    def epsilon_for(
        self, optimum: Array | None, agents: int, delayed: bool = False
    ) -> float | None:
        """None if the new optimum cannot be held within the input limit.

        Also if ε would depend on the new fleet's gradients, which a designed gain never does.
        """
        if not (proof := self._proof(delayed)):
            return None
        if self.closed_loop.equilibrium.u_gradient.any() and not self.time_invariant:
            return None
        point = None if optimum is None else np.asarray(optimum, dtype=float)
        closed, limit = self.closed_loop, self.input_limit
        if limit is not None and not np.all(
            closed.holding_input(closed.steady_input_bound(point)) < limit
        ):
            return None
        return proof.epsilon(self.closed_loop, point, agents)

    def envelope(self, t: Any, delayed: bool = False) -> Any:
        proof = self._proof(delayed)
        if proof is None or (transient := proof.transient(self.closed_loop)) is None:
            return None
        epsilon = proof.epsilon(self.closed_loop, None, self.agents)
        return np.hypot(epsilon, transient * np.exp(-proof.decay_rate * np.asarray(t, dtype=float)))

    def envelope_rate(self, delayed: bool) -> float:
        proof = self._proof(delayed)
        assert proof
        return proof.decay_rate

    def envelope_starts_at(self, x: Array, tolerance: float) -> bool:
        """The envelope depends on x0 through its mean and its scatter."""
        n, spread, size = self.dimension, x - x.mean(axis=0), self._start_error()
        allowed = tolerance * size + rounding.RESOLUTION * np.linalg.norm(x)
        return bool(
            np.linalg.norm(x.mean(axis=0) - self.start_mean) <= allowed
            and np.linalg.norm(spread.T @ spread - self.start_scatter[:n, :n]) <= allowed * size
        )

    @property
    def dimension(self) -> int:
        return len(self.A)

    @property
    def gain_id(self) -> int | None:
        return None if self.K is None else self.closed_loop.checksum(self.period)

    def parameters(self) -> dict[str, Any]:
        names = ("K", "A", "B0", "curvature", "eigenvalue_range", "objective_scale", "coupling")
        own = {name: getattr(self, name) for name in names}
        return own | {"P": self.theorem1.P, "P_check": self.theorem1.P_check}

    def describe(self) -> list[tuple[str, str]]:
        rows = []
        if self.region:
            rows.append(("input limit", "not reached after a common start from x0, without faults"))
        paper = self.theorem1
        verdict = "not met; the bounds above do not rest on it"
        if paper.holds:
            verdict = f"holds with margin ρ = {paper.rho:.3g}"
            verdict += "" if paper.epsilon is None else f"; its own bound is {paper.epsilon:.3g}"
        rows += [
            ("Theorem 1", verdict),
            ("eigenvalues", "{:.4g} to {:.4g}".format(*self.eigenvalue_range)),
            ("objective_scale", f"{self.objective_scale:.8g}"),
            ("coupling", f"{self.coupling:.8g}"),
        ]
        for index, row in enumerate(self.closed_loop.K):
            entries = ", ".join(f"{k:.8g}" for k in row)
            rows.append(("" if index else "gain", f"- [{entries}]"))
        return rows

    def summary(self) -> dict[str, Any]:
        paper = self.theorem1
        return super().summary() | {
            "K": None if self.K is None else self.K.tolist(),
            "objective_scale": self.objective_scale,
            "coupling": self.coupling,
            "region": self.region and asdict(self.region),
            "eigenvalue_range": list(self.eigenvalue_range),
            "theorem1": {key: getattr(paper, key) for key in ("holds", "reason", "epsilon", "rho")},
        }

    def _claims(self) -> dict[str, float | None]:
        region = {f"region.{key}": getattr(self.region, key, None) for key in ("share", "radius")}
        return {name: getattr(self, name) for name in CLAIMS} | region

    def _unresolved(self) -> dict[str, float]:
        """What the rounding of the stored optimum can change each bound on the error by."""
        assert self.proof is not None
        blur = self.closed_loop.unresolved_disturbance * (not self.time_invariant)
        proofs = {"epsilon": self.proof, "delay_epsilon": self.delay_proof or self.proof}
        return {name: math.sqrt(proof.level(blur, self.agents)) for name, proof in proofs.items()}

    def _proof(self, delayed: bool) -> Proof | None:
        return ((delayed and self.delay_proof) or self.proof) if self.certified else None

    def _start_error(self) -> float:
        n = self.dimension
        mean = self.start_mean - (0 if self.optimum is None else self.optimum)
        return math.sqrt(max(self.agents * mean @ mean + np.trace(self.start_scatter[:n, :n]), 0))

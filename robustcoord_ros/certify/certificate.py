"""A gain with its assumptions, its proofs and its claims."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from robustcoord_ros.certify import coverage
from robustcoord_ros.certify.assumptions import Assumptions
from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.certify.proof import Proof
from robustcoord_ros.certify.region import Region, region_of
from robustcoord_ros.certify.theorem1 import Theorem1
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.graph import Graph

CLAIMS = ("epsilon", "decay_rate", "settling_time", "delay_margin", "delay_epsilon")


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate(Assumptions):
    """Made by `certify`, checked by `verify`. docs/certificates.md describes each part.

    The claims are None unless `certified`. `proof` is for the loop without delay, and
    `delay_proof` for delays up to `delay_margin`.
    """

    name: str
    certified: bool = False
    reason: str = ""
    K: Array | None = None
    objective_scale: float = 1.0
    coupling: float = 1.0
    epsilon: float | None = None
    decay_rate: float | None = None
    settling_time: float | None = None
    delay_margin: float | None = None
    delay_epsilon: float | None = None
    region: Region | None = None
    theorem1: Theorem1 = field(default_factory=lambda: Theorem1(False, "there is no gain to check"))
    proof: Proof | None = None
    delay_proof: Proof | None = None
    region_proofs: tuple[Proof, ...] = ()
    checksum: str = ""

    @classmethod
    def under(cls, facts: Assumptions, **parts: Any) -> Certificate:
        return cls(**{f.name: getattr(facts, f.name) for f in fields(Assumptions)}, **parts)

    @cached_property
    def closed_loop(self) -> ClosedLoop:
        assert self.K is not None
        return ClosedLoop(self, self.K, self.objective_scale, self.coupling)

    def epsilon_for(
        self, optimum: Array | None, agents: int, delayed: bool = False
    ) -> float | None:
        """ε for another optimum or head count, on a graph that `graph_gap` accepts.

        None if it would depend on the new fleet's gradients, which a designed gain never does.
        """
        if not (proof := self._proof(delayed)):
            return None
        if self.closed_loop.rest.u_gradient.any() and not self.time_invariant:
            return None
        point = None if optimum is None else np.asarray(optimum, dtype=float)
        return proof.epsilon(self.closed_loop, point, agents)

    def envelope(self, t: Any, delayed: bool = False) -> Any:
        """The proved bound on the error t seconds after the start from x0; None if unknown."""
        proof = self._proof(delayed)
        if proof is None or (transient := proof.transient(self.closed_loop)) is None:
            return None
        epsilon = proof.epsilon(self.closed_loop, None, self.agents)
        return np.hypot(epsilon, transient * np.exp(-proof.decay_rate * np.asarray(t, dtype=float)))

    def graph_gap(self, graph: Graph) -> str | None:
        """Why this graph, with unscaled weights, is not covered; None if it is."""
        return coverage.graph_gap(self, graph) if self.certified else self.reason

    def agent_gap(self, **agent: Any) -> str | None:
        """Why an agent is not covered; None if it is. The keywords are `coverage.agent_gap`'s."""
        return coverage.agent_gap(self, **agent) if self.certified else self.reason

    def with_claims(self) -> Certificate:
        """This certificate, claiming exactly what its proofs give."""
        assert self.proof is not None
        closed, rate = self.closed_loop, self.proof.decay_rate
        epsilon = self.proof.epsilon(closed, None, self.agents)
        settling = transient = self.proof.transient(closed)
        if transient:
            # Until the envelope is within a tenth of ε, or a thousandth of the first error.
            rest = max(
                math.sqrt(1.1**2 - 1) * epsilon, 1e-3 * self._start_error() or 1e-3 * transient
            )
            settling = max(math.log(transient / rest), 0.0) / rate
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

    def summary(self) -> dict[str, Any]:
        """The verdict and the claims, as plain data."""
        paper = self.theorem1
        return {
            "certified": self.certified,
            "reason": self.reason,
            "K": None if self.K is None else self.K.tolist(),
            "objective_scale": self.objective_scale,
            "coupling": self.coupling,
            **{claim: getattr(self, claim) for claim in CLAIMS},
            "region": self.region and asdict(self.region),
            "optimum": None if self.optimum is None else self.optimum.tolist(),
            "eigenvalue_range": list(self.eigenvalue_range),
            "theorem1": {key: getattr(paper, key) for key in ("holds", "reason", "epsilon", "rho")},
        }

    def to_json(self) -> str:
        from robustcoord_ros.certify.certificate_file import write

        return write(self)

    @staticmethod
    def from_json(text: str, source: str = "certificate") -> Certificate:
        """Read the form only; `verify` checks the claims. Raises InputError if it is malformed."""
        from robustcoord_ros.certify.certificate_file import read

        return read(text, source)

    def _proof(self, delayed: bool) -> Proof | None:
        return ((delayed and self.delay_proof) or self.proof) if self.certified else None

    def _start_error(self) -> float:
        n = len(self.A)
        mean = self.start_mean - (0 if self.optimum is None else self.optimum)
        return math.sqrt(max(self.agents * mean @ mean + np.trace(self.start_scatter[:n, :n]), 0))

"""The claims that every method makes, and the questions that its certificate must answer."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from robustcoord_ros.certificate import file
from robustcoord_ros.certificate.entries import Record
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.scenario import Scenario

CLAIMS = ("epsilon", "decay_rate", "settling_time", "delay_margin", "delay_epsilon")
C = TypeVar("C", bound="Certificate")


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate(ABC):
    """A control law with its assumptions, proofs and claims, or the reason why there is none.

    `certify` makes one and `verify` checks one. Each method has a subclass, which adds its gain
    and its proofs. docs/reference/certificates.md describes every part.

    Attributes
    ----------
    certified, reason
        The verdict, and for a refusal its cause. The claims below are None unless certified.
    runnable, unproved_parts, remaining_claims
        A fleet with an optimiser or a tracker that has no proof is not certified, but may run.
        The two lists say in words which parts those are, and what is proved all the same.
    deadlock_free, deadlock_reasons
        Whether robots with a radius are proved to arrive, and if not, why; None for other fleets.
        That depends on the starts and the goals, so it is true only of a result of `certify`.
    epsilon
        The bound on the steady error ‖x − 1⊗x*‖ when the agents step together.
    decay_rate, settling_time
        How fast the error approaches `epsilon`, in 1/s, and the seconds that it needs from `x0`.
    delay_margin, delay_epsilon
        The seconds of delay that are tolerated, and the bound on the steady error then.
    """

    method: ClassVar[str]
    # Whether a measurement is the output, which a controller repeats. If not, it sends an estimate.
    measures_states: ClassVar[bool] = False
    _by_method: ClassVar[dict[str, type[Certificate]]] = {}

    name: str
    period: float
    agents: int
    sector: tuple[float, float]
    optimum: Array | None
    certified: bool = False
    reason: str = ""
    epsilon: float | None = None
    decay_rate: float | None = None
    settling_time: float | None = None
    delay_margin: float | None = None
    delay_epsilon: float | None = None
    checksum: str = ""

    def __init_subclass__(cls) -> None:
        Certificate._by_method.setdefault(cls.method, cls)
        # Or `dataclass` would give each subclass one that prints every matrix.
        cls.__repr__ = Certificate.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        bound = "" if self.epsilon is None else f", epsilon {self.epsilon:.3g}"
        verdict = f"certified{bound}" if self.certified else f"refused: {self.reason}"
        if self.runnable and not self.certified:
            verdict = f"runnable, but {self.reason}"
        return f"<Certificate {self.name!r}, method {self.method}: {verdict}>"

    # The file

    def to_json(self) -> str:
        """The text of the certificate's file."""
        return file.write(self.method, asdict(self))

    @staticmethod
    def from_json(text: str | bytes, source: str = "certificate") -> Certificate:
        """Read the form only; `verify` checks the claims. Raises InputError if it is malformed."""
        method, record = file.read(text, source)
        return Certificate._by_method[method].from_record(record)

    @classmethod
    @abstractmethod
    def from_record(cls: type[C], record: Record) -> C:
        """The inverse of `dataclasses.asdict`."""

    def sealed(self: C) -> C:
        """This certificate as its file would read, with its checksum."""
        stored = self.from_record(file.read(self.to_json(), "certificate")[1])
        return replace(stored, checksum=file.checksum(self.method, asdict(stored)))

    # The check. A refusal is a sentence, and None means that there is nothing to refuse.

    @abstractmethod
    def proof_refusal(self) -> str | None:
        """Why the stored proofs do not give the stored claims. It must use no solver."""

    @abstractmethod
    def scenario_refusal(self, scenario: Scenario) -> str | None:
        """Why a whole scenario is not covered."""

    def statement_refusal(self, scenario: Scenario) -> str | None:
        """Why something that it states is untrue of a scenario that its proofs cover.

        A fleet may run all the same, since `restated_for` and the analysis use the scenario's own.
        """
        return None

    @abstractmethod
    def agent_refusal(self, **agent: Any) -> str | None:
        """Why one agent is not covered, from what its controller knows.

        The keywords are its `number`, `machine`, `mu`, `ell`, `period`, `degree` and `safety`, all
        unscaled, its `optimiser` and `tracker`, and whether it is a `centred` robot. One that is
        left out is not checked.
        """

    def problem_refusal(self, problem: LocalProblem) -> str | None:
        """Why an agent may not have this kind of cost, constraint or demand."""
        return problem.beyond_smooth and f"{problem.beyond_smooth} needs `method: tracking`"

    @abstractmethod
    def graph_refusal(self, graph: Graph) -> str | None:
        """Why this graph, with unscaled weights, is not covered."""

    def start_refusal(self, number: int, machine: Machine, readings: Array) -> str | None:
        """Why one agent may not start from these readings of its sensor.

        Its plant asks before it first moves. A method whose region is a property of the whole
        fleet refuses nothing here, and answers in `scenario_refusal` for the measured `x0`.
        """
        return None

    def leg_refusal(self, scenario: Scenario, leg: Leg) -> str | None:
        """Why the fleet of a covered scenario may not take this step or these trajectories."""
        return "a mission needs `method: tracking`"

    # The claims

    def moving_bounds(self, scenario: Scenario, leg: Leg) -> Array:
        """Each agent's distance from its moving goal in a step that is not refused.

        It is NaN where nothing is proved, as for a goal that jumps.
        """
        return np.full(self.agents, math.nan)

    def with_mission(self: C, scenario: Scenario) -> C:
        """With a covered scenario's `moving_bounds` and `deadlock_free` in its `summary`.

        Its file stays the same.
        """
        return self

    @property
    def deadlock_free(self) -> bool | None:
        return None

    @property
    def deadlock_reasons(self) -> list[str]:
        return []

    @property
    def runnable(self) -> bool:
        """Whether it is certified, or fails to be only for parts that the scenario chose."""
        return self.certified

    @property
    def unproved_parts(self) -> list[str]:
        return []

    @property
    def remaining_claims(self) -> list[str]:
        """Empty unless there are unproved parts."""
        return []

    def tracking_bounds(self, optimum: Array | None = None) -> Array | None:
        """Each agent's steady error if its reference tends to this optimum, or to the scenario's.

        It is NaN for an agent whose tracker has no proof. None means that there are no such bounds.
        """
        return None

    def resting_tolerances(self) -> Array:
        """How near its goal each agent's law is meant to rest, with no proof; NaN if unknown."""
        return np.full(self.agents, math.nan)

    @abstractmethod
    def restated_for(self: C, scenario: Scenario) -> C:
        """The claims for a covered scenario's own `x0`, which may differ from the certified one."""

    @abstractmethod
    def epsilon_for(
        self, optimum: Array | None, agents: int, delayed: bool = False
    ) -> float | None:
        """The bound on the steady error after the optimum has moved or agents have left.

        Parameters
        ----------
        optimum
            The new minimiser, or None for the certified one.
        agents
            How many agents remain. Their graph must be one that `graph_refusal` accepts.
        delayed
            Whether to give the bound for delays up to `delay_margin`.

        Returns
        -------
        float or None
            The bound; None if this certificate proves none for that fleet.

        Examples
        --------
        >>> certificate = api.certify(api.load("five_agents"))
        >>> certificate.epsilon_for([-1.0, 1.0], 5) > certificate.epsilon
        True
        """

    @abstractmethod
    def envelope(self, t: Any, delayed: bool = False) -> Any:
        """The proved bound on the error on the way from `x0`.

        Parameters
        ----------
        t
            Seconds since the start: a number or an array.
        delayed
            Whether to give the bound for delays up to `delay_margin`.

        Returns
        -------
        float, array or None
            The bound at each time; None if too little is known of the start or the optimum.

        Examples
        --------
        >>> certificate = api.certify(api.load("five_agents"))
        >>> round(float(certificate.envelope(certificate.settling_time) / certificate.epsilon), 2)
        1.1
        """

    @abstractmethod
    def envelope_rate(self, delayed: bool) -> float:
        """The rate, in 1/s, at which the envelope decays."""

    @abstractmethod
    def envelope_starts_at(self, x: Array, tolerance: float) -> bool:
        """Whether the envelope is that of a start from x, to a relative tolerance."""

    def travel_time(self) -> float:
        """The estimated seconds that a rate-limited reference needs before the decay begins."""
        return 0.0

    def time_to_cover(self, distances: Array) -> float:
        """The same for another way, on which each agent has its entry of `distances` to go."""
        return 0.0

    def optimum_refusal(self, optimum: Array) -> str | None:
        """Why the fleet cannot go to an optimum that has moved here, if that is known."""
        return None

    def covers_clipping(self, agent: int) -> bool:
        """Whether the bounds still hold when the input of this agent, from 1, touches its limit."""
        return False

    def period_of(self, agent: int) -> float:
        """The period of this agent, from 1. It is a whole multiple of `period`."""
        return self.period

    @property
    def waits_for_links(self) -> bool:
        """Whether a late message only slows the fleet, so that waiting longer does no harm."""
        return math.isinf(self.link_delay_margin)

    @property
    def link_delay_margin(self) -> float:
        """The seconds by which a neighbour's message may be late."""
        return self.delay_margin or 0.0

    # What the nodes and the commands show

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The size of the vector that the agents agree on."""

    @property
    @abstractmethod
    def gain_id(self) -> int | None:
        """The law's checksum in AgentState; None if there is no law to run."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """The method's own matrices and numbers, which the certifier serves as parameters.

        `K`, `P` and `P_check` also go into the certificate's message. `A` and `B0` are taken to be
        the plant's, when a refused gain is simulated.
        """

    @abstractmethod
    def describe(self) -> list[tuple[str, str]]:
        """The method's own lines in the output of `certify`, as (label, text)."""

    def describe_motion(self) -> list[tuple[str, str]]:
        """The same for what `with_mission` has added."""
        return []

    def summary(self) -> dict[str, Any]:
        """The verdict and the claims, as plain data.

        If a method adds `agent_epsilon`, also as an attribute, the verdict holds each agent to its
        own entry of that.
        """
        return {
            "certified": self.certified,
            "reason": self.reason,
            "method": self.method,
            "runnable": self.runnable,
            "unproved_parts": self.unproved_parts,
            "remaining_claims": self.remaining_claims,
            **{claim: getattr(self, claim) for claim in CLAIMS},
            "optimum": None if self.optimum is None else self.optimum.tolist(),
            "agent_moving_epsilon": None,
            "deadlock_free": self.deadlock_free,
            "deadlock_reasons": self.deadlock_reasons,
        }


def step_name(scenario: Scenario, number: int) -> str:
    """Begins a clause about one of `scenario.legs`, from 1."""
    return f"in step {number}, " if scenario.mission else ""

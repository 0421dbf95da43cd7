"""One agent of a scenario, and what makes it physical."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from robustcoord_ros.model.actuators import Actuator
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.constraint import Constraint
from robustcoord_ros.model.effects import Gravity
from robustcoord_ros.model.entry import Inline, plain, written
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.mission.curve import Curve
from robustcoord_ros.model.mission.step import with_curves
from robustcoord_ros.model.mission.task import AgentTask
from robustcoord_ros.model.objectives import Objective
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.model.robot import Robot

# What a `truth` says of an effect that the model has and it lacks.
_ABSENT_EFFECTS = {
    "operating_point": {"input": 0, "output": 0},
    **dict.fromkeys(("load", "dead_time", "friction", "backlash", "gravity"), 0),
}


@dataclass(frozen=True)
class Hardware:
    """A board that measures x (mode `state`) or only the applied input (mode `actuator`)."""

    port: str
    baud: int
    mode: str

    @property
    def emulated(self) -> bool:
        return self.port.lower() == "emulated"


@dataclass(frozen=True)
class BackendChoice:
    """The entry's key that names the agent's back end, and what that back end has read from it."""

    key: str  # empty for a simulated plant
    settings: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class Agent:
    """`objective` is None when it is kept private. The cost and the fleet see y − `offset`.

    Where a part has a trajectory in `curves`, the field has its last value.

    `period` is the agent's own, if it is not the scenario's.

    `truth` is the plant that the simulators run, with exactly its `lag`, its `load` and its longest
    dead time. No controller sees it.
    """

    name: str | None = None
    objective: Objective | None = None
    constraint: Constraint | None = None
    private_constraint: bool = False
    demand: Array | None = None
    period: float | None = None
    x0: Array
    machine: Machine
    offset: Array
    has_goal: bool = False  # its offset is its place, wherever the optimum is
    heading: float | None = None  # of a robot at its place
    truth: Plant
    tracker: Plugin | None = None
    backend: BackendChoice
    curves: dict[str, Curve] = field(default_factory=dict)

    @property
    def hardware(self) -> Hardware | None:
        return self.backend.settings if isinstance(self.backend.settings, Hardware) else None

    @property
    def robot(self) -> Robot | None:
        return self.backend.settings if isinstance(self.backend.settings, Robot) else None

    @cached_property
    def problem(self) -> LocalProblem | None:
        """None if any part of it is private."""
        if self.objective is None or self.private_constraint:
            return None
        return LocalProblem(self.objective, self.constraint, self.demand, self.has_goal)

    @property
    def task(self) -> AgentTask:
        return AgentTask(self.problem, self.offset, self.curves, self.has_goal, self.heading)

    @property
    def private_part(self) -> str:
        return "constraint" if self.objective else "objective"

    @property
    def plant(self) -> Plant:
        return self.machine.plant

    @property
    def actuator(self) -> Actuator:
        return self.machine.actuator

    @property
    def input_limit(self) -> Array:
        """The largest |uⱼ| that is allowed in both directions."""
        return self.machine.input_limits.radius

    @property
    def rests_at_offset(self) -> bool:
        """Whether A·offset = 0, so that the offset changes no steady input. It needs C = I."""
        A = self.plant.A
        offset = self.offset
        return not offset.any() or bool((abs(A @ offset) <= 1e-14 * (abs(A) @ abs(offset))).all())

    def truth_entry(self) -> dict[str, Any] | None:
        """None if the model is simulated. An effect is left out where it is the model's."""
        truth, plant = self.truth, self.plant
        if truth is plant:
            return None
        entry: dict[str, Any]
        if truth.function:
            entry = {"function": truth.function.spec, "lag": truth.lag}
        else:
            entry = {"A": truth.A.tolist(), "B0": truth.B0.tolist(), "lag": truth.lag}
        for key in ("dead_time", "backlash") if truth.function else _ABSENT_EFFECTS:
            value = getattr(truth, key)
            if plain(value) != plain(getattr(plant, key)):
                # All of a weight is written, since what is left out would be the model's.
                data = asdict(value) if isinstance(value, Gravity) else plain(value)
                entry[key] = _ABSENT_EFFECTS[key] if data is None else data
        return deepcopy(entry)

    def to_dict(self) -> dict[str, Any]:
        """The entry, but for `plant`, which the fleet may share."""
        entry = written(
            self,
            curves=None,
            private_constraint=Inline(constraint="private") if self.private_constraint else None,
            x0=None if self.robot else self.x0.tolist(),
            machine=Inline(self.machine.to_dict()),
            objective=None if self.has_goal else plain(self.objective),
            offset=self.offset.tolist() if self.offset.any() and not self.has_goal else None,
            has_goal=Inline(goal=self.offset.tolist()) if self.has_goal else None,
            truth=self.truth_entry(),
            backend=Inline({self.backend.key: plain(self.backend.settings)}),
        )
        return with_curves(entry, self.curves)

"""A fleet whose agents step at different periods, as one law."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustcoord_ros.methods import Agents, Certificate, Law, make_law
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import LocalProblem


def fleet_law(certificate: Certificate, agents: Agents, strides: Array) -> Law:
    """Each agent takes one step in `strides` of the law's, and holds its input in between."""
    if strides.max() == 1:
        return make_law(certificate, agents)
    return _Multirate(certificate, agents, strides)


class _Multirate(Law):
    def __init__(self, certificate: Certificate, agents: Agents, strides: Array) -> None:
        self._groups, self._steps = [], 0
        for stride in np.unique(strides).tolist():
            rows = np.flatnonzero(strides == stride)
            part, arcs = agents.part(rows, stride * agents.period)
            self._groups.append((stride, rows, arcs, make_law(certificate, part)))
        self.x, self.v = np.zeros((2, *agents.offsets.shape))
        self.flows = np.zeros((len(agents.owners), self._groups[0][3].flows.shape[1]))
        self._u = np.zeros((len(strides), max(each.plant.m for each in agents.machines)))

    def start(self, measured: Array, rows: Any = slice(None)) -> None:
        place = np.full(len(self.x), -1)
        place[rows] = np.arange(len(measured))
        for _, own, _, law in self._groups:
            if (chosen := place[own] >= 0).any():
                law.start(measured[place[own][chosen]], np.flatnonzero(chosen))
        self._collect()

    def step(self, measured: Array, heard_x: Array, heard_flows: Array) -> None:
        self._steps += 1
        for stride, rows, arcs, law in self._groups:
            if self._steps % stride == 0:
                law.step(measured[rows], heard_x[arcs], heard_flows[arcs])
        self._collect()

    def inputs(self) -> Array:
        return self._u.copy()

    def set_live(self, live: Array) -> None:
        for _, _, arcs, law in self._groups:
            law.set_live(live[arcs])

    def set_problems(self, problems: Sequence[LocalProblem]) -> None:
        for _, rows, _, law in self._groups:
            law.set_problems([problems[row] for row in rows.tolist()])

    def plans(self) -> Array:
        found = np.zeros(self.x.shape)
        for _, rows, _, law in self._groups:
            found[rows] = law.plans()
        return found

    def set_target(self, row: int, point: Array, adds_plan: bool) -> None:
        for _, rows, _, law in self._groups:
            for place in np.flatnonzero(rows == row).tolist():
                law.set_target(place, point, adds_plan)

    def _collect(self) -> None:
        for _, rows, arcs, law in self._groups:
            self.x[rows], self.v[rows], self.flows[arcs], u = law.x, law.v, law.flows, law.inputs()
            self._u[rows, : u.shape[1]] = u
        self.saturated = any(law.saturated for *_, law in self._groups)

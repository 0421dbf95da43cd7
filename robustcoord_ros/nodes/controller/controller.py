"""One agent's controller, without ROS: its neighbours, its live edges and its step."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from robustcoord_ros.methods import Agents, Certificate, Message, MissionAgent, make_law
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import PARTS, LocalProblem
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.model.scenario import Safety
from robustcoord_ros.model.timing import whole_periods
from robustcoord_ros.safety.curvature import CurvatureGuard
from robustcoord_ros.safety.neighbour import DROPPED, LIVE, LOST, Neighbour, edge_is_live

_REMEMBERED = 1024  # steps whose sending time is kept


class Controller:
    """Knows only this agent's own problem and edges."""

    def __init__(
        self,
        number: int,
        edges: dict[int, float],
        problem: LocalProblem,
        certificate: Certificate,
        safety: Safety,
        machine: Machine,
        offset: Array,
        guard_curvature: bool = True,
        optimiser: Plugin | None = None,
        tracker: Plugin | None = None,
        mission: Callable[[Agents], MissionAgent] | None = None,
    ) -> None:
        period = certificate.period_of(number)
        self.curvature = CurvatureGuard(guard_curvature)
        self._problem = problem
        self._offset = offset
        own = Agents(
            period=period,
            numbers=[number],
            problems=[self.curvature.watched(problem)],
            machines=[machine],
            offsets=offset[None],
            owners=np.zeros(len(edges), dtype=int),
            weights=np.array(list(edges.values())),
            neighbours=np.array(list(edges)),
            optimiser=optimiser,
            trackers={number: tracker},
        )
        self.law = make_law(certificate, own)
        self.mission = mission(own) if mission else None
        self.gain_id = certificate.gain_id or 0
        self._heard_x = np.zeros((len(edges), len(offset)))
        self._heard_flows = np.zeros(self.law.flows.shape)
        self.neighbours = [
            Neighbour(other, number, x, flow, safety.command_timeout)
            for other, x, flow in zip(edges, self._heard_x, self._heard_flows, strict=True)
        ]
        self.links: Sequence[int] = ()
        self.started = False
        self.disturbed = False  # whether its problem has ever changed, or an edge gone down
        for other in self.neighbours:
            other.timeout = whole_periods(safety.link_timeout, period)
            other.backoff = certificate.waits_for_links
            other.read_mission = Message.unpacked if mission else None
        self._period = period
        self._active_from = 1
        self._sent_at = [math.nan] * _REMEMBERED
        self._longest_trip = -math.inf
        self._oldest = -math.inf
        self.review_links(0, math.nan)

    def review_links(self, own_step: int, now: float) -> None:
        """Decide which edges count in the step that is about to be published as `own_step`."""
        links = []
        self._sent_at[own_step % _REMEMBERED] = now
        for other in self.neighbours:
            silence = other.silence
            timeout = other.timeout
            other.silence += 1
            if not edge_is_live(other.reciprocated, silence, timeout):
                links.append(LOST if silence > timeout else DROPPED)
                continue
            links.append(LIVE)
            heard_at = other.sender.heard_at
            age = now - heard_at
            if self._active_from <= other.echo < own_step < other.echo + _REMEMBERED:
                trip = heard_at - self._sent_at[other.echo % _REMEMBERED]
                if trip > self._longest_trip:
                    self._longest_trip = trip
                if trip > self._period:
                    age += (trip - self._period) / 2
            if age > self._oldest:
                self._oldest = age
        if links != self.links:
            pairs = zip(self.links, links, strict=False)
            self.disturbed |= LOST in links or any(old == LIVE != new for old, new in pairs)
            self.links = links
            self.law.set_live(np.array(links) == LIVE)

    def set_problem(self, problem: LocalProblem, parts: Sequence[str] = PARTS) -> None:
        """Take these parts of it. A mission may have changed the others."""
        self.disturbed = True
        if self.mission:
            self.mission.alter({part: getattr(problem, part) for part in parts})
        self._solve(self.mission.problem if self.mission else problem)

    def _solve(self, problem: LocalProblem) -> None:
        self._problem = problem
        self.law.set_problems([self.curvature.watched(problem)])

    def note_hold(self, own_step: int) -> None:
        """Messages up to `own_step` went out with no step, so their times are not kept."""
        self._active_from = own_step + 1

    def take_worst_timing(self) -> tuple[float, float]:
        """The longest round trip (NaN if none) and delay since the last call, in seconds.

        A round trip ends when a neighbour echoes our step number, which it may keep for a period.
        The delay is how much older than one period its data was when used, with the time on the
        way taken as half of the rest of the round trip. No clock but our own is read.
        """
        trip = self._longest_trip
        age = self._oldest
        self._longest_trip = -math.inf
        self._oldest = -math.inf
        return trip if trip >= 0 else math.nan, max(age - self._period, 0.0)

    def step(self, measured: Array, after_hold: bool = False) -> Array:
        """The input for a measurement, which is one row."""
        if self.started:
            if after_hold:
                self.law.resume(measured)
            self.law.step(measured, self._heard_x, self._heard_flows)
        else:
            self.law.start(measured)
            self.started = True
        mission = self.mission
        if mission and (mission.active or any(other.mission for other in self.neighbours)):
            self._step_mission(mission, after_hold)
        return self.law.inputs()

    def _step_mission(self, mission: MissionAgent, resumed: bool) -> None:
        law = self.law
        pairs = zip(self.neighbours, self.links, strict=True)
        heard = [other.mission if link == LIVE else None for other, link in pairs]
        mission.step(law.x[0] + self._offset, law.plans()[0], heard, resumed)
        if reference := mission.reference:
            law.set_target(0, reference.target, reference.adds_plan)
        if (problem := mission.problem) is not self._problem:
            self._solve(problem)

    def state_arrays(self) -> tuple[bytes, bytes, bytes]:
        """The `x`, `v` and `flows` of an AgentState."""
        law = self.law
        if not (self.mission and self.mission.message):
            return law.x.tobytes(), law.v.tobytes(), law.flows.tobytes()
        reference = self.mission.reference
        v = law.v if reference is None or reference.price is None else reference.price
        flows = law.flows.tobytes() + self.mission.message.packed().tobytes()
        return law.x.tobytes(), v.tobytes(), flows

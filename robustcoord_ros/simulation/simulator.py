"""The whole fleet in one process, with the same step as the nodes."""

from __future__ import annotations

import contextlib
import math
import operator
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Agents, Certificate, is_en_route, route_goal
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event, Kind, change_event
from robustcoord_ros.model.faults import FaultEvent
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.timing import count_steps, whole_periods
from robustcoord_ros.plugins import PluginError
from robustcoord_ros.robots.simulated import Robots
from robustcoord_ros.safety.curvature import CurvatureGuard
from robustcoord_ros.safety.trip import Trip
from robustcoord_ros.simulation.fleet_guards import FleetGuards, offline_settings
from robustcoord_ros.simulation.missions import FleetMission
from robustcoord_ros.simulation.multirate import fleet_law
from robustcoord_ros.simulation.network import FaultyNetwork, Network
from robustcoord_ros.simulation.parking import FleetParking
from robustcoord_ros.simulation.trajectory import Trajectory
from robustcoord_ros.simulation.true_plants import TruePlants

KEPT_NUMBERS = 4_000_000  # in each array by agent
DIVERGED = 1e100
_PROGRESS_STEPS = 16  # between reports: few enough for the largest fleet, and free for the smallest


def simulate(
    scenario: Scenario,
    certificate: Certificate,
    duration: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """Run a certificate's law from x0, certified or not, with the scenario's faults.

    A guard that trips ends the run. `progress` is told the share that is done, now and then.
    """
    steps = count_steps(scenario.duration if duration is None else duration, scenario.period)
    fleet = _Fleet(scenario, certificate)
    stride = math.ceil((steps + 1) * fleet.u.size / KEPT_NUMBERS)
    # Counted back from the end, so that the last step is always kept.
    kept = np.arange(steps, -1, -stride)[::-1]
    kept = kept if kept[0] == 0 else np.insert(kept, 0, 0)
    samples = [np.zeros((len(kept), *array.shape), array.dtype) for array in fleet.sample()]
    error, taken, diverged = np.zeros(steps + 1), 0, False
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps + 1):
            fleet.control(step)
            error[step] = fleet.error()
            if diverged := not error[step] < DIVERGED:
                error = error[: max(step, 1)]
                break
            stopped = fleet.guard(step)
            if stopped or step == kept[taken]:
                for store, array in zip(samples, fleet.sample(), strict=True):
                    store[taken] = array
                kept[taken] = step
                taken += 1
            if stopped:
                error = error[: step + 1]
                break
            if progress and step % _PROGRESS_STEPS == 0:
                progress(step / steps)
            fleet.move(step)
    times = np.arange(len(error)) * scenario.period
    x, v, commanded, applied, present, poses, clocks = (store[:taken] for store in samples)
    sample_times = kept[:taken] * scenario.period
    return Trajectory(
        times, error, sample_times, x, v, commanded, applied, present, fleet.events, diverged,
        poses if poses.size else None, clocks if clocks.size else None, fleet.routes,
    )  # fmt: skip


class _Fleet:
    def __init__(self, scenario: Scenario, certificate: Certificate) -> None:
        agents, faults, fleet = scenario.agents, scenario.faults, Agents.of(scenario)
        self._problems, self._strides = list(fleet.problems), scenario.strides
        self._scenario, self._period = scenario, scenario.period
        self._first_problems, settings = fleet.problems, offline_settings(scenario, certificate)
        self._new_guards = partial(FleetGuards, scenario, certificate, settings)
        self._curvature = CurvatureGuard(settings.curvature)
        self._law = fleet_law(certificate, replace(fleet, problems=self._watched()), self._strides)
        width = self._law.flows.shape[1]
        backoff = certificate.waits_for_links
        self._network = (
            FaultyNetwork(scenario, width, backoff) if faults else Network(scenario, width)
        )
        self._parking = FleetParking(scenario, certificate)
        stepped = scenario.moves or self._parking.exchanges_places
        self._mission = FleetMission(scenario, certificate, self._network) if stepped else None
        truths, starts = [agent.truth for agent in agents], [agent.x0 for agent in agents]
        self._plants = TruePlants(self._period, fleet.numbers, fleet.machines, truths, starts)
        self.y = self._plants.outputs()
        self._robots = Robots(scenario) if any(agent.robot for agent in agents) else None
        self.u, self._applied = np.zeros((2, len(agents), max(agent.plant.m for agent in agents)))
        self._pipeline = deque([self.u] * whole_periods(faults.actuation_delay, self._period))
        self._present = np.ones(len(agents), dtype=bool)
        self._absent = np.flatnonzero(~self._present)
        self._guards = self._new_guards(self._present)
        self._optimum = scenario.optimum()  # while there is none, the last one
        self._absent_numbers = fleet.absent
        self._plugin_trip: Trip | None = None
        self._pending = deque(faults.events)
        self.events: list[Event] = []
        self.routes = self._robots.routes if self._robots else []
        self._tasks = [agent.task for agent in agents]
        self._was_live = np.zeros(len(self._network.owners), bool)
        self._disturbed = np.zeros(len(agents), bool)

    def sample(self) -> tuple[Array, ...]:
        v = self._mission.multipliers(self._law.v) if self._mission else self._law.v
        v = v * self._present[:, None]
        poses = self._robots.poses() if self._robots else np.zeros(0)
        clocks = self._mission.clocks() if self._mission else np.zeros(0)
        return self.y, v, self.u, self._applied, self._present, poses, clocks

    def error(self) -> float:
        gap = self.y - self._scenario.offsets - self._optimum
        gap[self._absent] = 0
        return math.sqrt(np.vdot(gap, gap))

    def control(self, step: int) -> None:
        law, network = self._law, self._network
        x = self._readings = self._plants.measure(step // self._strides)
        x = self._robots.measure(x) if self._robots else x
        live = None
        if step == 0:
            law.start(x)
        else:
            if (live := network.deliver(step)) is not None:
                law.set_live(live)
            try:
                law.step(x, network.heard_x, network.heard_flows)
            except PluginError as error:
                self._plugin_trip = Trip("plugin", error.sentence, error.agent - 1)
        happened = len(self.events)
        while self._pending and self._pending[0].at <= (step + 1e-9) * self._period:
            self._happen(self._parking.meant(self._pending.popleft()), step * self._period, x)
        if len(self.events) > happened:
            with contextlib.suppress(NoOptimumError):
                found = solve(self._problems, self._present, self._scenario.dimension)
                self._optimum = found.point if found else None
        if self._mission:
            self._step_mission(self._mission, step, live)
        if self._robots and self._robots.navigators:
            self._tell_goals(self._robots, live)
        network.send(step, law.x, law.flows, self._present)

    def _tell_goals(self, robots: Robots, live: Array | None) -> None:
        """From each controller to its robot's adapter, and how far that is back."""
        if live is not None:
            self._disturbed[self._network.owners[self._was_live & ~live]] = True
            self._was_live = live
        plans = self._law.plans()
        for row in np.flatnonzero(self._present).tolist():
            mission = self._mission.agents[row] if self._mission else None
            goal = route_goal(self._tasks[row], mission, plans[row], bool(self._disturbed[row]))
            robots.navigators[row].goal = goal
            if mission:
                mission.en_route = is_en_route(goal, robots.statuses.get(row, RouteStatus()))

    def _step_mission(self, mission: FleetMission, step: int, live: Array | None) -> None:
        events = mission.step(step, self._law, live, self._present)
        self.events += events
        if self._scenario.moves or any(agent.reference for agent in mission.agents):
            self._guards.follow(mission.references(self._law))
        if any(map(operator.is_not, problems := mission.problems, self._problems)):
            self._problems = problems
            self._law.set_problems(self._watched())

    def guard(self, step: int) -> bool:
        """Whether a guard stops the fleet at this step."""
        trip = self._guards.observe(step, self._readings, self.u) or self._curvature.trip
        trip = self._plugin_trip or trip
        if trip and not (trip.guard == "curvature" and trip.row in self._absent):
            time = step * self._period
            self.events.append(Event(time, trip.row + 1, "guard_stop", trip.detail, trip.fields))
            return True
        self._curvature.trip = None
        return False

    def _watched(self) -> list[LocalProblem]:
        return [self._curvature.watched(own, row) for row, own in enumerate(self._problems)]

    def move(self, step: int) -> None:
        u = self._law.inputs()
        u[self._absent] = 0
        if self._robots:
            self._robots.command(step, u)
        self._pipeline.append(u)
        self.u = self._pipeline.popleft()
        plants = self._plants
        self._applied = plants.step(self.u, step * self._period)
        if len(self._absent):  # an unstable plant that was left behind must not overflow
            plants.x[self._absent] = np.clip(plants.x[self._absent], -DIVERGED, DIVERGED)
        self.y = self._robots.follow(plants.outputs()) if self._robots else plants.outputs()

    def _happen(self, event: FaultEvent, time: float, x: Array) -> None:
        index = event.agent - 1
        was_present = self._present[index]
        self._disturbed[index] = True
        agents = self._mission.agents if self._mission else []
        if event.kind == "park":
            seen = self._robots.last_centres() if self._robots else {}
            self.events.append(self._parking.park(event, time, seen, self._present, agents))
        elif event.kind in ("join", "restart"):
            self.events += self._parking.rejoin(event.agent, time, agents)
        if event.changes:
            self._problems[index] = replace(self._problems[index], **event.changes)
            self._law.set_problems(self._watched())
            if self._mission:
                self._mission.agents[index].alter(event.changes)
        elif event.kind in ("leave", "park"):
            self._present[index] = False
            self._absent_numbers.add(event.agent)
        else:
            first = self._first_problems[index]
            if event.kind == "restart" and self._mission:
                self._mission.restart(index)
            elif event.kind == "restart" and self._problems[index] is not first:
                # A controller's process that restarts reads the scenario's problem again.
                self._problems[index] = first
                self._law.set_problems(self._watched())
            self._present[index] = True
            self._absent_numbers.discard(event.agent)
            self._law.start(x[[index]], [index])
            self._network.forget(index)
        if self._robots and not event.changes:
            self._robots.happen(event, self._parking.parked)
        if not self._present.any():
            raise InputError(f"faults.events: no agent is left at {event.at:g} s")
        self._absent = np.flatnonzero(~self._present)
        if self._present[index] != was_present:
            self._guards = self._new_guards(self._present)
        self._guards.retarget()
        told = [change_event(*change) for change in event.changes.items()]
        if event.kind == "park":
            told = [("leave", "")] * bool(was_present)
        elif not told:
            told = [(cast(Kind, event.kind), "")]
        self.events += [Event(time, event.agent, kind, detail) for kind, detail in told]

"""The newest that is known of every agent, decoded only when asked for."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from robustcoord.msg import AgentState
from std_msgs.msg import String

from robustcoord_ros.bag.cdr import Decoder
from robustcoord_ros.methods import Certificate, Message, takes_missions
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.graph import Graph
from robustcoord_ros.model.local_problem import CHANGE_EVENTS
from robustcoord_ros.model.mission.leg import Leg
from robustcoord_ros.model.mission.step import Change
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.controller.leader_point import stale_after
from robustcoord_ros.nodes.supervisor.bodies import Bodies
from robustcoord_ros.nodes.supervisor.goals import GoalFinder, Goals, Moment, Worker
from robustcoord_ros.nodes.supervisor.mission_progress import MissionProgress, StepRun
from robustcoord_ros.reading.scenario.local_problem import after_event
from robustcoord_ros.safety.neighbour import usable

DECODERS = {
    "measurement": Decoder("Measurement"),
    "truth": Decoder("Measurement"),
    "command": Decoder("Command"),
    "state": Decoder("AgentState"),
}
_PATIENCE = 0.02  # seconds for which a refresh waits for a mission's goals
_NEWS = 1.0  # seconds, beyond the time that a poll takes, within which an event is heard


class FleetView:
    """After `refresh`: `x` (less offsets), who is `present`, the live `edges` and the `goals`.

    An agent that is heard but not active is `holding`, and its `x` is the last while it was active.
    On a mission, goals that take long to find are those of an earlier refresh, and so is the error.
    """

    def __init__(self, scenario: Scenario, patience: float = _PATIENCE) -> None:
        self._scenario = scenario
        self._raw: dict[int, tuple[bytes, float]] = {}
        self._agents = list(scenario.agents)
        self._solved_for: bytes | None = None
        self.x = scenario.y0 - scenario.offsets
        self.present = np.zeros(len(self.x), dtype=bool)
        self.holding = self.present.copy()
        self.edges = np.zeros(len(scenario.graph.edges), dtype=bool)
        self.goals: Goals | None = None
        self.mission = MissionProgress(scenario)
        self.bodies = Bodies()
        self.parked: dict[int, Parked] = {}  # as they were declared
        self._routes: dict[int, RouteStatus] = {}
        self._optimum: Array | None = None  # with no mission
        self._refreshed = 0.0, math.inf  # the arguments of the last refresh
        self._ramp: float | None = None
        self._width = 0  # of the law's flows for one neighbour, once a mission has shown it
        self._leader = b"", -math.inf
        self._altered: dict[tuple[int, str], int] = {}  # by row and part: the steps begun by then
        self._ended: list[tuple[StepRun, Moment]] = []  # whose error is still to be found
        self._finder = GoalFinder()
        self._worker = Worker(patience)
        self.guard_stops: deque[str] = deque(maxlen=200)  # the reasons of the guards' stops

    @property
    def on_mission(self) -> bool:
        return self._scenario.moves or bool(self.mission.runs)

    @property
    def changed(self) -> bool:
        """Whether any agent's problem may not be the one that was certified."""
        pairs = zip(self._agents, self._scenario.agents, strict=True)
        return self.on_mission or any(a is not b for a, b in pairs)

    @property
    def outputs(self) -> Array:
        return np.asarray(self.x + self._scenario.offsets)

    @property
    def optimum(self) -> Array | None:
        return self.goals.optimum if self.goals else None

    @property
    def step_line(self) -> str:
        """For the progress line; empty before any step."""
        if (run := self.mission.current) is None:
            return ""
        state = run.summary if run.verdict == "running" else run.verdict
        leg = self.mission.leg
        unheard = leg and leg.follows_topic and self._leader_point() is None
        return f"{self.mission.name(run.number)}: {state}{', no fresh pose' if unheard else ''}"

    @property
    def headings(self) -> list[float | None]:
        """The one that each robot should have at its place, if any."""
        leg = self.mission.leg
        return [task.heading for task in leg.tasks] if leg else [None] * len(self.x)

    @property
    def unproved(self) -> list[str]:
        """Why the plan in force is not proved to arrive, each reason once."""
        statuses = (self.route(agent) for agent in sorted(self._routes))
        return list(dict.fromkeys(s.note for s in statuses if s and s.note and not s.proved))

    def is_parked(self, agent: int) -> bool:
        status = self.route(agent)
        return bool(status and status.state == "parked")

    def route(self, agent: int) -> RouteStatus | None:
        """What a robot said before it was declared parked no longer holds."""
        return RouteStatus("parked") if agent in self.parked else self._routes.get(agent)

    def pose(self, agent: int) -> tuple[float, float, float] | None:
        """A robot's x, y and heading, if they were fresh at the last refresh."""
        return self.bodies.pose(agent, self._refreshed[0])

    def centres(self) -> Array:
        """Where each body was declared or seen to be, or else its output."""
        centres = self.outputs
        for agent, centre in enumerate(centres, 1):
            ball = self.parked.get(agent)
            if place := ball.centre if ball else self.pose(agent):
                centre[:2] = place[:2]
        return centres

    def on_route(self, agent: int, raw: bytes) -> None:
        if status := RouteStatus.from_json(deserialize_message(raw, String).data):
            others = tuple(other for other in status.waits_for if 1 <= other <= len(self.x))
            self._routes[agent] = replace(status, waits_for=others)

    def on_certificate(self, certificate: Certificate) -> None:
        """It says how a path reaches its speed."""
        if certificate.runnable and takes_missions(certificate):
            self._ramp = cast(Any, certificate).mission_settings.ramp

    def on_leader(self, raw: bytes, now: float) -> None:
        self._leader = raw, now

    def on_state(self, agent: int, raw: bytes, now: float) -> None:
        self._raw[agent] = raw, now

    def on_event(self, event: Event) -> None:
        """Hearing an event twice does no harm."""
        if event.kind.startswith("step_"):
            self._on_step_event(event)
        if not 1 <= event.agent <= len(self.x):
            return
        index = event.agent - 1
        if event.kind == "guard_stop":
            self.guard_stops.append(event.fields.stop_reason)
        if event.kind == "started":  # a restarted controller is back at the scenario's problem
            self._agents[index] = self._scenario.agents[index]
            self._altered = {key: at for key, at in self._altered.items() if key[0] != index}
        elif event.kind in CHANGE_EVENTS:
            self._agents[index] = after_event(self._agents[index], event.kind, event.detail)
            self._altered[index, CHANGE_EVENTS[event.kind]] = len(self.mission.runs)
        else:
            return
        self._solved_for = None

    def _on_step_event(self, event: Event) -> None:
        """A step's start and its error are those of the states that are the newest now."""
        message = self._read(*self._refreshed)
        clock = event.fields.clock
        # An event that is heard late, as after a restart, finds the fleet somewhere else.
        news = _NEWS + 4 * len(self.x) * float(self._scenario.periods.max())
        timely = message.clock - clock <= news if message else self.present.any() or not clock
        run = self.mission.on_event(event, self.outputs if timely else None)
        if run and run.leg and message and timely:
            self._ended.append((run, self._moment(run.leg, message)))

    def refresh(self, now: float, timeout: float) -> None:
        self._refreshed = now, timeout
        message = self._read(now, timeout)
        if not self.on_mission:
            self._find_fixed_goals()
            return
        if message:
            self.mission.on_message(message)
        if self._worker.free:
            leg = self.mission.leg
            in_step = message and message.header.state.steps == len(self.mission.runs)
            moment = self._moment(leg, message) if leg and message and in_step else None
            ended, self._ended = self._ended, []
            self._worker.do(partial(self._find_goals, moment, ended))

    def _read(self, now: float, timeout: float) -> Message | None:
        """Decode the states. Return the mission's message in the newest, if there is one."""
        n = self._scenario.dimension
        live = set()
        newest: tuple[tuple[bool, float], Any] = (False, -math.inf), None
        self.present[:] = self.holding[:] = False
        for agent, (raw, heard_at) in self._raw.items():
            state = DECODERS["state"](raw)
            if not (state and now - heard_at < timeout):
                continue
            if (state.active, heard_at) > newest[0]:
                newest = (state.active, heard_at), state
            self.holding[agent - 1] = not state.active
            if state.active and usable(state.x, n):
                self.present[agent - 1] = True
                self.x[agent - 1] = state.x
                links = zip(state.neighbours, state.links, strict=False)
                live |= {(agent - 1, other - 1) for other, link in links if link == AgentState.LIVE}
        pairs = self._scenario.graph.edges.tolist()
        self.edges[:] = [(i, j) in live and (j, i) in live for i, j in pairs]
        return self._message(newest[1]) if newest[1] and self.on_mission else None

    def _message(self, state: Any) -> Message | None:
        """It follows the law's flows, whose width is the optimiser's own affair."""
        count = len(state.neighbours)
        for width in [self._width] if self._width else range(1, len(state.flows) // (count or 1)):
            message = Message.unpacked(state.flows[width * count :])
            if message and message.header.fits(self._scenario.dimension):
                self._width = width
                return message
        return None

    def _find_fixed_goals(self) -> None:
        if self._solved_for != self.present.tobytes():
            self._solved_for = self.present.tobytes()
            self._optimum = None
            with contextlib.suppress(NoOptimumError):
                problems = [agent.problem for agent in self._agents]
                found = solve(problems, self.present, self._scenario.dimension)
                self._optimum = found.point if found else None
        self.goals = None
        if (optimum := self._optimum) is not None:
            self.goals = Goals(optimum, optimum + self._scenario.offsets, self.x - optimum, True)

    def _leader_point(self) -> Array | None:
        raw, heard_at = self._leader
        if self._refreshed[0] - heard_at > stale_after(float(self._scenario.periods[0])):
            return None
        p = self._scenario.dimension
        place = deserialize_message(raw, PoseStamped).pose.position
        point = [place.x, place.y, place.z][:p]
        return np.array(point) if usable(point, p) else None

    def _moment(self, leg: Leg, message: Message) -> Moment:
        leader = self._leader_point()
        leg = self._with_changes(leg)
        return Moment(leg, message.clock, message.header, self.outputs, self.present.copy(), leader)

    def _with_changes(self, leg: Leg) -> Leg:
        """With the parts that were set on a controller, and that no later step has replaced."""
        tasks = list(leg.tasks)
        for (row, part), since in self._altered.items():
            later = [run.leg.step for run in self.mission.runs[since:] if run.leg]
            if any(part in tasks[row].change_by(step, row + 1, 0.0).parts for step in later):
                continue
            if problem := self._agents[row].problem:
                tasks[row] = tasks[row].changed(Change({part: getattr(problem, part)}))
            else:
                tasks[row] = replace(tasks[row], problem=None)
            leg = replace(leg, tasks=tuple(tasks), point=None)
        return leg

    def _find_goals(self, moment: Moment | None, ended: list[tuple[StepRun, Moment]]) -> None:
        """In the worker's thread."""
        for run, end in ended:
            if end.present.any() and (goals := self._finder.goals(end)):
                run.error = float(np.linalg.norm(goals.gaps[end.present], axis=1).max())
        self.goals = self._finder.goals(moment, self._ramp) if moment else None

    def error(self) -> float:
        goals = self.goals
        return float(np.linalg.norm(goals.gaps[self.present])) if goals else math.nan

    def live_graph(self) -> Graph:
        graph = self._scenario.graph
        live = Graph(graph.size, graph.edges[self.edges], graph.weights[self.edges])
        return live.subgraph(self.present)

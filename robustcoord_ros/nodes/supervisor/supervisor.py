"""Watches the whole fleet. It takes no part in the protocol."""

from __future__ import annotations

import contextlib
import json
import math
import sys
import time

import numpy as np
from rclpy.serialization import deserialize_message
from robustcoord.msg import Certificate as CertificateMessage
from robustcoord.msg import Event as EventMessage
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from robustcoord_ros.bag import migration
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import route_status
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event, decode
from robustcoord_ros.model.timing import count_steps
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import WARN, FleetNode, Health
from robustcoord_ros.nodes.common.host import REPORT, Host, to_stamp
from robustcoord_ros.nodes.common.output import NewestLine
from robustcoord_ros.nodes.common.park_messages import Ledger
from robustcoord_ros.nodes.supervisor.bodies import POSE_KINDS
from robustcoord_ros.nodes.supervisor.fleet_view import DECODERS, FleetView
from robustcoord_ros.nodes.supervisor.handshake import Handshake
from robustcoord_ros.nodes.supervisor.lockstep_clock import LockstepClock
from robustcoord_ros.nodes.supervisor.markers import Markers
from robustcoord_ros.nodes.supervisor.page.live_page import LivePage
from robustcoord_ros.nodes.supervisor.page.server import MAX_PORT
from robustcoord_ros.nodes.supervisor.park_keeper import ParkKeeper
from robustcoord_ros.nodes.supervisor.recorder import Recorder
from robustcoord_ros.nodes.supervisor.steps.dispatcher import Conditions
from robustcoord_ros.nodes.supervisor.steps.server import StepServer
from robustcoord_ros.nodes.supervisor.stop_services import StopServices
from robustcoord_ros.nodes.supervisor.waiting import Waiting
from robustcoord_ros.reading import load_scenario

LINGER = 2.0  # seconds at most to wait, at shutdown, for the zero commands to reach the bag
_LOG_EVERY = 5.0
_AFTER_GUARD = 0.5  # seconds of recording after a guard's stop, so that the bag shows the stop


class Supervisor(FleetNode):
    """Releases the agents, serves stop, resume and steps, checks the live graph, draws markers
    and, in lockstep, keeps time.

    It starts the recorder in its own process and sees the fleet through it. Its standard output is
    one line of JSON for each update; the launcher ends the run when a line says `finished`.
    `failure` there says that a guard has stopped the fleet, or that it did not start in time.
    With `view` it serves the live page, whose address goes to standard error and nowhere else.
    """

    _page: LivePage | None = None
    _step_server: StepServer | None = None  # on each host that may come to have the root
    _keeper: ParkKeeper | None = None  # in a fleet of robots that keep clear of each other

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "supervisor", namespace)
        self._scenario = scenario = load_scenario(self.parameters.text("scenario").text())
        count = len(scenario.agents)
        listed = self.parameters["agents"]
        self._local = set(listed.vector().astype(int).tolist() if listed else range(1, count + 1))
        self._duration = self.parameters["duration"].number(0.0, least=0) or math.inf
        self._endless = self._duration == math.inf and not self.parameters["lockstep"].flag()
        self._start_timeout = self.parameters["start_timeout"].number(0.0, least=0) or math.inf
        self._waiting = Waiting(self.fleet)
        self._nodes_heard = 0
        self._progressed_at = time.monotonic()  # when the start last came a step closer
        self._stopped_at = math.inf
        self._view = FleetView(scenario)
        self._markers = Markers(scenario)
        self._certificate: Certificate | None = None
        self._stops = StopServices(self, count)
        self._updates = NewestLine()
        self._commanding: set[int] = set()
        self._began = self._closed_at = math.inf
        self._logged_wait = ""
        self._refreshed = self._logged = -math.inf
        self._ended = self._was_stopped = False
        self._judged: tuple[bytes, str | None] = (b"", None)
        self._lockstep: LockstepClock | None = None
        if self.parameters["lockstep"].flag():
            self._duration = scenario.duration if self._duration == math.inf else self._duration
            steps = count_steps(self._duration, scenario.period)
            self._lockstep = LockstepClock(self, scenario, steps)
        # Decoding costs in proportion to the fleet, so a large one is looked at less often.
        self._interval = max(0.15, count / 100)
        port = self.parameters["view_port"].integer(0, most=MAX_PORT)
        if self.parameters["view"].flag(bool(port)):
            self._page = LivePage(host, scenario, self._view, self._waiting, port, self._interval)
            print(f"live page: {self._page.url}", file=sys.stderr, flush=True)
        name = self.get_name().replace("supervisor", "recorder")
        self._recorder = Recorder(host, name, scenario, self._lockstep is not None, self._take)
        self._marker_publisher = self.create_publisher(MarkerArray, f"{self.fleet}/markers", 1)
        self._handshake = Handshake(self, scenario, self._local, self._recorder.hears)
        parks = not self._lockstep and np.isfinite(scenario.radii).any()
        if parks or 1 in self._local:
            known = (bool(self._lockstep), self._outputs, self._view.mission.steps)
            self._step_server = server = StepServer(self, scenario, *known)
            server.serve(1 in self._local)
        self._exchanged: dict[int, int] = {}  # by agent, the revision of its last exchange
        if parks:
            self._keeper = ParkKeeper(
                self, scenario, self._local, lambda: server.dispatcher.leg, self._on_park
            )

    def _on_park(self, ledger: Ledger) -> None:
        assert self._step_server
        exchanges = []
        for each in ledger.declarations.values():
            if each.exchanged_at > self._exchanged.get(each.agent, 0):
                self._exchanged[each.agent] = each.exchanged_at
                exchanges.append((each.agent, each.heir))
                self._view.mission.exchange(each.agent, each.heir)
        self._step_server.dispatcher.park(ledger.roll, ledger.parked, exchanges)
        self._step_server.serve(ledger.roll.root in self._local)
        self._handshake.parked = ledger.roll.parked
        self._view.parked = ledger.parked

    def _missing(self) -> set[int]:
        """The agents that neither run nor are parked."""
        return set((np.flatnonzero(~self._view.present) + 1).tolist()) - self._handshake.parked

    def _take(self, kind: str, agent: int, raw: bytes) -> bool:
        """Whether the message belongs to this run."""
        if self._handshake.rivals.is_foreign(kind, agent, raw):
            return False
        if kind == "state":
            self._view.on_state(agent, raw, self.host.monotonic())
        elif kind == "command" and agent in self._local:
            self._handshake.take(kind, agent, raw)
            command = DECODERS[kind](raw)
            if not (command and command.active):
                self._commanding.discard(agent)
            elif agent not in self._commanding:
                self._commanding.add(agent)
                self._handshake.start.on_motion(agent)
                self._began = min(self._began, self._run_time())
        elif kind == "measurement":
            self._handshake.take(kind, agent, raw)
        elif kind in POSE_KINDS:
            if self._keeper and kind == "pose":
                self._keeper.on_pose(agent, raw)
            self._view.bodies.take(kind, agent, raw, self.host.monotonic())
        elif kind == route_status.TOPIC:
            self._view.on_route(agent, raw)
        elif kind in topics.EVENTS:
            if event := _read_event(kind, raw):
                self._view.on_event(event)
                if self._step_server and kind == "typed_events":
                    self._step_server.dispatcher.on_event(event)
        elif kind == "steps":
            self._view.mission.on_step(deserialize_message(raw, String).data)
        elif kind == "leader":
            self._view.on_leader(raw, self.host.monotonic())
        elif kind == "diagnostics":
            self._waiting.take(raw)
        elif kind == "certificate":
            with contextlib.suppress(InputError):
                text = deserialize_message(raw, CertificateMessage).json
                self._certificate = Certificate.from_json(text)
                self._view.on_certificate(self._certificate)
                if self._keeper:
                    self._keeper.certificate = self._certificate
        if self._lockstep and agent:
            self._lockstep.take(kind, agent, raw)
        return True

    def on_stop_change(self) -> None:
        latch = self.host.latch
        if latch.state and latch.stopped != self._was_stopped:
            self._was_stopped = latch.stopped
            self._stopped_at = time.monotonic()
            self.event("stop" if latch.stopped else "resume", latch.state.reason, warn=True)
            self._handshake.review(self._certificate)
            self._review_steps()

    def _refresh_view(self) -> None:
        lost_after = math.inf if self._lockstep else self._scenario.lost_after
        self._view.refresh(self.host.monotonic(), lost_after)

    def _outputs(self) -> Array:
        """As they were last measured."""
        self._refresh_view()
        return self._view.outputs

    def _review_steps(self) -> None:
        if self._step_server:
            latch = self.host.latch
            stop = latch.state.reason if latch.state and latch.stopped else None
            absent = sorted(self._missing())
            now = self.host.monotonic()
            self._step_server.review(Conditions(now, self._certificate, stop, absent, self._ended))

    def _run_time(self) -> float:
        """Seconds on the clock that `duration` refers to. A paused simulator uses none up."""
        return self.host.now() / 1e9 if self.host.simulator else time.monotonic()

    def _elapsed(self) -> float:
        if self._lockstep:
            return self._lockstep.step * self._scenario.period
        return max(self._run_time() - self._began, 0.0)

    def tick(self, now: float) -> None:
        if self._page:
            self._page.obey()
        self._stops.review()
        if self._keeper:
            self._keeper.tick()
        self._updates.flush()
        elapsed = self._elapsed()
        view = self._view
        real = time.monotonic()
        finished = self._lockstep.done if self._lockstep else elapsed >= self._duration
        if self._ended or not finished:  # after a freeze, an end that is overdue releases nothing
            self._handshake.review(self._certificate)
        self._review_steps()
        if self._ended or not (finished or real - self._refreshed > self._interval):
            return
        self._refreshed = real
        self.steps += 1
        self._refresh_view()
        self._markers.follow(view)
        if self._marker_publisher.get_subscription_count():
            self._marker_publisher.publish(self._markers.draw(view, to_stamp(self.host.now())))
        wait = self._wait()
        failure = self._guard_stop()
        if failure:
            finished |= not self._endless and real - self._stopped_at > _AFTER_GUARD
        elif failure := self._handshake.rivals.refusal:
            finished = True
        elif self._start_is_overdue(real):
            finished = True
            failure = f"nothing started within {self._start_timeout:g} s; {wait}"
        self._update_page(elapsed, wait)
        if finished:
            self._end(failure)
        text = self._progress(wait)
        update = {"time": elapsed, "text": text, "finished": finished}
        self._updates.write(json.dumps(update | {"wait": wait, "failure": failure}))
        if real - self._logged > (_LOG_EVERY if wait == self._logged_wait else REPORT):
            self._logged = real
            self._logged_wait = wait
            self.get_logger().info(f"{elapsed:.0f} s: {text}")

    def _update_page(self, elapsed: float, wait: str) -> None:
        if self._page:
            refusal = self._graph_refusal() if self._is_running() else None
            # In lockstep an agent that holds sends no state, so only its zero command tells.
            paused = self._lockstep and self.host.latch.stopped and self._began < math.inf
            halted = self._local - self._commanding if paused else set()
            shown = (elapsed, self._duration, wait, self._certificate, refusal)
            self._page.update(*shown, halted, self._stops.unconfirmed())

    def _progress(self, wait: str) -> str:
        """The progress line."""
        if self._began == math.inf or self.host.latch.stopped:
            return wait
        view = self._view
        text = f"{view.present.sum()}/{len(view.x)} agents"
        if parked := self._handshake.parked:
            text += f", {len(parked)} parked"
        if not math.isnan(error := view.error()):
            text += f", error {error:.4f}"
        return "; ".join(filter(None, [text, view.step_line, wait]))

    def _wait(self) -> str:
        """What keeps the fleet, or some of its agents, from running; empty if nothing does."""
        host = self.host
        started = self._began < math.inf
        if host.latch.stopped and host.latch.state:
            stop = f"stopped: {host.latch.state.reason}".rstrip(": ")
            doubt = self._stops.doubt() if started else None
            return f"{stop}; {doubt}" if doubt else stop
        if silence := host.simulator and host.simulator.trouble():
            return f"waiting: {silence}"
        if started:
            missing = self._missing()
            reason = self._waiting.reason(missing) if missing and self._elapsed() > REPORT else None
            return reason or ""
        if not self._certificate:
            if self._designing():
                return "waiting for the certificate"
            if 1 in self._local:
                return "waiting for the certifier"
            return "waiting for the certifier, on the host of agent 1"
        awaits_start = host.latch.state is None and 1 not in self._local
        if awaits_start and not self._waiting.fault(self._local):
            return "waiting for the host of agent 1 to give the start"
        return f"waiting: {self._waiting.reason(self._local) or 'the agents are starting'}"

    def _designing(self) -> bool:
        """The certifier makes its publisher before it begins to design."""
        return not self._certificate and self.count_publishers(f"{self.fleet}/certificate") > 0

    def _start_is_overdue(self, real: float) -> bool:
        """The design's time does not count, nor that in which further nodes keep coming up."""
        if self._began < math.inf:
            return False
        heard = self._waiting.nodes_heard()
        if self._designing() or heard > self._nodes_heard:
            self._progressed_at = real
            self._nodes_heard = heard
        return real - self._progressed_at > self._start_timeout

    def _guard_stop(self) -> str | None:
        """Why the fleet is stopped, if a guard did that and not the user."""
        latch = self.host.latch
        trips = self._view.guard_stops
        if latch.stopped and latch.state and latch.state.reason in trips:
            return f"a guard stopped the fleet: {latch.state.reason}"
        return None

    def _is_running(self) -> bool:
        return self._elapsed() > 1 and bool(self._view.present.any()) and not self._ended

    def _graph_refusal(self) -> str | None:
        """Why the certificate does not cover the live graph."""
        view = self._view
        shape = view.present.tobytes() + view.edges.tobytes()
        if self._certificate and shape != self._judged[0]:
            whole = view.edges.all()
            refusal = None if whole else self._certificate.graph_refusal(view.live_graph())
            self._judged = (shape, refusal)
        return self._judged[1]

    def health(self, now: float) -> Health:
        view = self._view
        active = int(view.present.sum())
        health = Health({"agents_active": active, "error": view.error(), "graph_certified": None})
        if run := view.mission.current:
            health.values |= {"step": run.number, "step_verdict": run.verdict}
        if self._certificate and self._is_running():
            refusal = self._graph_refusal()
            self.track(refusal, "graph_uncertified", "graph_certified")
            health.values["graph_certified"] = not refusal
            if refusal:
                health.problems.append((WARN, f"the live graph is not certified: {refusal}"))
        self._handshake.start.stop.add_to(health)
        return health

    def _end(self, failure: str | None = None) -> None:
        if not self._ended:
            self._ended = True
            if not self._handshake.rivals.refusal:  # the other run would take it for its own end
                self.event("run_ended")
            self._handshake.end()
            self._review_steps()
            if self._page:
                self._page.end(failure)

    def close(self) -> None:
        self._closed_at = time.monotonic()
        if self._page:
            self._page.obey()  # there are no more ticks, and other hosts may run on
        self._end()
        self._stops.review(closing=True)

    def finished(self, now: float) -> bool:
        waited = now - self._closed_at
        awaited = self._page is not None and self._page.awaited()
        return waited > LINGER or (waited > 0.25 and not self._commanding and not awaited)

    def release(self) -> None:
        if self._step_server:
            self._step_server.release()
        if self._page:
            self._page.close()


def _read_event(topic: str, raw: bytes) -> Event | None:
    """A node of an earlier release sends only on `events`, so both topics are read."""
    message = deserialize_message(raw, EventMessage)
    head = (message.stamp.sec + message.stamp.nanosec / 1e9, message.agent, message.kind)
    if topic == "events":
        return migration.with_fields(Event(*head, message.detail))
    content = decode(message.detail)
    return Event(*head, *content) if content else None

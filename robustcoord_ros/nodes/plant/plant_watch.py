"""The guards of one plant's node: their samples, the fleet's stop, and the hold after a jump."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
from robustcoord.msg import Certificate as CertificateMessage
from robustcoord.msg import Event

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.local_problem import CHANGE_EVENTS
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import ERROR, AgentNode, FleetNode, Health
from robustcoord_ros.nodes.common.guard_stop import GuardStop
from robustcoord_ros.nodes.common.host import TICK
from robustcoord_ros.nodes.common.references import ReferenceListener
from robustcoord_ros.nodes.plant.reading_store import LastSamples, ReadingStore
from robustcoord_ros.reading.scenario.guards import read_guards
from robustcoord_ros.safety.jump import JumpCheck
from robustcoord_ros.safety.oscillation import certified_bound
from robustcoord_ros.safety.plant_guards import PlantGuards, whole_samples
from robustcoord_ros.safety.start import start_trip

_MOVES_THE_OPTIMUM = (*CHANGE_EVENTS, "leaving", "started", "resumed", "holding")


class FleetNews:
    """What the plants of one process hear of the fleet: its certificate, objectives and steps."""

    def __init__(self, node: FleetNode) -> None:
        self.certificate: Certificate | None = None
        self.on_new_objective: list[Callable[[], None]] = []
        self.on_step: list[Callable[[], None]] = []
        node.create_subscription(
            CertificateMessage, f"{node.fleet}/certificate", self._read, topics.latched()
        )
        node.create_subscription(
            Event, f"{node.fleet}/events", self._note, topics.receiving(depth=20)
        )

    @property
    def delay_margin(self) -> float | None:
        """The certified delay, once the certificate has been heard."""
        return self.certificate.delay_margin if self.certificate else None

    def _read(self, message: CertificateMessage) -> None:
        with contextlib.suppress(InputError):
            self.certificate = Certificate.from_json(message.json)

    def _note(self, event: Event) -> None:
        for listener in self.on_new_objective if event.kind in _MOVES_THE_OPTIMUM else ():
            listener()
        for listener in self.on_step if event.kind == "step_started" else ():
            listener()


class PlantWatch:
    """`latency` is as for `PlantGuards`. A simulated plant is not `physical`, and cannot jump."""

    def __init__(self, node: AgentNode, machine: Machine, latency: float, physical: bool) -> None:
        self._node = node
        self._machine = machine
        parameters = node.parameters
        self._settings = settings = read_guards(parameters["guards"])
        self.news: FleetNews = node.host.shared(FleetNews, node)
        self._guards = PlantGuards(
            settings,
            machine,
            node.period,
            parameters["travel"].number(0.0, least=0),
            lambda seconds: certified_bound(self.news.certificate, seconds),
            latency=latency,
        )
        self.news.on_new_objective.append(self._guards.retarget)
        self._references = ReferenceListener(node, machine.plant.p, self._guards.follow)
        self.news.on_step.append(self._references.subscribe)
        self._stop = GuardStop(node)
        self.held: str | None = None  # why, from a jump until the user resumes
        self._jump = None
        if settings.jump and physical:
            self._jump = JumpCheck(machine, node.period, latency, settings.jump)
        self._coasting = node.safety.command_timeout + latency
        self._recent: deque[tuple[Array, Array]] = deque(
            maxlen=self._jump.length if self._jump else 1
        )
        self._sampled_at = -math.inf
        self._carried = 0.0
        self._broken = False
        self._was_stopped = node.host.latch.stopped
        self._has_moved = False
        self._unchecked: Array | None = None  # the start, until the certificate has been heard
        self._store: ReadingStore | None = None
        self._kept: LastSamples | None = None  # from before a restart, until the first sample
        # A robot's adapter that finds its store has restarted in mid-run.
        store = parameters.text("store") if physical else None
        self.under_way = bool(store and Path(store.text()).exists())

    def remember_in(self, path: Path) -> None:
        """Keep the last samples in this file, and go on from those that it holds."""
        self._store = ReadingStore(path)
        if kept := self._store.load(self._machine.readings, self._machine.plant.m):
            self._kept = kept
            self.held = kept.held
            self._has_moved = self.under_way = True
            self._sampled_at = self._node.host.monotonic() - kept.age

    def allows_start(self) -> bool:
        """Asked for each active command. The first one needs a start inside the region."""
        if not self._has_moved:
            if self._settings.start and self._recent and not self.under_way:
                self._unchecked = self._recent[-1][0]
            self._has_moved = self._check_start()
        return self._has_moved

    def interrupt(self) -> None:
        """The link to the plant has broken."""
        self._broken = True

    def check_continuity(self, x: Array, now: float) -> None:
        """Call before publishing a sample: after a gap, it may set `held`."""
        gap = now - self._sampled_at
        kept = self._kept
        self._broken |= bool(self._jump) and gap > self._node.safety.command_timeout
        comparable = self._has_moved and (kept or (self._broken and self._recent))
        if not (self._jump and comparable) or self.held:
            return
        # A stored sample is up to a tick older than the last one.
        past = kept or self._past(now)
        coasting = self._coasting + TICK if kept else self._coasting
        if jump := self._jump.jump(past.readings, past.inputs, x, past.error, gap, coasting):
            self.held = jump
            self._node.event("reading_jumped", jump, warn=True)

    def observe(self, x: Array, u: Array, now: float, elapsed: float | None, driven: bool) -> None:
        """Take a sample. `elapsed` is the plant's own time since the last, if it has a clock."""
        node = self._node
        guards = self._guards
        elapsed = now - self._sampled_at if elapsed is None else elapsed
        self._sampled_at = now
        self._kept = None
        periods = 1
        if self._broken or elapsed > node.safety.command_timeout:
            self._broken = False
            self._carried = 0.0
            self._recent.clear()
            guards.restart()
        else:
            periods, self._carried = whole_samples(elapsed, node.period, self._carried)
        if periods < 1:
            return
        self._recent.append((x, u))
        if driven:
            trip = guards.observe(x[None], u[None], periods)
        elif self.held or node.host.latch.stopped:
            return  # the resume will rearm them
        else:
            trip = guards.observe_idle(x[None])
        if trip:
            self._stop.trip(trip, node.agent)

    def on_stop_change(self) -> None:
        latch = self._node.host.latch
        if latch.resumed and (self._was_stopped or self.held):
            self._guards.rearm()
            if self.held:
                self.held = None
                self._node.event("reading_accepted", "the user has resumed")
        self._was_stopped = latch.stopped

    def tick(self, now: float) -> None:
        self._check_start()
        self._references.tick(now)
        if self._store and self._has_moved and self._recent:
            self._store.save(self._past(now))

    def add_to(self, health: Health) -> None:
        self._stop.add_to(health)
        if self.held:
            health.problems.append((ERROR, self.held))

    def _past(self, now: float) -> LastSamples:
        readings, inputs = (np.array(part) for part in zip(*self._recent, strict=True))
        error = self._guards.sensor.error[0]
        return LastSamples(now - self._sampled_at, readings, inputs, error, self.held)

    def _check_start(self) -> bool:
        certificate = self.news.certificate
        readings = self._unchecked
        node = self._node
        if certificate is None or readings is None or not certificate.runnable:
            return True
        self._unchecked = None
        if reason := certificate.start_refusal(node.agent, self._machine, readings):
            self._stop.trip(start_trip(readings, reason), node.agent)
        return not reason

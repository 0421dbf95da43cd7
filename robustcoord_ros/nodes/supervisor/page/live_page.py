"""The page as the supervisor sees it. Every method is for the ROS thread."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView
from robustcoord_ros.nodes.supervisor.page.content import (
    Sampler,
    describe_routes,
    describe_scene,
    describe_steps,
)
from robustcoord_ros.nodes.supervisor.page.exchange import Exchange
from robustcoord_ros.nodes.supervisor.page.server import PageServer
from robustcoord_ros.nodes.supervisor.waiting import Waiting

STOP_REASON = "asked through the live page"
_MOST_SAMPLES = 1500  # of the history
_MOST_VALUES = 60_000  # of the agents' outputs in the history


class LivePage:
    """`interval` is the least time between updates, from which the page knows when one is late."""

    def __init__(
        self,
        host: Host,
        scenario: Scenario,
        view: FleetView,
        waiting: Waiting,
        port: int,
        interval: float,
    ) -> None:
        self._host = host
        self._scenario = scenario
        self._view = view
        self._waiting = waiting
        self._robots = [i for i, agent in enumerate(scenario.agents, 1) if agent.robot]
        self._sampler = Sampler(scenario)
        self._status: dict[str, Any] = {}
        self._sampled_at = 0.0
        kept = min(max(_MOST_VALUES // view.x.size, 2), _MOST_SAMPLES)
        self._exchange = Exchange(describe_scene(scenario) | {"interval": interval}, kept)
        self._server = PageServer(port, self._exchange)
        self.url = self._server.url

    def obey(self) -> None:
        """Latch the stop, if the page has asked for it."""
        if self._exchange.stop_asked.is_set():
            self._exchange.stop_asked.clear()
            self._host.latch.set(True, STOP_REASON)
            self._amend()

    def update(
        self,
        elapsed: float,
        duration: float,
        wait: str,
        certificate: Certificate | None,
        graph_refusal: str | None,
        halted: Collection[int] = (),
        unconfirmed: Collection[int] = (),
    ) -> None:
        """Call it after the view's `refresh`. Whatever their states say, `halted` agents hold, and
        those for which a stop is `unconfirmed` do not."""
        view = self._view
        now = self._host.monotonic()
        sample = self._sampler.sample(view, certificate, not graph_refusal) | {"time": elapsed}
        holding = view.holding.copy()
        holding[[agent - 1 for agent in halted]] = True
        holding[[agent - 1 for agent in unconfirmed]] = False
        self._status |= {
            "now": sample,
            "duration": duration if math.isfinite(duration) else None,
            "wait": wait,
            "graph_refusal": graph_refusal,
            "active": np.flatnonzero(view.present & ~holding).tolist(),
            "silent": np.flatnonzero(~view.present & ~holding).tolist(),
            "steps": describe_steps(self._scenario, view),
            "links": view.edges.tolist(),
            "bodies": {i - 1: view.bodies.pose(i, now) for i in self._robots},
            **describe_routes(self._scenario, view),
            "health": self._waiting.health(len(view.x)),
        }
        advanced = elapsed > self._sampled_at
        self._sampled_at = max(elapsed, self._sampled_at)
        self._amend(sample if advanced else None)

    def end(self, failure: str | None) -> None:
        self._status |= {"ended": True, "failure": failure}
        self._amend()

    def awaited(self) -> bool:
        """Whether an open page has yet to learn the newest state."""
        return self._exchange.awaited()

    def close(self) -> None:
        self._server.close()

    def _amend(self, sample: dict[str, Any] | None = None) -> None:
        latch = self._host.latch
        stop = latch.state.reason if latch.state and latch.stopped else None
        self._exchange.publish(self._status | {"stop": stop}, sample)

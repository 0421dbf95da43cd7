"""The simulator's links: perfect, or with seeded loss, delay and jitter."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.model.timing import whole_periods
from robustcoord_ros.safety.neighbour import edge_is_live

MAX_IN_FLIGHT = 50_000_000  # numbers


class Network:
    """Every arc of the graph delivers each message within a period, with `width` flows."""

    depth = 1  # steps: no message is older when it arrives

    def __init__(self, scenario: Scenario, width: int) -> None:
        self.owners, self.sources, _, self._reverse = scenario.graph.arcs
        self.heard_x = np.zeros((len(self.owners), scenario.dimension))
        self.heard_flows = np.zeros((len(self.owners), width))

    def send(self, step: int, x: Array, flows: Array, present: Array) -> None:
        self.heard_x = x.take(self.sources, axis=0)
        self.heard_flows = flows.take(self._reverse, axis=0)

    def deliver(self, step: int) -> Array | None:
        """Update what has been heard by this step; return the live edges if they can change."""
        return None

    def newest(self, step: int) -> Array:
        """On each arc, the step of the newest message that has been delivered; or −1."""
        return np.full(len(self.owners), step - 1)

    def forget(self, agent: int) -> None:
        """Erase what a restarted agent had heard."""


class FaultyNetwork(Network):
    """A message sent at step k with delay d is first used at step k + 1 + ⌊d / h⌋.

    With `backoff`, an arc's timeout doubles each time that it drops an agent which was only silent.
    """

    def __init__(self, scenario: Scenario, width: int, backoff: bool) -> None:
        super().__init__(scenario, width)
        self._faults, self._period = scenario.faults, scenario.period
        timeout = whole_periods(scenario.safety.link_timeout, self._period)
        self._timeout = np.full(len(self.owners), timeout)
        self._growth = 2 if backoff else 1
        self._strides = scenario.strides
        self._rng = np.random.default_rng(self._faults.seed)
        edges, n = self.heard_x.shape
        depth = whole_periods(self._faults.delay + self._faults.jitter, self._period) + 2
        self.depth = depth
        if depth * edges * (n + width + 1) > MAX_IN_FLIGHT:
            raise InputError("faults.delay: too many messages in flight; shorten it")
        self._sent_x, self._sent_flows = (np.zeros((depth, edges, size)) for size in (n, width))
        self._sent_reciprocated = np.zeros((depth, edges), dtype=bool)
        self._arriving = np.full((depth, edges), -1)  # the newest step that arrives in each slot
        self._newest = np.full(edges, -1)
        self._silence = np.zeros(edges, dtype=int)
        self._reciprocated, self._known = np.zeros((2, edges), dtype=bool)

    def send(self, step: int, x: Array, flows: Array, present: Array) -> None:
        faults, depth, edges = self._faults, *self._arriving.shape
        slot = step % depth
        self._sent_x[slot], self._sent_flows[slot] = x[self.sources], flows[self._reverse]
        self._sent_reciprocated[slot] = (self._silence <= self._timeout)[self._reverse]
        present = present & (step % self._strides == 0)
        sent = np.flatnonzero(present[self.sources] & (self._rng.random(edges) >= faults.loss))
        delay = faults.delay + faults.jitter * self._rng.random(len(sent))
        late = np.floor(delay / self._period + 1e-9).astype(int)
        self._arriving[(step + 1 + late) % depth, sent] = step

    def deliver(self, step: int) -> Array:
        depth = len(self._arriving)
        arriving = self._arriving[step % depth]
        edges = np.flatnonzero(arriving > self._newest)
        self._newest[edges] = arriving[edges]
        slots = arriving[edges] % depth
        self.heard_x[edges] = self._sent_x[slots, edges]
        self.heard_flows[edges] = self._sent_flows[slots, edges]
        self._reciprocated[edges] = self._sent_reciprocated[slots, edges]
        premature = edges[self._known[edges] & (self._silence > self._timeout)[edges]]
        self._timeout[premature] *= self._growth
        self._known[edges] = True
        self._silence += 1
        self._silence[edges] = 0
        return edge_is_live(self._reciprocated, self._silence, self._timeout)

    def newest(self, step: int) -> Array:
        return self._newest

    def forget(self, agent: int) -> None:
        own = self.owners == agent
        self._reciprocated[own], self._silence[own] = False, 0
        self._known[own | (self.sources == agent)] = False

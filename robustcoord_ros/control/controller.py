"""One agent's controller, without ROS: its neighbours, its live edges and its step."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.control.neighbour import DROPPED, LIVE, LOST, Neighbour
from robustcoord_ros.control.network import whole_periods
from robustcoord_ros.control.protocol import Protocol, edge_is_live
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.objectives import Objective
from robustcoord_ros.model.scenario import Safety


class Controller:
    """Knows only this agent's objective and edges."""

    def __init__(
        self,
        number: int,
        edges: dict[int, float],
        objective: Objective,
        gain: tuple[Array, float, float],
        period: float,
        safety: Safety,
    ) -> None:
        """`gain` is K, the objective scale and the coupling."""
        K, scale, coupling = gain
        owners, weights = np.zeros(len(edges), dtype=int), np.array(list(edges.values()))
        self.protocol = Protocol(K, period, owners, weights, np.zeros_like, scale, coupling)
        self.set_objective(objective)
        self.gain_id = zlib.crc32(np.append(K, [scale, coupling, period]).astype("<f8").tobytes())
        self._heard_x, self._heard_flows = np.zeros((2, *self.protocol.flows.shape))
        self.neighbours = [
            Neighbour(other, number, x, flow, safety.command_timeout)
            for other, x, flow in zip(edges, self._heard_x, self._heard_flows, strict=True)
        ]
        self.links: Sequence[int] = ()
        self.started = False
        self._patience = whole_periods(safety.link_timeout, period)
        self._worst_lag = self._worst_silence = 0
        self.review_links(0)

    def set_objective(self, objective: Objective) -> None:
        self.protocol.gradients = lambda x: objective.gradient(x[0])

    def review_links(self, own_step: int) -> None:
        """Decide which edges count in the step that will be published as `own_step`."""
        patience, links = self._patience, []
        for other in self.neighbours:
            silence = other.silence
            other.silence += 1
            if not edge_is_live(other.welcome, silence, patience):
                links.append(LOST if silence > patience else DROPPED)
                continue
            links.append(LIVE)
            if silence > self._worst_silence:
                self._worst_silence = silence
            if other.echo and own_step - other.echo > self._worst_lag:
                self._worst_lag = own_step - other.echo
        if links != self.links:
            self.links = links
            self.protocol.set_live(np.array(links) == LIVE)

    def take_worst_lag(self) -> tuple[float, float]:
        """The longest round trip and the longest one-way delay since the last call, in periods.

        Our step number comes back after two periods on a perfect link. The delay is estimated as
        half of the excess, or the longest silence if that is more.
        """
        lag, silence = self._worst_lag, self._worst_silence
        self._worst_lag = self._worst_silence = 0
        return lag, max((lag - 2) / 2, silence)

    def step(self, x: Array) -> Array:
        """The input for the measurement x, of shape (1, n)."""
        if self.started:
            self.protocol.step(x, self._heard_x, self._heard_flows)
        else:
            self.protocol.start(x)
            self.started = True
        return self.protocol.inputs()
